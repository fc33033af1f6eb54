//! A campaign with its runs and its history.

use std::sync::Arc;

use chrono::{DateTime, Utc};
use serde::{Deserialize, Serialize};
use serde_json::json;
use uuid::Uuid;

use super::definition::{Definition, Level, NewCampaign};
use super::diagnostics::{Diagnostic, Remedy, diagnostic};
use super::history::{Author, CREATED, Event, now};
use super::runs::{LabRun, Source, Status};
use super::strategy::{ReadyPolicy, ResolvedStrategy, take_prior_of_policy};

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

impl Campaign {
    /// `candidates` are the ready policies, newest first.
    pub fn create(request: NewCampaign, candidates: &[ReadyPolicy]) -> Result<Self, Diagnostic> {
        let pinned = request.policy_id;
        let states_prior = request.prior.is_some();
        let mut definition = request.resolve()?;
        if !states_prior {
            take_prior_of_policy(&mut definition, pinned, candidates)?;
        }
        let serving = ResolvedStrategy::resolve(&definition, pinned, candidates)?;
        Ok(Self::new(definition, serving))
    }

    pub fn new(definition: Definition, serving: ResolvedStrategy) -> Self {
        Self {
            id: Uuid::now_v7(),
            created_at: now(),
            definition,
            serving,
            archived: false,
            history: Vec::new(),
            version: 0,
            runs: Vec::new(),
        }
    }

    /// Begins the history with who made the campaign.
    pub fn created_by(mut self, author: &Author) -> Self {
        self.history.insert(0, self.creation(author));
        self
    }

    fn creation(&self, author: &Author) -> Event {
        Event { at: self.created_at, ..author.event(CREATED, &json!({}), &json!({"name": self.definition.name})) }
    }

    /// The campaign's own events, from its creation on. Earlier releases stored none for that.
    pub fn events(&self) -> Vec<Event> {
        let is_recorded = self.history.first().is_some_and(|event| event.action == CREATED);
        let unsigned =
            (!is_recorded).then(|| Event { after: Arc::new(json!({})), ..self.creation(&Author::default()) });
        unsigned.into_iter().chain(self.history.iter().cloned()).collect()
    }

    pub fn with_status(&self, status: Status) -> impl Iterator<Item = &LabRun> + Clone {
        self.runs.iter().filter(move |run| run.status == status)
    }

    pub fn tally(&self) -> Tally {
        let count = |status| self.with_status(status).count();
        Tally {
            observed: count(Status::Observed),
            pending: count(Status::Pending),
            failed: count(Status::Failed),
            excluded: count(Status::Excluded),
        }
    }

    pub fn remaining(&self) -> usize {
        self.tally().remaining(self.definition.budget)
    }

    /// The number that the next runs to be handed out will share.
    pub(super) fn next_batch(&self) -> u32 {
        self.runs.iter().filter_map(|run| run.batch).max().unwrap_or(0).saturating_add(1)
    }

    pub fn last_activity(&self) -> DateTime<Utc> {
        let amendments = self.history.last().map(|event| event.at);
        self.runs.iter().map(LabRun::last_activity).chain(amendments).fold(self.created_at, Ord::max)
    }

    /// The index of the run with this id.
    pub fn find(&self, id: Uuid) -> Result<usize, Diagnostic> {
        let index = self.runs.iter().position(|run| run.id == id);
        index.ok_or_else(
            || diagnostic!(UnknownRun, field "run_id", "{id} is no run of this campaign; GET its runs for their ids"),
        )
    }

    pub fn find_number(&self, number: usize) -> Result<usize, Diagnostic> {
        if !(1..=self.runs.len()).contains(&number) {
            return Err(diagnostic!(UnknownRun, field "run_number",
                "{number} is no run of this campaign, which has {}; ask for one with next-design",
                self.runs.len()
            ));
        }
        Ok(number - 1)
    }

    /// Adds a pending run and returns its index.
    pub fn add_run(
        &mut self,
        settings: Vec<Level>,
        source: Source,
        blocks: Vec<Option<String>>,
    ) -> Result<usize, Diagnostic> {
        let index = self.runs.len();
        if index >= MAX_RUNS {
            return Err(diagnostic!(TooManyRuns, "the campaign has reached the limit of {MAX_RUNS} runs"));
        }
        self.runs.push(LabRun::new(index + 1, source, settings, blocks, self.definition.responses.len()));
        Ok(index)
    }

    pub fn check_writable(&self) -> Result<(), Diagnostic> {
        if self.archived {
            let fix = "PATCH it with {\"archived\": false} and send this again";
            return Err(diagnostic!(Archived, "the campaign is archived").remedy(Remedy::request(fix)));
        }
        Ok(())
    }
}

impl Tally {
    pub(super) fn remaining(self, budget: usize) -> usize {
        budget.saturating_sub(self.observed + self.pending + self.excluded)
    }
}
