//! Bayesian D-optimal designs by coordinate exchange.
//!
//! The design maximises log|I + K|, where K is the runs' covariance when each term has variance
//! τ² times its probability. K depends on two runs only through their weighted agreement, so the
//! cost does not grow with the number of interactions.

use faer::{Col, Mat};

use super::Constraints;
use crate::inference::Inclusion;
use crate::model::{ModelSpace, Random, Run, Term, members};

/// Multiplications to spend on restarts.
const RESTART_WORK: f64 = 2.0e8;
const MOST_RESTARTS: f64 = 60.0;
/// Up to this many runs every flip is tried; past it only those that look best to first order.
const SMALL_DESIGN: usize = 48;

pub struct DOptimal<'a> {
    weights: Vec<f64>,
    /// A pair's variance, as a multiple of the product of its factors' weights.
    pair_rate: f64,
    slab: f64,
    /// A wide prior on the mean, in place of a flat one.
    offset: f64,
    /// The same for each block's offset.
    block_offset: f64,
    /// The blocks of each known run and then those of all new runs, or nothing.
    blocks: &'a [Vec<u32>],
    constraints: &'a Constraints,
}

/// A design under construction, with the inverse of I + K over the rows that are in place.
struct Exchange<'a> {
    design: &'a DOptimal<'a>,
    runs: Vec<Run>,
    inverse: Mat<f64>,
    log_determinant: f64,
}

/// A candidate for one row.
struct Candidate {
    place: usize,
    run: Run,
    agreement: Col<f64>,
    solved: Col<f64>,
    /// Its variance given the other rows, by which the determinant grows.
    variance: f64,
}

impl<'a> DOptimal<'a> {
    pub fn from_prior(space: &ModelSpace, constraints: &'a Constraints) -> Self {
        Self::from_posteriors(space, &[Inclusion::prior(space)], constraints)
    }

    /// Weighs each factor by its mean probability over the responses.
    pub fn from_posteriors(space: &ModelSpace, inclusions: &[Inclusion], constraints: &'a Constraints) -> Self {
        let mean = |term| inclusions.iter().map(|inclusion| inclusion.of(term)).sum::<f64>() / inclusions.len() as f64;
        // The floor keeps a factor that looks inactive in play.
        let weights: Vec<f64> = (0..space.factors()).map(|factor| mean(Term::main(factor)).max(0.01)).collect();
        let products = Term::pairs(space.factors()).map(|pair| weights[pair.factors().0] * weights[pair.factors().1]);
        let pair_rate = Term::pairs(space.factors()).map(mean).sum::<f64>() / products.sum::<f64>().max(1e-12);
        let scales = &space.prior().effect_scales;
        let slab = (2.0 * scales.iter().map(|scale| scale.ln()).sum::<f64>() / scales.len() as f64).exp();
        let block_offset = 100.0 * (1.0 + slab * space.expected_terms());
        let offset = if space.prior().intercept { block_offset } else { 0.0 };
        Self { weights, pair_rate, slab, offset, block_offset, blocks: &[], constraints }
    }

    pub fn in_blocks(self, blocks: &'a [Vec<u32>]) -> Self {
        Self { blocks, ..self }
    }

    /// The covariance that two rows owe to their common blocks.
    fn shared_blocks(&self, a: usize, b: usize) -> f64 {
        let Some(last) = self.blocks.len().checked_sub(1) else { return 0.0 };
        self.block_offset
            * self.blocks[a.min(last)].iter().filter(|block| self.blocks[b.min(last)].contains(block)).count() as f64
    }

