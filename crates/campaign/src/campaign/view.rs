//! A campaign as the API shows it, and the tags that tell whether it has changed.

use chrono::{DateTime, Utc};
use dabs_engine::model::Prior;
use serde::Serialize;
use sha2::{Digest, Sha256};
use utoipa::ToSchema;
use uuid::Uuid;

use super::definition::Definition;
use super::runs::RunView;
use super::strategy::ResolvedStrategy;
use super::{Campaign, Learned, Notice, Tally};

#[derive(Debug, Serialize, ToSchema)]
#[schema(as = Campaign)]
pub struct CampaignView {
    pub id: Uuid,
    #[serde(flatten)]
    pub definition: DefinitionView,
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
    /// When the campaign or one of its runs last changed.
    pub last_activity: DateTime<Utc>,
    /// Send it as If-Match with a write, and the write fails if the campaign or its runs have changed since.
    pub etag: String,
    /// What to check of the region, in the answer to a request that made or changed it.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    #[schema(required = false)]
    pub warnings: Vec<String>,
    /// Each of the `warnings` with its code, for programs.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    #[schema(required = false)]
    pub warning_details: Vec<Notice>,
}

/// A definition with its prior resolved.
#[derive(Debug, Serialize, ToSchema)]
#[schema(as = Definition)]
pub struct DefinitionView {
    #[serde(flatten)]
    #[schema(inline)]
    pub stated: Definition,
    pub prior: Prior,
    /// What was matched, for each campaign of `learn_from`.
    pub learned: Vec<Learned>,
}

impl From<Definition> for DefinitionView {
    fn from(stated: Definition) -> Self {
        Self { prior: stated.prior(), learned: stated.learned(), stated }
    }
}

fn etag(state: &str) -> String {
    format!("\"{}\"", hex::encode(&Sha256::digest(state)[..8]))
}

impl Campaign {
    pub fn view(&self) -> CampaignView {
        self.view_with(self.tally(), self.last_activity())
    }

    /// With the warnings about its region that `before` did not have.
    pub fn checked_view(&self, before: Option<&Self>) -> CampaignView {
        let is_the_same = before.is_some_and(|before| before.definition == self.definition);
        let mut warning_details = if is_the_same { Vec::new() } else { self.region_warnings() };
        if let Some(before) = before.filter(|_| !warning_details.is_empty()) {
            let known = Notice::messages(&before.region_warnings());
            warning_details.retain(|warning| !known.contains(&warning.message));
        }
        CampaignView { warnings: Notice::messages(&warning_details), warning_details, ..self.view() }
    }

    /// For listings, which do not load the runs.
    pub fn view_with(&self, tally: Tally, last_activity: DateTime<Utc>) -> CampaignView {
        let Tally { observed, pending, failed, excluded } = tally;
        let mut serving = self.serving.clone();
        serving.reason.extend(self.definition.opening_note());
        CampaignView {
            id: self.id,
            definition: self.definition.clone().into(),
            serving,
            observed,
            pending,
            failed,
            excluded,
            remaining: tally.remaining(self.definition.budget),
            archived: self.archived,
            created_at: self.created_at,
            last_activity,
            etag: etag(&format!("{} {}", self.id, self.version)),
            warnings: Vec::new(),
            warning_details: Vec::new(),
        }
    }

    /// Every change to a run is in its own history or, like a new name for a factor, in the campaign's.
    pub fn run_etag(&self, index: usize) -> String {
        let run = &self.runs[index];
        let reshapings = self.history.iter().filter(|event| {
            ["factors", "responses", "blocks"].into_iter().any(|field| event.after.get(field).is_some())
        });
        let time = run.last_activity().timestamp_micros();
        etag(&format!("{} {time} {} {}", run.id, run.history.len(), reshapings.count()))
    }

    pub fn run_view(&self, index: usize) -> RunView {
        self.runs[index].view(&self.definition, self.run_etag(index))
    }

    pub fn run_views(&self, indices: impl IntoIterator<Item = usize>) -> Vec<RunView> {
        indices.into_iter().map(|index| self.run_view(index)).collect()
    }
}
