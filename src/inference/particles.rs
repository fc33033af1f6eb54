//! A population of models that follows the posterior as runs come in.

use rand::RngExt;

use super::Weighted;
use super::moves::{Mover, State};
use crate::model::{Evidence, Model, ModelSpace, Random};

/// Equally weighted draws from the posterior.
#[derive(Clone, Debug)]
pub struct Particles(Vec<State>);

impl Particles {
    pub fn from_prior(space: &ModelSpace, count: usize, rng: &mut Random) -> Self {
        Self((0..count).map(|_| State { model: space.draw(rng), log_likelihood: 0.0 }).collect())
    }

    /// Draws from a weighted posterior under the same evidence.
    pub fn from_posterior(
        space: &ModelSpace,
        evidence: &Evidence,
        models: &Weighted,
        count: usize,
        rng: &mut Random,
    ) -> Self {
        let mut mover = Mover::new(space, evidence);
        let weights: Vec<f64> = models.0.iter().map(|(_, weight)| *weight).collect();
        let state = |index: usize| {
            let model = models.0[index].0.clone();
            State { log_likelihood: if evidence.is_proper() { mover.log_likelihood(&model) } else { 0.0 }, model }
        };
        Self(resample(&weights, count, rng).map(state).collect())
    }

    /// Moves on to `evidence`, which extends the last: reweights, resamples to `count`, and sweeps.
    pub fn updated(&self, space: &ModelSpace, evidence: &Evidence, count: usize, rng: &mut Random) -> Self {
        if !evidence.is_proper() || evidence.contrasts() == 0 {
            return self.clone();
        }
        let mut mover = Mover::new(space, evidence);
        let gains: Vec<f64> =
            self.0.iter().map(|state| mover.log_likelihood(&state.model) - state.log_likelihood).collect();
        let top = gains.iter().copied().fold(f64::NEG_INFINITY, f64::max);
        let weights: Vec<f64> =
            gains.iter().map(|gain| if gain.is_finite() { (gain - top).exp() } else { 0.0 }).collect();
        // A surprising result leaves few survivors, which need longer to spread out again.
        let surviving =
            weights.iter().sum::<f64>().powi(2) / weights.iter().map(|w| w * w).sum::<f64>() / weights.len() as f64;
        let sweeps = 1 + usize::from(surviving < 0.15) + 2 * usize::from(surviving < 0.04);
        let mut states: Vec<State> = resample(&weights, count, rng).map(|index| self.0[index].clone()).collect();
        for state in &mut states {
            (0..sweeps).for_each(|_| mover.sweep(state, 1.0, rng));
        }
        Self(states)
    }

    pub fn draw(&self, rng: &mut Random) -> &Model {
        &self.0[rng.random_range(0..self.0.len())].model
    }

    pub fn weighted(&self) -> Weighted {
        Weighted::from_draws(self.0.iter().map(|state| &state.model))
    }

    pub fn bytes(&self) -> usize {
        self.0.iter().map(|state| size_of::<State>() + 2 * state.model.pairs.capacity()).sum()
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
