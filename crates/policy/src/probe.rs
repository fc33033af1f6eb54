//! Holding a device against the CPU, over one whole update of a training.

use std::sync::Arc;

use dabs_engine::unwind::catching;

use super::descent::{Descent, TrainingError};
use super::optimiser::{Rule, StepSettings};
use super::weights::{Layout, Slot};
use super::{Architecture, Compute, Trainer, graph, paper};

/// The gap in the loss, and in the gradient as a whole, that the TF32 products of recent GPUs stay within.
const TOLERANCE: f64 = 0.02;

/// The gap in one matrix's update that rounding stays well within. The paper's network is smooth. In the graph,
/// rounding switches some ReLUs, and that moves the small gradients of its heads by up to a third.
fn update_tolerance(architecture: Architecture) -> f64 {
    match architecture {
        Architecture::Paper => 0.05,
        Architecture::Graph => 0.7,
    }
}

/// One update, on a batch that does not depend on the device.
#[derive(Clone)]
pub struct Probe {
    pub loss: f64,
    pub gradient: Vec<f32>,
    /// The change of the weights, as the device holds them afterwards.
    pub update: Vec<f32>,
    layout: Arc<Layout>,
}

/// How far one probe is from another, as shares of the other's size.
#[derive(Debug)]
pub struct Gaps {
    pub loss: f64,
    pub gradient: f64,
    /// The largest gap in one matrix's update. The optimiser moves a matrix with a small gradient as far as any other,
    /// so an error there counts in full, although the gradient as a whole hides it.
    pub update: f64,
    pub worst_matrix: String,
}

impl Trainer {
    /// Makes the next update on `compute`, and leaves this training as it is. Where training draws at random by the
    /// network's outputs, a probe does not, so that rounding cannot change its batch.
    pub fn probe(&self, compute: &Compute) -> Result<Probe, TrainingError> {
        let Descent { weights, optimiser, step, .. } = &self.descent;
        let probe = || {
            let mut descent = Descent::resumed(compute, weights.clone(), optimiser.clone(), *step);
            let (sum, rule) = match self.recipe.architecture {
                Architecture::Paper => (paper::probe(&self.recipe, &descent), Rule::Adam),
                Architecture::Graph => (graph::probe(&self.recipe, &descent), Rule::Muon),
            };
            let mut gradient = descent.compute.read(sum.clone());
            gradient.truncate(weights.values.len());
            let learning_rate = self.recipe.training.learning_rate;
            let loss = descent.apply(sum, StepSettings { rule, learning_rate, weight_decay: 0.0, age: *step })?;
            let after = descent.on_device().read_back();
            let update = after.iter().zip(&weights.values).map(|(after, before)| after - before).collect();
            Ok(Probe { loss, gradient, update, layout: weights.layout.clone() })
        };
        catching(|| compute.on_stream(probe)).map_err(|cause| TrainingError::Failed { step: *step, cause })?
    }
}

impl Probe {
    pub fn gaps_from(&self, reference: &Self) -> Gaps {
        let of_matrix =
            |slot: &Slot| relative_gap(&self.update[slot.range.clone()], &reference.update[slot.range.clone()]);
        let gaps = self.layout.0.iter().map(|slot| (of_matrix(slot), slot));
        let (update, worst) = gaps.max_by(|a, b| a.0.total_cmp(&b.0)).expect("a network has matrices");
        Gaps {
            loss: (self.loss - reference.loss).abs() / reference.loss.abs().max(0.1),
            gradient: relative_gap(&self.gradient, &reference.gradient),
            update,
            worst_matrix: worst.name.clone(),
        }
    }
}

impl Gaps {
    pub fn are_within_rounding(&self, architecture: Architecture) -> bool {
        self.loss <= TOLERANCE && self.gradient <= TOLERANCE && self.update <= update_tolerance(architecture)
    }
}

/// The distance between two vectors, as a share of the reference's length. It is infinite if an entry is no number.
fn relative_gap(values: &[f32], reference: &[f32]) -> f64 {
    let gap: f64 = values.iter().zip(reference).map(|(entry, right)| f64::from(entry - right).powi(2)).sum();
    let length: f64 = reference.iter().map(|&right| f64::from(right).powi(2)).sum();
    if gap.is_nan() { f64::INFINITY } else { (gap / length.max(f64::MIN_POSITIVE)).sqrt() }
}
