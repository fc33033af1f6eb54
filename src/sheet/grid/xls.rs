//! Excel's workbooks up to 2003.

use std::collections::HashSet;
use std::io::{Cursor, Read};

use calamine::{Reader, SheetType, SheetVisible, Xls, XlsOptions};

use super::workbook::{Position, Workbook, damaged, is_percent_format, shown};
use super::{Grid, MAX_CELLS};
use crate::campaign::Fault;

// Record types, as [MS-XLS] numbers them.
const FORMULA: u16 = 0x0006;
const END: u16 = 0x000a;
const SHEET: u16 = 0x0085;
const NUMBERS: u16 = 0x00bd;
const STYLE: u16 = 0x00e0;
const NUMBER: u16 = 0x0203;
const SHORT_NUMBER: u16 = 0x027e;
const FORMAT: u16 = 0x041e;
const START: u16 = 0x0809;
const BUILT_IN_PERCENT_FORMATS: [u16; 2] = [9, 10];

pub fn read(bytes: &[u8]) -> Result<Vec<Grid>, Fault> {
    let mut options = XlsOptions::default();
    options.max_cells = 2 * MAX_CELLS;
    let mut file = Xls::new_with_options(Cursor::new(bytes), options).map_err(damaged)?;
    let stream = workbook_stream(bytes)?;
    let (percent_styles, offsets) = read_globals(&stream);
    let mut workbook = Workbook::default();
    let sheets = file.sheets_metadata().to_vec();
    for (sheet, offset) in sheets.iter().zip(offsets).filter(|(sheet, _)| sheet.typ == SheetType::WorkSheet) {
        workbook.start_sheet(&sheet.name, sheet.visible != SheetVisible::Visible)?;
        let percentages = cells_with_styles(stream.get(offset..).unwrap_or_default(), &percent_styles);
        let values = file.worksheet_range(&sheet.name).map_err(damaged)?;
        for (position, value) in placed(values.start(), values.used_cells()) {
            if let Some(cell) = shown(value, percentages.contains(&position)) {
                workbook.set(position, cell)?;
            }
        }
        let formulas = file.worksheet_formula(&sheet.name).map_err(damaged)?;
        for (position, formula) in placed(formulas.start(), formulas.used_cells()) {
            workbook.set_formula(position, formula, true)?;
        }
        for area in file.merge_cells_by_sheet_name(&sheet.name).map_err(damaged)? {
            workbook.merge(area)?;
        }
    }
    Ok(workbook.into_grids())
}

/// A range counts its cells from its own corner.
fn placed<T>(
    corner: Option<Position>,
    cells: impl Iterator<Item = (usize, usize, T)>,
) -> impl Iterator<Item = (Position, T)> {
    let (top, left) = corner.unwrap_or_default();
    cells.map(move |(row, column, value)| ((top + row as u32, left + column as u32), value))
}

/// calamine does not tell which numbers are shown as percentages, so the records are read for that alone.
fn workbook_stream(bytes: &[u8]) -> Result<Vec<u8>, Fault> {
    let mut container = cfb::CompoundFile::open(Cursor::new(bytes)).map_err(damaged)?;
    let name = if container.is_stream("Workbook") { "Workbook" } else { "Book" };
    let mut stream = Vec::new();
    container.open_stream(name).map_err(damaged)?.take(bytes.len() as u64).read_to_end(&mut stream).map_err(damaged)?;
    Ok(stream)
}

/// The 16-bit number at this index.
fn word(data: &[u8], index: usize) -> Option<u16> {
    Some(u16::from_le_bytes(*data.get(2 * index..)?.first_chunk()?))
}

/// The types and contents of the records of one part of the workbook, without those of charts inside it.
fn records(mut stream: &[u8]) -> impl Iterator<Item = (u16, &[u8])> {
    let mut depth = 0;
    std::iter::from_fn(move || {
        loop {
            let kind = word(stream, 0)?;
            let (data, rest) = stream.get(4..)?.split_at_checked(word(stream, 1)?.into())?;
            stream = rest;
            match kind {
                START => depth += 1,
                END if depth <= 1 => return None,
                END => depth -= 1,
                _ if depth == 1 => return Some((kind, data)),
                _ => {}
            }
        }
    })
}

/// Whether each style shows percentages, and where each sheet starts.
fn read_globals(stream: &[u8]) -> (Vec<bool>, Vec<usize>) {
    // Before Excel 97 a text has one byte for its length, and since then three for its length and kind.
    let text_start = if word(stream, 2) == Some(0x0600) { 5 } else { 3 };
    let mut percent_formats = HashSet::from(BUILT_IN_PERCENT_FORMATS);
    let mut style_formats = Vec::new();
    let mut offsets = Vec::new();
    for (kind, data) in records(stream) {
        match kind {
            FORMAT => {
                let text = data.iter().skip(text_start).filter(|&&byte| byte != 0).map(|&byte| char::from(byte));
                percent_formats.extend(word(data, 0).filter(|_| is_percent_format(&text.collect::<String>())));
            }
            STYLE => style_formats.push(word(data, 1).unwrap_or_default()),
            SHEET => offsets.extend(data.first_chunk().map(|offset| u32::from_le_bytes(*offset) as usize)),
            _ => {}
        }
    }
    (style_formats.iter().map(|format| percent_formats.contains(format)).collect(), offsets)
}

fn cells_with_styles(sheet: &[u8], wanted: &[bool]) -> HashSet<Position> {
    let mut cells = HashSet::new();
    for (kind, data) in records(sheet) {
        let count = match kind {
            NUMBER | SHORT_NUMBER | FORMULA => 1,
            NUMBERS => data.len().saturating_sub(6) / 6,
            _ => continue,
        };
        let Some((row, first_column)) = word(data, 0).zip(word(data, 1)) else { continue };
        for index in 0..count {
            if word(data, 2 + 3 * index).is_some_and(|style| wanted.get(usize::from(style)) == Some(&true)) {
                cells.insert((row.into(), u32::from(first_column) + index as u32));
            }
        }
    }
    cells
}
