//! Training the paper's network: a static design first, then the policy that starts from it.
//!
//! Training draws noisy runs and drops units, so its loss can fall while the policy as it is served gets
//! worse. That one is therefore validated now and then, and the best is kept.

use burn::tensor::Tensor;
use dabs_engine::model::Stream;

use super::batch::{Batch, Loss, Plan, Sampling, training_space};
use crate::Recipe;
use crate::descent::{Descent, ShardSum, TrainingError};
use crate::optimiser::{Rule, StepSettings};
use crate::weights::Weights;

/// The static design has few parameters and fewer steps, so it takes longer strides.
const STATIC_RATE: f64 = 30.0;
/// With a smaller batch the static design does not converge.
const SMALLEST_STATIC_BATCH: usize = 64;
const VALIDATIONS_IN_A_PHASE: usize = 10;
const VALIDATION_CAMPAIGNS: usize = 1024;

pub struct TrainingState {
    pub best: Weights,
    /// The sPCE of the best weights in validation.
    pub best_score: Option<f64>,
    validated: Option<usize>,
    sum: ShardSum,
}

/// The phase that a step belongs to.
struct Phase {
    adaptive: bool,
    /// The phase's steps before this one, and in all.
    done: usize,
    length: usize,
}

impl Phase {
    fn of(recipe: &Recipe, step: usize) -> Self {
        match step.checked_sub(recipe.training.static_steps) {
            Some(done) => Self { adaptive: true, done, length: recipe.training.steps },
            None => Self { adaptive: false, done: step, length: recipe.training.static_steps },
        }
    }
}

impl TrainingState {
    pub fn new(best: Weights, best_score: Option<f64>) -> Self {
        Self { best, best_score, validated: None, sum: ShardSum::default() }
    }

    /// A validation that is repeated after a restart changes nothing.
    pub fn awaits_validation(&self, recipe: &Recipe, step: usize) -> bool {
        let Phase { done, length, .. } = Phase::of(recipe, step);
        self.validated != Some(step) && (done == length || done % length.div_ceil(VALIDATIONS_IN_A_PHASE) == 0)
    }

    /// Gives the batch's sPCE when a step is complete.
    pub fn advance(&mut self, recipe: &Recipe, descent: &mut Descent) -> Result<Option<f64>, TrainingError> {
        descent.compute.clone().on_stream(|| {
            if self.awaits_validation(recipe, descent.step) {
                self.validate(recipe, descent);
                return Ok(None);
            }
            self.train(recipe, descent)
        })
    }

    fn train(&mut self, recipe: &Recipe, descent: &mut Descent) -> Result<Option<f64>, TrainingError> {
        let training = &recipe.training;
        let Phase { adaptive, done, length } = Phase::of(recipe, descent.step);
        let cooled = (done as f64 / length as f64 / training.anneal_fraction).min(1.0);
        let temperature = training.temperature_start + cooled * (training.temperature_end - training.temperature_start);
        let plan = Plan {
            adaptive,
            sampling: Sampling::StraightThrough(temperature),
            campaigns: if adaptive { training.batch_size } else { training.batch_size.max(SMALLEST_STATIC_BATCH) },
            stream: (Stream::Training, descent.step),
        };
        let Some(sum) = add_gradients(recipe, descent, plan, &mut self.sum, |loss| loss.spce.clone()) else {
            return Ok(None);
        };
        let (rate, weight_decay) =
            if adaptive { (training.cooling(done), training.weight_decay) } else { (STATIC_RATE, 0.0) };
        let settings =
            StepSettings { rule: Rule::Adam, learning_rate: training.learning_rate * rate, weight_decay, age: done };
        descent.apply(sum, settings).map(Some)
    }

    fn validate(&mut self, recipe: &Recipe, descent: &mut Descent) {
        let step = descent.step;
        let ends_warm_start = step > 0 && step == recipe.training.static_steps;
        let plan = Plan {
            adaptive: Phase::of(recipe, step).adaptive && !ends_warm_start,
            sampling: Sampling::Served,
            campaigns: VALIDATION_CAMPAIGNS,
            stream: (Stream::Validation, 0),
        };
        let space = training_space(recipe);
        let batch = Batch::new(recipe, &space, plan);
        let share = |campaigns| batch.loss(descent.on_device(), campaigns).spce;
        let Some(sum) = batch.add_shards(&descent.compute, &mut self.sum, share) else { return };
        let score = f64::from(descent.compute.read(sum)[0]);
        if self.best_score.is_none_or(|best| score > best) {
            self.best = descent.weights.clone();
            self.best_score = Some(score).filter(|score| score.is_finite());
        }
        self.validated = Some(step);
        if ends_warm_start {
            *descent = Descent::new(&descent.compute, self.best.clone(), step);
        }
    }
}

/// Adds the next shards' gradients, each followed by its `figure`. After the last it gives the sum.
fn add_gradients(
    recipe: &Recipe,
    descent: &Descent,
    plan: Plan,
    sum: &mut ShardSum,
    figure: fn(&Loss) -> Tensor<1>,
) -> Option<Tensor<1>> {
    let space = training_space(recipe);
    let batch = Batch::new(recipe, &space, plan);
    batch.add_shards(&descent.compute, sum, |campaigns| {
        let weights = descent.on_device().tracked();
        let loss = batch.loss(&weights, campaigns);
        let figure = figure(&loss);
        weights.gradient(loss.loss, figure)
    })
}

/// The gradient of the relaxed loss, which is smooth in the weights, followed by that loss.
pub fn probe(recipe: &Recipe, descent: &Descent) -> Tensor<1> {
    let campaigns = recipe.training.batch_size;
    let plan = Plan { adaptive: true, sampling: Sampling::Relaxed, campaigns, stream: (Stream::Training, 0) };
    ShardSum::complete(|sum| add_gradients(recipe, descent, plan, sum, |loss| loss.loss.clone()))
}
