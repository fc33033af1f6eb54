//! A run, as stored.

use chrono::{DateTime, Utc};
use serde::{Deserialize, Serialize};
use utoipa::ToSchema;
use uuid::Uuid;

use super::event::StoredEvent;
use crate::campaign::runs::Pattern;
use crate::campaign::{LabRun, Source, Status};

#[derive(Clone, Debug, Serialize, Deserialize, ToSchema)]
pub struct StoredRun {
    pub id: Uuid,
    pub number: usize,
    pub status: Status,
    pub source: Source,
    pub client: Option<String>,
    #[schema(value_type = Option<String>)]
    pub planned: Option<Pattern>,
    #[schema(value_type = String)]
    pub levels: Pattern,
    pub blocks: Vec<Option<String>>,
    pub readings: Vec<Vec<f64>>,
    pub impossible: bool,
    pub origin: Option<String>,
    pub history: Vec<StoredEvent>,
    pub created_at: DateTime<Utc>,
}

impl From<&LabRun> for StoredRun {
    fn from(run: &LabRun) -> Self {
        Self {
            id: run.id,
            number: run.number,
            status: run.status,
            source: run.source,
            client: run.client.clone(),
            planned: run.planned,
            levels: run.levels,
            blocks: run.blocks.clone(),
            readings: run.readings.clone(),
            impossible: run.impossible,
            origin: run.origin.clone(),
            history: run.history.iter().map(Into::into).collect(),
            created_at: run.created_at,
        }
    }
}

impl From<StoredRun> for LabRun {
    fn from(stored: StoredRun) -> Self {
        Self {
            id: stored.id,
            number: stored.number,
            status: stored.status,
            source: stored.source,
            client: stored.client,
            planned: stored.planned,
            levels: stored.levels,
            blocks: stored.blocks,
            readings: stored.readings,
            impossible: stored.impossible,
            origin: stored.origin,
            history: stored.history.into_iter().map(Into::into).collect(),
            created_at: stored.created_at,
        }
    }
}
