//! From a file's bytes to rows of cells, known by content rather than by name.

use std::io::{Cursor, Read};

use calamine::{DataRef, Reader, Xlsx};
use chardetng::{EncodingDetector, Iso2022JpDetection, Utf8Detection};
use encoding_rs::{Encoding, UTF_8, UTF_16BE, UTF_16LE};

use crate::campaign::folded;
use crate::campaign::{Fault, invalid};

const MAX_UNPACKED_BYTES: u64 = 64 << 20;
const MAX_CELLS: usize = 1_000_000;
const MAX_SHEETS: usize = 32;
const CODE_PAGES: &str = "cp1252 cp1250 cp1251 cp1253 cp1254 cp1255 cp1256 cp1257 cp1258 windows-874 shift_jis gbk big5 euc-kr macintosh utf-8";
/// The bytes that a code page is guessed from.
const SAMPLE: usize = 1 << 16;

#[derive(Clone, Debug, PartialEq)]
pub enum Cell {
    /// Trimmed, and never empty.
    Text(String),
    /// From a spreadsheet, which needs no guess about its decimal mark.
    Number(f64),
}

pub struct Row {
    /// As a spreadsheet would show it, from 1.
    pub number: usize,
    /// The cells that hold something, with their columns, from 0 and rising.
    pub cells: Vec<(usize, Cell)>,
}

/// One way to read the file: a worksheet, or text with one delimiter.
pub struct Table {
    /// Rows with no cell are left out.
    pub rows: Vec<Row>,
    pub delimiter: Option<u8>,
    pub worksheet: Option<String>,
}

impl Cell {
    fn from_text(text: &str) -> Option<Self> {
        let text = text.trim_matches(|c: char| c.is_whitespace() || matches!(c, '\u{feff}' | '\u{200b}' | '\u{1a}'));
        (!text.is_empty()).then(|| Self::Text(text.into()))
    }

    pub fn text(&self) -> String {
        match self {
            Self::Text(text) => text.clone(),
            Self::Number(number) => number.to_string(),
        }
    }
}

impl Row {
    pub fn get(&self, column: usize) -> Option<&Cell> {
        self.cells.binary_search_by_key(&column, |(column, _)| *column).ok().map(|index| &self.cells[index].1)
    }
}

/// Every plausible reading of the file, for a caller that knows the column names and so can pick.
/// `words` are expected in the file, and help to tell its code page.
pub fn readings(bytes: &[u8], words: &[String]) -> Result<Box<dyn Iterator<Item = Result<Table, Fault>>>, Fault> {
    match bytes {
        [] => Err(invalid!("the file is empty; send it as the request's raw body")),
        [b'P', b'K', 3, 4, ..] => Ok(Box::new(worksheets(bytes)?.into_iter().map(Ok))),
        [0xd0, 0xcf, 0x11, 0xe0, ..] => {
            Err(invalid!("the file is an old .xls or a password-protected workbook; save it as plain .xlsx or CSV"))
        }
        _ => {
            // A byte-order mark overrides the encoding given here.
            let text = encoding(bytes, words)
                .decode(bytes)
                .0
                .replace("\r\r\n", "\n")
                .replace("\r\n", "\n")
                .replace('\r', "\n");
            if text.contains('\0') {
                return Err(invalid!(
                    "the file holds NUL bytes, so it is neither text nor xlsx; save it as CSV in UTF-8"
                ));
            }
            let delimiters: Vec<u8> =
                b",;\t|".iter().copied().filter(|delimiter| text.as_bytes().contains(delimiter)).collect();
            Ok(Box::new(delimiters.into_iter().map(move |delimiter| delimited(&text, delimiter))))
        }
    }
}

fn encoding(bytes: &[u8], words: &[String]) -> &'static Encoding {
    // UTF-16 shows in the zero halves of its digits and delimiters.
    let zeros = |parity: usize| bytes.iter().skip(parity).step_by(2).filter(|&&byte| byte == 0).count();
    if zeros(0).max(zeros(1)) > bytes.len() / 8 {
        return if zeros(1) > zeros(0) { UTF_16LE } else { UTF_16BE };
    }
    if std::str::from_utf8(bytes).is_ok() {
        return UTF_8;
    }
    let (sample, mut detector) = (&bytes[..bytes.len().min(SAMPLE)], EncodingDetector::new(Iso2022JpDetection::Deny));
    detector.feed(sample, false);
    let guess = detector.guess(None, Utf8Detection::Deny);
    let telling: Vec<String> = words.iter().filter(|word| !word.is_ascii()).map(|word| folded(word)).collect();
    let missed = |encoding: &&'static Encoding| {
        let text = folded(&encoding.decode_without_bom_handling(sample).0);
        telling.iter().filter(|word| !text.contains(*word)).count()
    };
    let code_pages = CODE_PAGES.split(' ').filter_map(|label| Encoding::for_label(label.as_bytes()));
    [guess].into_iter().chain(code_pages).min_by_key(missed).unwrap_or(guess)
}

