mod cases;
mod codes;
mod designs;
mod forms;
mod layouts;
mod mutations;
mod own;
mod pastes;
mod programs;
mod returned;
mod sequences;
mod unplanned;
mod uploads;
mod workbooks;

use dabs_campaign::{Author, Campaign, LabRun};
use serde_json::{Value, json};

use super::*;

/// A campaign with these fields changed.
fn campaign(fields: Value) -> Campaign {
    let mut request = json!({
        "name": "sheets", "budget": 40, "strategy": "planner", "responses": [{"name": "output"}],
        "factors": [{"name": "heat", "low": 140, "high": 180}, {"name": "wait", "low": 10, "high": 20}],
    });
    request.as_object_mut().unwrap().extend(fields.as_object().unwrap().clone());
    Campaign::create(serde_json::from_value(request).unwrap(), &[]).unwrap()
}

/// Leaves the campaign as it was if the file is refused, as the service does.
fn upload(campaign: &mut Campaign, file: impl AsRef<[u8]>, query: &str) -> Result<ImportSummary, String> {
    let mut changed = campaign.clone();
    let options = serde_urlencoded::from_str(query).unwrap();
    let summary = crate::import(&mut changed, file.as_ref(), &options, &Author::default())
        .map_err(|refusal| refusal.to_string())?;
    *campaign = changed;
    Ok(summary)
}

fn from_sheet(
    file: impl AsRef<[u8]>,
    query: &str,
    campaign_options: &str,
) -> Result<(Campaign, ImportSummary), String> {
    let options = serde_urlencoded::from_str(query).unwrap();
    let campaign_options = serde_urlencoded::from_str(campaign_options).unwrap();
    let proposal = Proposal::read(file.as_ref(), &options, &campaign_options).map_err(|refusal| refusal.to_string())?;
    let mut campaign = Campaign::create(proposal.request.clone(), &[]).map_err(|fault| fault.to_string())?;
    let summary = proposal.fill(&mut campaign, &options, &Author::default()).map_err(|refusal| refusal.to_string())?;
    Ok((campaign, summary))
}

/// A run as `140 10 = 50 51`, with `|` between responses.
fn line(run: &LabRun) -> String {
    let settings: Vec<String> = run.settings.iter().map(ToString::to_string).collect();
    let readings =
        run.readings.iter().map(|readings| readings.iter().map(ToString::to_string).collect::<Vec<_>>().join(" "));
    format!("{} = {}", settings.join(" "), readings.collect::<Vec<_>>().join(" | ")).trim_end().into()
}

fn lines(campaign: &Campaign) -> Vec<String> {
    campaign.runs.iter().map(line).collect()
}

/// The names of the factors, responses and blocks, as `a, b > y in day`.
fn outline(campaign: &Campaign) -> String {
    let definition = &campaign.definition;
    let factors: Vec<&str> = definition.factors.iter().map(|factor| &*factor.name).collect();
    let responses: Vec<&str> = definition.responses.iter().map(|response| &*response.name).collect();
    let blocks: String = definition.blocks.iter().map(|name| format!(" in {name}")).collect();
    format!("{} > {}{blocks}", factors.join(", "), responses.join(", "))
}

/// The runs that a file gives a campaign with these fields, with semicolons between them.
fn read(fields: Value, file: impl AsRef<[u8]>, query: &str) -> Result<String, String> {
    let mut campaign = campaign(fields);
    upload(&mut campaign, file, query).map(|_| lines(&campaign).join("; "))
}

#[track_caller]
fn assert_refused<T: std::fmt::Debug>(outcome: Result<T, String>, words: &str) {
    assert!(outcome.as_ref().is_err_and(|message| message.contains(words)), "wanted {words:?}, got {outcome:?}");
}

fn correct(campaign: &mut Campaign, index: usize, correction: Value) {
    campaign.correct(index, &serde_json::from_value(correction).unwrap(), &Author::default()).unwrap();
}

/// Writes comma-separated text into a worksheet, numbers as numbers.
fn fill_sheet(sheet: &mut rust_xlsxwriter::Worksheet, text: &str, top: u32, left: u16) {
    for (line, row) in text.lines().zip(top..) {
        for (cell, column) in line.split(',').zip(left..) {
            match cell.parse::<f64>() {
                Ok(number) => sheet.write(row, column, number),
                Err(_) => sheet.write(row, column, cell),
            }
            .unwrap();
        }
    }
}
