//! A column's cells.

use std::fmt::Display;

use dabs_campaign::words::listed;
use dabs_campaign::{Diagnostic, diagnostic};

use super::marks;
use crate::grid::{Cell, Row};

/// A column's cells in the table's rows.
#[derive(Clone)]
pub struct Cells<'a> {
    pub title: &'a str,
    /// From the title, or from a row of units.
    pub unit: Option<&'a str>,
    /// Each row's number and cell.
    pub cells: Vec<(usize, Option<&'a Cell>)>,
}

/// A column's values, one a row, and how they were read, in words.
pub struct Parsed<T> {
    pub values: Vec<T>,
    pub how: String,
}

impl<'a> Cells<'a> {
    pub fn of(rows: &[&'a Row], column: usize, title: &'a str, unit: Option<&'a str>) -> Self {
        Self { title, unit, cells: rows.iter().map(|row| (row.number, row.get(column))).collect() }
    }

    /// The cells that are neither empty nor marked as missing.
    pub fn filled(&self) -> impl Iterator<Item = (usize, &'a Cell)> {
        self.cells.iter().filter_map(|&(row, cell)| Some((row, cell.filter(|cell| !marks::is_missing(cell))?)))
    }

    pub fn error_at(&self, row: usize, cause: impl Display) -> Diagnostic {
        self.at_row(row, diagnostic!(CellUnreadable, "{cause}"))
    }

    /// Places an error in this column's cell of that row.
    pub fn at_row(&self, row: usize, error: Diagnostic) -> Diagnostic {
        error.within(&format!("row {row}, column {:?}", self.title))
    }

    /// Reads each filled cell by itself. A refusal names the first bad cell's error, and the rows of the others.
    pub fn each<T>(&self, read: impl Fn(&Cell) -> Result<T, String>) -> Result<Vec<Option<T>>, Diagnostic> {
        let read_cell = |cell: Option<&Cell>| cell.filter(|cell| !marks::is_missing(cell)).map(&read).transpose();
        let refusal = |first: usize, cause: String| {
            let later = self.cells.iter().filter(|&&(row, cell)| row > first && read_cell(cell).is_err());
            match listed(later.map(|(row, _)| row)) {
                rows if rows.is_empty() => self.error_at(first, cause),
                rows => self.error_at(first, format!("{cause} (also in row {rows})")),
            }
        };
        self.cells.iter().map(|&(row, cell)| read_cell(cell).map_err(|cause| refusal(row, cause))).collect()
    }
}
