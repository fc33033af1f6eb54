//! Campaigns in the lab's words: named factors, real levels, runs and their rules. No HTTP or SQL.

mod amend;
mod definition;
mod demonstration;
mod fault;
mod history;
mod runs;
mod stored;
mod strategy;
mod text;

use chrono::{DateTime, Utc};
use serde::{Deserialize, Serialize};
use utoipa::ToSchema;
use uuid::Uuid;

pub use amend::Amendment;
pub use definition::{
    Definition, Factor, Level, MAX_BUDGET, NewCampaign, OWN_COLUMNS, Response, Settings, StrategyName, Transform,
};
pub use demonstration::Revealed;
pub use fault::{Fault, check_count};
pub(crate) use fault::{conflict, invalid};
pub use history::{Author, Event, now};
pub use runs::{
    Chosen, Correction, DesignTask, Entry, LabRun, Measurement, RunRequest, RunView, Source, Status, Strategies,
    check_readings, mean,
};
pub use stored::{Export, StoredCampaign, StoredDefinition, StoredEvent, StoredRun};
pub use strategy::{Candidate, ResolvedStrategy};
pub use text::{api_name, api_name as word, check_text, folded};

/// The most runs that a campaign stores, failed and unplanned ones included.
pub const MAX_RUNS: usize = 2048;

#[derive(Clone, Debug, PartialEq)]
pub struct Campaign {
    pub id: Uuid,
    pub created_at: DateTime<Utc>,
    pub definition: Definition,
    pub serving: ResolvedStrategy,
    pub archived: bool,
    /// Changes to the campaign itself; each run has its own history.
    pub history: Vec<Event>,
    /// New with every stored change.
    pub version: i64,
    /// By number, from 1 without gaps.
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
    pub serving: ResolvedStrategy,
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
    pub fn new(definition: Definition, serving: ResolvedStrategy) -> Self {
        let (id, created_at) = (Uuid::now_v7(), now());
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
