//! The posterior by collapsed Gibbs sampling: several chains, each with tempered replicas.

use rand::RngExt;
use rand_distr::Exp1;
use serde::Serialize;
use utoipa::ToSchema;

use super::greedy::forward_selection;
use super::moves::{Mover, State};
use super::{Inclusion, Options, Weighted};
use crate::model::{Evidence, Model, ModelSpace, Random, Stream, random};

const CHAINS: usize = 4;
/// The ceiling on any one posterior, in the units of `Fit::work`: some seconds.
const MOST_WORK: f64 = 3.5e10;
/// The default length at 15 factors and 16 runs, which takes well under 100 ms.
const BASE_WORK: f64 = 5.5e8;
/// How many times its default length a sampler may take to converge.
const PATIENCE: f64 = 4.0;
const MOST_DEFAULT_DRAWS: usize = 80_000;
/// Bounds the memory of stored draws.
const MOST_STORED_TERMS: usize = 40_000_000;
const R_HAT_LIMIT: f64 = 1.1;
const ERROR_LIMIT: f64 = 0.035;
/// Sampling ends early once it has this standard error from this many draws.
const PRECISE: f64 = 0.004;
const AMPLE_DRAWS: usize = 2000;
const MANY_RUNS: usize = 48;
const FEWEST_DRAWS: usize = 64;

/// How far the answer can be trusted. Enumeration always converges and has no other figure.
#[derive(Clone, Debug, Default, PartialEq, Serialize, ToSchema)]
pub struct Diagnostics {
    pub converged: bool,
    pub chains: Option<usize>,
    /// Draws kept, over all chains.
    pub samples: Option<usize>,
    /// Sweeps discarded at the start of each chain.
    pub burn_in: Option<usize>,
    /// The largest split R-hat over the terms; above 1.1 the chains disagree.
    pub r_hat: Option<f64>,
    /// The largest Monte Carlo standard error of a probability.
    pub standard_error: Option<f64>,
}

struct Chain {
    /// The posterior's replica first, then a flatter one.
    replicas: Vec<State>,
    /// Whether it starts at a fitted model, which warming up would only undo.
    starts_fitted: bool,
    draws: Vec<Model>,
    rng: Random,
}

impl Chain {
    /// Sweeps each replica, at a share `warmth` of its power, and lets neighbours trade states.
    fn advance(&mut self, mover: &mut Mover, powers: &[f64], warmth: f64) {
        let warmth = if self.starts_fitted { 1.0 } else { warmth };
        for (replica, power) in self.replicas.iter_mut().zip(powers) {
            mover.sweep(replica, power * warmth, &mut self.rng);
        }
        for flat in (1..powers.len()).rev() {
            let gain = self.replicas[flat].log_likelihood - self.replicas[flat - 1].log_likelihood;
            if warmth * (powers[flat - 1] - powers[flat]) * gain > -self.rng.sample::<f64, _>(Exp1) {
                self.replicas.swap(flat - 1, flat);
            }
        }
    }
}

/// The likelihood sharpens with the runs, so the flat replica moves closer; on many runs it stops paying.
fn powers(contrasts: usize) -> Vec<f64> {
    match contrasts {
        0..=5 | 97.. => vec![1.0],
        _ => vec![1.0, 1.0 - 0.35 * (16.0 / contrasts.max(16) as f64).sqrt()],
    }
}

