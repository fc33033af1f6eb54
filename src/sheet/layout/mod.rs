//! Finding the table in a grid: its titles, its columns and its rows.

mod body;
mod header;
mod judge;
mod search;
mod titles;

pub use body::{Body, RowRange};
pub use header::Header;
pub use judge::{Keys, LeftOut};
pub use search::{candidate_rows, likeliest_header};
pub use titles::{Column, Repeat, letters};

use super::grid::Cell;
use super::reading::{Outcome, marks};

/// Whether a cell holds a number or a sign, which a title does not.
fn is_quantity(cell: &Cell) -> bool {
    let is_number = Outcome::of(cell).is_some_and(|outcome| !matches!(outcome, Outcome::Truth(_)));
    is_number || marks::sign(cell).is_some() || matches!(cell, Cell::Uncalculated(_))
}

/// Whether a cell could be a title. `low` and `high` head the columns of a legend.
fn is_word(cell: &Cell) -> bool {
    !is_quantity(cell) || (marks::sign(cell).is_some() && cell.text().chars().all(char::is_alphabetic))
}

/// Whether most of the cells that say anything are quantities.
fn mostly_quantities<'a>(cells: impl Iterator<Item = &'a Cell>) -> bool {
    let vote = |cell: &Cell| if is_quantity(cell) { 1 } else { -i64::from(!marks::is_missing(cell)) };
    cells.map(vote).sum::<i64>() > 0
}
