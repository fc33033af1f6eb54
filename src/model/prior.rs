//! The prior, with every key resolved.

use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

/// Rank-one updates lose about τ⁴n² machine epsilons, which stays harmless up to this scale.
const MAX_EFFECT_SCALE: f64 = 100.0;
const MAX_LIST: usize = 16;

/// The set of defaults that a prior starts from.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize, ToSchema)]
#[serde(rename_all = "lowercase")]
pub enum Preset {
    /// Many small interactions, effects of unequal size, faulty runs and drift.
    Lab,
    /// A few main effects and pairs, and nothing else.
    Sparse,
}

/// What is believed before any run. A stored prior that lacks a key has the sparse preset's.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, ToSchema)]
#[serde(default)]
#[schema(as = ResolvedPrior)]
pub struct Prior {
    pub preset: Preset,
    pub activity: Activity,
    /// The chance that a pair which heredity allows stands out.
    pub interaction_probability: f64,
    pub heredity: Heredity,
    /// Sizes of active coefficients in noise standard deviations; one of them holds for all terms.
    pub effect_scales: Vec<f64>,
    /// The size of inactive coefficients, in noise standard deviations.
    pub inactive_scale: f64,
    /// Null leaves the noise level, and so the response's unit, free.
    pub noise: Option<Noise>,
    /// Whether the response has an unknown mean.
    pub intercept: bool,
    /// The variance of each order of interaction as a share of the order below; one of them holds.
    pub interaction_ratios: Vec<f64>,
    pub minor: Departure,
    /// The chance that an active number bends between its ends.
    pub curvature_probability: f64,
    pub faults: Departure,
    pub drift: Departure,
}

/// The share of active factors: drawn from Beta(a, b), or a fixed probability.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize, ToSchema)]
#[serde(untagged, deny_unknown_fields, expecting = r#"give either {"a": 2, "b": 8} or {"probability": 0.2}"#)]
pub enum Activity {
    Beta {
        a: f64,
        b: f64,
        /// The chance that the share is exactly 0; 0 if left out.
        #[serde(default, skip_serializing_if = "is_zero")]
        none: f64,
    },
    Fixed {
        probability: f64,
    },
}

/// Which parents an active interaction needs: both, at least one, or none.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize, ToSchema, clap::ValueEnum)]
#[serde(rename_all = "lowercase")]
pub enum Heredity {
    Strong,
    Weak,
    None,
}

/// An inverse-gamma prior on the noise variance, in the response's unit squared.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize, ToSchema)]
#[serde(deny_unknown_fields)]
pub struct Noise {
    pub shape: f64,
    pub scale: f64,
}

/// Something that happens with a probability, and its size beside a usual effect.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize, ToSchema)]
pub struct Departure {
    pub probability: f64,
    pub scale: f64,
}

fn is_zero(value: &f64) -> bool {
    *value == 0.0
}

impl Activity {
    pub fn beta(a: f64, b: f64) -> Self {
        Self::Beta { a, b, none: 0.0 }
    }

    pub fn mean(self) -> f64 {
        match self {
            Self::Beta { a, b, none } => (1.0 - none) * (a / (a + b)),
            Self::Fixed { probability } => probability,
        }
    }

    /// The log probability that `count` given factors are all inactive.
    pub(super) fn log_all_inactive(self, count: u32) -> f64 {
        let spread = self.log_all_inactive_by_chance(count);
        match self {
            Self::Beta { none, .. } if none > 0.0 => (none + (1.0 - none) * spread.exp()).ln(),
            _ => spread,
        }
    }

    /// The log odds that one of `count` factors is active, given that `others` of the rest are.
    pub(super) fn log_odds(self, others: usize, count: usize) -> f64 {
        match self {
            Self::Beta { a, b, none } => {
                let log_odds = ((a + others as f64) / (b + (count - 1 - others) as f64)).ln();
                if others > 0 || none == 0.0 {
                    return log_odds;
                }
                let by_chance = (1.0 - none).ln() + self.log_all_inactive_by_chance(count as u32);
                log_odds + by_chance - self.log_all_inactive(count as u32)
            }
            Self::Fixed { probability } => logit(probability),
        }
    }

