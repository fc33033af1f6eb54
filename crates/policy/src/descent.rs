//! Gradient descent: the training device sums the gradients of a batch's shards, and the host takes the step.

use burn::tensor::Tensor;
use rayon::prelude::*;

use super::Compute;
use super::optimiser::{Divergence, Optimiser, StepSettings};
use super::weights::{DeviceWeights, Weights};

#[derive(Debug, thiserror::Error)]
pub enum TrainingError {
    #[error("training diverged at step {step}: {cause}; lower training.learning_rate")]
    Diverged { step: usize, cause: Divergence },
    #[error("training failed at step {step}: {cause}")]
    Failed { step: usize, cause: String },
}

/// Weights on the host and on the device, with the optimiser's state.
pub struct Descent {
    pub compute: Compute,
    pub step: usize,
    pub weights: Weights,
    pub optimiser: Optimiser,
    on_device: DeviceWeights,
}

/// A sum of shards' vectors that can be left and taken up again. Their order is fixed, and so is its rounding.
#[derive(Default)]
pub struct ShardSum {
    done: usize,
    total: Option<Tensor<1>>,
}

impl Descent {
    pub fn new(compute: &Compute, weights: Weights, step: usize) -> Self {
        let optimiser = Optimiser::new(&weights);
        Self::resumed(compute, weights, optimiser, step)
    }

    pub fn resumed(compute: &Compute, weights: Weights, optimiser: Optimiser, step: usize) -> Self {
        let compute = compute.for_new_work();
        Self { on_device: weights.on(&compute), optimiser, weights, step, compute }
    }

    pub fn on_device(&self) -> &DeviceWeights {
        &self.on_device
    }

    /// Takes one step. `sum` is the gradient followed by one figure, which is returned, so that one read fetches both.
    pub fn apply(&mut self, sum: Tensor<1>, settings: StepSettings) -> Result<f64, TrainingError> {
        let mut gradient = self.compute.read(sum);
        let figure = gradient.pop().expect("a figure follows the gradient");
        let stepped = self.optimiser.step(&self.weights, gradient, settings);
        self.weights = stepped.map_err(|cause| TrainingError::Diverged { step: self.step, cause })?;
        self.on_device = self.weights.on(&self.compute);
        self.step += 1;
        Ok(figure.into())
    }
}

impl ShardSum {
    /// The shards to take at a time where each is small: a few for each core.
    pub fn for_all_cores() -> usize {
        2 * rayon::current_num_threads()
    }

    /// Adds the next `at_a_time` of `count` shards, side by side. After the last it gives the sum.
    pub fn add_next(
        &mut self,
        compute: &Compute,
        count: usize,
        at_a_time: usize,
        shard: impl Fn(usize) -> Tensor<1> + Sync,
    ) -> Option<Tensor<1>> {
        let next = self.done..count.min(self.done + at_a_time);
        let shares: Vec<Tensor<1>> = next.into_par_iter().map(|index| compute.on_stream(|| shard(index))).collect();
        self.done += shares.len();
        self.total = self.total.take().into_iter().chain(shares).reduce(|sum, share| sum + share);
        if self.done < count { None } else { std::mem::take(self).total }
    }

    /// Calls `add_next` until it gives the sum.
    pub fn complete(mut add_next: impl FnMut(&mut Self) -> Option<Tensor<1>>) -> Tensor<1> {
        let mut sum = Self::default();
        loop {
            if let Some(total) = add_next(&mut sum) {
                return total;
            }
        }
    }
}
