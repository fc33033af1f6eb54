//! What is expected at some settings.

use dabs_engine::inference::Estimate;
use indexmap::IndexMap;
use serde::Serialize;
use utoipa::ToSchema;

use crate::campaign::{Level, Settings, Warnings};

#[derive(Clone, Copy, Debug, Serialize, ToSchema)]
pub struct Interval {
    pub lower: f64,
    pub upper: f64,
}

/// In the response's own unit, for an average block and the lab as it was at its last run. Under a log
/// transform, and for counts and proportions, `mean` is the typical value on that scale, taken back.
#[derive(Clone, Copy, Debug, Serialize, ToSchema)]
pub struct PredictedResponse {
    pub mean: f64,
    /// With `upper`, the interval for the true mean.
    pub lower: f64,
    pub upper: f64,
    /// The interval for one new measurement.
    pub next_run: Interval,
}

impl PredictedResponse {
    pub fn of_mean(&self) -> Estimate {
        Estimate { mean: self.mean, lower: self.lower, upper: self.upper }
    }

    pub fn of_next_run(&self) -> Estimate {
        Estimate { mean: self.mean, lower: self.next_run.lower, upper: self.next_run.upper }
    }
}

#[derive(Clone, Debug, Serialize, ToSchema)]
pub struct Prediction {
    #[schema(value_type = HashMap<String, Level>)]
    pub settings: Settings,
    pub responses: IndexMap<String, PredictedResponse>,
    /// Whether the settings keep to the ranges, the listed levels of numbers without a step, the rules, the sums and the
    /// fixed factors.
    pub allowed: bool,
    /// The chance that one new run there keeps every limit, in a new block and with settings that stray by their
    /// `setting_sd`. It is null without limits, with one on a proportion, or while one has too few results.
    pub chance_per_run: Option<f64>,
    /// That a run there gives no result; null until a run has failed.
    pub chance_of_failure: Option<f64>,
    /// The factors whose value is beyond all that were tried, or a label that no run has had.
    pub outside: Vec<String>,
    #[serde(flatten)]
    pub warnings: Warnings,
}

#[derive(Clone, Debug, Serialize, ToSchema)]
pub struct Predictions {
    pub predictions: Vec<Prediction>,
    #[serde(flatten)]
    pub warnings: Warnings,
}
