//! A paste with a row for each run.

use std::collections::{HashMap, HashSet};

use dabs_campaign::{Campaign, Diagnostic, LabRun, Remedy, diagnostic};

use super::request::{Layout, Placed, Target};
use crate::grid::{Cell, Grid, Row, Separator};
use crate::layout::Header;
use crate::reading::{code, is_quantity, marks, run_number};
use crate::roles::{Role, Stated, Wanted, bookkeeping, find, is_run_number_title};

/// What the columns hold, by their places in the grid.
struct Columns {
    run_numbers: Option<usize>,
    targets: HashMap<usize, Target>,
}

pub fn place(
    text: &str,
    campaign: &Campaign,
    runs: &[&LabRun],
    first: Target,
    layout: Option<Layout>,
) -> Result<Vec<Placed>, Diagnostic> {
    let by_tabs = Separator::TAB.split(text)?;
    // A comma may be a decimal mark and a semicolon parts readings, so they part cells only after titles or run numbers.
    let others = Separator::found_in(text).into_iter().filter(|_| !text.contains('\t'));
    let mut grids: Vec<Grid> = [by_tabs].into_iter().chain(others.filter_map(|other| other.split(text).ok())).collect();
    let (grid, columns, top) = match grids.iter_mut().find_map(|grid| Some((titled(grid, campaign)?, grid))) {
        Some((columns, grid)) => {
            let top = grid.rows.remove(0).number;
            (&*grid, columns, top)
        }
        None => {
            let numbered = grids.iter().find(|grid| could_be_numbered(grid, campaign));
            let is_numbered = is_numbered(numbered, layout)?;
            let targets = Target::all(&campaign.definition).into_iter().skip_while(|target| *target != first);
            let targets = (usize::from(is_numbered)..).zip(targets).collect();
            let columns = Columns { run_numbers: is_numbered.then_some(0), targets };
            (numbered.filter(|_| is_numbered).unwrap_or(&grids[0]), columns, 0)
        }
    };
    check_first_row(grid, &columns)?;

    let (mut placed, mut first_rows) = (Vec::new(), HashMap::new());
    for row in &grid.rows {
        let misfit =
            |cause: &str| diagnostic!(PasteDoesNotFit, "row {} of the paste {cause}, so nothing was taken", row.number);
        let run = match columns.run_numbers {
            Some(column) => named_run(row, column, campaign).ok_or_else(|| misfit("names no run of this campaign"))?,
            None => runs.get(row.number - top - 1).ok_or_else(|| misfit("lies below the last run"))?.number,
        };
        if let Some(earlier) = first_rows.insert(run, row.number) {
            return Err(misfit(&format!("names run {run}, as row {earlier} does")));
        }
        for (column, cell) in row.cells.iter().filter(|(column, _)| Some(*column) != columns.run_numbers) {
            let unknown =
                || misfit(&format!("has {:?} in a column that is no result, covariate or note", cell.shown()));
            // A number that only spills over into the note is a result without a field.
            let takes_it =
                |target: &&Target| **target != Target::Note || first == Target::Note || top > 0 || !is_quantity(cell);
            placed.push(Placed {
                run,
                target: *columns.targets.get(column).filter(takes_it).ok_or_else(unknown)?,
                cell: cell.clone(),
            });
        }
    }
    Ok(placed)
}

fn named_run(row: &Row, column: usize, campaign: &Campaign) -> Option<usize> {
    row.get(column).and_then(run_number).filter(|&number| number <= campaign.runs.len())
}

/// The columns, if the first row has their titles.
fn titled(grid: &Grid, campaign: &Campaign) -> Option<Columns> {
    let header = grid.rows.first().map(|_| Header::at(grid, 0))?;
    let renamed = campaign.former_names();
    let wanted = Wanted::all(&campaign.definition, &renamed);
    let mut targets = HashMap::new();
    for (one, places) in wanted.iter().zip(find(&header, &wanted, &Stated::default())) {
        if let (Ok(target), [place]) = (Target::named(&campaign.definition, Some(one.name)), &places[..]) {
            targets.insert(header.columns[*place].index, target);
        }
    }
    let roles = bookkeeping(&header.columns.iter().collect::<Vec<_>>(), &[]);
    if let Some(place) = roles.iter().position(|role| *role == Some(Role::Note)) {
        targets.entry(header.columns[place].index).or_insert(Target::Note);
    }
    let run_numbers = header.columns.iter().find(|column| is_run_number_title(column)).map(|column| column.index);
    (run_numbers.is_some() || !targets.is_empty()).then_some(Columns { run_numbers, targets })
}

/// Whether each row starts with a whole number and goes on, and some of those numbers are a run's.
fn could_be_numbered(grid: &Grid, campaign: &Campaign) -> bool {
    let numbers: Option<HashSet<usize>> = grid.rows.iter().map(|row| row.get(0).and_then(run_number)).collect();
    let has_tabs = grid.separator == Some(Separator::TAB);
    let is_all_runs = |numbers: &HashSet<usize>| {
        numbers.len() == grid.rows.len() && numbers.iter().all(|&number| number <= campaign.runs.len())
    };
    grid.rows.iter().any(|row| row.cells.len() > 1)
        && grid.rows.iter().any(|row| named_run(row, 0, campaign).is_some())
        && numbers.is_some_and(|numbers| has_tabs || is_all_runs(&numbers))
}

/// `numbered` is the way to split the paste under which its first column could hold run numbers.
fn is_numbered(numbered: Option<&Grid>, layout: Option<Layout>) -> Result<bool, Diagnostic> {
    match (layout, numbered) {
        (Some(layout), _) => Ok(layout == Layout::Numbered),
        (None, None) => Ok(false),
        (None, Some(grid)) if grid.rows.iter().any(|row| code(&row.cells[0].1).is_none()) => Ok(true),
        (None, Some(_)) => {
            Err(diagnostic!(RoleAmbiguous, field "layout", "is needed, as the first column could hold run numbers")
                .remedy(Remedy::request("give \"numbered\" if it does, and \"values\" if it does not")))
        }
    }
}

/// Titles that name nothing, or a row of units, would move every result to the next run.
fn check_first_row(grid: &Grid, columns: &Columns) -> Result<(), Diagnostic> {
    let is_title = |(column, cell): &&(usize, Cell)| {
        let is_result = is_quantity(cell) || marks::truth(cell).is_some() || marks::is_no_result(cell);
        let is_slip = cell.text().starts_with(|c: char| c.is_ascii_digit() || "<>".contains(c));
        columns.targets.get(column).is_some_and(|target| *target != Target::Note) && !is_result && !is_slip
    };
    match grid.rows.first().filter(|_| columns.run_numbers.is_none()).and_then(|row| row.cells.iter().find(is_title)) {
        Some((_, cell)) => Err(diagnostic!(
            PasteDoesNotFit,
            "{:?} is neither a result nor the title of one in its unit, so nothing was taken; paste without that row",
            cell.shown()
        )),
        None => Ok(()),
    }
}
