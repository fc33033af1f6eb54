//! Gradient descent on the training device: sums over shards, and Adam.

use burn::optim::{AdamConfig, AdamState, AdaptiveMomentumState, Optimizer};
use burn::tensor::Tensor;
use rayon::prelude::*;

use super::Compute;
use super::weights::{Bound, Weights};

const GRADIENT_NORM_LIMIT: f32 = 5.0;
/// Healthy weights stay near 1.
const WEIGHT_LIMIT: f32 = 1e3;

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

    /// One step of Adam down a clipped gradient. `sum` is the gradient followed by one figure, which is
    /// returned: one read fetches it, the gradient's length and the new weights.
    pub fn apply(&mut self, sum: Tensor<1>, stride: Stride) -> Result<f64, Diverged> {
        let count = self.weights.values.len();
        let gradient = sum.clone().narrow(0, 0, count);
        let norm = gradient.clone().square().sum().sqrt();
        let mut gradient = gradient / (norm.clone() / GRADIENT_NORM_LIMIT).clamp_min(1.0);
        if stride.weight_decay > 0.0 {
            gradient = gradient + self.on_device.clone() * stride.weight_decay;
        }
        let [first, second] = self.moments.clone();
        let state = AdamState::new(AdaptiveMomentumState::new(stride.age, first, second));
        let adam = AdamConfig::new().with_epsilon(1e-8).build();
        let (weights, state) = adam.step(stride.learning_rate, self.on_device.clone(), gradient, Some(state));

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
        let momentum = state.expect("Adam keeps a state").momentum;
        self.moments = [flushed(momentum.moment_1), flushed(momentum.moment_2)];
        self.on_device = weights;
        self.weights.values = values;
        self.step += 1;
        Ok(figure.into())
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
