//! A rough, closed-form reading of the data, as inputs for the network.
//!
//! A few rounds of message passing cannot learn exact regression, so the network is handed it: every
//! term gets a Gaussian prior, whose variance is matched to the term's spike and slab given the other
//! terms, a fixed number of times. It is deterministic and treats all runs and both levels alike.

use faer::linalg::solvers::DenseSolveCore;
use faer::{Col, Mat, Side};

use crate::model::{Evidence, Heredity, ModelSpace, Term};

const PASSES: usize = 8;
const EARLY_PASS: usize = 1;
const DAMPING: f64 = 0.5;

#[derive(Clone, Default)]
pub struct FactorReading {
    pub early_log_odds: f64,
    pub log_odds: f64,
    /// How well the runs measure the main effect given all other terms, relative to the slab.
    pub resolution: f64,
    /// The main effect's squared t statistic.
    pub signal: f64,
    /// The expected number of its interactions that are active.
    pub interactions: f64,
}

pub struct Reading {
    pub factors: Vec<FactorReading>,
    /// For each run: how little the others leave unexplained of it, and its studentised residual.
    pub runs: Vec<(f64, f64)>,
    /// For each run and factor: how much of the run's main-effect column, and of its likely interactions'
    /// columns, the other terms leave unexplained. Where that is little, flipping the factor tells more.
    pub novelty: Vec<[f64; 2]>,
    /// In the evidence's standardised units.
    pub noise_sd: f64,
    pub slab: f64,
}

pub fn chance(log_odds: f64) -> f64 {
    1.0 / (1.0 + (-log_odds).exp())
}

