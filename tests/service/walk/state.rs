//! A walk's campaign, its simulated lab, and what must hold after every step.

use std::collections::{HashMap, HashSet};

use rand::RngExt;
use serde_json::{Value, json};

use super::draw::Draw;
use super::region::{assert_allowed, broken_rule, ends, levels, list, name};
use crate::support::{Answer, Campaign, Client};

pub struct Walk {
    pub draw: Draw,
    pub campaign: Campaign,
    pub definition: Value,
    pub runs: Vec<Value>,
    /// The definition that this campaign follows, until its own rules or names change.
    pub parent: Option<Value>,
    /// The results that the server has acknowledged, by run id and then by response.
    pub ledger: HashMap<String, Vec<f64>>,
}

impl Walk {
    pub async fn start(client: &Client, seed: u64) -> Self {
        let mut draw = Draw::new(seed);
        let created = loop {
            let answer = client.post("/campaigns", draw.definition(seed)).await;
            if answer.status == 201 {
                break answer.json(201);
            }
            answer.refused(422, "leave no run");
        };
        let campaign = client.adopt(created.clone());
        Self { draw, campaign, definition: created, runs: Vec::new(), parent: None, ledger: HashMap::new() }
    }

    pub async fn reload(&mut self) {
        (self.definition, self.runs) = (self.campaign.get("").await, self.campaign.runs().await);
    }

    /// No request may fail, and one that is refused must change nothing.
    pub async fn write(&mut self, method: &str, route: &str, body: impl ToString) -> Answer {
        let (tag, body) = (self.definition["etag"].clone(), body.to_string());
        let answer = self.campaign.client.send(method, &format!("{}{route}", self.campaign.path), body.clone()).await;
        println!("{method} {route} {body:.300} -> {}", answer.status);
        self.reload().await;
        assert!(answer.status < 500 && (answer.status < 300 || self.definition["etag"] == tag), "{}", answer.text());
        answer
    }

    pub async fn ask(&mut self, request: Value) -> Answer {
        let known = self.runs.len();
        let answer = self.write("POST", "/next-design", &request).await;
        for run in &self.runs[known..] {
            assert_allowed(&self.definition, &run["settings"], &request["hold"]);
            let forbidden = self.parent.iter().find_map(|parent| broken_rule(parent, &run["settings"]));
            assert_eq!(forbidden, None, "the parent forbade {}", run["settings"]);
        }
        answer
    }

    pub fn having(&self, status: &str) -> Vec<Value> {
        self.runs.iter().filter(|run| run["status"] == status).cloned().collect()
    }

    /// Measures the run, and books what the server is about to be told.
    pub fn measure(&mut self, run: &Value) -> Vec<f64> {
        let results = self.results_at(&run["settings"]);
        self.ledger.insert(run["id"].as_str().unwrap().into(), results.clone());
        results
    }

    pub fn results_at(&mut self, settings: &Value) -> Vec<f64> {
        let code = |factor: &Value| {
            let value = &settings[name(factor)];
            match ends(factor).zip(value.as_f64()) {
                Some(([least, most], value)) => (value - least) / (most - least),
                None => levels(factor).iter().position(|level| level == value).unwrap_or_default() as f64,
            }
        };
        let codes = list(&self.definition, "factors").iter().map(code);
        let truth: f64 = codes.zip([8.0, -5.0, 0.0, 6.0].into_iter().cycle()).map(|(code, slope)| code * slope).sum();
        let mut result = |_| (100.0 * (50.0 + truth + self.draw.rng.random_range(-1.0..1.0))).round() / 100.0;
        list(&self.definition, "responses").iter().map(&mut result).collect()
    }

    pub fn check_what_is_stored(&self) {
        for (id, results) in &self.ledger {
            let run = self.runs.iter().find(|run| run["id"] == **id).unwrap();
            let stored: Value =
                list(&self.definition, "responses").iter().map(|own| run["responses"][name(own)].clone()).collect();
            assert_eq!(stored, json!(results), "run {}", run["number"]);
        }
        let mut wells = HashSet::new();
        for run in self.runs.iter().filter(|run| run["well"].is_string()) {
            assert!(wells.insert((run["plate_label"].to_string(), run["well"].to_string())), "{run}");
        }
    }
}
