//! Plates and their wells.

use std::fmt;

use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

use crate::campaign::diagnostics::{Diagnostic, check_count, diagnostic};

/// The rows and columns of a plate with 1,536 wells.
const MOST_ROWS: usize = 32;
const MOST_COLUMNS: usize = 48;
const LETTERS: usize = 26;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize, ToSchema)]
#[serde(deny_unknown_fields)]
pub struct Plate {
    #[schema(minimum = 1, maximum = 32)]
    pub rows: usize,
    #[schema(minimum = 1, maximum = 48)]
    pub columns: usize,
}

/// The plate that a request wants its runs on.
#[derive(Clone, Debug, Deserialize, ToSchema)]
#[serde(deny_unknown_fields)]
pub struct PlateRequest {
    #[schema(minimum = 1, maximum = 32)]
    pub rows: usize,
    #[schema(minimum = 1, maximum = 48)]
    pub columns: usize,
    /// With it, the request is about this plate's runs alone. If it is left out, it is the label of the block `plate`,
    /// or else dabs gives one.
    pub label: Option<String>,
    /// Unless it is false, the plate's label goes into the block `plate`, which the campaign gains if it lacks it.
    pub is_block: Option<bool>,
}

/// A run's place. Each well of a plate is given once.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Seat {
    pub plate_label: String,
    pub well: Well,
}

/// Rows and columns count from 0.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Well {
    pub plate: Plate,
    pub row: usize,
    pub column: usize,
}

impl PlateRequest {
    pub fn size(&self) -> Plate {
        Plate { rows: self.rows, columns: self.columns }
    }
}

impl Plate {
    pub const LARGEST: Self = Self { rows: MOST_ROWS, columns: MOST_COLUMNS };

    /// The well that `B7`, `b7` or `B07` names.
    pub fn well_named(self, name: &str) -> Option<Well> {
        let (letters, digits) = name.trim().split_at(name.trim().find(|letter: char| letter.is_ascii_digit())?);
        let name = format!("{}{}", letters.to_uppercase(), digits.trim_start_matches('0'));
        self.wells().find(|well| well.to_string() == name)
    }

    /// That it is a plate, and has room for this many runs.
    pub fn check(self, runs: usize) -> Result<(), Diagnostic> {
        check_count("plate.rows", self.rows, 1, MOST_ROWS)?;
        check_count("plate.columns", self.columns, 1, MOST_COLUMNS)?;
        let wells = self.rows * self.columns;
        if runs > wells {
            return Err(
                diagnostic!(PlateTooSmall, field "plate", "has {wells} wells, too few for {runs} runs; ask for one plate's runs at a time"),
            );
        }
        Ok(())
    }

    /// Row by row.
    pub(super) fn wells(self) -> impl Iterator<Item = Well> {
        (0..self.rows).flat_map(move |row| (0..self.columns).map(move |column| Well { plate: self, row, column }))
    }
}

impl Well {
    pub fn check(self) -> Result<(), Diagnostic> {
        self.plate.check(1)?;
        check_count("well.row", self.row, 0, self.plate.rows - 1)?;
        check_count("well.column", self.column, 0, self.plate.columns - 1)
    }
}

/// As in B7. The row after Z is AA.
impl fmt::Display for Well {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        let prefix = if self.row < LETTERS { "" } else { "A" };
        write!(f, "{prefix}{}{}", char::from(b'A' + (self.row % LETTERS) as u8), self.column + 1)
    }
}
