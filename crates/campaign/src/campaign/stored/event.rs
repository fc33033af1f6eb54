//! A history's events, as stored.

use std::sync::Arc;

use chrono::{DateTime, Utc};
use serde::{Deserialize, Serialize};
use serde_json::Value;
use utoipa::ToSchema;

use crate::campaign::history::Event;

#[derive(Clone, Debug, Serialize, Deserialize, ToSchema)]
pub struct StoredEvent {
    pub at: DateTime<Utc>,
    pub action: String,
    pub key: Option<String>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub unverified_key: Option<String>,
    pub by: Option<String>,
    pub reason: Option<String>,
    #[schema(value_type = Object)]
    pub before: Arc<Value>,
    #[schema(value_type = Object)]
    pub after: Arc<Value>,
}

impl From<&Event> for StoredEvent {
    fn from(event: &Event) -> Self {
        Self {
            at: event.at,
            action: event.action.clone(),
            key: event.key.clone(),
            unverified_key: event.unverified_key.clone(),
            by: event.by.clone(),
            reason: event.reason.clone(),
            before: event.before.clone(),
            after: event.after.clone(),
        }
    }
}

impl From<StoredEvent> for Event {
    fn from(stored: StoredEvent) -> Self {
        Self {
            at: stored.at,
            action: stored.action,
            key: stored.key,
            unverified_key: stored.unverified_key,
            by: stored.by,
            reason: stored.reason,
            before: stored.before,
            after: stored.after,
        }
    }
}
