//! The posterior by collapsed Gibbs sampling: several chains, each with tempered replicas.

use rand::RngExt;
use rand_distr::Exp1;
use serde::Serialize;

use super::starts::Starts;
use super::sweep::{State, Sweeper};
use super::{Inclusion, Options, Weighted};

use crate::model::{Evidence, FactorSet, Factorisation, Likelihood, Model, ModelSpace, Random, Stream, Term, random};

const CHAINS: usize = 4;
/// The ceiling on any one posterior, in the units of `Likelihood::work`: some seconds.
pub const MOST_WORK: f64 = 3.5e10;
/// The default length at 15 factors and 16 runs, where small interactions make the posterior smooth: about 20 ms.
const SMOOTH_WORK: f64 = 1.6e8;
/// The default length at that size where there are rival pictures of the lab.
const RIVAL_WORK: f64 = 2.2e8;
/// The default length at that size where a model is a list of terms, and each pair's probability must converge too.
const TERMS_WORK: f64 = 3.2e8;
/// How many times its default length a sampler may take to converge.
const PATIENCE: f64 = 4.0;
/// Chains that have not converged go on by this factor, so that four such steps use up the patience.
const EXTENSION: f64 = std::f64::consts::SQRT_2;
const MOST_DEFAULT_DRAWS: usize = 80_000;
/// Bounds the memory of stored draws.
const MOST_STORED_TERMS: usize = 40_000_000;
const R_HAT_LIMIT: f64 = 1.1;
const ERROR_LIMIT: f64 = 0.035;
/// Sampling at the default length ends early once it has this standard error from this many draws.
const PRECISE: f64 = 0.004;
const AMPLE_DRAWS: usize = 2000;
const FEWEST_DRAWS: usize = 64;
/// A chain is stranded if its mode has this many nats less mass than another chain's model alone.
const STRANDED: f64 = 5.0;

/// How far the answer can be trusted. Enumeration always converges and has no other figure.
#[derive(Clone, Debug, Default, PartialEq, Serialize)]
#[cfg_attr(feature = "openapi", derive(utoipa::ToSchema))]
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
    /// The factors on whose probability the chains disagree.
    #[serde(skip)]
    pub disputed: FactorSet,
}

/// The chains' replicas, each chain's together: the posterior's first, then a flatter one.
struct Chains<'a> {
    sweeper: Sweeper<'a>,
    states: Vec<State>,
    powers: Vec<f64>,
    starts_fitted: bool,
    /// False where some chain starts at a fitted model, which warming up would only undo.
    warms_up: bool,
    rngs: Vec<Random>,
    starting_work: f64,
}

/// How much work a sampler may do.
struct Allowance {
    usual: f64,
    ceiling: f64,
}

impl Allowance {
    fn new(space: &ModelSpace, evidence: &Evidence, &Options { effort, share, .. }: &Options, length: f64) -> Self {
        let breadth = (space.factors() as f64 / 15.0).max(1.0).powf(1.5);
        let depth = (evidence.runs() as f64 / 16.0).max(1.0);
        // More runs leave fewer rivals standing, so there the length need not keep up with the cost of a sweep.
        let work = match space.prior() {
            prior if prior.has_rival_pictures() => RIVAL_WORK * depth.powf(1.2),
            prior if prior.has_small_interactions() => SMOOTH_WORK * depth * depth,
            _ => TERMS_WORK * depth * depth,
        };
        let (usual, ceiling) = (effort * length * breadth * work, effort * share * 1.4 * MOST_WORK);
        // Half is kept for chains that have not converged.
        Self { usual: usual.min(ceiling / 2.0), ceiling }
    }
}

/// The likelihood sharpens with the runs, so the flat replica moves closer; on many runs it stops paying.
fn powers(space: &ModelSpace, evidence: &Evidence) -> Vec<f64> {
    let contrasts = evidence.contrasts();
    // Small interactions and minor factors bridge the modes by themselves, so there twice as many chains do more good.
    // With runs to spare they no longer bridge rival pictures, such as a peak and three faulty centre runs.
    let has_sharp_rivals = space.prior().has_rival_pictures() && contrasts >= 2 * space.factors();
    if !Likelihood::takes_lanes(evidence) {
        vec![1.0]
    } else if space.prior().is_list_of_terms() && contrasts >= 6 {
        vec![1.0, 1.0 - 0.35 * (16.0 / contrasts.max(16) as f64).sqrt()]
    } else if has_sharp_rivals {
        vec![1.0, 0.55]
    } else {
        vec![1.0]
    }
}

