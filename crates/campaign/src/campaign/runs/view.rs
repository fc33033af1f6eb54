//! A run as the API shows it.

use chrono::{DateTime, Utc};
use dabs_engine::model::members;
use indexmap::IndexMap;
use serde::Serialize;
use serde_json::{Value, json};
use utoipa::ToSchema;
use uuid::Uuid;

use super::plate::Plate;
use super::run::{Aim, LabRun, Source, Status};
use crate::campaign::definition::{Definition, Factor, Level, Reading, Response, SentReading, Settings, json_number};
use crate::campaign::diagnostics::{Notice, NoticeCode};
use crate::campaign::history::Event;

#[derive(Debug, Serialize, ToSchema)]
#[schema(as = Run)]
pub struct RunView {
    pub id: Uuid,
    pub number: usize,
    pub status: Status,
    pub source: Source,
    pub aim: Aim,
    pub client: Option<String>,
    /// Runs that were handed out together share it.
    pub batch: Option<u32>,
    /// Its place on `plate`, such as B7, if it was asked for with one.
    pub well: Option<String>,
    pub plate: Option<Plate>,
    pub plate_label: Option<String>,
    /// The factors that were held or fixed when the run was chosen.
    pub held: Vec<String>,
    /// The values used; the analysis rests on these.
    #[schema(value_type = HashMap<String, Level>)]
    pub settings: Settings,
    /// The settings with -1 for low and 1 for high, which are written as integers.
    #[schema(value_type = Vec<f64>)]
    pub coded: Vec<serde_json::Number>,
    /// The levels asked for, if the run was done off plan.
    #[schema(value_type = Option<HashMap<String, Level>>)]
    pub planned_settings: Option<Settings>,
    pub blocks: IndexMap<String, String>,
    /// The mean reading of each response that has one. For a censored result it is the limit, and for a
    /// proportion the share of successes.
    pub responses: IndexMap<String, f64>,
    pub readings: IndexMap<String, Vec<f64>>,
    /// The responses whose number is only a limit, and the side of it on which the result lies.
    pub censored: IndexMap<String, Side>,
    /// The readings of the responses that have limits, trials or a given mean, in the form in which they are sent.
    pub readings_as_sent: IndexMap<String, Vec<SentReading>>,
    /// Whether these settings are never to be offered again.
    pub impossible: bool,
    /// Whether the lab has ruled out a fault in this run.
    pub trusted: bool,
    /// Its place in the order of the runs, if the lab gave one.
    pub order: Option<u32>,
    pub note: Option<String>,
    /// The lab's own name for the run.
    pub lab_id: Option<String>,
    pub history: Vec<Event>,
    pub created_at: DateTime<Utc>,
    /// Send it as If-Match with a PATCH, and the PATCH fails if the run has changed since.
    pub etag: String,
    /// What to check about the run, or about the request that this answers.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    #[schema(required = false)]
    pub warnings: Vec<String>,
    /// Each of the `warnings` with its code, for programs.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    #[schema(required = false)]
    pub warning_details: Vec<Notice>,
}

impl RunView {
    pub fn with_warnings(mut self, notices: impl IntoIterator<Item = Notice>) -> Self {
        self.warning_details.extend(notices);
        Self { warnings: Notice::messages(&self.warning_details), ..self }
    }
}

#[derive(Clone, Copy, Debug, Serialize, ToSchema)]
#[serde(rename_all = "lowercase")]
#[schema(as = CensoredSide)]
pub enum Side {
    Below,
    Above,
}

