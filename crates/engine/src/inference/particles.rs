//! A population of models that follows the posterior as runs come in.

use rand::RngExt;

use super::sweep::{State, Sweeper};
use super::{Posterior, Weighted};
use crate::model::{Data, Evidence, Model, ModelSpace, Precedents, Random, Scope, logit};

/// Equally weighted draws from the posterior.
#[derive(Clone, Debug)]
pub struct Particles {
    states: Vec<State>,
    /// That of the evidence which they last followed.
    scope: Scope,
}

impl Particles {
    pub fn from_prior(space: &ModelSpace, precedents: &Precedents, count: usize, rng: &mut Random) -> Self {
        let states = (0..count).map(|_| State::new(space.draw_after(precedents, rng))).collect();
        Self { states, scope: Scope::default() }
    }

    /// Draws from the posterior of the same data.
    pub fn from_posterior(
        space: &ModelSpace,
        data: &Data,
        posterior: &Posterior,
        count: usize,
        rng: &mut Random,
    ) -> Self {
        let evidence = Evidence::new(space, data);
        let models = &posterior.models.0;
        let weights: Vec<f64> = models.iter().map(|(_, weight)| *weight).collect();
        let state = |index: usize| State::new(models[index].0.reordered(&posterior.order));
        let mut states: Vec<State> = resample(&weights, count, rng).map(state).collect();
        Sweeper::new(space, &evidence).evaluate(&mut states);
        Self { states, scope: evidence.scope().clone() }
    }

    /// Moves on to `evidence`, which extends the last: reweights, resamples to `count`, and sweeps.
    pub fn updated(&self, space: &ModelSpace, evidence: &Evidence, count: usize, rng: &mut Random) -> Self {
        if !evidence.is_proper() || evidence.contrasts() == 0 {
            return self.clone();
        }
        let scope = evidence.scope();
        let mut sweeper = Sweeper::new(space, evidence);
        let mut candidates = self.states.clone();
        candidates.iter_mut().for_each(|state| evidence.context(space).widen(&self.scope, &mut state.model, rng));
        let mut log_weights: Vec<f64> = self.states.iter().map(|state| -state.log_likelihood).collect();
        // Each particle also meets the newest run as a faulty one, which draws from the prior would seldom do.
        if let Some(&newest) = scope.suspects.last().filter(|&&run| usize::from(run) >= self.scope.runs) {
            let log_odds = logit(space.prior().faults.probability);
            candidates.extend_from_within(..);
            candidates[self.states.len()..].iter_mut().for_each(|state| state.model.faults.push(newest));
            log_weights.extend(self.states.iter().map(|state| log_odds - state.log_likelihood));
        }
        sweeper.evaluate(&mut candidates);
        log_weights.iter_mut().zip(&candidates).for_each(|(weight, state)| *weight += state.log_likelihood);
        let top = log_weights.iter().copied().filter(|weight| weight.is_finite()).fold(f64::NEG_INFINITY, f64::max);
        let weights: Vec<f64> =
            log_weights.iter().map(|weight| if weight.is_finite() { (weight - top).exp() } else { 0.0 }).collect();
        // A surprising result leaves few survivors, which need longer to spread out again.
        let surviving =
            weights.iter().sum::<f64>().powi(2) / weights.iter().map(|w| w * w).sum::<f64>() / self.states.len() as f64;
        let sweeps = 1 + usize::from(surviving < 0.15) + 2 * usize::from(surviving < 0.04);
        let mut states: Vec<State> = resample(&weights, count, rng).map(|index| candidates[index].clone()).collect();
        sweeper.focus(&states);
        (0..sweeps).for_each(|_| sweeper.sweep(&mut states, &[1.0], std::slice::from_mut(rng)));
        Self { states, scope: scope.clone() }
    }

    pub fn draw(&self, rng: &mut Random) -> &Model {
        &self.states[rng.random_range(0..self.states.len())].model
    }

    pub fn weighted(&self) -> Weighted {
        Weighted::from_draws(self.states.iter().map(|state| &state.model))
    }

    pub fn bytes(&self) -> usize {
        let lists = |model: &Model| {
            2 * (model.pairs.capacity() + model.faults.capacity() + model.similarities.capacity())
                + 16 * model.imputed.len()
        };
        self.states.iter().map(|state| size_of::<State>() + lists(&state.model)).sum()
    }
}

/// Systematic resampling: `count` indices, each about as often as its weight asks.
fn resample<'a>(weights: &'a [f64], count: usize, rng: &mut Random) -> impl Iterator<Item = usize> + use<'a> {
    let (step, offset) = (weights.iter().sum::<f64>() / count as f64, rng.random::<f64>());
    let (mut index, mut reached) = (0, weights[0]);
    (0..count).map(move |draw| {
        while reached <= (draw as f64 + offset) * step && index + 1 < weights.len() {
            index += 1;
            reached += weights[index];
        }
        index
    })
}
