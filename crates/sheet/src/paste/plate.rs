//! A paste in the shape of a plate. A grid that could be shifted is refused.

use std::collections::HashSet;

use dabs_campaign::words::counted;
use dabs_campaign::{Diagnostic, LabRun, NoticeCode, Plate, Warnings, Well, diagnostic, folded};

use super::request::{Placed, Target};
use crate::grid::{Cell, Grid, Row, Separator};
use crate::reading::{is_quantity, run_number};

/// Readers measure at no shorter wavelength, in nanometres.
const LEAST_WAVELENGTH: usize = 190;

pub fn place(text: &str, runs: &[&LabRun], target: Target, warnings: &mut Warnings) -> Result<Vec<Placed>, Diagnostic> {
    let plate = runs.iter().find_map(|run| run.well()).map(|well| well.plate);
    let plate = plate.ok_or_else(|| diagnostic!(PasteDoesNotFit, field "runs", "has no run with a well"))?;
    let labels: HashSet<String> = runs.iter().filter_map(|run| run.plate_label()).map(folded).collect();
    if labels.len() > 1 {
        return Err(
            diagnostic!(PasteDoesNotFit, field "runs", "lie on {} plates; name the runs of the plate that was pasted", labels.len()),
        );
    }
    // A semicolon goes with decimal commas, so it is tried before the comma.
    let mut separators = Separator::found_in(text);
    separators.sort_by_key(|separator| *separator != Separator::Character(b';'));
    if text.contains('\t') || separators.is_empty() {
        separators = vec![Separator::TAB];
    }
    let height = text.trim_end_matches('\n').split('\n').count();
    let wells = separators.iter().find_map(|separator| wells(&separator.split(text).ok()?, height, plate));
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
        Some(Placed { run: runs.iter().find(|run| run.well() == Some(well))?.number, target, cell })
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

/// The plate's columns, from 0, if the row numbers them. A word may stand in its corner, and at its end.
fn column_numbers(row: &Row, plate: Plate) -> Option<Vec<usize>> {
    let numbers = row.cells.iter().map(|(_, cell)| run_number(cell).filter(|&number| number <= plate.columns));
    let columns: Vec<usize> = numbers.skip_while(Option::is_none).map_while(|number| Some(number? - 1)).collect();
    let all_differ = columns.iter().collect::<HashSet<_>>().len() == columns.len();
    (all_differ && !columns.is_empty() && columns.len() + 2 >= row.cells.len()).then_some(columns)
}

/// The rows of readings in a paste.
struct Body<'a> {
    /// Each with its row on the plate.
    rows: Vec<(usize, &'a Row)>,
    /// The place of the first reading in a row.
    left: usize,
    /// The plate's columns, if the paste numbers them.
    numbers: Option<Vec<usize>>,
}

impl<'a> Body<'a> {
    /// `top` is the first row with a letter. Text may follow the grid, but no further readings.
    fn lettered(rows: &'a [Row], top: usize, plate: Plate) -> Option<Self> {
        let has_readings = |row: &Row| row.cells.iter().filter(|(_, cell)| is_quantity(cell)).count() > 1;
        let own = rows[top..].iter().filter(|row| lettered(row, plate).is_some() || has_readings(row));
        Some(Self {
            rows: own.map(|row| Some((lettered(row, plate)?, row))).collect::<Option<_>>()?,
            left: rows[top].cells[0].0 + 1,
            numbers: rows[..top].last().and_then(|above| column_numbers(above, plate)),
        })
    }

    /// `height` counts the lines, empty ones too. They must be all of the plate's rows.
    fn unlettered(rows: &'a [Row], height: usize, plate: Plate) -> Option<Self> {
        let first = rows.first()?;
        let numbers =
            column_numbers(first, plate).filter(|columns| columns.len() == plate.columns && first.number == 1);
        let skipped = usize::from(numbers.is_some());
        let rows: Vec<_> = rows[skipped..].iter().map(|row| (row.number - 1 - skipped, row)).collect();
        let left = skipped * first.cells[0].0;
        let are_rows_counted = rows.iter().all(|(place, row)| row.get(left).and_then(run_number) == Some(place + 1));
        (height == plate.rows + skipped && !are_rows_counted).then_some(Self { rows, left, numbers })
    }

    /// Whether every row has one and the same wavelength at this place.
    fn has_wavelength_at(&self, place: usize) -> bool {
        let first = self.rows[0].1.get(place);
        let is_wavelength =
            |cell: &Cell| run_number(cell).map_or(!is_quantity(cell), |number| number >= LEAST_WAVELENGTH);
        self.rows.len() > 1
            && first.is_some_and(is_wavelength)
            && self.rows.iter().all(|(_, row)| row.get(place) == first)
    }
}

/// None unless every cell's well is certain.
fn wells(grid: &Grid, height: usize, plate: Plate) -> Option<Vec<(Well, Cell)>> {
    let body = match grid.rows.iter().position(|row| lettered(row, plate).is_some()) {
        Some(top) => Body::lettered(&grid.rows, top, plate)?,
        None => Body::unlettered(&grid.rows, height, plate)?,
    };
    let width = body.rows.iter().map(|(_, row)| row.fields).max()?;
    let columns = body.numbers.clone().unwrap_or_else(|| (0..plate.columns).collect());
    let end = body.left + columns.len();
    // A reader may write its wavelength after each row. Anything else beyond the last column shows a shift.
    let last = if body.has_wavelength_at(end) { end } else { end - 1 };
    let fits = body.rows.iter().all(|(_, row)| row.cells.last().is_some_and(|(place, _)| *place <= last));
    let is_whole = body.numbers.is_some() || last == end || (width >= end && !body.has_wavelength_at(last));
    // Between spaces, an empty well leaves no trace.
    let has_gaps =
        grid.separator.is_some_and(Separator::is_spaces) && body.rows.iter().any(|(_, row)| row.fields <= last);
    let has_each_row_once = body.rows.iter().map(|(row, _)| row).collect::<HashSet<_>>().len() == body.rows.len();
    let cells = |&(row, cells): &(usize, &Row)| {
        let cell = |(place, &column): (usize, &usize)| {
            Some((Well { plate, row, column }, cells.get(body.left + place)?.clone()))
        };
        columns.iter().enumerate().filter_map(cell).collect::<Vec<_>>()
    };
    (fits && is_whole && !has_gaps && has_each_row_once).then(|| body.rows.iter().flat_map(cells).collect())
}
