//! The entry that a run's origin is the digest of.

use serde_json::Value;

use super::entry::Entry;
use super::run::LabRun;
use crate::campaign::definition::{Definition, Level, Reading};

impl LabRun {
    /// The first result as it came, where the run and its history still tell. `renamed` has former names, each with
    /// the present one.
    pub(in crate::campaign) fn first_entry(
        &self,
        definition: &Definition,
        renamed: &[(String, String)],
    ) -> Option<Entry> {
        let first = self.history.iter().position(|event| event.after.get("responses").is_some())?;
        let under = |values: &Value, name: &String| {
            let former = renamed.iter().filter(|(_, now)| now == name).map(|(former, _)| former);
            [name].into_iter().chain(former).find_map(|name| values.get(name).cloned())
        };
        let first_readings = |(index, now): (usize, &Vec<Reading>)| match under(
            &self.history[first].after["responses"],
            &definition.responses[index].name,
        )
        .and_then(|value| value.as_f64())
        {
            Some(value) if self.result(index).is_some_and(|result| result.value() == value) => now.clone(),
            value => Vec::from_iter(value.map(Reading::Value)),
        };
        let readings: Vec<Vec<Reading>> = self.readings.iter().enumerate().map(first_readings).collect();
        let corrected = self.history[first + 1..].iter().find_map(|event| event.before.get("settings"));
        let first_level = |(index, now): (usize, &Level)| {
            let earlier = corrected.and_then(|settings| under(settings, &definition.factors[index].name));
            earlier.and_then(|level| serde_json::from_value(level).ok()).unwrap_or_else(|| now.clone())
        };
        let settings: Vec<Level> = self.settings.iter().enumerate().map(first_level).collect();
        // A request may have left out the settings, the covariates or the blocks.
        let as_sent = [Some(definition.to_set(&settings)), Some(settings), None].into_iter().flat_map(|settings| {
            [self.blocks.clone(), vec![None; self.blocks.len()]].map(|blocks| Entry {
                settings: settings.clone(),
                blocks,
                readings: readings.clone(),
                ..Entry::blank(definition)
            })
        });
        as_sent.into_iter().find(|entry| self.came_as(&entry.digests(definition)))
    }
}
