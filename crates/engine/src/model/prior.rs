//! The prior, with every key resolved.

use serde::{Deserialize, Serialize};

use super::parts::PARTS;

const MAX_LIST: usize = 16;
/// The lab preset's chance that runs at the same settings are readings of one run.
const RARE_READINGS: f64 = 0.01;

/// The set of defaults that a prior starts from.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[cfg_attr(feature = "openapi", derive(utoipa::ToSchema))]
#[serde(rename_all = "lowercase")]
pub enum Preset {
    /// All of `lab`, and a peak, a sweet spot, pairs that stand out, other scales and groups of runs.
    Broad,
    /// Many small interactions, effects of unequal size, faulty runs and drift.
    Lab,
    /// A few main effects and pairs, and nothing else.
    Sparse,
}

/// What is believed before any run. A stored prior that lacks a key has the sparse preset's.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[cfg_attr(feature = "openapi", derive(utoipa::ToSchema))]
#[serde(default)]
#[cfg_attr(feature = "openapi", schema(as = ResolvedPrior))]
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
    /// The weight of each effect scale; equal if left out.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub effect_scale_weights: Vec<f64>,
    /// The weight of each interaction ratio; equal if left out.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub interaction_ratio_weights: Vec<f64>,
    /// The chance that the lab is one in which pairs can stand out; 1 if left out.
    #[serde(skip_serializing_if = "is_one")]
    pub any_pairs_probability: f64,
    /// The chance that a bend is no parabola; 0 if left out, like the next three.
    #[serde(skip_serializing_if = "is_zero")]
    pub uneven_bend_probability: f64,
    /// The chance that all active numbers share a bend.
    #[serde(skip_serializing_if = "is_zero")]
    pub peak_probability: f64,
    /// The chance that one combination of levels has a result of its own.
    #[serde(skip_serializing_if = "is_zero")]
    pub sweet_spot_probability: f64,
    /// The chance that effects multiply the distance from a floor or a ceiling.
    #[serde(skip_serializing_if = "is_zero")]
    pub log_scale_probability: f64,
    /// Sizes of blocks' offsets in noise standard deviations; one holds for each kind of block. If left out, each
    /// offset has a flat prior.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub block_scales: Vec<f64>,
    /// The chance that runs at the same settings are readings of one run. If left out, it is 0 under the sparse
    /// preset and otherwise 0.01.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub readings_probability: Option<f64>,
}

/// The share of active factors: drawn from Beta(a, b), or a fixed probability.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[cfg_attr(feature = "openapi", derive(utoipa::ToSchema))]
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
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[cfg_attr(feature = "openapi", derive(utoipa::ToSchema))]
#[serde(rename_all = "lowercase")]
pub enum Heredity {
    Strong,
    Weak,
    None,
}

/// An inverse-gamma prior on the noise variance, in the response's unit squared.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[cfg_attr(feature = "openapi", derive(utoipa::ToSchema))]
#[serde(deny_unknown_fields)]
pub struct Noise {
    pub shape: f64,
    pub scale: f64,
}

/// Something that happens with a probability, and its size beside a usual effect.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[cfg_attr(feature = "openapi", derive(utoipa::ToSchema))]
pub struct Departure {
    pub probability: f64,
    pub scale: f64,
}

fn is_zero(value: &f64) -> bool {
    *value == 0.0
}

fn is_one(value: &f64) -> bool {
    *value == 1.0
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

pub(super) fn within(key: &str, value: f64, low: f64, high: f64) -> Result<(), String> {
    if (low..=high).contains(&value) {
        Ok(())
    } else {
        Err(format!("prior.{key} is {value:?}; give a number from {low:?} to {high:?}"))
    }
}

pub(super) fn all_within(key: &str, values: &[f64], low: f64, high: f64) -> Result<(), String> {
    if !(1..=MAX_LIST).contains(&values.len()) {
        return Err(format!("prior.{key} needs 1 to {MAX_LIST} values"));
    }
    values.iter().try_for_each(|&value| within(key, value, low, high))
}

/// Weights may be left out.
pub(super) fn weights_for(key: &str, weights: &[f64], values: &[f64]) -> Result<(), String> {
    if !weights.is_empty() && weights.len() != values.len() {
        return Err(format!(
            "prior.{key} has {} values; give {}, or none for equal weights",
            weights.len(),
            values.len()
        ));
    }
    weights.iter().try_for_each(|&weight| within(key, weight, 1e-6, 1e6))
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
            && self.effect_scale_weights.is_empty()
            && !self.has_rival_pictures()
    }

    /// Whether it has parts that explain the same runs in far different ways, between which chains move slowly.
    pub fn has_rival_pictures(&self) -> bool {
        self.any_pairs_probability < 1.0 || self.sweet_spot_probability > 0.0 || self.log_scale_probability > 0.0
    }

    pub fn has_flat_blocks(&self) -> bool {
        self.block_scales.is_empty()
    }

    pub fn chance_of_readings(&self) -> f64 {
        self.readings_probability.unwrap_or(if self.preset == Preset::Sparse { 0.0 } else { RARE_READINGS })
    }

    /// Names the first key that is out of range.
    pub fn validate(&self) -> Result<(), String> {
        PARTS.iter().try_for_each(|part| part.validate(self))
    }
}
