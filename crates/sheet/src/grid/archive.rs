//! Workbooks that are zip archives: Excel's since 2007, and LibreOffice's.

use std::io::{Cursor, Read, Write};

use calamine::{DataRef, Reader, SheetType, SheetVisible, Style, Xlsx};
use dabs_campaign::{Diagnostic, diagnostic};
use regex::bytes::{Captures, Regex};
use zip::write::SimpleFileOptions;

use super::cells::Grid;
use super::ods;
use super::shown::{raised, shown};
use super::workbook::{Workbook, damaged};

const MAX_UNPACKED_BYTES: u64 = 64 << 20;

pub fn read(bytes: &[u8]) -> Result<Vec<Grid>, Diagnostic> {
    let mut archive = zip::ZipArchive::new(Cursor::new(bytes)).map_err(damaged)?;
    // calamine drops a text's fonts, so it gets a copy in which raised runs of text are written in raised characters.
    let raised_run =
        r#"(?-u)(<(?:\w+:)?vertAlign val=.superscript.(?:[^<]*<[^>]*>){1,20}?[^<]*<(?:\w+:)?t(?: [^>]*)?>)([^<&]*)"#;
    let raised_run = Regex::new(raised_run).expect("it is sound");
    let raise = |parts: &Captures| [&parts[1], raised(&String::from_utf8_lossy(&parts[2])).as_bytes()].concat();
    let mut copy = zip::ZipWriter::new(Cursor::new(Vec::new()));
    let mut workbook = Workbook::default();
    // The sizes that an archive declares can lie, so they are measured.
    let mut left = MAX_UNPACKED_BYTES;
    for index in 0..archive.len() {
        let file = archive.by_index(index).map_err(damaged)?;
        let name = String::from_utf8_lossy(file.name_raw()).into_owned();
        let mut part = Vec::new();
        let size = file.take(left + 1).read_to_end(&mut part).map_err(damaged)?;
        left = left.checked_sub(size as u64).ok_or_else(|| {
            diagnostic!(
                WorkbookTooLarge,
                "the workbook unpacks to more than the limit of {} MiB",
                MAX_UNPACKED_BYTES >> 20
            )
        })?;
        if name == "content.xml" {
            return ods::read(&String::from_utf8_lossy(&part));
        } else if name == "xl/workbook.xml" {
            let asks = |yes: &str| String::from_utf8_lossy(&part).contains(&format!("fullCalcOnLoad=\"{yes}\""));
            workbook.never_calculated = asks("1") || asks("true");
        }
        copy.start_file(name, SimpleFileOptions::default().compression_method(zip::CompressionMethod::Stored))
            .map_err(damaged)?;
        copy.write_all(&raised_run.replace_all(&part, raise)).map_err(damaged)?;
    }
    read_xlsx(Xlsx::new(copy.finish().map_err(damaged)?).map_err(damaged)?, workbook)
}

/// Reads cell by cell, since a dense range would take memory for every empty cell up to the last.
fn read_xlsx(mut file: Xlsx<Cursor<Vec<u8>>>, mut workbook: Workbook) -> Result<Vec<Grid>, Diagnostic> {
    let sheets = file.sheets_metadata().to_vec();
    for sheet in sheets.iter().filter(|sheet| sheet.typ == SheetType::WorkSheet) {
        workbook.start_sheet(&sheet.name, sheet.visible != SheetVisible::Visible)?;
        let mut values = file.worksheet_cells_reader(&sheet.name).map_err(damaged)?;
        let code = |style: &Style| style.number_format.as_ref().map(|format| format.format_code.clone());
        let formats: Vec<String> = values.styles().iter().map(|style| code(style).unwrap_or_default()).collect();
        while let Some((cell, style)) = values.next_cell_with_style_id().map_err(damaged)? {
            let value = shown(&cell.get_value().clone().into(), formats.get(style).map_or("", String::as_str));
            value.into_iter().try_for_each(|value| workbook.set(cell.get_position(), value))?;
        }
        drop(values);
        let mut formulas = file.worksheet_cells_reader(&sheet.name).map_err(damaged)?;
        while let Some(cell) = formulas.next_cell_with_formula().map_err(damaged)? {
            let has_value = cell.value != DataRef::Empty;
            cell.formula.iter().try_for_each(|formula| workbook.set_formula(cell.pos, formula, has_value))?;
        }
        drop(formulas);
        file.merge_cells_by_sheet_name(&sheet.name)
            .map_err(damaged)?
            .into_iter()
            .try_for_each(|area| workbook.merge(area))?;
    }
    Ok(workbook.into_grids())
}
