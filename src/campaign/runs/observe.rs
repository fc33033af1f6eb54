//! Taking results, and correcting them.

use std::collections::HashMap;

use indexmap::IndexMap;
use serde::{Deserialize, Deserializer};
use serde_json::{Value, json};
use sha2::{Digest, Sha256};
use utoipa::ToSchema;
use uuid::Uuid;

use super::{LabRun, Source, Status, mean};
use crate::campaign::{Author, Campaign, Definition, Fault, Level, Settings, check_count, conflict, folded, invalid};
use crate::model::Run;

const MAX_READINGS: usize = 100;
/// Squares and sums of larger values would overflow.
const MAX_MAGNITUDE: f64 = 1e100;

/// One reading, or repeated readings of the same run, which are averaged.
#[derive(Clone, Debug, Deserialize, ToSchema)]
#[serde(untagged, expecting = "a response is a number, or a list of repeated readings")]
pub enum Readings {
    One(f64),
    Repeated(Vec<f64>),
}

/// Null for a response that is missing.
#[derive(Clone, Debug, Deserialize, ToSchema)]
pub struct MaybeReadings(Option<Readings>);

/// The result of a run: name the run by `run_id`, by `settings`, or by both if it was done off plan.
#[derive(Clone, Debug, Default, Deserialize, ToSchema)]
#[serde(deny_unknown_fields)]
#[schema(examples(json!({"response": 61.5, "settings": {"temperature": 140, "catalyst": "new", "feed": 10, "stirring": -1}})))]
pub struct Measurement {
    pub run_id: Option<Uuid>,
    /// For a campaign with one response.
    pub response: Option<Readings>,
    /// By name. A response that is null or left out is missing, and may be sent later.
    pub responses: Option<IndexMap<String, MaybeReadings>>,
    #[schema(value_type = Option<HashMap<String, Level>>)]
    pub settings: Option<Settings>,
    #[serde(default)]
    #[schema(value_type = HashMap<String, Level>)]
    pub blocks: IndexMap<String, Level>,
    /// Stores a new run even though one with the same settings and result exists.
    #[serde(default)]
    pub replicate: bool,
    /// Who measured it, for the history.
    pub by: Option<String>,
}

/// A change to a run. What is left out stays as it is.
#[derive(Clone, Debug, Default, Deserialize, ToSchema)]
#[serde(deny_unknown_fields)]
#[schema(examples(json!({"response": 12.5, "reason": "typing slip"})))]
pub struct Correction {
    #[serde(default, deserialize_with = "not_null")]
    #[schema(nullable = false)]
    pub response: Option<Readings>,
    /// By name; null takes a response away.
    pub responses: Option<IndexMap<String, MaybeReadings>>,
    #[schema(value_type = Option<HashMap<String, Level>>)]
    pub settings: Option<Settings>,
    #[serde(default)]
    #[schema(value_type = HashMap<String, Level>)]
    pub blocks: IndexMap<String, Level>,
    /// `failed`, `excluded`, or `observed` to bring a result back.
    pub status: Option<Status>,
    /// With `failed`: never offer these settings again.
    pub impossible: Option<bool>,
    pub reason: Option<String>,
    pub by: Option<String>,
}

/// A checked result, from JSON or from a sheet.
#[derive(Clone, Debug)]
pub struct Entry {
    pub levels: Option<Run>,
    pub blocks: Vec<Option<String>>,
    pub readings: Vec<Vec<f64>>,
}

/// Null would otherwise pass as "left out", and the sender would believe the value gone.
fn not_null<'de, D: Deserializer<'de>>(deserializer: D) -> Result<Option<Readings>, D::Error> {
    Readings::deserialize(deserializer).map(Some)
}

pub fn check_readings(field: &str, readings: &[f64]) -> Result<(), Fault> {
    check_count(&format!("{field}: the number of readings"), readings.len(), 1, MAX_READINGS)?;
    match readings.iter().find(|value| value.abs() > MAX_MAGNITUDE) {
        Some(value) => Err(invalid!("{field} is {value:e}, beyond the limit of ±{MAX_MAGNITUDE:e}; use a larger unit")),
        None => Ok(()),
    }
}

