//! What was changed after it was first entered, by whom and why.

use indexmap::IndexSet;
use serde_json::Value;

use super::tables::ReportTable;
use crate::campaign::{CREATED, Campaign, Event};

pub fn table(campaign: &Campaign) -> ReportTable {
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
            differences(&event.before, &event.after).join("; "),
            [event.by.clone(), key, unverified].into_iter().flatten().collect::<Vec<_>>().join(", "),
            event.reason.clone().unwrap_or_default(),
        ]
    });
    ReportTable::new(&["What", "When (UTC)", "Change", "Who", "Why"], rows).without_empty_columns()
}

/// JSON without its punctuation.
pub fn plain(value: &Value) -> String {
    let nested = |value: &Value| {
        if value.is_object() || value.is_array() { format!("({})", plain(value)) } else { plain(value) }
    };
    match value {
        Value::Object(fields) => {
            fields.iter().map(|(key, value)| format!("{key} {}", nested(value))).collect::<Vec<_>>().join(", ")
        }
        Value::Array(items) if !items.is_empty() => items.iter().map(nested).collect::<Vec<_>>().join(", "),
        Value::String(text) => text.clone(),
        Value::Null | Value::Array(_) => "none".into(),
        Value::Bool(answer) => if *answer { "yes" } else { "no" }.into(),
        Value::Number(number) => {
            number.as_f64().filter(|_| number.is_f64()).map_or(number.to_string(), |value| value.to_string())
        }
    }
}

/// Each value that an event changed, from old to new.
fn differences(before: &Value, after: &Value) -> Vec<String> {
    let keys: IndexSet<&String> =
        [before, after].into_iter().filter_map(Value::as_object).flat_map(|fields| fields.keys()).collect();
    let describe = |key: &String| match (&before[key], &after[key]) {
        (old, new) if old == new => vec![],
        (old, new) if old.is_object() && new.is_object() => differences(old, new),
        (Value::Array(old), Value::Array(new)) if old.len() == new.len() && new[0]["name"].is_string() => {
            let of_item = |(old, new): (&Value, &Value)| {
                let name = plain(&new["name"]);
                differences(old, new).into_iter().map(move |change| format!("{name}, {change}"))
            };
            old.iter().zip(new).flat_map(of_item).collect()
        }
        (old, new) => vec![format!("{key}: {} → {}", plain(old), plain(new))],
    };
    keys.into_iter().flat_map(describe).collect()
}
