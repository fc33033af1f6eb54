//! Bringing back the runs of a sheet that is its campaign's only record, with their own numbers and ids.

use dabs_campaign::{
    Campaign, Definition, Diagnostic, LabRun, Level, NoticeCode, OWN_COLUMNS, Remedy, Source, Status, Warnings,
    diagnostic,
};

use super::run::{RECORD, RunRecord, WELL};
use crate::grid::Cell;
use crate::reading::run_number;
use crate::summary::numbered;
use crate::table::{SheetRow, Table};

const NOTE_OF_A_MISSING_RUN: &str = "Its row was deleted from the sheet, so these are not its real settings.";

/// The indices of the runs that were brought back, each with its record.
#[derive(Default)]
pub struct Restored(Vec<(usize, RunRecord)>);

/// Whether the run only keeps the place of one whose row was deleted.
pub fn is_missing_run(run: &LabRun) -> bool {
    run.status == Status::Withdrawn && run.note.as_deref() == Some(NOTE_OF_A_MISSING_RUN)
}

/// The definition with room for any number, since the ranges may have moved after a row was written.
pub fn lenient(definition: &Definition) -> Definition {
    let mut definition = definition.clone();
    definition.factors.iter_mut().for_each(|factor| factor.earlier_values = Some([f64::MIN, f64::MAX]));
    definition
}

/// Makes room for the values that only a `lenient` definition took, and says so, since each may be a slip.
fn admit(definition: &mut Definition, rows: &[SheetRow], warnings: &mut Warnings) -> Result<(), Diagnostic> {
    for (index, factor) in definition.factors.iter_mut().enumerate() {
        let values = rows.iter().filter_map(|row| Some((row.number, &row.entry.settings.as_ref()?[index])));
        let far: Vec<(usize, &Level)> = values.filter(|(_, value)| factor.accept(value).is_err()).collect();
        for (row, value) in &far {
            factor.admit(value).map_err(|fault| fault.within(&format!("row {row}: {}", factor.name)))?;
        }
        if !far.is_empty() {
            let (rows, range) = (numbered("row", far.iter().map(|(row, _)| *row)), factor.with_unit(factor.high()));
            let text = format!("{} is far outside its range of {} to {range} in {rows}.", factor.name, factor.low());
            warnings.add(NoticeCode::FarOutsideRange, text + " It is taken as it is, so check it.");
        }
    }
    Ok(())
}

/// Numbers have no gaps, and the lab may have written them on its samples, so a deleted run keeps its own.
fn keep_places_before(number: usize, campaign: &mut Campaign) -> Result<(), Diagnostic> {
    while campaign.runs.len() + 1 < number {
        let definition = &campaign.definition;
        let settings =
            definition.to_set(&definition.factors.iter().map(|factor| factor.low().clone()).collect::<Vec<_>>());
        let index = campaign.add_run(settings, Source::Import, vec![None; definition.blocks.len()])?;
        campaign.runs[index].status = Status::Withdrawn;
        campaign.runs[index].note = Some(NOTE_OF_A_MISSING_RUN.into());
    }
    Ok(())
}

/// Takes from the runs that a file holds beside its rows whatever the lab has deleted from those rows.
pub fn follow_rows(campaign: &mut Campaign, rows: &[SheetRow]) {
    for run in &mut campaign.runs {
        let Some(row) = rows.iter().find(|row| row.id == Some(run.id)) else {
            run.readings.iter_mut().for_each(Vec::clear);
            (run.status, run.trusted, run.impossible) = (Status::Withdrawn, false, false);
            run.note = Some(NOTE_OF_A_MISSING_RUN.into());
            continue;
        };
        let cleared = run.readings.iter_mut().zip(&row.entry.readings).filter(|(_, shown)| shown.is_empty());
        cleared.for_each(|(held, _)| held.clear());
        let is_marked = row.status == Some(run.status) && (run.has_readings() || run.status != Status::Excluded);
        if !is_marked || run.status == Status::Observed {
            run.status = if run.has_readings() { Status::Observed } else { Status::Pending };
            run.impossible = false;
        }
        run.trusted &= run.has_readings();
    }
}

