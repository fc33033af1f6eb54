//! The best settings, with all that is known of them.

use indexmap::IndexMap;
use serde::Serialize;
use utoipa::ToSchema;

use super::thresholds::SAFE;
use crate::campaign::{Factor, Level, Settings, Warnings};
use crate::findings::prediction::PredictedResponse;

#[derive(Clone, Debug, Serialize, ToSchema)]
pub struct Best {
    /// The best settings keep to the steps, the rules, the sums and the fixed factors. Covariates are left out.
    #[schema(value_type = HashMap<String, Level>)]
    pub settings: Settings,
    /// Whether the runs show that these settings beat the region's average. If not, they are only a guess.
    pub shown_better: bool,
    /// What to expect there, with 95% intervals.
    pub responses: IndexMap<String, PredictedResponse>,
    /// The chance that the true means there keep every limit; null without limits.
    pub chance_within_limits: Option<f64>,
    /// The chance that one new run there keeps every limit, in a new block and with settings that stray by their
    /// `setting_sd`; null without limits.
    pub chance_per_run: Option<f64>,
    /// That a run there gives no result; null until a run has failed.
    pub chance_of_failure: Option<f64>,
    /// The limits, targets and `worst` values that no allowed settings are likely to meet.
    pub out_of_reach: Vec<Shortfall>,
    /// The factors that are `inactive` for every response with a goal or a limit, so that cost or convenience can choose
    /// them.
    pub free: Vec<String>,
    /// The labels that no run has had, and the numbers that were only run at their ends.
    pub untried: Vec<Untried>,
    /// Once little is left to gain: where the ranges that matter lie furthest from every run, so that a narrow peak
    /// could hide there. It is empty until then, and if all settings lie within a quarter of a range of some run.
    #[schema(value_type = HashMap<String, Level>)]
    pub unvisited: Settings,
    /// The numbers that are best at an end of their range, and whose results slope toward that end.
    pub edges: Vec<Edge>,
    /// The weighted geometric mean of the goals' desirabilities, from 0 to 1.
    pub desirability: f64,
    /// One for each response with a goal.
    pub trade_offs: Vec<TradeOff>,
    /// Whether runs with the aim `improve` are still likely to find better settings.
    pub may_improve: bool,
    /// The result in plain sentences.
    pub conclusion: Vec<String>,
    /// The sentences of the conclusion that add to `settings` and `responses`, without advice.
    pub findings: Vec<String>,
    #[serde(flatten)]
    pub warnings: Warnings,
    /// What confirmation runs at these settings have shown.
    #[serde(skip)]
    pub(in crate::findings) check: Check,
    /// The settings in the order of the factors.
    #[serde(skip)]
    pub(in crate::findings) values: Vec<Level>,
    /// The numbers without a step for which a value between the listed levels looks better.
    #[serde(skip)]
    pub(in crate::findings) better_between_levels: Vec<String>,
    /// The free factors that another response may depend on.
    #[serde(skip)]
    pub(in crate::findings) free_but_felt: Vec<String>,
    /// Whether some factor clearly changes the spread of a response that should be steady.
    #[serde(skip)]
    pub(in crate::findings) is_steadied: bool,
}

#[derive(Clone, Debug, Serialize, ToSchema)]
pub struct Shortfall {
    pub response: String,
    /// The limit or the target.
    pub wanted: f64,
    /// The nearest that the response is expected to come.
    pub nearest: f64,
    /// The distance between the two.
    pub by: f64,
}

#[derive(Clone, Debug, Serialize, ToSchema)]
pub struct Untried {
    pub factor: String,
    /// For labels.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub levels: Option<Vec<Level>>,
    /// For a number, in place of `levels`; always true.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub inside: Option<bool>,
    /// False where no run can try it until the factor has a step.
    #[serde(skip)]
    pub(in crate::findings) is_allowed: bool,
}

#[derive(Clone, Debug, Serialize, ToSchema)]
pub struct Edge {
    pub factor: String,
    /// Which way to extend its range.
    pub extend: Direction,
    /// The furthest value that a run has had beyond that end; left out if none has. The search does not go there.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub tried_to: Option<Level>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, ToSchema)]
#[serde(rename_all = "lowercase")]
pub enum Direction {
    Lower,
    Higher,
}

/// What one response gives up for the others.
#[derive(Clone, Debug, Serialize, ToSchema)]
pub struct TradeOff {
    pub response: String,
    /// At the best settings, from 0 at `worst` to 1 at `ideal`.
    pub desirability: f64,
    /// The response's own `worst`, or else the worst that is predicted in the region.
    pub worst: f64,
    /// The response's own `ideal` or target, or else the best that is predicted in the region.
    pub ideal: f64,
    /// Its prediction at the settings that are best for it alone.
    pub alone: f64,
    #[schema(value_type = HashMap<String, Level>)]
    pub alone_settings: Settings,
}

/// What confirmation runs at some settings have shown, over all responses with a goal or a limit.
#[derive(Clone, Debug, PartialEq)]
pub enum Check {
    None,
    Agreed,
    Missed,
    /// They have no result for these responses.
    Lacks(Vec<String>),
    /// The prediction was too wide to fail, after this many runs.
    Inconclusive(usize),
}

impl Best {
    /// None for a factor that is not set there.
    pub fn setting_of(&self, factor: &Factor) -> Option<&Level> {
        self.settings.get(&factor.name).filter(|value| !value.is_absent())
    }

    pub(in crate::findings) fn is_safe(&self) -> bool {
        self.chance_within_limits.is_none_or(|chance| chance >= SAFE)
    }
}
