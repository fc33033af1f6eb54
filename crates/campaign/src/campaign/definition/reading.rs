//! One reading of a response: a value, a limit, successes in trials, or a mean.

use std::fmt;

use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

use crate::campaign::diagnostics::{Diagnostic, diagnostic};

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Reading {
    Value(f64),
    /// Somewhere below this limit.
    Below(f64),
    Above(f64),
    Trials {
        successes: u64,
        trials: u64,
    },
    /// The mean of readings that are not given.
    Mean {
        mean: f64,
        count: Option<u32>,
        standard_error: Option<f64>,
    },
}

/// A number; a limit such as `"<0.05"` or `">100"`; a mean with its number of readings or its error; or for a proportion true, false
/// or its successes and trials.
#[derive(Clone, Debug, Serialize, Deserialize, ToSchema)]
#[serde(untagged, deny_unknown_fields)]
#[schema(as = Reading)]
pub enum SentReading {
    Value(f64),
    Limit(String),
    Trial(bool),
    #[schema(title = "Trials")]
    Trials {
        #[schema(value_type = u64)]
        successes: serde_json::Number,
        #[schema(value_type = u64)]
        trials: serde_json::Number,
    },
    #[schema(title = "MeanOfReadings")]
    Mean {
        mean: f64,
        /// How many readings it is the mean of.
        #[serde(default, skip_serializing_if = "Option::is_none")]
        readings: Option<u32>,
        /// Of one reading; it needs `readings`.
        #[serde(default, skip_serializing_if = "Option::is_none")]
        sd: Option<f64>,
        /// Of the mean, in place of `sd`.
        #[serde(default, skip_serializing_if = "Option::is_none")]
        standard_error: Option<f64>,
    },
}

/// The mean of some values, whatever their order.
pub fn mean(values: &[f64]) -> Option<f64> {
    let mut sorted = values.to_vec();
    sorted.sort_by(f64::total_cmp);
    let first = sorted.first()?;
    Some(if Some(first) == sorted.last() { *first } else { sorted.iter().sum::<f64>() / sorted.len() as f64 })
}

impl Reading {
    /// The value, the limit, or the share of successes.
    pub fn value(self) -> f64 {
        match self {
            Self::Value(value) | Self::Below(value) | Self::Above(value) | Self::Mean { mean: value, .. } => value,
            Self::Trials { successes, trials } => successes as f64 / trials as f64,
        }
    }

    pub fn is_limit(self) -> bool {
        matches!(self, Self::Below(_) | Self::Above(_))
    }

    /// What repeated readings of one run say together. Trials add up, and values are averaged.
    /// If one reading is below its limit, then the mean is below the mean of the values and limits.
    pub fn combined(readings: &[Self]) -> Option<Self> {
        let [first, others @ ..] = readings else { return None };
        if others.is_empty() {
            return Some(if let Self::Mean { mean, .. } = first { Self::Value(*mean) } else { *first });
        }
        let mean = mean(&readings.iter().map(|reading| reading.value()).collect::<Vec<_>>())?;
        readings.iter().copied().reduce(|so_far, next| match (so_far, next) {
            (Self::Trials { successes, trials }, Self::Trials { successes: more_successes, trials: more_trials }) => {
                Self::Trials { successes: successes + more_successes, trials: trials + more_trials }
            }
            (Self::Below(_), _) | (_, Self::Below(_)) => Self::Below(mean),
            (Self::Above(_), _) | (_, Self::Above(_)) => Self::Above(mean),
            _ => Self::Value(mean),
        })
    }

    /// Whether this is the same reading. Spreadsheets keep 15 digits, which is no other value.
    pub fn agrees_with(self, other: Self) -> bool {
        match (self, other) {
            (Self::Value(a), Self::Value(b)) | (Self::Below(a), Self::Below(b)) | (Self::Above(a), Self::Above(b)) => {
                (a - b).abs() <= 1e-14 * a.abs()
            }
            _ => self == other,
        }
    }
}

impl fmt::Display for Reading {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        let sign = match self {
            Self::Trials { successes, trials } => return write!(f, "{successes}/{trials}"),
            Self::Value(_) | Self::Mean { .. } => "",
            Self::Below(_) => "<",
            Self::Above(_) => ">",
        };
        // The shortest form that reads back as the same number.
        match self.value() {
            value if value == 0.0 || (1e-5..1e15).contains(&value.abs()) => write!(f, "{sign}{value}"),
            value => write!(f, "{sign}{value:e}"),
        }
    }
}

impl From<Reading> for SentReading {
    fn from(reading: Reading) -> Self {
        match reading {
            Reading::Value(value) => Self::Value(value),
            Reading::Mean { mean, count, standard_error } => {
                Self::Mean { mean, readings: count, sd: None, standard_error }
            }
            Reading::Below(_) | Reading::Above(_) => Self::Limit(reading.to_string()),
            Reading::Trials { successes, trials } => {
                Self::Trials { successes: successes.into(), trials: trials.into() }
            }
        }
    }
}

impl TryFrom<&SentReading> for Reading {
    type Error = Diagnostic;

    fn try_from(sent: &SentReading) -> Result<Self, Diagnostic> {
        match sent {
            SentReading::Value(value) => Ok(Self::Value(*value)),
            SentReading::Limit(text) => limit(text).ok_or_else(|| {
                let start: String = text.chars().take(40).collect();
                diagnostic!(
                    TextForNumber,
                    "{start:?} is text; give a number without quotes, or a limit such as \"<0.05\" or \">100\""
                )
            }),
            &SentReading::Mean { mean, readings: count, sd, standard_error } => match (count, sd, standard_error) {
                (None, None, None) => Ok(Self::Value(mean)),
                (_, None, _) => Ok(Self::Mean { mean, count, standard_error }),
                (Some(readings), Some(sd), None) => {
                    Ok(Self::Mean { mean, count, standard_error: Some(sd / f64::from(readings.max(1)).sqrt()) })
                }
                _ => Err(diagnostic!(
                    MeanMalformed,
                    "a mean's sd goes with its number of readings, and without standard_error"
                )),
            },
            SentReading::Trial(success) => Ok(Self::Trials { successes: u64::from(*success), trials: 1 }),
            SentReading::Trials { successes, trials } => {
                Ok(Self::Trials { successes: whole("successes", successes)?, trials: whole("trials", trials)? })
            }
        }
    }
}

fn limit(text: &str) -> Option<Reading> {
    let mut characters = text.trim().chars();
    let sign = characters.next()?;
    let rest = characters.as_str();
    let value = rest.strip_prefix('=').unwrap_or(rest).trim().parse().ok().filter(|value: &f64| value.is_finite())?;
    match sign {
        '<' | '≤' => Some(Reading::Below(value)),
        '>' | '≥' => Some(Reading::Above(value)),
        _ => None,
    }
}

fn whole(key: &str, number: &serde_json::Number) -> Result<u64, Diagnostic> {
    let value = number.as_f64().filter(|value| *value >= 0.0 && value.fract() == 0.0);
    value
        .map(|value| value as u64)
        .ok_or_else(|| diagnostic!(NotWholeNumber, "{key} is {number}; give a whole number that is not negative"))
}
