//! A history's events, as stored.

use std::sync::Arc;

use chrono::{DateTime, Utc};
use serde::{Deserialize, Serialize};
use serde_json::Value;
use utoipa::ToSchema;

use super::convert::convert_alike;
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

convert_alike!(Event, StoredEvent { at, action, key, unverified_key, by, reason, before, after });

impl From<&Event> for StoredEvent {
    fn from(event: &Event) -> Self {
        event.clone().into()
    }
}
