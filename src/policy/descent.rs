//! Gradient descent on the training device: sums over shards, and Adam or Muon.

use burn::optim::momentum::MomentumConfig;
use burn::optim::{AdamConfig, AdamState, AdaptiveMomentumState, AdjustLrFn, MuonConfig, Optimizer};
use burn::tensor::Tensor;
use rayon::prelude::*;

use super::Compute;
use super::weights::{Bound, Slot, Weights};

const GRADIENT_NORM_LIMIT: f32 = 5.0;
/// Healthy weights stay near 1.
const WEIGHT_LIMIT: f32 = 1e3;
/// The share of Adam's first moment that a step keeps.
const MOMENTUM: f32 = 0.9;
/// Muon takes the matrices with at least this many rows and columns, at this multiple of the learning rate.
const MUON_SIDE: usize = 8;
const MUON_RATE: f64 = 2.0;

#[derive(Debug, thiserror::Error)]
#[error("training diverged at step {step}: {cause}; lower training.learning_rate")]
pub struct Diverged {
    step: usize,
    cause: &'static str,
}

/// Weights with Adam's state.
pub struct Descent {
    pub compute: Compute,
    pub step: usize,
    /// The host's copy, which comes back with each step's figures.
    pub weights: Weights,
    on_device: Tensor<1>,
    moments: [Tensor<1>; 2],
}

/// The settings of one step.
#[derive(Clone, Copy)]
pub struct Stride {
    pub learning_rate: f64,
    pub weight_decay: f64,
    /// The steps that Adam's moments have seen.
    pub age: usize,
}

#[derive(Clone, Copy)]
pub enum Rule {
    Adam,
    /// Moves each matrix equally far in all of its directions, which learns in fewer steps. Vectors still go by Adam.
    Muon,
}

/// A sum of shards' vectors that can be left and taken up again. Their order is fixed, and so is its rounding.
#[derive(Default)]
pub struct ShardSum {
    done: usize,
    total: Option<Tensor<1>>,
}

impl Descent {
    /// With Adam's moments at zero.
    pub fn new(compute: Compute, weights: Weights, step: usize) -> Self {
        let moments = [(); 2].map(|()| vec![0.0; weights.values.len()]);
        Self::resumed(compute, weights, moments, step)
    }

    pub fn resumed(compute: Compute, weights: Weights, moments: [Vec<f32>; 2], step: usize) -> Self {
        let upload = |values: Vec<f32>| compute.on_stream(|| compute.tensor(values, [weights.values.len()]));
        Self { on_device: upload(weights.values.clone()), moments: moments.map(upload), weights, step, compute }
    }

    /// The weights as tensors that collect gradients.
    pub fn bind(&self) -> Bound {
        self.bind_untracked().tracked()
    }

    pub fn bind_untracked(&self) -> Bound {
        Bound::new(&self.weights.layout, &self.on_device, &self.compute)
    }

    pub fn moments(&self) -> [Vec<f32>; 2] {
        self.compute.on_stream(|| self.moments.clone().map(|moment| self.compute.read(moment)))
    }

    /// One step down a clipped gradient. `sum` is the gradient followed by one figure, which is
    /// returned: one read fetches it, the gradient's length and the new weights.
    pub fn apply(&mut self, sum: Tensor<1>, stride: Stride, rule: Rule) -> Result<f64, Diverged> {
        let count = self.weights.values.len();
        let gradient = sum.clone().narrow(0, 0, count);
        let norm = gradient.clone().square().sum().sqrt();
        let mut gradient = gradient / (norm.clone() / GRADIENT_NORM_LIMIT).clamp_min(1.0);
        if stride.weight_decay > 0.0 {
            gradient = gradient + self.on_device.clone() * stride.weight_decay;
        }
        let [first, second] = self.moments.clone();
        let state = AdamState::new(AdaptiveMomentumState::new(stride.age, first, second));
        let adam = AdamConfig::new().with_beta_1(MOMENTUM).with_epsilon(1e-8).build();
        let (weights, state) = adam.step(stride.learning_rate, self.on_device.clone(), gradient.clone(), Some(state));
        let momentum = state.expect("Adam keeps a state").momentum;
        let weights = match rule {
            Rule::Adam => weights,
            Rule::Muon => {
                let look_ahead = momentum.moment_1.clone() * MOMENTUM + gradient * (1.0 - MOMENTUM);
                self.with_muon(&weights, &look_ahead, MUON_RATE * stride.learning_rate)
            }
        };

        let mut values = self.compute.read(Tensor::cat(vec![weights.clone(), norm, sum.narrow(0, count, 1)], 0));
        let [norm, figure] = [values[count], values[count + 1]];
        values.truncate(count);
        if !norm.is_finite() {
            return Err(Diverged { step: self.step, cause: "the gradient is not finite" });
        }
        if !values.iter().all(|weight| weight.abs() < WEIGHT_LIMIT) {
            return Err(Diverged { step: self.step, cause: "the weights blew up" });
        }
        // Moments of unused weights would decay into subnormal numbers, which are slow.
        let flushed = |moment: Tensor<1>| moment.clone().mask_fill(moment.abs().lower_elem(1e-30), 0.0);
        self.moments = [flushed(momentum.moment_1), flushed(momentum.moment_2)];
        self.on_device = weights;
        self.weights.values = values;
        self.step += 1;
        Ok(figure.into())
    }

    /// Replaces Adam's step for the matrices. `direction` has Adam's momentum in it, so Muon keeps none of its own.
    fn with_muon(&self, by_adam: &Tensor<1>, direction: &Tensor<1>, learning_rate: f64) -> Tensor<1> {
        let no_momentum = MomentumConfig::new().with_momentum(0.0);
        let muon = MuonConfig::new().with_momentum(no_momentum).with_adjust_lr_fn(AdjustLrFn::MatchRmsAdamW).build();
        let stepped = |slot: &Slot| {
            if slot.shape.iter().any(|&side| side < MUON_SIDE) {
                return slot.of(by_adam).reshape([slot.range.len()]);
            }
            muon.step(learning_rate, slot.of(&self.on_device), slot.of(direction), None).0.reshape([slot.range.len()])
        };
        Tensor::cat(self.weights.layout.0.iter().map(stepped).collect(), 0)
    }
}

impl ShardSum {
    /// Adds the next of `count` shards: a few for each core, or one on a GPU. After the last it gives the sum.
    pub fn add_next(
        &mut self,
        compute: &Compute,
        count: usize,
        shard: impl Fn(usize) -> Tensor<1> + Sync,
    ) -> Option<Tensor<1>> {
        let shares: Vec<Tensor<1>> = if compute.is_cpu() {
            (self.done..count.min(self.done + 2 * rayon::current_num_threads())).into_par_iter().map(&shard).collect()
        } else {
            vec![shard(self.done)]
        };
        self.done += shares.len();
        self.total = self.total.take().into_iter().chain(shares).reduce(|sum, share| sum + share);
        if self.done < count { None } else { std::mem::take(self).total }
    }
}
