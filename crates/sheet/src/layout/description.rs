//! Rows below the titles that say what they are: the columns' units, symbols or types.

use crate::grid::{Cell, Row};
use crate::reading::{is_word, marks};

const TYPES: &str = "type types data numeric number categorical continuous discrete nominal ordinal text string float \
    int integer factor response input output";

#[derive(PartialEq, Eq)]
pub enum Description {
    Units,
    /// Symbols or types, of which nothing is kept.
    Other,
}

/// None unless the row describes columns whose titles stand just above it.
pub fn description(rows: &[Row], place: usize) -> Option<Description> {
    let (above, row) = (rows[..place].last()?, &rows[place]);
    let ((column, first), others) = row.cells.split_first()?;
    let is_type = |(_, cell): &(usize, Cell)| TYPES.split(' ').any(|word| word == marks::word(cell));
    let description = match marks::word(first).trim_end_matches([':', 's']) {
        "unit" => Description::Units,
        "symbol" => Description::Other,
        _ if !others.is_empty() && row.cells.iter().all(is_type) => Description::Other,
        _ => return None,
    };
    let describes =
        |(column, cell): &(usize, Cell)| above.get(*column).is_some() && (is_word(cell) || marks::is_dash(cell));
    // A first word that comes again is a level.
    let is_level = rows[place + 1..].iter().any(|other| other.get(*column) == Some(first));
    (above.number + 1 == row.number && others.iter().all(describes) && !is_level).then_some(description)
}
