//! What the commands that read a sheet print alike.

use std::fmt::Write as _;
use std::io::Write;

use dabs_campaign::account::Table;
use dabs_campaign::api_name;
use dabs_sheet::{ImportSummary, is_missing_run};

use super::source::{Opened, as_flag};

/// Columns padded to their widest cell. Control characters from the file never reach the terminal.
pub fn table(rows: &[Vec<String>]) -> String {
    let width = |column: usize| rows.iter().map(|row| row[column].chars().count()).max().unwrap_or_default();
    let widths: Vec<usize> = (0..rows[0].len()).map(width).collect();
    let mut text = String::new();
    for row in rows {
        let cells: Vec<String> = row.iter().zip(&widths).map(|(cell, width)| format!("{cell:width$}")).collect();
        text += cells.join("  ").replace(char::is_control, " ").trim_end();
        text.push('\n');
    }
    text
}

pub fn titled_table(own: &Table) -> String {
    table(&[std::slice::from_ref(&own.titles), &own.rows].concat())
}

fn columns(summary: &ImportSummary) -> String {
    let mut rows = vec![["column", "role", "read as"].map(String::from).to_vec()];
    for column in &summary.table.columns {
        let title = if column.title.is_empty() { format!("#{}", column.number) } else { column.title.clone() };
        rows.push(vec![title, api_name(column.role), column.reading.clone()]);
    }
    table(&rows)
}

/// How the file was read. A definition settles what the columns are, so they are listed only where there is none.
pub fn reading(opened: &Opened) -> String {
    let runs = opened.campaign().runs.iter().filter(|run| !is_missing_run(run)).count();
    let mut text = format!("Read {runs} runs.\n");
    if let Opened::Sheet(sheet, ..) = opened {
        let summary = &sheet.summary;
        if let Some(name) = &summary.table.worksheet {
            text = format!("Read {runs} runs from the worksheet {name:?}.\n");
        }
        if !summary.has_definition {
            let _ = write!(text, "\n{}", columns(summary));
        }
        for warning in summary.warnings.details() {
            let _ = writeln!(text, "\nNote: {}", warning.worded(as_flag));
        }
    }
    for learned in opened.campaign().definition.learned() {
        let _ = writeln!(text, "\n{}", learned.summary);
    }
    text
}

pub fn print(text: &str) -> anyhow::Result<()> {
    match std::io::stdout().write_all(text.as_bytes()) {
        // A reader such as `head` has seen enough.
        Err(error) if error.kind() == std::io::ErrorKind::BrokenPipe => Ok(()),
        outcome => Ok(outcome?),
    }
}
