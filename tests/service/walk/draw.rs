//! Random definitions and changes.

use rand::seq::IndexedRandom;
use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;
use serde_json::{Value, json};

use super::region::{ends, levels, list, name};

pub struct Draw {
    pub rng: ChaCha8Rng,
    names: usize,
}

impl Draw {
    pub fn new(seed: u64) -> Self {
        Self { rng: ChaCha8Rng::seed_from_u64(seed), names: 0 }
    }

    pub fn chance(&mut self, probability: f64) -> bool {
        self.rng.random_bool(probability)
    }

    pub fn one_of<T: Clone>(&mut self, choices: &[T]) -> T {
        choices.choose(&mut self.rng).unwrap().clone()
    }

    fn name(&mut self) -> String {
        self.names += 1;
        let ending = self.one_of(&["", "", " ü", " <i>"]);
        format!("n{}{ending}", self.names)
    }

    fn factor(&mut self) -> Value {
        let mut factor = self.one_of(&[
            json!({"low": 20, "high": 60}),
            json!({"low": 0.01, "high": 100}),
            json!({"low": 0.5, "high": 2, "step": 0.25}),
            json!({"low": 1, "high": 100, "scale": "log"}),
            json!({"levels": [2, 4, 8]}),
            json!({"levels": ["none", "some"]}),
            json!({"levels": ["red", "green", "blue"]}),
            json!({"levels": ["p", "q", "r", "s", "t"], "descriptors": {"size": [1, 2, 3, 4, 6], "charge": [1, 0, 1, 1, 0]}}),
        ]);
        factor["name"] = json!(self.name());
        factor["hard_to_change"] = json!(self.chance(0.05));
        factor
    }

    fn rules(&mut self, factors: &[Value]) -> Value {
        let set: Vec<Value> = factors.iter().filter(|factor| factor["measured"] != true).cloned().collect();
        let condition = |draw: &mut Self| {
            let factor = draw.one_of(&set);
            let range = ends(&factor).filter(|_| draw.chance(0.5));
            let range = range.map(|[least, most]| json!({"above": draw.rng.random_range(least..most).round()}));
            (name(&factor).to_owned(), range.unwrap_or_else(|| draw.one_of(&levels(&factor))))
        };
        (0..self.rng.random_range(0..3))
            .map(|_| [condition(self), condition(self)].into_iter().collect::<Value>())
            .collect()
    }

    pub fn definition(&mut self, seed: u64) -> Value {
        let mut factors: Vec<Value> = (0..self.rng.random_range(1..5)).map(|_| self.factor()).collect();
        let mut request = json!({"name": "walk", "seed": seed, "budget": 24});
        if let Some(parent) =
            factors.iter().find(|factor| factor["levels"][0].is_string()).filter(|_| self.chance(0.6)).cloned()
        {
            let only_with = json!({name(&parent): levels(&parent)[1..]});
            factors.push(json!({"name": self.name(), "low": 1, "high": 5, "step": 1, "only_with": only_with}));
        }
        if self.chance(0.3) {
            let parts = [self.name(), self.name(), self.name()];
            factors.extend(parts.iter().map(|name| json!({"name": name, "low": 10, "high": 70, "step": 5})));
            request["mixtures"] = json!([{"factors": parts, "total": 100}]);
            request["constraints"] =
                json!([{"weights": {&parts[0]: 1, &parts[1]: 0.5}, "at_most": self.one_of(&[40, 90])}]);
        }
        if self.chance(0.2) {
            factors.push(json!({"name": self.name(), "low": 20, "high": 80, "measured": true}));
        }
        request["forbidden"] = self.rules(&factors);
        request["factors"] = json!(factors);
        let goal = self.one_of(&[json!("maximise"), json!("maximise"), Value::Null]);
        let worst = (!goal.is_null() && self.chance(0.3)).then_some(40);
        let second_goal = self.one_of(&[None, None, Some("minimise")]);
        let limited = self.chance(0.5).then(|| json!({"name": self.name(), "at_most": 55, "goal": second_goal}));
        request["responses"] =
            [json!({"name": self.name(), "goal": goal, "worst": worst})].into_iter().chain(limited).collect();
        request
    }

    /// A change, and the one that takes it back if there is one.
    pub fn change(&mut self, campaign: &Value) -> (Value, Option<Value>) {
        let factors = list(campaign, "factors");
        let (factor, mut added, new) = (self.one_of(factors), self.factor(), self.name());
        let (own, level) = (name(&factor), self.one_of(&levels(&factor)));
        added["so_far"] = levels(&added)[0].clone();
        let by_name =
            |key: &str, value: Value, earlier: &Value| (json!({key: {own: value}}), Some(json!({key: {own: earlier}})));
        let mut changes = vec![
            (json!({"rename": {own: new}}), Some(json!({"rename": {&new: own}}))),
            (json!({"add_factors": [added]}), None),
            (json!({"forbidden": self.rules(factors)}), Some(json!({"forbidden": campaign["forbidden"]}))),
            by_name("fixed", level, &campaign["fixed"][own]),
        ];
        if let Some([least, most]) = ends(&factor) {
            changes.push((json!({"ranges": {own: [least, (least + most) / 2.0]}}), None));
            changes.push(by_name("steps", json!((most - least) / 4.0), &factor["step"]));
            changes.push(by_name("setting_sd", json!((most - least) / 20.0), &factor["setting_sd"]));
            changes.push(by_name("measured", json!(factor["measured"] != true), &json!(factor["measured"] == true)));
        }
        if ends(&factor).is_none() {
            let values: Vec<f64> = levels(&factor).iter().map(|_| self.rng.random()).collect();
            changes.push(by_name("descriptors", json!({"mass": values}), &factor["descriptors"]));
        }
        if let Some(parent) = factors.iter().find(|other| ends(other).is_none() && **other != factor) {
            let only_with = self.one_of(&[Value::Null, json!({name(parent): levels(parent)[1..]})]);
            changes.push(by_name("only_with", only_with, &factor["only_with"]));
        }
        self.one_of(&changes)
    }
}
