//! What the user should know of an upload, in words.

use dabs_campaign::words::listed;
use dabs_campaign::{NoticeCode, Remedy, Warnings};

use crate::layout::LeftOut;
use crate::options::ImportOptions;
use crate::roles::{Assigned, Role};
use crate::summary::{ImportSummary, NotStored, numbered};
use crate::table::Table;

/// Rows by number, each with the number of its run.
type Pairs = Vec<(usize, usize)>;

#[derive(Default)]
pub struct Remarks {
    /// New rows with the settings of an earlier run.
    pub replicates: Pairs,
    /// New rows with the settings and the result of an earlier run.
    pub equal_rows: Pairs,
    /// Rows that closed an open run whose settings they only came near.
    pub near_rows: Pairs,
    /// Rows that gained readings after their run was corrected.
    pub unmerged_rows: Pairs,
    /// Rows with a value that their run had before a correction.
    pub old_rows: Pairs,
    /// Rows whose status is one that their run has left.
    pub kept_statuses: Pairs,
    pub rounded_rows: Vec<usize>,
    pub opened_rows: Vec<usize>,
    pub dropped_runs: Vec<usize>,
    pub order_shift: i64,
}

/// Says what the table's layout and columns left out.
pub fn about_table(table: &Table, options: &ImportOptions, summary: &mut ImportSummary) {
    for one in &table.plan {
        if let (Role::Response, Some(name)) = (one.role, &one.name) {
            summary.response_columns.entry(name.clone()).or_insert_with(|| one.column.title.clone());
        } else if !one.role.is_stored() && (!one.column.title.is_empty() || one.column.index > 0) {
            summary.ignored_columns.push(one.column.label());
        }
    }
    let is_unused = |one: &&Assigned| one.role == Role::Ignored && one.reason.is_none() && !one.column.title.is_empty();
    let unused: Vec<String> =
        table.plan.iter().filter(is_unused).map(|one| format!("{:?}", one.column.title)).collect();
    if options.is_record && !unused.is_empty() {
        let text = format!("Not analysed, as the campaign has nothing by that name: {}.", listed(unused));
        let remedy = Remedy::option("if a column is a factor or a response, say which", "names", "TITLE:NAME");
        summary.warnings.push(NoticeCode::ColumnLeftOut.notice(text).remedy(remedy));
    }
    let reasons = [
        (LeftOut::Summary, "it sums up the runs"),
        (LeftOut::Remark, "it holds only a remark"),
        (LeftOut::OtherTable, "it lies outside the table"),
        (LeftOut::OutsideRange, "it lies outside the rows asked for"),
    ];
    for (kind, reason) in reasons {
        let rows = table.body.left_out.iter().filter(|(_, own)| *own == kind).map(|(row, _)| *row);
        summary.not_stored.extend(rows.map(|row| NotStored { row, run: None, reason }));
    }
    let unasked = table.body.left_out.iter().filter(|(_, kind)| *kind != LeftOut::OutsideRange);
    if let Some(rows) = if_any("row", unasked.map(|(row, _)| *row)) {
        let text = format!("Not read as runs: {rows}, being summaries, remarks or a legend.");
        let remedy = Remedy::option("you can choose the rows yourself", "rows", "FIRST-LAST");
        summary.warnings.push(NoticeCode::RowsLeftOut.notice(text).remedy(remedy));
    }
}

impl Remarks {
    pub fn add_to(&self, warnings: &mut Warnings) {
        if let Some((rows, runs)) = rows_and_runs(&self.replicates) {
            let advice = "If a row was meant to correct a run, exclude one of the two.";
            warnings.add(
                NoticeCode::Replicates,
                format!("Stored as replicates: {rows}, at the settings of {runs}. {advice}"),
            );
        }
        if let Some((rows, runs)) = rows_and_runs(&self.equal_rows) {
            let notice = NoticeCode::EqualResult.notice(format!(
                "Stored as replicates, since this is another file: {rows}, with the settings and results of {runs}. \
                 If they are the same measurements, exclude one of each pair."
            ));
            warnings.push(notice.remedy(Remedy::option("take such rows for the stored runs", "resent", true)));
        }
        if let Some((rows, runs)) = rows_and_runs(&self.near_rows) {
            let text = format!("Taken for the open {runs}, with the settings as measured: {rows}.");
            warnings.add(NoticeCode::NearAnOpenRun, text);
        }
        if let Some((rows, runs)) = rows_and_runs(&self.unmerged_rows) {
            let text = format!("Not stored: the further readings in {rows}, since {runs} changed in the meantime.");
            warnings.add(NoticeCode::StoredValuesKept, text + " Add them by correcting the run.");
        }
        if let Some((rows, runs)) = rows_and_runs(&self.old_rows) {
            let text = format!("Not stored: values in {rows} that {runs} had before a correction.");
            let remedy = Remedy::option("if they are right, bring them back", "changes", "correct");
            warnings.push(NoticeCode::StoredValuesKept.notice(text).remedy(remedy));
        }
        if let Some((rows, runs)) = rows_and_runs(&self.kept_statuses) {
            let cause = format!("since the sheet may be older than the last change to {runs}");
            let text = format!("Not stored: the status in {rows}, {cause}. Change the run itself.");
            warnings.add(NoticeCode::StoredValuesKept, text);
        }
        if let Some(rows) = if_any("row", self.rounded_rows.iter().copied()) {
            let text = format!("The stored values stay, as the sheet has only rounded them: {rows}.");
            warnings.add(NoticeCode::StoredValuesKept, text + " To correct one, change the run itself.");
        }
        if let Some(rows) = if_any("row", self.opened_rows.iter().copied()) {
            warnings.add(NoticeCode::RowsWithoutResult, format!("Stored as open runs, having no result: {rows}."));
        }
        if let Some(runs) = if_any("run", self.dropped_runs.iter().copied()) {
            let text = format!("An earlier version of this file held {runs}, and this one does not.");
            warnings.add(NoticeCode::RunsMissingFromFile, text + " No run is removed; exclude any that is wrong.");
        }
        let shift = self.order_shift;
        if shift != 0 {
            let text = format!("The sheet's order is moved by {shift}, so that its runs follow those done before.");
            warnings.add(NoticeCode::OrderShifted, text);
        }
    }
}

fn if_any(noun: &str, numbers: impl Iterator<Item = usize>) -> Option<String> {
    let mut numbers = numbers.peekable();
    numbers.peek().is_some().then(|| numbered(noun, numbers))
}

fn rows_and_runs(pairs: &Pairs) -> Option<(String, String)> {
    if_any("row", pairs.iter().map(|(row, _)| *row)).zip(if_any("run", pairs.iter().map(|(_, run)| *run)))
}
