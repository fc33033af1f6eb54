//! The rules of campaigns, without a server.

mod data;
mod edits;
mod once;

mod region;
mod values;

use serde::de::DeserializeOwned;
use serde_json::{Value, json};

use super::*;

fn parsed<T: DeserializeOwned>(value: Value) -> T {
    serde_json::from_value(value).unwrap()
}

/// A campaign of the factors a and b, with these fields changed.
fn campaign(fields: Value) -> Campaign {
    let mut request = json!({"name": "test", "factors": [{"name": "a"}, {"name": "b"}], "budget": 500, "seed": 1});
    request.as_object_mut().unwrap().extend(fields.as_object().unwrap().clone());
    Campaign::create(parsed(request), &[]).unwrap()
}

fn observe(campaign: &mut Campaign, measurement: Value) -> Observed {
    campaign.observe(&parsed(measurement), &Author::default()).unwrap()
}

fn correct(campaign: &mut Campaign, index: usize, correction: Value) {
    campaign.correct(index, &parsed(correction), &Author::default()).unwrap();
}

fn amend(campaign: &mut Campaign, amendment: Value) {
    campaign.amend(&parsed(amendment), &[], &Author::default()).unwrap();
}

/// Opens a batch of runs at these settings, as a strategy would.
fn hand_out(campaign: &mut Campaign, batch: &[Value]) -> Vec<usize> {
    let number = campaign.runs.len() as u32 + 1;
    let open = |settings: &Value| {
        let values = campaign.definition.values("settings", &parsed(settings.clone())).unwrap();
        let index = campaign.add_run(values, Source::Planner, vec![None; campaign.definition.blocks.len()]).unwrap();
        campaign.runs[index].batch = Some(number);
        index
    };
    batch.iter().map(open).collect()
}