    /// Leaves out the chance that the share is exactly 0.
    fn log_all_inactive_by_chance(self, count: u32) -> f64 {
        let inactive_after = |seen: u32| match self {
            Self::Beta { a, b, .. } => (b + f64::from(seen)) / (a + b + f64::from(seen)),
            Self::Fixed { probability } => 1.0 - probability,
        };
        (0..count).map(|seen| inactive_after(seen).ln()).sum()
    }
}

pub fn logit(probability: f64) -> f64 {
    (probability / (1.0 - probability)).ln()
}

fn within(key: &str, value: f64, low: f64, high: f64) -> Result<(), String> {
    if (low..=high).contains(&value) {
        Ok(())
    } else {
        Err(format!("prior.{key} is {value:?}; give a number from {low:?} to {high:?}"))
    }
}

fn all_within(key: &str, values: &[f64], low: f64, high: f64) -> Result<(), String> {
    if !(1..=MAX_LIST).contains(&values.len()) {
        return Err(format!("prior.{key} needs 1 to {MAX_LIST} values"));
    }
    values.iter().try_for_each(|&value| within(key, value, low, high))
}

impl Prior {
    /// Whether active factors always interact a little, apart from the pairs that stand out.
    pub fn has_small_interactions(&self) -> bool {
        self.interaction_ratios.iter().any(|&ratio| ratio > 0.0)
    }

    /// Whether a model of two-level factors is just a list of terms of one size.
    pub fn is_list_of_terms(&self) -> bool {
        self.interaction_ratios == [0.0]
            && [self.minor, self.faults, self.drift].iter().all(|departure| departure.probability == 0.0)
    }

    /// Names the first key that is out of range.
    pub fn validate(&self) -> Result<(), String> {
        match self.activity {
            Activity::Beta { a, b, none } => {
                within("activity.a", a, 0.01, 1e6)?;
                within("activity.b", b, 0.01, 1e6)?;
                within("activity.none", none, 0.0, 0.99)?;
            }
            Activity::Fixed { probability } => within("activity.probability", probability, 1e-6, 0.999_999)?,
        }
        within("interaction_probability", self.interaction_probability, 0.0, 1.0)?;
        all_within("effect_scales", &self.effect_scales, 0.01, MAX_EFFECT_SCALE)?;
        within("inactive_scale", self.inactive_scale, 0.0, MAX_EFFECT_SCALE)?;
        if let Some(scale) = self.effect_scales.iter().find(|&&scale| scale <= self.inactive_scale) {
            return Err(format!("prior.inactive_scale must be below every effect scale, and {scale} is not above it"));
        }
        if let Some(noise) = self.noise {
            within("noise.shape", noise.shape, 0.01, 1e6)?;
            within("noise.scale", noise.scale, 1e-100, 1e100)?;
        }
        all_within("interaction_ratios", &self.interaction_ratios, 0.0, 1.0)?;
        if let Some(ratio) = self.interaction_ratios.iter().find(|&&ratio| ratio > 0.0 && ratio < 1e-3) {
            return Err(format!("prior.interaction_ratios has {ratio:?}; give 0, or a number from 0.001 to 1"));
        }
        within("curvature_probability", self.curvature_probability, 0.0, 1.0)?;
        within("minor.probability", self.minor.probability, 0.0, 1.0)?;
        within("minor.scale", self.minor.scale, 0.01, 1.0)?;
        within("faults.probability", self.faults.probability, 0.0, 0.5)?;
        within("faults.scale", self.faults.scale, 0.01, 100.0)?;
        within("drift.probability", self.drift.probability, 0.0, 1.0)?;
        within("drift.scale", self.drift.scale, 0.01, 100.0)
    }
}
