//! Writing matched rows into their runs.

use dabs_campaign::identity::{Claim, Likeness, NEAR, comes_to, is_among, same_label, withdrawn_warning};
use dabs_campaign::{
    Author, Campaign, Correction, Diagnostic, Entry, LabRun, NoticeCode, Reading, Remedy, Source, Status, diagnostic,
    same_settings,
};
use indexmap::IndexMap;
use serde_json::{Value, json};

use super::edits::{Edit, as_sent};
use super::matching::Matching;
use super::remarks::Remarks;
use crate::options::Changes;
use crate::reading::is_rounding;
use crate::summary::{ImportSummary, NotStored, StoredResults};
use crate::table::SheetRow;
use crate::write::{PlacedRun, readings_text};

/// Rounding that changes a lone result by more than this share is taken for a correction.
const LONE_ROUNDING: f64 = 0.05;

pub struct Merger<'a> {
    pub campaign: &'a mut Campaign,
    pub author: &'a Author,
    pub summary: &'a mut ImportSummary,
    pub opens_runs: bool,
    pub changes: Changes,
    pub remarks: Remarks,
    /// The runs that the campaign had before any came from this file.
    pub given_runs: usize,
}

/// The rows that have a run, with that run.
fn paired<'a>(
    campaign: &'a Campaign,
    rows: &'a [SheetRow],
    matching: &'a Matching,
) -> impl Iterator<Item = (&'a SheetRow, &'a LabRun)> {
    rows.iter().zip(&matching.runs).filter_map(|(row, run)| Some((row, &campaign.runs[(*run)?])))
}

/// The result that a row shows with fewer digits than the run has.
fn rounded_result(row: &SheetRow, run: &LabRun, response: usize) -> Option<(f64, f64)> {
    let ([sent], Some(stored)) = (&row.entry.readings[response][..], run.result(response)) else { return None };
    let sent = *sent;
    let is_same_kind =
        std::mem::discriminant(&sent) == std::mem::discriminant(&stored) && !matches!(sent, Reading::Trials { .. });
    (is_same_kind && !stored.agrees_with(sent) && is_rounding(sent.value(), stored.value()))
        .then(|| (sent.value(), stored.value()))
}

/// What to add to the sheet's order, so that a file which counts from 1 again comes after the runs that are done.
fn order_shift(campaign: &Campaign, rows: &[SheetRow], matching: &Matching) -> i64 {
    if let Some((sent, stored)) = paired(campaign, rows, matching).find_map(|(row, run)| row.entry.order.zip(run.order))
    {
        return i64::from(stored) - i64::from(sent);
    }
    let others = || campaign.runs.iter().filter(|run| !matching.runs.contains(&Some(run.index())));
    let handed_out = others().filter(|run| run.batch.is_some() && run.has_readings()).count() as u32;
    let sent: Vec<u32> = rows.iter().filter_map(|row| row.entry.order).collect();
    let Some(&first) = sent.iter().min() else { return 0 };
    let collides = (handed_out > 0 && first <= handed_out)
        || others().any(|run| run.order.is_some_and(|order| sent.contains(&order)));
    let latest = others().filter_map(|run| run.order).fold(handed_out, u32::max);
    if collides { i64::from(latest) + 1 - i64::from(first) } else { 0 }
}

