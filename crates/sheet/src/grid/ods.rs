//! LibreOffice's workbooks. calamine drops their percentages and merged cells, so the XML is read here.

use std::collections::HashSet;
use std::ops::Range;

use calamine::Dimensions;
use dabs_campaign::Diagnostic;
use quick_xml::events::{BytesStart, Event};
use quick_xml::{Reader, XmlVersion};

use super::cells::{Cell, Grid, check_cells};
use super::shown::{iso_time, number_cell, raised};
use super::workbook::{Workbook, damaged};

struct Document<'a> {
    reader: Reader<&'a [u8]>,
    workbook: Workbook,
    /// The names of the styles of hidden tables, and of raised text.
    hidden_styles: HashSet<String>,
    raised_styles: HashSet<String>,
}

pub fn attribute(element: &BytesStart, name: &str) -> Option<String> {
    Some(element.try_get_attribute(name).ok()??.normalized_value(XmlVersion::Implicit1_0).ok()?.into_owned())
}

fn count(element: &BytesStart, name: &str) -> u32 {
    attribute(element, name).and_then(|count| count.parse().ok()).unwrap_or(1).max(1)
}

pub fn read(content: &str) -> Result<Vec<Grid>, Diagnostic> {
    let mut reader = Reader::from_str(content);
    reader.config_mut().expand_empty_elements = true;
    Document { reader, workbook: Workbook::default(), hidden_styles: HashSet::new(), raised_styles: HashSet::new() }
        .read()
}

impl Document<'_> {
    fn read(mut self) -> Result<Vec<Grid>, Diagnostic> {
        let (mut style, mut rows, mut column, mut merges) = (None, 0..0_u32, 0_u32, Vec::new());
        loop {
            let element = match self.reader.read_event().map_err(damaged)? {
                Event::Start(element) => element,
                Event::End(element) if element.name().into_inner() == "table:table" => {
                    merges.drain(..).try_for_each(|area| self.workbook.merge(area))?;
                    continue;
                }
                Event::End(element) if element.name().into_inner() == "office:body" => {
                    return Ok(self.workbook.into_grids());
                }
                Event::Eof => return Err(damaged("it ends too early")),
                _ => continue,
            };
            let has = |name: &str, test: fn(&str) -> bool| attribute(&element, name).is_some_and(|value| test(&value));
            match element.name().into_inner() {
                "style:style" => style = attribute(&element, "style:name"),
                "style:table-properties" if has("table:display", |shown| shown == "false") => {
                    self.hidden_styles.extend(style.clone())
                }
                "style:text-properties" if has("style:text-position", is_raised) => {
                    self.raised_styles.extend(style.clone())
                }
                "table:shapes" => _ = self.reader.read_to_end(element.name()).map_err(damaged)?,
                "table:table" => {
                    let hidden =
                        attribute(&element, "table:style-name").is_some_and(|name| self.hidden_styles.contains(&name));
                    self.workbook.start_sheet(&attribute(&element, "table:name").unwrap_or_default(), hidden)?;
                    rows = 0..0;
                }
                "table:table-row" => {
                    rows = rows.end..rows.end.saturating_add(count(&element, "table:number-rows-repeated"));
                    column = 0;
                }
                "table:table-cell" | "table:covered-table-cell" => {
                    let columns = column..column.saturating_add(count(&element, "table:number-columns-repeated"));
                    column = columns.end;
                    merges.extend(self.read_cell(&element, rows.clone(), columns)?);
                }
                _ => {}
            }
        }
    }

    /// One element may stand for many equal cells. Gives the areas over which they are merged.
    fn read_cell(
        &mut self,
        cell: &BytesStart,
        rows: Range<u32>,
        columns: Range<u32>,
    ) -> Result<Vec<Dimensions>, Diagnostic> {
        let text = self.read_text()?;
        let value = value(cell, text.as_deref().unwrap_or_default());
        let formula = attribute(cell, "table:formula");
        let mut merges = Vec::new();
        if cell.name().into_inner() != "table:table-cell" || (value.is_none() && formula.is_none()) {
            return Ok(merges);
        }
        check_cells(rows.len() * columns.len())?;
        let covered = count(cell, "table:number-rows-spanned") - 1;
        for start in rows.flat_map(|row| columns.clone().map(move |column| (row, column))) {
            value.iter().try_for_each(|value| self.workbook.set(start, value.clone()))?;
            if let Some((_, formula)) = formula.as_ref().and_then(|formula| formula.split_once('=')) {
                self.workbook.set_formula(start, formula, value.is_some() || text.is_some())?;
            }
            merges
                .extend((covered > 0).then_some(Dimensions { start, end: (start.0.saturating_add(covered), start.1) }));
        }
        Ok(merges)
    }

    /// The paragraphs of the cell that has just started, if it has any. Comments and drawings are no part of them.
    fn read_text(&mut self) -> Result<Option<String>, Diagnostic> {
        let mut paragraphs: Vec<String> = Vec::new();
        // For each open element, whether its text is raised.
        let mut open: Vec<bool> = Vec::new();
        loop {
            let piece = match self.reader.read_event().map_err(damaged)? {
                Event::Start(element) if !element.name().into_inner().starts_with("text:") => {
                    self.reader.read_to_end(element.name()).map_err(damaged)?;
                    continue;
                }
                Event::Start(element) => {
                    open.push(
                        attribute(&element, "text:style-name").is_some_and(|name| self.raised_styles.contains(&name)),
                    );
                    let name = element.name().into_inner();
                    paragraphs.extend((name == "text:p").then(String::new));
                    if ["text:s", "text:tab", "text:line-break"].contains(&name) { " ".into() } else { String::new() }
                }
                Event::End(_) if open.pop().is_none() => {
                    return Ok((!paragraphs.is_empty()).then(|| paragraphs.join("\n")));
                }
                Event::Text(text) => text.xml10_content().into_owned(),
                Event::GeneralRef(entity) => {
                    quick_xml::escape::unescape(&format!("&{};", entity.xml10_content())).map_err(damaged)?.into_owned()
                }
                Event::Eof => return Err(damaged("it ends within a cell")),
                _ => continue,
            };
            if let Some(paragraph) = paragraphs.last_mut() {
                *paragraph += &if open.last() == Some(&true) { raised(&piece) } else { piece };
            }
        }
    }
}

/// The position is `super`, `sub` or a percentage of the line's height.
fn is_raised(position: &str) -> bool {
    position.starts_with("super") || position.starts_with(|c| ('1'..='9').contains(&c))
}

/// `text` is the value as its format shows it.
fn value(cell: &BytesStart, text: &str) -> Option<Cell> {
    let is_error = attribute(cell, "calcext:value-type").as_deref() == Some("error");
    let kind = attribute(cell, "office:value-type").filter(|_| !is_error).unwrap_or_default();
    let typed = match &*kind {
        "float" | "currency" | "percentage" => attribute(cell, "office:value")
            .and_then(|number| number_cell(number.parse().ok()?, kind == "percentage", text)),
        "time" => attribute(cell, "office:time-value").and_then(|time| {
            let [with_hours, without] = [true, false].map(|has_hours| iso_time(&time, has_hours));
            Cell::from_text(if without == text.replace(',', ".") { &without } else { &with_hours })
        }),
        "date" => attribute(cell, "office:date-value").and_then(|date| Cell::from_text(&iso_time(&date, true))),
        "boolean" => attribute(cell, "office:boolean-value").and_then(|truth| Cell::from_text(&truth)),
        _ => attribute(cell, "office:string-value").and_then(|text| Cell::from_text(&text)),
    };
    typed.or_else(|| Cell::from_text(text))
}
