//! Which row holds the titles, where no campaign says what they are.

use std::collections::HashSet;
use std::ops::Range;

use super::body::RowRange;
use super::description::description;
use super::header::is_legend;
use super::titles::{is_bare_repeat, is_placeholder, is_unit};
use crate::grid::{Cell, Grid, Row};
use crate::reading::{code, is_word, marks};

/// Titles and notes may stand above the header, up to this many rows.
const SEARCHED_ROWS: usize = 100;
/// A table's size is judged from at most this many rows and columns.
const JUDGED: usize = 200;

/// The places of the rows that may hold the titles.
pub fn candidate_rows(grid: &Grid, rows: Option<RowRange>) -> Range<usize> {
    let Some(rows) = rows else { return 0..grid.rows.len().min(SEARCHED_ROWS) };
    let end = grid.rows.partition_point(|row| row.number < rows.first);
    end.saturating_sub(SEARCHED_ROWS)..end
}

/// The place of the row that heads the largest table, and a measure of that table's size.
pub fn likeliest_header(grid: &Grid, rows: Option<RowRange>) -> Option<(usize, usize)> {
    let candidates = candidate_rows(grid, rows);
    let judged = &grid.rows[candidates.start..grid.rows.len().min(candidates.end + JUDGED)];
    let has_words_only = |row: &Row| row.cells.iter().take(JUDGED).all(|(_, cell)| is_word(cell));
    let has_wordy_neighbour = |place: usize| {
        let is_like_it = |other: &Row| other.cells.len() == judged[place].cells.len() && has_words_only(other);
        [place.wrapping_sub(1), place + 1].into_iter().any(|other| judged.get(other).is_some_and(is_like_it))
    };
    let is_wordy: Vec<bool> = (0..judged.len())
        .map(|place| has_words_only(&judged[place]) && !(has_wordy_neighbour(place) && is_run_of_labels(judged, place)))
        .collect();
    let size = |place: usize| {
        let titles = &judged[place];
        let mut runs = Vec::new();
        for below in place + 1..judged.len().min(place + JUDGED) {
            let row = &judged[below];
            let follows_gap = row.number > judged[below - 1].number + 1;
            let is_repeat = row.cells.iter().take(JUDGED).all(|(column, cell)| titles.get(*column) == Some(cell));
            let starts_table = row.cells.len() > titles.cells.len() || (follows_gap && row.cells.len() > 2);
            if description(judged, below).is_some() {
                continue;
            }
            if is_wordy[below] && !is_repeat && starts_table && !is_below_heading(titles, row, below - place) {
                break;
            }
            if !is_repeat && !is_wordy[below] && lies_under(titles, row, grid) {
                runs.push(row);
            }
        }
        let wanted = runs.iter().filter(|run| rows.is_none_or(|rows| rows.contains(run.number))).count();
        (candidates.start + place, worth(titles, &runs) * wanted)
    };
    (0..candidates.len())
        .rev()
        .filter(|&place| description(judged, place).is_none())
        .map(size)
        .filter(|(_, size)| *size > 0)
        .max_by_key(|(_, size)| *size)
}

/// Whether most of a row's words recur in other rows, as labels do.
fn is_run_of_labels(rows: &[Row], place: usize) -> bool {
    let others: Vec<&Row> = rows.iter().filter(|row| row.cells != rows[place].cells).collect();
    let recurs = |(column, cell): &&(usize, Cell)| others.iter().any(|row| row.get(*column) == Some(cell));
    let cells = rows[place].cells.iter().take(JUDGED);
    2 * cells.clone().filter(recurs).count() > cells.len()
}

/// Whether the row only adds units or the numbers of repeats to the titles just above it.
fn is_below_heading(titles: &Row, row: &Row, distance: usize) -> bool {
    let adds_little = |(column, cell): &(usize, Cell)| {
        titles.get(*column) == Some(cell)
            || marks::is_dash(cell)
            || is_unit(&cell.text())
            || is_bare_repeat(&cell.text())
    };
    distance == 1 && row.cells.iter().take(JUDGED).all(adds_little)
}

fn lies_under(titles: &Row, row: &Row, grid: &Grid) -> bool {
    if grid.separator.is_some_and(|separator| separator.is_spaces()) {
        return row.fields == titles.fields;
    }
    let judged = titles.cells.iter().take(JUDGED);
    let filled = judged.clone().filter(|(column, _)| row.get(*column).is_some()).count();
    filled >= 2 && 3 * filled >= judged.len()
}

/// How much the cells look like the titles of these runs, in tenths of a title.
fn worth(titles: &Row, runs: &[&Row]) -> usize {
    let cells = &titles.cells[..titles.cells.len().min(JUDGED)];
    let is_legend = |part: &&[(usize, Cell)]| {
        let texts: Vec<_> = part.iter().map(|(_, cell)| cell.text()).collect();
        is_legend(texts.iter().map(|text| &**text))
    };
    let own: Vec<&(usize, Cell)> =
        cells.chunk_by(|left, right| left.0 + 1 == right.0).filter(|part| !is_legend(part)).flatten().collect();
    if own.is_empty() {
        return 1;
    }
    let is_value = |(column, cell): &&(usize, Cell)| {
        (code(cell).is_some() && !is_word(cell)) || runs.iter().any(|run| run.get(*column) == Some(cell))
    };
    let (values, names): (Vec<_>, Vec<_>) = own.into_iter().partition(is_value);
    // A title that holds another separator shows that the text was split at the wrong one.
    let is_unsplit =
        |text: &str| text.contains([';', '\t', '|']) || text.ends_with(',') || text.matches(',').count() > 2;
    let names: HashSet<_> = names.iter().map(|(_, cell)| cell.text()).filter(|text| !is_unsplit(text)).collect();
    if names.len() < 2 || values.len() > 2 * names.len() { 0 } else { names.iter().map(|name| title_worth(name)).sum() }
}

/// Where several rows could be the titles, names count for more than symbols, and those for more than units.
fn title_worth(title: &str) -> usize {
    let is_symbol = title.trim_end_matches(|c: char| c.is_ascii_digit()).chars().count() == 1;
    if is_placeholder(title) || (is_unit(title) && !is_symbol) {
        3
    } else if is_symbol {
        8
    } else {
        10
    }
}
