//! Setting cells in the XML of one worksheet. Every other byte of it is copied, so formats, formulas and all that dabs
//! does not understand stay as they are.

use std::collections::{BTreeMap, BTreeSet};

use quick_xml::Reader;
use quick_xml::escape::escape;
use quick_xml::events::{BytesStart, Event};
use rust_xlsxwriter::utility::{column_name_to_number, row_col_to_cell};

use super::changes::{RowValues, Unkept};
use super::columns::Value;
use crate::grid::attribute;
use crate::reading::marks::guarded;

/// Excel's last column and row.
const LIMITS: (usize, usize) = (16_383, 1_048_576);

/// An element, as it is written.
pub struct Element<'a> {
    pub tag: BytesStart<'a>,
    pub whole: &'a str,
    pub content: &'a str,
}

pub fn unusual(cause: impl std::fmt::Display) -> Unkept {
    Unkept(format!("it is not built like the workbooks that dabs can change ({cause})"))
}

/// The elements at the top of a stretch of XML.
pub fn elements(xml: &str) -> Result<Vec<Element<'_>>, Unkept> {
    let (mut reader, mut found) = (Reader::from_str(xml), Vec::new());
    loop {
        let start = reader.buffer_position() as usize;
        let (tag, content) = match reader.read_event().map_err(unusual)? {
            Event::Start(tag) => {
                let span = reader.read_to_end(tag.name()).map_err(unusual)?;
                (tag, &xml[span.start as usize..span.end as usize])
            }
            Event::Empty(tag) => (tag, ""),
            Event::Eof => return Ok(found),
            _ => continue,
        };
        found.push(Element { tag, whole: &xml[start..reader.buffer_position() as usize], content });
    }
}

/// The first element of this name at the top of a stretch of XML.
pub fn child<'a>(xml: &'a str, name: &str) -> Result<Element<'a>, Unkept> {
    elements(xml)?.into_iter().find(|element| element.is(name)).ok_or_else(|| unusual(format!("it has no {name}")))
}

impl Element<'_> {
    pub fn is(&self, name: &str) -> bool {
        self.tag.local_name().into_inner() == name
    }

    /// What stands before the names of this element and its children, such as `x:`.
    pub fn prefix(&self) -> &str {
        let name = self.tag.name().into_inner();
        &name[..name.len() - self.tag.local_name().into_inner().len()]
    }

    /// The XML that holds this element, with other content in it.
    pub fn refilled_in(&self, xml: &str, content: &str) -> String {
        xml.replacen(self.whole, &self.with_content(content), 1)
    }

    /// A row's `spans` is only a hint at its cells, and would be wrong for the new ones.
    fn with_content(&self, content: &str) -> String {
        let name = self.tag.name().into_inner();
        let mut tag = BytesStart::new(name);
        tag.extend_attributes(self.tag.attributes().flatten().filter(|own| own.key.into_inner() != "spans"));
        format!("<{}>{content}</{name}>", &*tag)
    }

    fn place(&self) -> Result<String, Unkept> {
        attribute(&self.tag, "r").ok_or_else(|| unusual("a row or a cell has no address"))
    }
}

/// Text in a cell is never taken for a formula, so only what a reader would take for that guard needs one.
pub fn cell_text(text: &str) -> String {
    if text.starts_with('\'') { guarded(text) } else { text.into() }
}

fn cell(prefix: &str, (row, column): (usize, usize), value: &Value, old: Option<&Element>) -> Result<String, Unkept> {
    if column > LIMITS.0 || row > LIMITS.1 {
        return Err(Unkept("its worksheet has no room left".into()));
    }
    let address = row_col_to_cell(row as u32 - 1, column as u16);
    if old.is_some_and(|old| child(old.content, "f").is_ok()) {
        return Err(Unkept(format!("the cell {address} holds a formula")));
    }
    let style = old.and_then(|old| attribute(&old.tag, "s")).map(|style| format!(r#" s="{}""#, escape(style)));
    let start = format!(r#"<{prefix}c r="{address}"{}"#, style.unwrap_or_default());
    Ok(match value {
        Value::Empty => format!("{start}/>"),
        Value::Number(number) => format!("{start}><{prefix}v>{number}</{prefix}v></{prefix}c>"),
        Value::Text(text) => {
            let text = escape(cell_text(text).replace(|letter: char| letter.is_control() && letter != '\n', " "));
            let text = format!(r#"<{prefix}t xml:space="preserve">{text}</{prefix}t>"#);
            format!(r#"{start} t="inlineStr"><{prefix}is>{text}</{prefix}is></{prefix}c>"#)
        }
    })
}

fn row(prefix: &str, number: usize, values: &RowValues, old: Option<&Element>) -> Result<String, Unkept> {
    let (mut old_cells, mut others) = (BTreeMap::new(), String::new());
    for element in elements(old.map_or("", |old| old.content))? {
        if element.is("c") {
            let letters = element.place()?.replace(|letter: char| !letter.is_ascii_uppercase(), "");
            old_cells.insert(usize::from(column_name_to_number(&letters)), element);
        } else {
            others += element.whole;
        }
    }
    let mut cells: BTreeMap<usize, String> =
        old_cells.iter().map(|(&column, old)| (column, old.whole.into())).collect();
    for (&column, value) in values {
        cells.insert(column, cell(prefix, (number, column), value, old_cells.get(&column))?);
    }
    let content = cells.into_values().collect::<String>() + &others;
    Ok(old.map_or_else(
        || format!(r#"<{prefix}row r="{number}">{content}</{prefix}row>"#),
        |old| old.with_content(&content),
    ))
}

/// `cells` has the values by the number of their row.
pub fn with_cells(xml: &str, cells: &BTreeMap<usize, RowValues>) -> Result<String, Unkept> {
    let worksheet = child(xml, "worksheet")?;
    let data = child(worksheet.content, "sheetData")?;
    let mut rows = BTreeMap::new();
    for element in elements(data.content)? {
        rows.insert(element.place()?.parse::<usize>().map_err(unusual)?, element);
    }
    let numbers: BTreeSet<usize> = rows.keys().chain(cells.keys()).copied().collect();
    let mut content = String::new();
    for number in numbers {
        match cells.get(&number) {
            Some(values) => content += &row(data.prefix(), number, values, rows.get(&number))?,
            None => content += rows[&number].whole,
        }
    }
    // Some readers stop at the stated dimension, and all do without one.
    let dimension = child(worksheet.content, "dimension").ok();
    let changed = data.refilled_in(xml, &content);
    Ok(dimension.map_or(changed.clone(), |dimension| changed.replacen(dimension.whole, "", 1)))
}
