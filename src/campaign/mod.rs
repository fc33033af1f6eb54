//! Campaigns in the lab's words: named factors, real levels, runs and their rules. No HTTP or SQL.

mod assign;
mod definition;
mod demonstration;
mod export;
mod factor;
mod record;
mod runs;
mod settings;

use chrono::{DateTime, Utc};
use serde::{Deserialize, Serialize};
use utoipa::ToSchema;
use uuid::Uuid;

pub use assign::{Chosen, Order, RunRequest, Source, Strategies};
pub use definition::{
    Definition, MAX_BUDGET, NewCampaign, OWN_COLUMNS, Response, StrategyName, Transform, check_count,
};
pub use demonstration::Revealed;
pub use export::Export;
pub use factor::{Factor, Level, check_text, folded};
pub use record::{Correction, Entry, Measurement, check_readings};
pub use runs::{Author, Event, LabRun, RunView, Status, mean, now};
pub use settings::{Amendment, Candidate, Serving};

/// The most runs that a campaign stores, failed and unplanned ones included.
pub const MAX_RUNS: usize = 2048;

/// Why a request cannot be met, in words for the user.
#[derive(Clone, Debug, PartialEq, thiserror::Error)]
pub enum Fault {
    /// The request is wrong in itself.
    #[error("{0}")]
    Invalid(String),
    /// The request is at odds with what is stored.
    #[error("{0}")]
    Conflict(String),
    #[error("{0}")]
    NotFound(String),
}

impl Fault {
    /// Says where in a larger request the fault lies.
    pub fn at(self, place: &str) -> Self {
        match self {
            Self::Invalid(message) => Self::Invalid(format!("{place}: {message}")),
            Self::Conflict(message) => Self::Conflict(format!("{place}: {message}")),
            Self::NotFound(message) => Self::NotFound(format!("{place}: {message}")),
        }
    }
}

macro_rules! invalid {
    ($($message:tt)*) => { $crate::campaign::Fault::Invalid(format!($($message)*)) };
}
macro_rules! conflict {
    ($($message:tt)*) => { $crate::campaign::Fault::Conflict(format!($($message)*)) };
}
pub(crate) use {conflict, invalid};

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Campaign {
    pub id: Uuid,
    pub created_at: DateTime<Utc>,
    pub definition: Definition,
    #[serde(flatten)]
    pub serving: Serving,
    pub archived: bool,
    /// Changes to the campaign itself; each run has its own history.
    pub history: Vec<Event>,
    /// New with every stored change.
    pub version: i64,
    /// By number, from 1 without gaps.
    #[serde(default, skip_serializing)]
    pub runs: Vec<LabRun>,
}

/// How many runs are in each state.
#[derive(Clone, Copy, Debug, Default, Serialize, Deserialize)]
pub struct Tally {
    pub observed: usize,
    pub pending: usize,
    pub failed: usize,
    pub excluded: usize,
}

#[derive(Debug, Serialize, ToSchema)]
#[schema(as = Campaign)]
pub struct CampaignView {
    pub id: Uuid,
    #[serde(flatten)]
    pub definition: Definition,
    #[serde(flatten)]
    pub serving: Serving,
    pub observed: usize,
    pub pending: usize,
    pub failed: usize,
    pub excluded: usize,
    /// Runs that can still be asked for. Failed runs spend no budget.
    pub remaining: usize,
    pub archived: bool,
    pub created_at: DateTime<Utc>,
}

impl Campaign {
    pub fn new(definition: Definition, serving: Serving) -> Self {
        let (id, created_at) = (Uuid::now_v7(), runs::now());
        Self { id, created_at, definition, serving, archived: false, history: Vec::new(), version: 0, runs: Vec::new() }
    }

    pub fn with_status(&self, status: Status) -> impl Iterator<Item = &LabRun> + Clone {
        self.runs.iter().filter(move |run| run.status == status)
    }

    pub fn tally(&self) -> Tally {
        let [observed, pending, failed, excluded] =
            [Status::Observed, Status::Pending, Status::Failed, Status::Excluded]
                .map(|status| self.with_status(status).count());
        Tally { observed, pending, failed, excluded }
    }

    pub fn remaining(&self) -> usize {
        self.tally().remaining(self.definition.budget)
    }

    pub fn view(&self) -> CampaignView {
        self.view_with(self.tally())
    }

    /// For listings, which count the runs without loading them.
    pub fn view_with(&self, tally: Tally) -> CampaignView {
        let (Tally { observed, pending, failed, excluded }, remaining) =
            (tally, tally.remaining(self.definition.budget));
        let Self { id, created_at, archived, .. } = *self;
        let (definition, serving) = (self.definition.clone(), self.serving.clone());
        CampaignView { id, definition, serving, observed, pending, failed, excluded, remaining, archived, created_at }
    }

    pub fn find(&self, id: Uuid) -> Result<usize, Fault> {
        let index = self.runs.iter().position(|run| run.id == id);
        index.ok_or_else(|| {
            Fault::NotFound(format!("run_id {id} is no run of this campaign; GET its runs for their ids"))
        })
    }

    pub fn check_writable(&self) -> Result<(), Fault> {
        match self.archived {
            true => {
                Err(conflict!("the campaign is archived; PATCH it with {{\"archived\": false}} and send this again"))
            }
            false => Ok(()),
        }
    }
}

impl Tally {
    fn remaining(self, budget: usize) -> usize {
        budget.saturating_sub(self.observed + self.pending + self.excluded)
    }
}

/// The word that the API uses for a status, source or strategy.
pub fn word(value: impl Serialize) -> String {
    serde_json::json!(value).as_str().unwrap_or_default().to_owned()
}
