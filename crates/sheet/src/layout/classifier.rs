//! Telling a run from a summary, a remark or a row of another table.

use std::collections::{HashMap, HashSet};

use dabs_campaign::{Diagnostic, Remedy, diagnostic, folded};

use super::header::{Header, leading_rows};
use crate::grid::{Cell, Grid, Row};
use crate::reading::{code, is_quantity, is_rounding, is_word, marks, mostly_quantities};

const SUMMARY_WORDS: &str = "total totals sum sums subtotal grand mean means average averages avg median sd std stdev stddev \
    standard variance cv rsd sem min minimum max maximum range count effect effects contrast contrasts coefficient \
    coefficients summe mittelwert gesamt somme moyenne suma promedio soma totale totaal gemiddelde 合计 合計 平均 итого";

/// The columns that make a row a run.
pub struct KeyColumns<'a> {
    pub settings: Vec<usize>,
    pub results: Vec<usize>,
    /// Whether a cell is known to be a level.
    pub is_level: &'a dyn Fn(&Cell) -> bool,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum LeftOut {
    Summary,
    Remark,
    OtherTable,
    OutsideRange,
}

/// How the row before stands to the table.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Place {
    Within,
    /// After an empty row, a remark or a summary.
    Detached,
    /// Below titles that are not the table's.
    Foreign,
    /// Below some of the table's titles, mixed with others.
    Ended,
}

pub struct RowClassifier<'a> {
    grid: &'a Grid,
    header: &'a Header,
    keys: &'a KeyColumns<'a>,
    numeric: HashSet<usize>,
    /// The folded titles and names of the columns in use, with those columns.
    names: HashMap<String, usize>,
    /// The settings of the runs so far, by column.
    seen: HashSet<(usize, String)>,
    place: Place,
    follows_summary: bool,
}

impl<'a> KeyColumns<'a> {
    /// For a table whose roles are not known yet: columns whose values recur count as settings.
    pub fn guessed(grid: &Grid, header: &Header) -> Self {
        let sample = leading_rows(&grid.rows[header.end..]);
        let mut keys = Self { settings: Vec::new(), results: Vec::new(), is_level: &|_| false };
        for column in header.titled() {
            let texts: Vec<_> = sample.iter().filter_map(|row| Some(row.get(column.index)?.text())).collect();
            let recurs = 4 * texts.iter().collect::<HashSet<_>>().len() <= 3 * texts.len();
            let list =
                if recurs && 4 * texts.len() >= 3 * sample.len() { &mut keys.settings } else { &mut keys.results };
            list.push(column.index);
        }
        if keys.settings.len() < 2 {
            keys.results.retain(|column| sample.iter().any(|row| row.get(*column).is_some()));
            let last = keys.results.split_off(keys.results.len().saturating_sub(1));
            keys.settings.extend(std::mem::replace(&mut keys.results, last));
        }
        keys
    }
}

impl<'a> RowClassifier<'a> {
    pub fn new(grid: &'a Grid, header: &'a Header, keys: &'a KeyColumns<'a>) -> Self {
        let sample = leading_rows(&grid.rows[header.end..]);
        let is_numeric = |column: &usize| mostly_quantities(sample.iter().filter_map(|row| row.get(*column)));
        let used = keys.settings.iter().chain(&keys.results).filter_map(|&index| header.column(index));
        Self {
            grid,
            header,
            keys,
            numeric: header.columns.iter().map(|column| column.index).filter(is_numeric).collect(),
            names: used
                .flat_map(|column| [&column.title, &column.name].map(|name| (folded(name), column.index)))
                .collect(),
            seen: HashSet::new(),
            place: Place::Within,
            follows_summary: false,
        }
    }

    pub fn note_gap(&mut self) {
        self.place = self.place.max(Place::Detached);
    }

    pub fn restart(&mut self) {
        self.place = Place::Within;
    }

    pub fn used(&self) -> impl Iterator<Item = usize> {
        self.keys.settings.iter().chain(&self.keys.results).copied()
    }

    /// Whether the row is the row of titles again, or that of the units.
    pub fn repeats_header(&self, row: &Row) -> bool {
        let repeats = |above: &Row| {
            self.used().all(|column| row.get(column).map(marks::word) == above.get(column).map(marks::word))
        };
        self.grid.rows[self.header.index..self.header.end].iter().any(repeats)
    }

    fn is_known(&self, row: &Row, column: usize) -> bool {
        row.get(column)
            .is_some_and(|cell| (self.keys.is_level)(cell) || self.seen.contains(&(column, marks::word(cell))))
    }

    fn fits(&self, row: &Row, column: usize) -> bool {
        row.get(column).is_some_and(|cell| !self.numeric.contains(&column) || is_quantity(cell))
            || self.is_known(row, column)
    }

