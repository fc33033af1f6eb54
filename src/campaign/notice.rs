//! What a client should check about a run or a request, in words and as a code.

use serde::Serialize;
use utoipa::ToSchema;

#[derive(Clone, Debug, Serialize, ToSchema)]
pub struct Notice {
    pub code: NoticeCode,
    pub message: String,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, ToSchema)]
#[serde(rename_all = "snake_case")]
pub enum NoticeCode {
    OpenForAnotherAim,
    /// The campaign's policy could not choose these runs.
    PlannerStoodIn,
    /// The policy was not evaluated, or did worse than a static design.
    WeakPolicy,
    NotConverged,
    /// A result lies outside the response's `possible`.
    ImpossibleResult,
    MissingCovariate,
    /// A mixture's components do not sum to its total.
    MissedTotal,
    /// A correction took this very result from the run, so it is not stored again.
    CorrectedAway,
    /// The result was taken for one that came before.
    SentAgain,
    /// The result equals an earlier one, and is stored as a run of its own.
    EqualResult,
    /// An open run has nearly these settings.
    NearAnOpenRun,
    NoLongerTrusted,
}

impl NoticeCode {
    pub fn saying(self, message: impl Into<String>) -> Notice {
        Notice { code: self, message: message.into() }
    }
}

impl Notice {
    pub fn messages(notices: &[Self]) -> Vec<String> {
        notices.iter().map(|notice| notice.message.clone()).collect()
    }
}
