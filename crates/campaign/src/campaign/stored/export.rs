//! A whole campaign as one JSON document, to move it between servers.

use std::collections::HashSet;

use chrono::{DateTime, Utc};
use serde::{Deserialize, Serialize};
use serde_json::{Value, json};
use utoipa::ToSchema;

use super::definition::StoredDefinition;
use super::event::StoredEvent;
use super::limits::{check_history, check_run, check_time};
use super::run::StoredRun;
use crate::campaign::diagnostics::{Diagnostic, check_count, diagnostic};
use crate::campaign::history::{Author, Event, is_full};
use crate::campaign::text::NONCHARACTERS;
use crate::campaign::{Campaign, Definition, MAX_RUNS, ResolvedStrategy, Source};

/// Each version only adds to the one before, so one type reads all.
const FORMAT_VERSION: u32 = 4;

#[derive(Clone, Debug, Serialize, Deserialize, ToSchema)]
#[schema(as = CampaignExport, examples(example))]
pub struct Export {
    /// dabs writes 4, and reads 1 to 4.
    format_version: u32,
    definition: StoredDefinition,
    /// Identifies the campaign's policy on any server that has it.
    pub policy_sha256: Option<String>,
    archived: bool,
    created_at: DateTime<Utc>,
    history: Vec<StoredEvent>,
    runs: Vec<StoredRun>,
}

fn example() -> Value {
    json!({
        "format_version": FORMAT_VERSION,
        "definition": {
            "name": "Bread",
            "factors": [{"name": "oven", "low": 200, "high": 240}, {"name": "flour", "low": "wheat", "high": "rye"}],
            "responses": [{"name": "height", "unit": "cm"}],
            "blocks": [],
            "budget": 8,
            "strategy": "planner",
            "seed": 1,
            "stated_prior": {"preset": "broad"},
            "forbidden": [],
            "demonstration": false
        },
        "archived": false,
        "created_at": "2026-01-05T09:00:00Z",
        "history": [],
        "runs": [{
            "id": "019b8d61-6a80-7000-8000-000000000001",
            "number": 1,
            "status": "observed",
            "source": "manual",
            "levels": "*+",
            "level_values": [220],
            "blocks": [],
            "readings": [[9.5]],
            "impossible": false,
            "history": [],
            "created_at": "2026-01-05T10:00:00Z"
        }]
    })
}

impl Export {
    pub fn new(campaign: &Campaign, policy_sha256: Option<String>) -> Self {
        Self {
            format_version: FORMAT_VERSION,
            definition: (&campaign.definition).into(),
            policy_sha256,
            archived: campaign.archived,
            created_at: campaign.created_at,
            history: campaign.history.iter().map(Into::into).collect(),
            runs: campaign.runs.iter().map(|run| StoredRun::new(run, &campaign.definition)).collect(),
        }
    }

    /// The campaign under a new id, served by the planner until its strategy is resolved. Runs keep their ids, so
    /// printed sheets stay valid.
    pub fn open(mut self, importer: &Author) -> Result<Campaign, Diagnostic> {
        if !(1..=FORMAT_VERSION).contains(&self.format_version) {
            return Err(
                diagnostic!(UnknownFormatVersion, field "format_version", "is {}, and this dabs reads 1 to {FORMAT_VERSION}; upgrade it",
                self.format_version),
            );
        }
        let written = json!(self);
        if holds_nul(&written) {
            return Err(diagnostic!(NulCharacter, "the export holds a NUL character; remove it"));
        }
        // Earlier releases took these in names.
        let text = written.to_string();
        if text.contains(NONCHARACTERS) {
            self = serde_json::from_str(&text.replace(NONCHARACTERS, "\u{fffd}")).expect("only letters have changed");
        }
        let definition = Definition::from(self.definition);
        definition.validate().map_err(|fault| fault.at("definition"))?;
        check_time(self.created_at)?;
        check_count("runs", self.runs.len(), 0, MAX_RUNS)?;
        let serving =
            ResolvedStrategy::untrained(Source::Planner, "The imported campaign has no policy that this server knows.");
        let mut campaign = Campaign {
            archived: self.archived,
            created_at: self.created_at,
            history: self.history.into_iter().map(Into::into).collect(),
            ..Campaign::new(definition, serving)
        };
        check_history(&campaign.history)?;
        let mut ids = HashSet::new();
        for (index, stored) in self.runs.into_iter().enumerate() {
            let at = |fault: Diagnostic| fault.at(&format!("runs[{index}]"));
            let run = stored.open(&campaign.definition).map_err(at)?;
            if run.number != index + 1 || !ids.insert(run.id) {
                return Err(
                    diagnostic!(RunsMisnumbered, field "runs[{index}]", "must have number {} and an id of its own", index + 1),
                );
            }
            check_run(&run, &campaign.definition).map_err(at)?;
            campaign.runs.push(run);
        }

        disown_keys(&mut campaign, importer)?;
        Ok(campaign)
    }
}

/// Anyone can write an export, so the only key that this server vouches for is the importer's.
fn disown_keys(campaign: &mut Campaign, importer: &Author) -> Result<(), Diagnostic> {
    let disown = |event: &mut Event| event.unverified_key = event.key.take().or(event.unverified_key.take());
    campaign.runs.iter_mut().flat_map(|run| &mut run.history).chain(&mut campaign.history).for_each(disown);
    if importer.key.is_some() && !is_full(&campaign.history) {
        importer.record(&mut campaign.history, "imported", &json!({}), &json!({"runs": campaign.runs.len()}))?;
    }
    Ok(())
}

/// PostgreSQL cannot store NUL in text.
fn holds_nul(value: &Value) -> bool {
    match value {
        Value::String(text) => text.contains('\0'),
        Value::Array(items) => items.iter().any(holds_nul),
        Value::Object(fields) => fields.iter().any(|(key, value)| key.contains('\0') || holds_nul(value)),
        _ => false,
    }
}
