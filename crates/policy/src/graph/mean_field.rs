//! A rough, closed-form estimate of the data, as inputs for the network.
//!
//! A few rounds of message passing cannot learn exact regression, so the network is handed it: every
//! candidate gets a Gaussian prior, whose variance is matched to its spike and slab given the other
//! candidates, a fixed number of times. It is deterministic and treats both levels alike.

use dabs_engine::model::{Evidence, FactorSet, Heredity, ModelSpace, NoiseHint, Shape, Term, all_factors, bit};
use faer::{Col, Mat};

use super::candidates::{Regressor, TermPrior, candidates, centred, columns, mean_size};
use super::position::{OpenRun, Position};
use super::prediction::{Regression, RidgePredictor};
use super::regression::Solution;

/// The estimate allows for the interactions of the likeliest factors, up to this many columns of main effects.
const MOST_PAIRED_COLUMNS: usize = 20;
const PASSES: usize = 8;
const EARLY_PASS: usize = 1;
const DAMPING: f64 = 0.5;
/// The passes over main effects alone that pick the factors whose pairs are read.
const SHORTLIST_PASSES: usize = 3;
/// The prior variance of a block's offset, in noise variances. It stands for a flat prior.
const BLOCK_VARIANCE: f64 = 1e7;
/// The prior chance that the lab resembles an earlier campaign. It is below the model's, so that the runs also test that.
const TRUST: f64 = 0.5;

#[derive(Clone, Default)]
pub struct FactorEstimate {
    pub early_log_odds: f64,
    pub log_odds: f64,
    /// How well the runs measure the main effect given all other terms, relative to the slab.
    pub resolution: f64,
    /// The largest squared t statistic of the main effect's shapes.
    pub signal: f64,
    /// The expected number of its interactions that are active.
    pub interactions: f64,
}

#[derive(Clone, Default)]
pub struct RunEstimate {
    /// Standardised, and less its blocks' offsets; for an open run it is the prediction.
    pub response: f64,
    /// The response, less what a fault and drift explain.
    pub cleaned: f64,
    /// How little the other runs leave unexplained of it.
    pub explained: f64,
    pub studentised: f64,
    pub fault_chance: f64,
}

#[derive(Default)]
pub struct MeanField {
    pub factors: Vec<FactorEstimate>,
    /// The results, and then the open runs.
    pub runs: Vec<RunEstimate>,
    /// For each run and factor: how much of the run's main-effect column, and of its likely interactions'
    /// columns, the other terms leave unexplained. Where that is little, flipping the factor tells more.
    pub novelty: Vec<[f64; 2]>,
    /// In the evidence's standardised units.
    pub noise_sd: f64,
    pub slab: f64,
    pub drift_chance: f64,
}

struct Solver<'a> {
    space: &'a ModelSpace,
    evidence: &'a Evidence,
    prior: TermPrior,
    candidates: Vec<Regressor>,
    /// Each candidate's matched variance, and its chance of being active.
    variances: Vec<f64>,
    chances: Vec<f64>,
    /// For each pair, the factor by which it last multiplied each parent's odds.
    messages: Vec<[f64; 2]>,
    /// The least and the greatest variance of an active term.
    slabs: (f64, f64),
    /// The slab variance that the last pass went by.
    last_slab: f64,
    estimate: MeanField,
}

pub fn chance(log_odds: f64) -> f64 {
    1.0 / (1.0 + (-log_odds).exp())
}

