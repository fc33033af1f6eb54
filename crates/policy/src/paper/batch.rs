//! A batch of simulated campaigns, and the paper's loss on it.

use std::ops::Range;

use burn::tensor::Tensor;
use burn::tensor::activation::sigmoid;
use dabs_engine::model::{Evidence, ModelSpace, Noise, Prior, Random, Simulator, Stream, Term, Truth, random};
use rand::RngExt;
use rand_distr::{Open01, StandardNormal};
use rayon::prelude::*;

use super::bound::{Alternatives, Campaigns, coefficients};
use super::network::{History, noise_unit, products, terms};
use super::spce::Contrasts;
use crate::descent::ShardSum;
use crate::weights::DeviceWeights;
use crate::{Compute, Estimator, Information, Recipe, Reward};

/// The floats that a shard may hold on one core, which are 32 MiB.
const CPU_FLOATS: usize = 1 << 23;
/// A GPU's memory is this many times what a shard may hold, since its pools keep more than is in use.
const GPU_HEADROOM: usize = 4;
/// Small shards share out the cores, and end within a second or so.
const LARGEST_CPU_SHARD: usize = 64;
const CPU_LIKELIHOODS: usize = 1 << 16;

/// How logits become levels.
#[derive(Clone, Copy)]
pub enum Sampling {
    /// As when it is served: cut at zero, with no dropout.
    Served,
    /// Gumbel draws at this temperature that are ±1, with the recipe's estimator of their gradient.
    StraightThrough(f64),
    /// The relaxed draws, which make the loss smooth.
    Relaxed,
}

#[derive(Clone, Copy)]
pub struct Plan {
    /// Whether the network chooses, or only the static design.
    pub adaptive: bool,
    pub sampling: Sampling,
    pub campaigns: usize,
    /// The stream of the random numbers, and the batch's place in it.
    pub stream: (Stream, usize),
}

pub struct Batch<'a> {
    recipe: &'a Recipe,
    space: &'a ModelSpace,
    terms: Vec<Term>,
    alternatives: Alternatives<'a>,
    plan: Plan,
}

pub struct Loss {
    pub loss: Tensor<1>,
    pub spce: Tensor<1>,
}

/// Each run's levels and logits, [campaign, factor], its columns, [term, campaign], and its response, [1, campaign].
#[derive(Default)]
struct Rollout {
    levels: Vec<Tensor<2>>,
    logits: Vec<Tensor<2>>,
    columns: Vec<Tensor<2>>,
    responses: Vec<Tensor<2>>,
}

/// Responses are simulated in units of the typical noise, as the network is served them.
pub fn training_space(recipe: &Recipe) -> ModelSpace {
    let noise = recipe.prior.noise.map(|noise| Noise { scale: noise.scale / noise_unit(noise).powi(2), ..noise });
    ModelSpace::new(Prior { noise, ..recipe.prior.clone() }, recipe.factors.max()).without_inactive_effects()
}

impl<'a> Batch<'a> {
    pub fn new(recipe: &'a Recipe, space: &'a ModelSpace, plan: Plan) -> Self {
        let count = recipe.training.contrastive_samples;
        let rng = &mut random(recipe.training.seed, plan.stream.0, [plan.stream.1, 0]);
        let alternatives = match recipe.training.objective {
            Information::Screening => Alternatives::Models(Contrasts::draw(space, count, rng)),
            Information::Total => {
                let simulator = Simulator::from_prior(space);
                Alternatives::Labs((0..count).map(|_| simulator.draw(rng)).collect())
            }
        };
        Self { recipe, space, terms: terms(recipe), alternatives, plan }
    }

    /// The campaigns of each shard.
    pub fn shards(&self, compute: &Compute) -> Vec<Range<usize>> {
        let runs = self.recipe.budget.max();
        let likelihoods = self.alternatives.count(self.space);
        // The encoder's products for each run, and about eight copies of the bordered covariances.
        let mut floats = products(self.recipe).len() * runs;
        if self.host_contrasts(compute).is_none() {
            floats = 4 * floats + 3 * runs * runs * self.terms.len() + 8 * runs * (runs + 2) * likelihoods;
        }
        let campaigns = self.plan.campaigns;
        let size = match compute.gpu_memory() {
            None => (CPU_FLOATS / floats)
                .min(CPU_LIKELIHOODS / likelihoods)
                .min(LARGEST_CPU_SHARD)
                .min(campaigns.div_ceil(2))
                .max(1),
            Some(bytes) => {
                let largest = (bytes / GPU_HEADROOM / size_of::<f32>() / floats).max(1);
                // Shards of one size can use the same memory and the same kernels.
                campaigns.div_ceil(campaigns.div_ceil(largest))
            }
        };
        (0..campaigns).step_by(size).map(|start| start..campaigns.min(start + size)).collect()
    }

