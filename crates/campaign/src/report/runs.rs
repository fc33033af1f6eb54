//! The report's tables of the runs and of their changes.

use crate::account::{Table, changes_in};
use crate::campaign::{Aim, CREATED, Campaign, Event, Factor, LabRun, Reading, Status};
use crate::findings::{Analysis, highest_probability};
use crate::words::titled;

/// With more factors than this, the table of runs has columns for the likeliest only.
const MOST_FACTOR_COLUMNS: usize = 8;
const LIKELIEST_FACTOR_COLUMNS: usize = 5;
const MOST_RUN_COLUMNS: usize = 12;
/// The characters that fit across a page, and those that a column takes beyond its longest word.
const LINE: usize = 80;
const PADDING: usize = 2;
/// A longer word may be broken.
const LONGEST_WORD: usize = 16;

/// The class that says where a cell may be broken.
pub fn breaking(cell: &str) -> &'static str {
    match () {
        _ if cell.trim_start_matches(['<', '>']).parse::<f64>().is_ok() => "number",
        _ if longest_word(cell) > LONGEST_WORD => "long",
        _ => "",
    }
}

fn longest_word(text: &str) -> usize {
    text.split_whitespace().map(|word| word.chars().count()).max().unwrap_or(0)
}

/// As many tables as it takes to fit a page with no word broken, each with the first column.
fn in_parts(table: &Table) -> Vec<Table> {
    let width = |column: usize| {
        let cells = table.rows.iter().chain([&table.titles]).map(|row| &row[column]);
        let own = |cell: &String| if breaking(cell) == "long" { LONGEST_WORD } else { longest_word(cell) };
        cells.map(own).max().unwrap_or(0) + PADDING
    };
    let (mut parts, mut room): (Vec<Vec<usize>>, usize) = (Vec::new(), 0);
    for column in 1..table.titles.len() {
        if width(column) > room {
            parts.push(vec![0]);
            room = LINE.saturating_sub(width(0));
        }
        parts.last_mut().expect("the first column begins a part").push(column);
        room = room.saturating_sub(width(column));
    }
    parts.iter().map(|columns| table.with_columns(columns)).collect()
}

/// One reading to 15 digits and the average of several to six, so that neither shows the noise of floating point.
fn result(run: &LabRun, response: usize) -> String {
    let decimals = if run.readings[response].len() == 1 { 14 } else { 5 };
    let tidy = |value: f64| format!("{value:.decimals$e}").parse().unwrap_or(value);
    let result = run.result(response).map(|result| match result {
        Reading::Value(value) | Reading::Mean { mean: value, .. } => Reading::Value(tidy(value)),
        Reading::Below(limit) => Reading::Below(tidy(limit)),
        Reading::Above(limit) => Reading::Above(tidy(limit)),
        Reading::Trials { .. } => result,
    });
    let averaged = match (&run.readings[response][..], result) {
        (_, Some(Reading::Trials { .. })) => None,
        ([Reading::Mean { count, .. }], _) => count.map(|count| count as usize),
        (readings, _) => Some(readings.len()),
    };
    let averaged = averaged.filter(|&count| count > 1).map(|count| format!(" (mean of {count})"));
    result.map(|result| result.to_string() + &averaged.unwrap_or_default()).unwrap_or_default()
}

fn remarks(run: &LabRun, analyses: &[Analysis]) -> String {
    let flags = [
        (run.status == Status::Pending, "open"),
        (run.status == Status::Failed, if run.impossible { "cannot be done" } else { "failed" }),
        (run.status == Status::Excluded, "left out"),
        (run.status == Status::Withdrawn, "withdrawn"),
        (run.aim == Aim::Confirm, "confirmation"),
        (run.is_off_plan(), "off plan"),
        (run.trusted, "trusted"),
        (analyses.iter().any(|analysis| analysis.doubtful_runs.contains(&run.number)), "in doubt"),
    ];
    let flags = flags.into_iter().filter(|(applies, _)| *applies).map(|(_, word)| word);
    flags.chain(run.note.as_deref()).collect::<Vec<_>>().join("; ")
}