pub fn estimate(position: &Position, evidence: &Evidence, noise: NoiseHint) -> (MeanField, RidgePredictor) {
    let Position { space, open, blocks, .. } = *position;
    let mut solver = Solver::new(space, evidence, open, shortlist(space, evidence, noise, MOST_PAIRED_COLUMNS));
    let results = evidence.runs();
    let raw = columns(&solver.candidates, evidence, open);
    let around = |rows: usize| if space.prior().intercept { centred(&raw, rows) } else { raw.clone() };
    let all = around(results);
    let mut y = Col::from_fn(results, |run| evidence.responses()[run]);
    let mut x = all.subrows(0, results).to_owned();
    let mut solution = solver.settle(&x, noise, PASSES);
    let agreements = x.transpose() * &solution.alpha;
    let coefficients = Col::from_fn(x.ncols(), |index| solution.variances[index] * agreements[index]);
    if !open.is_empty() {
        // An open run changes no belief, but what it will measure need not be measured again.
        let predictions = &all * &coefficients;
        y = Col::from_fn(all.nrows(), |run| if run < results { y[run] } else { predictions[run] });
        x = around(all.nrows());
        solution = Solution::new(&x, &y, &solution.variances);
    }
    solver.describe_runs(&y, &solution, [&raw, &all], &coefficients);
    solver.describe_levels(&x, &solution, &raw);
    let mean_share = solver.mean_share(x.nrows());
    let Solver { candidates, chances, estimate, .. } = solver;
    let regression =
        Regression { candidates: &candidates, chances: &chances, raw: &raw, x: &x, solution: &solution, mean_share };
    (estimate, RidgePredictor::new(regression, evidence.scope().next_time, blocks))
}

/// The factors whose pairs are read: the likeliest, so that the work grows in step with the factors.
fn shortlist(space: &ModelSpace, evidence: &Evidence, noise: NoiseHint, mut room: usize) -> FactorSet {
    if (0..space.factors()).map(|factor| width(space, factor)).sum::<usize>() <= room {
        return all_factors(space.factors());
    }
    let mut solver = Solver::new(space, evidence, &[], 0);
    let raw = columns(&solver.candidates, evidence, &[]);
    solver.settle(&if space.prior().intercept { centred(&raw, raw.nrows()) } else { raw }, noise, SHORTLIST_PASSES);
    let mut listed = 0;
    for factor in solver.estimate.likeliest_first() {
        if let Some(left) = room.checked_sub(width(space, factor)) {
            (listed, room) = (listed | bit(factor), left);
        }
    }
    listed
}

/// The columns of a factor's main effect, its bend aside.
fn width(space: &ModelSpace, factor: usize) -> usize {
    let kind = space.kind(factor);
    if kind.between_labels().is_some() { kind.level_count() } else { 1 }
}

impl MeanField {
    pub fn likeliest_first(&self) -> Vec<usize> {
        let mut order: Vec<usize> = (0..self.factors.len()).collect();
        // Rounded, so that factors which the runs cannot tell apart keep their order.
        order.sort_by_key(|&factor| (-1e3 * self.factors[factor].log_odds).round() as i64);
        order
    }

    /// Forgets all but these runs.
    pub fn keep(&mut self, runs: &[usize]) {
        let factors = self.factors.len();
        self.novelty = runs.iter().flat_map(|run| &self.novelty[run * factors..][..factors]).copied().collect();
        self.runs = runs.iter().map(|&run| self.runs[run].clone()).collect();
    }
}

impl<'a> Solver<'a> {
    fn new(space: &'a ModelSpace, evidence: &'a Evidence, open: &[OpenRun], paired: FactorSet) -> Self {
        let slabs = space.prior().effect_scales.iter().map(|scale| scale * scale);
        let slabs = slabs.fold((f64::INFINITY, 0.0_f64), |(least, most), slab| (least.min(slab), most.max(slab)));
        let prior = TermPrior::new(space.prior());
        let candidates = candidates(space, &prior, evidence, open, paired);
        let start = |log_odds| FactorEstimate { log_odds, early_log_odds: log_odds, ..Default::default() };
        let factors = prior_log_odds(space, evidence, &vec![1.0; space.factors()]).into_iter().map(start).collect();
        let mut solver = Self {
            space,
            evidence,
            prior,
            variances: Vec::new(),
            chances: Vec::new(),
            messages: vec![[1.0; 2]; candidates.len()],
            candidates,
            slabs,
            last_slab: (slabs.0 * slabs.1).sqrt(),
            estimate: MeanField { factors, noise_sd: 1.0, slab: (slabs.0 * slabs.1).sqrt(), ..MeanField::default() },
        };
        (solver.chances, solver.variances) = solver.candidates.iter().map(|&candidate| solver.start(candidate)).unzip();
        solver
    }

