//! A paste in the shape of a plate. A grid that could be shifted is refused.

use std::collections::HashSet;

use dabs_campaign::words::counted;
use dabs_campaign::{Diagnostic, LabRun, NoticeCode, Plate, Warnings, Well, diagnostic};

use super::request::{Placed, Target};
use crate::grid::{Cell, Row, Separator};
use crate::reading::run_number;

pub fn place(text: &str, runs: &[&LabRun], target: Target, warnings: &mut Warnings) -> Result<Vec<Placed>, Diagnostic> {
    let plate = runs.iter().find_map(|run| run.well).map(|well| well.plate);
    let plate = plate.ok_or_else(|| diagnostic!(PasteDoesNotFit, field "runs", "has no run with a well"))?;
    // A semicolon goes with decimal commas, so it is tried before the comma.
    let mut separators = Separator::found_in(text);
    separators.sort_by_key(|separator| *separator != Separator::Character(b';'));
    if text.contains('\t') || separators.is_empty() {
        separators = vec![Separator::TAB];
    }
    let height = text.trim_end_matches('\n').split('\n').count();
    let wells = separators.iter().find_map(|separator| wells(&separator.split(text).ok()?.rows, height, plate));
    let wells = wells.ok_or_else(|| {
        diagnostic!(
            PasteDoesNotFit,
            "the paste does not show where its cells lie on a plate of {} by {} wells, so nothing was taken; paste \
             the whole plate, or one grid with its row letters and column numbers",
            plate.rows,
            plate.columns
        )
    })?;
    let count = wells.len();
    let at_its_run = |(well, cell): (Well, Cell)| {
        Some(Placed { run: runs.iter().find(|run| run.well == Some(well))?.number, target, cell })
    };
    let placed: Vec<Placed> = wells.into_iter().filter_map(at_its_run).collect();
    if count > placed.len() {
        let wells = counted(count - placed.len(), "well");
        warnings.add(NoticeCode::RowsLeftOut, format!("Left out: {wells} without an open run."));
    }
    Ok(placed)
}

/// The plate's row, from 0, whose letter starts this row of cells.
fn lettered(row: &Row, plate: Plate) -> Option<usize> {
    let first_well = format!("{}1", row.cells[0].1.text().to_uppercase());
    (0..plate.rows).find(|&row| Well { plate, row, column: 0 }.to_string() == first_well)
}

/// The plate's columns, from 0, if the row counts them. A word may stand in its corner, and at its end.
fn column_numbers(row: &Row, plate: Plate) -> Option<Vec<usize>> {
    let numbers = row.cells.iter().map(|(_, cell)| run_number(cell).filter(|&number| number <= plate.columns));
    let columns: Vec<usize> = numbers.skip_while(Option::is_none).map_while(|number| Some(number? - 1)).collect();
    let are_counted = columns.windows(2).all(|pair| pair[0] + 1 == pair[1]);
    (are_counted && !columns.is_empty() && columns.len() + 2 >= row.cells.len()).then_some(columns)
}

/// None unless every cell's well is certain. `height` counts the lines, empty ones too.
fn wells(rows: &[Row], height: usize, plate: Plate) -> Option<Vec<(Well, Cell)>> {
    let (numbers, left, body): (_, _, Vec<(usize, &Row)>) =
        match rows.iter().position(|row| lettered(row, plate).is_some()) {
            Some(top) => {
                let body = rows[top..].iter().filter_map(|row| Some((lettered(row, plate)?, row))).collect();
                (rows[..top].last().and_then(|above| column_numbers(above, plate)), rows[top].cells[0].0 + 1, body)
            }
            None => {
                let first = rows.first()?;
                let numbers = column_numbers(first, plate).filter(|columns| columns.len() == plate.columns);
                let skipped = usize::from(numbers.is_some());
                (height == plate.rows + skipped && (skipped == 0 || first.number == 1)).then_some(())?;
                (
                    numbers,
                    skipped * first.cells[0].0,
                    rows[skipped..].iter().map(|row| (row.number - 1 - skipped, row)).collect(),
                )
            }
        };
    let width = body.iter().map(|(_, row)| row.fields).max()?.checked_sub(left)?;
    let columns = numbers.or_else(|| (width >= plate.columns).then(|| (0..plate.columns).collect()))?;
    // A reader may write its wavelength after each row. Anything else beyond the last column shows a shift.
    let beyond = |(_, row): &(usize, &Row)| -> Vec<Cell> {
        row.cells.iter().filter(|(column, _)| *column >= left + columns.len()).map(|(_, cell)| cell.clone()).collect()
    };
    let ending = beyond(&body[0]);
    let has_one_ending = body.iter().all(|row| beyond(row) == ending) && ending.len() <= usize::from(body.len() > 1);
    let has_each_row_once = body.iter().map(|(row, _)| row).collect::<HashSet<_>>().len() == body.len();
    let cells = |&(row, cells): &(usize, &Row)| {
        let cell = move |(place, &column): (usize, &usize)| {
            Some((Well { plate, row, column }, cells.get(left + place)?.clone()))
        };
        columns.iter().enumerate().filter_map(cell).collect::<Vec<_>>()
    };
    (has_one_ending && has_each_row_once).then(|| body.iter().flat_map(cells).collect())
}
