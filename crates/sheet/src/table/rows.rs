//! From a table's columns to checked results.

use std::collections::HashSet;

use dabs_campaign::identity::{Difference, Tag};
use dabs_campaign::{
    Definition, Diagnostic, Entry, LabRun, Level, OWN_COLUMNS, Remedy, Status, check_text, diagnostic, folded,
};

use super::found::Table;
use super::group::{SheetRow, regroup};
use super::reader::{RowReader, text, whole_number};
use crate::gaps::{bridged, gaps};
use crate::grid::{Cell, Row};
use crate::options::ImportOptions;
use crate::reading::{Cells, FactorColumn, Notation, marks, read_levels};
use crate::roles::{Assigned, Role, flag, is_centre_mark, status};
use crate::summary::TableView;

/// A tag tells at most this many unknown columns.
const MOST_TAGGED: usize = 4;

impl Table {
    pub fn notation(&self, definition: &Definition, options: &ImportOptions) -> Notation {
        let is_numeric = |one: &&Assigned| {
            let is_named = |name: &String| one.name.as_ref() == Some(name);
            one.role == Role::Response
                || definition.factors.iter().any(|factor| factor.is_numeric() && is_named(&factor.name))
        };
        let rows = self.rows();
        let numeric: Vec<Cells> = self.plan.iter().filter(is_numeric).map(|one| one.cells(&rows)).collect();
        Notation::learn(&numeric, self.grid.separator, options.decimal)
    }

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
            run_number: None,
            is_identified: false,
            status: None,
            reason: None,
            entry: Entry::blank(definition),
            tag: Tag::default(),
        };
        let runs = rows.iter().map(blank).collect();
        let mut reader = RowReader { table: self, definition, stored, options, rows: &rows, view, runs };
        let notation = self.notation(definition, options);
        reader.read_ids()?;
        reader.read_settings(&notation)?;
        let repeated = reader.read_responses(&notation)?;
        reader.read_blocks()?;
        reader.read_order_and_notes()?;
        reader.read_statuses()?;
        reader.read_tags();
        reader.part_copied_rows()?;
        reader.check_run_numbers()?;
        let mut runs = regroup(reader.runs, &repeated, definition, options)?;
        if runs.iter().all(|run| run.entry.order.is_some()) {
            runs.sort_by_key(|run| run.entry.order);
        }
        Ok(runs)
    }
}

impl RowReader<'_> {
    /// A row that names its run needs no settings, and has that run's where it gives none.
    fn read_settings(&mut self, notation: &Notation) -> Result<(), Diagnostic> {
        let factors = &self.definition.factors;
        // A withdrawn run may no longer fit the campaign, so its settings are read only beside a result.
        let has_result =
            |row: &Row| self.table.with_role(Role::Response).any(|one| row.get(one.column.index).is_some());
        let is_idle = |(place, row): (usize, &&Row)| {
            self.named_run(place).is_some_and(|run| run.status == Status::Withdrawn) && !has_result(row)
        };
        let is_idle: Vec<bool> = self.rows.iter().enumerate().map(is_idle).collect();
        let mut places = Vec::new();
        let mut columns = Vec::new();
        for (index, factor) in factors.iter().enumerate() {
            let Some(one) = self.table.named(Role::Factor, &factor.name).next() else { continue };
            let stated = self.table.stated.codings.get(&one.column.index).copied().or(self.options.levels);
            let zero_is_none =
                factor.only_with.is_some() && factor.levels.iter().all(|level| level.number() > Some(0.0));
            let cells = one.cells(self.rows);
            let mut gaps =
                if factor.may_be_absent() { gaps(&cells, zero_is_none) } else { vec![false; self.rows.len()] };
            gaps.iter_mut().zip(&is_idle).for_each(|(is_gap, is_idle)| *is_gap |= is_idle);
            let Some(cells) = bridged(&cells, &gaps) else { continue };
            places.push((index, one.column.index, gaps));
            columns.push(FactorColumn { cells, factor, stated: stated.filter(|_| !self.table.defines_factors) });
        }

        let is_centre = |row: &&Row| {
            self.table
                .with_role(Role::Centre)
                .any(|one| row.get(one.column.index).is_some_and(|cell| is_centre_mark(&one.column, cell)))
        };
        let centres: Vec<bool> = self.rows.iter().map(is_centre).collect();
        let is_real = self.table.defines_factors || self.table.has_run_ids();
        let read = read_levels(&columns, &centres, is_real, notation)?;
        places.iter().zip(&read).for_each(|((_, column, _), read)| self.view.describe(*column, &read.how));
        let lacking = factors
            .iter()
            .find(|factor| !factor.may_be_absent() && self.table.named(Role::Factor, &factor.name).next().is_none());
        for row in (0..self.rows.len()).filter(|&row| !is_idle[row]) {
            let mut values = match (self.named_run(row), lacking) {
                (Some(stored), _) => stored.settings.clone(),
                (None, None) => vec![Level::Absent; factors.len()],
                (None, Some(_)) if self.runs[row].id.is_some() || columns.iter().all(|own| own.factor.measured) => {
                    continue;
                }
                (None, Some(factor)) => {
                    let number = self.runs[row].number;
                    let cause = format!("row {number} names no run by its run_id, and {:?} has no column", factor.name);
                    let remedy = Remedy::option("add the column, or match it", "names", "TITLE:FACTOR");
                    return Err(diagnostic!(FactorColumnMissing, "{cause}").remedy(remedy));
                }
            };
            for ((index, _, gaps), read) in places.iter().zip(&read) {
                if !gaps[row] {
                    values[*index] = read.values[row].clone();
                } else if !factors[*index].measured {
                    values[*index] = Level::Absent;
                }
            }
            let run = &mut self.runs[row];
            run.entry.settings = Some(self.definition.accept_values(&format!("row {}: settings", run.number), values)?);
        }
        Ok(())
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
            if heads_groups && given.iter().collect::<HashSet<_>>().len() == given.len() && !self.table.has_run_ids() {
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
        for (one, cells) in self.columns(Role::Note) {
            // A column that is a note only for want of another use keeps its title.
            let title = if one.reason.is_some() { format!("{}: ", cells.title) } else { String::new() };
            let note = |cell: &Cell| Ok(format!("{title}{}", text(cell)));
            for (run, note) in self.runs.iter_mut().zip(cells.each(note)?) {
                run.add_note(note);
            }
        }
        Ok(())
    }

    fn read_statuses(&mut self) -> Result<(), Diagnostic> {
        let columns = self.columns(Role::Status);
        let own = self.table.own_column(OWN_COLUMNS[2]);
        for (one, cells) in columns {
            let unknown = |cell: &Cell| {
                format!("{:?} is none of pending, observed, failed, excluded and withdrawn", cell.shown())
            };
            // Beside the column that dabs wrote, the lab's own may hold any words.
            let is_the_labs = own.is_some_and(|own| own != one.column.index);
            let statuses = cells.each(|cell| match status(cell) {
                None if !is_the_labs => Err(unknown(cell)),
                known => Ok(known),
            })?;
            let takes_out = |status: &Status| ![Status::Pending, Status::Observed].contains(status);
            for (run, status) in self.runs.iter_mut().zip(statuses) {
                run.status = run.status.filter(takes_out).or(status.flatten()).or(run.status);
            }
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
