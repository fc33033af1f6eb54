//! Columns of factors that some rows leave without a value: covariates, and doses of nothing.

use std::collections::HashSet;

use dabs_campaign::{Factor, Level};
use indexmap::IndexMap;

use super::grid::Cell;
use super::reading::{Cells, code, marks};

/// The rows in which the column is empty, or else 0 if that can stand for no value.
pub fn gaps(cells: &Cells, zero_is_none: bool) -> Vec<bool> {
    let is_gap = |cell: &Cell| marks::is_missing(cell) || (zero_is_none && code(cell) == Some(0.0));
    cells.cells.iter().map(|(_, cell)| cell.is_none_or(is_gap)).collect()
}

/// The column with another row's cell in each gap, so that it reads as a whole. None if it has nothing but gaps.
pub fn bridged<'a>(cells: &Cells<'a>, gaps: &[bool]) -> Option<Cells<'a>> {
    let stand_in = cells.cells[gaps.iter().position(|is_gap| !is_gap)?].1;
    let mut whole = cells.clone();
    whole.cells.iter_mut().zip(gaps).filter(|(_, is_gap)| **is_gap).for_each(|((_, cell), _)| *cell = stand_in);
    Some(whole)
}

/// The labels of `parent` at which the column has values, if it has gaps at just the others, and varies besides.
pub fn labels_with_values(cells: &Cells, gaps: &[bool], parent: &Factor, labels: &Cells) -> Option<Vec<Level>> {
    let values = cells.cells.iter().zip(gaps).filter(|(_, is_gap)| !**is_gap).filter_map(|((_, cell), _)| *cell);
    let are_amounts = values.clone().all(|cell| code(cell).is_none_or(|amount| amount > 0.0));
    if parent.is_numeric() || !are_amounts || values.map(Cell::text).collect::<HashSet<_>>().len() < 2 {
        return None;
    }
    let mut by_label: IndexMap<String, bool> = IndexMap::new();
    for ((_, label), &is_gap) in labels.cells.iter().zip(gaps) {
        if *by_label.entry(marks::word((*label)?)).or_insert(is_gap) != is_gap {
            return None;
        }
    }
    let has_values = |level: &&Level| by_label.get(&marks::word(&Cell::Text(level.to_string()))) == Some(&false);
    let kept: Vec<Level> = parent.levels.iter().filter(has_values).cloned().collect();
    (gaps.iter().filter(|is_gap| **is_gap).count() > 1 && !kept.is_empty()).then_some(kept)
}
