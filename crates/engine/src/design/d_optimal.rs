//! Bayesian D-optimal designs by coordinate exchange.
//!
//! The design maximises log|I + K|, where K is the runs' covariance when each main effect and pair has
//! variance τ² times its probability. K depends on two runs only through their weighted agreement, so the
//! cost does not grow with the number of interactions.

use faer::{Col, Mat};

use super::Constraints;
use super::region::Shift;
use crate::inference::Inclusion;
use crate::model::abandon::checkpoint;
use crate::model::{Data, ModelSpace, Point, Precedents, Random, Term, bend, members};

/// Multiplications to spend on restarts.
const RESTART_WORK: f64 = 2.0e8;
/// Multiplications to spend on bringing one changed run back to its sums, for each factor.
const BALANCING_WORK: usize = 40_000;
const MOST_RESTARTS: f64 = 60.0;
/// Up to this many runs every change is tried; past it only those that look best to first order.
const SMALL_DESIGN: usize = 48;
/// Of a list of candidates, a row is exchanged for the best among this many, which needs hardly any restarts.
const MOST_CANDIDATES: usize = 512;
const RESTARTS_IN_A_LIST: usize = 2;

pub struct DOptimal<'a> {
    space: &'a ModelSpace,
    weights: Vec<f64>,
    /// The agreement of a corner with itself.
    full: Agreement,
    /// A pair's variance, as a multiple of the product of its factors' weights.
    pair_rate: f64,
    slab: f64,
    /// A wide prior on the mean, in place of a flat one.
    offset: f64,
    /// A wide prior on each block's offset, in place of a flat one.
    block_offset: f64,
    /// The blocks of each known run and then those of all new runs, or nothing.
    blocks: &'a [Vec<u32>],
    constraints: &'a Constraints,
    shifts: Vec<Shift>,
}

/// Sums over the factors of weight times kernel, and of its square.
#[derive(Clone, Copy)]
struct Agreement {
    sum: f64,
    squares: f64,
}

/// A design under construction, with the inverse of I + K over the rows that are in place.
#[derive(Clone)]
struct Exchange<'a> {
    design: &'a DOptimal<'a>,
    runs: Vec<Point>,
    /// The same runs, by factor.
    levels: Vec<Vec<f64>>,
    inverse: Mat<f64>,
    log_determinant: f64,
}

/// A candidate for one row.
struct TrialRow {
    place: usize,
    point: Point,
    agreements: Vec<Agreement>,
    solved: Col<f64>,
    /// Its variance given the other rows, by which the determinant grows.
    variance: f64,
}

impl Agreement {
    /// With one factor's kernel changed.
    fn change(&mut self, weight: f64, from: f64, to: f64) {
        self.sum += weight * (to - from);
        self.squares += weight * weight * (to * to - from * from);
    }
}

impl<'a> DOptimal<'a> {
    pub fn from_prior(space: &'a ModelSpace, constraints: &'a Constraints) -> Self {
        Self::from_posteriors(space, &[Inclusion::prior(space, &Precedents::default())], constraints)
    }

    /// Under the prior, with what earlier campaigns showed of these responses.
    pub fn before_results(space: &'a ModelSpace, responses: &[Data], constraints: &'a Constraints) -> Self {
        if responses.iter().all(|data| data.precedents.is_empty()) {
            return Self::from_prior(space, constraints);
        }
        let inclusions: Vec<_> = responses.iter().map(|data| Inclusion::prior(space, &data.precedents)).collect();
        Self::from_posteriors(space, &inclusions, constraints)
    }

    /// Weighs each factor by its mean probability over the responses.
    pub fn from_posteriors(space: &'a ModelSpace, inclusions: &[Inclusion], constraints: &'a Constraints) -> Self {
        let mean = |term| inclusions.iter().map(|inclusion| inclusion.of(term)).sum::<f64>() / inclusions.len() as f64;
        Self::from_chances(space, mean, constraints)
    }

