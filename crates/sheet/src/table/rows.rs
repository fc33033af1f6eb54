//! From a table's columns to checked results.

use std::collections::{HashMap, HashSet};

use dabs_campaign::identity::{Difference, Tag};
use dabs_campaign::{Definition, Diagnostic, Entry, LabRun, Level, Reading, ResponseKind, Status, check_text, folded};
use uuid::Uuid;

use super::found::Table;
use super::group::{Repeated, SheetRow, regroup};
use crate::gaps::{bridged, gaps};
use crate::grid::{Cell, Row};
use crate::options::{Duplicates, ImportOptions, Repeats};
use crate::reading::{Cells, FactorColumn, Notation, Numeral, Outcome, code, marks, read_levels, read_results};
use crate::roles::{Assigned, Role, flag, is_centre_mark, is_precision, is_run_number_title, mean_beside, status};
use crate::summary::TableView;

/// A tag tells at most this many unknown columns.
const MOST_TAGGED: usize = 4;

struct RowReader<'a> {
    table: &'a Table,
    definition: &'a Definition,
    options: &'a ImportOptions,
    rows: &'a [&'a Row],
    view: &'a mut TableView,
    runs: Vec<SheetRow>,
}

fn text(cell: &Cell) -> String {
    marks::unguarded(&cell.text()).to_owned()
}

fn whole_number(cell: &Cell) -> Result<u32, String> {
    let number = code(cell).filter(|number| number.fract() == 0.0 && (0.0..=f64::from(u32::MAX)).contains(number));
    number.map(|number| number as u32).ok_or_else(|| format!("{:?} is not a whole number", cell.shown()))
}

impl Table {
    /// The runs, in the order in which they were done where the table says so. `definition` has all the table's blocks.
    pub fn read(
        &self,
        definition: &Definition,
        stored: &[LabRun],
        options: &ImportOptions,
        view: &mut TableView,
    ) -> Result<Vec<SheetRow>, Diagnostic> {
        let rows = self.rows();
        let blank = |row: &&Row| SheetRow {
            number: row.number,
            id: None,
            is_identified: false,
            status: None,
            reason: None,
            entry: Entry::blank(definition),
            tag: Tag::default(),
        };
        let runs = rows.iter().map(blank).collect();
        let mut reader = RowReader { table: self, definition, options, rows: &rows, view, runs };
        let is_numeric = |one: &&Assigned| {
            let is_named = |name: &String| one.name.as_ref() == Some(name);
            one.role == Role::Response
                || definition.factors.iter().any(|factor| factor.is_numeric() && is_named(&factor.name))
        };
        let numeric: Vec<Cells> = self.plan.iter().filter(is_numeric).map(|one| one.cells(&rows)).collect();
        let notation = Notation::learn(&numeric, self.grid.separator, options.decimal);
        reader.read_ids()?;
        reader.read_run_numbers(stored)?;
        reader.read_settings(stored, &notation)?;
        let repeated = reader.read_responses(stored, &notation)?;
        reader.read_blocks()?;
        reader.read_order_and_notes()?;
        reader.read_statuses()?;
        reader.read_tags();
        let mut runs = regroup(reader.runs, &repeated, definition, options)?;
        if runs.iter().all(|run| run.entry.order.is_some()) {
            runs.sort_by_key(|run| run.entry.order);
        }
        Ok(runs)
    }
}

impl<'a> RowReader<'a> {
    fn columns(&self, role: Role) -> Vec<(&'a Assigned, Cells<'a>)> {
        self.table.with_role(role).map(|one| (one, one.cells(self.rows))).collect()
    }

    fn is_own_sheet(&self) -> bool {
        self.runs.iter().any(|run| run.id.is_some())
    }

    fn read_ids(&mut self) -> Result<(), Diagnostic> {
        let label =
            |cell: &Cell| check_text("the id", &text(cell)).map(|()| text(cell)).map_err(|error| error.to_string());
        for (_, cells) in self.columns(Role::Id) {
            if cells.filled().any(|(_, cell)| cell.text().parse::<Uuid>().is_ok()) {
                let cause = "this is no run id; restore it, or clear it for a new run";
                let ids = cells.each(|cell| cell.text().parse().map_err(|_| cause.to_owned()))?;
                self.runs.iter_mut().zip(ids).for_each(|(run, id)| run.id = id);
            } else {
                for (run, id) in self.runs.iter_mut().zip(cells.each(label)?) {
                    run.is_identified = id.is_some() && self.options.repeats == Repeats::Readings;
                    run.entry.lab_id = id;
                }
            }
        }
        for (one, cells) in self.columns(Role::Label) {
            let labels = cells.each(label).unwrap_or_default();
            let are_unique = labels.iter().flatten().collect::<HashSet<_>>().len() == cells.filled().count();
            if are_unique && self.runs.iter().all(|run| run.entry.lab_id.is_none()) {
                self.runs.iter_mut().zip(labels).for_each(|(run, label)| run.entry.lab_id = label);
            } else {
                self.view.describe(one.column.index, "not stored, as its names recur or another column names the runs");
            }
        }
        Ok(())
    }

