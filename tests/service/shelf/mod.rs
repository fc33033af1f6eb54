//! What a lab has before it starts: earlier campaigns, its labels' descriptors, and a list of candidates.

mod candidates;
mod descriptors;
mod earlier;
mod sheets;

use serde_json::{Value, json};

use crate::support::Campaign;

/// Does `count` runs one at a time, and returns the settings of each. `lab` takes those.
async fn run(campaign: &Campaign, count: usize, request: Value, lab: impl Fn(&Value) -> f64) -> Vec<Value> {
    let mut done = Vec::new();
    for _ in 0..count {
        let run = campaign.next(request.clone()).await.remove(0);
        let noise = (run["number"].as_f64().unwrap() * 12.9898).sin() * 0.5;
        campaign.observe(&run, lab(&run["settings"]) + noise).await.json(201);
        done.push(run["settings"].clone());
    }
    done
}

fn maximised() -> Value {
    json!([{"name": "yield", "goal": "maximise"}])
}

fn number(value: &Value) -> f64 {
    value.as_f64().unwrap()
}

fn list(value: &Value) -> &[Value] {
    value.as_array().unwrap()
}
