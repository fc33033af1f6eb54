//! Writing text files, and changing one so that all other lines stay as they are.

use encoding_rs::{Encoding, UTF_8};

use super::changes::{Changes, Placement, RowValues, Unkept};
use crate::grid::{decode, encoding_of, lines};
use crate::reading::DecimalMark;

/// Excel needs this mark to read UTF-8, and other readers trip over it, so it comes only when needed.
const BYTE_ORDER_MARK: &str = "\u{feff}";

fn written(rows: &[Vec<String>], delimiter: u8, terminator: csv::Terminator) -> String {
    // Quoting all text keeps a spreadsheet that splits at semicolons from finding a formula inside a label.
    let risky = delimiter != b';' && rows.iter().flatten().any(|cell| cell.contains(';'));
    let style = if risky { csv::QuoteStyle::NonNumeric } else { csv::QuoteStyle::Necessary };
    let mut writer = csv::WriterBuilder::new()
        .delimiter(delimiter)
        .terminator(terminator)
        .quote_style(style)
        .from_writer(Vec::new());
    rows.iter().for_each(|row| writer.write_record(row).expect("memory takes any row"));
    String::from_utf8(writer.into_inner().expect("memory needs no flush")).expect("the cells are text")
}

pub fn to_csv(rows: &[Vec<String>]) -> Vec<u8> {
    let text = written(rows, b',', csv::Terminator::CRLF);
    [if text.is_ascii() { "" } else { BYTE_ORDER_MARK }, &text].concat().into_bytes()
}

pub fn change(bytes: &[u8], delimiter: u8, placement: &Placement, changes: &Changes) -> Result<Vec<u8>, Unkept> {
    let (original, encoding, had_errors) = encoding_of(bytes, placement.encoding).decode(bytes);
    if had_errors {
        return Err(Unkept(format!("some of its bytes are no text in {}", encoding.name())));
    }
    let (ending, terminator) =
        if original.contains("\r\n") { ("\r\n", csv::Terminator::CRLF) } else { ("\n", csv::Terminator::Any(b'\n')) };
    let mark = placement.decimal.unwrap_or(DecimalMark::Point);
    let line_with = |mut fields: Vec<String>, values: &RowValues, width: usize| {
        fields.resize(values.keys().map(|column| column + 1).fold(width.max(fields.len()), usize::max), String::new());
        values.iter().for_each(|(&column, value)| fields[column] = value.as_text(mark));
        (fields.len(), written(&[fields], delimiter, terminator))
    };

    let unreadable = |fault: dabs_campaign::Diagnostic| Unkept(fault.cause);
    let (text, _) = decode(bytes, placement.encoding).map_err(unreadable)?;
    let (mut changed, mut width, mut done) = (String::new(), 0, 0);
    for line in lines(&text, delimiter) {
        let line = line.map_err(unreadable)?;
        changed += &text[done..line.span.start].replace('\n', ending);
        let (fields, as_written) = match changes.cells.get(&line.number) {
            Some(values) => line_with(line.fields().map(String::from).collect(), values, width),
            None => (line.fields().count(), text[line.span.clone()].trim_end_matches('\n').to_owned() + ending),
        };
        changed += &as_written;
        if line.number == placement.header_row {
            width = fields;
        }
        if line.number == changes.after {
            changed.extend(changes.rows.iter().map(|values| line_with(Vec::new(), values, width).1));
        }
        done = line.span.end;
    }
    Ok(encoded(&changed, encoding, bytes))
}

/// In the file's own encoding where that can hold the text, and otherwise in UTF-8.
fn encoded(text: &str, encoding: &'static Encoding, original: &[u8]) -> Vec<u8> {
    let (bytes, used, had_errors) = encoding.encode(text);
    if used != UTF_8 && !had_errors {
        return bytes.into_owned();
    }
    let is_marked =
        Encoding::for_bom(original).is_some() || encoding != UTF_8 || (original.is_ascii() && !text.is_ascii());
    [if is_marked { BYTE_ORDER_MARK } else { "" }, text].concat().into_bytes()
}
