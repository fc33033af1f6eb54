//! What to train: the architecture, the sizes and the prior.

use dabs_engine::design::{Coverage, Span, Support};
use dabs_engine::model::{MAX_FACTORS, Preset, Prior, PriorRequest};
use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

use super::settings::{Start, Training, TrainingOptions};

/// The revision of the networks that new recipes get.
const REVISION: u8 = 3;
/// The static design converges in about this many steps, however few the network gets.
const FEWEST_STATIC_STEPS: usize = 600;

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize, ToSchema, clap::ValueEnum)]
#[serde(rename_all = "lowercase")]
pub enum Architecture {
    /// A graph over factors and pairs of runs, for a range of sizes
    #[default]
    Graph,
    /// The paper's network over sufficient statistics, for one size
    Paper,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, ToSchema)]
pub struct Recipe {
    pub architecture: Architecture,
    pub factors: Span,
    pub budget: Span,
    pub prior: Prior,
    /// Whether `prior.activity` is the preset's for each number of factors. It is shown for the largest.
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    #[schema(required = false)]
    pub activity_by_size: bool,
    /// The revision of the network that was first trained. Revision 1 of the graph never met open runs, holds or a guess
    /// at the noise, and revision 2 never met blocks, counts or a second response, so they are not given those.
    #[serde(default = "first_revision")]
    #[schema(required = false)]
    pub revision: u8,
    pub training: Training,
}

fn first_revision() -> u8 {
    1
}

impl Recipe {
    pub fn new(
        architecture: Architecture,
        factors: Span,
        budget: Span,
        prior: impl Into<PriorRequest>,
        options: &TrainingOptions,
    ) -> Result<Self, String> {
        let mut training = options.or_defaults(architecture);
        if architecture == Architecture::Paper && training.start == Start::Static && options.static_steps.is_none() {
            training.static_steps = (training.steps / 4).max(FEWEST_STATIC_STEPS);
        }
        let mut prior = prior.into();
        if architecture == Architecture::Paper {
            prior.preset.get_or_insert(Preset::Sparse);
        }
        let activity_by_size =
            prior.preset() != Preset::Sparse && prior.activity.is_none() && factors.min() < factors.max();
        let recipe = Self {
            architecture,
            factors,
            budget,
            prior: prior.resolve(factors.max()),
            activity_by_size,
            revision: if architecture == Architecture::Paper { 2 } else { REVISION },
            training,
        };
        recipe.validate().map(|()| recipe)
    }

    /// The prior that it was trained under at this size.
    pub fn prior_for(&self, factors: usize) -> Prior {
        self.coverage().prior_for(factors)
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
            prior: self.prior.clone(),
            activity_by_size: self.activity_by_size,
            support: self.support(),
        }
    }

    pub fn validate(&self) -> Result<(), String> {
        self.prior.validate()?;
        self.training.validate()?;
        if !(1..=REVISION).contains(&self.revision) {
            return Err(format!("its network has revision {}, and this dabs knows up to {REVISION}", self.revision));
        }
        let paper = self.architecture == Architecture::Paper;
        let [most_factors, most_runs] = if paper { [26, 64] } else { [MAX_FACTORS, 128] };
        for (name, span, most) in [("factors", self.factors, most_factors), ("budget", self.budget, most_runs)] {
            if span.min() < 2 || span.max() > most || span.min() > span.max() {
                return Err(format!("{name} is {span}; this architecture takes 2 to {most}"));
            }
            if paper && span.min() != span.max() {
                return Err(format!(
                    "{name} is a range, and the paper's network serves one size; use architecture \"graph\""
                ));
            }
        }
        if paper && !self.prior.is_list_of_terms() {
            return Err(
                "prior: the paper's network takes the sparse preset, without minor factors, faults or drift".into()
            );
        }
        self.training.check_suits(self.architecture)
    }

    /// The steps of all phases.
    pub fn total_steps(&self) -> usize {
        self.training.static_steps + self.training.steps + self.training.finetune_steps
    }
}
