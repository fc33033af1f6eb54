//! Training the paper's network: a static design first, then the policy that starts from it.

use std::ops::Range;

use burn::tensor::Tensor;
use rand::RngExt;
use rand_distr::{Open01, StandardNormal};

use super::network::{History, noise_unit, products, terms};
use super::spce::Contrasts;
use crate::model::{Evidence, ModelSpace, Noise, Prior, Random, Simulator, Stream, Truth, random};
use crate::policy::trainer::{Descent, sum_shards};
use crate::policy::weights::{Bound, Weights, values};
use crate::policy::{Compute, Diverged, Recipe};

/// A stretch has this many steps, or fewer if they are large.
const STRETCH: usize = 10;
const STRETCH_LIKELIHOODS: usize = 1 << 20;
/// The static design has few parameters and fewer steps, so it takes longer strides.
const STATIC_RATE: f64 = 30.0;
const ANNEALING_SHARE: f64 = 0.8;

#[derive(Clone, Copy)]
struct Phase {
    adaptive: bool,
    temperature: f64,
    /// Whether designs are ±1 in the forward pass. Only relaxed ones make the loss differentiable.
    straight_through: bool,
}

struct Outcome {
    spce: f64,
    loss: f64,
    gradient: Vec<f32>,
}

/// One batch's campaigns and contrasts.
struct Batch<'a> {
    recipe: &'a Recipe,
    space: &'a ModelSpace,
    contrasts: Contrasts<'a>,
    step: usize,
    phase: Phase,
}

/// Returns the mean sPCE of the stretch.
pub fn advance(recipe: &Recipe, compute: &Compute, descent: &mut Descent) -> Result<f64, Diverged> {
    let (training, mut sum) = (&recipe.training, 0.0);
    let affordable = STRETCH_LIKELIHOODS / (training.batch_size * training.contrastive_samples);
    let steps = affordable.clamp(1, STRETCH).min(recipe.total_steps() - descent.step);
    for _ in 0..steps {
        let (adaptive, done) = match descent.step.checked_sub(training.static_steps) {
            Some(step) => (true, step as f64 / training.steps as f64),
            None => (false, descent.step as f64 / training.static_steps as f64),
        };
        let cooled = (done / ANNEALING_SHARE).min(1.0);
        let temperature = training.temperature_start + cooled * (training.temperature_end - training.temperature_start);
        let outcome = loss(
            recipe,
            compute,
            &descent.weights,
            descent.step,
            Phase { adaptive, temperature, straight_through: true },
        );
        descent.apply(outcome.gradient, training.learning_rate * if adaptive { 1.0 - done } else { STATIC_RATE })?;
        sum += outcome.spce;
    }
    Ok(sum / steps as f64)
}

/// The relaxed loss, which is smooth in the weights, and its gradient.
pub fn probe(recipe: &Recipe, compute: &Compute, weights: &Weights) -> (f64, Vec<f32>) {
    let outcome =
        loss(recipe, compute, weights, 0, Phase { adaptive: true, temperature: 1.0, straight_through: false });
    (outcome.loss, outcome.gradient)
}

fn loss(recipe: &Recipe, compute: &Compute, weights: &Weights, step: usize, phase: Phase) -> Outcome {
    let (training, size) = (&recipe.training, recipe.training.batch_size);
    // Responses are simulated in units of the typical noise, as the network is served them.
    let noise = recipe.prior.noise.map(|noise| Noise { scale: noise.scale / noise_unit(noise).powi(2), ..noise });
    let space =
        &ModelSpace::new(Prior { noise, ..recipe.prior.clone() }, recipe.factors.max()).without_inactive_effects();
    let contrasts =
        Contrasts::draw(space, training.contrastive_samples, &mut random(training.seed, Stream::Training, [step, 0]));
    let batch = Batch { recipe, space, contrasts, step, phase };
    // Shards bound the memory of the unrolled campaign, and keep every core scoring while the device works.
    let floats = if compute.is_cpu() { 1 << 23 } else { 1 << 26 };
    let shard = (floats / (products(recipe).len() * recipe.budget.max()))
        .clamp(1, if compute.is_cpu() { 64 } else { 512 })
        .min(size.div_ceil(2));
    let device = compute.device.clone().autodiff();
    let mut gradient = sum_shards(size.div_ceil(shard), |index| {
        let outcome = batch.shard(&weights.bind(&device), index * shard..size.min((index + 1) * shard));
        // The two figures ride along behind the gradient.
        [outcome.gradient, vec![outcome.spce as f32, outcome.loss as f32]].concat()
    });
    let figures = gradient.split_off(weights.values.len());
    Outcome { spce: figures[0].into(), loss: figures[1].into(), gradient }
}