impl Definition {
    /// Writes the responses that a request gives into `readings`.
    fn take_readings(
        &self,
        one: &Option<Readings>,
        named: &Option<IndexMap<String, MaybeReadings>>,
        readings: &mut [Vec<f64>],
    ) -> Result<(), Fault> {
        let checked = |field: &str, given: &Readings| {
            // Adding zero turns -0 into 0, as the database would.
            let values: Vec<f64> = match given {
                Readings::One(value) => vec![value + 0.0],
                Readings::Repeated(values) => values.iter().map(|value| value + 0.0).collect(),
            };
            check_readings(field, &values).map(|()| values)
        };
        match (one, named) {
            (Some(_), Some(_)) => return Err(invalid!("response and responses are both given; send one of them")),
            (Some(_), None) if readings.len() > 1 => {
                return Err(invalid!("response is ambiguous, as the campaign has several; send responses by name"));
            }
            (Some(given), None) => readings[0] = checked("response", given)?,
            (None, _) => {}
        }
        for (name, MaybeReadings(given)) in named.iter().flatten() {
            let index = self.response_index(name).map_err(|fault| fault.at("responses"))?;
            readings[index] = given
                .as_ref()
                .map(|given| checked(&format!("responses.{name}"), given))
                .transpose()?
                .unwrap_or_default();
        }
        Ok(())
    }
}

impl Entry {
    pub fn blank(definition: &Definition) -> Self {
        Self {
            levels: None,
            blocks: vec![None; definition.blocks.len()],
            readings: vec![Vec::new(); definition.responses.len()],
        }
    }

    pub fn has_readings(&self) -> bool {
        self.readings.iter().any(|readings| !readings.is_empty())
    }

    /// Stored with the run, so its recipe must not change.
    pub fn digest(&self) -> String {
        let means: Vec<Option<f64>> = self.readings.iter().map(|readings| mean(readings)).collect();
        let text = json!([self.levels.map(|run| run.0.to_string()), self.blocks, means]).to_string();
        hex::encode(&Sha256::digest(text)[..12])
    }

    /// What in this entry contradicts the run's stored result.
    pub fn contradiction(&self, run: &LabRun, definition: &Definition) -> Option<String> {
        let mut responses = definition.responses.iter().zip(&run.readings).zip(&self.readings);
        let response = responses.find_map(|((response, stored), sent)| {
            let (stored, sent) = (mean(stored)?, mean(sent)?);
            // Spreadsheets keep 15 digits, which is no other value.
            ((stored - sent).abs() > 1e-14 * stored.abs()).then(|| format!("{} = {stored}, not {sent}", response.name))
        });
        let mut blocks = definition.blocks.iter().zip(&run.blocks).zip(&self.blocks);
        let block = blocks.find_map(|((name, stored), sent)| {
            let (stored, sent) = (stored.as_ref()?, sent.as_ref()?);
            (folded(stored) != folded(sent)).then(|| format!("{name} = {stored:?}, not {sent:?}"))
        });
        response.or(block).or_else(|| {
            self.levels.filter(|levels| *levels != run.levels.run).map(|_| "a result at other settings".into())
        })
    }

    /// Whether this is the run's result sent again, perhaps with more of its responses.
    pub fn repeats(&self, run: &LabRun, definition: &Definition) -> bool {
        let overlaps =
            run.readings.iter().zip(&self.readings).any(|(stored, sent)| !stored.is_empty() && !sent.is_empty());
        overlaps && self.levels == Some(run.levels.run) && self.contradiction(run, definition).is_none()
    }
}

impl Campaign {
    /// Returns the run's index, and whether anything was stored. `taken` holds the runs of a batch's
    /// earlier results, so that equal results within one batch stay separate runs.
    pub fn observe(
        &mut self,
        measurement: &Measurement,
        taken: &[usize],
        author: &Author,
    ) -> Result<(usize, bool), Fault> {
        self.check_writable()?;
        let (definition, author) = (&self.definition, author.saying(&measurement.by, &None)?);
        let mut entry = Entry::blank(definition);
        entry.levels = measurement.settings.as_ref().map(|settings| definition.whole_run(settings)).transpose()?;
        definition.label_blocks(&measurement.blocks, &mut entry.blocks)?;
        definition.take_readings(&measurement.response, &measurement.responses, &mut entry.readings)?;
        if !entry.has_readings() {
            return Err(invalid!(
                "response is missing; give a number, or PATCH the run to status \"failed\" if it gave none"
            ));
        }
        let index = match (measurement.run_id, entry.levels) {
            (Some(id), _) => self.find(id)?,
            (None, None) => {
                return Err(invalid!("run_id and settings are both missing; give one, to say which run this is"));
            }
            (None, Some(levels)) => {
                let digest = Some(entry.digest());
                let is_same =
                    |run: &LabRun| run.planned.is_none() && run.origin == digest && !taken.contains(&(run.number - 1));
                match self.runs.iter().position(|run| !measurement.replicate && is_same(run)) {
                    Some(index) => return Ok((index, false)),
                    None => self.add_run(levels, Source::Manual, entry.blocks.clone())?,
                }
            }
        };
        Ok((index, self.enter(index, &entry, "observed", &author)?))
    }

