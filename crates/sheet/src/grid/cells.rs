//! A file as rows of cells.

use std::borrow::Cow;
use std::collections::HashSet;

use dabs_campaign::{Diagnostic, diagnostic};

pub const MAX_CELLS: usize = 1_000_000;

#[derive(Clone, Debug, PartialEq)]
pub enum Cell {
    /// Trimmed, and never empty. A workbook's dates and times become text, so that none passes for a number.
    Text(String),
    /// From a workbook, which needs no guess about its decimal mark.
    Number(f64),
    /// A workbook's percentage as it is shown: 81 for a stored 0.81.
    Percent(f64),
    /// A formula that was saved without its value.
    Uncalculated(String),
}

#[derive(Clone, Debug)]
pub struct Row {
    /// As a spreadsheet would show it, from 1.
    pub number: usize,
    /// The cells that hold something, with their columns, from 0 and rising.
    pub cells: Vec<(usize, Cell)>,
    /// The number of fields in a line of text, empty ones included.
    pub fields: usize,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Separator {
    Character(u8),
    /// Any number of spaces, as R writes them.
    Spaces,
    /// Two or more spaces, as in printed tables whose titles have spaces of their own.
    WideSpaces,
}

/// One way to read the file: a worksheet, or text with one separator.
#[derive(Debug, Default)]
pub struct Grid {
    /// Rows with no cell are left out.
    pub rows: Vec<Row>,
    pub separator: Option<Separator>,
    /// A sentence on a text file's encoding, if that was guessed or did not fit.
    pub encoding_doubt: Option<String>,
    pub worksheet: Option<String>,
    pub hidden: bool,
    /// The row numbers and columns of cells that only repeat the merged cell above them.
    pub merged: HashSet<(usize, usize)>,
}

impl Cell {
    pub fn from_text(text: &str) -> Option<Self> {
        let text = text.trim_matches(|c: char| c.is_whitespace() || matches!(c, '\u{feff}' | '\u{200b}' | '\u{1a}'));
        (!text.is_empty()).then(|| Self::Text(text.into()))
    }

    pub fn text(&self) -> Cow<'_, str> {
        match self {
            Self::Text(text) => text.into(),
            Self::Number(number) => number.to_string().into(),
            Self::Percent(number) => format!("{number}%").into(),
            Self::Uncalculated(formula) => format!("={formula}").into(),
        }
    }

    /// The text for a message, which stays readable when a cell is very long.
    pub fn shown(&self) -> String {
        let text = self.text();
        if text.chars().count() > 60 { text.chars().take(60).chain(['…']).collect() } else { text.into() }
    }
}

impl Row {
    pub fn get(&self, column: usize) -> Option<&Cell> {
        self.cells.binary_search_by_key(&column, |(column, _)| *column).ok().map(|index| &self.cells[index].1)
    }
}

/// Multiplies by a power of ten in decimal, so that 0.07 becomes 7 and not 7.000000000000001.
/// Spreadsheets keep 15 digits.
pub fn shifted(number: f64, places: i32) -> f64 {
    let written = format!("{number:.14e}");
    let moved = written
        .split_once('e')
        .and_then(|(digits, exponent)| format!("{digits}e{}", exponent.parse::<i32>().ok()? + places).parse().ok());
    moved.unwrap_or(number)
}

pub fn check_cells(count: usize) -> Result<(), Diagnostic> {
    if count > MAX_CELLS {
        Err(diagnostic!(TooManyCells, "the file has more than the limit of {MAX_CELLS} cells"))
    } else {
        Ok(())
    }
}
