//! The columns that say which run a row is.

use std::collections::{HashMap, HashSet};

use dabs_campaign::{Diagnostic, Remedy, check_text, diagnostic};
use uuid::Uuid;

use super::group::SheetRow;
use super::reader::{RowReader, text};
use crate::grid::Cell;
use crate::options::Repeats;
use crate::reading::{marks, run_number};
use crate::roles::{Assigned, Role, is_run_number_title};

impl RowReader<'_> {
    pub(super) fn read_ids(&mut self) -> Result<(), Diagnostic> {
        let label =
            |cell: &Cell| check_text("the id", &text(cell)).map(|()| text(cell)).map_err(|error| error.to_string());
        for (_, cells) in self.columns(Role::Id) {
            if cells.filled().any(|(_, cell)| marks::is_run_id(cell)) {
                let cause = "this is no run id; restore it, or clear it for a new run";
                let ids = cells.each(|cell| cell.text().parse().map_err(|_| cause.to_owned()))?;
                self.runs.iter_mut().zip(ids).for_each(|(run, id)| run.id = id);
            } else {
                for (run, id) in self.runs.iter_mut().zip(cells.each(label)?) {
                    run.is_identified = id.is_some() && self.options.repeats != Some(Repeats::Runs);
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
        self.read_run_numbers()
    }

    /// In a table with neither ids nor settings, the numbers are those of the campaign's runs.
    fn read_run_numbers(&mut self) -> Result<(), Diagnostic> {
        let mut set = self.definition.factors.iter().filter(|factor| !factor.may_be_absent());
        let has_settings = set.any(|factor| self.table.named(Role::Factor, &factor.name).next().is_some());
        let has_ids = self.runs.iter().any(|run| run.id.is_some());
        let column = self.table.plan.iter().find(|one| is_run_number_title(&one.column));
        for (run, row) in self.runs.iter_mut().zip(self.rows) {
            run.run_number = column.and_then(|one| row.get(one.column.index)).and_then(run_number);
        }
        let Some(one) = column.filter(|_| !has_settings && !has_ids) else { return Ok(()) };
        let id = |cell: &Cell| {
            let run = run_number(cell).and_then(|number| self.stored.get(number - 1));
            run.map(|run| run.id).ok_or_else(|| format!("the campaign has no run {}", cell.shown()))
        };
        let ids = one.cells(self.rows).each(id)?;
        self.runs.iter_mut().zip(ids).for_each(|(run, id)| run.id = id);
        self.view.describe(one.column.index, "the numbers of the campaign's runs");
        Ok(())
    }

    /// A row that was copied to record a repeat still has its run's id, and must not be averaged with it unasked.
    pub(super) fn part_copied_rows(&mut self) -> Result<(), Diagnostic> {
        let mut first_rows: HashMap<Uuid, usize> = HashMap::new();
        // The row that has its run's own number is the original.
        let is_renumbered =
            |run: &SheetRow| self.stored.iter().any(|own| Some(own.id) == run.id && Some(own.number) != run.run_number);
        let mut runs: Vec<&mut SheetRow> = self.runs.iter_mut().collect();
        runs.sort_by_cached_key(|run| is_renumbered(run));
        for run in runs {
            let first = run.id.map_or(run.number, |id| *first_rows.entry(id).or_insert(run.number));
            match self.options.repeats {
                _ if first == run.number => {}
                Some(Repeats::Readings) => {}
                Some(Repeats::Runs) => (run.id, run.entry.order, run.entry.lab_id) = (None, None, None),
                None => {
                    return Err(diagnostic!(RunInTwoRows, "rows {first} and {} name the same run", run.number)
                        .remedy(Remedy::request("correct the one that is wrong"))
                        .remedy(Remedy::option("take the later row for a new run", "repeats", "runs"))
                        .remedy(Remedy::option("average their results", "repeats", "readings")));
                }
            }
        }
        Ok(())
    }

    /// A number beside the id of another run shows that a row was copied, or that one column was sorted alone.
    pub(super) fn check_run_numbers(&self) -> Result<(), Diagnostic> {
        let is_own = |one: &&Assigned| one.role == Role::Counter && one.column.title == "run_number";
        let Some(one) = self.table.plan.iter().find(is_own) else { return Ok(()) };
        for (place, row) in self.rows.iter().enumerate() {
            if let Some((number, run)) = row.get(one.column.index).and_then(run_number).zip(self.named_run(place))
                && number != run.number
            {
                let cause = format!("row {} has the number {number}, but the run_id of run {}", row.number, run.number);
                return Err(diagnostic!(RunNamedTwice, "{cause}")
                    .remedy(Remedy::request("clear its run_id if it is a new run"))
                    .remedy(Remedy::option("go by the ids alone", "ignore", "run_number")));
            }
        }
        Ok(())
    }
}
