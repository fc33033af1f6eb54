//! Splitting text into cells.

use std::collections::HashSet;
use std::ops::Range;
use std::sync::LazyLock;

use dabs_campaign::{Diagnostic, diagnostic};
use regex::Regex;

use super::cells::{Cell, Grid, Row, Separator, check_cells};

/// A line of the file.
struct Record {
    row: Row,
    starts_quoted: bool,
}

impl Separator {
    pub const TAB: Self = Self::Character(b'\t');

    pub fn found_in(text: &str) -> Vec<Self> {
        let characters = b",;\t|".iter().copied().filter(|byte| text.as_bytes().contains(byte)).map(Self::Character);
        let spaces = [(" ", Self::Spaces), ("  ", Self::WideSpaces)];
        characters.chain(spaces.into_iter().filter(|(gap, _)| text.contains(gap)).map(|(_, kind)| kind)).collect()
    }

    pub fn is_spaces(self) -> bool {
        !matches!(self, Self::Character(_))
    }

    pub fn split(self, text: &str) -> Result<Grid, Diagnostic> {
        static WORD: LazyLock<Regex> = LazyLock::new(|| Regex::new(r#""[^"]*"|[^ \t]+"#).expect("it is sound"));
        static PHRASE: LazyLock<Regex> =
            LazyLock::new(|| Regex::new(r#""[^"]*"|[^ \t]+( [^ \t]+)*"#).expect("it is sound"));
        let mut records = match self {
            Self::Character(delimiter) => split_at(text, delimiter)?,
            Self::Spaces => split_into(text, &WORD)?,
            Self::WideSpaces => split_into(text, &PHRASE)?,
        };
        if self.is_spaces() {
            join_title_lines(&mut records, text);
        }
        records.retain(|record| !is_ruled_line(&record.row));
        if has_row_names(&records, self) {
            records[0].row.cells.iter_mut().for_each(|(column, _)| *column += 1);
            records[0].row.fields += 1;
        }
        let rows = records.into_iter().map(|record| record.row).collect();
        Ok(Grid { rows, separator: Some(self), ..Grid::default() })
    }
}

/// A record of a text file, which has several lines where a cell in quotes does.
pub struct Line {
    /// As a spreadsheet would show it, from 1.
    pub number: usize,
    /// Its place in the text, with its line ending.
    pub span: Range<usize>,
    record: csv::StringRecord,
}

impl Line {
    pub fn fields(&self) -> impl Iterator<Item = &str> {
        // The reader leaves quotes in place where a space stands before them.
        self.record.iter().map(|field| if field.starts_with(" \"") { unquoted(field.trim()) } else { field })
    }
}

/// Every line of the text must end with `\n` alone.
pub fn lines(text: &str, delimiter: u8) -> impl Iterator<Item = Result<Line, Diagnostic>> {
    let mut reader =
        csv::ReaderBuilder::new().delimiter(delimiter).has_headers(false).flexible(true).from_reader(text.as_bytes());
    let mut inner_breaks = 0;
    std::iter::from_fn(move || {
        let (start, mut record) = (reader.position().clone(), csv::StringRecord::new());
        match reader.read_record(&mut record) {
            Ok(true) => {}
            Ok(false) => return None,
            Err(error) => return Some(Err(diagnostic!(CsvUnreadable, "the file is not readable as CSV: {error}"))),
        }
        // The reader places a record before the blank lines that it skipped to reach it.
        let blank_lines = text.as_bytes()[start.byte() as usize..].iter().take_while(|&&byte| byte == b'\n').count();
        let number = start.line() as usize + blank_lines - inner_breaks;
        inner_breaks += record.as_slice().matches('\n').count();
        Some(Ok(Line { number, span: start.byte() as usize + blank_lines..reader.position().byte() as usize, record }))
    })
}

fn split_at(text: &str, delimiter: u8) -> Result<Vec<Record>, Diagnostic> {
    let mut records = Vec::new();
    let mut count = 0;
    for line in lines(text, delimiter) {
        let line = line?;
        let Line { number, span, record } = &line;
        // A quote that never closes swallows the rows after it, whose results would vanish unseen.
        let is_row = |line: &str| {
            let parts: Vec<&str> = line.split(char::from(delimiter)).collect();
            let is_prose = |part: &&str| part.starts_with(' ') && part.contains(char::is_alphabetic);
            parts.len() >= record.len().max(3) && !parts[1..].iter().all(is_prose)
        };
        if record.iter().any(|field| field.lines().skip(1).any(is_row)) {
            return Err(diagnostic!(
                QuoteUnclosed,
                "row {number} opens a quotation mark that runs on over the next rows; close or remove it"
            ));
        }
        let row = row_of(*number, line.fields());
        count += row.cells.len();
        check_cells(count)?;
        if !row.cells.is_empty() {
            let starts_quoted = text.as_bytes().get(span.start) == Some(&b'"');
            records.push(Record { row, starts_quoted });
        }
    }
    Ok(records)
}

fn split_into(text: &str, field: &Regex) -> Result<Vec<Record>, Diagnostic> {
    let mut records = Vec::new();
    let mut count = 0;
    for (index, line) in text.lines().enumerate() {
        let fields: Vec<&str> = field.find_iter(line).map(|found| unquoted(found.as_str())).collect();
        count += fields.len();
        check_cells(count)?;
        let row = row_of(index + 1, fields.iter().copied());
        if !row.cells.is_empty() {
            records.push(Record { row, starts_quoted: line.starts_with('"') });
        }
    }
    Ok(records)
}

/// Above its rule, a printed table may continue some titles on a second line, as `X` above `1`.
fn join_title_lines(records: &mut Vec<Record>, text: &str) -> Option<()> {
    let rule = records.iter().position(|record| is_ruled_line(&record.row))?;
    let [upper, lower] = records.get_mut(rule.checked_sub(2)?..rule)? else { return None };
    let ends = |row: &Row| -> Option<Vec<usize>> {
        let (line, mut end) = (text.lines().nth(row.number - 1)?, 0);
        let mut end_of =
            |cell: &Cell| line[end..].find(&*cell.text()).map(|start| end += start + cell.text().len()).map(|()| end);
        row.cells.iter().map(|(_, cell)| end_of(cell)).collect()
    };
    let above = ends(&upper.row).filter(|ends| ends.len() > lower.row.cells.len())?;
    let places: Vec<usize> =
        ends(&lower.row)?.iter().map(|end| above.binary_search(end).ok()).collect::<Option<_>>()?;
    for (place, (_, rest)) in places.into_iter().zip(&lower.row.cells) {
        let gap = if rest.text().parse::<u8>().is_ok() { "" } else { " " };
        upper.row.cells[place].1 = Cell::Text(format!("{}{gap}{}", upper.row.cells[place].1.text(), rest.text()));
    }
    records.remove(rule - 1);
    Some(())
}

fn unquoted(field: &str) -> &str {
    field.strip_prefix('"').and_then(|rest| rest.strip_suffix('"')).unwrap_or(field)
}

fn row_of<'a>(number: usize, fields: impl Iterator<Item = &'a str>) -> Row {
    let mut count = 0;
    let cells = fields
        .inspect(|_| count += 1)
        .enumerate()
        .filter_map(|(column, text)| Some((column, Cell::from_text(text)?)))
        .collect();
    Row { number, cells, fields: count }
}

/// A line of dashes below the titles of a printed or Markdown table, or the fence around one.
fn is_ruled_line(row: &Row) -> bool {
    let is_rule = |text: &str| text.len() >= 3 && text.chars().all(|c| "-=:+ ".contains(c));
    let dashes = row.cells.iter().all(|(_, cell)| is_rule(&cell.text()));
    dashes || (row.cells.len() == 1 && row.cells[0].1.text().starts_with("```"))
}

/// R's `write.table` starts each row with its name, and gives that column no title.
fn has_row_names(records: &[Record], separator: Separator) -> bool {
    let Some((header, rows @ [_, ..])) = records.split_first() else { return false };
    let all_differ = |column: usize| {
        let texts: HashSet<_> = rows.iter().filter_map(|record| Some(record.row.get(column)?.text())).collect();
        texts.len() == rows.len()
    };
    if rows.iter().any(|record| record.row.fields != header.row.fields + 1) || !all_differ(0) {
        return false;
    }
    if header.starts_quoted && rows.iter().all(|record| record.starts_quoted) {
        return true;
    }
    // Unquoted, the extra cell could as well come from a decimal comma, or from a last column with no title.
    let is_number = |record: &Record, column: usize| {
        record.row.get(column).is_some_and(|cell| cell.text() == "NA" || cell.text().parse::<f64>().is_ok())
    };
    let first_title = header.row.get(0).map(|cell| cell.text().to_lowercase()).unwrap_or_default();
    let titles_the_names = ["run", "no", "id", "#", "std", "trial", "row"].contains(&first_title.trim_end_matches('.'));
    separator != Separator::Character(b',')
        && rows.len() > 2
        && rows.iter().all(|record| is_number(record, 0) && is_number(record, header.row.fields))
        && (!titles_the_names || all_differ(1))
}
