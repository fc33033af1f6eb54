//! The run sheet, to be filled in and sent back.

use super::cells::guarded;
use crate::campaign::OWN_COLUMNS;
use crate::campaign::{Campaign, Level, Reading};

/// The shortest form that reads back as the same number.
pub fn exact(value: f64) -> String {
    if value == 0.0 || (1e-5..1e15).contains(&value.abs()) { value.to_string() } else { format!("{value:e}") }
}

impl Campaign {
    pub fn sheet(&self) -> Vec<u8> {
        let definition = &self.definition;
        let names = definition.blocks.iter().chain(definition.factors.iter().map(|factor| &factor.name));
        let names = names.chain(definition.responses.iter().map(|response| &response.name));
        let mut rows: Vec<Vec<String>> =
            vec![OWN_COLUMNS.into_iter().map(String::from).chain(names.map(|name| guarded(name))).collect()];
        for run in &self.runs {
            let own = [run.number.to_string(), run.id.to_string(), crate::campaign::word(run.status)];
            let blocks = run.blocks.iter().map(|label| label.as_deref().map(guarded).unwrap_or_default());
            let levels = run.settings.iter().cloned().map(|level| match level {
                Level::Label(label) => guarded(&label),
                Level::Number(number) => number.to_string(),
            });
            let responses = run
                .readings
                .iter()
                .map(|readings| Reading::combined(readings).map(|result| result.to_string()).unwrap_or_default());
            rows.push(own.into_iter().chain(blocks).chain(levels).chain(responses).collect());
        }
        // Excel needs a byte-order mark to read UTF-8, and other readers trip over one, so it comes only when needed.
        let mark = if rows.iter().flatten().all(|cell| cell.is_ascii()) { "" } else { "\u{feff}" };
        // Quoting all text keeps a spreadsheet that splits at semicolons from finding a formula inside a label.
        let risky = rows.iter().flatten().any(|cell| cell.contains(';'));
        let style = if risky { csv::QuoteStyle::NonNumeric } else { csv::QuoteStyle::Necessary };
        let mut writer =
            csv::WriterBuilder::new().terminator(csv::Terminator::CRLF).quote_style(style).from_writer(Vec::from(mark));
        rows.iter().for_each(|row| writer.write_record(row).expect("memory takes any row"));
        writer.into_inner().expect("memory needs no flush")
    }
}
