//! Which rows below the titles are runs. No other row is passed over without a word.

use std::str::FromStr;

use dabs_campaign::{Diagnostic, MAX_CANDIDATES, MAX_RUNS, diagnostic};
use serde::Deserialize;

use super::classifier::{KeyColumns, LeftOut, RowClassifier};
use super::header::Header;
use crate::grid::{Grid, Row, Separator};

/// Several rows may be readings of one run.
const MOST_ROWS: usize = MAX_CANDIDATES + MAX_RUNS;

/// The rows to read, by their numbers in the sheet.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Deserialize)]
#[serde(try_from = "String")]
pub struct RowRange {
    pub first: usize,
    pub last: usize,
}

#[derive(Default)]
pub struct Body {
    /// The places of the runs among the grid's rows.
    pub rows: Vec<usize>,
    /// The rows below the header that are no runs, by number.
    pub left_out: Vec<(usize, LeftOut)>,
}

impl FromStr for RowRange {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        let range = text.split_once('-').and_then(|(first, last)| {
            let last = if last.is_empty() { usize::MAX } else { last.trim().parse().ok()? };
            Some(Self { first: first.trim().parse().ok()?, last })
        });
        range
            .filter(|range| range.first <= range.last)
            .ok_or_else(|| "give the first and last row of the runs, as in 5-20".into())
    }
}

impl TryFrom<String> for RowRange {
    type Error = String;

    fn try_from(text: String) -> Result<Self, String> {
        text.parse()
    }
}

impl RowRange {
    pub fn contains(self, number: usize) -> bool {
        (self.first..=self.last).contains(&number)
    }
}

impl Body {
    pub fn rows_of<'a>(&self, grid: &'a Grid) -> Vec<&'a Row> {
        self.rows.iter().map(|&place| &grid.rows[place]).collect()
    }

    pub fn find(
        grid: &Grid,
        header: &Header,
        keys: &KeyColumns,
        range: Option<RowRange>,
        is_limited: bool,
    ) -> Result<Self, Diagnostic> {
        let mut classifier = RowClassifier::new(grid, header, keys);
        let (mut body, mut runs, mut previous) = (Self::default(), Vec::new(), None);
        for (place, row) in grid.rows.iter().enumerate().skip(header.end) {
            if !row.cells.iter().any(|(column, _)| header.owns(*column)) {
                body.left_out.push((row.number, LeftOut::OtherTable));
                continue;
            }
            if previous.replace(row.number).is_some_and(|previous| row.number > previous + 1) {
                classifier.note_gap();
            }
            if classifier.repeats_header(row) {
                classifier.restart();
                continue;
            }
            let verdict = match range {
                Some(range) => (!range.contains(row.number)).then_some(LeftOut::OutsideRange),
                None => classifier.classify(row, &runs)?,
            };
            if classifier.used().all(|column| row.get(column).is_none()) {
                continue;
            }
            if let Some(reason) = verdict {
                body.left_out.push((row.number, reason));
                continue;
            }
            body.rows.push(place);
            runs.push(row);
            if body.rows.len() > MOST_ROWS && is_limited {
                return Err(diagnostic!(
                    TooManyRows,
                    "the sheet has more than {MOST_ROWS} rows, and a campaign holds at most the limit of {MAX_RUNS} runs"
                ));
            }
        }
        if body.rows.is_empty() {
            return Err(diagnostic!(
                NoRuns,
                "there are no runs below the header in row {}",
                grid.rows[header.index].number
            ));
        }
        Self::check_widths(&runs, grid, header)?;
        Ok(body)
    }

    /// One cell too many or too few moves the others into the wrong columns.
    fn check_widths(runs: &[&Row], grid: &Grid, header: &Header) -> Result<(), Diagnostic> {
        let fields = grid.rows[header.index].fields;
        if grid.separator.is_some_and(Separator::is_spaces)
            && let Some(row) = runs.iter().find(|row| row.fields != fields)
        {
            return Err(diagnostic!(
                RowOfOtherWidth,
                "row {} has {} cells and the header {fields}; between spaces, write NA for an empty cell, and quote text that has spaces",
                row.number,
                row.fields
            ));
        }
        let last = header.columns.iter().rfind(|column| !column.title.is_empty()).map_or(0, |column| column.index);
        let fewest = runs.iter().map(|row| row.fields).min().unwrap_or_default().max(fields);
        let is_digits = |row: &Row, column| {
            row.get(column).is_some_and(|cell| cell.text().bytes().all(|byte| byte.is_ascii_digit()))
        };
        let overflows = |row: &&&Row| {
            let sticks_out = row.cells.last().is_some_and(|(column, _)| *column >= fields.max(last + 1));
            sticks_out || is_digits(row, last + 1) || (row.fields > fewest && is_digits(row, last))
        };
        match runs.iter().find(overflows).filter(|_| grid.separator == Some(Separator::Character(b','))) {
            Some(row) => Err(diagnostic!(
                RowOfOtherWidth,
                "row {} has more cells than the header; a decimal comma needs quotes in a comma-separated file",
                row.number
            )),
            None => Ok(()),
        }
    }
}
