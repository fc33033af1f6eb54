//! Writing a new workbook, and changing one so that all of its other parts stay as they are.

use std::collections::BTreeMap;
use std::io::{Cursor, Read, Write};

use rust_xlsxwriter::{Color, Format, FormatBorder, Workbook, XlsxError};
use zip::write::SimpleFileOptions;
use zip::{ZipArchive, ZipWriter};

use super::changes::{Changes, RowValues, Unkept};
use super::columns::{Field, Value};
use super::worksheet::{cell_text, child, elements, unusual, with_cells};
use crate::grid::{Grid, attribute, grids};
use crate::record::is_definition_part;

const DEFINITION_SHEET: &str = "dabs definition";
const ABOUT_THE_DEFINITION: &str = "This worksheet holds the campaign's definition for dabs. Leave it as it is.";
const BOOK: &str = "xl/workbook.xml";
const LINKS: &str = "xl/_rels/workbook.xml.rels";
const TYPES: &str = "[Content_Types].xml";
const SPREADSHEET: &str = "http://schemas.openxmlformats.org/spreadsheetml/2006/main";
const RELATIONSHIPS: &str = "http://schemas.openxmlformats.org/officeDocument/2006/relationships";
/// In characters. It shows that a column holds something, and keeps it out of the way.
const BOOKKEEPING_WIDTH: u16 = 11;

/// `rows` start with the titles, and `parts` are those of the definition.
pub fn new(fields: &[Field], rows: &[Vec<Value>], parts: &[String]) -> Result<Vec<u8>, XlsxError> {
    let mut book = Workbook::new();
    let sheet = book.add_worksheet().set_name("Runs")?.set_freeze_panes(1, 1)?;
    for (row, values) in (0..).zip(rows) {
        for (column, value) in (0..).zip(values) {
            match value {
                Value::Empty => continue,
                Value::Number(number) => sheet.write(row, column, number.parse::<f64>().expect("dabs wrote it"))?,
                Value::Text(text) => sheet.write(row, column, cell_text(text))?,
            };
        }
    }
    let title = Format::new().set_bold().set_border_bottom(FormatBorder::Thin);
    for (column, field) in (0..).zip(fields) {
        let is_to_fill = matches!(field, Field::Response(_));
        let format = if is_to_fill { title.clone().set_background_color(Color::RGB(0xfff2cc)) } else { title.clone() };
        sheet.set_cell_format(0, column, &format)?;
    }
    sheet.autofit();
    for (column, _) in (0..).zip(fields).filter(|(_, field)| matches!(field, Field::Id | Field::Record)) {
        sheet.set_column_width(column, BOOKKEEPING_WIDTH)?;
    }
    let sheet = book.add_worksheet().set_name(DEFINITION_SHEET)?;
    sheet.write(0, 0, ABOUT_THE_DEFINITION)?.write_column(1, 0, parts)?;
    book.save_to_buffer()
}

/// A workbook's files, with those that have changed.
struct Package<'a> {
    archive: ZipArchive<Cursor<&'a [u8]>>,
    changed: BTreeMap<String, String>,
}

