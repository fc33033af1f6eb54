//! A lab that follows the advice, and ways to read what it is told.

use serde_json::{Value, json};

use crate::labs::number;
use crate::support::Campaign;
use crate::support::cases::case_path;

/// A campaign's end under its own advice.
pub struct Ending {
    pub runs: Vec<Value>,
    pub advice: Value,
    pub best: Value,
}

pub fn definition(name: &str) -> Value {
    serde_json::from_slice(&std::fs::read(case_path(name)).unwrap()).unwrap()
}

/// The number that follows `words` in the sentence on the best settings.
pub fn best_value(text: &str, words: &str) -> f64 {
    let sentence = text.lines().find(|line| line.starts_with("Best settings:")).unwrap_or_else(|| panic!("{text}"));
    let rest = sentence.split_once(&format!("{words} ")).unwrap_or_else(|| panic!("{text}")).1;
    rest.split([' ', ',', ';', ')']).next().unwrap().trim_end_matches('.').parse().unwrap()
}

/// A response's mean and the ends of its interval, from the table under the best settings.
pub fn expected_at_the_best(text: &str, response: &str) -> [f64; 3] {
    let mut rows = text.lines().skip_while(|line| !line.starts_with("Response  "));
    let row = rows.find(|line| line.starts_with(response)).unwrap_or_else(|| panic!("{text}"));
    let numbers: Vec<f64> = row.split_whitespace().filter_map(|word| word.parse().ok()).collect();
    [numbers[0], numbers[1], numbers[2]]
}

pub fn run_number(run: &Value) -> usize {
    number(&run["number"]) as usize
}

pub fn says(advice: &Value, words: &str) -> bool {
    advice["advice"].as_str().unwrap().contains(words)
}

/// Does the advised runs until none is advised. Batches of more than one run each get a plate of their own.
pub async fn follow(campaign: &Campaign, batch: usize, lab: impl Fn(&Value) -> f64) -> Ending {
    let mut runs = Vec::new();
    loop {
        let advice = campaign.get("/advice").await;
        if advice["runs"] == 0 {
            assert_eq!(campaign.get("/posterior").await["stopping"]["next_aim"], advice["next_aim"]);
            return Ending { runs, advice, best: campaign.get("/best").await };
        }
        let blocks = if batch > 1 { json!({"plate": runs.len()}) } else { json!({}) };
        let asked = campaign.next(json!({"aim": "advised", "count": batch, "blocks": blocks})).await;
        assert_eq!(asked[0]["aim"], advice["next_aim"]);
        for run in asked {
            runs.push(campaign.observe(&run, lab(&run)).await.json(201));
        }
    }
}

/// Sends a result for each of these settings.
pub async fn send(campaign: &Campaign, observations: impl IntoIterator<Item = Value>) {
    let observations: Value = observations.into_iter().collect();
    campaign.post("/observations/batch", json!({"observations": observations})).await.json(201);
}

/// The corners of these factors, at -1 and 1.
pub fn corners(names: &[&str]) -> Vec<Value> {
    let corner = |run: usize| names.iter().enumerate().map(move |(k, name)| (*name, (run >> k & 1) as i32 * 2 - 1));
    (0..1 << names.len()).map(|run| corner(run).collect()).collect()
}
