//! A checked result, from JSON or from a sheet, and how it is recognised again.

use dabs_engine::model::{FactorSet, bit};
use indexmap::IndexMap;
use serde::Deserialize;
use serde_json::{Value, json};
use sha2::{Digest, Sha256};
use utoipa::ToSchema;

use super::run::LabRun;
use crate::campaign::definition::{Definition, Level, Reading, Response, SentReading, same_settings};
use crate::campaign::diagnostics::{Diagnostic, diagnostic};
use crate::campaign::identity::same_label;

#[derive(Clone, Debug)]
pub struct Entry {
    pub settings: Option<Vec<Level>>,
    pub blocks: Vec<Option<String>>,
    pub readings: Vec<Vec<Reading>>,
    pub order: Option<u32>,
    pub note: Option<String>,
    pub lab_id: Option<String>,
}

/// One `Reading`, or a list of repeated readings of the same run, which are averaged. The list is declared with numbers,
/// for the sake of generated clients, and the server takes any reading in it.
#[derive(Clone, Debug, Deserialize, ToSchema)]
#[serde(
    untagged,
    expecting = r#"a response is a number, a limit such as "<0.05", true, false, {"successes": 3, "trials": 5}, {"mean": 9.5, "readings": 4, "sd": 0.3}, or a list of repeated readings"#
)]
pub enum Readings {
    Repeated(Vec<SentReading>),
    One(SentReading),
}

/// Null for a response that is missing.
#[derive(Clone, Debug, Deserialize, ToSchema)]
pub struct MaybeReadings(Option<Readings>);

impl Readings {
    fn checked(&self, response: &Response) -> Result<Vec<Reading>, Diagnostic> {
        let sent = match self {
            Self::One(reading) => std::slice::from_ref(reading),
            Self::Repeated(readings) => readings,
        };
        response.accept_all(&sent.iter().map(Reading::try_from).collect::<Result<Vec<_>, _>>()?)
    }
}

/// Writes the responses that a request gives, as `response` or as `responses`, into `readings`.
pub fn take_readings(
    definition: &Definition,
    one: Option<&Readings>,
    named: Option<&IndexMap<String, MaybeReadings>>,
    readings: &mut [Vec<Reading>],
) -> Result<(), Diagnostic> {
    if let Some(given) = one {
        if named.is_some() {
            return Err(
                diagnostic!(ResponseGivenTwice, field "response", "and responses are both given; send one of them"),
            );
        }
        if readings.len() > 1 {
            return Err(
                diagnostic!(ResponseAmbiguous, field "response", "is ambiguous, as the campaign has several; send responses by name"),
            );
        }
        readings[0] = given.checked(&definition.responses[0]).map_err(|fault| fault.at("response"))?;
    }
    for (name, MaybeReadings(given)) in named.into_iter().flatten() {
        let index = definition.response_index(name).map_err(|fault| fault.at("responses"))?;
        let checked = given.as_ref().map(|given| given.checked(&definition.responses[index])).transpose();
        readings[index] = checked.map_err(|fault| fault.at(&format!("responses.{name}")))?.unwrap_or_default();
    }
    Ok(())
}

impl Entry {
    pub fn blank(definition: &Definition) -> Self {
        Self {
            settings: None,
            blocks: vec![None; definition.blocks.len()],
            readings: vec![Vec::new(); definition.responses.len()],
            order: None,
            note: None,
            lab_id: None,
        }
    }

    pub fn has_readings(&self) -> bool {
        self.readings.iter().any(|readings| !readings.is_empty())
    }

    /// The digest that a run stores as its origin, and then those that the same entry had before the campaign
    /// gained blocks or responses. They are stored, so their recipe must not change.
    pub fn digests(&self, definition: &Definition) -> Vec<String> {
        let settings = self.settings.as_ref().map(|values| settings_key(definition, values));
        let result_key = |readings: &Vec<Reading>| match Reading::combined(readings)? {
            Reading::Value(mean) => Some(json!(mean)),
            other => Some(json!(other.to_string())),
        };
        let results: Vec<Option<Value>> = self.readings.iter().map(result_key).collect();
        let mut digests = Vec::new();
        for blocks in with_fewer_blanks(&self.blocks) {
            for results in with_fewer_blanks(&results) {
                digests.push(hex::encode(&Sha256::digest(json!([settings, blocks, results]).to_string())[..12]));
            }
        }
        digests
    }

    /// What in this entry contradicts the run's stored result.
    pub fn contradiction(&self, run: &LabRun, definition: &Definition) -> Option<String> {
        let response = definition.responses.iter().enumerate().find_map(|(index, response)| {
            let stored = run.result(index)?;
            let sent = Reading::combined(&self.readings[index])?;
            (!stored.agrees_with(sent)).then(|| format!("{} = {stored}, not {sent}", response.name))
        });
        let block = definition.blocks.iter().enumerate().find_map(|(index, name)| {
            let (stored, sent) = run.blocks[index].as_ref().zip(self.blocks[index].as_ref())?;
            (!same_label(stored, sent)).then(|| format!("{name} = {stored:?}, not {sent:?}"))
        });
        let settings = self.settings.as_ref().filter(|settings| !same_settings(settings, &run.settings));
        response.or(block).or_else(|| settings.map(|_| "a result at other settings".into()))
    }
}

/// The list, and each shorter one that lacks only blanks at its end.
fn with_fewer_blanks<T>(items: &[Option<T>]) -> impl Iterator<Item = &[Option<T>]> {
    let shortest = items.iter().rposition(Option::is_some).map_or(0, |last| last + 1);
    (shortest..=items.len()).rev().map(|length| &items[..length])
}

/// A listed level counts by its place, so that the key outlives the correction of a mistyped level.
fn settings_key(definition: &Definition, values: &[Level]) -> Value {
    let pairs = || definition.factors.iter().zip(values);
    if pairs().all(|(factor, value)| value == factor.low() || value == factor.high()) {
        let highs = pairs().enumerate().filter(|(_, (factor, value))| *value == factor.high());
        return json!(highs.map(|(index, _)| bit(index)).sum::<FactorSet>().to_string());
    }
    let places = pairs().map(|(factor, value)| match factor.levels.iter().position(|level| level == value) {
        Some(place) => json!(format!("level {place}")),
        None => json!(value.number().map(|number| number + 0.0)),
    });
    places.collect()
}
