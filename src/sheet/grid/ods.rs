//! LibreOffice's workbooks. calamine drops their percentages and merged cells, so the XML is read here.

use std::collections::HashSet;

use calamine::Dimensions;
use quick_xml::events::{BytesStart, Event};
use quick_xml::{Reader, XmlVersion};

use super::workbook::{Workbook, clock, damaged, number_cell};
use super::{Cell, Grid, check_cells};
use crate::campaign::Fault;

/// A cell that holds something, and may stand for several equal ones side by side.
struct Filled {
    column: u32,
    repeats: u32,
    rows_spanned: u32,
    value: Option<Cell>,
    formula: Option<String>,
    has_value: bool,
}

fn attribute(element: &BytesStart, name: &str) -> Option<String> {
    Some(element.try_get_attribute(name).ok()??.normalized_value(XmlVersion::Implicit1_0).ok()?.into_owned())
}

fn count(element: &BytesStart, name: &str) -> u32 {
    attribute(element, name).and_then(|count| count.parse().ok()).unwrap_or(1).max(1)
}

pub fn read(content: &str) -> Result<Vec<Grid>, Fault> {
    let mut reader = Reader::from_str(content);
    reader.config_mut().expand_empty_elements = true;
    let mut workbook = Workbook::default();
    let mut hidden_styles = HashSet::new();
    let mut style = None;
    loop {
        match reader.read_event().map_err(damaged)? {
            Event::Start(element) => match element.name().into_inner() {
                "style:style" => style = attribute(&element, "style:name"),
                "style:table-properties" if attribute(&element, "table:display").as_deref() == Some("false") => {
                    hidden_styles.extend(style.clone());
                }
                "table:table" => {
                    let hidden =
                        attribute(&element, "table:style-name").is_some_and(|style| hidden_styles.contains(&style));
                    workbook.start_sheet(&attribute(&element, "table:name").unwrap_or_default(), hidden)?;
                    read_table(&mut reader, &mut workbook)?;
                }
                _ => {}
            },
            Event::Eof => return Ok(workbook.into_grids()),
            _ => {}
        }
    }
}

fn read_table(reader: &mut Reader<&[u8]>, workbook: &mut Workbook) -> Result<(), Fault> {
    let mut top = 0_u32;
    let mut merges = Vec::new();
    loop {
        match reader.read_event().map_err(damaged)? {
            Event::Start(element) if element.name().into_inner() == "table:table-row" => {
                let bottom = top.saturating_add(count(&element, "table:number-rows-repeated"));
                for cell in read_row(reader)? {
                    check_cells((bottom - top) as usize * cell.repeats as usize)?;
                    let columns = cell.column..cell.column.saturating_add(cell.repeats);
                    for start in (top..bottom).flat_map(|row| columns.clone().map(move |column| (row, column))) {
                        if let Some(value) = &cell.value {
                            workbook.set(start, value.clone())?;
                        }
                        if let Some(formula) = &cell.formula {
                            workbook.set_formula(start, formula, cell.has_value)?;
                        }
                        if cell.rows_spanned > 1 {
                            merges.push(Dimensions {
                                start,
                                end: (start.0.saturating_add(cell.rows_spanned - 1), start.1),
                            });
                        }
                    }
                }
                top = bottom;
            }
            Event::End(element) if element.name().into_inner() == "table:table" => break,
            Event::Eof => return Err(damaged("it ends within a table")),
            _ => {}
        }
    }
    merges.into_iter().try_for_each(|area| workbook.merge(area))
}

fn read_row(reader: &mut Reader<&[u8]>) -> Result<Vec<Filled>, Fault> {
    let mut cells = Vec::new();
    let mut column = 0_u32;
    loop {
        match reader.read_event().map_err(damaged)? {
            Event::Start(element) => {
                let repeats = count(&element, "table:number-columns-repeated");
                let text = read_text(reader)?;
                let value = value(&element, text.as_deref().unwrap_or_default());
                let formula = attribute(&element, "table:formula")
                    .map(|formula| formula.split_once('=').map_or("", |(_, rest)| rest).to_owned());
                let is_covered = element.name().into_inner() == "table:covered-table-cell";
                if !is_covered && (value.is_some() || formula.is_some()) {
                    let rows_spanned = count(&element, "table:number-rows-spanned");
                    let has_value = value.is_some() || text.is_some();
                    cells.push(Filled { column, repeats, rows_spanned, value, formula, has_value });
                }
                column = column.saturating_add(repeats);
            }
            Event::End(_) => return Ok(cells),
            Event::Eof => return Err(damaged("it ends within a row")),
            _ => {}
        }
    }
}

/// The paragraphs of the cell that has just started, if it has any, without its comments.
fn read_text(reader: &mut Reader<&[u8]>) -> Result<Option<String>, Fault> {
    let mut paragraphs: Vec<String> = Vec::new();
    let mut depth = 0_usize;
    loop {
        let piece = match reader.read_event().map_err(damaged)? {
            Event::Start(element) if element.name().into_inner() == "office:annotation" => {
                reader.read_to_end(element.name()).map_err(damaged)?;
                continue;
            }
            Event::Start(element) => {
                depth += 1;
                let name = element.name().into_inner();
                if name == "text:p" {
                    paragraphs.push(String::new());
                }
                if ["text:s", "text:tab", "text:line-break"].contains(&name) { " ".into() } else { String::new() }
            }
            Event::End(_) if depth == 0 => return Ok((!paragraphs.is_empty()).then(|| paragraphs.join("\n"))),
            Event::End(_) => {
                depth -= 1;
                continue;
            }
            Event::Text(text) => text.xml10_content().into_owned(),
            Event::GeneralRef(entity) => {
                quick_xml::escape::unescape(&format!("&{};", entity.xml10_content())).map_err(damaged)?.into_owned()
            }
            Event::Eof => return Err(damaged("it ends within a cell")),
            _ => continue,
        };
        if let Some(paragraph) = paragraphs.last_mut() {
            paragraph.push_str(&piece);
        }
    }
}

fn value(cell: &BytesStart, text: &str) -> Option<Cell> {
    let is_error = attribute(cell, "calcext:value-type").as_deref() == Some("error");
    let kind = attribute(cell, "office:value-type").filter(|_| !is_error).unwrap_or_default();
    let typed = match &*kind {
        "float" | "currency" | "percentage" => {
            attribute(cell, "office:value").and_then(|number| number_cell(number.parse().ok()?, kind == "percentage"))
        }
        "time" => attribute(cell, "office:time-value").and_then(|time| Cell::from_text(&clock(seconds(&time)?))),
        "date" => attribute(cell, "office:date-value")
            .and_then(|date| Cell::from_text(&date.trim_end_matches("T00:00:00").replace('T', " "))),
        "boolean" => attribute(cell, "office:boolean-value").and_then(|truth| Cell::from_text(&truth)),
        _ => attribute(cell, "office:string-value").and_then(|text| Cell::from_text(&text)),
    };
    typed.or_else(|| Cell::from_text(text))
}

/// From the form `PT08H30M00S`.
fn seconds(duration: &str) -> Option<f64> {
    let (hours, rest) = duration.strip_prefix("PT")?.split_once('H')?;
    let (minutes, seconds) = rest.strip_suffix('S')?.split_once('M')?;
    Some(3600.0 * hours.parse::<f64>().ok()? + 60.0 * minutes.parse::<f64>().ok()? + seconds.parse::<f64>().ok()?)
}