pub fn read(space: &ModelSpace, evidence: &Evidence) -> Reading {
    let (prior, count, runs) = (space.prior(), space.factors(), evidence.runs());
    let terms: Vec<Term> = (0..count).map(Term::main).chain(Term::pairs(count).filter(|_| space.has_pairs())).collect();
    let mut x = Mat::<f64>::zeros(runs, terms.len());
    for (index, &term) in terms.iter().enumerate() {
        let ([a, b], column) = (evidence.parents(term), x.col_as_slice_mut(index));
        let mean = if prior.intercept { crate::model::dot(a, b) / runs as f64 } else { 0.0 };
        column.iter_mut().zip(a.iter().zip(b)).for_each(|(entry, (a, b))| *entry = a * b - mean);
    }
    let y = Col::from_fn(runs, |run| evidence.responses()[run]);
    let slabs = prior.effect_scales.iter().map(|scale| scale * scale);
    let (least, most) = slabs.fold((f64::INFINITY, 0.0_f64), |(least, most), slab| (least.min(slab), most.max(slab)));
    let (usual_slab, prior_log_odds) = ((least * most).sqrt(), -(1.0 / prior.activity.mean() - 1.0).ln());
    let (prior_shape, prior_scale) =
        prior.noise.map_or((0.0, 0.0), |noise| (noise.shape, noise.scale / evidence.unit().powi(2)));

    let factors = vec![FactorReading { log_odds: prior_log_odds, ..FactorReading::default() }; count];
    let mut reading =
        Reading { factors, runs: Vec::new(), novelty: vec![[0.0; 2]; runs * count], noise_sd: 1.0, slab: usual_slab };
    let mut variances: Vec<f64> = terms.iter().map(|&term| usual_slab * space.probability(term)).collect();
    // For each pair, the factor by which it last multiplied each parent's odds.
    let mut messages = vec![[1.0; 2]; terms.len()];
    let mut scaled = x.clone();
    for pass in 0..PASSES {
        for (index, variance) in variances.iter().enumerate() {
            scaled
                .col_as_slice_mut(index)
                .iter_mut()
                .zip(x.col_as_slice(index))
                .for_each(|(scaled, x)| *scaled = variance * x);
        }
        let covariance = Mat::<f64>::identity(runs, runs) + &scaled * x.transpose();
        let precision = covariance.llt(Side::Lower).expect("I + XDXᵀ is positive definite").inverse();
        let (solved, alpha) = (&precision * &x, &precision * &y);
        let agreements = x.transpose() * &alpha;
        let noise = ((2.0 * prior_scale + y.transpose() * &alpha)
            / (2.0 * prior_shape + evidence.contrasts() as f64).max(1.0))
        .max(1e-12);

        let slab = reading.slab;
        let odds: Vec<f64> = reading.factors.iter().map(|factor| factor.log_odds.exp()).collect();
        let mut gains = vec![1.0_f64; count];
        let (mut squares, mut active) = (usual_slab, 1.0);
        reading.factors.iter_mut().for_each(|factor| factor.interactions = 0.0);
        for (index, &term) in terms.iter().enumerate() {
            let length: f64 =
                x.col_as_slice(index).iter().zip(solved.col_as_slice(index)).map(|(x, solved)| x * solved).sum();
            // What the other terms leave of this one's column and of its agreement with y.
            let alone = 1.0 / (1.0 - variances[index] * length).max(1e-9);
            let (length, surprise) = (length.max(0.0) * alone, (agreements[index] * alone).powi(2) / noise);
            let spread = slab / (1.0 + slab * length);
            let bayes_factor = (spread / slab).sqrt() * (0.5 * spread * surprise).min(15.0).exp();
            let (a, b) = term.factors();
            let probability = if term.is_main() {
                gains[a] *= bayes_factor;
                (reading.factors[a].resolution, reading.factors[a].signal) =
                    (slab * length, surprise / (length + 1e-6));
                odds[a] / (1.0 + odds[a])
            } else {
                let [first, second] =
                    [odds[a] / messages[index][0], odds[b] / messages[index][1]].map(|odds| odds / (1.0 + odds));
                let lift = |allowed: f64| 1.0 + allowed * prior.interaction_probability * (bayes_factor - 1.0);
                let (allowed, sent) = match prior.heredity {
                    Heredity::Strong => (first * second, [lift(second), lift(first)]),
                    Heredity::Weak => {
                        (first + second - first * second, [lift(1.0) / lift(second), lift(1.0) / lift(first)])
                    }
                    Heredity::None => (1.0, [1.0; 2]),
                };
                messages[index] = sent;
                (gains[a], gains[b]) = (gains[a] * sent[0], gains[b] * sent[1]);
                let probability = allowed * prior.interaction_probability * bayes_factor / lift(allowed);
                [a, b].into_iter().for_each(|parent| reading.factors[parent].interactions += probability);
                probability
            };
            if pass + 1 == PASSES {
                let [first, second] = evidence.parents(term);
                for (run, solved) in solved.col_as_slice(index).iter().enumerate() {
                    let novelty = first[run] * second[run] * solved * alone - length / runs as f64;
                    if term.is_main() {
                        reading.novelty[run * count + a][0] = novelty;
                    } else {
                        [a, b]
                            .into_iter()
                            .for_each(|parent| reading.novelty[run * count + parent][1] += probability * novelty);
                    }
                }
            }
            // The Gaussian prior whose posterior has the same second moment.
            let moment = probability * spread * (1.0 + spread * surprise);
            let matched = 2.0 * moment / (1.0 + (1.0 + 4.0 * surprise * moment).sqrt());
            variances[index] += DAMPING * (matched / (1.0 - length * matched).max(1e-9) - variances[index]);
            (squares, active) = (squares + moment, active + probability);
        }
        for (factor, gain) in reading.factors.iter_mut().zip(gains) {
            factor.log_odds += DAMPING * ((prior_log_odds + gain.ln()).clamp(-12.0, 12.0) - factor.log_odds);
            if pass == EARLY_PASS {
                factor.early_log_odds = factor.log_odds;
            }
        }
        (reading.slab, reading.noise_sd) = ((squares / active).clamp(least, most), noise.sqrt());
        let mean_share = if prior.intercept { 1.0 / runs as f64 } else { 0.0 };
        let own = |run: usize| (precision[(run, run)] - mean_share).max(1e-6);
        reading.runs = (0..runs).map(|run| (own(run), alpha[run].abs() / (noise * own(run)).sqrt())).collect();
    }
    reading
}
