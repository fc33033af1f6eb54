//! Trained design policies: networks, losses, training and checkpoints. Only this module knows burn.

mod bundled;
mod checkpoint;
mod descent;
mod device;
mod evaluation;
mod graph;
mod optimiser;
mod paper;
mod probe;
mod recipe;
mod settings;
#[cfg(test)]
mod tests;
mod trainer;
mod upgrade;
mod weights;

use std::sync::Arc;

use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

pub use bundled::Bundled;
pub use device::{Compute, DeviceChoice};
pub use paper::{SpceStatic, bounds};
pub use recipe::{Architecture, Recipe};
pub use settings::{Encoder, Estimator, Information, Reward, Start, TrainingOptions};
pub use trainer::{CurvePoint, Trainer};

use dabs_engine::design::{Choice, Coverage, Refusal, Situation, Strategy};
use dabs_engine::evaluate::{CampaignSize, Evaluation};
use weights::{Bound, Layout, Weights};

/// One run of 20, at 24 factors, by a network of the default size.
const QUICK_WORK: usize = 20 * 24 * 32 * 32 * 3;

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
    coverage: Coverage,
    weights: Weights,
    bound: Bound,
}

impl Policy {
    fn new(recipe: Recipe, record: Record, weights: Weights) -> Self {
        Self { bound: weights.on_cpu(), coverage: recipe.coverage(), recipe, record, weights }
    }

    /// Why it cannot honour the request, if so.
    pub fn accepts(&self, situation: &Situation, count: usize) -> Result<(), Refusal> {
        self.coverage.fits(situation.space, situation.budget)?;
        let unmet = self.coverage.support.first_unmet(situation.requirements(count));
        unmet.map_or(Ok(()), |requirement| Err(Refusal(format!("this trained policy cannot {requirement}"))))
    }

    /// Whether choosing `count` runs takes about a millisecond or less.
    pub fn is_quick(&self, situation: &Situation, count: usize) -> bool {
        let training = &self.recipe.training;
        let levels = situation.responses.len() * situation.space.factors() * (situation.step() + count);
        !situation.needs_balance(count) && count * levels * training.width.pow(2) * training.rounds <= QUICK_WORK
    }

    /// What whoever does this policy's runs should know of it.
    pub fn warning(&self, size: CampaignSize) -> Option<String> {
        Evaluation::warning(self.record.evaluation.as_ref(), size)
    }
}

fn layout(recipe: &Recipe) -> Arc<Layout> {
    Arc::new(match recipe.architecture {
        Architecture::Paper => paper::layout(recipe),
        Architecture::Graph => graph::layout(recipe),
    })
}

fn initial_weights(recipe: &Recipe) -> Weights {
    Weights::draw(layout(recipe), recipe.training.seed)
}

impl Strategy for Policy {
    fn choose(&self, situation: &Situation, count: usize) -> Result<Choice, Refusal> {
        self.accepts(situation, count)?;
        Ok(Choice::from(match self.recipe.architecture {
            Architecture::Paper => vec![paper::choose(&self.recipe, &self.bound, &situation.responses[0]).into()],
            Architecture::Graph => graph::choose(&self.recipe, &self.bound, situation, count),
        }))
    }
}
