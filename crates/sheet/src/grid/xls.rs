//! Excel's workbooks up to 2003.

use std::collections::HashMap;
use std::io::{Cursor, Read};

use calamine::{Data, Reader, SheetType, SheetVisible, Xls, XlsOptions};
use dabs_campaign::Diagnostic;
use encoding_rs::{UTF_16LE, WINDOWS_1252};

use super::cells::{Cell, Grid, MAX_CELLS};
use super::shown::{raised, shown};
use super::workbook::{Position, Workbook, damaged};

// Record types, as [MS-XLS] numbers them.
const FORMULA: u16 = 0x0006;
const END: u16 = 0x000a;
const FONT: u16 = 0x0031;
const CONTINUE: u16 = 0x003c;
const SHEET: u16 = 0x0085;
const NUMBERS: u16 = 0x00bd;
const STYLE: u16 = 0x00e0;
const STRINGS: u16 = 0x00fc;
const STRING: u16 = 0x00fd;
const NUMBER: u16 = 0x0203;
const SHORT_NUMBER: u16 = 0x027e;
const FORMAT: u16 = 0x041e;
const START: u16 = 0x0809;
const BUILT_IN_FORMATS: [(u16, &str); 4] = [(9, "0%"), (10, "0.00%"), (45, "mm:ss"), (47, "mm:ss.0")];

/// What calamine leaves out: number formats, and which letters are raised.
#[derive(Default)]
struct Globals {
    /// The number format of each style.
    formats: Vec<String>,
    /// For each shared string, the places at which its font changes, and whether it is raised from there on.
    strings: Vec<Vec<(usize, bool)>>,
    /// Where each sheet starts.
    offsets: Vec<usize>,
}

