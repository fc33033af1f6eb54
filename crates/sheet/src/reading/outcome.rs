//! What one cell could mean, whatever its column.

use std::sync::LazyLock;

use regex::Regex;

use super::marks;
use super::numbers::Numeral;
use crate::grid::{Cell, RAISED};

/// A result as it is written.
#[derive(Clone, Debug, PartialEq)]
pub enum Outcome {
    Value(Numeral),
    /// Followed by ± and a spread.
    Mean(Numeral),
    Below(Numeral),
    Above(Numeral),
    Trials {
        successes: u64,
        trials: u64,
    },
    Truth(bool),
}

impl Outcome {
    pub fn of(cell: &Cell) -> Option<Self> {
        static SHARE: LazyLock<Regex> =
            LazyLock::new(|| Regex::new(r"^([0-9]+)\s*(?:/|of|out of)\s*([0-9]+)$").expect("it is sound"));
        let Cell::Text(text) = cell else { return Numeral::of(cell).map(Self::Value) };
        let text = marks::unguarded(text);
        let limit = |signs: [char; 3]| Numeral::parse(text.strip_prefix(signs)?.trim_start_matches('='));
        if let Some(parts) = SHARE.captures(text) {
            return Some(Self::Trials { successes: parts[1].parse().ok()?, trials: parts[2].parse().ok()? });
        }
        if let Some((mean, _)) = text.split_once('±').or_else(|| text.split_once("+/-")) {
            return Numeral::parse(mean).map(Self::Mean);
        }
        (Numeral::parse(text).map(Self::Value))
            .or_else(|| limit(['<', '≤', '＜']).map(Self::Below))
            .or_else(|| limit(['>', '≥', '＞']).map(Self::Above))
            .or_else(|| marks::truth(cell).map(Self::Truth))
    }

    pub fn numeral(&self) -> Option<&Numeral> {
        match self {
            Self::Value(numeral) | Self::Mean(numeral) | Self::Below(numeral) | Self::Above(numeral) => Some(numeral),
            Self::Trials { .. } | Self::Truth(_) => None,
        }
    }
}

/// Why a cell that is meant as a number gives none.
pub fn flaw(cell: &Cell) -> Option<String> {
    let has_footnote = |text: &str| {
        let bare = text.trim_end_matches(|c| RAISED[1].contains(c));
        bare != text
            && bare.ends_with(|c: char| c.is_ascii_digit())
            && Outcome::of(cell).is_none()
            && Numeral::parse(bare).is_some()
    };
    match cell {
        Cell::Uncalculated(_) => Some(format!(
            "the formula {:?} was saved without its value; open the file in a spreadsheet, recalculate, and save it",
            cell.shown()
        )),
        Cell::Text(text) if has_footnote(text) => {
            Some(format!("{text:?} has a raised digit that is no power of ten; move the footnote to a column of notes"))
        }
        _ => None,
    }
}

/// Whether a cell holds a number or a sign, which a title does not.
pub fn is_quantity(cell: &Cell) -> bool {
    let is_number = Outcome::of(cell).is_some_and(|outcome| !matches!(outcome, Outcome::Truth(_)));
    is_number || marks::sign(cell).is_some() || flaw(cell).is_some()
}

/// Whether a cell could be a title. `low` and `high` head the columns of a legend.
pub fn is_word(cell: &Cell) -> bool {
    !is_quantity(cell) || (marks::sign(cell).is_some() && cell.text().chars().all(char::is_alphabetic))
}

/// Whether most of the cells that say anything are quantities.
pub fn mostly_quantities<'a>(cells: impl Iterator<Item = &'a Cell>) -> bool {
    let vote = |cell: &Cell| {
        if is_quantity(cell) { 1 } else { -i64::from(!marks::is_missing(cell) && !marks::is_awaited(cell)) }
    };
    cells.map(vote).sum::<i64>() > 0
}