    /// Stores what the run does not have yet, and refuses to overwrite what it has.
    pub fn enter(&mut self, index: usize, entry: &Entry, action: &str, author: &Author) -> Result<bool, Fault> {
        let mut run = self.runs[index].clone();
        if !run.has_readings() {
            run.levels.run = entry.levels.unwrap_or(run.levels.run);
            run.blocks = entry.blocks.iter().zip(run.blocks).map(|(sent, planned)| sent.clone().or(planned)).collect();
            (run.status, run.impossible, run.origin) = (Status::Observed, false, Some(entry.digest()));
        } else if let Some(stored) = entry.contradiction(&run, &self.definition) {
            let route = format!("PATCH /campaigns/{}/runs/{}", self.id, run.id);
            return Err(conflict!("run {} already has {stored}; to correct it, use {route}", run.number));
        }
        for (stored, sent) in run.blocks.iter_mut().zip(&entry.blocks).filter(|(stored, _)| stored.is_none()) {
            stored.clone_from(sent);
        }
        for (stored, sent) in run.readings.iter_mut().zip(&entry.readings).filter(|(stored, _)| stored.is_empty()) {
            stored.clone_from(sent);
        }
        self.replace(run, action, author)
    }

    pub fn correct(&mut self, index: usize, correction: &Correction, author: &Author) -> Result<(), Fault> {
        self.check_writable()?;
        let Correction { response, responses, settings, blocks, status, impossible, reason, by } = correction;
        if response.is_none()
            && responses.is_none()
            && settings.is_none()
            && blocks.is_empty()
            && status.is_none()
            && impossible.is_none()
        {
            return Err(invalid!(
                "the correction changes nothing; give response, responses, settings, blocks or status"
            ));
        }
        let (definition, old) = (&self.definition, &self.runs[index]);
        let mut run = old.clone();
        definition.take_readings(response, responses, &mut run.readings)?;
        definition.label_blocks(blocks, &mut run.blocks)?;
        run.levels.run = settings.as_ref().map_or(Ok(run.levels.run), |settings| definition.whole_run(settings))?;
        let implied = match (impossible, run.has_readings() && !old.has_readings()) {
            (Some(true), _) => Status::Failed,
            (_, true) => Status::Observed,
            _ => old.status,
        };
        run.status = status.unwrap_or(implied);
        run.impossible = impossible.unwrap_or(old.impossible && run.status == Status::Failed);
        match run.status {
            Status::Pending if old.status != Status::Pending || run.has_readings() => {
                return Err(invalid!(
                    "status cannot go back to \"pending\"; mark the run \"failed\" and ask for a new one"
                ));
            }
            Status::Observed | Status::Excluded if !run.has_readings() => {
                return Err(conflict!(
                    "run {} would have no result; give a response, or set status to \"failed\"",
                    run.number
                ));
            }
            Status::Pending | Status::Observed | Status::Excluded if run.impossible => {
                return Err(invalid!("impossible goes with status \"failed\" only"));
            }
            _ => {}
        }
        let action = match run.status {
            _ if run.status == old.status => "corrected",
            Status::Failed => "failed",
            Status::Excluded => "excluded",
            _ if old.has_readings() => "restored",
            _ => "observed",
        };
        self.replace(run, action, &author.saying(by, reason)?).map(drop)
    }

    /// Swaps in a changed run, with an event in its history, and tells whether it differs.
    fn replace(&mut self, mut run: LabRun, action: &str, author: &Author) -> Result<bool, Fault> {
        let facts = |run: &LabRun| -> Value {
            let view = run.view(&self.definition);
            let repeated: HashMap<_, _> = view.readings.iter().filter(|(_, readings)| readings.len() > 1).collect();
            json!({"status": view.status, "responses": view.responses, "readings": repeated, "settings": view.settings,
                   "blocks": view.blocks, "impossible": view.impossible})
        };
        let (index, after) = (run.number - 1, facts(&run));
        let changed = author.note(&mut run.history, action, &facts(&self.runs[index]), &after)?;
        if changed {
            self.runs[index] = run;
        }
        Ok(changed)
    }
}