impl Merger<'_> {
    pub fn merge(mut self, rows: &[SheetRow], matching: &Matching) -> Result<(), Diagnostic> {
        let earlier = self.campaign.runs.len();
        let shift = order_shift(self.campaign, rows, matching);
        let entries: Vec<Entry> = self.entries(rows, matching, shift);
        let mut held = Vec::new();
        for (place, (row, entry)) in rows.iter().zip(entries).enumerate() {
            let at = |error: Diagnostic| error.within(&format!("row {}", row.number));
            let Some(index) =
                matching.runs[place].map_or_else(|| self.add_run(row, earlier).map_err(at), |index| Ok(Some(index)))?
            else {
                self.count(row, None, false);
                continue;
            };
            let is_shown_again =
                row.id == Some(self.campaign.runs[index].id) && self.campaign.runs[index].has_readings();
            if row.entry.has_readings() && !is_shown_again {
                held.push((index, row));
            }
            let before = self.campaign.runs[index].readings.clone();
            let changed = self.write(index, row, entry, matching.is_repeat[place]).map_err(at)?;
            self.list_results(row, index, &before);
            let is_excluded = row.status == Some(Status::Excluded);
            self.summary.placement.rows.push(PlacedRun { row: row.number, index, is_excluded });
            if index >= self.given_runs {
                self.summary.created += 1;
            } else {
                self.count(row, Some(index), changed);
            }
        }
        matching.lineage.mark(self.campaign, &held);
        self.remarks.order_shift = if self.summary.created + self.summary.updated > 0 { shift } else { 0 };
        self.remarks.dropped_runs.clone_from(&matching.lineage.dropped);
        self.remarks.add_to(&mut self.summary.warnings);
        Ok(())
    }

    /// Shows which results the row gives its run, and warns of those that cannot be.
    fn list_results(&mut self, row: &SheetRow, index: usize, before: &[Vec<Reading>]) {
        let (run, definition) = (&self.campaign.runs[index], &self.campaign.definition);
        let is_new = |&response: &usize| run.readings[response] != before[response];
        let named =
            |response: usize| (definition.responses[response].name.clone(), readings_text(&run.readings[response]));
        let results: IndexMap<String, String> = (0..before.len()).filter(is_new).map(named).collect();
        if !results.is_empty() {
            self.summary.stored_results.push(StoredResults { row: row.number, run: run.number, results });
            self.summary.warnings.extend(run.impossible_results(definition));
        }
    }

    fn count(&mut self, row: &SheetRow, index: Option<usize>, changed: bool) {
        let (count, reason) = if changed {
            self.summary.updated += 1;
            return;
        } else if row.entry.has_readings() {
            (&mut self.summary.unchanged, "its result is stored already")
        } else {
            (&mut self.summary.skipped, "it has no result")
        };
        *count += 1;
        self.summary.not_stored.push(NotStored { row: row.number, run: index.map(|index| index + 1), reason });
    }

    /// Each row's entry, with the stored value in place of one that a spreadsheet has only rounded or reformatted.
    fn entries(&mut self, rows: &[SheetRow], matching: &Matching, shift: i64) -> Vec<Entry> {
        let campaign = &*self.campaign;
        let definition = &campaign.definition;
        let pairs = || paired(campaign, rows, matching);
        let rounded_rows: Vec<usize> = (0..definition.responses.len())
            .map(|response| pairs().filter(|(row, run)| rounded_result(row, run, response).is_some()).count())
            .collect();
        let mut entries = Vec::new();
        for (row, run) in rows.iter().zip(&matching.runs) {
            let mut entry = row.entry.clone();
            entry.order = entry.order.and_then(|order| u32::try_from(i64::from(order) + shift).ok());
            if let Some(run) = run.map(|run| &campaign.runs[run]) {
                // Only a row that names its run can edit these.
                entry.order = entry.order.filter(|_| run.order.is_none() || row.id == Some(run.id));
                entry.lab_id = entry.lab_id.filter(|_| run.lab_id.is_none() || row.id == Some(run.id));
                for (sent, stored) in entry.blocks.iter_mut().zip(&run.blocks) {
                    sent.take_if(|sent| stored.as_ref().is_some_and(|stored| same_label(stored, sent)));
                }
                for (factor, sent) in entry.settings.iter_mut().flatten().enumerate().filter(|_| row.id.is_some()) {
                    let stored = &run.settings[factor];
                    let Some((shown, exact)) =
                        sent.number().zip(stored.number()).filter(|(shown, exact)| shown != exact)
                    else {
                        continue;
                    };
                    let code = |level| definition.factors[factor].code(level);
                    // A format rounds the whole column, so a row that has all the digits shows this value to be measured.
                    let is_in_sheet = || {
                        rows.iter().filter_map(|row| row.entry.settings.as_ref()).any(|other| other[factor] == *stored)
                    };
                    if is_rounding(shown, exact) && (code(sent) - code(stored)).abs() <= NEAR && !is_in_sheet() {
                        sent.clone_from(stored);
                        self.remarks.rounded_rows.push(row.number);
                    }
                }
                for (response, sent) in entry.readings.iter_mut().enumerate() {
                    let is_slight = |(shown, exact): (f64, f64)| {
                        rounded_rows[response] > 1 || (shown - exact).abs() <= LONE_ROUNDING * exact.abs()
                    };
                    if rounded_result(row, run, response).is_some_and(is_slight) {
                        sent.clone_from(&run.readings[response]);
                        self.remarks.rounded_rows.push(row.number);
                    }
                }
            }
            entries.push(entry);
        }
        entries
    }

    /// None for a row that makes no run. `earlier` counts the runs that were there before the upload.
    fn add_run(&mut self, row: &SheetRow, earlier: usize) -> Result<Option<usize>, Diagnostic> {
        let Some(settings) = &row.entry.settings else {
            return Err(diagnostic!(
                UnknownRunInSheet,
                "column \"run_id\" names no run of this campaign, and the sheet has no settings"
            ));
        };
        if row.entry.has_readings() {
            let twins =
                self.campaign.runs[..earlier].iter().filter(|run| run.settings == *settings && run.has_readings());
            let claim = Claim::new(&row.entry, &self.campaign.definition);
            let is_equal = |run: &&LabRun| claim.likeness(run, None) >= Likeness::Equal;
            match (twins.clone().find(is_equal), twins.clone().next()) {
                (Some(equal), _) => self.remarks.equal_rows.push((row.number, equal.number)),
                (None, Some(twin)) => self.remarks.replicates.push((row.number, twin.number)),
                (None, None) => {}
            }
        } else if self.opens_runs || row.status == Some(Status::Failed) {
            self.remarks
                .opened_rows
                .extend(row.status.is_none_or(|status| status == Status::Pending).then_some(row.number));
        } else {
            return Ok(None);
        }
        self.campaign.add_run(settings.clone(), Source::Import, row.entry.blocks.clone()).map(Some)
    }

    /// Tells whether the run changed.
    fn write(&mut self, index: usize, row: &SheetRow, mut entry: Entry, is_repeat: bool) -> Result<bool, Diagnostic> {
        let run = &self.campaign.runs[index];
        self.summary
            .warnings
            .add_all(NoticeCode::CorrectedAway, withdrawn_warning(&entry, run, &self.campaign.definition));
        let corrected = self.settle_edits(index, row, &mut entry, is_repeat)?;
        let run = &self.campaign.runs[index];
        let mut extended = false;
        if is_repeat {
            // A sheet that is sent again must not undo, or trip over, what was corrected since.
            entry.settings.take_if(|sent| !same_settings(sent, &run.settings));
            for (sent, _) in entry.blocks.iter_mut().zip(&run.blocks).filter(|(_, stored)| stored.is_some()) {
                *sent = None;
            }
            for (sent, _) in entry.readings.iter_mut().zip(&run.readings).filter(|(_, stored)| !stored.is_empty()) {
                sent.clear();
            }
            extended = self.extend_readings(index, row)?;
        } else if !entry.has_readings() && row.id.is_none() && run.has_readings() {
            entry.settings = None;
        } else if row.id.is_none()
            && entry.settings.as_ref().is_some_and(|settings| !same_settings(settings, &run.settings))
        {
            self.remarks.near_rows.push((row.number, run.number));
        }

        let entered = self.campaign.enter(index, &entry, "imported", self.author)?;
        for (response, readings) in entry.readings.iter().enumerate().filter(|_| entered) {
            self.remember(index, response, readings);
        }
        Ok(self.write_status(index, row)? || entered || extended || corrected)
    }

    /// Brings the run's marks up to date with readings that came later.
    fn remember(&mut self, index: usize, response: usize, readings: &[Reading]) {
        let Some(result) = Reading::combined(readings) else { return };
        for mark in &mut self.campaign.runs[index].sheet_marks {
            mark.results.resize(mark.results.len().max(response + 1), None);
            mark.results[response] = Some(result.value());
        }
    }

    /// Takes from the entry what contradicts the run, and tells whether that corrected it.
    fn settle_edits(
        &mut self,
        index: usize,
        row: &SheetRow,
        entry: &mut Entry,
        is_repeat: bool,
    ) -> Result<bool, Diagnostic> {
        let run = &self.campaign.runs[index];
        let is_named = row.id == Some(run.id);
        if is_repeat && !is_named {
            return Ok(false);
        }
        let (sent, edits) = (entry.clone(), Edit::take_all(entry, run, &self.campaign.definition, is_named));
        // A value that the run once had may only show that the sheet is old, which is no reason to refuse it.
        if let Some(edit) = edits.iter().find(|edit| !edit.is_old).filter(|_| self.changes == Changes::Refuse) {
            return Err(diagnostic!(ResultStored, "run {} already has {edit}", run.number)
                .remedy(Remedy::option("correct the run", "changes", "correct"))
                .remedy(Remedy::option("leave it as it is", "changes", "keep")));
        }
        edits.iter().for_each(|edit| edit.list(row.number, run.number, self.summary));
        if !edits.is_empty() && self.changes == Changes::Refuse {
            self.remarks.old_rows.push((row.number, run.number));
        }
        if edits.is_empty() || self.changes != Changes::Correct {
            return Ok(false);
        }
        self.correct(index, Edit::correction(&edits, run, &self.campaign.definition), "a sheet has another value")?;
        entry.settings = sent.settings;
        for (response, readings) in sent.readings.iter().enumerate() {
            self.remember(index, response, readings);
        }
        Ok(true)
    }

    /// `request` is a correction as the API takes it.
    fn correct(&mut self, index: usize, request: Value, reason: &str) -> Result<(), Diagnostic> {
        let correction = serde_json::from_value(request).map_err(|error| diagnostic!(RowUnusable, "{error}"))?;
        let correction = Correction { reason: Some(reason.into()), by: self.author.by.clone(), ..correction };
        self.summary.warnings.extend(self.campaign.correct(index, &correction, self.author)?);
        Ok(())
    }

    /// Adds the readings that a row has gained since it was first sent.
    fn extend_readings(&mut self, index: usize, row: &SheetRow) -> Result<bool, Diagnostic> {
        let mut extended = false;
        for (response, sent) in row.entry.readings.iter().enumerate().filter(|(_, sent)| sent.len() > 1) {
            let run = &self.campaign.runs[index];
            let stored = &run.readings[response];
            let marked: Vec<f64> = run.sheet_marks.iter().filter_map(|mark| *mark.results.get(response)?).collect();
            let is_as_marked = marked.iter().any(|value| comes_to(sent, *value));
            if stored.is_empty() || is_among(sent, stored) {
                continue;
            }
            // The lab may have taken a reading away since.
            let was_taken_away = is_as_marked && !marked.iter().any(|value| comes_to(stored, *value));
            if is_among(stored, sent) && !was_taken_away {
                let name = &self.campaign.definition.responses[response].name;
                let request = json!({"responses": {name: as_sent(sent)}});
                self.correct(index, request, "a sheet has further readings")?;
                self.remember(index, response, sent);
                extended = true;
            } else if !is_as_marked {
                self.remarks.unmerged_rows.push((row.number, run.number));
            }
        }
        Ok(extended)
    }

    fn write_status(&mut self, index: usize, row: &SheetRow) -> Result<bool, Diagnostic> {
        let run = &self.campaign.runs[index];
        let status = match row.status {
            // There is nothing to exclude from a run that has no result.
            Some(Status::Excluded) if !run.has_readings() => Status::Failed,
            Some(status @ (Status::Excluded | Status::Failed)) => status,
            Some(Status::Withdrawn) if run.status == Status::Pending => Status::Withdrawn,
            Some(Status::Observed) if run.status == Status::Excluded => Status::Observed,
            _ => return Ok(false),
        };
        if status == run.status {
            return Ok(false);
        }
        // The sheet may be older than the run's last change.
        if status == Status::Observed || run.values_given("status").any(|given| *given == json!(status)) {
            self.remarks.kept_statuses.push((row.number, run.number));
            return Ok(false);
        }
        let correction = Correction {
            status: Some(status),
            reason: row.reason.clone(),
            by: self.author.by.clone(),
            ..Correction::default()
        };
        self.campaign.correct(index, &correction, self.author).map(|_| true)
    }
}
