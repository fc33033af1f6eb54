//! What a scientist should check before trusting a posterior.

use serde::Serialize;
use utoipa::ToSchema;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, ToSchema)]
#[serde(rename_all = "snake_case")]
#[schema(as = WarningKind)]
pub enum WarningCode {
    PriorOnly,
    NotConverged,
    Outlier,
    SlippedDecimal,
    Unvaried,
    Aliased,
    LogScale,
    NotPositive,
    Drift,
    /// Runs that agree too well to be separate ones count as readings of one run.
    DuplicateReadings,
    /// Replicates agree far better than the model fits.
    LackOfFit,
    /// A factor changed only between batches or blocks, and too seldom to be judged.
    HeldBetweenBatches,
    /// The runs show curvature, but not which factor bends.
    UnassignedCurvature,
    /// Failed runs share settings.
    FailingRuns,
    /// Some runs lack a covariate.
    MissingCovariate,
}

#[derive(Clone, Debug, Serialize, ToSchema)]
pub struct Warning {
    pub code: WarningCode,
    pub message: String,
    /// The message without its advice, for readers who have nothing to decide.
    #[serde(skip)]
    pub finding: String,
    /// The numbers of the runs concerned.
    pub runs: Vec<usize>,
    pub factors: Vec<String>,
}

impl Warning {
    pub fn new(code: WarningCode, message: impl Into<String>) -> Self {
        let message = message.into();
        Self { code, finding: message.clone(), message, runs: Vec::new(), factors: Vec::new() }
    }

    pub fn advising(self, advice: &str) -> Self {
        Self { message: format!("{} {advice}", self.finding), ..self }
    }

    pub fn about_runs(self, runs: impl IntoIterator<Item = usize>) -> Self {
        Self { runs: runs.into_iter().collect(), ..self }
    }
}