    /// Adds the next shards' `share`s to the sum, and gives it after the last. On a GPU one shard fills the memory.
    pub fn add_shards(
        &self,
        compute: &Compute,
        sum: &mut ShardSum,
        share: impl Fn(Range<usize>) -> Tensor<1> + Sync,
    ) -> Option<Tensor<1>> {
        let shards = self.shards(compute);
        let at_a_time = if compute.is_cpu() { ShardSum::for_all_cores() } else { 1 };
        sum.add_next(compute, shards.len(), at_a_time, |index| share(shards[index].clone()))
    }

    /// The campaigns' share of the batch's loss. Each has its own stream, so sharding changes nothing.
    pub fn loss(&self, weights: &DeviceWeights, campaigns: Range<usize>) -> Loss {
        let training = &self.recipe.training;
        let (stream, place) = self.plan.stream;
        let mut rngs: Vec<Random> = campaigns.map(|index| random(training.seed, stream, [place, index + 1])).collect();
        let simulator = Simulator::from_prior(self.space);
        let truths = for_each_campaign(&weights.compute, &mut rngs, |rng| simulator.draw(rng));
        let rollout = self.roll_out(weights, &truths, &mut rngs);
        let spce = match self.host_contrasts(&weights.compute) {
            Some(contrasts) => self.spce_on_host(contrasts, weights, &truths, &rollout),
            None => self.campaigns(weights, &truths, &rollout).spce(&self.alternatives, self.shortest_rewarded()),
        };

        let runs = rollout.levels.len();
        let mut penalty = Tensor::cat(rollout.logits, 0).square().sum() * (training.logit_penalty / runs as f64);
        if training.cosine_penalty > 0.0 {
            let [earlier, later] =
                [&rollout.levels[..runs - 1], &rollout.levels[1..]].map(|runs| Tensor::cat(runs.to_vec(), 0));
            penalty = penalty
                + (earlier * later).sum() * (training.cosine_penalty / ((runs - 1) * self.space.factors()) as f64);
        }
        let size = self.plan.campaigns as f64;
        Loss { loss: (penalty - spce.clone()) / size, spce: spce / size }
    }

