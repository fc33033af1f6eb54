//! Trained design policies: networks, losses, training and checkpoints. Only this module knows burn.

mod checkpoint;
mod device;
mod evaluation;
mod graph;
mod paper;
mod recipe;
#[cfg(test)]
mod tests;
mod trainer;
mod weights;

use burn::tensor::Device;
use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

pub use device::{Compute, DeviceChoice};
pub use evaluation::Evaluation;
pub use paper::SpceStatic;
pub use recipe::{Architecture, Recipe, Span, TrainingOptions};
pub use trainer::{CurvePoint, Diverged, Trainer};

use crate::design::{Choice, Refusal, Situation, Strategy};
use crate::model::{Data, ModelSpace, NoiseHint, Prior};
use weights::{Bound, Weights};

/// The checkpoint that ships in the binary; docs/policies.md has the command that made it.
pub const BUNDLED: &[u8] = include_bytes!("../../policies/default.safetensors");

/// How a policy came to be, and how good it is.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize, ToSchema)]
pub struct Record {
    /// The devices that it was trained on.
    pub devices: Vec<String>,
    pub training_seconds: f64,
    pub curve: Vec<CurvePoint>,
    pub evaluation: Option<Evaluation>,
}

/// A trained network, ready to choose runs on the CPU.
pub struct Policy {
    pub recipe: Recipe,
    pub record: Record,
    weights: Weights,
    bound: Bound,
}

impl Policy {
    fn new(recipe: Recipe, record: Record, weights: Weights) -> Self {
        Self { bound: weights.bind(&Device::flex()), recipe, record, weights }
    }

    /// The data for a forward pass, or why one pass cannot honour the request.
    pub fn accepts<'a>(&self, situation: &Situation<'a>, count: usize) -> Result<&'a Data, Refusal> {
        self.recipe.fits(situation.space, situation.budget)?;
        let obstacle = match situation.responses {
            _ if count > 1 || !situation.open.is_empty() => "choose a batch, or a run while others are open",
            _ if !situation.constraints.is_empty() => "avoid forbidden or impossible runs, or hold a factor",
            _ if situation.step() >= situation.budget => "go past its budget",
            [data] if data.has_blocks() => "allow for blocks",
            [data] if data.points().any(|point| point.off_ends() != 0) => "use runs between or beyond the levels",
            [data] if data.has_censored() => "use results beyond a limit of detection",
            [data] if data.noise != NoiseHint::Unknown => "use counts, proportions or a known noise level",
            [data] => return Ok(data),
            _ => "serve several responses",
        };
        Err(Refusal(format!("a policy's forward pass cannot {obstacle}")))
    }
}

impl Recipe {
    /// Whether a policy of this recipe suits a campaign, and if not, why.
    pub fn fits(&self, space: &ModelSpace, budget: usize) -> Result<(), Refusal> {
        let reason = if !self.factors.contains(space.factors()) {
            format!("it was trained for {} factors, and the campaign has {}", self.factors, space.factors())
        } else if !self.budget.contains(budget) {
            format!("it was trained for a budget of {} runs, and the campaign has {budget}", self.budget)
        } else if let Some(key) = first_difference(&self.prior_for(space.factors()), space.prior()) {
            format!("it was trained under another prior.{key}")
        } else if !space.is_two_level() {
            "it takes factors of two levels only".into()
        } else if space.has_own_probabilities() {
            "it cannot take a prior_probability for a single factor".into()
        } else {
            return Ok(());
        };
        Err(Refusal(format!("the policy does not fit: {reason}")))
    }
}

fn first_difference(a: &Prior, b: &Prior) -> Option<String> {
    if a == b {
        return None;
    }
    let (a, b) = (serde_json::to_value(a).ok()?, serde_json::to_value(b).ok()?);
    a.as_object()?.iter().find(|(key, value)| *key != "preset" && b[key] != **value).map(|(key, _)| key.clone())
}

impl Strategy for Policy {
    fn choose(&self, situation: &Situation, count: usize) -> Result<Choice, Refusal> {
        let data = self.accepts(situation, count)?;
        let run = match self.recipe.architecture {
            Architecture::Paper => paper::choose(&self.recipe, &self.bound, data),
            Architecture::Graph => graph::choose(&self.recipe, &self.bound, situation, data),
        };
        Ok(vec![run.into()].into())
    }
}