pub fn read(bytes: &[u8]) -> Result<Vec<Grid>, Diagnostic> {
    let mut options = XlsOptions::default();
    options.max_cells = 2 * MAX_CELLS;
    let mut file = Xls::new_with_options(Cursor::new(bytes), options).map_err(damaged)?;
    let stream = workbook_stream(bytes)?;
    let globals = read_globals(&stream);
    let mut workbook = Workbook::default();
    let sheets = file.sheets_metadata().to_vec();
    for (sheet, offset) in sheets.iter().zip(&globals.offsets).filter(|(sheet, _)| sheet.typ == SheetType::WorkSheet) {
        workbook.start_sheet(&sheet.name, sheet.visible != SheetVisible::Visible)?;
        let indices = cell_indices(stream.get(*offset..).unwrap_or_default());
        let values = file.worksheet_range(&sheet.name).map_err(damaged)?;
        for (position, value) in placed(values.start(), values.used_cells()) {
            let index = indices.get(&position).copied().unwrap_or(usize::MAX);
            let cell = match value {
                Data::String(text) => with_raised(text, globals.strings.get(index).map_or(&[], Vec::as_slice)),
                _ => shown(value, globals.formats.get(index).map_or("", String::as_str)),
            };
            cell.into_iter().try_for_each(|cell| workbook.set(position, cell))?;
        }
        let formulas = file.worksheet_formula(&sheet.name).map_err(damaged)?;
        for (position, formula) in placed(formulas.start(), formulas.used_cells()) {
            // Programs with no calculator store empty text, which arithmetic cannot give.
            let is_blank = matches!(values.get_value(position), Some(Data::String(text)) if text.is_empty());
            let could_be_blank = formula.contains('"') || !formula.contains(['+', '-', '*', '/', '^', '(']);
            workbook.set_formula(position, formula, !is_blank || could_be_blank)?;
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

fn workbook_stream(bytes: &[u8]) -> Result<Vec<u8>, Diagnostic> {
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

fn read_globals(stream: &[u8]) -> Globals {
    let is_excel_97 = word(stream, 2) == Some(0x0600);
    let mut codes: HashMap<u16, String> = BUILT_IN_FORMATS.map(|(id, code)| (id, code.into())).into();
    let (mut globals, mut styles, mut fonts, mut strings) = (Globals::default(), Vec::new(), Vec::new(), Vec::new());
    let mut continued = 0;
    for (kind, data) in records(stream) {
        continued = if kind == CONTINUE { continued } else { kind };
        match kind {
            // Before Excel 97 a text has one byte for its length, and since then two, and one for its letters' width.
            FORMAT => {
                let encoding = if is_excel_97 && data.get(4) == Some(&1) { UTF_16LE } else { WINDOWS_1252 };
                let text = encoding
                    .decode_without_bom_handling(data.get(if is_excel_97 { 5 } else { 3 }..).unwrap_or_default());
                codes.extend(word(data, 0).map(|id| (id, text.0.into())));
            }
            STYLE => styles.push(word(data, 1).unwrap_or_default()),
            // No font has the number 4.
            FONT => fonts.extend(vec![word(data, 4) == Some(1); if fonts.len() == 3 { 2 } else { 1 }]),
            SHEET => globals.offsets.extend(data.first_chunk().map(|offset| u32::from_le_bytes(*offset) as usize)),
            _ if continued == STRINGS => strings.push(data),
            _ => {}
        }
    }
    globals.formats = styles.iter().map(|id| codes.get(id).cloned().unwrap_or_default()).collect();
    let mut parts = Continued { current: &[], rest: strings.into_iter() };
    parts.number(8);
    globals.strings = std::iter::from_fn(|| parts.font_changes(&fonts)).collect();
    globals
}

/// A record that goes on in further ones.
struct Continued<'a> {
    current: &'a [u8],
    rest: std::vec::IntoIter<&'a [u8]>,
}

impl Continued<'_> {
    /// Takes this many bytes, of which the first four count.
    fn number(&mut self, bytes: usize) -> Option<usize> {
        (0..bytes).try_fold(0, |number, place| {
            while self.current.is_empty() {
                self.current = self.rest.next()?;
            }
            let byte = usize::from(*self.current.split_off_first()?);
            Some(if place < 4 { number | byte << (8 * place) } else { number })
        })
    }

    /// Takes one XLUnicodeRichExtendedString.
    fn font_changes(&mut self, fonts: &[bool]) -> Option<Vec<(usize, bool)>> {
        let (letters, mut flags) = (self.number(2)?, self.number(1)?);
        let changes = self.number(if flags & 8 == 0 { 0 } else { 2 })?;
        let phonetics = self.number(flags & 4)?;
        for _ in 0..letters {
            // A further record says again how wide the letters are.
            flags = if self.current.is_empty() { self.number(1)? } else { flags };
            self.number(1 + (flags & 1))?;
        }
        let changes =
            (0..changes).map(|_| Some((self.number(2)?, fonts.get(self.number(2)?) == Some(&true)))).collect();
        self.number(phonetics).and(changes)
    }
}

fn with_raised(text: &str, changes: &[(usize, bool)]) -> Option<Cell> {
    let is_raised = |place: usize| {
        changes[..changes.partition_point(|(start, _)| *start <= place)].last().is_some_and(|change| change.1)
    };
    let letter =
        |(place, letter): (usize, char)| if is_raised(place) { raised(&letter.to_string()) } else { letter.into() };
    Cell::from_text(&text.chars().enumerate().map(letter).collect::<String>())
}

/// The index of each number's style, and of each text among the shared strings.
fn cell_indices(sheet: &[u8]) -> HashMap<Position, usize> {
    let mut cells = HashMap::new();
    for (kind, data) in records(sheet) {
        let (count, first) = match kind {
            NUMBER | SHORT_NUMBER => (1, 2),
            // A formula's text is no shared string.
            FORMULA if word(data, 6) != Some(0xffff) => (1, 2),
            NUMBERS => (data.len().saturating_sub(6) / 6, 2),
            STRING if word(data, 4) == Some(0) => (1, 3),
            _ => continue,
        };
        let Some((row, column)) = word(data, 0).zip(word(data, 1)) else { continue };
        let entry = |place: usize| {
            Some(((row.into(), u32::from(column) + place as u32), word(data, first + 3 * place)?.into()))
        };
        cells.extend((0..count).filter_map(entry));
    }
    cells
}
