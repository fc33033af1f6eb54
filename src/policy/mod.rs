//! Trained design policies: networks, losses, training and checkpoints. Only this module knows burn.

mod bundled;
mod checkpoint;
mod descent;
mod device;
mod evaluation;
mod graph;
mod paper;
mod recipe;
mod settings;
#[cfg(test)]
mod tests;
mod trainer;
mod weights;

use std::sync::Arc;

use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

pub use bundled::Bundled;
pub use device::{Compute, DeviceChoice, relative_gap};
pub use evaluation::Evaluation;
pub use paper::{SpceStatic, bounds};
pub use recipe::{Architecture, Recipe, Span};
pub use settings::{Encoder, Estimator, Information, Reward, Start, TrainingOptions};
pub use trainer::{CurvePoint, Trainer};

use crate::design::{Choice, Refusal, Situation, Strategy};
use crate::model::{Data, ModelSpace, NoiseHint, Prior};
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
    weights: Weights,
    bound: Bound,
}

impl Policy {
    fn new(recipe: Recipe, record: Record, weights: Weights) -> Self {
        Self { bound: weights.on_cpu(), recipe, record, weights }
    }

    /// The data for a forward pass, or why one pass cannot honour the request.
    pub fn accepts<'a>(&self, situation: &Situation<'a>, count: usize) -> Result<&'a Data, Refusal> {
        self.recipe.fits(situation.space, situation.budget)?;
        let unanswered = situation.open.len() + count;
        let obstacle = match situation.responses {
            _ if unanswered > self.recipe.most_unanswered() && self.recipe.sees_circumstances() => {
                "choose more than four runs before their results"
            }
            _ if unanswered > self.recipe.most_unanswered() => "choose a batch, or a run while others are open",
            _ if situation.stands_alone(count) => "choose a first batch that takes much of the budget",
            _ if !situation.constraints.is_empty() && !self.recipe.sees_circumstances() => {
                "avoid forbidden or impossible runs, or hold a factor"
            }
            _ if situation.step() + count > situation.budget => "go past its budget",
            _ if situation.has_blocks() => "allow for blocks, such as days or plates",
            _ if !situation.constraints.has_corners_only() || situation.known().any(|run| run.off_ends() != 0) => {
                "use runs between or beyond the levels"
            }
            [data] if data.has_censored() => "use results beyond a limit of detection",
            [data] => match data.noise {
                NoiseHint::AtLeast(_) => "use counts or proportions",
                NoiseHint::Guess(_) if !self.recipe.sees_circumstances() => "use a known noise level",
                _ => return Ok(data),
            },
            _ => "serve several responses",
        };
        Err(Refusal(format!("this trained policy cannot {obstacle}")))
    }

    /// Whether choosing `count` runs takes about a millisecond or less.
    pub fn is_quick(&self, situation: &Situation, count: usize) -> bool {
        let training = &self.recipe.training;
        let levels = situation.space.factors() * (situation.step() + count);
        count * levels * training.width.pow(2) * training.rounds <= QUICK_WORK
    }

    /// What whoever does this policy's runs should know of it.
    pub fn warning(&self, factors: usize, budget: usize) -> Option<String> {
        Evaluation::warning(self.record.evaluation.as_ref(), factors, budget)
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

impl Recipe {
    /// Whether its network knows of open runs, held factors and a guess at the noise, and can keep to rules.
    pub fn sees_circumstances(&self) -> bool {
        self.architecture == Architecture::Graph && self.revision > 1
    }

    fn most_unanswered(&self) -> usize {
        if self.sees_circumstances() { graph::MOST_UNANSWERED } else { 1 }
    }

    /// Whether a policy of this recipe suits a campaign, and if not, why.
    pub fn fits(&self, space: &ModelSpace, budget: usize) -> Result<(), Refusal> {
        // A policy sees only the parts that screening plans with.
        let own = space.with_prior(self.prior_for(space.factors()));
        let reason = if !self.factors.contains(space.factors()) {
            format!("it was trained for {} factors, and the campaign has {}", self.factors, space.factors())
        } else if !self.budget.contains(budget) {
            format!("it was trained for a budget of {} runs, and the campaign has {budget}", self.budget)
        } else if let Some(key) = first_difference(own.narrowed().prior(), space.narrowed().prior()) {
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

    /// Whether its evaluation speaks for campaigns that are analysed under this prior.
    pub fn has_prior_of(&self, space: &ModelSpace) -> bool {
        first_difference(&self.prior_for(space.factors()), space.prior()).is_none()
    }
}

fn first_difference(a: &Prior, b: &Prior) -> Option<String> {
    if a == b {
        return None;
    }
    let (a, b) = (serde_json::to_value(a).ok()?, serde_json::to_value(b).ok()?);
    a.as_object()?.keys().chain(b.as_object()?.keys()).find(|key| *key != "preset" && a[key] != b[key]).cloned()
}

impl Strategy for Policy {
    fn choose(&self, situation: &Situation, count: usize) -> Result<Choice, Refusal> {
        let data = self.accepts(situation, count)?;
        Ok(Choice::from(match self.recipe.architecture {
            Architecture::Paper => vec![paper::choose(&self.recipe, &self.bound, data).into()],
            Architecture::Graph => graph::choose(&self.recipe, &self.bound, situation, data, count),
        }))
    }
}
