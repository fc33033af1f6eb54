//! A paste with a row for each run.

use std::collections::HashMap;

use dabs_campaign::{Campaign, Diagnostic, LabRun, Remedy, diagnostic};

use super::request::{Layout, Placed, Target};
use crate::grid::{Grid, Row, Separator};
use crate::layout::Header;
use crate::reading::{code, run_number};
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
    // Without titles only a tab can part cells, since a comma may be a decimal mark and a semicolon parts readings.
    let mut grid = Separator::TAB.split(text)?;
    let mut columns = titled(&grid, campaign);
    for separator in Separator::found_in(text).into_iter().filter(|_| !text.contains('\t')) {
        let Ok(other) = separator.split(text) else { continue };
        if columns.is_none()
            && let Some(found) = titled(&other, campaign)
        {
            (grid, columns) = (other, Some(found));
        }
    }
    let top = if columns.is_some() { grid.rows.remove(0).number } else { 0 };
    let columns = columns.map_or_else(|| untitled(&grid.rows, campaign, first, layout), Ok)?;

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
            placed.push(Placed { run, target: *columns.targets.get(column).ok_or_else(unknown)?, cell: cell.clone() });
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

fn untitled(rows: &[Row], campaign: &Campaign, first: Target, layout: Option<Layout>) -> Result<Columns, Diagnostic> {
    let named: Vec<&Row> = rows.iter().filter(|row| named_run(row, 0, campaign).is_some()).collect();
    let is_numbered = match layout {
        Some(layout) => layout == Layout::Numbered,
        None if named.iter().any(|row| code(&row.cells[0].1).is_none()) => true,
        None if 2 * named.len() > rows.len() && rows.iter().any(|row| row.cells.len() > 1) => {
            return Err(
                diagnostic!(RoleAmbiguous, field "layout", "is needed, as the first column could hold run numbers")
                    .remedy(Remedy::request("give \"numbered\" if it does, and \"values\" if it does not")),
            );
        }
        None => false,
    };
    let targets = Target::all(&campaign.definition).into_iter().skip_while(|target| *target != first);
    Ok(Columns { run_numbers: is_numbered.then_some(0), targets: (usize::from(is_numbered)..).zip(targets).collect() })
}
