//! All that a campaign knows of one run.

use chrono::{DateTime, Utc};
use dabs_engine::model::FactorSet;
use serde::{Deserialize, Serialize};
use serde_json::Value;
use utoipa::ToSchema;
use uuid::Uuid;

use super::plate::{Seat, Well};
use crate::campaign::definition::{Definition, Level, Reading, same_settings};
use crate::campaign::history::{Event, now};

/// In coded units: how far a measured setting may miss the plan and still count as the planned one.
const NEAR_THE_PLAN: f64 = 0.2;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize, ToSchema)]
#[serde(rename_all = "lowercase")]
#[schema(as = RunStatus)]
pub enum Status {
    Pending,
    Observed,
    /// It gave no result and spends no budget.
    Failed,
    /// Its result is kept, but left out of the analysis.
    Excluded,
    /// It was taken back before it was done. It spends no budget, and counts as no failure.
    Withdrawn,
}

/// What chose a run.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize, ToSchema)]
#[serde(rename_all = "kebab-case")]
pub enum Source {
    Policy,
    Planner,
    Static,
    PlackettBurman,
    DefinitiveScreening,
    CentreRuns,
    /// The lab did, and sent the result as an observation.
    Manual,
    /// The lab did, and sent the result in a sheet.
    Import,
}

/// What a run was chosen for.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize, ToSchema)]
#[serde(rename_all = "lowercase")]
pub enum Aim {
    /// To learn which factors matter.
    #[default]
    Screen,
    /// To find better settings.
    Improve,
    /// To check the prediction at the best settings.
    Confirm,
    /// To widen the operating ranges.
    Characterise,
}

#[derive(Clone, Debug, PartialEq)]
pub struct LabRun {
    pub id: Uuid,
    pub number: usize,
    pub status: Status,
    pub source: Source,
    pub aim: Aim,
    pub client: Option<String>,
    /// Runs that were handed out together share it. The first release did not record it.
    pub batch: Option<u32>,
    pub seat: Option<Seat>,
    /// The factors that the lab held or fixed when the run was chosen.
    pub held: FactorSet,
    /// The values asked for, if the run was asked for.
    pub planned: Option<Vec<Level>>,
    /// The values used, one for each factor.
    pub settings: Vec<Level>,
    /// A label for each of the campaign's blocks.
    pub blocks: Vec<Option<String>>,
    /// The readings of each response; none where it is missing.
    pub readings: Vec<Vec<Reading>>,
    pub impossible: bool,
    /// Whether the lab has ruled out a fault.
    pub trusted: bool,
    /// Its place in the order in which the lab did the campaign's runs.
    pub order: Option<u32>,
    pub note: Option<String>,
    /// The lab's own name for the run.
    pub lab_id: Option<String>,
    /// A digest of the result as it first came, which recognises it again after a correction.
    pub origin: Option<String>,
    pub sheet_marks: Vec<SheetMark>,
    pub history: Vec<Event>,
    pub created_at: DateTime<Utc>,
}

/// Where a sheet held a run, and what the row said then, so that the sheet is known again after a correction.
#[derive(Clone, Debug, PartialEq)]
pub struct SheetMark {
    /// Counts the campaign's files. A file that is sent again with more rows keeps its number.
    pub file: u32,
    /// The upload of that file which first held the row.
    pub edition: u32,
    /// How many factors the campaign had.
    pub factors: usize,
    /// A digest of the row's levels of the first `factors` factors.
    pub settings: String,
    /// The mean of each response.
    pub results: Vec<Option<f64>>,
    /// A digest of the row's replicate number, date and the like.
    pub tag: Option<String>,
}

impl Status {
    pub fn spends_budget(self) -> bool {
        !matches!(self, Self::Failed | Self::Withdrawn)
    }
}

impl Source {
    pub fn is_the_lab(self) -> bool {
        matches!(self, Self::Manual | Self::Import)
    }

    /// Whether it chooses each run by the results so far.
    pub fn is_adaptive(self) -> bool {
        matches!(self, Self::Policy | Self::Planner)
    }
}

impl LabRun {
    /// A run that awaits its result.
    pub fn new(
        number: usize,
        source: Source,
        settings: Vec<Level>,
        blocks: Vec<Option<String>>,
        responses: usize,
    ) -> Self {
        Self {
            id: Uuid::now_v7(),
            number,
            status: Status::Pending,
            source,
            aim: Aim::Screen,
            client: None,
            batch: None,
            seat: None,
            held: 0,
            planned: (!source.is_the_lab()).then(|| settings.clone()),
            settings,
            blocks,
            readings: vec![Vec::new(); responses],
            impossible: false,
            trusted: false,
            order: None,
            note: None,
            lab_id: None,
            origin: None,
            sheet_marks: Vec::new(),
            history: Vec::new(),
            created_at: now(),
        }
    }

    pub fn well(&self) -> Option<Well> {
        self.seat.as_ref().map(|seat| seat.well)
    }

    pub fn plate_label(&self) -> Option<&str> {
        self.seat.as_ref().map(|seat| &*seat.plate_label)
    }

    pub fn index(&self) -> usize {
        self.number - 1
    }

    /// Those that were asked for, if the measured ones missed them only a little. Otherwise those that were used.
    pub fn intended_settings(&self, definition: &Definition) -> &[Level] {
        let were_met = |planned: &&Vec<Level>| {
            definition.factors.iter().zip(planned.iter().zip(&self.settings)).all(|(factor, (asked, used))| {
                asked == used
                    || factor.measured
                    || (factor.is_numeric()
                        && asked.is_absent() == used.is_absent()
                        && factor.accept(asked).is_ok()
                        && (factor.code(asked) - factor.code(used)).abs() <= NEAR_THE_PLAN)
            })
        };
        self.planned.as_ref().filter(were_met).unwrap_or(&self.settings)
    }

    pub fn is_off_plan(&self) -> bool {
        self.planned.as_ref().is_some_and(|planned| !same_settings(planned, &self.settings))
    }

    pub fn has_readings(&self) -> bool {
        self.readings.iter().any(|readings| !readings.is_empty())
    }

    /// What the readings of one response say together.
    pub fn result(&self, response: usize) -> Option<Reading> {
        Reading::combined(&self.readings[response])
    }

    /// Whether the run's result first came as the entry that has these digests.
    pub fn came_as(&self, digests: &[String]) -> bool {
        self.origin.as_ref().is_some_and(|origin| digests.contains(origin))
    }

    /// The values that a field of the run has been given, oldest first.
    pub fn values_given<'a>(&'a self, field: &'a str) -> impl Iterator<Item = &'a Value> {
        self.history.iter().filter_map(move |event| event.after.get(field))
    }

    pub fn last_activity(&self) -> DateTime<Utc> {
        self.history.last().map_or(self.created_at, |event| event.at)
    }
}
