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
mod weights;

use std::sync::Arc;

use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

pub use bundled::Bundled;
pub use device::{Compute, DeviceChoice};
pub use evaluation::{CampaignSize, Evaluation, SizeEvaluation};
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

    /// Why it cannot honour the request, if so.
    pub fn accepts(&self, situation: &Situation, count: usize) -> Result<(), Refusal> {
        self.recipe.fits(situation.space, situation.budget)?;
        let any_response = |test: fn(&Data) -> bool| situation.responses.iter().any(test);
        let unanswered = situation.open.len() + count;
        let is_off_ends = !situation.constraints.has_corners_only() || situation.known().any(|run| run.off_ends() != 0);
        let first = !self.recipe.sees_circumstances();
        let early = !self.recipe.sees_surroundings();
        let obstacles = [
            (first && unanswered > 1, "choose a batch, or a run while others are open"),
            (early && unanswered > graph::MOST_UNANSWERED, "choose more than four runs before their results"),
            (early && situation.stands_alone(count), "choose a first batch that takes much of the budget"),
            (first && !situation.constraints.is_empty(), "avoid forbidden or impossible runs, or hold a factor"),
            (situation.step() + count > situation.budget, "go past its budget"),
            (early && situation.has_blocks(), "allow for blocks, such as days or plates"),
            (early && !situation.space.is_two_level(), "handle a factor with more than two levels"),
            (early && is_off_ends, "use runs between or beyond the levels"),
            (situation.constraints.leaves_listed_levels(situation.space), "choose runs between the listed levels"),
            (early && situation.responses.len() > 1, "serve several responses"),
            (any_response(Data::has_censored), "use results beyond a limit of detection"),
            (early && any_response(|data| matches!(data.noise, NoiseHint::AtLeast(_))), "use counts or proportions"),
            (first && any_response(|data| matches!(data.noise, NoiseHint::Guess(_))), "use a known noise level"),
        ];
        let obstacle = obstacles.into_iter().find(|(applies, _)| *applies);
        obstacle.map_or(Ok(()), |(_, obstacle)| Err(Refusal(format!("this trained policy cannot {obstacle}"))))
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

impl Recipe {
    /// Whether its network knows of open runs, held factors and a guess at the noise, and can keep to rules.
    pub fn sees_circumstances(&self) -> bool {
        self.architecture == Architecture::Graph && self.revision > 1
    }

    /// Whether it also serves blocks, several responses, counts and proportions, any levels, and batches of any size.
    pub fn sees_surroundings(&self) -> bool {
        self.architecture == Architecture::Graph && self.revision > 2
    }

    /// Whether its network rates the runs that it draws.
    fn has_critic(&self) -> bool {
        self.sees_surroundings()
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
        self.accepts(situation, count)?;
        Ok(Choice::from(match self.recipe.architecture {
            Architecture::Paper => vec![paper::choose(&self.recipe, &self.bound, &situation.responses[0]).into()],
            Architecture::Graph => graph::choose(&self.recipe, &self.bound, situation, count),
        }))
    }
}
