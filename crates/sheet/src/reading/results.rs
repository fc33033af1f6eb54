//! Reading a response's column.

use dabs_campaign::{Diagnostic, Reading, Response, ResponseKind};

use super::column::{Cells, Parsed};
use super::decimal::Notation;
use super::marks;
use super::numbers::{DecimalMark, Numeral, is_rounding, same_unit};
use super::outcome::{Outcome, flaw};
use crate::grid::Cell;

const UNDETECTED: [&str; 10] = ["nd", "n.d.", "n.d", "bdl", "bld", "blq", "<lod", "<loq", "< lod", "< loq"];

/// `trials` are each row's number of trials, where a column gives them, and `stored` the result of the run that it names.
pub fn read_results(
    column: &Cells,
    response: &Response,
    trials: Option<&[Option<u32>]>,
    stored: &[Option<Reading>],
    notation: &Notation,
) -> Result<Parsed<Vec<Reading>>, Diagnostic> {
    // Repeated readings may share a cell, with semicolons between them. Each is read as a cell of its own.
    let parts = |cell: &Cell| match cell {
        Cell::Text(text) => text.split(';').filter_map(Cell::from_text).collect(),
        other => vec![other.clone()],
    };
    let mut single: Vec<(usize, Option<Cell>)> = Vec::new();
    for (place, (_, cell)) in column.cells.iter().enumerate() {
        match cell {
            Some(cell) => single.extend(parts(cell).into_iter().map(|part| (place, Some(part)))),
            None => single.push((place, None)),
        }
    }
    let cells = single.iter().map(|(place, cell)| (column.cells[*place].0, cell.as_ref())).collect();
    let trials: Option<Vec<_>> = trials.map(|trials| single.iter().map(|(place, _)| trials[*place]).collect());
    let stored: Vec<_> = single.iter().map(|(place, _)| stored[*place]).collect();
    let read = read_single(&Cells { cells, ..*column }, response, trials.as_deref(), &stored, notation)?;
    let mut values = vec![Vec::new(); column.cells.len()];
    single.iter().zip(read.values).for_each(|((place, _), reading)| values[*place].extend(reading));
    Ok(Parsed { values, how: read.how })
}

fn read_single(
    column: &Cells,
    response: &Response,
    trials: Option<&[Option<u32>]>,
    stored: &[Option<Reading>],
    notation: &Notation,
) -> Result<Parsed<Option<Reading>>, Diagnostic> {
    let unit = response.unit.as_deref().filter(|unit| !unit.is_empty()).or(column.unit);
    let outcomes = column.each(|cell| outcome(cell, response, unit))?;
    let mark = notation.mark(column)?;
    check_percentages(column, &outcomes, unit, mark)?;
    let mut values = Vec::new();
    for (index, (outcome, (row, cell))) in outcomes.iter().zip(&column.cells).enumerate() {
        let Some((outcome, cell)) = outcome.as_ref().zip(*cell) else {
            values.push(None);
            continue;
        };
        let number = |numeral: &Numeral| {
            let cause = || format!("{:?} is not a number with a decimal {}", cell.shown(), mark.name());
            notation.value(numeral, mark).ok_or_else(|| column.error_at(*row, cause()))
        };
        let reading = match (outcome, trials) {
            (Outcome::Value(numeral), Some(trials)) => {
                let successes = number(numeral)?;
                let trials =
                    trials[index].filter(|_| successes >= 0.0 && successes.fract() == 0.0 && !numeral.is_percent());
                let cause = "give a whole number of successes here, and the number of trials in its own column";
                Reading::Trials {
                    successes: successes as u64,
                    trials: trials.ok_or_else(|| column.error_at(*row, cause))?.into(),
                }
            }
            (Outcome::Value(numeral) | Outcome::Mean(numeral), _) => Reading::Value(number(numeral)?),
            (Outcome::Below(numeral), _) => Reading::Below(number(numeral)?),
            (Outcome::Above(numeral), _) => Reading::Above(number(numeral)?),
            (&Outcome::Trials { successes, trials }, _) => Reading::Trials { successes, trials },
            (&Outcome::Truth(success), _) => Reading::Trials { successes: success.into(), trials: 1 },
        };
        // The run sheet shows the mean of repeated counts, which need not be a count.
        let is_shown = stored[index].is_some_and(|stored| is_rounding(reading.value(), stored.value()));
        let accepted = response.accept(reading).or_else(|cause| stored[index].filter(|_| is_shown).ok_or(cause));
        values.push(Some(accepted.map_err(|cause| column.error_at(*row, cause))?));
    }
    Ok(Parsed { values, how: describe(&outcomes, mark, trials.is_some()) })
}

