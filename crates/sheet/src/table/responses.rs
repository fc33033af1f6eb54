//! The columns that hold results.

use dabs_campaign::{Diagnostic, Reading, ResponseKind, Status};

use super::group::Repeated;
use super::reader::{RowReader, whole_number};
use crate::options::{Duplicates, Repeats};
use crate::reading::{Notation, Numeral, Outcome, marks, read_results};
use crate::roles::{Assigned, Role, is_precision, mean_beside};

impl RowReader<'_> {
    pub(super) fn read_responses(&mut self, notation: &Notation) -> Result<Repeated, Diagnostic> {
        let mut repeated: Repeated = Vec::new();
        let mut failures: Vec<Option<String>> = vec![None; self.rows.len()];

        for (index, response) in self.definition.responses.iter().enumerate() {
            let results: Vec<_> = (0..self.rows.len()).map(|row| self.named_run(row)?.result(index)).collect();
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
                let unit = if self.options.repeats == Some(Repeats::Runs) { "run" } else { "reading" };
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
            if repeated.iter().flatten().any(|column| !column[row].is_empty()) {
                run.add_note(failure);
            } else if failure.is_some() {
                (run.status, run.reason) = (Some(Status::Failed), failure);
            }
        }
        Ok(repeated)
    }

    /// Makes the results of a column means, if other columns give their counts or errors.
    fn add_precision(
        &self,
        results: &Assigned,
        readings: &mut [Vec<Reading>],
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
            if let [Reading::Value(mean)] = reading[..]
                && (counts[row] > Some(1.0) || errors[row].is_some())
            {
                reading[0] = Reading::Mean { mean, count: counts[row].map(|count| count as u32), standard_error };
            }
        }
        Ok(())
    }
}
