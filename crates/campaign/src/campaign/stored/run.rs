//! A run, as stored.

use chrono::{DateTime, Utc};
use dabs_engine::model::{bit, members};
use serde::{Deserialize, Serialize};
use utoipa::ToSchema;
use uuid::Uuid;

use super::convert::convert_alike;
use super::event::StoredEvent;
use crate::campaign::definition::{Definition, Factor, Level, Reading};
use crate::campaign::diagnostics::{Diagnostic, check_count, diagnostic};
use crate::campaign::runs::{Aim, LabRun, Plate, Seat, SheetMark, Source, Status, Well};
use crate::campaign::text::MAX_NAME_LENGTH;

/// The fields are the columns of the table `runs`.
#[derive(Clone, Debug, Serialize, Deserialize, ToSchema)]
pub struct StoredRun {
    id: Uuid,
    number: usize,
    status: Status,
    source: Source,
    #[serde(default)]
    aim: Aim,
    client: Option<String>,
    batch: Option<u32>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    well: Option<StoredWell>,
    /// The factors that were held or fixed, counted from 0.
    #[serde(default)]
    held: Vec<usize>,
    /// The levels asked for, if the run was asked for, written like `levels`.
    planned: Option<String>,
    #[serde(default)]
    planned_values: Vec<Level>,
    /// The levels used, one sign a factor: `-` for low, `+` for high, and `*` for the next of `level_values`.
    levels: String,
    #[serde(default)]
    level_values: Vec<Level>,
    /// A label for each of the campaign's blocks.
    blocks: Vec<Option<String>>,
    /// The readings of each response; none where it is missing.
    readings: Vec<Vec<StoredReading>>,
    impossible: bool,
    #[serde(default)]
    trusted: bool,
    run_order: Option<u32>,
    note: Option<String>,
    lab_id: Option<String>,
    /// A digest of the result as it first came, which recognises it again after a correction.
    origin: Option<String>,
    #[serde(default)]
    sheet_marks: Vec<StoredSheetMark>,
    history: Vec<StoredEvent>,
    created_at: DateTime<Utc>,
}

#[derive(Clone, Copy, Debug, Serialize, Deserialize, ToSchema)]
#[serde(untagged, expecting = "a reading is a number, or has below, above, a mean, or successes and trials")]
enum StoredReading {
    Value(f64),
    Below { below: f64 },
    Above { above: f64 },
    Trials { successes: u64, trials: u64 },
    Mean { mean: f64, count: Option<u32>, standard_error: Option<f64> },
}

/// Rows and columns count from 0.
#[derive(Clone, Debug, Serialize, Deserialize, ToSchema)]
#[schema(as = Well)]
struct StoredWell {
    plate: Plate,
    /// The plate's label. Without it, that is the run's label in the block `plate`, or else its batch.
    label: Option<String>,
    row: usize,
    column: usize,
}

/// Where a sheet held the run, and what its row said then.
#[derive(Clone, Debug, Serialize, Deserialize, ToSchema)]
struct StoredSheetMark {
    file: u32,
    edition: u32,
    factors: usize,
    settings: String,
    results: Vec<Option<f64>>,
    tag: Option<String>,
}

impl StoredRun {
    pub fn new(run: &LabRun, definition: &Definition) -> Self {
        let (levels, level_values) = to_signs(&run.settings, &definition.factors);
        let (planned, planned_values) =
            run.planned.as_ref().map(|values| to_signs(values, &definition.factors)).unzip();
        Self {
            id: run.id,
            number: run.number,
            status: run.status,
            source: run.source,
            aim: run.aim,
            client: run.client.clone(),
            batch: run.batch,
            well: run.seat.clone().map(|Seat { plate_label, well: Well { plate, row, column } }| StoredWell {
                plate,
                label: Some(plate_label),
                row,
                column,
            }),
            held: members(run.held).collect(),
            planned,
            planned_values: planned_values.unwrap_or_default(),
            levels,
            level_values,
            blocks: run.blocks.clone(),
            readings: run.readings.iter().map(|readings| readings.iter().copied().map(Into::into).collect()).collect(),
            impossible: run.impossible,
            trusted: run.trusted,
            run_order: run.order,
            note: run.note.clone(),
            lab_id: run.lab_id.clone(),
            origin: run.origin.clone(),
            sheet_marks: run.sheet_marks.iter().cloned().map(Into::into).collect(),
            history: run.history.iter().map(Into::into).collect(),
            created_at: run.created_at,
        }
    }

