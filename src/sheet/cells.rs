//! What a single cell means: a level, a response, a status.

use serde::Deserialize;
use utoipa::ToSchema;

use super::numbers::{DecimalMark, Notation, Parsed};
use super::table::Cell;
use crate::campaign::folded;
use crate::campaign::{Factor, Level, Status};

/// Whether a sheet's levels are the factors' own, or -1/1, +/- and low/high.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Deserialize, ToSchema)]
#[serde(rename_all = "lowercase")]
pub enum LevelStyle {
    Real,
    Coded,
}

/// Whether a cell means high, read as a real level and read as a code.
#[derive(Clone, Copy)]
pub struct LevelReading {
    pub real: Option<bool>,
    pub coded: Option<bool>,
}

const FORMULA_STARTS: [char; 9] = ['=', '+', '-', '@', '\'', '＝', '＋', '－', '＠'];

/// Text that no spreadsheet takes for a formula.
pub fn guarded(text: &str) -> String {
    if text.trim_start().starts_with(FORMULA_STARTS) { format!("'{text}") } else { text.into() }
}

pub fn unguarded(text: &str) -> &str {
    text.strip_prefix('\'').map(str::trim_start).filter(|rest| rest.starts_with(FORMULA_STARTS)).unwrap_or(text)
}

pub fn level(cell: &Cell, factor: &Factor, notation: Notation) -> LevelReading {
    let whole = cell.text();
    let text = unguarded(&whole);
    let unit = factor.unit.as_deref().unwrap_or_default();
    let bare = text.strip_suffix(unit).unwrap_or(text).trim_end();
    // Only a value that is one of the levels counts, which settles most doubts about the decimal mark.
    let numbers: Vec<f64> = match cell {
        Cell::Number(number) => vec![*number],
        Cell::Text(_) => {
            match (Notation { mark: notation.mark.filter(|_| notation.stated), usual: None, ..notation }).parse(bare) {
                Parsed::Number(number) => vec![number],
                Parsed::Ambiguous(point, comma) => vec![point, comma],
                Parsed::NoNumber => vec![],
            }
        }
    };
    let only = |test: &dyn Fn(&Level) -> bool| (test(factor.low()) != test(factor.high())).then(|| test(factor.high()));
    let value = |level: &Level| level.number().or_else(|| level.to_string().trim().parse().ok());
    // Spreadsheets keep 15 digits, which is no other value.
    let equals =
        |level: &Level, number: f64| value(level).is_some_and(|value| (value - number).abs() <= 1e-14 * value.abs());
    let known_mark =
        notation.mark.or(notation.usual).and_then(|mark| numbers.get(usize::from(mark == DecimalMark::Comma)));
    let real = only(&|level| matches!(level, Level::Label(label) if label.trim() == text))
        .or_else(|| only(&|level| matches!(level, Level::Label(label) if folded(label) == folded(text) || folded(label) == folded(&whole))))
        .or_else(|| only(&|level| numbers.iter().any(|&number| value(level) == Some(number))))
        .or_else(|| only(&|level| numbers.iter().any(|&number| equals(level, number))))
        .or_else(|| only(&|level| known_mark.is_some_and(|&number| equals(level, number))));
    let coded = match &*folded(text) {
        "+" | "high" | "hi" => Some(true),
        "-" | "\u{2212}" | "\u{2013}" | "low" | "lo" => Some(false),
        _ => numbers.iter().find(|number| number.abs() == 1.0 && bare.len() == text.len()).map(|number| *number > 0.0),
    };
    LevelReading { real, coded }
}

/// None for a cell that says the value is missing.
pub fn response(cell: &Cell, unit: Option<&str>, notation: Notation) -> Result<Option<f64>, String> {
    let text = match cell {
        Cell::Number(number) if number.is_finite() => return Ok(Some(number + 0.0)),
        _ => cell.text(),
    };
    if ["na", "n/a", "#n/a", "-"].contains(&&*text.to_lowercase()) {
        return Ok(None);
    }
    match notation.parse(text.strip_suffix(unit.unwrap_or_default()).unwrap_or(&text).trim_end()) {
        Parsed::Number(number) => Ok(Some(number)),
        Parsed::Ambiguous(point, comma) => {
            Err(format!("{text:?} could be {point} or {comma}; say which with ?decimal=point or ?decimal=comma"))
        }
        Parsed::NoNumber => {
            Err(format!("{:?} is not a number; leave the cell empty if there is no result", shortened(&text)))
        }
    }
}

pub fn status(cell: &Cell) -> Result<Status, String> {
    let text = folded(&cell.text());
    serde_json::from_value(text.clone().into())
        .map_err(|_| format!("{:?} is none of pending, observed, failed and excluded", shortened(&text)))
}

/// Keeps a message readable when a cell is very long.
pub fn shortened(text: &str) -> String {
    if text.chars().count() > 60 { text.chars().take(60).chain(['…']).collect() } else { text.into() }
}