fn outcome(cell: &Cell, response: &Response, unit: Option<&str>) -> Result<Outcome, String> {
    let text = cell.shown();
    let no_number = || format!("{text:?} is not a number; leave the cell empty if there is no result");
    let Some(outcome) = Outcome::of(cell) else {
        if UNDETECTED.contains(&&*marks::word(cell)) {
            return Err(format!(
                "{text:?} gives no limit; write it as <0.05, with your limit, or empty the cell if nothing was measured"
            ));
        }
        return Err(flaw(cell).unwrap_or_else(no_number));
    };
    let is_proportion = response.kind == ResponseKind::Proportion;
    match outcome.numeral().map(|numeral| numeral.unit.as_deref()) {
        None if !is_proportion => Err(format!(
            "{text:?} is not a number; for successes and failures, give the response the kind \"proportion\", \
             and if there is no result leave the cell empty"
        )),
        Some(Some("%")) if is_proportion => {
            Err(format!("{text:?} does not tell the number of trials; write a proportion as \"3 of 5\""))
        }
        Some(Some(written)) => match unit {
            Some(unit) if same_unit(unit, written) || (written == "%" && unit.contains('%')) => Ok(outcome),
            None if written == "%" => Ok(outcome),
            Some(unit) if written.chars().all(|c| c.is_alphabetic() || "%°/".contains(c)) => {
                Err(format!("{text:?} is not a number in {unit}; convert it"))
            }
            _ => Err(no_number()),
        },
        _ => Ok(outcome),
    }
}

/// Beside 81%, a bare 0.64 could be 64% or 0.64%.
fn check_percentages(
    column: &Cells,
    outcomes: &[Option<Outcome>],
    unit: Option<&str>,
    mark: DecimalMark,
) -> Result<(), Diagnostic> {
    let numerals = || {
        let placed = column.cells.iter().zip(outcomes);
        placed.filter_map(|((row, cell), outcome)| Some((*row, (*cell)?, outcome.as_ref()?.numeral()?)))
    };
    // Typed text in a column of percentages needs no sign, but a workbook holds its percentages as fractions.
    let is_telling = |cell: &Cell| unit.is_none() || matches!(cell, Cell::Percent(_));
    let Some((_, percentage, _)) = numerals().find(|(_, cell, numeral)| numeral.is_percent() && is_telling(cell))
    else {
        return Ok(());
    };
    let is_fraction = |numeral: &Numeral| numeral.preferring(mark) != 0.0 && numeral.preferring(mark).abs() <= 1.0;
    let Some((row, cell, _)) = numerals().find(|(.., numeral)| !numeral.is_percent() && is_fraction(numeral)) else {
        return Ok(());
    };
    let (text, other) = (cell.shown(), percentage.shown());
    let cause = format!("{text:?} could be a fraction or a percentage, as the column also holds {other:?}");
    Err(column.error_at(row, cause + "; write them all alike"))
}

fn describe(outcomes: &[Option<Outcome>], mark: DecimalMark, has_trials: bool) -> String {
    let count = |test: &dyn Fn(&Outcome) -> bool| outcomes.iter().flatten().filter(|outcome| test(outcome)).count();
    let any_numeral = |test: &dyn Fn(&Numeral) -> bool| count(&|outcome| outcome.numeral().is_some_and(test)) > 0;
    let mut parts = vec![if count(&|_| true) == 0 {
        "no results".to_owned()
    } else if has_trials || !any_numeral(&|_| true) {
        "successes out of trials; pass, yes and true count as successes".into()
    } else if any_numeral(&Numeral::is_percent) {
        "percentages as shown: 81% is 81".into()
    } else {
        "numbers".into()
    }];
    if any_numeral(&|numeral| numeral.shows().is_some() || numeral.doubtful_mark().is_some()) {
        parts.push(format!("decimal {}", mark.name()));
    }
    let counts = [
        (count(&|outcome| matches!(outcome, Outcome::Below(_) | Outcome::Above(_))), "beyond a limit"),
        (count(&|outcome| matches!(outcome, Outcome::Mean(_))), "without what follows ±"),
        (outcomes.len() - count(&|_| true), "missing"),
    ];
    parts.extend(counts.iter().filter(|(count, _)| *count > 0).map(|(count, what)| format!("{count} {what}")));
    parts.join("; ")
}
