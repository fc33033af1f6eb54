//! Kinds of factors and results, and campaigns that change.

mod amendments;
mod cases;
mod factors;
mod follow_ups;
mod kinds;
mod listing;
mod resends;
mod retries;
mod stale;
mod transfers;

use serde_json::{Value, json};

use crate::support::{Answer, Campaign, Server};

/// A campaign with a factor of each kind, and these fields changed.
async fn mixed(server: &Server, fields: Value) -> Campaign {
    let mut all = json!({"factors": [
        {"name": "temperature", "low": 30, "high": 37},
        {"name": "pH", "levels": [6.8, 7.0, 7.2]},
        {"name": "supplier", "levels": ["north", "south", "east"]},
        {"name": "lot", "levels": [11, 12, 13], "categorical": true}
    ]});
    all.as_object_mut().unwrap().extend(fields.as_object().unwrap().clone());
    server.client.campaign(all).await
}

/// Settings for that campaign, with one factor changed.
fn with(factor: &str, value: Value) -> Value {
    let mut settings = json!({"temperature": 30, "pH": 7.0, "supplier": "east", "lot": 11});
    settings[factor] = value;
    settings
}

/// Sends a result for the factors x0 and x1, both high unless `fields` has settings.
async fn send(campaign: &Campaign, mut fields: Value) -> Answer {
    fields.as_object_mut().unwrap().entry("settings").or_insert(json!({"x0": 1, "x1": 1}));
    campaign.post("/observations", fields).await
}

#[track_caller]
fn assert_warns(answer: &Value, words: &str) {
    assert!(
        answer["warnings"].as_array().is_some_and(|all| all.iter().any(|one| one.as_str().unwrap().contains(words))),
        "{answer}"
    );
}
