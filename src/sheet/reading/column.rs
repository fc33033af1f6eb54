//! A column's cells.

use std::fmt::Display;

use super::marks;
use crate::campaign::{Fault, invalid};
use crate::sheet::grid::{Cell, Row};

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
pub struct Read<T> {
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

    pub fn fault(&self, row: usize, cause: impl Display) -> Fault {
        invalid!("row {row}, column {:?}: {cause}", self.title)
    }

    /// Reads each filled cell by itself.
    pub fn each<T>(&self, read: impl Fn(&Cell) -> Result<T, String>) -> Result<Vec<Option<T>>, Fault> {
        let read_cell = |&(row, cell): &(usize, Option<&Cell>)| {
            cell.filter(|cell| !marks::is_missing(cell)).map(&read).transpose().map_err(|cause| self.fault(row, cause))
        };
        self.cells.iter().map(read_cell).collect()
    }
}