impl Restored {
    /// Opens a run for each row with an id that is new to the campaign. Merging the rows then gives them their results.
    pub fn open(
        campaign: &mut Campaign,
        table: &Table,
        rows: &[SheetRow],
        warnings: &mut Warnings,
    ) -> Result<Self, Diagnostic> {
        admit(&mut campaign.definition, rows, warnings)?;
        let given = campaign.runs.len();
        let number_of = |row: &SheetRow| table.own_cell(row.number, OWN_COLUMNS[0]).and_then(run_number);
        // A row that has lost its id is still the run that dabs wrote there, unless it is a copy of another row.
        let has_lost_its_id = |row: &SheetRow| {
            let is_alone = rows.iter().filter(|other| number_of(other) == number_of(row)).count() == 1;
            is_alone && number_of(row).is_some() && table.own_cell(row.number, RECORD).is_some()
        };
        // A number that is taken belongs to another campaign, which merging the rows will say.
        let is_new = |row: &&SheetRow| {
            row.id.map_or_else(|| has_lost_its_id(row), |id| campaign.find(id).is_err())
                && number_of(row).is_none_or(|number| number > given)
        };
        let mut new: Vec<&SheetRow> = rows.iter().filter(is_new).collect();
        new.sort_by_key(|row| number_of(row).unwrap_or(usize::MAX));
        let mut restored = Self::default();
        for row in new {
            let opened = restored.open_run(campaign, table, row, number_of(row));
            opened.map_err(|fault| fault.within(&format!("row {}", row.number)))?;
        }
        let missing: Vec<usize> =
            campaign.runs.iter().filter(|run| is_missing_run(run)).map(|run| run.number).collect();
        if !missing.is_empty() {
            let text = format!("Taken as withdrawn, having no row in the sheet: {}.", numbered("run", missing));
            warnings.add(NoticeCode::RunsMissingFromFile, text);
        }
        Ok(restored)
    }

    fn open_run(
        &mut self,
        campaign: &mut Campaign,
        table: &Table,
        row: &SheetRow,
        number: Option<usize>,
    ) -> Result<(), Diagnostic> {
        if let Some(number) = number.filter(|&number| number <= campaign.runs.len()) {
            return Err(diagnostic!(RunsMisnumbered, "another row has the run_number {number} too")
                .remedy(Remedy::request("restore the number"))
                .remedy(Remedy::request("clear it if this is a new run")));
        }
        let Some(settings) = row.entry.settings.clone() else {
            let mut factors = campaign.definition.factors.iter().filter(|factor| !factor.may_be_absent());
            let lacking = factors.find(|factor| table.plan.iter().all(|one| one.name.as_ref() != Some(&factor.name)));
            let name = lacking.map_or("a factor".into(), |factor| format!("{:?}", factor.name));
            return Err(diagnostic!(FactorColumnMissing, "{name} has no column")
                .remedy(Remedy::request("add one with the value that it had in each run"))
                .remedy(Remedy::option("match it", "names", "TITLE:FACTOR")));
        };
        let text = |title: &str| table.own_cell(row.number, title).map(Cell::text);
        let record = RunRecord::from_text(&text(RECORD).unwrap_or_default())?;
        keep_places_before(number.unwrap_or_default(), campaign)?;
        let index = campaign.add_run(settings, record.source.unwrap_or(Source::Import), row.entry.blocks.clone())?;
        campaign.runs[index].id = row.id.unwrap_or(campaign.runs[index].id);
        record.restore_plan(&mut campaign.runs[index], text(WELL).as_deref(), &campaign.definition)?;
        self.0.push((index, record));
        Ok(())
    }

    /// For after the rows are merged.
    pub fn finish(&self, campaign: &mut Campaign, warnings: &mut Warnings) {
        self.0.iter().for_each(|(index, record)| record.restore_marks(&mut campaign.runs[*index]));
        let runs = self.0.iter().map(|(index, _)| &campaign.runs[*index]);
        let failed: Vec<usize> =
            runs.filter(|run| run.status == Status::Failed && run.has_readings()).map(|run| run.number).collect();
        if !failed.is_empty() {
            let text = format!(
                "Not analysed, being marked as failed, although there are results: {}.",
                numbered("run", failed)
            );
            warnings.add(NoticeCode::FailedWithResult, text + " To use them, clear the run_status.");
        }
    }
}
