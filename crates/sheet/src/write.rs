//! The run sheet, to be filled in and sent back, and the worklist.

use dabs_campaign::{Campaign, LabRun, Level, OWN_COLUMNS, Reading, Status, api_name, folded};
use serde::Deserialize;
use utoipa::IntoParams;

use super::reading::marks::guarded;

type Remark = fn(&LabRun) -> Option<String>;

/// Each is written only once a run has it, so that a campaign without them keeps its columns.
const REMARKS: [(&str, Remark); 4] = [
    ("run_well", |run| run.well().map(|well| well.to_string())),
    ("run_lab_id", |run| run.lab_id.as_deref().map(guarded)),
    ("run_order", |run| run.order.map(|order| order.to_string())),
    ("run_note", |run| run.note.as_deref().map(guarded)),
];

fn result_text(result: Reading) -> String {
    match result {
        // A spreadsheet would turn 3/5 into a date.
        Reading::Trials { successes, trials } => format!("{successes} of {trials}"),
        other => other.to_string(),
    }
}

pub fn readings_text(readings: &[Reading]) -> String {
    readings.iter().map(|&reading| result_text(reading)).collect::<Vec<_>>().join("; ")
}

pub fn run_sheet(campaign: &Campaign) -> Vec<u8> {
    let definition = &campaign.definition;
    let factors = definition.factors.iter().map(|factor| &factor.name);
    let responses = definition.responses.iter().map(|response| &response.name);
    let names: Vec<&String> = definition.blocks.iter().chain(factors).chain(responses).collect();
    let is_written = |(title, remark): &&(&str, Remark)| {
        campaign.runs.iter().any(|run| remark(run).is_some()) && names.iter().all(|name| folded(name) != folded(title))
    };
    let remarks: Vec<&(&str, Remark)> = REMARKS.iter().filter(is_written).collect();
    let own_titles = OWN_COLUMNS.into_iter().chain(remarks.iter().map(|(title, _)| *title)).map(String::from);
    let mut rows: Vec<Vec<String>> = vec![own_titles.chain(names.iter().map(|name| guarded(name))).collect()];
    for run in &campaign.runs {
        let mut row = vec![run.number.to_string(), run.id.to_string(), api_name(run.status)];
        row.extend(remarks.iter().map(|(_, remark)| remark(run).unwrap_or_default()));
        row.extend(run.blocks.iter().map(optional_text));
        row.extend(run.settings.iter().map(level_text));
        row.extend((0..run.readings.len()).map(|response| run.result(response).map(result_text).unwrap_or_default()));
        rows.push(row);
    }
    to_csv(&rows)
}

/// Which open runs a worklist has.
#[derive(Clone, Debug, Default, Deserialize, IntoParams)]
#[serde(deny_unknown_fields)]
#[into_params(parameter_in = Query)]
pub struct WorklistOptions {
    /// Only the runs on the plate with this label.
    pub plate: Option<String>,
    /// Only this client's runs. An empty name stands for the runs of no client.
    pub client: Option<String>,
}

impl WorklistOptions {
    fn has(&self, run: &LabRun) -> bool {
        self.plate.as_deref().is_none_or(|plate| run.plate_label().map(folded) == Some(folded(plate)))
            && self.client.as_deref().is_none_or(|client| run.client.as_deref().unwrap_or_default() == client)
    }
}

/// A row for each open run and each factor that is set in it.
pub fn worklist(campaign: &Campaign, options: &WorklistOptions) -> Vec<u8> {
    let definition = &campaign.definition;
    let blocks = definition.blocks.iter().map(|name| guarded(name));
    let titles = ["run_number".into()]
        .into_iter()
        .chain(blocks)
        .chain(["well", "factor", "value", "unit", "plate_label", "client"].map(String::from));
    let mut rows: Vec<Vec<String>> = vec![titles.collect()];
    for run in campaign.with_status(Status::Pending).filter(|run| options.has(run)) {
        for (factor, level) in definition.factors.iter().zip(&run.settings).filter(|(_, level)| !level.is_absent()) {
            let mut row = vec![run.number.to_string()];
            row.extend(run.blocks.iter().map(optional_text));
            row.push(run.well().map(|well| well.to_string()).unwrap_or_default());
            row.extend([guarded(&factor.name), level_text(level), optional_text(&factor.unit)]);
            row.extend([run.plate_label().map(guarded).unwrap_or_default(), optional_text(&run.client)]);
            rows.push(row);
        }
    }
    to_csv(&rows)
}

fn optional_text(text: &Option<String>) -> String {
    text.as_deref().map(guarded).unwrap_or_default()
}

fn level_text(level: &Level) -> String {
    match level {
        Level::Label(label) => guarded(label),
        other => other.to_string(),
    }
}

fn to_csv(rows: &[Vec<String>]) -> Vec<u8> {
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
