use dabs_engine::model::{Stream, random};
use rand::RngExt;
use rand_distr::StandardNormal;
use serde_json::{Value, json};

use super::power::{SIGNIFICANCE, of_f_test};
use super::{DesignEvaluation, EvaluationQuery};
use crate::campaign::{Author, Campaign, Source};
use crate::findings::{AnalysisQuery, Analyst};

fn with_open_runs(request: Value, runs: impl IntoIterator<Item = Value>) -> Campaign {
    let mut campaign = Campaign::create(serde_json::from_value(request).unwrap(), &[]).unwrap();
    for settings in runs {
        campaign.add_run(serde_json::from_value(settings).unwrap(), Source::Static, Vec::new()).unwrap();
    }
    campaign
}

/// Eight runs of a, b and c, and of further factors that are their products.
fn fraction(generators: &[u32]) -> Campaign {
    let words = [&[1, 2, 4], generators].concat();
    let factors: Vec<Value> =
        ["a", "b", "c", "d", "e", "f", "g"][..words.len()].iter().map(|name| json!({"name": name})).collect();
    let run = |run: u32| words.iter().map(|word| json!(1 - 2 * ((run & word).count_ones() as i32 % 2))).collect();
    with_open_runs(json!({"name": "fraction", "budget": 8, "factors": factors}), (0..8).map(run))
}

fn evaluated(campaign: &Campaign) -> DesignEvaluation {
    DesignEvaluation::new(campaign, &EvaluationQuery::default()).unwrap()
}

#[test]
fn fractions_have_the_aliases_of_their_resolution() {
    let fourth = evaluated(&fraction(&[7]));
    assert!(fourth.factors.iter().all(|factor| factor.nearest.is_none() && factor.power.is_some()));
    let mut groups = fourth.aliased_interactions;
    groups.iter_mut().for_each(|group| group.sort());
    groups.sort();
    assert_eq!(groups, [["a × b", "c × d"], ["a × c", "b × d"], ["a × d", "b × c"]]);

    let saturated = evaluated(&fraction(&[3, 5, 6, 7]));
    let mut aliases = saturated.factors[0].aliased_with.clone();
    aliases.sort();
    assert_eq!(aliases, ["b × d", "c × e", "f × g"]);
    assert!(saturated.factors.iter().all(|factor| factor.power.is_none() && factor.power_alone.is_some()));
}

#[test]
fn the_power_is_that_of_the_tables() {
    // Two groups of four, two standard deviations apart, as R's power.t.test has it.
    assert!((of_f_test(8.0, 1, 6) - 0.6569).abs() < 1e-3);
    assert!((of_f_test(1e-9, 3, 5) - SIGNIFICANCE).abs() < 1e-6 && of_f_test(1e9, 1, 1) > 0.999);
}

#[test]
fn the_power_is_how_often_the_analysis_of_variance_finds_the_effect() {
    let factors = json!([{"name": "heat", "low": -1, "high": 1}, {"name": "salt", "levels": ["x", "y", "z"]}]);
    let heats = [-1.0, -1.0, 1.0, -1.0, 1.0, 1.0, 1.0, -1.0];
    let runs = heats.iter().enumerate().map(|(run, heat)| json!([heat, (["x", "y", "z"][run / 3])]));
    let planned = with_open_runs(
        json!({"name": "lopsided", "budget": 8, "factors": factors, "prior": {"preset": "sparse", "interaction_probability": 0}}),
        runs,
    );
    let (rng, labs) = (&mut random(1, Stream::Evaluation, [0, 0]), 400);
    let mut found = 0;
    for _ in 0..labs {
        let mut campaign = planned.clone();
        for (run, heat) in heats.iter().enumerate() {
            let result = json!({"run_number": run + 1, "response": heat + rng.sample::<f64, _>(StandardNormal)});
            campaign.observe(&serde_json::from_value(result).unwrap(), &Author::default()).unwrap();
        }
        let fit = json!(Analyst::default().fit(&campaign, &AnalysisQuery::default()).unwrap());
        let rows = fit["anova"]["rows"].as_array().unwrap();
        assert_eq!((&rows[0]["source"], &rows[2]["source"]), (&json!("heat"), &json!("Error")));
        found += usize::from(rows[0]["p"].as_f64().unwrap() < SIGNIFICANCE);
    }
    let (power, share) = (evaluated(&planned).factors[0].power.unwrap(), found as f64 / f64::from(labs));
    assert!((power - share).abs() < 0.07, "{power} against {share}");
}

#[test]
fn a_hard_to_change_factor_is_judged_on_its_batches() {
    let request =
        json!({"name": "oven", "budget": 16, "factors": [{"name": "oven", "hard_to_change": true}, {"name": "time"}]});
    let mut campaign = with_open_runs(request, (0..16).map(|run| json!([2 * (run / 4 % 2) - 1, 2 * (run % 2) - 1])));
    campaign.runs.iter_mut().for_each(|run| run.batch = Some(run.index() as u32 / 4));
    let powers: Vec<f64> = evaluated(&campaign).factors.iter().map(|factor| factor.power.unwrap()).collect();
    // Four batches whose means have a variance of 1.25, and sixteen runs with eleven degrees of freedom left.
    assert!(
        (powers[0] - of_f_test(4.0 / 1.25, 1, 2)).abs() < 1e-9 && (powers[1] - of_f_test(16.0, 1, 11)).abs() < 1e-9
    );
}