impl<'a> Chains<'a> {
    fn start(space: &'a ModelSpace, evidence: &'a Evidence, seed: u64, ceiling: f64) -> Self {
        let powers = powers(space, evidence);
        let count =
            if Likelihood::takes_lanes(evidence) { CHAINS.max(Factorisation::LANES / powers.len()) } else { CHAINS };
        let mut rngs: Vec<Random> = (0..count).map(|chain| random(seed, Stream::Gibbs, [chain, 0])).collect();
        let starts = Starts::new(space, evidence, 0.25 * ceiling);
        let (mut states, mut warms_up) = (Vec::new(), true);

        for (chain, rng) in rngs.iter_mut().enumerate() {
            states.extend(powers.iter().map(|_| State::new(starts.draw(rng))));
            if let Some(model) = starts.fitted(chain) {
                states[chain * powers.len()].model = model;
                warms_up = false;
            }
        }
        let mut sweeper = Sweeper::new(space, evidence);
        sweeper.work_limit = ceiling - starts.work;
        sweeper.is_adapting = true;
        sweeper.evaluate(&mut states);
        sweeper.focus(&states);
        Self { sweeper, states, powers, starts_fitted: starts.are_fitted(), warms_up, rngs, starting_work: starts.work }
    }

    fn work(&self) -> f64 {
        self.starting_work + self.sweeper.work()
    }

    /// Sweeps each replica, at a share `warmth` of its power, and lets neighbours trade states.
    fn advance(&mut self, warmth: f64) {
        let (powers, warmth) = (&self.powers, if self.warms_up { warmth } else { 1.0 });
        let warmed: Vec<f64> = powers.iter().map(|power| power * warmth).collect();
        self.sweeper.sweep(&mut self.states, &warmed, &mut self.rngs);
        for (replicas, rng) in self.states.chunks_mut(powers.len()).zip(&mut self.rngs) {
            for flat in (1..powers.len()).rev() {
                let gain = replicas[flat].log_likelihood - replicas[flat - 1].log_likelihood;
                if warmth * (powers[flat - 1] - powers[flat]) * gain > -rng.sample::<f64, _>(Exp1) {
                    replicas.swap(flat - 1, flat);
                }
            }
        }
    }

    /// Returns the number of sweeps.
    fn burn_in(&mut self, asked: Option<usize>, allowance: &Allowance) -> usize {
        // Chains that start fitted need few sweeps, but each of those is costly.
        let (most_sweeps, share) = if self.starts_fitted { (20.0, 0.6) } else { (500.0, 0.2) };
        let mut sweeps = 0;
        loop {
            let done = match asked {
                Some(asked) => ((sweeps as f64 + 0.5) / asked as f64).max(self.work() / (0.5 * allowance.ceiling)),
                None => (sweeps as f64 / most_sweeps).max(self.work() / (share * allowance.usual)),
            };
            if done >= 1.0 {
                break;
            }
            // Warming up slowly keeps a chain from freezing into the first mode that it meets.
            self.advance((0.4 + 1.2 * done).min(1.0));
            sweeps += 1;
        }
        sweeps
    }
}