impl Batch<'_> {
    /// The campaigns' share of the batch's loss. Each has its own stream, so sharding changes nothing.
    fn shard(&self, weights: &Bound, campaigns: Range<usize>) -> Outcome {
        let (training, count) = (&self.recipe.training, campaigns.len());
        let (factors, budget, share) =
            (self.space.factors(), self.recipe.budget.max(), 1.0 / training.batch_size as f64);
        let mut rngs: Vec<Random> =
            campaigns.map(|index| random(training.seed, Stream::Training, [self.step, index + 1])).collect();
        let simulator = Simulator::from_prior(self.space);
        let truths: Vec<Truth> = rngs.iter_mut().map(|rng| simulator.draw(rng)).collect();
        let (levels, responses, squared_logits) = self.roll_out(weights, &truths, &mut rngs);

        let (level_values, response_values) = (values(levels.clone()), values(responses.clone()));
        let (mut spce, mut level_slopes, mut response_slopes) =
            (0.0, vec![0.0; level_values.len()], vec![0.0; response_values.len()]);
        for (campaign, truth) in truths.iter().enumerate() {
            let row = |run: usize| run * count + campaign;
            let y: Vec<f64> = (0..budget).map(|run| response_values[row(run)].into()).collect();
            let evidence =
                Evidence::from_levels(self.space, |run, factor| level_values[row(run) * factors + factor].into(), &y);
            let contrast = self.contrasts.contrast(&evidence, &truth.model);
            let gradient = self.contrasts.gradient(&evidence, &truth.model, &contrast);
            spce += share * contrast.spce;
            for run in 0..budget {
                response_slopes[row(run)] = (share * gradient.responses[run]) as f32;
                for (factor, slopes) in gradient.levels.iter().enumerate() {
                    level_slopes[row(run) * factors + factor] = (share * slopes[run]) as f32;
                }
            }
        }
        // A linear stand-in with sPCE's gradient at this point.
        let gain = (levels * weights.input(level_slopes, [budget * count, factors])).sum()
            + (responses * weights.input(response_slopes, [budget, count])).sum();
        let penalty = squared_logits * (share * training.logit_penalty / budget as f64);
        let loss = f64::from(values(penalty.clone())[0]) - spce;
        Outcome { spce, loss, gradient: weights.gradient(&(penalty - gain).backward()) }
    }

    /// The levels, [run·campaign, factor], the responses, [run, campaign], and the sum of squared logits.
    fn roll_out(&self, weights: &Bound, truths: &[Truth], rngs: &mut [Random]) -> (Tensor<2>, Tensor<2>, Tensor<1>) {
        let (training, count, factors) = (&self.recipe.training, truths.len(), self.space.factors());
        let terms = terms(self.recipe);
        let mut coefficients = vec![0.0; terms.len() * count];
        for (campaign, truth) in truths.iter().enumerate() {
            for (term, coefficient) in &truth.coefficients {
                let row = terms.iter().position(|other| other == term).expect("the truth follows the prior");
                coefficients[row * count + campaign] = *coefficient as f32;
            }
        }
        let coefficients = weights.input(coefficients, [terms.len(), count]);
        let noise_sds = weights.input(truths.iter().map(|truth| truth.noise_sd as f32).collect(), [1, count]);
        let mut noise = |columns: usize, draw: &dyn Fn(&mut Random) -> f32| {
            let rows = rngs.iter_mut().flat_map(|rng| (0..columns).map(|_| draw(rng)));
            weights.input(rows.collect(), [count, columns])
        };
        let keep = |rng: &mut Random| {
            if rng.random_bool(training.dropout) { 0.0 } else { 1.0 / (1.0 - training.dropout) as f32 }
        };
        // The difference of two Gumbel draws is logistic; a single one would lean toward +1.
        let logistic = |rng: &mut Random| (1.0 / rng.sample::<f64, _>(Open01) - 1.0).ln() as f32;

        let mut history = History::new(self.recipe, weights, count);
        let (mut designs, mut responses, mut all_logits) = (Vec::new(), Vec::new(), Vec::new());
        for _ in 0..self.recipe.budget.max() {
            let logits = match self.phase.adaptive {
                true => history.logits(Some([(); 2].map(|()| noise(training.width, &keep)))),
                false => history.static_logits(),
            };
            let relaxed = ((logits.clone() / self.phase.temperature + noise(factors, &logistic)) * 0.5).tanh();
            let levels = match self.phase.straight_through {
                true => relaxed.clone() + (relaxed.clone().sign() - relaxed).detach(),
                false => relaxed,
            };
            let errors = noise(1, &|rng| rng.sample(StandardNormal)).reshape([1, count]) * noise_sds.clone();
            let response = (history.columns(levels.clone()) * coefficients.clone()).sum_dim(0) + errors;
            history.record(levels.clone(), response.clone());
            designs.push(levels);
            responses.push(response);
            all_logits.push(logits);
        }
        (Tensor::cat(designs, 0), Tensor::cat(responses, 0), Tensor::cat(all_logits, 0).square().sum())
    }
}