    /// `chance` gives each main effect's and each pair's probability.
    pub fn from_chances(space: &'a ModelSpace, chance: impl Fn(Term) -> f64, constraints: &'a Constraints) -> Self {
        let prior = space.prior();
        // The floor keeps a factor that looks inactive in play.
        let weights: Vec<f64> = (0..space.factors()).map(|factor| chance(Term::main(factor)).max(0.01)).collect();
        let products = Term::pairs(space.factors()).map(|pair| weights[pair.factors().0] * weights[pair.factors().1]);
        let pair_rate = Term::pairs(space.factors()).map(chance).sum::<f64>() / products.sum::<f64>().max(1e-12)
            + prior.interaction_ratios.iter().sum::<f64>() / prior.interaction_ratios.len() as f64;
        let scales = &prior.effect_scales;
        let slab = (2.0 * scales.iter().map(|scale| scale.ln()).sum::<f64>() / scales.len() as f64).exp();
        let block_offset = 100.0 * (1.0 + slab * space.expected_terms());
        Self {
            space,
            full: Agreement { sum: weights.iter().sum(), squares: weights.iter().map(|weight| weight * weight).sum() },
            weights,
            pair_rate,
            slab,
            offset: if prior.intercept { block_offset } else { 0.0 },
            block_offset,
            blocks: &[],
            constraints,
            shifts: constraints.shifts(),
        }
    }

    pub fn in_blocks(self, blocks: &'a [Vec<u32>]) -> Self {
        Self { blocks, ..self }
    }

    /// The best `count` runs to add to `known`.
    pub fn augment(&self, known: &[Point], count: usize, rng: &mut Random) -> Vec<Point> {
        let size = known.len() + count;
        let mut base = Exchange {
            design: self,
            runs: vec![Point::default(); size],
            levels: vec![vec![-1.0; size]; self.weights.len()],
            inverse: Mat::zeros(size, size),
            log_determinant: 0.0,
        };
        for (row, point) in known.iter().enumerate() {
            base.insert(base.candidate(row, point.clone()));
        }
        let balancing = if self.constraints.has_sums() { BALANCING_WORK * self.weights.len() } else { 0 };
        let pass_work = (count * self.shifts.len() * (size * size.min(SMALL_DESIGN) + balancing)) as f64 * 3.0;
        let restarts = match self.constraints.candidates() {
            Some(_) => RESTARTS_IN_A_LIST,
            None => (RESTART_WORK / (4.0 * pass_work)).clamp(1.0, MOST_RESTARTS) as usize,
        };
        let mut best: Option<Exchange> = None;
        for _ in 0..restarts {
            let mut exchange = base.clone();
            for row in known.len()..size {
                exchange.place(row, self.constraints.draw(rng));
            }
            for _ in 0..if size > 4 * SMALL_DESIGN { 1 } else { 8 } {
                let before = exchange.log_determinant;
                for row in known.len()..size {
                    exchange.remove(row);
                    exchange.place(row, exchange.runs[row].clone());
                }
                if exchange.log_determinant < before + 1e-6 {
                    break;
                }
            }
            if best.as_ref().is_none_or(|best| exchange.log_determinant > best.log_determinant + 1e-6) {
                best = Some(exchange);
            }
        }
        best.expect("there is at least one restart").runs.split_off(known.len())
    }

    /// The covariance that two rows owe to their common blocks.
    fn shared_blocks(&self, a: usize, b: usize) -> f64 {
        let Some(last) = self.blocks.len().checked_sub(1) else { return 0.0 };
        self.block_offset
            * self.blocks[a.min(last)].iter().filter(|block| self.blocks[b.min(last)].contains(block)).count() as f64
    }

    /// A factor's kernel against one of its levels. Whoever lists a middle level wants it tried, so it is as far
    /// from each end as they are from each other. Under the prior's own curvature it would get hardly any runs.
    fn kernel(&self, factor: usize, level: f64) -> impl Fn(f64) -> f64 + '_ {
        let kind = self.space.kind(factor);
        let can_bend = kind.is_number() && self.space.prior().curvature_probability > 0.0;
        let has_middle = can_bend && kind.level_count() > 2;
        // At -1, 0 and 1 this is the kernel of three labels.
        let like_labels =
            move |other: f64| 0.75 * level * other + (1.0 + 3.0 * bend(level)) * (1.0 + 3.0 * bend(other)) / 4.0;
        let bent = if can_bend { bend(level) } else { 0.0 };
        move |other| if has_middle { like_labels(other) } else { kind.kernel(level, other) + bent * bend(other) }
    }

    fn agreement(&self, a: &Point, b: &Point) -> Agreement {
        let mut change = Agreement { sum: 0.0, squares: 0.0 };
        for factor in members(a.differences(b) | a.off_ends()) {
            change.change(self.weights[factor], 1.0, self.kernel(factor, a.level(factor))(b.level(factor)));
        }
        Agreement { sum: self.full.sum + change.sum, squares: self.full.squares + change.squares }
    }

    fn covariance(&self, Agreement { sum, squares }: Agreement) -> f64 {
        self.offset + self.slab * (sum + self.pair_rate * (sum * sum - squares) / 2.0)
    }
}

