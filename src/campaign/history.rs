//! Who changed what, when and why.

use chrono::{DateTime, SubsecRound, Utc};
use serde::Serialize;
use serde_json::Value;
use utoipa::ToSchema;

use super::{Fault, check_text, conflict, invalid};

const MAX_REASON_LENGTH: usize = 2000;
pub const MAX_EVENTS: usize = 500;

/// One change: who made it, when and why, with the fields that it changed.
#[derive(Clone, Debug, PartialEq, Serialize, ToSchema)]
pub struct Event {
    pub at: DateTime<Utc>,
    /// `observed`, `imported`, `corrected`, `failed`, `excluded`, `restored` or `amended`.
    pub action: String,
    /// The name of the API key used.
    pub key: Option<String>,
    /// The person or system, as the request named it.
    pub by: Option<String>,
    pub reason: Option<String>,
    #[schema(value_type = Object)]
    pub before: Value,
    #[schema(value_type = Object)]
    pub after: Value,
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
    pub fn saying(&self, by: &Option<String>, reason: &Option<String>) -> Result<Self, Fault> {
        let given = |text: &Option<String>| text.clone().filter(|text| !text.is_empty());
        let (by, reason) = (given(by), given(reason));
        by.iter().try_for_each(|by| check_text("by", by))?;
        if reason.as_ref().is_some_and(|reason| reason.chars().count() > MAX_REASON_LENGTH || reason.contains('\0')) {
            return Err(invalid!(
                "reason must be text within the limit of {MAX_REASON_LENGTH} characters, without NUL"
            ));
        }
        Ok(Self { key: self.key.clone(), by, reason })
    }

    /// Adds to a history the keys in which two JSON objects differ, and tells whether there are any.
    pub fn note(&self, history: &mut Vec<Event>, action: &str, before: &Value, after: &Value) -> Result<bool, Fault> {
        if before == after {
            return Ok(false);
        }
        if history.len() >= MAX_EVENTS {
            return Err(conflict!("this history has reached the limit of {MAX_EVENTS} changes"));
        }
        let changed = |side: &Value| {
            let fields = side.as_object().into_iter().flatten().filter(|(key, _)| before[key] != after[key]);
            Value::Object(fields.map(|(key, value)| (key.clone(), value.clone())).collect())
        };
        let Self { key, by, reason } = self.clone();
        history.push(Event {
            at: now(),
            action: action.into(),
            key,
            by,
            reason,
            before: changed(before),
            after: changed(after),
        });
        Ok(true)
    }
}
