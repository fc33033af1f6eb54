//! What the user should know of an upload, in words.

use dabs_campaign::{NoticeCode, Remedy, Warnings};

use crate::layout::LeftOut;
use crate::roles::Role;
use crate::summary::{ImportSummary, NotStored, numbered};
use crate::table::Table;

/// Rows by number, each with the number of its run.
type Pairs = Vec<(usize, usize)>;

#[derive(Default)]
pub struct Remarks {
    /// New rows with the settings of an earlier run.
    pub replicates: Pairs,
    /// New rows with its result too.
    pub equal_rows: Pairs,
    /// Rows that closed an open run whose settings they only came near.
    pub near_rows: Pairs,
    /// Rows that gained readings after their run was corrected.
    pub unmerged_rows: Pairs,
    /// Rows whose status is one that their run has left.
    pub kept_statuses: Pairs,
    pub rounded_rows: Vec<usize>,
    pub opened_rows: Vec<usize>,
    pub dropped_runs: Vec<usize>,
    pub order_shift: i64,
}

/// Says what the table's layout and columns left out.
pub fn about_table(table: &Table, summary: &mut ImportSummary) {
    for one in &table.plan {
        if let (Role::Response, Some(name)) = (one.role, &one.name) {
            summary.response_columns.entry(name.clone()).or_insert_with(|| one.column.title.clone());
        } else if !one.role.is_stored() && (!one.column.title.is_empty() || one.column.index > 0) {
            summary.ignored_columns.push(one.column.label());
        }
    }
    let reasons = [
        (LeftOut::Summary, "it sums up the runs"),
        (LeftOut::Remark, "it holds only a remark"),
        (LeftOut::OtherTable, "it lies outside the table"),
        (LeftOut::OutsideRange, "it lies outside the rows asked for"),
    ];
    for (kind, reason) in reasons {
        let rows = table.left_out.iter().filter(|(_, own)| *own == kind).map(|(row, _)| *row);
        summary.not_stored.extend(rows.map(|row| NotStored { row, run: None, reason }));
    }
    let unasked: Vec<usize> =
        table.left_out.iter().filter(|(_, kind)| *kind != LeftOut::OutsideRange).map(|(row, _)| *row).collect();
    if !unasked.is_empty() {
        summary.warnings.push(
            NoticeCode::RowsLeftOut
                .notice(format!(
                    "Not read as runs: {}, being summaries, remarks or a legend.",
                    numbered("row", unasked)
                ))
                .remedy(Remedy::option("you can choose the rows yourself", "rows", "FIRST-LAST")),
        );
    }
}

impl Remarks {
    pub fn add_to(&self, warnings: &mut Warnings) {
        let about_pairs = [
            (
                &self.replicates,
                NoticeCode::Replicates,
                "Stored as replicates: ROWS, at the settings of RUNS. If a row was meant to correct a run, exclude one of the two.",
            ),
            (
                &self.equal_rows,
                NoticeCode::EqualResult,
                "Stored as replicates, since this is another file: ROWS, with the settings and results of RUNS. \
                 If they are the same measurements, exclude one of each pair.",
            ),
            (
                &self.near_rows,
                NoticeCode::NearAnOpenRun,
                "Taken for the open RUNS, with the settings as measured: ROWS.",
            ),
            (
                &self.unmerged_rows,
                NoticeCode::StoredValuesKept,
                "Not stored: the further readings in ROWS, since RUNS changed in the meantime. Add them by correcting the run.",
            ),
            (
                &self.kept_statuses,
                NoticeCode::StoredValuesKept,
                "Not stored: the status in ROWS, since the sheet may be older than the last change to RUNS. Change the run itself.",
            ),
        ];
        for (pairs, code, text) in about_pairs.into_iter().filter(|(pairs, ..)| !pairs.is_empty()) {
            let rows = numbered("row", pairs.iter().map(|(row, _)| *row));
            let runs = numbered("run", pairs.iter().map(|(_, run)| *run));
            let notice = code.notice(text.replace("ROWS", &rows).replace("RUNS", &runs));
            warnings.push(match code {
                NoticeCode::EqualResult => notice.remedy(Remedy::option("next time, send such a file", "resent", true)),
                _ => notice,
            });
        }
        let about_numbers = [
            (
                &self.rounded_rows,
                NoticeCode::StoredValuesKept,
                "row",
                "The stored values stay, as the sheet has only rounded them: ITEMS. To correct one, change the run itself.",
            ),
            (&self.opened_rows, NoticeCode::RowsWithoutResult, "row", "Stored as open runs, having no result: ITEMS."),
            (
                &self.dropped_runs,
                NoticeCode::RunsMissingFromFile,
                "run",
                "An earlier version of this file held ITEMS, and this one does not. No run is removed; exclude any that is wrong.",
            ),
        ];
        for (numbers, code, noun, text) in about_numbers.into_iter().filter(|(numbers, ..)| !numbers.is_empty()) {
            warnings.add(code, text.replace("ITEMS", &numbered(noun, numbers.iter().copied())));
        }
        if self.order_shift != 0 {
            warnings.add(
                NoticeCode::OrderShifted,
                format!(
                    "The sheet's order is moved by {}, so that its runs follow those done before.",
                    self.order_shift
                ),
            );
        }
    }
}