impl Package<'_> {
    fn read(&mut self, name: &str) -> Result<String, Unkept> {
        let mut text = self.changed.get(name).cloned().unwrap_or_default();
        if text.is_empty() {
            self.archive.by_name(name).map_err(unusual)?.read_to_string(&mut text).map_err(unusual)?;
        }
        Ok(text.trim_start_matches('\u{feff}').into())
    }

    /// The name of the file that holds a worksheet.
    fn file_of(&mut self, worksheet: &str) -> Result<String, Unkept> {
        let (book, links) = (self.read(BOOK)?, self.read(LINKS)?);
        let sheets = elements(child(child(&book, "workbook")?.content, "sheets")?.content)?;
        let sheet = sheets.iter().find(|sheet| attribute(&sheet.tag, "name").as_deref() == Some(worksheet));
        let id = sheet
            .and_then(|sheet| sheet.tag.attributes().flatten().find(|own| own.key.local_name().into_inner() == "id"));
        let links = elements(child(&links, "Relationships")?.content)?;
        let link =
            id.and_then(|id| links.iter().find(|link| attribute(&link.tag, "Id").as_deref() == Some(&*id.value)));
        let target =
            link.and_then(|link| attribute(&link.tag, "Target")).ok_or_else(|| unusual("a worksheet has no file"))?;
        Ok(target.strip_prefix('/').map_or_else(|| format!("xl/{target}"), String::from))
    }

    fn set_cells(&mut self, worksheet: &str, cells: &BTreeMap<usize, RowValues>) -> Result<(), Unkept> {
        let name = self.file_of(worksheet)?;
        let xml = with_cells(&self.read(&name)?, cells)?;
        self.changed.insert(name, xml);
        Ok(())
    }

    /// Adds an element at the end of the one that `path` leads to. `entry` is its text after the prefix of its name.
    fn append(&mut self, name: &str, path: &[&str], entry: &str) -> Result<(), Unkept> {
        let xml = self.read(name)?;
        let parent = path[1..].iter().try_fold(child(&xml, path[0])?, |parent, name| child(parent.content, name))?;
        let content = format!("{}<{}{entry}/>", parent.content, parent.prefix());
        self.changed.insert(name.into(), parent.refilled_in(&xml, &content));
        Ok(())
    }

    fn add_definition_sheet(&mut self) -> Result<(), Unkept> {
        let book = self.read(BOOK)?;
        if !book.contains(SPREADSHEET) {
            return Err(unusual("it is in the strict form of Open XML"));
        }
        let sheets = elements(child(child(&book, "workbook")?.content, "sheets")?.content)?;
        let ids = sheets.iter().filter_map(|sheet| attribute(&sheet.tag, "sheetId")?.parse::<u32>().ok());
        let number = u64::from(ids.max().unwrap_or_default()) + 1;
        let (id, file) = (format!("dabs{number}"), format!("worksheets/dabs{number}.xml"));
        let sheet =
            format!(r#"sheet xmlns:r="{RELATIONSHIPS}" name="{DEFINITION_SHEET}" sheetId="{number}" r:id="{id}""#);
        self.append(BOOK, &["workbook", "sheets"], &sheet)?;
        let link = format!(r#"Relationship Id="{id}" Type="{RELATIONSHIPS}/worksheet" Target="{file}""#);
        self.append(LINKS, &["Relationships"], &link)?;
        let kind = "application/vnd.openxmlformats-officedocument.spreadsheetml.worksheet+xml";
        self.append(TYPES, &["Types"], &format!(r#"Override PartName="/xl/{file}" ContentType="{kind}""#))?;
        self.changed
            .insert(format!("xl/{file}"), format!(r#"<worksheet xmlns="{SPREADSHEET}"><sheetData/></worksheet>"#));
        Ok(())
    }

    /// Clears the parts of an earlier definition wherever they are, and puts these below what else its worksheet has.
    fn hold(&mut self, worksheets: &[Grid], parts: &[String]) -> Result<(), Unkept> {
        let is_its_place =
            |grid: &&Grid| grid.worksheet.as_deref().is_some_and(|name| name.eq_ignore_ascii_case(DEFINITION_SHEET));
        let place = worksheets.iter().find(is_its_place);
        let mut first_free = 1;
        for grid in worksheets {
            let mut cleared: BTreeMap<usize, RowValues> = BTreeMap::new();
            for (row, (column, cell)) in
                grid.rows.iter().flat_map(|row| row.cells.iter().map(|cell| (row.number, cell)))
            {
                if is_definition_part(cell) {
                    cleared.entry(row).or_default().insert(*column, Value::Empty);
                } else if is_its_place(&grid) {
                    first_free = row + 1;
                }
            }
            if !cleared.is_empty() {
                self.set_cells(grid.worksheet.as_deref().unwrap_or_default(), &cleared)?;
            }
        }
        if place.is_none() {
            self.add_definition_sheet()?;
        }
        let texts = (first_free == 1).then(|| ABOUT_THE_DEFINITION.to_owned()).into_iter().chain(parts.iter().cloned());
        let cells = (first_free..).zip(texts.map(|text| RowValues::from([(0, Value::Text(text))])));
        self.set_cells(place.and_then(|grid| grid.worksheet.as_deref()).unwrap_or(DEFINITION_SHEET), &cells.collect())
    }

    fn save(mut self) -> zip::result::ZipResult<Vec<u8>> {
        let mut copy = ZipWriter::new(Cursor::new(Vec::new()));
        let write = |copy: &mut ZipWriter<_>, name: String, xml: String| -> zip::result::ZipResult<()> {
            copy.start_file(name, SimpleFileOptions::default())?;
            Ok(copy.write_all(xml.as_bytes())?)
        };
        for index in 0..self.archive.len() {
            let file = self.archive.by_index_raw(index)?;
            match self.changed.remove_entry(&*String::from_utf8_lossy(file.name_raw())) {
                Some((name, xml)) => write(&mut copy, name, xml)?,
                None => copy.raw_copy_file(file)?,
            }
        }
        self.changed.into_iter().try_for_each(|(name, xml)| write(&mut copy, name, xml))?;
        Ok(copy.finish()?.into_inner())
    }
}

/// `grid` is the worksheet of the runs, and `parts` are those of a definition that the workbook is to hold from now on.
pub fn change(bytes: &[u8], grid: &Grid, changes: Changes, parts: Option<&[String]>) -> Result<Vec<u8>, Unkept> {
    let archive = ZipArchive::new(Cursor::new(bytes)).ok().filter(|archive| archive.index_for_name(BOOK).is_some());
    let archive = archive.ok_or_else(|| Unkept("dabs changes only workbooks of the kind xlsx".into()))?;
    let Changes { mut cells, rows, after } = changes;
    // Moving rows down would break the formulas and charts that refer to them.
    for (number, values) in (after + 1..).zip(rows) {
        let old = grid.rows.iter().find(|row| row.number == number);
        if old.is_some_and(|old| values.keys().any(|&column| old.get(column).is_some())) {
            return Err(Unkept(format!("row {number}, where a new run would go, is in use")));
        }
        cells.insert(number, values);
    }
    let mut package = Package { archive, changed: BTreeMap::new() };
    package.set_cells(grid.worksheet.as_deref().unwrap_or_default(), &cells)?;
    if let Some(parts) = parts {
        let worksheets: Vec<Grid> = grids(bytes, None).into_iter().flatten().flatten().collect();
        package.hold(&worksheets, parts)?;
    }
    package.save().map_err(unusual)
}
