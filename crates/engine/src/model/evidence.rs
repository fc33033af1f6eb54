//! The data as the likelihood sees it: padded columns, with whatever has a flat prior projected off.

use std::collections::BTreeSet;

use super::noise::NoisePrior;
use super::parts::PARTS;
use super::vectors::{self, LANES, Precision};
use super::{Context, Data, Effect, Model, ModelSpace, NoiseHint, Observation, Point, Scope, Term, Warp};

/// A column that keeps less than this share of its length adds no new direction.
const DEPENDENT: f64 = 1e-9;

#[derive(Clone, Debug)]
pub struct Evidence {
    rows: Vec<Observation>,
    width: usize,
    /// One column a factor, then a column of ones.
    columns: Vec<f64>,
    /// The responses, less `centre`, in units of `unit`.
    y: Vec<f64>,
    /// The standardised responses on each of the scope's other scales.
    warped: Vec<Vec<f64>>,
    centre: f64,
    unit: f64,
    /// The columns with a flat prior that are independent: the mean's (None) and the blocks'.
    nuisance: Vec<(Option<u32>, Vec<f64>)>,
    scope: Scope,
    /// Each of the precedents' effects at the runs.
    pub(super) earlier_effects: Vec<Vec<f64>>,

    /// The precision of the model with no active term, in the form of [`Precision`].
    pub(super) vectors: Vec<f64>,
    pub(super) weights: Vec<f64>,
    /// yᵀΣ⁻¹y under that model.
    pub(super) misfit: f64,
    pub(super) noise: NoisePrior,
}

impl Evidence {
    pub fn new(space: &ModelSpace, data: &Data) -> Self {
        Self::build(space, data, |run, factor| data.rows[run].point.level(factor))
    }

    /// For levels anywhere between low and high, as gradients need them.
    pub fn from_levels(space: &ModelSpace, level: impl Fn(usize, usize) -> f64, responses: &[f64]) -> Self {
        Self::build(space, &responses.iter().map(|&response| (Point::default(), response)).collect(), level)
    }

    fn build(space: &ModelSpace, data: &Data, level: impl Fn(usize, usize) -> f64) -> Self {
        let prior = space.prior();
        let runs = data.len();
        let width = runs.max(1).next_multiple_of(LANES);
        let mut columns = vec![0.0; (space.factors() + 1) * width];
        for (factor, column) in columns.chunks_exact_mut(width).enumerate() {
            for (run, entry) in column[..runs].iter_mut().enumerate() {
                *entry = if factor < space.factors() { level(run, factor) } else { 1.0 };
            }
        }
        // Averaging differences from the first response makes a constant response exactly zero.
        let centre = match data.responses().next() {
            Some(first) if prior.intercept => first + data.responses().map(|y| y - first).sum::<f64>() / runs as f64,
            _ => 0.0,
        };
        let largest = data.responses().fold(0.0_f64, |largest, y| largest.max((y - centre).abs()));
        let unit = largest.max(NoisePrior::size(prior.noise, data.noise));
        let unit = if unit > 0.0 { unit } else { 1.0 };
        let mut y: Vec<f64> = data.responses().map(|y| (y - centre) / unit).collect();
        y.resize(width, 0.0);

        let scope = Scope::new(space, data);
        let warped = scope.warps.iter().map(|warp| {
            let scaled = data.responses().map(|y| warp.forward(y) / unit);
            scaled.chain(std::iter::repeat(0.0)).take(width).collect()
        });

        let at_runs = |effect: &Effect| (0..runs).map(|run| effect.at(|factor| level(run, factor))).collect();
        let mut evidence = Self {
            rows: data.rows.clone(),
            width,
            columns,
            y,
            warped: warped.collect(),
            centre,
            unit,
            nuisance: Vec::new(),

            earlier_effects: data.precedents.effects().map(at_runs).collect(),
            scope,

            vectors: Vec::new(),
            weights: Vec::new(),
            misfit: 0.0,
            noise: NoisePrior::new(None, NoiseHint::Unknown, unit, 0),
        };

        let blocks: BTreeSet<u32> =
            data.rows.iter().filter(|_| prior.has_flat_blocks()).flat_map(|row| row.blocks.iter().copied()).collect();
        for block in prior.intercept.then_some(None).into_iter().chain(blocks.into_iter().map(Some)) {
            evidence.project_off(block);
        }
        evidence.noise = NoisePrior::new(prior.noise, data.noise, unit, evidence.contrasts());
        evidence.misfit = evidence.solve(&evidence.y).1.max(0.0);
        evidence
    }

    /// Gives the mean, or a block's offset, a flat prior: a rank-one update of infinite variance.
    fn project_off(&mut self, block: Option<u32>) {
        let is_member = |row: &Observation| block.is_none_or(|block| row.blocks.contains(&block));
        let mut column: Vec<f64> = self.rows.iter().map(|row| is_member(row).into()).collect();
        column.resize(self.width, 0.0);
        let (solved, length) = self.solve(&column);
        if length > DEPENDENT * column.iter().sum::<f64>() {
            self.vectors.extend(solved);
            self.weights.push(1.0 / length);
            self.nuisance.push((block, column));
        }
    }

