//! A whole campaign as one JSON document, to move it between servers.

use std::collections::HashSet;

use chrono::{DateTime, Utc};
use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

use super::definition::StoredDefinition;
use super::event::StoredEvent;
use super::run::StoredRun;
use crate::campaign::history::MAX_EVENTS;
use crate::campaign::{
    Campaign, Definition, Fault, LabRun, MAX_RUNS, ResolvedStrategy, Status, check_count, check_readings, check_text,
    invalid,
};

const FORMAT_VERSION: u32 = 1;

#[derive(Clone, Debug, Serialize, Deserialize, ToSchema)]
#[serde(deny_unknown_fields)]
#[schema(as = CampaignExport)]
pub struct Export {
    pub format_version: u32,
    pub definition: StoredDefinition,
    /// Identifies the campaign's policy on any server that has it.
    pub policy_sha256: Option<String>,
    pub archived: bool,
    pub created_at: DateTime<Utc>,
    pub history: Vec<StoredEvent>,
    pub runs: Vec<StoredRun>,
}

impl Campaign {
    pub fn export(self, policy_sha256: Option<String>) -> Export {
        Export {
            format_version: FORMAT_VERSION,
            definition: (&self.definition).into(),
            policy_sha256,
            archived: self.archived,
            created_at: self.created_at,
            history: self.history.iter().map(Into::into).collect(),
            runs: self.runs.iter().map(Into::into).collect(),
        }
    }
}

impl Export {
    pub fn validate(&self) -> Result<(), Fault> {
        if self.format_version != FORMAT_VERSION {
            return Err(invalid!(
                "format_version is {}, and this dabs reads {FORMAT_VERSION}; upgrade it",
                self.format_version
            ));
        }
        if holds_nul(&serde_json::json!(self)) {
            return Err(invalid!("the export holds a NUL character; remove it"));
        }
        let definition = Definition::from(self.definition.clone());
        definition.validate().map_err(|fault| fault.at("definition"))?;
        check_count("runs", self.runs.len(), 0, MAX_RUNS)?;
        let mut ids = HashSet::new();
        for (index, run) in self.runs.iter().enumerate() {
            if run.number != index + 1 || !ids.insert(run.id) {
                return Err(invalid!("runs[{index}] must have number {} and an id of its own", index + 1));
            }
            Self::check_run(&definition, &run.clone().into()).map_err(|fault| fault.at(&format!("runs[{index}]")))?;
        }
        let events = || self.history.iter().chain(self.runs.iter().flat_map(|run| &run.history));
        if !events().all(|event| event.before.is_object() && event.after.is_object()) {
            return Err(invalid!("history: before and after must be objects"));
        }
        let times = events().map(|event| event.at).chain(self.runs.iter().map(|run| run.created_at));
        match times.chain([self.created_at]).find(|time| !(0..32_503_680_000).contains(&time.timestamp())) {
            Some(time) => Err(invalid!("the time {time} is outside the years 1970 to 2999")),
            None => Ok(()),
        }
    }

    fn check_run(definition: &Definition, run: &LabRun) -> Result<(), Fault> {
        let exactly = |field, count, wanted| check_count(field, count, wanted, wanted);
        run.planned
            .iter()
            .chain([&run.levels])
            .try_for_each(|levels| exactly("levels", levels.factors, definition.factors.len()))?;
        exactly("blocks", run.blocks.len(), definition.blocks.len())?;
        exactly("readings", run.readings.len(), definition.responses.len())?;
        check_count("history", run.history.len(), 0, MAX_EVENTS)?;
        run.blocks
            .iter()
            .chain([&run.client])
            .flatten()
            .try_for_each(|text| check_text("a block label or the client", text))?;
        run.readings
            .iter()
            .filter(|readings| !readings.is_empty())
            .try_for_each(|readings| check_readings("readings", readings))?;
        match (run.status, run.has_readings()) {
            (Status::Pending, true) | (Status::Observed | Status::Excluded, false) => {
                Err(invalid!("status does not agree with readings"))
            }
            _ => Ok(()),
        }
    }

    /// The campaign under a new id. Runs keep theirs, so printed sheets stay valid.
    pub fn into_campaign(self, serving: ResolvedStrategy) -> Campaign {
        Campaign {
            archived: self.archived,
            created_at: self.created_at,
            history: self.history.into_iter().map(Into::into).collect(),
            runs: self.runs.into_iter().map(Into::into).collect(),
            ..Campaign::new(self.definition.into(), serving)
        }
    }
}

/// PostgreSQL cannot store NUL in text.
fn holds_nul(value: &serde_json::Value) -> bool {
    match value {
        serde_json::Value::String(text) => text.contains('\0'),
        serde_json::Value::Array(items) => items.iter().any(holds_nul),
        serde_json::Value::Object(fields) => fields.iter().any(|(key, value)| key.contains('\0') || holds_nul(value)),
        _ => false,
    }
}