    /// Gives the solution that the last pass went by.
    fn settle(&mut self, x: &Mat<f64>, noise: NoiseHint, passes: usize) -> Solution {
        let y = Col::from_fn(x.nrows(), |run| self.evidence.responses()[run]);
        let mut solution = Solution::new(x, &y, &self.variances);
        for pass in 0..if x.nrows() > 0 { passes } else { 0 } {
            if pass > 0 {
                solution = Solution::new(x, &y, &self.variances);
            }
            self.estimate_noise(&y, &solution, noise);
            self.pass(x, &solution);
            if pass == EARLY_PASS {
                self.estimate.factors.iter_mut().for_each(|factor| factor.early_log_odds = factor.log_odds);
            }
        }
        solution
    }

    /// A candidate's prior chance and variance.
    fn start(&self, candidate: Regressor) -> (f64, f64) {
        let precedents = &self.evidence.scope().precedents;
        let (chance, size) = match candidate {
            Regressor::Main(factor, shape) => {
                (precedents.probability(self.space, factor) * self.chance_of(shape), mean_size(&self.prior.main_sizes))
            }
            Regressor::Pair(term, _) if self.prior.pair_chance == self.space.prior().interaction_probability => {
                (self.space.probability(term), mean_size(&self.prior.pair_sizes))
            }
            Regressor::Pair(..) => (self.space.prior().activity.mean().powi(2), mean_size(&self.prior.pair_sizes)),
            Regressor::Fault(_) | Regressor::Drift => self.nuisance(candidate),
            Regressor::Block(_) => return (1.0, BLOCK_VARIANCE),
        };
        (chance, self.estimate.slab * size * chance)
    }

    /// The prior chance that an active factor has this shape.
    fn chance_of(&self, shape: Shape) -> f64 {
        if shape == Shape::Bend { self.space.prior().curvature_probability } else { 1.0 }
    }

    /// The prior chance of a fault or of drift, and its variance as a multiple of a main effect's.
    fn nuisance(&self, candidate: Regressor) -> (f64, f64) {
        let prior = self.space.prior();
        match candidate {
            Regressor::Drift => (prior.drift.probability, prior.drift.scale.powi(2)),
            _ => (prior.faults.probability, prior.faults.scale.powi(2) * (1.0 + 1.0 / self.estimate.slab)),
        }
    }

    fn estimate_noise(&mut self, y: &Col<f64>, solution: &Solution, hint: NoiseHint) {
        let unit = self.evidence.unit();
        let (shape, scale) = match (self.space.prior().noise, hint) {
            (Some(noise), _) => (noise.shape, noise.scale / unit.powi(2)),
            // The model's prior leaves room for less noise than the guess; this one stands for all its parts.
            (None, NoiseHint::Guess(sd)) => (2.0, (sd / unit).powi(2)),
            (None, _) => (0.0, 0.0),
        };
        let freedom = (2.0 * shape + self.evidence.contrasts() as f64).max(1.0);
        let variance = (2.0 * scale + y.transpose() * &solution.alpha) / freedom;
        self.estimate.noise_sd = variance.max(self.evidence.least_noise_variance()).max(1e-12).sqrt();
    }

