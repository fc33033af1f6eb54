//! The values of the prior's keys that are more than a number or a list.

use serde::{Deserialize, Serialize};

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
