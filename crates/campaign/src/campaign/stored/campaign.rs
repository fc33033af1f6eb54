//! A campaign's own row in the database.

use chrono::{DateTime, Utc};
use serde::{Deserialize, Serialize};
use uuid::Uuid;

use super::definition::StoredDefinition;
use super::event::StoredEvent;
use super::run::StoredRun;
use crate::campaign::{Campaign, Definition, Diagnostic, ResolvedStrategy, Source};

/// The fields are the columns of the table `campaigns`.
#[derive(Debug, Serialize, Deserialize)]
pub struct StoredCampaign {
    pub id: Uuid,
    pub created_at: DateTime<Utc>,
    pub definition: StoredDefinition,
    pub resolved_strategy: Source,
    pub policy_id: Option<Uuid>,
    pub strategy_reason: String,
    pub archived: bool,
    pub history: Vec<StoredEvent>,
    pub version: i64,
    /// Follows from the histories, and is stored so that a listing need not read them.
    pub last_activity: DateTime<Utc>,
}

impl From<&Campaign> for StoredCampaign {
    fn from(campaign: &Campaign) -> Self {
        Self {
            id: campaign.id,
            created_at: campaign.created_at,
            definition: (&campaign.definition).into(),
            resolved_strategy: campaign.serving.source,
            policy_id: campaign.serving.policy_id,
            strategy_reason: campaign.serving.reason.clone(),
            archived: campaign.archived,
            history: campaign.history.iter().map(Into::into).collect(),
            version: campaign.version,
            last_activity: campaign.last_activity(),
        }
    }
}

impl StoredCampaign {
    pub fn with_runs(self, runs: Vec<StoredRun>) -> Result<Campaign, Diagnostic> {
        let definition = Definition::from(self.definition);
        Ok(Campaign {
            runs: runs.into_iter().map(|run| run.open(&definition)).collect::<Result<_, _>>()?,
            id: self.id,
            created_at: self.created_at,
            definition,
            serving: ResolvedStrategy {
                source: self.resolved_strategy,
                policy_id: self.policy_id,
                reason: self.strategy_reason,
            },
            archived: self.archived,
            history: self.history.into_iter().map(Into::into).collect(),
            version: self.version,
        })
    }
}
