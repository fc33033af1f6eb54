//! Any sheet that dabs writes imports unchanged.

use dabs_campaign::Source;
use dabs_engine::model::{Random, Stream, random};
use rand::RngExt;
use rand::seq::IndexedRandom;

use super::*;

const NAMES: [&str; 12] =
    ["heat", "T", "t", "größe", "=sum", "a, b", "mass (g)", "Block", "Note", "yield 1", "yield 2", "x;y"];
const REMARKS: [&str; 7] = ["2025-03-04", "007", "=1+1", "mean", "a, \"b\"; c", "NA", "Mon"];

fn factor(name: &str, rng: &mut Random) -> Value {
    let levels = [
        json!([-1, 1]),
        json!([0, 1]),
        json!([1, 2, 3]),
        json!([1.125, 1234.5]),
        json!([1e-9, 0.30000000000000004]),
        json!(["low", "high"]),
        json!(["+", "-"]),
        json!(["1,5", "NA", "mean"]),
        json!(["8:00", "=A1", "10 mg", "10²"]),
    ];
    let levels = levels.choose(rng).unwrap();
    json!({"name": name, "levels": levels, "categorical": levels[0].is_number() && rng.random_bool(0.2)})
}

fn readings(kind: &str, rng: &mut Random) -> Value {
    let choices = match kind {
        "count" => json!([0, 7, [2, 3], [1, 1, 2]]),
        "proportion" => json!([true, false, [true, false, true], {"successes": 3, "trials": 5}]),
        _ => json!([
            1.234, -0.5, 1e-12, 123456789012345.6, [0.1, 0.2, 0.4], "<0.05", ">100", ["<1", "<1"],
            {"mean": 5.1, "readings": 16, "sd": 0.3}, {"mean": -2, "standard_error": 0.2}
        ]),
    };
    choices.as_array().unwrap().choose(rng).unwrap().clone()
}

fn random_campaign(rng: &mut Random) -> Campaign {
    let names: Vec<&str> = NAMES.sample(rng, 6).copied().collect();
    let mut factors: Vec<Value> = names[..rng.random_range(2..4)].iter().map(|name| factor(name, rng)).collect();
    let special = [
        vec![json!({"name": "air", "low": 20, "high": 80, "measured": true})],
        vec![json!({"name": "oven", "low": 0.1, "high": 100, "step": 0.1, "scale": "log", "hard_to_change": true})],
        vec![
            json!({"name": "additive", "levels": ["none", "LiCl"]}),
            json!({"name": "dose", "low": rng.random_range(0..2), "high": 5, "only_with": {"additive": ["LiCl"]}}),
        ],
    ];
    factors.extend(special.into_iter().filter(|_| rng.random_bool(0.3)).flatten());
    let kind = |name| (name, *["measurement", "count", "proportion"].choose(rng).unwrap());
    let kinds: Vec<(&str, &str)> = names[3..5].iter().copied().map(kind).collect();
    let responses: Vec<Value> = kinds.iter().map(|(name, kind)| json!({"name": name, "kind": kind})).collect();
    let mut campaign = campaign(json!({"factors": factors, "responses": responses, "blocks": [names[5]]}));
    for index in 0..rng.random_range(1..9) {
        let settings = campaign.definition.factors.iter().map(|factor| factor.levels.choose(rng).unwrap().clone());
        let settings = campaign.definition.to_set(&campaign.definition.without_absent(settings.collect()));
        campaign.add_run(settings, Source::Planner, vec![None]).unwrap();
        if rng.random_bool(0.2) {
            if let Some(status) = [Some("failed"), Some("withdrawn"), None].choose(rng).unwrap() {
                correct(&mut campaign, index, json!({"status": status}));
            }
            continue;
        }
        let has_air = campaign.definition.covariates() != 0 && rng.random();
        let given = &kinds[..rng.random_range(1..3)];
        let responses: Value = given.iter().map(|(name, kind)| (*name, readings(kind, rng))).collect();
        let request = json!({
            "run_number": index + 1, "responses": responses, "blocks": {names[5]: REMARKS.choose(rng)},
            "settings": has_air.then(|| json!({"air": 43.25})), "note": REMARKS.choose(rng).filter(|_| rng.random()),
        });
        campaign.observe(&serde_json::from_value(request).unwrap(), &Author::default()).unwrap();
        if rng.random_bool(0.2) {
            correct(&mut campaign, index, json!({"status": "excluded"}));
        }
    }
    campaign
}

#[test]
fn any_run_sheet_imports_unchanged() {
    let mut changed = Vec::new();
    for seed in 0..dabs_fuzz::rounds() as u64 / 6 {
        let campaign = &mut random_campaign(&mut random(seed, Stream::Evaluation, [2, 0]));
        let (before, sheet) = (format!("{:?}", campaign.runs), crate::run_sheet(campaign));
        let outcome = upload(campaign, &sheet, "");
        let counts = outcome.map(|summary| (summary.created, summary.updated, summary.warnings.to_vec()));
        if counts != Ok((0, 0, Vec::new())) || format!("{:?}", campaign.runs) != before {
            changed.push(format!("seed {seed}: {counts:?}\n{}", String::from_utf8_lossy(&sheet)));
        }
    }
    assert!(changed.is_empty(), "{}", changed.join("\n"));
}