/// `length` multiplies the default length, within the same ceiling.
pub fn sample(space: &ModelSpace, evidence: &Evidence, options: &Options, length: f64) -> (Weighted, Diagnostics) {
    let allowance = Allowance::new(space, evidence, options, length);
    let Allowance { usual, ceiling } = allowance;
    let mut chains = Chains::start(space, evidence, options.seed, ceiling);
    let mut burn_in = chains.burn_in(options.burn_in, &allowance);
    let replicas = chains.powers.len();
    rescue_stranded(space, evidence, &mut chains.states, replicas);
    chains.sweeper.is_adapting = false;
    chains.sweeper.focus(&chains.states);

    let mut draws: Vec<Vec<Model>> = vec![Vec::new(); chains.rngs.len()];
    let mut limit = if options.samples.is_some() { ceiling } else { usual / 4.0 };
    let most_draws = options.samples.unwrap_or(MOST_DEFAULT_DRAWS);
    let mut stored = 0;
    loop {
        chains.advance(1.0);
        for (draws, state) in draws.iter_mut().zip(chains.states.iter().step_by(replicas)) {
            stored += state.model.term_count() + 8 * state.model.imputed.len();
            draws.push(state.model.clone());
        }
        let is_full = draws.len() * draws[0].len() >= most_draws || stored > MOST_STORED_TERMS;
        if draws[0].len() < 2 || (!is_full && chains.work() < limit) {
            continue;
        }
        let mut diagnostics = diagnose(&draws, space, burn_in);
        // A chain that was late to find the main mode spoils all that it drew before, which so counts as burn-in.
        if !diagnostics.converged
            && limit >= usual
            && options.burn_in.is_none()
            && options.samples.is_none()
            && draws[0].len() >= 8
        {
            let early = draws[0].len() / 3;
            let later: Vec<Vec<Model>> = draws.iter().map(|chain| chain[early..].to_vec()).collect();
            let without_early = diagnose(&later, space, burn_in + early);
            if without_early.standard_error < diagnostics.standard_error {
                (draws, burn_in, diagnostics) = (later, burn_in + early, without_early);
            }
        }
        let is_precise =
            diagnostics.standard_error <= Some(PRECISE / length) && diagnostics.samples >= Some(AMPLE_DRAWS);
        let is_enough = diagnostics.converged && (is_precise || limit >= usual);
        if is_enough || is_full || limit >= ceiling.min(PATIENCE * usual) {
            return (Weighted::from_draws(draws.iter().flatten()), diagnostics);
        }
        // A chain that finds a far better mode only now shows that all draws so far were burn-in.
        if !diagnostics.converged
            && options.burn_in.is_none()
            && rescue_stranded(space, evidence, &mut chains.states, replicas)
        {
            burn_in += draws[0].len();
            draws.iter_mut().for_each(Vec::clear);
            chains.sweeper.focus(&chains.states);
            stored = 0;
        }
        limit = ceiling.min(limit * if limit < usual { 2.0 } else { EXTENSION });
    }
}

/// Moves each chain whose mode has no weight to the best chain's model, and says whether there was one. A mode's mass
/// is at most about its likelihood, and at least its model's prior times likelihood, so no mode that matters is dropped.
fn rescue_stranded(space: &ModelSpace, evidence: &Evidence, states: &mut [State], replicas: usize) -> bool {
    let score = |state: &State| (evidence.log_prior(space, &state.model) + state.log_likelihood, state.clone());
    let scored = states.iter().step_by(replicas).map(score);
    let (least_mass, best) = scored.max_by(|a, b| a.0.total_cmp(&b.0)).expect("there are chains");
    let mut is_any_moved = false;
    for state in states.iter_mut().step_by(replicas).filter(|state| state.log_likelihood + STRANDED < least_mass) {
        (*state, is_any_moved) = (best.clone(), true);
    }
    is_any_moved
}

/// Compares each term's probability across the halves of all chains.
fn diagnose(chains: &[Vec<Model>], space: &ModelSpace, burn_in: usize) -> Diagnostics {
    let factors = space.factors();
    // Where all active factors interact, a pair's reported probability goes by its size, whether or not it stands out.
    let is_reported = |term: &Term| term.is_main() || !space.prior().has_small_interactions();
    let length = chains[0].len() / 2;
    let halves: Vec<Inclusion> = (chains.iter().flat_map(|draws| draws.chunks_exact(length).take(2)))
        .map(|half| Inclusion::tally(factors, half.iter().map(|model| (model, 1.0 / length as f64))))
        .collect();
    let count = halves.len() as f64;
    let (mut r_hat, mut standard_error) = (1.0_f64, 0.0_f64);
    let mut disputed = 0;
    for term in halves[0].terms().filter(is_reported) {
        let shares = halves.iter().map(|half| half.of(term));
        let mean = shares.clone().sum::<f64>() / count;
        let between = shares.clone().map(|share| (share - mean).powi(2)).sum::<f64>() / (count - 1.0);
        // The floor keeps a term that is almost never, or almost always, active from raising an alarm.
        let within = shares.map(|share| share * (1.0 - share)).sum::<f64>() / count + 0.01;
        let (own_r_hat, own_error) = ((1.0 + between / within).sqrt(), (between / count).sqrt());
        if term.is_main() && (own_r_hat > R_HAT_LIMIT || own_error > ERROR_LIMIT) {
            disputed |= term.set();
        }
        (r_hat, standard_error) = (r_hat.max(own_r_hat), standard_error.max(own_error));
    }
    let samples = chains.len() * chains[0].len();
    Diagnostics {
        converged: r_hat <= R_HAT_LIMIT && standard_error <= ERROR_LIMIT && samples >= FEWEST_DRAWS,
        chains: Some(chains.len()),
        samples: Some(samples),
        burn_in: Some(burn_in),
        r_hat: Some(r_hat),
        standard_error: Some(standard_error),
        disputed,
    }
}
