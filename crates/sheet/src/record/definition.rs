//! The definition that a file holds: a campaign's export, cut into numbered cells.
//!
//! It is written in base64, which no spreadsheet reformats, and which has no separator or quote of a text file.

use std::collections::BTreeMap;

use base64::Engine;
use base64::prelude::BASE64_URL_SAFE_NO_PAD as BASE64;
use dabs_campaign::{Diagnostic, Remedy, diagnostic};

use crate::grid::{Cell, TextEncoding, grids};

/// The title of the column that holds it in a text file.
pub const DEFINITION: &str = "run_definition";
const MARK: &str = "dabs-definition:";
/// A cell of Excel holds 32,767 characters.
const PART_LENGTH: usize = 32_000;

/// Each is `dabs-definition:NUMBER/COUNT:TEXT`.
pub fn definition_parts(export: &[u8]) -> Vec<String> {
    let text = BASE64.encode(export);
    let count = text.len().div_ceil(PART_LENGTH);
    let part = |index: usize| &text[index * PART_LENGTH..text.len().min((index + 1) * PART_LENGTH)];
    (0..count).map(|index| format!("{MARK}{}/{count}:{}", index + 1, part(index))).collect()
}

/// A part's number, the count of all parts, and its text.
fn part_in(cell: &Cell) -> Option<(usize, usize, &str)> {
    let Cell::Text(text) = cell else { return None };
    let (place, text) = text.strip_prefix(MARK)?.split_once(':')?;
    let (number, count) = place.split_once('/')?;
    Some((number.parse().ok()?, count.parse().ok()?, text))
}

pub fn is_definition_part(cell: &Cell) -> bool {
    part_in(cell).is_some()
}

/// The export that a file holds, wherever its cells have been moved. None if it never held one.
pub fn held_definition(bytes: &[u8], encoding: Option<TextEncoding>) -> Result<Option<Vec<u8>>, Diagnostic> {
    let damaged = |cause: &str| {
        diagnostic!(DefinitionDamaged, "the campaign's definition in this file {cause}")
            .remedy(Remedy::request("give the definition to dabs next with --campaign"))
            .remedy(Remedy::request(format!(
                "delete its worksheet or the column {DEFINITION}, and the columns will define the campaign"
            )))
    };
    let (mut parts, mut has_its_column) = (BTreeMap::new(), false);
    for grid in grids(bytes, encoding)?.flatten() {
        for (_, cell) in grid.rows.iter().flat_map(|row| &row.cells) {
            has_its_column |= matches!(cell, Cell::Text(text) if text.eq_ignore_ascii_case(DEFINITION));
            if let Some((number, count, text)) = part_in(cell)
                && *parts.entry((count, number)).or_insert_with(|| text.to_owned()) != text
            {
                return Err(damaged("is there in two versions"));
            }
        }
        // Text is split at each separator in turn, and a wrong one can leave the next cells on the end of a part.
        if grid.worksheet.is_none() && has_its_column {
            break;
        }
        if grid.worksheet.is_none() {
            parts.clear();
        }
    }
    if parts.is_empty() {
        return if has_its_column { Err(damaged("is missing")) } else { Ok(None) };
    }
    if !parts.keys().copied().eq((1..=parts.len()).map(|number| (parts.len(), number))) {
        return Err(damaged("lacks a part"));
    }
    BASE64.decode(parts.into_values().collect::<String>()).map(Some).map_err(|_| damaged("has been changed"))
}
