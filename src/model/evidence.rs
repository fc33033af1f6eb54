//! The data as the likelihood sees it: padded columns, with the mean and the blocks projected off.

use std::collections::BTreeSet;

use faer::linalg::solvers::DenseSolveCore;
use faer::{Mat, Side};

use super::kernels::{self, LANES, Precision};
use super::{Data, ModelSpace, Term};

/// A column that keeps less than this share of its length adds no new direction.
const DEPENDENT: f64 = 1e-9;

#[derive(Clone, Debug)]
pub struct Evidence {
    runs: usize,
    width: usize,
    /// One column a factor, then a column of ones.
    columns: Vec<f64>,
    /// The responses, less `centre`, in units of `unit`.
    pub(super) y: Vec<f64>,
    centre: f64,
    unit: f64,
    /// The precision of the model with no active term, in the form of [`Precision`].
    pub(super) dense: Vec<f64>,
    pub(super) vectors: Vec<f64>,
    pub(super) weights: Vec<f64>,
    /// yᵀΣ⁻¹y under that model.
    pub(super) misfit: f64,
    /// The posterior shape and the prior scale of the noise variance.
    pub(super) shape: f64,
    pub(super) scale: f64,
}

impl Evidence {
    pub fn new(space: &ModelSpace, data: &Data) -> Self {
        let blocks: BTreeSet<u32> = data.0.iter().flat_map(|row| row.blocks.iter().copied()).collect();
        let indicators =
            blocks.iter().map(|block| data.0.iter().map(|row| row.blocks.contains(block).into()).collect());
        let responses: Vec<f64> = data.responses().collect();
        Self::build(space, |run, factor| data.0[run].run.level(factor), &responses, indicators.collect())
    }

    /// For levels anywhere between low and high, as gradients need them.
    pub fn from_levels(space: &ModelSpace, level: impl Fn(usize, usize) -> f64, responses: &[f64]) -> Self {
        Self::build(space, level, responses, Vec::new())
    }

    fn build(
        space: &ModelSpace,
        level: impl Fn(usize, usize) -> f64,
        responses: &[f64],
        blocks: Vec<Vec<f64>>,
    ) -> Self {
        let (prior, runs) = (space.prior(), responses.len());
        let width = runs.max(1).next_multiple_of(LANES);
        let mut columns = vec![0.0; (space.factors() + 1) * width];
        for (factor, column) in columns.chunks_exact_mut(width).enumerate() {
            for (run, entry) in column[..runs].iter_mut().enumerate() {
                *entry = if factor < space.factors() { level(run, factor) } else { 1.0 };
            }
        }
        // Averaging differences from the first response makes a constant response exactly zero.
        let centre = match responses.first() {
            Some(first) if prior.intercept => first + responses.iter().map(|y| y - first).sum::<f64>() / runs as f64,
            _ => 0.0,
        };
        let largest = responses.iter().fold(0.0_f64, |largest, y| largest.max((y - centre).abs()));
        let unit = largest.max(prior.noise.map_or(0.0, |noise| noise.scale.sqrt()));
        let unit = if unit > 0.0 { unit } else { 1.0 };
        let mut y: Vec<f64> = responses.iter().map(|y| (y - centre) / unit).collect();
        y.resize(width, 0.0);

        let (dense, vectors, weights) = (Vec::new(), Vec::new(), Vec::new());
        let scale = prior.noise.map_or(0.0, |noise| noise.scale / unit / unit);
        let mut evidence =
            Self { runs, width, columns, y, centre, unit, dense, vectors, weights, misfit: 0.0, shape: 0.0, scale };
        if prior.inactive_scale > 0.0 && runs > 0 {
            evidence.dense = evidence.inactive_precision(space);
        }
        for column in prior.intercept.then(|| vec![1.0; runs]).into_iter().chain(blocks) {
            evidence.project_off(column);
        }
        evidence.shape = prior.noise.map_or(0.0, |noise| noise.shape) + evidence.contrasts() as f64 / 2.0;
        evidence.misfit = evidence.solve(&evidence.y).1.max(0.0);
        evidence
    }

    /// The inverse of I + s²XXᵀ over every term, which all models share.
    fn inactive_precision(&self, space: &ModelSpace) -> Vec<f64> {
        let variance = space.prior().inactive_scale.powi(2);
        let covariance = Mat::from_fn(self.runs, self.runs, |s, t| {
            let products = (0..space.factors()).map(|k| self.column(k)[s] * self.column(k)[t]);
            let (sum, squares) = products.fold((0.0, 0.0), |(sum, squares), x| (sum + x, squares + x * x));
            let pairs = if space.has_pairs() { (sum * sum - squares) / 2.0 } else { 0.0 };
            f64::from(s == t) + variance * (sum + pairs)
        });
        let inverse = covariance.llt(Side::Lower).expect("I + s²XXᵀ is positive definite").inverse();
        let mut dense = vec![0.0; self.runs * self.width];
        for (s, row) in dense.chunks_exact_mut(self.width).enumerate() {
            for (t, entry) in row[..self.runs].iter_mut().enumerate() {
                *entry = inverse[(s, t)];
            }
        }
        dense
    }

    /// Gives the column a flat prior, which is a rank-one update of infinite variance.
    fn project_off(&mut self, mut column: Vec<f64>) {
        column.resize(self.width, 0.0);
        let (solved, length) = self.solve(&column);
        let unprojected = Precision { dense: &self.dense, vectors: &[], weights: &[] };
        if length > DEPENDENT * self.solve_with(unprojected, &column).1 {
            self.vectors.extend(solved);
            self.weights.push(1.0 / length);
        }
    }

    fn solve(&self, column: &[f64]) -> (Vec<f64>, f64) {
        self.solve_with(Precision { dense: &self.dense, vectors: &self.vectors, weights: &self.weights }, column)
    }

    fn solve_with(&self, matrix: Precision, column: &[f64]) -> (Vec<f64>, f64) {
        let (mut solved, mut scratch) = (vec![0.0; self.width], vec![0.0; self.width]);
        let length = kernels::solve(&matrix, [column, self.ones()], &self.y, &mut solved, &mut scratch).0;
        (solved, length)
    }

    pub fn runs(&self) -> usize {
        self.runs
    }

    /// The length of a padded column.
    pub fn width(&self) -> usize {
        self.width
    }

    /// The runs left once the mean and the blocks are estimated.
    pub fn contrasts(&self) -> usize {
        self.runs - self.weights.len()
    }

    /// The degrees of freedom of every Student-t in the posterior.
    pub fn freedom(&self) -> f64 {
        2.0 * self.shape
    }

    /// Whether the noise level has a proper posterior, without which models cannot be compared.
    pub fn is_proper(&self) -> bool {
        self.scale > 0.0 || (self.contrasts() > 0 && self.misfit > 1e-13)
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
