//! Whole files: a new run sheet, and a sheet that is brought up to date.

use dabs_campaign::{Campaign, LabRun};

use super::changes::{Changes, Unkept};
use super::columns::{Field, Value};
use super::text::to_csv;
use super::{text, workbook};
use crate::ImportSummary;
use crate::grid::{Separator, grids};
use crate::reading::DecimalMark;
use crate::reading::marks::guarded;
use crate::record::{definition_parts, is_missing_run};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum SheetFormat {
    Csv,
    Xlsx,
}

/// The sheet of a campaign that a server holds, to be filled in and sent back.
pub fn run_sheet(campaign: &Campaign) -> Vec<u8> {
    let (definition, fields) = (&campaign.definition, Field::all(campaign));
    let titles = fields.iter().map(|field| guarded(field.name(definition))).collect();
    let row = |run| fields.iter().map(|field| field.summary(run, definition).as_text(DecimalMark::Point)).collect();
    to_csv(&[vec![titles], campaign.runs.iter().map(row).collect()].concat())
}

/// A sheet that is its campaign's only record, and so also holds its `definition`.
pub fn new_sheet(campaign: &Campaign, definition: &[u8], format: SheetFormat) -> Result<Vec<u8>, Unkept> {
    let mut fields = Field::all(campaign);
    fields.extend([Field::Aim, Field::Record]);
    fields.extend((format == SheetFormat::Csv).then_some(Field::Definition));
    let titles = fields.iter().map(|field| Value::Text(field.title(&campaign.definition))).collect();
    let row = |run: &LabRun| fields.iter().map(|field| field.value(run, &campaign.definition)).collect();
    let runs = campaign.runs.iter().filter(|run| !is_missing_run(run));
    let mut rows: Vec<Vec<Value>> = [titles].into_iter().chain(runs.map(row)).collect();
    let parts = definition_parts(definition);
    if format == SheetFormat::Xlsx {
        return workbook::new(&fields, &rows, &parts).map_err(|error| Unkept(error.to_string()));
    }
    if parts.len() < rows.len() {
        rows[1..].iter_mut().zip(parts).for_each(|(row, part)| row[fields.len() - 1] = Value::Text(part));
    }
    let as_text = |row: &Vec<Value>| row.iter().map(|value| value.as_text(DecimalMark::Point)).collect();
    Ok(to_csv(&rows.iter().map(as_text).collect::<Vec<_>>()))
}

/// The file with a row for each of the campaign's runs, and with a new `definition` if one is given. None if nothing
/// would change. `summary` is what reading the same `bytes` into the campaign gave.
pub fn extend(
    bytes: &[u8],
    summary: &ImportSummary,
    campaign: &Campaign,
    definition: Option<&[u8]>,
) -> Result<Option<Vec<u8>>, Unkept> {
    let placement = &summary.placement;
    let mut grids = grids(bytes, placement.encoding).into_iter().flatten().flatten();
    let grid = grids.find(|grid| (&grid.worksheet, grid.separator) == (&placement.worksheet, placement.separator));
    let grid = grid.expect("the table was read from these bytes");
    let parts = definition.map(definition_parts);
    let changes = Changes::of(&grid, placement, campaign, parts.as_deref())?;
    if changes.is_empty() && (parts.is_none() || grid.worksheet.is_none()) {
        return Ok(None);
    }
    match grid.separator {
        Some(Separator::Character(delimiter)) => text::change(bytes, delimiter, placement, &changes),
        Some(_) => Err(Unkept("only spaces stand between its columns".into())),
        None => workbook::change(bytes, &grid, changes, parts.as_deref()),
    }
    .map(Some)
}
