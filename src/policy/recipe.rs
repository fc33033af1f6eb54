//! What to train: the architecture, the sizes, the prior and the training settings.

use std::fmt;
use std::str::FromStr;

use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

use crate::model::{Preset, Prior, PriorRequest};

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize, ToSchema, clap::ValueEnum)]
#[serde(rename_all = "lowercase")]
pub enum Architecture {
    /// A graph over factors and pairs of runs, for a range of sizes
    #[default]
    Graph,
    /// The paper's network over sufficient statistics, for one size
    Paper,
}

/// One size, or a range with both ends included.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize, ToSchema)]
#[serde(untagged, deny_unknown_fields, expecting = r#"give a whole number or {"min": 4, "max": 16}"#)]
pub enum Span {
    One(usize),
    Range { min: usize, max: usize },
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, ToSchema)]
pub struct Recipe {
    pub architecture: Architecture,
    pub factors: Span,
    pub budget: Span,
    pub prior: Prior,
    /// Whether `prior.activity` is the lab preset's for each number of factors. It is shown for the largest.
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    #[schema(required = false)]
    pub activity_by_size: bool,
    pub training: Training,
}

/// Declares each setting once, for the resolved settings and for the optional ones that users give.
macro_rules! settings {
    ($($(#[$doc:meta])* $name:ident: $kind:ty, graph $graph:expr, paper $paper:expr, within $range:expr;)*) => {
        /// The training settings as resolved.
        #[derive(Clone, Debug, PartialEq, Serialize, Deserialize, ToSchema)]
        pub struct Training {
            $($(#[$doc])* pub $name: $kind,)*
        }

        /// Training settings; each has a default that depends on the architecture.
        #[derive(Clone, Debug, Default, Deserialize, ToSchema, clap::Args)]
        #[serde(deny_unknown_fields)]
        pub struct TrainingOptions {
            $($(#[$doc])* #[arg(long)] pub $name: Option<$kind>,)*
        }

        impl TrainingOptions {
            fn or_defaults(&self, architecture: Architecture) -> Training {
                match architecture {
                    Architecture::Graph => Training { $($name: self.$name.unwrap_or($graph),)* },
                    Architecture::Paper => Training { $($name: self.$name.unwrap_or($paper),)* },
                }
            }
        }

        impl Training {
            fn validate(&self) -> Result<(), String> {
                $(if !$range.contains(&self.$name) {
                    let (name, low, high) = (stringify!($name), *$range.start(), *$range.end());
                    return Err(format!("training.{name} is {:?}; give a number from {low:?} to {high:?}", self.$name));
                })*
                Ok(())
            }
        }
    };
}

settings! {
    /// Optimisation steps
    steps: usize, graph 4000, paper 2000, within 1..=1_000_000;
    /// Campaigns (paper) or states (graph) in one step
    batch_size: usize, graph 64, paper 256, within 2..=8192;
    /// Adam's step size, which falls linearly to zero
    learning_rate: f64, graph 2e-3, paper 1e-3, within 1e-8..=1e6;
    /// Fixes the initial weights and the simulated campaigns
    seed: u64, graph 0, paper 0, within 0..=u64::MAX;
    /// Units in a hidden layer
    width: usize, graph 32, paper 64, within 4..=128;
    /// Campaigns for each size and strategy in the final evaluation; 0 skips it
    evaluation_campaigns: usize, graph 200, paper 200, within 0..=10_000;
    /// Graph: rounds of message passing
    rounds: usize, graph 3, paper 1, within 1..=8;
    /// Graph: further steps on the reward of whole campaigns
    finetune_steps: usize, graph 0, paper 0, within 0..=1_000_000;
    /// Paper: steps that optimise the static design of the warm start; by default a quarter of `steps`
    static_steps: usize, graph 0, paper 0, within 0..=1_000_000;
    /// Paper: contrastive samples L of the sPCE loss
    contrastive_samples: usize, graph 1, paper 256, within 1..=8192;
    /// Paper: the weight μ of the penalty on squared logits
    logit_penalty: f64, graph 0.0, paper 0.01, within 0.0..=10.0;
    /// Paper: the share of the emitter's units dropped in training
    dropout: f64, graph 0.0, paper 0.1, within 0.0..=0.9;
    /// Paper: the Gumbel temperature at the start
    temperature_start: f64, graph 1.0, paper 1.0, within 0.01..=10.0;
    /// Paper: the Gumbel temperature from 80% of the steps on
    temperature_end: f64, graph 1.0, paper 0.5, within 0.01..=10.0;
}

impl Span {
    pub fn min(self) -> usize {
        let (Self::One(min) | Self::Range { min, .. }) = self;
        min
    }

    pub fn max(self) -> usize {
        let (Self::One(max) | Self::Range { max, .. }) = self;
        max
    }

    pub fn contains(self, size: usize) -> bool {
        (self.min()..=self.max()).contains(&size)
    }

    /// The size at `share` of the way through the range, on a log scale.
    pub(super) fn at(self, share: f64) -> usize {
        (self.min() as f64 * (self.max() as f64 / self.min() as f64).powf(share)).round() as usize
    }
}

impl fmt::Display for Span {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        if self.min() == self.max() {
            write!(f, "{}", self.min())
        } else {
            write!(f, "{} to {}", self.min(), self.max())
        }
    }
}

impl FromStr for Span {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        let number =
            |text: &str| text.parse().map_err(|_| "give a size such as 10, or a range such as 4-32".to_owned());
        match text.split_once('-') {
            Some((min, max)) => Ok(Self::Range { min: number(min)?, max: number(max)? }),
            None => number(text).map(Self::One),
        }
    }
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
        if architecture == Architecture::Paper && options.static_steps.is_none() {
            training.static_steps = training.steps / 4;
        }
        let mut prior = prior.into();
        if architecture == Architecture::Paper {
            prior.preset.get_or_insert(Preset::Sparse);
        }
        let activity_by_size =
            prior.preset() == Preset::Lab && prior.activity.is_none() && factors.min() < factors.max();
        let recipe =
            Self { architecture, factors, budget, prior: prior.resolve(factors.max()), activity_by_size, training };
        recipe.validate().map(|()| recipe)
    }

    /// The prior that it was trained under at this size.
    pub fn prior_for(&self, factors: usize) -> Prior {
        let activity = if self.activity_by_size { Prior::lab(factors).activity } else { self.prior.activity };
        Prior { activity, ..self.prior.clone() }
    }

    pub fn validate(&self) -> Result<(), String> {
        self.prior.validate()?;
        self.training.validate()?;
        let paper = self.architecture == Architecture::Paper;
        for (name, span, most) in [("factors", self.factors, if paper { 26 } else { 64 }), ("budget", self.budget, 64)]
        {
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
        match paper {
            true if self.training.finetune_steps > 0 => {
                Err("training.finetune_steps needs architecture \"graph\"".into())
            }
            false if self.training.static_steps > 0 => Err("training.static_steps needs architecture \"paper\"".into()),
            _ => Ok(()),
        }
    }

    /// The steps of all phases.
    pub fn total_steps(&self) -> usize {
        self.training.static_steps + self.training.steps + self.training.finetune_steps
    }
}
