//! The value of a factor.

use std::fmt;

use indexmap::IndexMap;
use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

/// Up to this size every whole number is exact in floating point.
const LARGEST_EXACT_INTEGER: f64 = (1_u64 << 53) as f64;

/// Levels by factor name.
pub type Settings = IndexMap<String, Level>;

/// A number or a label. It is null for a factor that does not exist at a run's labels.
#[derive(Clone, Debug, Serialize, Deserialize, ToSchema)]
#[serde(untagged, expecting = "a level is a number or a label")]
// In a generated Java client, `Level` would clash with the class of that name in the standard library.
#[schema(as = FactorLevel)]
pub enum Level {
    #[schema(value_type = f64)]
    Number(serde_json::Number),
    Label(String),
    Absent,
}

/// A number or a label.
#[derive(ToSchema)]
#[serde(untagged)]
#[expect(dead_code, reason = "it only describes the levels that cannot be null")]
pub enum FactorEnd {
    Number(f64),
    Label(String),
}

/// A finite number as JSON, in which a whole one is an integer.
pub fn json_number(value: f64) -> serde_json::Number {
    if value.fract() == 0.0 && value.abs() < LARGEST_EXACT_INTEGER {
        return (value as i64).into();
    }
    serde_json::Number::from_f64(value).expect("the value is finite")
}

/// Whether two runs have the same settings. A covariate that only one of them has says nothing.
pub fn same_settings(first: &[Level], second: &[Level]) -> bool {
    first.iter().zip(second).all(|(a, b)| a == b || a.is_absent() || b.is_absent())
}

impl Level {
    /// `value` must be finite.
    pub fn from_f64(value: f64) -> Self {
        Self::Number(json_number(value))
    }

    pub fn number(&self) -> Option<f64> {
        match self {
            Self::Number(number) => number.as_f64(),
            Self::Label(_) | Self::Absent => None,
        }
    }

    /// Equal levels have equal keys.
    pub(super) fn key(&self) -> (Option<u64>, &str) {
        match self {
            Self::Label(label) => (None, label),
            // Adding zero turns -0 into 0, which it equals.
            _ => (self.number().map(|number| (number + 0.0).to_bits()), ""),
        }
    }

    pub fn is_absent(&self) -> bool {
        matches!(self, Self::Absent)
    }

    /// As it is written in JSON, so that a message tells the label "1" from the number.
    pub fn literal(&self) -> String {
        serde_json::json!(self).to_string()
    }
}

impl PartialEq for Level {
    fn eq(&self, other: &Self) -> bool {
        match (self, other) {
            (Self::Label(a), Self::Label(b)) => a == b,
            (Self::Number(a), Self::Number(b)) => a.as_f64() == b.as_f64(),
            _ => self.is_absent() && other.is_absent(),
        }
    }
}

impl fmt::Display for Level {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        match self {
            Self::Number(number) => number.fmt(f),
            Self::Label(label) => label.fmt(f),
            Self::Absent => Ok(()),
        }
    }
}
