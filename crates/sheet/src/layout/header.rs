//! A row of titles, with the headings above it and the units below it.

use std::collections::{BTreeMap, BTreeSet};

use dabs_campaign::folded;

use super::description::{Description, description};
use super::titles::{Column, Repeat, is_bare_repeat, is_placeholder, is_unit};
use crate::grid::{Cell, Grid, Row};
use crate::reading::{code, is_quantity, is_word, marks, mostly_quantities};
use crate::record::{AIM, DEFINITION, RECORD};

const MOST_COLUMNS: usize = 2048;
const MOST_ROWS_BELOW: usize = 3;
/// The rows that show what a column holds.
const SAMPLE_ROWS: usize = 200;
const LEGEND_TITLES: [&str; 12] =
    ["factor", "factors", "variable", "parameter", "low", "high", "level", "levels", "min", "max", "unit", "units"];

#[derive(Clone, Debug)]
pub struct Header {
    /// The titles' place among the grid's rows.
    pub index: usize,
    /// The place of the first row below the titles and units.
    pub end: usize,
    pub columns: Vec<Column>,
    /// Whether dabs wrote the table as a campaign's record, with the unit in each of its titles.
    pub is_of_a_record: bool,
}

/// Whether these are the titles of a list of factors and their levels.
pub fn is_legend<'a>(titles: impl Iterator<Item = &'a str>) -> bool {
    let first_word = |title: &str| folded(title).split([' ', '(']).next().unwrap_or_default().to_owned();
    let words: BTreeSet<String> = titles.map(first_word).collect();
    let known = words.iter().filter(|word| LEGEND_TITLES.contains(&word.as_str())).count();
    known >= 2 && 2 * known >= words.len()
}

/// The rows from the start up to the first gap that follows two of them.
pub fn leading_rows(rows: &[Row]) -> &[Row] {
    let rows = &rows[..rows.len().min(SAMPLE_ROWS)];
    let gap = (2..rows.len()).find(|&index| rows[index].number > rows[index - 1].number + 1);
    &rows[..gap.unwrap_or(rows.len())]
}

impl Header {
    /// Takes a row for the titles. A column that has none there takes the one above.
    pub fn at(grid: &Grid, index: usize) -> Self {
        let row = &grid.rows[index];
        let above = grid.rows[..index].last().filter(|above| above.number + 1 == row.number);
        let headings = above.map_or(&[][..], |above| &above.cells);
        let mut columns = BTreeMap::new();
        if headings.len() > 1 {
            for (column, cell) in headings.iter().take(MOST_COLUMNS).filter(|(_, cell)| !is_quantity(cell)) {
                columns.insert(*column, Column::titled(*column, &cell.text()));
            }
        }
        for (column, cell) in row.cells.iter().take(MOST_COLUMNS) {
            // A heading reaches to the right, as far as the next one.
            let heading = headings[..headings.partition_point(|(start, _)| start <= column)].last();
            let heading = heading.filter(|(start, _)| headings.len() > 1 || *start > row.cells[0].0);
            let heading = heading.map(|(_, cell)| cell.shown()).unwrap_or_default();
            let number = |column: usize| Repeat::of(&row.get(column)?.text()).map(|repeat| repeat.number);
            // A lone I or V is a factor's symbol.
            let is_in_series = number(*column).is_some_and(|own| {
                number(column + 1) == own.checked_add(1)
                    || number(column.wrapping_sub(1)).is_some_and(|left| left < own)
            });
            columns.insert(*column, Column::under(&heading, *column, &cell.text(), is_in_series));
        }
        let is_of_a_record = columns.values().any(|column| column.title.eq_ignore_ascii_case(RECORD));
        Self { index, end: index + 1, columns: columns.into_values().collect(), is_of_a_record }
    }

    /// Looks at the rows below, for columns with no title, for tables at the side, and for units.
    pub fn complete(mut self, grid: &Grid, is_level: &dyn Fn(&Cell) -> bool) -> Self {
        let sample = leading_rows(&grid.rows[self.end..]);
        let filled: BTreeSet<usize> = sample.iter().flat_map(|row| &row.cells).map(|(column, _)| *column).collect();
        let untitled: Vec<usize> =
            filled.into_iter().take(MOST_COLUMNS).filter(|&index| self.column(index).is_none()).collect();
        self.columns.extend(untitled.into_iter().map(|index| Column { index, ..Column::default() }));
        self.columns.sort_by_key(|column| column.index);
        self.set_aside(sample);
        // These columns are no part of the experiment, so nothing may guess at them.
        self.columns.retain(|column| ![AIM, RECORD, DEFINITION].contains(&&*column.title.to_lowercase()));
        while self.end - self.index <= MOST_ROWS_BELOW && self.is_subheader(grid, is_level) {
            match description(&grid.rows, self.end) {
                Some(Description::Other) => {}
                described => self.take_subheader(&grid.rows[self.end], described.is_some()),
            }
            self.end += 1;
        }
        self
    }

