//! The columns that say how many readings a result is the mean of, and how they scatter.

use super::role::{Assigned, Role};
use super::stated::Stated;
use super::vocabulary::key;
use crate::sheet::grid::{Cell, Row};
use crate::sheet::reading::{DecimalMark, Numeral, code};

/// Titles without case, spaces and punctuation.
const TITLES: [(Role, &str); 3] = [
    (Role::Readings, "n nreadings readings nobs"),
    (Role::Deviation, "sd stdev stddev standarddeviation"),
    (Role::StandardError, "se sem stderr standarderror"),
];

/// The place of the response that a column belongs to: the nearest before it, if that has only one column.
pub fn mean_before(plan: &[Assigned], place: usize) -> Option<usize> {
    let mean = plan[..place].iter().rposition(|one| one.role == Role::Response)?;
    let columns = plan.iter().filter(|one| one.role == Role::Response && one.name == plan[mean].name);
    (columns.count() == 1).then_some(mean)
}

/// Gives these roles to the columns that have none. A standard deviation is of use only with a count.
pub fn find_precision(plan: &mut [Assigned], stated: &Stated, rows: &[&Row]) {
    for (role, titles) in TITLES {
        for place in 0..plan.len() {
            let (one, mean) = (&plan[place], mean_before(plan, place));
            let has =
                |role: Role| (0..plan.len()).any(|other| plan[other].role == role && mean_before(plan, other) == mean);
            let fits = |number: f64| {
                if role == Role::Readings { number >= 1.0 && number.fract() == 0.0 } else { number >= 0.0 }
            };
            let is_free =
                one.role == Role::Ignored && !one.column.aside && !stated.roles.contains_key(&one.column.index);
            let is_of_use = match role {
                Role::Deviation => has(Role::Readings),
                _ => !has(Role::Deviation),
            };
            if is_free
                && mean.is_some()
                && titles.split(' ').any(|title| title == key(&one.column.name))
                && is_of_use
                && !has(role)
                && one.cells(rows).filled().all(|(_, cell)| quantity(cell).is_some_and(fits))
            {
                plan[place] = Assigned::new(&plan[place].column, role);
            }
        }
    }
}

fn quantity(cell: &Cell) -> Option<f64> {
    code(cell).or_else(|| Some(Numeral::of(cell)?.preferring(DecimalMark::Point)))
}