    /// On the CPU the model's own likelihood, which skips inactive terms, is several times faster than tensors.
    fn host_contrasts(&self, compute: &Compute) -> Option<&Contrasts<'a>> {
        match &self.alternatives {
            Alternatives::Models(contrasts)
                if compute.is_cpu() && self.shortest_rewarded() == self.recipe.budget.max() =>
            {
                Some(contrasts)
            }
            _ => None,
        }
    }

    /// The dense reward leaves out the first runs, where these only fix the mean and the unit.
    fn shortest_rewarded(&self) -> usize {
        let prior = self.space.prior();
        match (self.recipe.training.reward, self.plan.sampling) {
            (Reward::Terminal, _) | (_, Sampling::Served) => self.recipe.budget.max(),
            (Reward::Dense, _) => {
                (1 + usize::from(prior.intercept) + usize::from(prior.noise.is_none())).min(self.recipe.budget.max())
            }
        }
    }

    fn campaigns<'b>(&'b self, weights: &'b DeviceWeights, truths: &'b [Truth], rollout: &Rollout) -> Campaigns<'b> {
        let columns = rollout.columns.iter().map(|columns| columns.clone().transpose()).collect();
        Campaigns {
            space: self.space,
            weights,
            terms: &self.terms,
            truths,
            columns: Tensor::stack(columns, 1),
            responses: Tensor::cat(rollout.responses.clone(), 0).transpose(),
        }
    }

    /// A linear stand-in with sPCE's value and gradient at this point.
    fn spce_on_host(
        &self,
        contrasts: &Contrasts,
        weights: &DeviceWeights,
        truths: &[Truth],
        rollout: &Rollout,
    ) -> Tensor<1> {
        let count = truths.len();
        let factors = self.space.factors();
        let runs = rollout.levels.len();
        let [levels, responses] = [&rollout.levels, &rollout.responses].map(|runs| Tensor::cat(runs.clone(), 0));
        let [level_values, response_values] = [&levels, &responses].map(|tensor| weights.compute.read(tensor.clone()));
        let mut level_slopes = vec![0.0; level_values.len()];
        let mut response_slopes = vec![0.0; response_values.len()];
        let mut spce = 0.0;
        for (campaign, truth) in truths.iter().enumerate() {
            let row = |run: usize| run * count + campaign;
            let y: Vec<f64> = (0..runs).map(|run| response_values[row(run)].into()).collect();
            let evidence =
                Evidence::from_levels(self.space, |run, factor| level_values[row(run) * factors + factor].into(), &y);
            let contrast = contrasts.contrast(&evidence, &truth.model);
            spce += contrast.spce;
            if let Sampling::Served = self.plan.sampling {
                continue;
            }
            let gradient = contrasts.gradient(&evidence, &truth.model, &contrast);
            for run in 0..runs {
                response_slopes[row(run)] = gradient.responses[run] as f32;
                for (factor, slopes) in gradient.levels.iter().enumerate() {
                    level_slopes[row(run) * factors + factor] = slopes[run] as f32;
                }
            }
        }
        let linear = (levels * weights.input(level_slopes, [runs * count, factors])).sum()
            + (responses * weights.input(response_slopes, [runs, count])).sum();
        linear.clone() - linear.detach() + spce
    }

    fn roll_out(&self, weights: &DeviceWeights, truths: &[Truth], rngs: &mut [Random]) -> Rollout {
        let training = &self.recipe.training;
        let count = truths.len();
        let coefficients = weights.input(coefficients(&self.terms, truths), [count, self.terms.len()]).transpose();
        let noise_sds = weights.input(truths.iter().map(|truth| truth.noise_sd as f32).collect(), [1, count]);
        let mut noise = |columns: usize, draw: &(dyn Fn(&mut Random) -> f32 + Sync)| {
            let row = |rng: &mut Random| (0..columns).map(|_| draw(rng)).collect::<Vec<f32>>();
            weights.input(for_each_campaign(&weights.compute, rngs, row).concat(), [count, columns])
        };
        let keep = |rng: &mut Random| {
            if rng.random_bool(training.dropout) { 0.0 } else { 1.0 / (1.0 - training.dropout) as f32 }
        };
        // The difference of two Gumbel draws is logistic; a single one would lean toward +1.
        let logistic = |rng: &mut Random| (1.0 / rng.sample::<f64, _>(Open01) - 1.0).ln() as f32;

        let mut history = History::new(self.recipe, weights, count);
        let mut rollout = Rollout::default();
        for _ in 0..self.recipe.budget.max() {
            let logits = match self.plan.sampling {
                _ if !self.plan.adaptive => history.static_logits(),
                Sampling::Served => history.logits(None),
                _ => history.logits(Some([(); 2].map(|()| noise(training.width, &keep)))),
            };
            let mut gumbel = || noise(self.space.factors(), &logistic);
            let levels = match self.plan.sampling {
                Sampling::Served => cut_at_zero(logits.clone()),
                Sampling::Relaxed => relaxed(logits.clone() + gumbel()),
                Sampling::StraightThrough(temperature) => {
                    straight_through(logits.clone() / temperature, gumbel(), training.estimator)
                }
            };
            let errors = noise(1, &|rng| rng.sample(StandardNormal)).reshape([1, count]) * noise_sds.clone();
            let columns = history.columns(levels.clone());
            let response = (columns.clone() * coefficients.clone()).sum_dim(0) + errors;
            history.record(levels.clone(), response.clone());
            rollout.levels.push(levels);
            rollout.logits.push(logits);
            rollout.columns.push(columns);
            rollout.responses.push(response);
        }
        rollout
    }
}

fn relaxed(perturbed_logits: Tensor<2>) -> Tensor<2> {
    (perturbed_logits * 0.5).tanh()
}

/// Levels of ±1 that pass a gradient on to their logits.
fn straight_through(logits: Tensor<2>, noise: Tensor<2>, estimator: Estimator) -> Tensor<2> {
    let levels = cut_at_zero(logits.clone() + noise.clone());
    let smooth = match estimator {
        Estimator::Gumbel => relaxed(logits + noise),
        // A flip is worth about the sum of the slopes at both levels, which a draw estimates if it is divided
        // by its chance. Times the slope of that chance, this leaves the chance of the other level.
        Estimator::Balanced => logits.clone() * sigmoid(-logits.detach() * levels.clone()),
    };
    // In this order the sum is exactly ±1.
    levels + (smooth.clone() - smooth.detach())
}

fn cut_at_zero(values: Tensor<2>) -> Tensor<2> {
    values.detach().greater_elem(0.0).float() * 2.0 - 1.0
}

/// On the CPU the other cores have shards of their own, while a GPU would wait for a single one.
fn for_each_campaign<T: Send>(
    compute: &Compute,
    rngs: &mut [Random],
    draw: impl Fn(&mut Random) -> T + Sync,
) -> Vec<T> {
    if compute.is_cpu() { rngs.iter_mut().map(draw).collect() } else { rngs.par_iter_mut().map(&draw).collect() }
}
