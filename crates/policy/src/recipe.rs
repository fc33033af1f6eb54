//! What to train: the architecture, the sizes and the prior.

use dabs_engine::design::{Coverage, Span, Support};
use dabs_engine::model::{InvalidSetting, MAX_FACTORS, Preset, Prior, StatedPrior};
use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

use super::Architecture;
use super::settings::{Start, Training, TrainingOptions};

/// The revision of the networks that new recipes get.
const REVISION: u8 = 3;
/// The static design converges in about this many steps, however few the network gets.
const FEWEST_STATIC_STEPS: usize = 600;

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, ToSchema)]
#[serde(try_from = "StoredRecipe")]
pub struct Recipe {
    pub architecture: Architecture,
    pub factors: Span,
    pub budget: Span,
    /// The stated prior, as its preset now resolves it.
    pub prior: Prior,
    /// The preset, and the keys that were set over it.
    pub stated_prior: StatedPrior,
    /// Whether `prior.activity` is the preset's for each number of factors. It is shown for the largest.
    #[serde(skip_serializing_if = "std::ops::Not::not")]
    #[schema(required = false)]
    pub activity_by_size: bool,
    /// The revision of the network that was first trained. Revision 1 of the graph never met open runs, holds or a guess
    /// at the noise, and revision 2 never met blocks, counts or a second response, so they are not given those.
    #[schema(required = false)]
    pub revision: u8,
    pub training: Training,
}

/// What is read of a recipe. The rest follows from it.
#[derive(Deserialize)]
struct StoredRecipe {
    architecture: Architecture,
    factors: Span,
    budget: Span,
    /// Versions up to 0.3.0 lack it, and have only the resolved `prior`.
    stated_prior: Option<StatedPrior>,
    prior: serde_json::Value,
    #[serde(default)]
    activity_by_size: bool,
    revision: Option<u8>,
    training: Training,
}

impl TryFrom<StoredRecipe> for Recipe {
    type Error = serde_json::Error;

    fn try_from(stored: StoredRecipe) -> Result<Self, Self::Error> {
        let StoredRecipe { architecture, factors, budget, revision, training, .. } = stored;
        let prior = match stored.stated_prior {
            Some(prior) => prior,
            None => {
                let resolved: StatedPrior = serde_json::from_value(stored.prior)?;
                let own = resolved.clone().upgraded_from_resolved(factors.max());
                let is_held = follows_size(&own, factors) && !stored.activity_by_size;
                if is_held { StatedPrior { activity: resolved.activity, ..own } } else { own }
            }
        };
        Ok(Self::assemble(architecture, [factors, budget], prior, revision.unwrap_or(1), training))
    }
}

/// Whether the share of active factors differs over this range of factors.
fn follows_size(prior: &StatedPrior, factors: Span) -> bool {
    prior.preset() != Preset::Sparse && prior.activity.is_none() && factors.min() < factors.max()
}

impl Recipe {
    pub fn new(
        architecture: Architecture,
        factors: Span,
        budget: Span,
        prior: impl Into<StatedPrior>,
        options: &TrainingOptions,
    ) -> Result<Self, InvalidSetting> {
        let mut training = options.or_defaults(architecture);
        if architecture == Architecture::Paper && training.start == Start::Static && options.static_steps.is_none() {
            training.static_steps = (training.steps / 4).max(FEWEST_STATIC_STEPS);
        }
        let mut prior = prior.into();
        if architecture == Architecture::Paper {
            prior.preset.get_or_insert(Preset::Sparse);
        }
        let revision = if architecture == Architecture::Paper { 2 } else { REVISION };
        let recipe =
            Self::assemble(architecture, [factors, budget], prior.for_storing(factors.max()), revision, training);
        recipe.validate().map(|()| recipe)
    }

    fn assemble(
        architecture: Architecture,
        [factors, budget]: [Span; 2],
        stated_prior: StatedPrior,
        revision: u8,
        training: Training,
    ) -> Self {
        Self {
            architecture,
            factors,
            budget,
            prior: stated_prior.resolve(factors.max()),
            activity_by_size: follows_size(&stated_prior, factors),
            stated_prior,
            revision,
            training,
        }
    }

    /// The prior that it was trained under at this size.
    pub fn prior_for(&self, factors: usize) -> Prior {
        self.stated_prior.resolve(factors)
    }

    /// The kinds of campaign that its training had in it.
    pub fn support(&self) -> Support {
        match (self.architecture, self.revision) {
            (Architecture::Paper, _) | (Architecture::Graph, 1) => Support::SingleRuns,
            (Architecture::Graph, 2) => Support::RulesAndSmallBatches,
            (Architecture::Graph, _) => Support::BlocksLevelsAndResponses,
        }
    }

    pub fn coverage(&self) -> Coverage {
        Coverage {
            factors: self.factors,
            budget: self.budget,
            prior: self.stated_prior.clone(),
            support: self.support(),
        }
    }

    pub fn validate(&self) -> Result<(), InvalidSetting> {
        self.prior.validate()?;
        self.training.validate()?;
        if !(1..=REVISION).contains(&self.revision) {
            return Err(InvalidSetting::new(
                "revision",
                format!("is {}, and this dabs knows up to {REVISION}", self.revision),
            ));
        }
        let paper = self.architecture == Architecture::Paper;
        let [most_factors, most_runs] = if paper { [26, 64] } else { [MAX_FACTORS, 128] };
        for (name, span, most) in [("factors", self.factors, most_factors), ("budget", self.budget, most_runs)] {
            if span.min() < 2 || span.max() > most || span.min() > span.max() {
                return Err(InvalidSetting::new(name, format!("is {span}; this architecture takes 2 to {most}")));
            }
            if paper && span.min() != span.max() {
                return Err(InvalidSetting::new(
                    name,
                    "is a range, and the paper's network serves one size; use architecture \"graph\"",
                ));
            }
        }
        if paper && !self.prior.is_list_of_terms() {
            return Err(InvalidSetting::new(
                "prior",
                "must be the sparse preset for the paper's network, without minor factors, faults or drift",
            ));
        }
        self.training.check_suits(self.architecture)
    }

    /// The steps of all phases.
    pub fn total_steps(&self) -> usize {
        self.training.static_steps + self.training.steps + self.training.finetune_steps
    }
}
