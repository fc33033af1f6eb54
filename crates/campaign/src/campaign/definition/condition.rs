//! The conditions of a forbidden combination, as the lab states them.

use std::fmt;

use dabs_engine::design::Stretch;
use indexmap::IndexMap;
use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

use super::factor::Factor;
use super::level::Level;
use crate::campaign::diagnostics::{Diagnostic, diagnostic};

/// By factor name. A run is forbidden if it meets every condition.
pub type Combination = IndexMap<String, Condition>;

/// A listed level, or a range. A listed number stands for the gaps beside it too.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, ToSchema)]
#[serde(untagged, expecting = r#"give a level, or a range such as {"above": 0} or {"above": 2, "below": 5}"#)]
pub enum Condition {
    Level(Level),
    Range(Between),
}

/// The numbers strictly above one value, strictly below another, or both.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize, ToSchema)]
#[serde(deny_unknown_fields)]
#[schema(as = ForbiddenRange)]
pub struct Between {
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub above: Option<f64>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub below: Option<f64>,
}

impl fmt::Display for Condition {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        match self {
            Self::Level(level) => write!(f, "at {level}"),
            Self::Range(Between { above, below }) => {
                let sides = [("above", above), ("below", below)];
                let sides = sides.into_iter().filter_map(|(word, bound)| Some(format!("{word} {}", (*bound)?)));
                f.write_str(&sides.collect::<Vec<_>>().join(" and "))
            }
        }
    }
}

impl Condition {
    /// The same numbers as a range, which keeps its meaning when the factor's levels change.
    pub fn as_range(&self, factor: &Factor) -> Self {
        let Self::Level(level) = self else { return self.clone() };
        let numbers = || factor.levels.iter().filter_map(Level::number);
        Self::Range(Between {
            above: numbers().filter(|&other| Some(other) < level.number()).reduce(f64::max),
            below: numbers().filter(|&other| Some(other) > level.number()).reduce(f64::min),
        })
    }

    pub(in crate::campaign) fn stretch(&self, index: usize, factor: &Factor) -> Result<Stretch, Diagnostic> {
        match (self, factor.coding()) {
            (Self::Level(level), None) => Ok(Stretch::at(index, factor.code(&factor.listed(level)?))),
            (Self::Level(level), Some(_)) => {
                let listed = factor
                    .listed(level)
                    .map_err(|fault| diagnostic!(UnknownLevel, "{fault}, or a range such as {{\"above\": 5}}"));
                Ok(Stretch::beside(index, factor.code(&listed?), &factor.kind().levels(), 1.0))
            }
            (Self::Range(_), None) => {
                Err(diagnostic!(RangeOfLabels, "a range needs a factor that is a number; name one of its levels"))
            }
            (Self::Range(Between { above: None, below: None }), _) => {
                Err(diagnostic!(RangeEmpty, "the range is empty; give above, below or both"))
            }
            (Self::Range(Between { above: Some(above), below: Some(below) }), _) if above >= below => Err(diagnostic!(
                LimitsCross,
                "no number is above {above} and below {below}; to forbid both sides, give two rules"
            )),
            (Self::Range(Between { above, below }), Some(coding)) => {
                let bounds = [above.unwrap_or(f64::NEG_INFINITY), below.unwrap_or(f64::INFINITY)];
                let [first, second] = bounds.map(|bound| coding.code(bound));
                Ok(Stretch { factor: index, above: first.min(second), below: first.max(second) })
            }
        }
    }
}
