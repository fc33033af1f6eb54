//! The columns that say how many readings a result is the mean of, and how they scatter.

use super::role::{Assigned, Role};
use super::stated::Stated;
use super::vocabulary::key;
use crate::grid::{Cell, Row};
use crate::reading::{DecimalMark, Numeral, code};

/// Titles without case, spaces and punctuation.
const TITLES: [(Role, &str); 3] = [
    (Role::Readings, "n nreadings readings nobs"),
    (Role::Deviation, "sd stdev stddev standarddeviation"),
    (Role::StandardError, "se sem stderr standarderror"),
];

/// The place of the response that a column belongs to: the nearest before it, or else the first, if that has only
/// one column.
pub fn mean_beside(plan: &[Assigned], place: usize) -> Option<usize> {
    let is_response = |one: &Assigned| one.role == Role::Response;
    let mean = plan[..place].iter().rposition(is_response).or_else(|| plan.iter().position(is_response))?;
    let columns = plan.iter().filter(|one| one.role == Role::Response && one.name == plan[mean].name);
    (columns.count() == 1).then_some(mean)
}

/// Whether the column's title and cells suit one of these roles.
pub fn could_hold(one: &Assigned, role: Role, rows: &[&Row]) -> bool {
    let is_titled =
        |(own, titles): (Role, &str)| own == role && titles.split(' ').any(|title| title == key(&one.column.name));
    let fits = |number: f64| is_precision(role, number);
    TITLES.into_iter().any(is_titled) && one.cells(rows).filled().all(|(_, cell)| quantity(cell).is_some_and(fits))
}

/// Whether the number can be a count of readings, or else a spread.
pub fn is_precision(role: Role, number: f64) -> bool {
    if role == Role::Readings { number >= 1.0 && number.fract() == 0.0 } else { number >= 0.0 }
}

/// Gives these roles to the columns that have none. A standard deviation is of use only with a count.
pub fn find_precision(plan: &mut [Assigned], stated: &Stated, rows: &[&Row]) {
    for (role, _) in TITLES {
        for place in 0..plan.len() {
            let (one, mean) = (&plan[place], mean_beside(plan, place));
            let has =
                |role: Role| (0..plan.len()).any(|other| plan[other].role == role && mean_beside(plan, other) == mean);
            let is_free =
                one.role == Role::Ignored && !one.column.aside && !stated.roles.contains_key(&one.column.index);
            let is_of_use = match role {
                Role::Deviation => has(Role::Readings),
                _ => !has(Role::Deviation),
            };
            if is_free && mean.is_some() && is_of_use && !has(role) && could_hold(one, role, rows) {
                plan[place] = Assigned::new(&plan[place].column, role);
            }
        }
    }
}

fn quantity(cell: &Cell) -> Option<f64> {
    code(cell).or_else(|| Some(Numeral::of(cell)?.preferring(DecimalMark::Point)))
}
