//! Who changed what, when and why.

use std::sync::Arc;

use chrono::{DateTime, SubsecRound, Utc};
use serde::Serialize;
use serde_json::Value;
use utoipa::ToSchema;

use super::diagnostics::{Diagnostic, diagnostic};
use super::text::{check_remark, check_text};

pub const MAX_EVENTS: usize = 500;
/// A campaign's creation, and the latest archiving or restoring of one whose history is full.
pub const UNCOUNTED_EVENTS: usize = 2;
pub const CREATED: &str = "created";

/// One change: who made it, when and why, with the fields that it changed.
#[derive(Clone, Debug, PartialEq, Serialize, ToSchema)]
pub struct Event {
    pub at: DateTime<Utc>,
    /// `created`, `observed`, `imported`, `corrected`, `failed`, `excluded`, `restored`, `withdrawn`, `noted`, `amended` or `followed up`.
    pub action: String,
    /// The name of the API key used.
    pub key: Option<String>,
    /// The key that an imported campaign names for this change, which this server cannot vouch for.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub unverified_key: Option<String>,
    /// The person or system, as the request named it.
    pub by: Option<String>,
    pub reason: Option<String>,
    // Shared, since every write copies its campaign and compares the two.
    #[schema(value_type = Object)]
    pub before: Arc<Value>,
    #[schema(value_type = Object)]
    pub after: Arc<Value>,
}

#[derive(Clone, Debug, Default)]
pub struct Author {
    pub key: Option<String>,
    pub by: Option<String>,
    pub reason: Option<String>,
}

/// To the microsecond, as PostgreSQL keeps it.
pub fn now() -> DateTime<Utc> {
    Utc::now().trunc_subsecs(6)
}

impl Author {
    /// The same key, with the name and the reason that a request gives.
    pub fn signed(&self, by: &Option<String>, reason: &Option<String>) -> Result<Self, Diagnostic> {
        let by = by.clone().filter(|text| !text.is_empty());
        let reason = reason.clone().filter(|text| !text.is_empty());
        by.iter().try_for_each(|by| check_text("by", by))?;
        reason.iter().try_for_each(|reason| check_remark("reason", reason))?;
        Ok(Self { key: self.key.clone(), by, reason })
    }

    /// Adds to a history the keys in which two JSON objects differ, or else the reason alone.
    /// Tells whether it added anything.
    pub fn record(
        &self,
        history: &mut Vec<Event>,
        action: &str,
        before: &Value,
        after: &Value,
    ) -> Result<bool, Diagnostic> {
        let is_retry = history.last().is_some_and(|last| last.reason == self.reason && last.by == self.by);
        if before == after && (self.reason.is_none() || is_retry) {
            return Ok(false);
        }
        if is_full(history) {
            return Err(diagnostic!(HistoryFull, "this history has reached the limit of {MAX_EVENTS} changes"));
        }
        history.push(self.event(action, before, after));
        Ok(true)
    }

    pub(super) fn event(&self, action: &str, before: &Value, after: &Value) -> Event {
        let changed = |side: &Value| {
            let fields = side.as_object().into_iter().flatten().filter(|(key, _)| before[key] != after[key]);
            Arc::new(Value::Object(fields.map(|(key, value)| (key.clone(), value.clone())).collect()))
        };
        Event {
            at: now(),
            action: if before == after { "noted" } else { action }.into(),
            key: self.key.clone(),
            unverified_key: None,
            by: self.by.clone(),
            reason: self.reason.clone(),
            before: changed(before),
            after: changed(after),
        }
    }
}

/// How many events a history takes.
pub fn room_of(history: &[Event]) -> usize {
    MAX_EVENTS + usize::from(history.first().is_some_and(|event| event.action == CREATED))
}

pub fn is_full(history: &[Event]) -> bool {
    history.len() >= room_of(history)
}