    /// In a table with neither ids nor settings, the numbers are those of the campaign's runs.
    fn read_run_numbers(&mut self, stored: &[LabRun]) -> Result<(), Diagnostic> {
        let mut set = self.definition.factors.iter().filter(|factor| !factor.may_be_absent());
        let has_settings = set.any(|factor| self.table.named(Role::Factor, &factor.name).next().is_some());
        let column = self.table.plan.iter().find(|one| is_run_number_title(&one.column));
        let Some(one) = column.filter(|_| !has_settings && !self.is_own_sheet()) else { return Ok(()) };
        let id = |cell: &Cell| {
            let run = (whole_number(cell)? as usize).checked_sub(1).and_then(|index| stored.get(index));
            run.map(|run| run.id).ok_or_else(|| format!("the campaign has no run {}", cell.shown()))
        };
        self.runs.iter_mut().zip(one.cells(self.rows).each(id)?).for_each(|(run, id)| run.id = id);
        self.view.describe(one.column.index, "the numbers of the campaign's runs");
        Ok(())
    }

    fn read_settings(&mut self, stored: &[LabRun], notation: &Notation) -> Result<(), Diagnostic> {
        let factors = &self.definition.factors;
        let mut places = Vec::new();
        let mut columns = Vec::new();
        for (index, factor) in factors.iter().enumerate() {
            let Some(one) = self.table.named(Role::Factor, &factor.name).next() else { continue };
            let stated = self.table.stated.codings.get(&one.column.index).copied().or(self.options.levels);
            let zero_is_none =
                factor.only_with.is_some() && factor.levels.iter().all(|level| level.number() > Some(0.0));
            let cells = one.cells(self.rows);
            let gaps = if factor.may_be_absent() { gaps(&cells, zero_is_none) } else { vec![false; self.rows.len()] };
            let Some(cells) = bridged(&cells, &gaps) else { continue };
            places.push((index, one.column.index, gaps));
            columns.push(FactorColumn { cells, factor, stated: stated.filter(|_| !self.table.defines_factors) });
        }
        if columns.is_empty() {
            return Ok(());
        }
        let is_centre = |row: &&Row| {
            self.table
                .with_role(Role::Centre)
                .any(|one| row.get(one.column.index).is_some_and(|cell| is_centre_mark(&one.column, cell)))
        };
        let centres: Vec<bool> = self.rows.iter().map(is_centre).collect();
        let is_real = self.table.defines_factors || self.is_own_sheet();
        let read = read_levels(&columns, &centres, is_real, notation)?;
        places.iter().zip(&read).for_each(|((_, column, _), read)| self.view.describe(*column, &read.how));
        // A sheet that names its runs by id may have covariates alone.
        let goes_by_id = columns.iter().all(|column| column.factor.may_be_absent());
        for (row, run) in self.runs.iter_mut().enumerate() {
            let own = stored.iter().find(|own| goes_by_id && Some(own.id) == run.id).map(|own| own.settings.clone());
            let Some(mut values) = own.or((!goes_by_id).then(|| vec![Level::Absent; factors.len()])) else { continue };
            for ((index, ..), read) in places.iter().zip(&read).filter(|((.., gaps), _)| !gaps[row]) {
                values[*index] = read.values[row].clone();
            }
            run.entry.settings = Some(self.definition.accept_values(&format!("row {}: settings", run.number), values)?);
        }
        Ok(())
    }

