//! Factors with their names and real levels.

use std::fmt;

use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

use crate::campaign::{Fault, check_text, invalid};

/// A number or a label.
#[derive(Clone, Debug, Serialize, Deserialize, ToSchema)]
#[serde(untagged, expecting = "a level is a number or a label")]
pub enum Level {
    #[schema(value_type = f64)]
    Number(serde_json::Number),
    Label(String),
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, ToSchema)]
#[serde(deny_unknown_fields)]
pub struct Factor {
    #[schema(min_length = 1, max_length = 200)]
    pub name: String,
    /// -1 if left out.
    #[serde(default = "Level::coded::<-1>")]
    pub low: Level,
    /// 1 if left out.
    #[serde(default = "Level::coded::<1>")]
    pub high: Level,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub unit: Option<String>,
    /// The chance that this factor is active, in place of the prior's `activity`.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    #[schema(minimum = 0, maximum = 1)]
    pub prior_probability: Option<f64>,
}

impl Level {
    fn coded<const VALUE: i8>() -> Self {
        Self::Number(VALUE.into())
    }

    pub fn number(&self) -> Option<f64> {
        match self {
            Self::Number(number) => number.as_f64(),
            Self::Label(_) => None,
        }
    }

    /// As it is written in JSON, so that a message tells the label "1" from the number.
    fn literal(&self) -> String {
        serde_json::json!(self).to_string()
    }
}

impl PartialEq for Level {
    fn eq(&self, other: &Self) -> bool {
        match (self, other) {
            (Self::Label(a), Self::Label(b)) => a == b,
            _ => self.number() == other.number(),
        }
    }
}

impl fmt::Display for Level {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        match self {
            Self::Number(number) => number.fmt(f),
            Self::Label(label) => label.fmt(f),
        }
    }
}

impl Factor {
    /// A factor with levels -1 and 1.
    pub fn coded(name: String) -> Self {
        Self { name, low: Level::coded::<-1>(), high: Level::coded::<1>(), unit: None, prior_probability: None }
    }

    pub fn level(&self, high: bool) -> &Level {
        if high { &self.high } else { &self.low }
    }

    /// A label speaks for itself, so only a number gets the unit.
    pub fn with_unit(&self, level: &Level) -> String {
        let unit = self.unit.as_deref().filter(|_| level.number().is_some());
        format!("{level} {}", unit.unwrap_or_default()).trim_end().into()
    }

    pub fn is_high(&self, level: &Level) -> Result<bool, Fault> {
        [false, true].into_iter().find(|&high| self.level(high) == level).ok_or_else(|| {
            invalid!("{} is neither level; give {} or {}", level.literal(), self.low.literal(), self.high.literal())
        })
    }

    pub fn validate(&self, place: &str) -> Result<(), Fault> {
        check_text(&format!("{place}.name"), &self.name)?;
        for (key, level) in [("low", &self.low), ("high", &self.high)] {
            if let Level::Label(label) = level {
                check_text(&format!("{place}.{key}"), label)?;
            }
        }
        self.unit
            .iter()
            .filter(|unit| !unit.is_empty())
            .try_for_each(|unit| check_text(&format!("{place}.unit"), unit))?;
        // A sheet shows the number 1 and the label "1" alike, and loses spaces around a label.
        if self.low == self.high || self.low.to_string().trim() == self.high.to_string().trim() {
            return Err(invalid!("{place} has {} as both low and high; give two different levels", self.low.literal()));
        }
        match self.prior_probability {
            Some(chance) if !(0.0..=1.0).contains(&chance) => {
                Err(invalid!("{place}.prior_probability is {chance:?}; give a number from 0 to 1"))
            }
            _ => Ok(()),
        }
    }
}