fn delimited(text: &str, delimiter: u8) -> Result<Table, Fault> {
    let mut reader =
        csv::ReaderBuilder::new().delimiter(delimiter).has_headers(false).flexible(true).from_reader(text.as_bytes());
    let (mut rows, mut count) = (Vec::new(), 0);
    for record in reader.records() {
        let record = record.map_err(|error| invalid!("the file is not readable as CSV: {error}"))?;
        // The reader places a record before the blank lines that it skipped to reach it.
        let (line, byte) =
            record.position().map_or((0, 0), |position| (position.line() as usize, position.byte() as usize));
        let number = line + text.as_bytes()[byte..].iter().take_while(|&&byte| byte == b'\n').count();
        // A quote that never closes swallows the rows after it, whose results would vanish unseen.
        if record.iter().any(|field| {
            field
                .lines()
                .skip(1)
                .any(|line| line.bytes().filter(|&byte| byte == delimiter).count() + 1 >= record.len().max(3))
        }) {
            return Err(invalid!(
                "row {number} opens a quotation mark that runs on over the next rows; close or remove it"
            ));
        }
        let cells: Vec<_> =
            record.iter().enumerate().filter_map(|(column, text)| Some((column, Cell::from_text(text)?))).collect();
        count += cells.len();
        check_cells(count)?;
        rows.extend((!cells.is_empty()).then_some(Row { number, cells }));
    }
    Ok(Table { rows, delimiter: Some(delimiter), worksheet: None })
}

fn check_cells(count: usize) -> Result<(), Fault> {
    if count > MAX_CELLS { Err(invalid!("the file has more than the limit of {MAX_CELLS} cells")) } else { Ok(()) }
}

fn damaged(error: impl std::fmt::Display) -> Fault {
    invalid!("the file is not a readable xlsx workbook ({error}); save it again as .xlsx or CSV")
}

fn worksheets(bytes: &[u8]) -> Result<Vec<Table>, Fault> {
    // The sizes that an archive declares can lie, so they are measured.
    let (mut archive, mut left) = (zip::ZipArchive::new(Cursor::new(bytes)).map_err(damaged)?, MAX_UNPACKED_BYTES);
    for index in 0..archive.len() {
        let size = std::io::copy(&mut archive.by_index(index).map_err(damaged)?.take(left + 1), &mut std::io::sink())
            .map_err(damaged)?;
        left = left.checked_sub(size).ok_or_else(|| {
            invalid!("the workbook unpacks to more than the limit of {} MiB", MAX_UNPACKED_BYTES >> 20)
        })?;
    }
    std::panic::catch_unwind(|| read_workbook(bytes)).unwrap_or_else(|_| Err(damaged("its contents are malformed")))
}

/// Reads cell by cell, since a dense range would take memory for every empty cell up to the last.
fn read_workbook(bytes: &[u8]) -> Result<Vec<Table>, Fault> {
    let mut workbook = Xlsx::new(Cursor::new(bytes)).map_err(damaged)?;
    let sheets = workbook.sheets_metadata().iter().filter(|sheet| sheet.typ == calamine::SheetType::WorkSheet);
    let names: Vec<String> = sheets.map(|sheet| sheet.name.clone()).collect();
    if names.len() > MAX_SHEETS {
        return Err(invalid!("the workbook has more than the limit of {MAX_SHEETS} worksheets"));
    }
    let (mut tables, mut count, mut text_bytes) = (Vec::new(), 0, 0);
    for name in names {
        let (mut reader, mut cells) = (workbook.worksheet_cells_reader(&name).map_err(damaged)?, Vec::new());
        while let Some(cell) = reader.next_cell_with_formula().map_err(damaged)? {
            let value = match &cell.value {
                DataRef::Int(number) => Some(Cell::Number(*number as f64)),
                DataRef::Float(number) => Some(Cell::Number(*number)),
                DataRef::SharedString(text) => Cell::from_text(text),
                DataRef::String(text) | DataRef::DateTimeIso(text) | DataRef::DurationIso(text) => {
                    Cell::from_text(text)
                }
                DataRef::Bool(truth) => Cell::from_text(&truth.to_string()),
                // As text, so that a number which the spreadsheet turned into a date is refused, not misread.
                DataRef::DateTime(time) => {
                    let (year, month, day, ..) = time.to_ymd_hms_milli();
                    Cell::from_text(&format!("{year:04}-{month:02}-{day:02}"))
                }
                DataRef::Error(error) => Cell::from_text(&error.to_string()),
                // A formula that was saved without its value is no empty cell.
                DataRef::Empty => cell.formula.as_ref().and_then(|formula| Cell::from_text(&format!("={formula}"))),
            };
            if let Some(Cell::Text(text)) = &value {
                text_bytes += text.len();
            }
            count += usize::from(value.is_some());
            // A shared string counts each time that it is used.
            check_cells(count.max(text_bytes / 64))?;
            cells.extend(value.map(|value| (cell.pos, value)));
        }
        cells.sort_by_key(|(position, _)| *position);
        let row = |cells: &[((u32, u32), Cell)]| Row {
            number: cells[0].0.0 as usize + 1,
            cells: cells.iter().map(|((_, column), cell)| (*column as usize, cell.clone())).collect(),
        };
        tables.push(Table {
            rows: cells.chunk_by(|a, b| a.0.0 == b.0.0).map(row).collect(),
            delimiter: None,
            worksheet: Some(name),
        });
    }
    Ok(tables)
}