    /// Makes the results of a column means, if other columns give their counts or errors.
    fn add_precision(
        &self,
        results: &Assigned,
        readings: &mut [Option<Reading>],
        notation: &Notation,
    ) -> Result<(), Diagnostic> {
        let plan = &self.table.plan;
        let is_its = |place: usize| mean_beside(plan, place).is_some_and(|mean| std::ptr::eq(&plan[mean], results));
        let beside = |role: Role| (0..plan.len()).find(|&place| plan[place].role == role && is_its(place));
        let [counts, deviations, errors] = [Role::Readings, Role::Deviation, Role::StandardError].map(|role| {
            let Some(cells) = beside(role).map(|place| plan[place].cells(self.rows)) else {
                return Ok(vec![None; readings.len()]);
            };
            let mark = notation.mark(&cells)?;
            let is_valid = |number: &f64| is_precision(role, *number);
            cells.each(|cell| {
                let number = Numeral::of(cell).and_then(|numeral| notation.value(&numeral, mark));
                number.filter(is_valid).ok_or_else(|| format!("{:?} is no count or spread of readings", cell.shown()))
            })
        });
        let (counts, deviations, errors) = (counts?, deviations?, errors?);
        for (row, reading) in readings.iter_mut().enumerate() {
            let standard_error = errors[row].or(deviations[row].zip(counts[row]).map(|(sd, count)| sd / count.sqrt()));
            if let Some(Reading::Value(mean)) = reading.filter(|_| counts[row] > Some(1.0) || errors[row].is_some()) {
                *reading = Some(Reading::Mean { mean, count: counts[row].map(|count| count as u32), standard_error });
            }
        }
        Ok(())
    }

    fn read_responses(&mut self, stored: &[LabRun], notation: &Notation) -> Result<Repeated, Diagnostic> {
        let mut repeated: Repeated = Vec::new();
        let mut failures: Vec<Option<String>> = vec![None; self.rows.len()];
        let stored: HashMap<Uuid, &LabRun> = stored.iter().map(|run| (run.id, run)).collect();
        for (index, response) in self.definition.responses.iter().enumerate() {
            let results: Vec<_> = self.runs.iter().map(|run| stored.get(&run.id?)?.result(index)).collect();
            let assigned: Vec<&Assigned> = self.table.named(Role::Response, &response.name).collect();
            let mut columns = Vec::new();
            for (place, one) in assigned.iter().enumerate() {
                let mut cells = one.cells(self.rows);
                // A result that is merged over several rows was measured once.
                for (row, cell) in &mut cells.cells {
                    *cell = cell.filter(|_| !self.table.grid.merged.contains(&(*row, one.column.index)));
                }
                // Among single passes and fails, a fail is a result.
                let are_trials_single = response.kind == ResponseKind::Proportion
                    && self.table.trials_beside(one).is_none()
                    && !cells.filled().any(|(_, cell)| matches!(Outcome::of(cell), Some(Outcome::Trials { .. })));
                for ((_, cell), failure) in cells.cells.iter_mut().zip(&mut failures) {
                    let failed = cell.take_if(|cell| {
                        marks::is_failure(cell) && !(are_trials_single && marks::truth(cell).is_some())
                    });
                    *failure = failure.take().or(failed.map(|cell| format!("{}: {}", one.column.title, cell.shown())));
                    cell.take_if(|cell| marks::is_awaited(cell));
                }
                let trials = self.table.trials_beside(one).filter(|_| response.kind == ResponseKind::Proportion);
                let trials = trials.map(|trials| trials.cells(self.rows).each(whole_number)).transpose()?;
                let mut read = read_results(&cells, response, trials.as_deref(), &results, notation)?;
                if response.kind == ResponseKind::Measurement && self.options.duplicates == Duplicates::Keep {
                    self.add_precision(one, &mut read.values, notation)?;
                }
                let unit = if self.options.repeats == Repeats::Runs { "run" } else { "reading" };
                let which = if assigned.len() > 1 {
                    format!("{unit} {} of {}: ", place + 1, assigned.len())
                } else {
                    String::new()
                };
                self.view.describe(one.column.index, which + &read.how);
                columns.push(read.values);
            }
            repeated.push(columns);
        }
        for (row, (run, failure)) in self.runs.iter_mut().zip(failures).enumerate() {
            // A run that gave some other result did not fail as a whole.
            if repeated.iter().flatten().any(|column| column[row].is_some()) {
                run.add_note(failure);
            } else if failure.is_some() {
                (run.status, run.reason) = (Some(Status::Failed), failure);
            }
        }
        Ok(repeated)
    }

    fn read_blocks(&mut self) -> Result<(), Diagnostic> {
        for (block, name) in self.definition.blocks.iter().enumerate() {
            let Some(one) = self.table.named(Role::Block, name).next() else { continue };
            let cells = one.cells(self.rows);
            for (row, cell) in cells.cells.iter().filter_map(|&(row, cell)| Some((row, cell?))) {
                check_text("the label", &text(cell)).map_err(|cause| cells.error_at(row, cause))?;
            }
            let mut labels: Vec<Option<String>> = cells.cells.iter().map(|(_, cell)| cell.map(text)).collect();
            // Merged cells that are saved as text leave each label in its first row only.
            let given: Vec<&String> = labels.iter().flatten().collect();
            let heads_groups = labels[0].is_some() && given.len() > 1 && 2 * given.len() <= labels.len();
            if heads_groups && given.iter().collect::<HashSet<_>>().len() == given.len() && !self.is_own_sheet() {
                (1..labels.len()).for_each(|row| labels[row] = labels[row].clone().or(labels[row - 1].clone()));
                self.view.describe(one.column.index, "labels of blocks; an empty cell has the label above it");
            }
            self.runs.iter_mut().zip(labels).for_each(|(run, label)| run.entry.blocks[block] = label);
        }
        Ok(())
    }