pub fn runs(campaign: &Campaign, analyses: &[Analysis]) -> Vec<Table> {
    let definition = &campaign.definition;
    let mut shown: Vec<usize> = (0..definition.factors.len()).collect();
    if shown.len() > MOST_FACTOR_COLUMNS {
        let chance = |factor: usize| highest_probability(analyses, factor);
        shown.sort_by(|&a, &b| chance(b).total_cmp(&chance(a)));
        shown.truncate(LIKELIEST_FACTOR_COLUMNS);
    }
    let mut titles = vec!["Run".to_owned(), "Lab's id".to_owned()];
    titles.extend(definition.blocks.iter().cloned());
    titles.extend(shown.iter().map(|&factor| &definition.factors[factor]).map(factor_title));
    titles.extend(definition.responses.iter().map(|response| titled(&response.name, response.unit.as_deref())));
    titles.push("Notes".into());
    let rows = campaign.runs.iter().map(|run| {
        let mut row = vec![run.number.to_string(), run.lab_id.clone().unwrap_or_default()];
        row.extend(run.blocks.iter().map(|label| label.clone().unwrap_or_default()));
        row.extend(shown.iter().map(|&factor| run.settings[factor].to_string()));
        row.extend((0..definition.responses.len()).map(|response| result(run, response)));
        row.push(remarks(run, analyses));
        row
    });
    in_parts(&Table { titles, rows: rows.collect() }.without_empty_columns())
}

fn factor_title(factor: &Factor) -> String {
    titled(&factor.name, factor.unit.as_deref())
}

/// A row for each factor and a column for each run, in tables of about equal width that fit a page.
pub fn levels(campaign: &Campaign) -> Vec<Table> {
    let factors = &campaign.definition.factors;
    if factors.len() <= MOST_FACTOR_COLUMNS || campaign.runs.is_empty() {
        return Vec::new();
    }
    let tables = campaign.runs.len().div_ceil(MOST_RUN_COLUMNS);
    let table = |runs: &[LabRun]| {
        let rows = factors.iter().enumerate().map(|(index, factor)| {
            [factor_title(factor)].into_iter().chain(runs.iter().map(|run| run.settings[index].to_string())).collect()
        });
        let numbers = runs.iter().map(|run| format!("Run {}", run.number));
        Table { titles: ["Factor".to_owned()].into_iter().chain(numbers).collect(), rows: rows.collect() }
    };
    campaign.runs.chunks(campaign.runs.len().div_ceil(tables)).map(table).collect()
}

/// What was changed after it was first entered, by whom and why.
pub fn changes(campaign: &Campaign) -> Table {
    let is_correction =
        |event: &&Event| !["observed", "imported"].contains(&&*event.action) || event.before.get("settings").is_some();
    let of_runs = campaign
        .runs
        .iter()
        .flat_map(|run| run.history.iter().filter(is_correction).map(|event| (format!("Run {}", run.number), event)));
    let of_campaign =
        campaign.history.iter().filter(|event| event.action != CREATED).map(|event| ("Campaign".to_owned(), event));
    let mut events: Vec<(String, &Event)> = of_runs.chain(of_campaign).collect();
    events.sort_by_key(|(_, event)| event.at);
    let rows = events.into_iter().map(|(subject, event)| {
        let key = event.key.as_ref().map(|key| format!("key {key}"));
        let unverified = event.unverified_key.as_ref().map(|key| format!("key {key}, not verified"));
        vec![
            format!("{subject} {}", event.action),
            event.at.format("%Y-%m-%d %H:%M").to_string(),
            changes_in(event).join(" "),
            [event.by.clone(), key, unverified].into_iter().flatten().collect::<Vec<_>>().join(", "),
            event.reason.clone().unwrap_or_default(),
        ]
    });
    Table::new(&["What", "When (UTC)", "Change", "Who", "Why"], rows).without_empty_columns()
}