    /// What is left of a column beside those that are projected off, and its squared length.
    fn solve(&self, column: &[f64]) -> (Vec<f64>, f64) {
        let matrix = Precision { dense: &[], vectors: &self.vectors, weights: &self.weights };
        let (mut solved, mut scratch) = (vec![0.0; self.width], vec![0.0; self.width]);
        let length = vectors::solve(&matrix, [column, self.ones()], &self.y, &mut solved, &mut scratch).0;
        (solved, length)
    }

    pub fn runs(&self) -> usize {
        self.rows.len()
    }

    pub fn rows(&self) -> &[Observation] {
        &self.rows
    }

    pub fn scope(&self) -> &Scope {
        &self.scope
    }

    pub fn context<'a>(&'a self, space: &'a ModelSpace) -> Context<'a> {
        Context { space, scope: &self.scope, rows: &self.rows, parts: &PARTS }
    }

    pub fn log_prior(&self, space: &ModelSpace, model: &Model) -> f64 {
        self.context(space).log_prior(model)
    }

    /// The padded columns of the mean and the blocks.
    pub fn nuisance(&self) -> impl ExactSizeIterator<Item = &[f64]> + Clone {
        self.nuisance.iter().map(|(_, column)| &column[..])
    }

    /// A new run's entries in those columns. A run in a block with no result yet counts as an average one.
    pub fn nuisance_of(&self, blocks: &[u32]) -> Vec<f64> {
        let has_result = |block: &u32| self.rows.iter().any(|row| row.blocks.contains(block));
        let is_known = !blocks.is_empty() && blocks.iter().all(has_result);
        let entry = |(block, column): &(Option<u32>, Vec<f64>)| match block {
            None => 1.0,
            Some(block) if is_known => blocks.contains(block).into(),
            Some(_) => column.iter().sum::<f64>() / self.runs() as f64,
        };
        self.nuisance.iter().map(entry).collect()
    }

    /// The model's scale, unless that is the response's own.
    pub fn warp(&self, model: &Model) -> Option<&Warp> {
        Some(&self.scope.warps[model.warp.checked_sub(1)?])
    }

    /// The standardised responses on the model's scale, padded.
    pub fn responses_of(&self, model: &Model) -> &[f64] {
        model.warp.checked_sub(1).map_or(&self.y, |index| &self.warped[index])
    }

    /// From a standardised value on a scale to the response's unit.
    pub fn result(&self, warp: Option<&Warp>, value: f64) -> f64 {
        warp.map_or(self.centre + self.unit * value, |warp| warp.back(self.unit * value))
    }

    /// The standardised responses on the model's scale, with its values for the censored runs.
    pub fn complete(&self, model: &Model, responses: &mut Vec<f64>) {
        self.responses_of(model).clone_into(responses);
        for (run, value) in &model.imputed {
            responses[usize::from(*run)] = self.standardised(value.0);
        }
    }

    pub fn standardised(&self, response: f64) -> f64 {
        (response - self.centre) / self.unit
    }

    /// The least variance that the noise can have, in standardised units.
    pub fn least_noise_variance(&self) -> f64 {
        self.noise.least_variance()
    }

    /// The length of a padded column.
    pub fn width(&self) -> usize {
        self.width
    }

    /// The runs left once the mean and the blocks are estimated.
    pub fn contrasts(&self) -> usize {
        self.runs() - self.weights.len()
    }

    /// The degrees of freedom of every Student-t in the posterior.
    pub fn freedom(&self) -> f64 {
        2.0 * self.noise.shape
    }

    /// Whether the noise level has a proper posterior, without which models cannot be compared.
    pub fn is_proper(&self) -> bool {
        self.noise.is_informative() || (self.contrasts() > 0 && self.misfit > 1e-13)
    }

    /// The size, in the response's unit, of 1 in the standardised responses.
    pub fn unit(&self) -> f64 {
        self.unit
    }

    pub fn centre(&self) -> f64 {
        self.centre
    }

    /// The standardised responses, padded.
    pub fn responses(&self) -> &[f64] {
        &self.y
    }

    #[inline]
    pub fn column(&self, factor: usize) -> &[f64] {
        &self.columns[factor * self.width..][..self.width]
    }

    pub fn ones(&self) -> &[f64] {
        &self.columns[self.columns.len() - self.width..]
    }

    /// The two columns whose product is the term's.
    #[inline]
    pub fn parents(&self, term: Term) -> [&[f64]; 2] {
        let (a, b) = term.factors();
        [self.column(a), if a == b { self.ones() } else { self.column(b) }]
    }
}