impl LabRun {
    pub fn view(&self, definition: &Definition, etag: String) -> RunView {
        // A withdrawn run may have a value that the factor's new scale has no code for.
        let code = |(factor, value): (&Factor, &Level)| factor.code(value).clamp(f64::MIN, f64::MAX);
        let coded = definition.factors.iter().zip(&self.settings).map(code);
        let off_plan = self.planned.as_ref().filter(|_| self.is_off_plan());
        let blocks = definition.blocks.iter().zip(&self.blocks);
        let side = |readings: &[Reading]| match Reading::combined(readings)? {
            Reading::Below(_) => Some(Side::Below),
            Reading::Above(_) => Some(Side::Above),
            _ => None,
        };
        let as_sent = |readings: &[Reading]| {
            let is_plain = readings.iter().all(|reading| matches!(reading, Reading::Value(_)));
            (!is_plain).then(|| readings.iter().map(|reading| SentReading::from(*reading)).collect())
        };
        RunView {
            id: self.id,
            number: self.number,
            status: self.status,
            source: self.source,
            aim: self.aim,
            client: self.client.clone(),
            batch: self.batch,
            well: self.well().map(|well| well.to_string()),
            plate: self.well().map(|well| well.plate),
            plate_label: self.plate_label().map(String::from),
            held: definition.factor_names(self.held),
            settings: definition.named(&self.settings),
            coded: coded.map(json_number).collect(),
            planned_settings: off_plan.map(|planned| definition.named(planned)),
            blocks: blocks.filter_map(|(name, label)| Some((name.clone(), label.clone()?))).collect(),
            responses: self.by_response(definition, |readings| Reading::combined(readings).map(Reading::value)),
            readings: self
                .by_response(definition, |readings| Some(readings.iter().map(|reading| reading.value()).collect())),
            censored: self.by_response(definition, side),
            readings_as_sent: self.by_response(definition, as_sent),
            impossible: self.impossible,
            trusted: self.trusted,
            order: self.order,
            note: self.note.clone(),
            lab_id: self.lab_id.clone(),
            history: self.history.clone(),
            created_at: self.created_at,
            etag,
            warnings: Vec::new(),
            warning_details: self.impossible_results(definition),
        }
        .with_warnings(self.doubts_of_settings(definition))
    }

    fn doubts_of_settings(&self, definition: &Definition) -> Vec<Notice> {
        if !self.has_readings() {
            return Vec::new();
        }
        let missing = members(definition.covariates()).filter(|&index| self.settings[index].is_absent()).map(|index| {
            NoticeCode::MissingCovariate.notice(format!(
                "Run {} lacks {}, so the analysis takes its average. Correct the run to add it.",
                self.number, definition.factors[index].name
            ))
        });
        let totals = definition.missed_totals(&definition.point(&self.settings)).into_iter();
        let totals = totals.map(|miss| format!("{miss} Run {} is stored as given; check it.", self.number));
        missing.chain(totals.map(|message| NoticeCode::MissedTotal.notice(message))).collect()
    }

    /// A warning for each response with a reading that it cannot have.
    pub fn impossible_results(&self, definition: &Definition) -> Vec<Notice> {
        let warning = |(response, readings): (&Response, &Vec<Reading>)| {
            let reading = readings.iter().find(|reading| !response.is_possible(reading.value()))?;
            Some(NoticeCode::ImpossibleResult.notice(format!(
                "{} is {reading} in run {}, outside what is stated as possible. It is stored as given; check it.",
                response.name, self.number
            )))
        };
        definition.responses.iter().zip(&self.readings).filter_map(warning).collect()
    }

    /// What a request can change, as the history shows it.
    pub fn facts(&self, definition: &Definition) -> Value {
        let mut view = self.view(definition, String::new());
        view.readings.retain(|_, readings| readings.len() > 1);
        json!({
            "status": view.status,
            "responses": view.responses,
            "readings": view.readings,
            "readings_as_sent": view.readings_as_sent,
            "settings": view.settings,
            "blocks": view.blocks,
            "impossible": view.impossible,
            "trusted": view.trusted,
            "order": view.order,
            "note": view.note,
            "lab_id": view.lab_id,
        })
    }

    /// What `pick` makes of each response that has readings.
    fn by_response<T>(&self, definition: &Definition, pick: impl Fn(&[Reading]) -> Option<T>) -> IndexMap<String, T> {
        let measured = definition.responses.iter().zip(&self.readings).filter(|(_, readings)| !readings.is_empty());
        measured.filter_map(|(response, readings)| Some((response.name.clone(), pick(readings)?))).collect()
    }
}