    /// The best `count` runs to add to `known`.
    pub fn augment(&self, known: &[Run], count: usize, rng: &mut Random) -> Vec<Run> {
        let size = known.len() + count;
        let mut base =
            Exchange { design: self, runs: known.to_vec(), inverse: Mat::zeros(size, size), log_determinant: 0.0 };
        base.runs.resize(size, Run(0));
        for (row, &run) in known.iter().enumerate() {
            base.insert(&base.candidate(row, run));
        }
        let pass_work = (count * self.weights.len() * size * size.min(SMALL_DESIGN)) as f64 * 3.0;
        let restarts = (RESTART_WORK / (4.0 * pass_work)).clamp(1.0, MOST_RESTARTS) as usize;
        let mut best: Option<Exchange> = None;
        for _ in 0..restarts {
            let mut exchange = Exchange { runs: base.runs.clone(), inverse: base.inverse.clone(), ..base };
            for row in known.len()..size {
                exchange.place(row, self.constraints.draw(self.weights.len(), rng));
            }
            for _ in 0..if size > 4 * SMALL_DESIGN { 1 } else { 8 } {
                let before = exchange.log_determinant;
                for row in known.len()..size {
                    exchange.remove(row);
                    exchange.place(row, exchange.runs[row]);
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

    fn agreement(&self, a: Run, b: Run) -> f64 {
        self.weights.iter().sum::<f64>() - 2.0 * members(a.0 ^ b.0).map(|factor| self.weights[factor]).sum::<f64>()
    }

    /// The covariance of two runs as a function of their agreement.
    fn kernel(&self) -> impl Fn(f64) -> f64 + '_ {
        let squares: f64 = self.weights.iter().map(|weight| weight * weight).sum();
        move |agreement| {
            self.offset + self.slab * (agreement + self.pair_rate * (agreement * agreement - squares) / 2.0)
        }
    }
}

impl Exchange<'_> {
    fn candidate(&self, place: usize, run: Run) -> Candidate {
        self.assess(place, run, Col::from_fn(self.runs.len(), |row| self.design.agreement(run, self.runs[row])))
    }

    fn assess(&self, place: usize, run: Run, agreement: Col<f64>) -> Candidate {
        let kernel = self.design.kernel();
        let covariance =
            Col::from_fn(agreement.nrows(), |row| kernel(agreement[row]) + self.design.shared_blocks(place, row));
        let solved = &self.inverse * &covariance;
        let own = 1.0 + kernel(self.design.weights.iter().sum()) + self.design.shared_blocks(place, place);
        let variance = own - covariance.transpose() * &solved;
        Candidate { place, run, agreement, solved, variance: variance.max(1.0) }
    }

    /// Fills an empty row with the best run that single flips lead to from `start`.
    fn place(&mut self, row: usize, start: Run) {
        let mut best = self.candidate(row, start);
        while let Some(better) = self.improve(&best) {
            best = better;
        }
        self.insert(&best);
    }

    fn improve(&self, current: &Candidate) -> Option<Candidate> {
        let (design, size) = (self.design, self.runs.len());
        let pulls: Vec<f64> =
            (0..size).map(|row| current.solved[row] * (1.0 + design.pair_rate * current.agreement[row])).collect();
        let promise = |factor: usize| {
            let pull: f64 = self.runs.iter().zip(&pulls).map(|(run, pull)| pull * run.level(factor)).sum();
            (design.weights[factor] * current.run.level(factor) * pull, factor)
        };
        let mut flips: Vec<(f64, usize)> = (0..design.weights.len()).map(promise).collect();
        // Rounded, so that flips which tie keep one order on every processor.
        flips.sort_by_key(|(promise, _)| (-promise * 1e7).round() as i64);
        let runs = flips.into_iter().filter_map(|(_, factor)| design.constraints.flip(current.run, factor));
        let flipped = runs.take(if size <= SMALL_DESIGN { usize::MAX } else { 3 }).map(|run| {
            let change = |row: usize| -> f64 {
                members(run.0 ^ current.run.0)
                    .map(|k| 2.0 * design.weights[k] * run.level(k) * self.runs[row].level(k))
                    .sum()
            };
            self.assess(current.place, run, Col::from_fn(size, |row| current.agreement[row] + change(row)))
        });
        flipped.into_iter().find(|candidate| candidate.variance > current.variance * (1.0 + 1e-6))
    }

    fn insert(&mut self, candidate: &Candidate) {
        let (row, mut direction) = (candidate.place, candidate.solved.clone());
        direction[row] = -1.0;
        self.add_outer(&direction, 1.0 / candidate.variance);
        self.runs[row] = candidate.run;
        self.log_determinant += candidate.variance.ln();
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