impl Exchange<'_> {
    fn candidate(&self, place: usize, point: Point) -> TrialRow {
        let agreements = self.runs.iter().map(|run| self.design.agreement(&point, run)).collect();
        self.assess(place, point, agreements)
    }

    fn assess(&self, place: usize, point: Point, agreements: Vec<Agreement>) -> TrialRow {
        let design = self.design;
        let covariance =
            Col::from_fn(agreements.len(), |row| design.covariance(agreements[row]) + design.shared_blocks(place, row));
        let solved = &self.inverse * &covariance;
        let own = 1.0 + design.covariance(design.agreement(&point, &point)) + design.shared_blocks(place, place);
        let variance = own - covariance.transpose() * &solved;
        TrialRow { place, point, agreements, solved, variance: variance.max(1.0) }
    }

    /// Fills an empty row with the best run that single changes lead to from `start`.
    fn place(&mut self, row: usize, start: Point) {
        let mut best = self.candidate(row, start);
        while let Some(better) = self.improve(&best) {
            checkpoint();
            best = better;
        }
        self.insert(best);
    }

    fn improve(&self, current: &TrialRow) -> Option<TrialRow> {
        let (design, size) = (self.design, self.runs.len());
        let is_better = |candidate: &TrialRow| candidate.variance > current.variance * (1.0 + 1e-6);
        if design.constraints.candidates().is_some() {
            let runs = design.constraints.some_candidates(MOST_CANDIDATES);
            let trials = runs.map(|run| self.candidate(current.place, run.clone()));
            return trials.max_by_key(|trial| (trial.variance.ln() * 1e7) as i64).filter(is_better);
        }
        let slopes: Vec<f64> =
            (0..size).map(|row| current.solved[row] * (1.0 + design.pair_rate * current.agreements[row].sum)).collect();
        let promise = |&shift: &Shift| {
            let from = design.kernel(shift.factor, current.point.level(shift.factor));
            let to = design.kernel(shift.factor, design.constraints.level_after(&current.point, shift));
            let runs = self.levels[shift.factor].iter().zip(&slopes);
            let slope: f64 = runs.map(|(&level, slope)| slope * (from(level) - to(level)) / 2.0).sum();
            (design.weights[shift.factor] * slope, shift)
        };
        let mut shifts: Vec<(f64, Shift)> = design.shifts.iter().map(promise).collect();
        // Rounded, so that changes which tie keep one order on every processor.
        shifts.sort_by_key(|(promise, _)| (-promise * 1e7).round() as i64);
        let points = shifts.into_iter().filter_map(|(_, shift)| design.constraints.shifted(&current.point, shift));
        let mut candidates = points.take(if size <= SMALL_DESIGN { usize::MAX } else { 3 }).map(|point| {
            let mut agreements = current.agreements.clone();
            for factor in members(point.differences(&current.point)) {
                let from = design.kernel(factor, current.point.level(factor));
                let to = design.kernel(factor, point.level(factor));
                for (agreement, &level) in agreements.iter_mut().zip(&self.levels[factor]) {
                    agreement.change(design.weights[factor], from(level), to(level));
                }
            }
            self.assess(current.place, point, agreements)
        });
        candidates.find(is_better)
    }

    fn insert(&mut self, candidate: TrialRow) {
        let TrialRow { place: row, point, solved: mut direction, variance, .. } = candidate;
        direction[row] = -1.0;
        self.add_outer(&direction, 1.0 / variance);
        self.levels.iter_mut().enumerate().for_each(|(factor, levels)| levels[row] = point.level(factor));
        self.runs[row] = point;
        self.log_determinant += variance.ln();
    }

    fn remove(&mut self, row: usize) {
        let direction = self.inverse.col(row).to_owned();
        self.add_outer(&direction, -1.0 / direction[row]);
        self.inverse.col_mut(row).fill(0.0);
        self.inverse.row_mut(row).fill(0.0);
        self.log_determinant += direction[row].ln();
    }

    fn add_outer(&mut self, direction: &Col<f64>, weight: f64) {
        let (column, target) = (direction.as_mat(), self.inverse.as_mut());
        faer::linalg::matmul::matmul(target, faer::Accum::Add, column, column.transpose(), weight, faer::Par::Seq);
    }
}
