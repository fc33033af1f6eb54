//! The settings of a training, with their defaults and limits.

use dabs_engine::model::InvalidSetting;
use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

use super::Architecture;

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize, ToSchema, clap::ValueEnum)]
#[serde(rename_all = "lowercase")]
pub enum Encoder {
    /// XᵀX, Xᵀy and yᵀy
    #[default]
    Statistics,
    /// A sum of each run's embedding, as in DAD
    Set,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize, ToSchema, clap::ValueEnum)]
#[serde(rename_all = "lowercase")]
pub enum Start {
    /// A fixed design, optimised first
    #[default]
    Static,
    /// Random weights
    Random,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize, ToSchema, clap::ValueEnum)]
#[serde(rename_all = "lowercase")]
pub enum Reward {
    /// At the end of a campaign
    #[default]
    Terminal,
    /// The mean of the bounds after each run
    Dense,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize, ToSchema, clap::ValueEnum)]
#[serde(rename_all = "lowercase")]
pub enum Information {
    /// Which terms are active
    #[default]
    Screening,
    /// Which terms are active, the coefficients and the noise level
    Total,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize, ToSchema, clap::ValueEnum)]
#[serde(rename_all = "lowercase")]
pub enum Estimator {
    /// The paper's straight-through Gumbel gradient, which pushes each logit further the way it leans
    #[default]
    Gumbel,
    /// Both levels count alike, however likely each is, which cancels that push
    Balanced,
}

/// Declares each setting once, for the resolved settings and for the optional ones that users give.
/// `absent` names the value for a stored recipe that is older than the setting.
macro_rules! settings {
    ($($(#[$doc:meta])* $name:ident: $kind:ty, graph $graph:expr, paper $paper:expr $(, within $range:expr)? $(, absent $absent:tt)?;)*) => {
        /// The training settings as resolved.
        #[derive(Clone, Debug, PartialEq, Serialize, Deserialize, ToSchema)]
        pub struct Training {
            $($(#[$doc])* $(#[serde(default = $absent)])? pub $name: $kind,)*
        }

        /// Training settings; each has a default that depends on the architecture.
        #[derive(Clone, Debug, Default, Deserialize, ToSchema, clap::Args)]
        #[serde(deny_unknown_fields)]
        pub struct TrainingOptions {
            $($(#[$doc])* #[arg(long)] pub $name: Option<$kind>,)*
        }

        impl TrainingOptions {
            pub(super) fn or_defaults(&self, architecture: Architecture) -> Training {
                match architecture {
                    Architecture::Graph => Training { $($name: self.$name.unwrap_or($graph),)* },
                    Architecture::Paper => Training { $($name: self.$name.unwrap_or($paper),)* },
                }
            }
        }

        impl Training {
            pub(super) fn validate(&self) -> Result<(), InvalidSetting> {
                $($(if !$range.contains(&self.$name) {
                    let (name, low, high) = (stringify!($name), *$range.start(), *$range.end());
                    return Err(InvalidSetting::new(
                        format!("training.{name}"),
                        format!("is {:?}; give a number from {low:?} to {high:?}", self.$name),
                    ));
                })?)*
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
    /// Adam's step size at the start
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
    /// Paper: steps that optimise the static design of the warm start; by default a quarter of `steps`, and at least 600
    static_steps: usize, graph 0, paper 0, within 0..=1_000_000;
    /// Paper: contrastive samples L of the sPCE loss
    contrastive_samples: usize, graph 1, paper 256, within 1..=8192;
    /// Paper: the weight μ of the penalty on squared logits
    logit_penalty: f64, graph 0.0, paper 0.01, within 0.0..=10.0;
    /// Paper: the share of the emitter's units dropped in training
    dropout: f64, graph 0.0, paper 0.1, within 0.0..=0.9;
    /// Paper: the Gumbel temperature at the start
    temperature_start: f64, graph 1.0, paper 1.0, within 0.01..=10.0;
    /// Paper: the Gumbel temperature from `anneal_fraction` of the steps on
    temperature_end: f64, graph 1.0, paper 0.5, within 0.01..=10.0;
    /// Paper: the share of the steps over which the temperature falls
    anneal_fraction: f64, graph 0.8, paper 0.8, within 0.01..=1.0, absent "first_anneal_fraction";
    /// The factor by which the step size falls in 1,000 steps; with 0 it falls linearly to zero instead
    learning_rate_decay: f64, graph 0.0, paper 0.0, within 0.0..=1.0, absent "Default::default";
    /// Adam's weight decay
    weight_decay: f64, graph 0.0, paper 0.0, within 0.0..=1.0, absent "Default::default";
    /// Paper: the length of the history's encoding
    encoding: usize, graph 32, paper 32, within 4..=128, absent "first_encoding";
    /// Paper: the weight of the penalty on the cosine between consecutive runs
    cosine_penalty: f64, graph 0.0, paper 0.0, within 0.0..=10.0, absent "Default::default";
    /// Paper: how the gradient passes through a drawn level
    estimator: Estimator, graph Estimator::Gumbel, paper Estimator::Balanced, absent "Default::default";
    /// Paper: how the history is encoded
    encoder: Encoder, graph Encoder::Statistics, paper Encoder::Statistics, absent "Default::default";
    /// Paper: what the network starts from
    start: Start, graph Start::Static, paper Start::Static, absent "Default::default";
    /// Paper: when information is rewarded
    reward: Reward, graph Reward::Terminal, paper Reward::Terminal, absent "Default::default";
    /// Paper: what the information is about
    objective: Information, graph Information::Screening, paper Information::Screening, absent "Default::default";
}

fn first_anneal_fraction() -> f64 {
    0.8
}

fn first_encoding() -> usize {
    32
}

impl Training {
    /// The share of the learning rate that is left after this many of `steps`.
    pub(super) fn cooling(&self, done: usize) -> f64 {
        if self.learning_rate_decay > 0.0 {
            self.learning_rate_decay.powf(done as f64 / 1000.0)
        } else {
            1.0 - done as f64 / self.steps as f64
        }
    }

    /// Names a setting that would do nothing.
    pub(super) fn check_suits(&self, architecture: Architecture) -> Result<(), InvalidSetting> {
        if architecture == Architecture::Paper {
            if self.finetune_steps > 0 {
                return Err(InvalidSetting::new("training.finetune_steps", "needs architecture \"graph\""));
            }
            if self.start == Start::Random && self.static_steps > 0 {
                return Err(InvalidSetting::new("training.static_steps", "needs training.start \"static\""));
            }
            return Ok(());
        }
        let plain = TrainingOptions::default().or_defaults(architecture);
        let of_the_paper = [
            ("static_steps", self.static_steps > 0),
            ("anneal_fraction", self.anneal_fraction != plain.anneal_fraction),
            ("encoding", self.encoding != plain.encoding),
            ("cosine_penalty", self.cosine_penalty > 0.0),
            ("estimator", self.estimator != plain.estimator),
            ("encoder", self.encoder != plain.encoder),
            ("start", self.start != plain.start),
            ("reward", self.reward != plain.reward),
            ("objective", self.objective != plain.objective),
        ];
        let given = of_the_paper.into_iter().find(|(_, is_given)| *is_given);
        given.map_or(Ok(()), |(name, _)| {
            Err(InvalidSetting::new(format!("training.{name}"), "needs architecture \"paper\""))
        })
    }
}
