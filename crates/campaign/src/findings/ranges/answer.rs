//! The operating ranges, with all that a reviewer needs to check them.

use indexmap::IndexMap;
use serde::Serialize;
use utoipa::ToSchema;

use crate::campaign::{Level, Settings, Warnings};
use crate::findings::prediction::PredictedResponse;

#[derive(Clone, Debug, Serialize, ToSchema)]
pub struct OperatingRanges {
    /// For each factor that is set: the least and the most of a number, or the labels that pass. Any combination of them
    /// passes, as long as mixtures keep their totals. They reach no further than the runs went.
    #[schema(value_type = HashMap<String, Vec<Level>>)]
    pub ranges: IndexMap<String, Vec<Level>>,
    /// The most desirable settings that keep back from the ends of the ranges; without a goal, their middle.
    #[schema(value_type = HashMap<String, Level>)]
    pub set_point: Settings,
    /// What to expect at the set point, with 95% intervals.
    pub responses: IndexMap<String, PredictedResponse>,
    /// The least chance, anywhere in the ranges, that one run keeps every limit; null beside a limit on a proportion.
    pub chance_per_run: Option<f64>,
    /// The least chance that the limits are kept as they apply. It is at least the `assurance`, and differs from
    /// `chance_per_run` only where a limit is for the mean.
    pub least_chance: f64,
    pub assurance: f64,
    /// Where in the ranges the chance is least.
    pub weakest: Weakest,
    /// What ends each range, and what keeps each label out.
    pub bounds: Vec<RangeBound>,
    /// The numbers of the runs that were done within the ranges.
    pub runs_inside: Vec<usize>,
    /// Those of them whose result broke a limit.
    pub runs_that_broke_a_limit: Vec<usize>,
    /// Whether runs with the aim `characterise` are likely to prove wider ranges.
    pub may_widen: bool,
    /// The result in plain sentences.
    pub conclusion: Vec<String>,
    /// The sentences of the conclusion that add to `ranges`, `set_point` and `bounds`.
    pub findings: Vec<String>,
    #[serde(flatten)]
    pub warnings: Warnings,
}

#[derive(Clone, Debug, Serialize, ToSchema)]
#[schema(as = WeakestPoint)]
pub struct Weakest {
    #[schema(value_type = HashMap<String, Level>)]
    pub settings: Settings,
    pub responses: IndexMap<String, PredictedResponse>,
    /// For each response with a limit: the chance that it is kept there.
    pub chances: IndexMap<String, f64>,
}

#[derive(Clone, Debug, Serialize, ToSchema)]
pub struct RangeBound {
    pub factor: String,
    pub side: Side,
    /// The end of the range, or the label.
    pub level: Level,
    pub cause: Cause,
    /// With the cause `at_least` or `at_most`: the response whose limit that is.
    pub response: Option<String>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, ToSchema)]
#[serde(rename_all = "lowercase")]
#[schema(as = BoundSide)]
pub enum Side {
    Lower,
    Upper,
    /// A label that is left out.
    Label,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, ToSchema)]
#[serde(rename_all = "snake_case")]
#[schema(as = BoundCause)]
pub enum Cause {
    /// A response's lower limit.
    AtLeast,
    /// A response's upper limit.
    AtMost,
    /// A forbidden combination, a constraint, or settings at which runs fail.
    Region,
    /// The factor's range ends there, or no run has gone further.
    Untried,
}