    /// None for a run.
    pub fn classify(&mut self, row: &Row, runs: &[&Row]) -> Result<Option<LeftOut>, Diagnostic> {
        let settings = &self.keys.settings;
        let cells: Vec<&(usize, Cell)> = row.cells.iter().filter(|(column, _)| self.header.owns(*column)).collect();
        let known = settings.iter().filter(|&&column| self.is_known(row, column)).count();
        let fitting = settings.iter().filter(|&&column| self.fits(row, column)).count();
        let is_result = |cell: &Cell| is_quantity(cell) || marks::truth(cell).is_some();
        let has_result = self.keys.results.iter().any(|&column| row.get(column).is_some_and(is_result));
        let is_wordy =
            known < settings.len() && cells.iter().all(|(_, cell)| is_word(cell) && marks::truth(cell).is_none());
        let (first_column, first) = cells[0];
        let starts_with_word = self.numeric.contains(first_column) && !is_quantity(first) && !marks::is_missing(first);

        let names_a_column = self.names.contains_key(&marks::word(first));
        let is_strange =
            names_a_column || (known == 0 && !runs.is_empty() && (self.place > Place::Within || starts_with_word));

        let is_further_summary =
            starts_with_word && self.follows_summary && known < settings.len() && !names_a_column && !is_wordy;

        let has_run_id = cells.iter().take(2).any(|(_, cell)| marks::is_run_id(cell));
        let verdict = if has_run_id && self.place < Place::Foreign {
            None
        } else if self.place == Place::Ended {
            Some(LeftOut::OtherTable)
        } else if self.is_summary(row, &cells, runs) || is_further_summary {
            Some(LeftOut::Summary)
        } else if is_wordy && (fitting < settings.len() || is_strange) {
            Some(self.words(row, &cells)?)
        } else if starts_with_word && names_a_column {
            Some(LeftOut::OtherTable)
        } else if self.place == Place::Foreign {
            if known == settings.len() && has_result {
                let [first, last] = [runs.first(), runs.last()].map(|run| run.map_or(row.number, |run| run.number));
                let error =
                    diagnostic!(RunsAmbiguous, "row {} looks like a run, but stands below other titles", row.number);
                return Err(error.remedy(Remedy::option("say which rows are runs", "rows", format!("{first}-{last}"))));
            }
            Some(LeftOut::OtherTable)
        } else {
            // A run with a slip in it goes on to be refused.
            let is_nearly_a_run = has_result && 2 * fitting >= settings.len() && (!starts_with_word || known > 0);
            let is_figures = starts_with_word && known == 0 && !has_result && !settings.contains(first_column);
            let is_run = (self.place == Place::Within || fitting == settings.len() || is_nearly_a_run) && !is_figures;
            (!is_run).then_some(LeftOut::OtherTable)
        };
        self.follows_summary = verdict == Some(LeftOut::Summary);
        if verdict.is_some() {
            self.note_gap();
        } else {
            self.restart();
            self.seen.extend(settings.iter().filter_map(|&column| Some((column, marks::word(row.get(column)?)))));
        }
        Ok(verdict)
    }

    /// A row of words is a remark, or the titles of another table.
    fn words(&mut self, row: &Row, cells: &[&(usize, Cell)]) -> Result<LeftOut, Diagnostic> {
        let named: HashSet<usize> =
            cells.iter().filter_map(|(_, cell)| self.names.get(&marks::word(cell)).copied()).collect();
        if named.len() == self.used().count() {
            return Err(diagnostic!(SeveralTables, "row {} has the titles again, in other columns", row.number)
                .remedy(Remedy::option("send each table by itself", "rows", "FIRST-LAST")));
        }
        if named.len() > 1 {
            self.place = Place::Ended;
        } else if cells.len() > 2 {
            self.place = Place::Foreign;
        }
        Ok(if self.place < Place::Foreign { LeftOut::Remark } else { LeftOut::OtherTable })
    }

    fn is_summary(&self, row: &Row, cells: &[&(usize, Cell)], runs: &[&Row]) -> bool {
        let is_complete = self.keys.settings.iter().all(|&column| row.get(column).is_some());
        let is_label = |(column, cell): &&(usize, Cell)| {
            let text = marks::word(cell);
            let is_setting = self.keys.settings.contains(column);
            let is_numeric = self.numeric.contains(column);
            if marks::sign(cell).is_some() {
                // Rows titled "low" and "high" give the levels, if they stand among the numbers of the runs.
                let is_number = |cell: &Cell| code(cell).is_some_and(|number| number > 1.0);
                let numbers_the_runs = || self.grid.rows.iter().any(|other| other.get(*column).is_some_and(is_number));
                return *column == cells[0].0 && !is_setting && ["low", "high"].contains(&&*text) && numbers_the_runs();
            }
            let is_listed =
                |word: &str| SUMMARY_WORDS.split(' ').any(|known| known == word.trim_end_matches([':', '.']));
            if is_complete && !is_numeric {
                // A factor may have a level called "mean", and a sample may be called "std".
                let recurs = || self.grid.rows.iter().filter(|other| other.get(*column) == Some(cell)).nth(1).is_some();
                let is_plain = ["total", "sum", "mean", "average", "sd"].contains(&text.trim_end_matches(':'));
                return is_plain && !(self.keys.is_level)(cell) && !(is_setting && recurs());
            }
            text.split(' ').next().is_some_and(is_listed)
                && (!is_complete || !text.contains(|c: char| c.is_ascii_digit()))
        };
        let first_word = cells.iter().find(|(_, cell)| code(cell).is_none() || marks::sign(cell).is_some());
        let stands_before_results = |(column, _): &&&(usize, Cell)| {
            *column == cells[0].0
                || self.keys.results.last().is_some_and(|last| column < last) && !self.keys.results.contains(column)
        };
        let has_no_settings = self.keys.settings.iter().all(|&column| row.get(column).is_none());
        first_word.filter(stands_before_results).is_some_and(is_label) || (has_no_settings && self.sums_up(row, runs))
    }

    /// Whether a result is the sum or the mean of those above it.
    fn sums_up(&self, row: &Row, runs: &[&Row]) -> bool {
        self.keys.results.iter().any(|&column| {
            let Some(value) = row.get(column).and_then(code) else { return false };
            let above: Vec<f64> = runs.iter().filter_map(|run| code(run.get(column)?)).collect();
            let sum: f64 = above.iter().sum();
            above.len() > 2 && (is_rounding(value, sum) || is_rounding(value, sum / above.len() as f64))
        })
    }
}