    /// Fails if the run does not have the definition's factors.
    pub fn open(self, definition: &Definition) -> Result<LabRun, Diagnostic> {
        let factors = &definition.factors;
        self.held.iter().try_for_each(|&factor| check_count("held", factor, 0, factors.len() - 1))?;
        let seat = self.well.map(|StoredWell { plate, label, row, column }| {
            let of_block = definition.plate_block().and_then(|block| self.blocks.get(block)?.clone());
            // Before plates had labels, one client's runs in the same blocks shared a plate.
            let unlabelled = || {
                let marks = self.client.iter().chain(self.blocks.iter().flatten());
                marks
                    .fold("unlabelled".to_owned(), |label, mark| label + " " + mark)
                    .chars()
                    .take(MAX_NAME_LENGTH)
                    .collect()
            };
            let plate_label = label.or(of_block).unwrap_or_else(unlabelled);
            Seat { plate_label, well: Well { plate, row, column } }
        });
        let planned = self.planned.map(|signs| from_signs("planned", &signs, self.planned_values, factors));
        Ok(LabRun {
            id: self.id,
            number: self.number,
            status: self.status,
            source: self.source,
            aim: self.aim,
            client: self.client,
            batch: self.batch,
            seat,
            held: self.held.iter().fold(0, |set, &factor| set | bit(factor)),
            settings: from_signs("levels", &self.levels, self.level_values, factors)?,
            planned: planned.transpose()?,
            blocks: self.blocks,
            readings: self
                .readings
                .into_iter()
                .map(|readings| readings.into_iter().map(Into::into).collect())
                .collect(),
            impossible: self.impossible,
            trusted: self.trusted,
            order: self.run_order,
            note: self.note,
            lab_id: self.lab_id,
            origin: self.origin,
            sheet_marks: self.sheet_marks.into_iter().map(Into::into).collect(),
            history: self.history.into_iter().map(Into::into).collect(),
            created_at: self.created_at,
        })
    }
}

/// A sign for each factor, and the values that are neither low nor high. Most runs have none, and so stay small.
fn to_signs(values: &[Level], factors: &[Factor]) -> (String, Vec<Level>) {
    let mut signs = String::new();
    let mut others = Vec::new();
    for (value, factor) in values.iter().zip(factors) {
        if value == factor.low() {
            signs.push('-');
        } else if value == factor.high() {
            signs.push('+');
        } else {
            signs.push('*');
            others.push(value.clone());
        }
    }
    (signs, others)
}

fn from_signs(field: &str, signs: &str, others: Vec<Level>, factors: &[Factor]) -> Result<Vec<Level>, Diagnostic> {
    let mut others = others.into_iter();
    let value = |(sign, factor): (char, &Factor)| match sign {
        '-' => Some(factor.low().clone()),
        '+' => Some(factor.high().clone()),
        '*' => others.next(),
        _ => None,
    };
    let values: Option<Vec<Level>> = signs.chars().zip(factors).map(value).collect();
    values.filter(|_| signs.len() == factors.len() && others.next().is_none()).ok_or_else(|| {
        diagnostic!(LevelsMalformed, field "{field}", "must have a +, - or * for each of the {} factors, and a value for each *", factors.len())
    })
}

impl From<Reading> for StoredReading {
    fn from(reading: Reading) -> Self {
        match reading {
            Reading::Value(value) => Self::Value(value),
            Reading::Mean { mean, count, standard_error } => Self::Mean { mean, count, standard_error },
            Reading::Below(below) => Self::Below { below },
            Reading::Above(above) => Self::Above { above },
            Reading::Trials { successes, trials } => Self::Trials { successes, trials },
        }
    }
}

impl From<StoredReading> for Reading {
    fn from(stored: StoredReading) -> Self {
        match stored {
            StoredReading::Value(value) => Self::Value(value),
            StoredReading::Mean { mean, count, standard_error } => Self::Mean { mean, count, standard_error },
            StoredReading::Below { below } => Self::Below(below),
            StoredReading::Above { above } => Self::Above(above),
            StoredReading::Trials { successes, trials } => Self::Trials { successes, trials },
        }
    }
}

convert_alike!(SheetMark, StoredSheetMark { file, edition, factors, settings, results, tag });
