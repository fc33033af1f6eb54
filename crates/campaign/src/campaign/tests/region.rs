//! Random mixtures, constraints and rules, against trying every combination.

use dabs_engine::model::{Random, Stream, random};
use rand::RngExt;
use rand::seq::IndexedRandom;

use super::*;
use crate::findings::Analyst;

const NAMES: [&str; 6] = ["a", "b", "c", "d", "e", "f"];

fn draw_definition(rng: &mut Random) -> Value {
    let factors: Vec<Value> = NAMES.map(|name| {
        let (low, step) = (5 * rng.random_range(0..3), *[5, 10, 15].choose(rng).unwrap());
        json!({"name": name, "low": f64::from(low) / 100.0, "high": f64::from(low + step * rng.random_range(1..5)) / 100.0, "step": f64::from(step) / 100.0})
    }).into();
    let groups = [&[&NAMES[..3], &NAMES[3..]][..], &[&NAMES[..4]], &[&NAMES[..]], &[]];
    let mixture = |names: &&[&str], share: i32| json!({"factors": names, "total": f64::from(share * names.len() as i32 / 5 * 5) / 100.0});
    let mixtures: Value =
        groups.choose(rng).unwrap().iter().map(|names| mixture(names, rng.random_range(8..30))).collect();
    let pair = |rng: &mut Random| NAMES.sample(rng, 2).copied().collect::<Vec<_>>();
    let constraint = |rng: &mut Random| {
        let (names, side) = (pair(rng), *["at_least", "at_most"].choose(rng).unwrap());
        json!({"weights": {names[0]: 1, names[1]: *[-1.0, 0.5, 2.0].choose(rng).unwrap()}, side: rng.random_range(0.0..0.5)})
    };
    let constraints: Value = (0..rng.random_range(0..3)).map(|_| constraint(rng)).collect();
    let rule = |rng: &mut Random| {
        let names = pair(rng);
        json!({names[0]: {"above": rng.random_range(0.0..0.3)}, names[1]: {"below": rng.random_range(0.0..0.4)}})
    };
    let forbidden: Value = (0..rng.random_range(0..3)).map(|_| rule(rng)).collect();
    let strategy = *["auto", "static", "planner"].choose(rng).unwrap();
    json!({"name": "test", "factors": factors, "mixtures": mixtures, "constraints": constraints, "forbidden": forbidden,
           "responses": [{"name": "y", "goal": "maximise"}], "budget": 12, "seed": 1, "strategy": strategy})
}

fn steps(factor: &Value) -> Vec<f64> {
    let [low, high, step] = ["low", "high", "step"].map(|key| factor[key].as_f64().unwrap());
    (0..).map(|count| low + f64::from(count) * step).take_while(|value| *value < high + 1e-9).collect()
}

fn is_feasible(request: &Value, values: &[f64]) -> bool {
    let value = |name: &str| values[NAMES.iter().position(|own| *own == name).unwrap()];
    let list = |key: &str| request[key].as_array().unwrap().iter();
    let within = |value: f64, least: &Value, most: &Value, slack: f64| {
        least.as_f64().is_none_or(|least| value > least - slack)
            && most.as_f64().is_none_or(|most| value < most + slack)
    };
    list("mixtures").all(|own| {
        let sum = own["factors"].as_array().unwrap().iter().map(|name| value(name.as_str().unwrap())).sum();
        within(sum, &own["total"], &own["total"], 1e-9)
    }) && list("constraints").all(|own| {
        let sum = own["weights"]
            .as_object()
            .unwrap()
            .iter()
            .map(|(name, weight)| value(name) * weight.as_f64().unwrap())
            .sum();
        within(sum, &own["at_least"], &own["at_most"], 1e-9)
    }) && !list("forbidden").any(|rule| {
        rule.as_object().unwrap().iter().all(|(name, range)| within(value(name), &range["above"], &range["below"], 0.0))
    })
}

#[test]
fn every_run_and_every_best_is_feasible_or_the_refusal_is_right() {
    let (analyst, strategies, mut refusals) = (Analyst::default(), Strategies::default(), 0);
    for seed in 0..40 {
        let request = draw_definition(&mut random(seed, Stream::Evaluation, [0, 0]));
        let all_steps: Vec<Vec<f64>> = request["factors"].as_array().unwrap().iter().map(steps).collect();
        let mut campaign = match Campaign::create(parsed(request.clone()), &[]) {
            Ok(campaign) => campaign,
            Err(refusal) => {
                let all = all_steps.iter().fold(vec![Vec::new()], |runs, steps| {
                    runs.iter().flat_map(|run| steps.iter().map(|step| [&run[..], &[*step]].concat())).collect()
                });
                assert!(!all.iter().any(|values| is_feasible(&request, values)), "{refusal}: {request}");
                assert!(refusal.to_string().contains("]: the rules leave no run"), "{refusal}");
                refusals += 1;
                continue;
            }
        };
        let checked = |levels: Vec<&Level>| {
            let values: Vec<f64> = levels.iter().map(|level| level.number().unwrap()).collect();
            let are_on_steps = values
                .iter()
                .zip(&all_steps)
                .all(|(value, steps)| steps.iter().any(|step| (step - value).abs() < 1e-12));
            assert!(are_on_steps && is_feasible(&request, &values), "{values:?}: {request}");
            values
        };
        for (aim, count) in [("screen", 6), ("screen", 1), ("improve", 2), ("confirm", 1)] {
            for index in
                analyst.hand_out(&mut campaign, &parsed(json!({"aim": aim, "count": count})), &strategies).unwrap()
            {
                let values = checked(campaign.runs[index].settings.iter().collect());
                let result = 10.0 * values[0] - 20.0 * values[1] * values[4] + 0.1 * (index as f64).sin();
                observe(&mut campaign, json!({"run_number": index + 1, "response": result}));
            }
        }
        checked(analyst.best(&campaign, &Settings::new()).unwrap().settings.values().collect());
    }
    assert!((3..30).contains(&refusals), "{refusals}");
}
