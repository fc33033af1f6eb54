//! What a row says otherwise than its run.

use std::fmt;

use dabs_campaign::identity::{comes_to, is_among};
use dabs_campaign::{Definition, Entry, LabRun, Reading, SentReading};
use serde_json::{Value, json};

use crate::summary::{ChangedCondition, ChangedResult, ImportSummary};

pub struct Edit {
    /// The key of a correction, and of the run's history, that holds the value.
    key: &'static str,
    /// The response, factor or block, where the key holds several.
    name: Option<String>,
    stored: String,
    sent: String,
    value: Value,
    /// Whether the run had this value before.
    pub is_old: bool,
}

pub fn as_sent(readings: &[Reading]) -> Value {
    json!(readings.iter().map(|&reading| SentReading::from(reading)).collect::<Vec<_>>())
}

/// The values that a key of the run had before each change.
fn earlier<'a>(run: &'a LabRun, key: &'a str) -> impl Iterator<Item = &'a Value> {
    run.history.iter().filter_map(move |event| event.before.get(key))
}

impl Edit {
    /// Moves the edits out of the entry. Only a row that `is_named` by its run's id can edit more than results.
    pub fn take_all(entry: &mut Entry, run: &LabRun, definition: &Definition, is_named: bool) -> Vec<Self> {
        // A run's first result comes with what was done, which takes the place of the plan, unless it is an old plan.
        let is_first_result = entry.has_readings() && !run.has_readings();
        let counts = |edit: &Self| edit.is_old || !is_first_result;
        let mut edits = Vec::new();
        for (index, readings) in entry.readings.iter_mut().enumerate() {
            let Some((stored, sent)) = run.result(index).zip(Reading::combined(readings)) else { continue };
            let has_further_readings = is_among(&run.readings[index], readings);
            if !stored.agrees_with(sent) && !has_further_readings {
                let name = &definition.responses[index].name;
                let mut values = earlier(run, "responses").filter_map(|responses| responses[name].as_f64());
                edits.push(Self {
                    is_old: values.any(|value| comes_to(readings, value)),
                    value: as_sent(&std::mem::take(readings)),
                    ..Self::new(run, "responses", Some(name), &json!(stored.to_string()), json!(sent.to_string()))
                });
            }
        }
        if !is_named {
            return edits;
        }
        for ((sent, stored), factor) in entry.settings.iter_mut().flatten().zip(&run.settings).zip(&definition.factors)
        {
            if sent == stored || (factor.measured && (stored.is_absent() || sent.is_absent())) {
                continue;
            }
            let edit = Self::new(run, "settings", Some(&factor.name), &json!(stored), json!(sent));
            if counts(&edit) {
                sent.clone_from(stored);
                edits.push(edit);
            }
        }
        let blocks = entry.blocks.iter_mut().zip(&run.blocks).zip(&definition.blocks);
        let labels = blocks.map(|((sent, stored), name)| ("blocks", Some(name), sent, stored));
        for (key, name, sent, stored) in labels.chain([("lab_id", None, &mut entry.lab_id, &run.lab_id)]) {
            let edit = Self::new(run, key, name, &json!(stored), json!(sent));
            if sent.is_some() && stored.is_some() && sent != stored && (key == "lab_id" || counts(&edit)) {
                *sent = None;
                edits.push(edit);
            }
        }
        if let Some(sent) =
            entry.order.take_if(|sent| !is_first_result && run.order.is_some_and(|stored| stored != *sent))
        {
            edits.push(Self::new(run, "order", None, &json!(run.order), json!(sent)));
        }
        edits
    }

    fn new(run: &LabRun, key: &'static str, name: Option<&String>, stored: &Value, value: Value) -> Self {
        let is_old = earlier(run, key).any(|earlier| *name.map_or(earlier, |name| &earlier[name]) == value);
        let text = |value: &Value| value.as_str().map_or_else(|| value.to_string(), String::from);
        Self { key, name: name.cloned(), stored: text(stored), sent: text(&value), value, is_old }
    }

    fn subject(&self) -> &str {
        self.name.as_deref().unwrap_or(self.key)
    }

    /// The request that makes these edits.
    pub fn correction(edits: &[Self], run: &LabRun, definition: &Definition) -> Value {
        let mut request = json!({});
        if edits.iter().any(|edit| edit.key == "settings") {
            request["settings"] = json!(definition.named(&run.settings));
        }
        for edit in edits {
            match &edit.name {
                Some(name) => request[edit.key][name] = edit.value.clone(),
                None => request[edit.key] = edit.value.clone(),
            }
        }
        request
    }

    pub fn list(&self, row: usize, run: usize, summary: &mut ImportSummary) {
        let (name, stored, sent) = (self.subject().to_owned(), self.stored.clone(), self.sent.clone());
        if self.key == "responses" {
            summary.changed_results.push(ChangedResult { row, run, response: name, stored, sent });
        } else {
            summary.changed_conditions.push(ChangedCondition { row, run, name, stored, sent });
        }
    }
}

impl fmt::Display for Edit {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        write!(f, "{} = {}, not {}", self.subject(), self.stored, self.sent)
    }
}
