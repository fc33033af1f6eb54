//! The training loop, in stretches between which it can be saved and resumed.
//!
//! All randomness is drawn from the recipe's seed and the step, so a resumed training ends with
//! the same weights as an unbroken one.

use std::time::Instant;

use burn::optim::{AdamConfig, AdamState, AdaptiveMomentumState, Optimizer};
use burn::tensor::Device;
use rayon::prelude::*;
use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

use super::weights::{Weights, tensor, values};
use super::{Architecture, Compute, Policy, Recipe, Record, TrainingOptions, graph, paper};

const MOST_CURVE_POINTS: usize = 200;
const GRADIENT_NORM_LIMIT: f32 = 5.0;
/// Healthy weights stay near 1.
const WEIGHT_LIMIT: f32 = 1e3;

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize, ToSchema)]
pub struct CurvePoint {
    pub step: usize,
    /// sPCE in nats for the paper's network; the F1 of the training campaigns for the graph.
    pub value: f64,
}

#[derive(Debug, thiserror::Error)]
#[error("training diverged at step {step}: {cause}; lower training.learning_rate")]
pub struct Diverged {
    step: usize,
    cause: &'static str,
}

/// Weights with Adam's state.
pub struct Descent {
    pub weights: Weights,
    pub moments: [Vec<f32>; 2],
    pub step: usize,
}

pub struct Trainer {
    pub(super) recipe: Recipe,
    pub(super) record: Record,
    pub(super) descent: Descent,
    /// The weights that play the graph's next training campaigns: those of one stretch ago.
    pub(super) player: Weights,
    pub(super) compute: Compute,
    /// Those campaigns, if they were played while the last stretch trained.
    pub(super) played: Option<graph::Lesson>,
}

impl Descent {
    /// One step of Adam down a clipped gradient.
    pub fn apply(&mut self, mut gradient: Vec<f32>, learning_rate: f64) -> Result<(), Diverged> {
        let diverged = |cause| Diverged { step: self.step, cause };
        let norm = gradient.iter().map(|entry| entry * entry).sum::<f32>().sqrt();
        if !norm.is_finite() {
            return Err(diverged("the gradient is not finite"));
        }
        gradient.iter_mut().for_each(|entry| *entry *= GRADIENT_NORM_LIMIT / norm.max(GRADIENT_NORM_LIMIT));
        let (count, device) = (gradient.len(), Device::flex());
        let vector = |values: &[f32]| tensor(values.to_vec(), [count], &device);
        let momentum = AdaptiveMomentumState::new(self.step, vector(&self.moments[0]), vector(&self.moments[1]));
        let adam = AdamConfig::new().with_epsilon(1e-8).build();
        let (weights, state) =
            adam.step(learning_rate, vector(&self.weights.values), vector(&gradient), Some(AdamState::new(momentum)));
        let weights = values(weights);
        if !weights.iter().all(|weight| weight.abs() < WEIGHT_LIMIT) {
            return Err(diverged("the weights blew up"));
        }
        let momentum = state.expect("Adam keeps a state").momentum;
        // Moments of unused weights would decay into subnormal numbers, which are slow.
        let flushed = |moment| values(moment).into_iter().map(|x: f32| if x.abs() < 1e-30 { 0.0 } else { x }).collect();
        self.moments = [flushed(momentum.moment_1), flushed(momentum.moment_2)];
        self.weights.values = weights;
        self.step += 1;
        Ok(())
    }
}

/// Adds up the shards' vectors in their order, computed on all cores but only a few at a time.
pub fn sum_shards(count: usize, shard: impl Fn(usize) -> Vec<f32> + Sync) -> Vec<f32> {
    let wave = (2 * rayon::current_num_threads()).max(8);
    let waves = (0..count).step_by(wave).map(|start| (start..count.min(start + wave)).into_par_iter().map(&shard));
    let add = |mut sum: Vec<f32>, shard: Vec<f32>| {
        sum.iter_mut().zip(shard).for_each(|(sum, entry)| *sum += entry);
        sum
    };
    waves.flat_map(|wave| wave.collect::<Vec<_>>()).reduce(add).expect("there is a shard")
}

impl Trainer {
    pub fn new(recipe: Recipe, compute: Compute) -> Self {
        let weights = Weights::initial(&recipe);
        Self::starting_at(recipe, weights, 0, compute)
    }

    /// Goes on from a finished policy, with the options' fine-tuning steps and evaluation.
    pub fn continuing(policy: Policy, options: &TrainingOptions, compute: Compute) -> Result<Self, String> {
        let Policy { mut recipe, record, weights, .. } = policy;
        let done = recipe.total_steps();
        let training = &mut recipe.training;
        training.finetune_steps += options.finetune_steps.unwrap_or(0);
        training.evaluation_campaigns = options.evaluation_campaigns.unwrap_or(training.evaluation_campaigns);
        recipe.validate()?;
        Ok(Self { record: Record { evaluation: None, ..record }, ..Self::starting_at(recipe, weights, done, compute) })
    }

    fn starting_at(recipe: Recipe, weights: Weights, step: usize, compute: Compute) -> Self {
        let moments = [(); 2].map(|()| vec![0.0; weights.values.len()]);
        let (player, descent) = (weights.clone(), Descent { weights, moments, step });
        Self { recipe, record: Record::default(), descent, player, compute, played: None }
    }

    pub fn recipe(&self) -> &Recipe {
        &self.recipe
    }

    pub fn record(&self) -> &Record {
        &self.record
    }

    pub fn step(&self) -> usize {
        self.descent.step
    }

    pub fn is_finished(&self) -> bool {
        self.step() >= self.recipe.total_steps()
    }

    /// Trains for a stretch of some seconds, on all cores.
    pub fn advance(&mut self) -> Result<(), Diverged> {
        let (started, before) = (Instant::now(), self.step());
        let value = match self.recipe.architecture {
            Architecture::Paper => paper::advance(&self.recipe, &self.compute, &mut self.descent)?,
            Architecture::Graph => graph::advance(self)?,
        };
        let (record, device) = (&mut self.record, self.compute.name().to_owned());
        record.training_seconds += started.elapsed().as_secs_f64();
        if !record.devices.contains(&device) {
            record.devices.push(device);
        }
        let (step, spacing) = (self.descent.step, self.recipe.total_steps().div_ceil(MOST_CURVE_POINTS));
        if value.is_finite() && (step / spacing > before / spacing || step == self.recipe.total_steps()) {
            record.curve.push(CurvePoint { step, value });
        }
        Ok(())
    }

    /// The policy as it stands, not yet evaluated.
    pub fn policy(&self) -> Policy {
        Policy::new(self.recipe.clone(), self.record.clone(), self.descent.weights.clone())
    }

    /// The loss and gradient of one batch at the current weights, computed on `compute`. The batch
    /// does not depend on the device, so devices can be compared.
    pub fn probe(&self, compute: &Compute) -> (f64, Vec<f32>) {
        match self.recipe.architecture {
            Architecture::Paper => paper::probe(&self.recipe, compute, &self.descent.weights),
            Architecture::Graph => graph::probe(&self.recipe, compute, &self.descent.weights),
        }
    }
}