    /// Matches each candidate's variance once, and then the factors' odds and the slab.
    fn pass(&mut self, x: &Mat<f64>, solution: &Solution) {
        let slab = self.estimate.slab;
        self.last_slab = slab;
        let odds: Vec<f64> = self.estimate.factors.iter().map(|factor| factor.log_odds.exp()).collect();
        let mut gains = vec![1.0_f64; odds.len()];
        let mut squares = (self.slabs.0 * self.slabs.1).sqrt();
        let mut active = 1.0;
        self.estimate.factors.iter_mut().for_each(|factor| (factor.signal, factor.interactions) = (0.0, 0.0));
        for index in 0..self.candidates.len() {
            let partial_fit = solution.partial_fit(x, index, self.estimate.noise_sd);
            let (chance, if_active) = match self.candidates[index] {
                Regressor::Main(factor, shape) => {
                    let if_active = partial_fit.if_active(slab, &self.prior.main_sizes);
                    let with_shape = self.chance_of(shape) * if_active.bayes_factor;
                    let lift = 1.0 - self.chance_of(shape) + with_shape;
                    gains[factor] *= lift;
                    let signal = &mut self.estimate.factors[factor].signal;
                    *signal = signal.max(partial_fit.surprise / (partial_fit.length + 1e-6));
                    (odds[factor] / (1.0 + odds[factor]) * (with_shape / lift), if_active)
                }
                Regressor::Pair(pair, _) => {
                    let if_active = partial_fit.if_active(slab, &self.prior.pair_sizes);
                    (self.weigh_pair(index, pair, if_active.bayes_factor, &odds, &mut gains), if_active)
                }
                Regressor::Block(_) => continue,
                nuisance => {
                    let (prior, size) = self.nuisance(nuisance);
                    let if_active = partial_fit.if_active(slab, &[(1.0, size.max(1e-9))]);
                    (prior * if_active.bayes_factor / (1.0 - prior + prior * if_active.bayes_factor), if_active)
                }
            };
            self.chances[index] = chance;
            self.variances[index] +=
                DAMPING * (partial_fit.matching(chance * if_active.moment) - self.variances[index]);
            if self.candidates[index].is_effect() {
                squares += chance * if_active.moment_as_main;
                active += chance;
            }
        }
        self.estimate.slab = (squares / active).clamp(self.slabs.0, self.slabs.1);
        let priors = prior_log_odds(self.space, self.evidence, &gains);
        for ((factor, gain), prior_log_odds) in self.estimate.factors.iter_mut().zip(gains).zip(priors) {
            factor.log_odds += DAMPING * ((prior_log_odds + gain.ln()).clamp(-12.0, 12.0) - factor.log_odds);
        }
    }

    /// The pair's chance. Through heredity, its evidence also multiplies its parents' `gains`.
    fn weigh_pair(&mut self, index: usize, pair: Term, bayes_factor: f64, odds: &[f64], gains: &mut [f64]) -> f64 {
        let (a, b) = pair.factors();
        let [to_a, to_b] = self.messages[index];
        let [first, second] = [odds[a] / to_a, odds[b] / to_b].map(|odds| odds / (1.0 + odds));
        let lift = |allowed: f64| 1.0 + allowed * self.prior.pair_chance * (bayes_factor - 1.0);
        let (allowed, sent) = match self.prior.heredity {
            Heredity::Strong => (first * second, [lift(second), lift(first)]),
            Heredity::Weak => (first + second - first * second, [lift(1.0) / lift(second), lift(1.0) / lift(first)]),
            Heredity::None => (1.0, [1.0; 2]),
        };
        let chance = allowed * self.prior.pair_chance * bayes_factor / lift(allowed);
        self.messages[index] = sent;
        let columns = (width(self.space, a) * width(self.space, b)) as f64;
        for (parent, message) in [a, b].into_iter().zip(sent) {
            gains[parent] *= message;
            self.estimate.factors[parent].interactions += chance / columns;
        }
        chance
    }

    /// The intercept's share of each of this many runs.
    fn mean_share(&self, runs: usize) -> f64 {
        if self.space.prior().intercept { 1.0 / runs as f64 } else { 0.0 }
    }

