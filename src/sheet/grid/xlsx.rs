//! Excel's workbooks since 2007.

use std::io::Cursor;

use calamine::{DataRef, Reader, SheetType, SheetVisible, Style, Xlsx};

use super::Grid;
use super::workbook::{Workbook, damaged, is_percent_format, shown};
use crate::campaign::Fault;

/// Reads cell by cell, since a dense range would take memory for every empty cell up to the last.
pub fn read(bytes: &[u8], never_calculated: bool) -> Result<Vec<Grid>, Fault> {
    let mut file = Xlsx::new(Cursor::new(bytes)).map_err(damaged)?;
    let mut workbook = Workbook::default();
    workbook.never_calculated = never_calculated;
    let sheets = file.sheets_metadata().to_vec();
    for sheet in sheets.iter().filter(|sheet| sheet.typ == SheetType::WorkSheet) {
        workbook.start_sheet(&sheet.name, sheet.visible != SheetVisible::Visible)?;
        read_values(&mut file, &sheet.name, &mut workbook)?;
        read_formulas(&mut file, &sheet.name, &mut workbook)?;
        for area in file.merge_cells_by_sheet_name(&sheet.name).map_err(damaged)? {
            workbook.merge(area)?;
        }
    }
    Ok(workbook.into_grids())
}

fn read_values(file: &mut Xlsx<Cursor<&[u8]>>, name: &str, workbook: &mut Workbook) -> Result<(), Fault> {
    let mut reader = file.worksheet_cells_reader(name).map_err(damaged)?;
    let is_percent =
        |style: &Style| style.number_format.as_ref().is_some_and(|format| is_percent_format(&format.format_code));
    let percent_styles: Vec<bool> = reader.styles().iter().map(is_percent).collect();
    while let Some((cell, style)) = reader.next_cell_with_style_id().map_err(damaged)? {
        if let Some(value) = shown(&cell.get_value().clone().into(), percent_styles.get(style) == Some(&true)) {
            workbook.set(cell.get_position(), value)?;
        }
    }
    Ok(())
}

fn read_formulas(file: &mut Xlsx<Cursor<&[u8]>>, name: &str, workbook: &mut Workbook) -> Result<(), Fault> {
    let mut reader = file.worksheet_cells_reader(name).map_err(damaged)?;
    while let Some(cell) = reader.next_cell_with_formula().map_err(damaged)? {
        if let Some(formula) = &cell.formula {
            workbook.set_formula(cell.pos, formula, cell.value != DataRef::Empty)?;
        }
    }
    Ok(())
}