/// `length` multiplies the default length, within the same ceiling.
pub fn sample(space: &ModelSpace, evidence: &Evidence, options: &Options, length: f64) -> (Weighted, Diagnostics) {
    let size = (space.factors() as f64 / 15.0).max(1.0).powf(1.5) * (evidence.runs() as f64 / 16.0).max(1.0);
    let ceiling = options.effort * MOST_WORK;
    let budget = (options.effort * length * BASE_WORK * size).min(ceiling);
    let powers = powers(evidence.contrasts());
    let mut mover = Mover::new(space, evidence);
    let mut chains: Vec<Chain> =
        (0..CHAINS).map(|index| start(space, evidence, powers.len(), options.seed, index)).collect();

    let mut burn_in = 0;
    loop {
        let spent = mover.work() as f64;
        let done = match options.burn_in {
            Some(sweeps) => ((burn_in as f64 + 0.5) / sweeps as f64).max(spent / (0.5 * ceiling)),
            None => (burn_in as f64 / 500.0).max(spent / (0.2 * budget)),
        };
        if done >= 1.0 {
            break;
        }
        // Warming up slowly keeps a chain from freezing into the first mode that it meets.
        let warmth = (0.4 + 1.2 * done).min(1.0);
        chains.iter_mut().for_each(|chain| chain.advance(&mut mover, &powers, warmth));
        burn_in += 1;
    }

    rescue_stranded(space, &mut chains);

    let mut limit = if options.samples.is_some() { ceiling } else { budget / 4.0 };
    let (most_draws, mut stored) = (options.samples.unwrap_or(MOST_DEFAULT_DRAWS), 0);
    loop {
        for chain in &mut chains {
            chain.advance(&mut mover, &powers, 1.0);
            stored += chain.replicas[0].model.term_count();
            chain.draws.push(chain.replicas[0].model.clone());
        }
        let full = CHAINS * chains[0].draws.len() >= most_draws || stored > MOST_STORED_TERMS;
        if chains[0].draws.len() < 2 || (!full && (mover.work() as f64) < limit) {
            continue;
        }
        let diagnostics = diagnose(&chains, space.factors(), burn_in);
        let is_precise = diagnostics.standard_error <= Some(PRECISE) && diagnostics.samples >= Some(AMPLE_DRAWS);
        if (diagnostics.converged && (is_precise || limit >= budget)) || full || limit >= ceiling.min(PATIENCE * budget)
        {
            return (Weighted::from_draws(chains.iter().flat_map(|chain| &chain.draws)), diagnostics);
        }
        limit = ceiling.min(2.0 * limit);
    }
}

/// Starts from prior draws, to be overdispersed. On many runs these are small ones, which are cheap,
/// and half of the chains start from forward selection instead.
fn start(space: &ModelSpace, evidence: &Evidence, replicas: usize, seed: u64, index: usize) -> Chain {
    let mut rng = random(seed, Stream::Gibbs, [index, 0]);
    let tries = 1 + evidence.runs() / 32;
    let mut draw = || (0..tries).map(|_| space.draw(&mut rng)).min_by_key(Model::term_count).expect("there is a try");
    let mut replicas: Vec<State> = (0..replicas).map(|_| State { model: draw(), log_likelihood: 0.0 }).collect();
    let starts_fitted = evidence.contrasts() >= MANY_RUNS && index < CHAINS / 2;
    if starts_fitted {
        replicas[0].model = forward_selection(space, evidence, evidence.contrasts().min(640) * (5 - 3 * index) / 8);
    }
    Chain { replicas, starts_fitted, draws: Vec::new(), rng }
}

/// Moves each chain whose mode has no weight to the best chain's model. A mode's mass is at most about its
/// likelihood, and at least its model's prior times likelihood, so no mode that matters is dropped.
fn rescue_stranded(space: &ModelSpace, chains: &mut [Chain]) {
    let states = chains.iter().map(|chain| &chain.replicas[0]);
    let scored = states.map(|state| (space.log_prior(&state.model) + state.log_likelihood, state.clone()));
    let (least_mass, best) = scored.max_by(|a, b| a.0.total_cmp(&b.0)).expect("there are chains");
    for chain in chains.iter_mut().filter(|chain| chain.replicas[0].log_likelihood + 20.0 < least_mass) {
        chain.replicas[0] = best.clone();
    }
}

/// Compares each term's probability across the halves of all chains.
fn diagnose(chains: &[Chain], factors: usize, burn_in: usize) -> Diagnostics {
    let length = chains[0].draws.len() / 2;
    let halves: Vec<Inclusion> = (chains.iter().flat_map(|chain| chain.draws.chunks_exact(length).take(2)))
        .map(|half| Inclusion::tally(factors, half.iter().map(|model| (model, 1.0 / length as f64))))
        .collect();
    let count = halves.len() as f64;
    let (mut r_hat, mut standard_error) = (1.0_f64, 0.0_f64);
    for term in halves[0].terms() {
        let shares = halves.iter().map(|half| half.of(term));
        let mean = shares.clone().sum::<f64>() / count;
        let between = shares.clone().map(|share| (share - mean).powi(2)).sum::<f64>() / (count - 1.0);
        // The floor keeps a term that is almost never, or almost always, active from raising an alarm.
        let within = shares.map(|share| share * (1.0 - share)).sum::<f64>() / count + 0.01;
        r_hat = r_hat.max((1.0 + between / within).sqrt());
        standard_error = standard_error.max((between / count).sqrt());
    }
    let samples = CHAINS * chains[0].draws.len();
    Diagnostics {
        converged: r_hat <= R_HAT_LIMIT && standard_error <= ERROR_LIMIT && samples >= FEWEST_DRAWS,
        chains: Some(CHAINS),
        samples: Some(samples),
        burn_in: Some(burn_in),
        r_hat: Some(r_hat),
        standard_error: Some(standard_error),
    }
}