    fn describe_runs(
        &mut self,
        y: &Col<f64>,
        solution: &Solution,
        [raw, centred]: [&Mat<f64>; 2],
        coefficients: &Col<f64>,
    ) {
        let mean_share = self.mean_share(y.nrows());
        let describe = |run: usize| {
            let explained = (solution.precision[(run, run)] - mean_share).max(1e-6);
            let is_open = run >= self.evidence.runs();
            let residual = if is_open { 0.0 } else { solution.alpha[run].abs() };
            let studentised = residual / (self.estimate.noise_sd * explained.sqrt());
            RunEstimate { response: y[run], cleaned: y[run], explained, studentised, fault_chance: 0.0 }
        };
        self.estimate.runs = (0..y.nrows()).map(describe).collect();
        for (index, &candidate) in self.candidates.iter().enumerate() {
            match candidate {
                Regressor::Main(..) | Regressor::Pair(..) => continue,
                Regressor::Fault(run) => self.estimate.runs[run].fault_chance = self.chances[index],
                Regressor::Drift => self.estimate.drift_chance = self.chances[index],
                Regressor::Block(_) => {
                    for (run, entry) in self.estimate.runs.iter_mut().zip(centred.col_as_slice(index)) {
                        run.response -= entry * coefficients[index];
                        run.cleaned -= entry * coefficients[index];
                    }
                    continue;
                }
            }
            for (run, entry) in self.estimate.runs.iter_mut().zip(raw.col_as_slice(index)) {
                run.cleaned -= entry * coefficients[index];
            }
        }
    }

    fn describe_levels(&mut self, x: &Mat<f64>, solution: &Solution, raw: &Mat<f64>) {
        let runs = x.nrows();
        let factors = self.space.factors();
        self.estimate.novelty = vec![[0.0; 2]; runs * factors];
        for (index, &candidate) in self.candidates.iter().enumerate() {
            let term = match candidate {
                Regressor::Main(factor, _) => Term::main(factor),
                Regressor::Pair(pair, _) => pair,
                _ => continue,
            };
            let (a, b) = term.factors();
            let partial_fit = solution.partial_fit(x, index, self.estimate.noise_sd);
            if matches!(candidate, Regressor::Main(_, shape) if shape != Shape::Bend) {
                self.estimate.factors[a].resolution +=
                    self.last_slab * partial_fit.length / width(self.space, a) as f64;
            }
            let share = if let Regressor::Main(_, shape) = candidate { self.chance_of(shape) } else { 1.0 };
            let entries = raw.col_as_slice(index).iter().zip(solution.solved.col_as_slice(index));
            for (row, (level, solved)) in self.estimate.novelty.chunks_exact_mut(factors).zip(entries) {
                let novelty = level * solved * partial_fit.alone - partial_fit.length / runs as f64;
                if term.is_main() {
                    row[a][0] += share * novelty;
                } else {
                    row[a][1] += self.chances[index] * novelty;
                    row[b][1] += self.chances[index] * novelty;
                }
            }
        }
    }
}

/// Each factor's log odds before its own evidence. `gains` are all factors' Bayes factors, by which the others tell
/// which earlier campaign the lab resembles, if any.
fn prior_log_odds(space: &ModelSpace, evidence: &Evidence, gains: &[f64]) -> Vec<f64> {
    let (precedents, usual) = (&evidence.scope().precedents, space.prior().activity.mean());
    let log_odds = |chance: f64| -(1.0 / chance - 1.0).ln();
    if precedents.is_empty() {
        return vec![log_odds(usual); gains.len()];
    }
    let related = precedents.iter().map(|precedent| {
        let chances = (0..gains.len()).map(|factor| precedent.chance(space, factor)).collect();
        (TRUST / precedents.len() as f64, chances)
    });
    let labs: Vec<(f64, Vec<f64>)> = related.chain([(1.0 - TRUST, vec![usual; gains.len()])]).collect();
    let log_lift = |chances: &[f64], factor: usize| (chances[factor] * (gains[factor].clamp(1e-9, 1e9) - 1.0)).ln_1p();
    let log_weights: Vec<f64> = (labs.iter())
        .map(|(prior, chances)| prior.ln() + (0..gains.len()).map(|factor| log_lift(chances, factor)).sum::<f64>())
        .collect();
    let top = log_weights.iter().copied().fold(f64::MIN, f64::max);
    let of_factor = |factor: usize| {
        let (mut active, mut total) = (0.0, 0.0);
        for ((_, chances), log_weight) in labs.iter().zip(&log_weights) {
            let weight = (log_weight - top - log_lift(chances, factor)).exp();
            (active, total) = (active + weight * chances[factor], total + weight);
        }
        log_odds(active / total)
    };
    (0..gains.len()).map(of_factor).collect()
}