    fn read_order_and_notes(&mut self) -> Result<(), Diagnostic> {
        let orders = self.columns(Role::Order);
        if let Some((_, cells)) = orders.first() {
            self.runs.iter_mut().zip(cells.each(whole_number)?).for_each(|(run, order)| run.entry.order = order);
        }
        for (one, _) in orders.iter().skip(1) {
            self.view.describe(one.column.index, "not stored, as an earlier column gives the order");
        }
        for (_, cells) in self.columns(Role::Note) {
            for (run, note) in self.runs.iter_mut().zip(cells.each(|cell| Ok(text(cell)))?) {
                run.add_note(note);
            }
        }
        Ok(())
    }

    fn read_statuses(&mut self) -> Result<(), Diagnostic> {
        for (_, cells) in self.columns(Role::Status) {
            let unknown = |cell: &Cell| format!("{:?} is none of pending, observed, failed and excluded", cell.shown());
            let statuses = cells.each(|cell| status(cell).ok_or_else(|| unknown(cell)))?;
            self.runs.iter_mut().zip(statuses).for_each(|(run, status)| run.status = run.status.or(status));
        }
        for (_, cells) in self.columns(Role::Excluded) {
            let is_kept = |cell: &Cell| {
                flag(cell) == Some(false) || ["incl", "include", "included"].contains(&&*marks::word(cell))
            };
            let marks = cells.each(|cell| Ok((!is_kept(cell)).then(|| cell.shown())))?;
            self.exclude(&cells, marks.into_iter().map(Option::flatten));
        }
        for (_, cells) in self.columns(Role::Included) {
            let is_included = |cell: &Cell| match &*marks::word(cell) {
                word if word.starts_with("incl") => Ok(true),
                word if word.starts_with("excl") => Ok(false),
                // A cross ticks a box, and also strikes out.
                word => flag(cell)
                    .filter(|_| word != "x")
                    .ok_or_else(|| format!("{:?} is neither yes nor no", cell.shown())),
            };
            let flags = cells.each(is_included)?;
            let only_ticks = flags.contains(&Some(true)) && !flags.contains(&Some(false));
            if let Some(index) = flags.iter().position(Option::is_none).filter(|_| only_ticks) {
                return Err(
                    cells.error_at(self.runs[index].number, "the cell is empty; say yes or no, as the other rows do")
                );
            }
            let marks = flags
                .iter()
                .zip(&cells.cells)
                .map(|(flag, (_, cell))| cell.filter(|_| *flag == Some(false)).map(Cell::shown));
            self.exclude(&cells, marks);
        }
        Ok(())
    }

    /// `marks` has the cell of each row that is to be excluded.
    fn exclude(&mut self, cells: &Cells, marks: impl Iterator<Item = Option<String>>) {
        for (run, mark) in self.runs.iter_mut().zip(marks) {
            if let Some(mark) = mark {
                run.status = Some(Status::Excluded);
                run.reason = Some(format!("{}: {mark}", cells.title));
            }
        }
    }

    fn read_tags(&mut self) {
        let mut unknown = 0;
        for one in &self.table.plan {
            let cells = one.cells(self.rows);
            let is_constant = || cells.cells.iter().all(|(_, cell)| *cell == cells.cells[0].1);
            let weight = match one.role {
                Role::Id | Role::Label | Role::Replicate | Role::Block => Difference::Certain,
                Role::Counter | Role::Order | Role::StandardOrder | Role::Date => Difference::Likely,
                Role::Ignored
                    if unknown < MOST_TAGGED
                        && !self.table.stated.roles.contains_key(&one.column.index)
                        && is_constant() =>
                {
                    unknown += 1;
                    Difference::Slight
                }
                _ => continue,
            };
            for (run, (_, cell)) in self.runs.iter_mut().zip(&cells.cells) {
                if let Some(cell) = cell {
                    run.tag.add(weight, &folded(&one.column.name), &text(cell));
                }
            }
        }
    }
}