    pub fn column(&self, index: usize) -> Option<&Column> {
        self.columns.binary_search_by_key(&index, |column| column.index).ok().map(|place| &self.columns[place])
    }

    /// Whether a column of the grid belongs to the table itself.
    pub fn owns(&self, index: usize) -> bool {
        self.column(index).is_some_and(|column| !column.aside)
    }

    /// Makes these columns and their neighbours part of the table.
    pub fn include(&mut self, indices: impl Iterator<Item = usize>) {
        let segments: BTreeSet<usize> = indices.filter_map(|index| Some(self.column(index)?.segment)).collect();
        self.columns
            .iter_mut()
            .filter(|column| segments.contains(&column.segment))
            .for_each(|column| column.aside = false);
    }

    /// The columns of the table itself that have a title.
    pub fn titled(&self) -> impl Iterator<Item = &Column> {
        self.columns.iter().filter(|column| !column.aside && !column.title.is_empty())
    }

    /// Whether the column lists those to its left, or their products, as that of a table of effects or levels does.
    fn lists_columns(&self, place: usize, sample: &[Row]) -> bool {
        let texts: Vec<String> =
            sample.iter().filter_map(|row| row.get(self.columns[place].index)).map(marks::word).collect();
        let distinct: BTreeSet<&String> = texts.iter().collect();
        let is_listed =
            |column: &&Column| [&column.name, &column.title].iter().any(|text| distinct.contains(&folded(text)));
        place > 2
            && distinct.len() == texts.len()
            && self.columns[..place].iter().take(SAMPLE_ROWS).filter(is_listed).count() > 1
    }

    /// Beyond an empty column the table goes on only if the same rows are filled there.
    fn set_aside(&mut self, sample: &[Row]) {
        let mut lists = BTreeSet::new();
        for place in 1..self.columns.len() {
            let (previous, index) = (&self.columns[place - 1], self.columns[place].index);
            // Another table may touch this one. It starts with words, which name columns or go on below the runs.
            let heads_row = |row: &&Row| row.cells[0].0 == index && is_word(&row.cells[0].1) && row.cells.len() > 1;
            let is_list = self.lists_columns(place, sample)
                || (place > 2 && sample.last().filter(heads_row).is_some() && {
                    sample.iter().filter_map(|row| row.get(index)).filter(|cell| is_word(cell)).count() == sample.len()
                });
            self.columns[place].segment = previous.segment + usize::from(is_list || index > previous.index + 1);
            lists.extend(is_list.then_some(self.columns[place].segment));
        }
        let segments: Vec<&[Column]> = self.columns.chunk_by(|left, right| left.segment == right.segment).collect();
        let filled_rows = |segment: &[Column]| -> Vec<bool> {
            sample.iter().map(|row| segment.iter().any(|column| row.get(column.index).is_some())).collect()
        };
        let count = |rows: &[bool]| rows.iter().filter(|filled| **filled).count();
        let is_legend = |segment: &[Column]| {
            lists.contains(&segment[0].segment) || is_legend(segment.iter().map(|column| &*column.title))
        };
        let size = |segment: &&&[Column]| {
            let titles = segment.iter().filter(|column| !column.title.is_empty()).count();
            (!is_legend(segment), titles * count(&filled_rows(segment)))
        };
        let Some(main) = segments.iter().rev().max_by_key(size) else { return };
        let main_rows = filled_rows(main);
        let has_quantity = |segment: &[Column], row: &Row| {
            segment
                .iter()
                .filter_map(|column| row.get(column.index))
                .any(|cell| !is_word(cell) && !marks::is_dash(cell))
        };
        let is_aside = |segment: &&[Column]| {
            let rows = filled_rows(segment);
            let sticks_out = rows.iter().zip(&main_rows).any(|(own, main)| *own && !main);
            // Another table's numbers may start beside the table's second row of titles.
            let starts_early = matches!(sample, [first, second, ..] if has_quantity(segment, first) && !has_quantity(main, first) && has_quantity(main, second));
            let is_aligned =
                !sticks_out && !starts_early && 4 * count(&rows) >= 3 * count(&main_rows) && !is_legend(segment);
            segment[0].segment != main[0].segment && !is_aligned
        };
        let aside: Vec<bool> = segments.iter().map(is_aside).collect();
        self.columns.iter_mut().for_each(|column| column.aside = aside[column.segment]);
    }

