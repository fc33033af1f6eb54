//! Rows that are readings of one run, and rows that hold several runs.

use std::collections::HashMap;

use dabs_campaign::identity::{Difference, Tag};
use dabs_campaign::{Definition, Diagnostic, Entry, Reading, Remedy, Status, diagnostic};
use uuid::Uuid;

use crate::options::{Duplicates, ImportOptions, Repeats};

/// What the sheet says of one run.
#[derive(Clone, Debug)]
pub struct SheetRow {
    /// The number of the run's first row in the sheet.
    pub number: usize,
    /// The id that dabs gave the run, which the row names by that id or by its number.
    pub id: Option<Uuid>,
    /// What its column of run numbers says, which may be the lab's own count.
    pub run_number: Option<usize>,
    /// Whether the entry's `lab_id` names the run outright, and not just the row.
    pub is_identified: bool,
    pub status: Option<Status>,
    /// Why the run is excluded.
    pub reason: Option<String>,
    pub entry: Entry,
    pub tag: Tag,
}

/// The readings in each cell of the results: by response, then by column, then by row.
pub type Repeated = Vec<Vec<Vec<Vec<Reading>>>>;

pub fn regroup(
    rows: Vec<SheetRow>,
    repeated: &Repeated,
    definition: &Definition,
    options: &ImportOptions,
) -> Result<Vec<SheetRow>, Diagnostic> {
    let mut runs: Vec<SheetRow> = Vec::new();
    let mut places = HashMap::new();
    for row in
        rows.into_iter().enumerate().flat_map(|(index, row)| with_readings(row, index, repeated, options.repeats))
    {
        let place =
            group_key(&row, options.duplicates).map_or(runs.len(), |key| *places.entry(key).or_insert(runs.len()));
        match runs.get_mut(place) {
            Some(first) => first.absorb(row)?,
            None => runs.push(row),
        }
    }
    for run in &runs {
        for (response, readings) in
            definition.responses.iter().zip(&run.entry.readings).filter(|(_, readings)| !readings.is_empty())
        {
            response.check_readings(readings).map_err(|error| error.within(&format!("row {}", run.number)))?;
        }
    }
    Ok(runs)
}

/// The row with all its readings, or one copy of it for each column of repeats that it fills.
fn with_readings(mut row: SheetRow, index: usize, repeated: &Repeated, repeats: Option<Repeats>) -> Vec<SheetRow> {
    let copies = repeated.iter().map(Vec::len).max().unwrap_or_default();
    if repeats != Some(Repeats::Runs) || copies < 2 {
        row.entry.readings =
            repeated.iter().map(|columns| columns.iter().flat_map(|column| column[index].clone()).collect()).collect();
        return vec![row];
    }
    let copy = |repeat: usize| {
        let mut copy = row.clone();
        copy.id = row.id.filter(|_| repeat == 0);
        copy.tag.add(Difference::Certain, "repeat", &repeat.to_string());
        copy.entry.readings = repeated
            .iter()
            .map(|columns| columns.get(repeat).map(|column| column[index].clone()).unwrap_or_default())
            .collect();
        (repeat == 0 || copy.entry.has_readings()).then_some(copy)
    };
    (0..copies).filter_map(copy).collect()
}

fn group_key(row: &SheetRow, duplicates: Duplicates) -> Option<String> {
    if let Some(id) = row.id {
        return Some(format!("run {id}"));
    }
    if duplicates == Duplicates::Average && row.entry.has_readings() && row.entry.settings.is_some() {
        return Some(format!("settings {:?}", (&row.entry.settings, &row.entry.blocks, row.is_left_out())));
    }
    row.entry.lab_id.as_ref().filter(|_| row.is_identified).map(|id| format!("lab {id}"))
}

impl SheetRow {
    pub fn add_note(&mut self, note: Option<String>) {
        self.entry.note = match (self.entry.note.take(), note) {
            (Some(earlier), Some(note)) if earlier != note => Some(format!("{earlier}\n{note}")),
            (earlier, note) => earlier.or(note),
        };
    }

    fn is_left_out(&self) -> bool {
        matches!(self.status, Some(Status::Excluded | Status::Failed))
    }

    fn absorb(&mut self, other: Self) -> Result<(), Diagnostic> {
        let (first, second) = (self.number, other.number);
        let remedy = || Remedy::option("give each run an id of its own, or keep the rows apart", "repeats", "runs");
        if (&self.entry.settings, &self.entry.blocks) != (&other.entry.settings, &other.entry.blocks) {
            let error =
                diagnostic!(IdWithOtherSettings, "row {second} has the run_id of row {first} but other settings");
            return Err(error.remedy(remedy()));
        }
        if self.is_left_out() != other.is_left_out() {
            let error =
                diagnostic!(IdWithOtherStatus, "rows {first} and {second} share a run_id, but only one is excluded");
            return Err(error.remedy(remedy()));
        }
        self.entry.readings.iter_mut().zip(other.entry.readings).for_each(|(all, more)| all.extend(more));
        self.entry.order = self.entry.order.into_iter().chain(other.entry.order).min();
        self.add_note(other.entry.note);
        Ok(())
    }
}
