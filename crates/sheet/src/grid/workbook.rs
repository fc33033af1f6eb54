//! What all kinds of workbook share: limits, merged cells and formulas.

use std::collections::{BTreeMap, HashSet};
use std::panic::UnwindSafe;

use calamine::Dimensions;
use dabs_campaign::{Diagnostic, diagnostic};

use super::cells::{Cell, Grid, Row, check_cells};

const MAX_SHEETS: usize = 32;
/// A text counts as one cell for each of this many bytes, since a shared string is copied wherever it is used.
const BYTES_A_CELL: usize = 64;
/// This many formulas that all give 0 were never calculated.
const SUSPECT_ZEROS: usize = 3;

/// Row and column, from 0.
pub type Position = (u32, u32);

#[derive(Default)]
pub struct Worksheet {
    name: String,
    hidden: bool,
    cells: BTreeMap<Position, Cell>,
    formulas: BTreeMap<Position, String>,
    merged: HashSet<(usize, usize)>,
}

/// Collects worksheets, and keeps them within the limits.
#[derive(Default)]
pub struct Workbook {
    sheets: Vec<Worksheet>,
    size: usize,
    /// Whether the file asks to be calculated on opening, as files from programs without a calculator do.
    pub never_calculated: bool,
}

pub fn damaged(error: impl std::fmt::Display) -> Diagnostic {
    diagnostic!(
        WorkbookUnreadable,
        "the file is not a readable workbook ({error}); save it again as .xlsx or CSV, with no password"
    )
}

pub fn guarded(read: impl FnOnce() -> Result<Vec<Grid>, Diagnostic> + UnwindSafe) -> Result<Vec<Grid>, Diagnostic> {
    std::panic::catch_unwind(read).unwrap_or_else(|_| Err(damaged("its contents are malformed")))
}

impl Workbook {
    /// Later cells go to this worksheet.
    pub fn start_sheet(&mut self, name: &str, hidden: bool) -> Result<(), Diagnostic> {
        if self.sheets.len() == MAX_SHEETS {
            return Err(diagnostic!(
                TooManyWorksheets,
                "the workbook has more than the limit of {MAX_SHEETS} worksheets"
            ));
        }
        self.sheets.push(Worksheet { name: name.into(), hidden, ..Worksheet::default() });
        Ok(())
    }

    fn grow(&mut self, text: &str) -> Result<&mut Worksheet, Diagnostic> {
        self.size += 1 + text.len() / BYTES_A_CELL;
        check_cells(self.size)?;
        self.sheets.last_mut().ok_or_else(|| damaged("a cell lies outside every worksheet"))
    }

    pub fn set(&mut self, position: Position, cell: Cell) -> Result<(), Diagnostic> {
        let text = if let Cell::Text(text) = &cell { text.as_str() } else { "" };
        self.grow(text)?.cells.insert(position, cell);
        Ok(())
    }

    /// A formula that was saved without any value is no empty cell.
    pub fn set_formula(&mut self, position: Position, formula: &str, has_value: bool) -> Result<(), Diagnostic> {
        let sheet = self.grow(formula)?;
        if has_value {
            sheet.formulas.insert(position, formula.into());
        } else {
            sheet.cells.insert(position, Cell::Uncalculated(formula.into()));
        }
        Ok(())
    }

    /// Repeats a merged cell in the rows that it covers. Across columns it stays one cell.
    pub fn merge(&mut self, area: Dimensions) -> Result<(), Diagnostic> {
        let Some(sheet) = self.sheets.last() else { return Ok(()) };
        let Some(cell) = sheet.cells.get(&area.start).cloned() else { return Ok(()) };
        let last_row = sheet.cells.last_key_value().map_or(0, |((row, _), _)| *row);
        let (top, column) = area.start;
        for row in (top..=area.end.0.min(last_row)).skip(1) {
            let sheet = self.grow(&cell.text())?;
            sheet.cells.insert((row, column), cell.clone());
            sheet.merged.insert((row as usize + 1, column as usize));
        }
        Ok(())
    }

    pub fn into_grids(self) -> Vec<Grid> {
        self.sheets.into_iter().map(|sheet| sheet.into_grid(self.never_calculated)).collect()
    }
}

impl Worksheet {
    /// Programs that write formulas without calculating them store 0 in place of the value.
    fn mark_placeholders(&mut self, never_calculated: bool) {
        let is_zero =
            |position: &Position| matches!(self.cells.get(position), Some(Cell::Number(0.0) | Cell::Percent(0.0)));
        let calculated: HashSet<u32> =
            self.formulas.keys().filter(|position| !is_zero(position)).map(|(_, column)| *column).collect();
        if !never_calculated && (!calculated.is_empty() || self.formulas.len() < SUSPECT_ZEROS) {
            return;
        }
        for (position, formula) in std::mem::take(&mut self.formulas) {
            if !calculated.contains(&position.1) {
                self.cells.insert(position, Cell::Uncalculated(formula));
            }
        }
    }

    fn into_grid(mut self, never_calculated: bool) -> Grid {
        self.mark_placeholders(never_calculated);
        let mut rows: Vec<Row> = Vec::new();
        for ((row, column), cell) in self.cells {
            let number = row as usize + 1;
            match rows.last_mut() {
                Some(last) if last.number == number => last.cells.push((column as usize, cell)),
                _ => rows.push(Row { number, cells: vec![(column as usize, cell)], fields: 0 }),
            }
        }
        Grid { rows, worksheet: Some(self.name), hidden: self.hidden, merged: self.merged, ..Grid::default() }
    }
}