    /// Whether the next row holds units or the titles of repeats. A run with a slip in it must not pass for one.
    fn is_subheader(&self, grid: &Grid, is_level: &dyn Fn(&Cell) -> bool) -> bool {
        let Some((row, below @ [_, ..])) = grid.rows[self.end..].split_first() else { return false };
        if description(&grid.rows, self.end).is_some() {
            return true;
        }
        let sample = leading_rows(below);
        let titles = &grid.rows[self.index];
        let is_new = |(index, cell): &&(usize, Cell)| self.owns(*index) && titles.get(*index) != Some(cell);
        let cells: Vec<&(usize, Cell)> = row.cells.iter().filter(is_new).collect();
        let counts_repeats = |(place, (index, cell)): (usize, &&(usize, Cell))| {
            cell.text() == (place + 1).to_string() && titles.get(*index).is_some() == (place == 0)
        };
        if cells.len() > 1 && cells.iter().enumerate().all(counts_repeats) {
            return true;
        }
        let (mut words, mut dashes) = (Vec::new(), 0);
        for (index, cell) in &cells {
            let column = || sample.iter().filter_map(|row| row.get(*index));
            let recurs = column().any(|other| other == cell);
            if marks::is_dash(cell) && !recurs {
                // A dash says "no unit", unless it could be a code.
                dashes += usize::from(
                    cell.text() != "-" || column().all(|other| code(other).is_none_or(|code| code.abs() != 1.0)),
                );
            } else if marks::is_missing(cell) && !marks::is_dash(cell) {
                continue;
            } else if is_quantity(cell) || recurs || (is_level(cell) && !mostly_quantities(column())) {
                return false;
            } else if mostly_quantities(column()) {
                words.push(cell);
            }
        }
        let has_only_dashes = dashes > 0 && cells.iter().all(|(_, cell)| marks::is_dash(cell));
        has_only_dashes || words.len() > 1 || words.iter().any(|word| dashes > 0 || is_unit(&word.text()))
    }

    fn take_subheader(&mut self, row: &Row, starts_with_its_name: bool) {
        let mut heading = String::new();
        // The word "Unit" is no title or unit of the column that it stands in.
        let named = starts_with_its_name.then_some(row.cells[0].0);
        for place in 0..self.columns.len() {
            let column = &self.columns[place];
            let Some(text) = row
                .get(column.index)
                .map(Cell::shown)
                .filter(|text| *text != column.title && !column.aside && named != Some(column.index))
            else {
                heading.clear();
                continue;
            };
            if !column.title.is_empty() {
                heading.clone_from(&column.title);
            }
            let spans =
                self.columns.get(place + 1).is_some_and(|next| next.title.is_empty() && row.get(next.index).is_some());
            // Beside "predicted", the measured values keep the title that stands above both.
            let is_measured = ["experimental", "observed", "actual", "measured"].contains(&&*folded(&text));
            if is_measured && !column.title.is_empty() {
                continue;
            }
            if column.title.is_empty() || spans || (is_placeholder(&column.title) && !is_unit(&text)) {
                self.columns[place] =
                    Column { segment: column.segment, ..Column::under(&heading, column.index, &text, true) };
            } else if row.get(column.index).is_some_and(|cell| !marks::is_missing(cell) && !marks::is_dash(cell)) {
                let unit = text.trim_start_matches(['(', '[']).trim_end_matches([')', ']']).trim();
                let is_bracketed = text.starts_with(['(', '[']);
                self.columns[place].unit = Some(if is_bracketed { unit.into() } else { text.clone() });
            }
        }
    }
}

impl Column {
    /// Below the heading `yield`, the title `2` means the second reading of the yield.
    fn under(heading: &str, index: usize, title: &str, is_in_series: bool) -> Self {
        let mut column = Self::titled(index, title);
        let is_repeat = is_in_series && is_bare_repeat(&column.name) && !heading.is_empty() && !is_bare_repeat(heading);
        // Below "Responses", R1 and R2 are two responses.
        if is_repeat && !(is_placeholder(heading) && column.name.starts_with('R') && column.name.len() <= 3) {
            let above = Self::titled(index, heading);
            let repeat = if column.name.parse::<u32>().is_ok() { format!("rep {}", column.name) } else { column.name };
            column.title = format!("{} {}", above.title, column.title);
            column.name = format!("{} {repeat}", above.name);
            column.unit = column.unit.or(above.unit);
        }
        if column.group.is_empty() {
            column.group = folded(heading);
        }
        column
    }
}
