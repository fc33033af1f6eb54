//! Whole campaigns in random regions, without a server.

use dabs_engine::model::{Random, Stream, random};
use rand::RngExt;
use rand::seq::IndexedRandom;
use serde_json::{Value, json};

use super::Analyst;
use crate::campaign::{Author, Campaign, RunRequest, Settings, Strategies};

/// A number with steps, in thousandths so that the test's own arithmetic is exact.
struct Number {
    low: i64,
    high: i64,
    step: i64,
}

/// A factor, and the bounds in thousandths strictly between which it is forbidden.
type Condition = (usize, i64, i64);

struct Region {
    numbers: Vec<Number>,
    rules: Vec<Vec<Condition>>,
}

fn real(thousandths: i64) -> f64 {
    thousandths as f64 / 1000.0
}

impl Number {
    fn draw(rng: &mut Random) -> Self {
        let step = *[1, 30, 100, 250, 7000].choose(rng).unwrap();
        let (low, width) = (rng.random_range(-3000..9000), step * rng.random_range(1..12) + rng.random_range(0..step));
        if rng.random_bool(0.2) {
            Self { low: low + width, high: low, step }
        } else {
            Self { low, high: low + width, step }
        }
    }

    fn values(&self) -> Vec<i64> {
        let count = ((self.high - self.low).abs() + self.step - 1) / self.step;
        (0..count)
            .map(|index| self.low + index * self.step * (self.high - self.low).signum())
            .chain([self.high])
            .collect()
    }
}

impl Region {
    fn draw(rng: &mut Random) -> Self {
        let numbers: Vec<Number> = (0..3).map(|_| Number::draw(rng)).collect();
        let rule = |rng: &mut Random| {
            let first = rng.random_range(0..3);
            let factors = [first, (first + 1) % 3].into_iter().take(rng.random_range(1..3));
            let condition = |factor: usize| {
                let Number { low, high, step } = numbers[factor];
                let above = rng.random_range(low.min(high) - step..=low.max(high));
                (factor, above, above + rng.random_range(1..=(high - low).abs() + 2 * step))
            };
            factors.map(condition).collect()
        };
        let rules = (0..rng.random_range(0..6)).map(|_| rule(rng)).collect();
        Self { numbers, rules }
    }

    fn definition(&self, rng: &mut Random) -> Value {
        let factors = self.numbers.iter().enumerate().map(|(index, &Number { low, high, step })| {
            let scale = if low.min(high) > 0 && rng.random() { "log" } else { "linear" };
            json!({"name": format!("x{index}"), "low": real(low), "high": real(high), "step": real(step), "scale": scale})
        });
        let factors: Value = factors.collect();
        let condition = |&(factor, above, below): &Condition| {
            (format!("x{factor}"), json!({"above": real(above), "below": real(below)}))
        };
        let forbidden: Value = self.rules.iter().map(|rule| rule.iter().map(condition).collect::<Value>()).collect();
        let response =
            [json!({"name": "y", "goal": "maximise"}), json!({"name": "y", "goal": {"target": 1}, "at_most": 2})];
        json!({
            "name": "test", "factors": factors, "forbidden": forbidden, "responses": [response.choose(rng)], "budget": 13,
            "seed": 1, "strategy": (["auto", "planner", "static", "centre-runs"].choose(rng)),
        })
    }

    /// Every allowed run, found the slow way.
    fn runs(&self) -> Vec<Vec<f64>> {
        let mut runs = vec![Vec::new()];
        for number in &self.numbers {
            let longer = |run: &Vec<i64>| {
                number.values().into_iter().map(|value| [&run[..], &[value]].concat()).collect::<Vec<_>>()
            };
            runs = runs.iter().flat_map(longer).collect();
        }
        let breaks = |run: &[i64], rule: &[Condition]| {
            rule.iter().all(|&(factor, above, below)| above < run[factor] && run[factor] < below)
        };
        runs.retain(|run| !self.rules.iter().any(|rule| breaks(run, rule)));
        runs.into_iter().map(|run| run.into_iter().map(real).collect()).collect()
    }
}

/// Hands out runs and measures them, on a hill. None if the request is refused.
fn do_runs(campaign: &mut Campaign, analyst: &Analyst, request: Value, rng: &mut Random) -> Option<()> {
    let request: RunRequest = serde_json::from_value(request).unwrap();
    for index in analyst.hand_out(campaign, &request, &Strategies::default()).ok()? {
        let point = campaign.definition.point(&campaign.runs[index].settings);
        let result = 3.0 * point.level(0) - 4.0 * (point.level(1) - 0.3).powi(2) + rng.random_range(-0.2..0.2);
        let measurement = serde_json::from_value(json!({"run_number": index + 1, "response": result})).unwrap();
        campaign.observe(&measurement, &Author::default()).unwrap();
    }
    Some(())
}

#[test]
fn every_run_and_every_best_lies_in_the_region_and_only_an_empty_one_is_refused() {
    let (mut refused, mut checked) = (0, 0);
    for seed in 0..60 {
        let rng = &mut random(seed, Stream::Evaluation, [0, 0]);
        let region = Region::draw(rng);
        let (allowed, definition) = (region.runs(), region.definition(rng));
        let created = Campaign::create(serde_json::from_value(definition.clone()).unwrap(), &[]);
        assert_eq!(created.is_err(), allowed.is_empty(), "{definition}");
        let Ok(mut campaign) = created else {
            refused += 1;
            continue;
        };
        let analyst = Analyst::default();
        for (aim, count) in [("screen", 5), ("screen", 1), ("improve", 4), ("advised", 1), ("confirm", 1)] {
            do_runs(&mut campaign, &analyst, json!({"aim": aim, "count": count}), rng);
        }
        let best = analyst.best(&campaign, &Settings::new()).map(|best| best.settings.values().cloned().collect());
        for values in campaign.runs.iter().map(|run| &run.settings).chain(best.as_ref().ok()) {
            let values: Vec<f64> = values.iter().map(|value| value.number().unwrap()).collect();
            assert!(allowed.contains(&values), "{values:?} in {definition}");
            checked += 1;
        }
    }
    assert!((1..30).contains(&refused) && checked > 500, "{refused} refused, {checked} checked");
}
