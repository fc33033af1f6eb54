//! Merging a sheet into a campaign: every row or none, and no run twice.

use std::collections::HashMap;

use serde::{Deserialize, Serialize};
use utoipa::{IntoParams, ToSchema};

use super::cells::LevelStyle;
use super::header::locate;
use super::numbers::DecimalMark;
use super::rows::SheetRow;
use crate::campaign::{Author, Campaign, Correction, Definition, Fault, LabRun, Source, Status, invalid};

#[derive(Clone, Debug, Default, Deserialize, IntoParams)]
#[serde(deny_unknown_fields)]
#[into_params(parameter_in = Query)]
pub struct ImportOptions {
    /// Says what would happen, and stores nothing.
    #[serde(default)]
    pub dry_run: bool,
    /// The decimal mark, for a file whose numbers leave it open.
    #[param(inline)]
    pub decimal: Option<DecimalMark>,
    /// How levels are written, for a file in which a 1 could be real or coded.
    #[param(inline)]
    pub levels: Option<LevelStyle>,
    /// The worksheet, for a workbook in which several fit.
    pub worksheet: Option<String>,
    /// Stores rows as new runs even where the same settings and result are stored already.
    #[serde(default)]
    pub replicates: bool,
    /// Who sends it, for the history.
    pub by: Option<String>,
}

/// The rows of the file, by what became of them.
#[derive(Clone, Debug, Default, Serialize, ToSchema)]
pub struct ImportSummary {
    pub dry_run: bool,
    /// New runs.
    pub created: usize,
    /// Runs that got a result, a further response or a status.
    pub updated: usize,
    /// Results that were stored already.
    pub unchanged: usize,
    /// Rows without a result.
    pub skipped: usize,
    /// The title of the column that each response was read from.
    pub response_columns: indexmap::IndexMap<String, String>,
    pub ignored_columns: Vec<String>,
    pub warnings: Vec<String>,
}

/// A sheet, read and checked against a campaign's definition.
pub struct SheetRows {
    rows: Vec<SheetRow>,
    summary: ImportSummary,
}

impl SheetRows {
    pub fn read(bytes: &[u8], definition: &Definition, options: &ImportOptions) -> Result<Self, Fault> {
        let sheet = locate(bytes, definition, options.worksheet.as_deref())?;
        let (mut rows, mut places) = (Vec::<SheetRow>::new(), HashMap::new());
        for row in sheet.rows(definition, options)? {
            let place = row.id.map_or(rows.len(), |id| *places.entry(id).or_insert(rows.len()));
            let Some(first) = rows.get_mut(place) else {
                rows.push(row);
                continue;
            };
            // Rows that share an id are repeated readings of one run.
            if (&first.entry.settings, &first.entry.blocks) != (&row.entry.settings, &row.entry.blocks) {
                return Err(invalid!(
                    "row {} has the run_id of row {} but other settings; clear the id for a new run",
                    row.number,
                    first.number
                ));
            }
            for (index, more) in row.entry.readings.into_iter().enumerate().filter(|(_, more)| !more.is_empty()) {
                let all = &mut first.entry.readings[index];
                all.extend(more);
                definition.responses[index]
                    .check_readings(all)
                    .map_err(|fault| fault.at(&format!("row {}", row.number)))?;
            }
        }
        let title = |(response, column): (&crate::campaign::Response, &Option<usize>)| {
            Some((response.name.clone(), sheet.header.get((*column)?)?.text()))
        };
        let response_columns = definition.responses.iter().zip(&sheet.columns.responses).filter_map(title).collect();
        let summary = ImportSummary {
            dry_run: options.dry_run,
            response_columns,
            ignored_columns: sheet.columns.ignored,
            ..ImportSummary::default()
        };
        Ok(Self { rows, summary })
    }
}

impl Campaign {
    pub fn import(
        &mut self,
        sheet: &SheetRows,
        options: &ImportOptions,
        author: &Author,
    ) -> Result<ImportSummary, Fault> {
        self.check_writable()?;
        let (mut summary, author, earlier) =
            (sheet.summary.clone(), author.saying(&options.by, &None)?, self.runs.len());
        for (row, matched) in sheet.rows.iter().zip(self.match_rows(&sheet.rows, options.replicates)) {
            let at = |fault: Fault| fault.at(&format!("row {}", row.number));
            let index = match (matched, &row.entry.settings) {
                (Some(index), _) => index,
                (None, None) => {
                    return Err(at(invalid!(
                        "column \"run_id\" names no run of this campaign, and the sheet has no settings"
                    )));
                }
                (None, Some(_)) if !row.entry.has_readings() => {
                    summary.skipped += 1;
                    continue;
                }
                (None, Some(levels)) => {
                    if let Some(twin) =
                        self.runs[..earlier].iter().find(|run| run.settings == *levels && run.has_readings())
                    {
                        let (row, run) = (row.number, twin.number);
                        summary.warnings.push(format!("Row {row} has the settings of run {run} and is stored as a replicate. If it was meant to correct that run, exclude one of them."));
                    }
                    self.add_run(levels.clone(), Source::Import, row.entry.blocks.clone()).map_err(at)?
                }
            };
            let changed = self.import_row(index, row, &author).map_err(at)?;
            *match (matched, changed) {
                (None, _) => &mut summary.created,
                (_, true) => &mut summary.updated,
                _ if row.entry.has_readings() => &mut summary.unchanged,
                _ => &mut summary.skipped,
            } += 1;
        }
        Ok(summary)
    }

    /// The stored run that each row is about. No run serves two rows, so replicates within a file stay apart.
    fn match_rows(&self, rows: &[SheetRow], replicates: bool) -> Vec<Option<usize>> {
        let digests: Vec<Vec<String>> = rows.iter().map(|row| row.entry.digests(&self.definition)).collect();
        let fresh = |row: usize| !replicates && rows[row].entry.has_readings();
        type Test<'a> = &'a dyn Fn(usize, &LabRun) -> bool;
        let tests: [Test; 4] = [
            &|row, run| rows[row].id == Some(run.id),
            &|row, run| fresh(row) && run.came_as(&digests[row]),
            &|row, run| fresh(row) && rows[row].entry.repeats(run, &self.definition),
            &|row, run| {
                rows[row].entry.has_readings()
                    && run.status == Status::Pending
                    && rows[row].entry.settings.as_ref() == Some(&run.settings)
            },
        ];
        let (mut matches, mut taken) = (vec![None; rows.len()], vec![false; self.runs.len()]);
        for test in tests {
            for (row, matched) in matches.iter_mut().enumerate().filter(|(_, matched)| matched.is_none()) {
                *matched = (0..self.runs.len()).find(|&run| !taken[run] && test(row, &self.runs[run]));
                matched.iter().for_each(|&run| taken[run] = true);
            }
        }
        matches
    }

    fn import_row(&mut self, index: usize, row: &SheetRow, author: &Author) -> Result<bool, Fault> {
        let run = &self.runs[index];
        // A sheet sent again must not undo, or trip over, what was corrected since.
        let seen = run.has_readings() && run.came_as(&row.entry.digests(&self.definition));
        let was = |status: Status| run.history.iter().any(|event| event.after["status"] == serde_json::json!(status));
        let status = row.status.filter(|&status| matches!(status, Status::Failed | Status::Excluded) && !was(status));
        let entered = row.entry.has_readings() && !seen && self.enter(index, &row.entry, "imported", author)?;
        if status.is_some() {
            self.correct(index, &Correction { status, by: author.by.clone(), ..Correction::default() }, author)?;
        }
        Ok(entered || status.is_some())
    }
}
