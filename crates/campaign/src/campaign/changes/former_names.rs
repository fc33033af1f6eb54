//! The names that a campaign's history shows things to have had.

use serde_json::Value;

use crate::campaign::Campaign;

impl Campaign {
    /// Each name that a factor, response or block once had, with the one that it has now.
    pub fn former_names(&self) -> Vec<(String, String)> {
        let mut renamed: Vec<(String, String)> = Vec::new();
        for event in &self.history {
            // Both sides of an event list the same things in the same order, and what was added comes last.
            let names = |side: &Value, key: &str| -> Vec<String> {
                let entries = side[key].as_array().into_iter().flatten();
                entries.filter_map(|entry| entry.get("name").unwrap_or(entry).as_str()).map(String::from).collect()
            };
            let pairs = |key| names(&event.before, key).into_iter().zip(names(&event.after, key));
            let changes: Vec<(String, String)> = ["factors", "responses", "blocks"]
                .into_iter()
                .flat_map(pairs)
                .filter(|(old, new)| old != new)
                .collect();
            for (_, name) in &mut renamed {
                if let Some((_, new)) = changes.iter().find(|(old, _)| old == name) {
                    name.clone_from(new);
                }
            }
            renamed.extend(changes);
        }
        renamed
    }
}
