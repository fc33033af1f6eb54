//! The scales of several goals, and the front of their trade-offs.

use serde_json::{Value, json};

use super::following::{best_value, send};
use crate::labs::{noise, number};
use crate::support::Server;
use crate::support::cases::{analyse, from_sheet};

const GOALS: &str = "--goal yield:maximise --goal impurity:minimise --range temp:60..80";

#[test]
fn a_run_outside_the_region_does_not_move_the_compromise() {
    let [inside, with_outside] =
        ["compromise-11-runs.csv", "compromise-plus-one-outside.csv"].map(|file| analyse(file, GOALS).unwrap());
    assert!((best_value(&inside, "temp") - best_value(&with_outside, "temp")).abs() <= 2.0, "{inside}\n{with_outside}");
    assert!(with_outside.contains("from worst to ideal: yield from 3"), "{with_outside}");
}

#[tokio::test]
async fn worst_and_ideal_fix_a_goals_scale() {
    let server = Server::start();
    let campaign = from_sheet(&server, "compromise-11-runs.csv", "goals=yield:maximise,impurity:minimise").await;
    let usual = campaign.get("/best").await;
    assert!((number(&usual["trade_offs"][1]["worst"]) - 1.29).abs() < 0.05, "{usual}");

    // Nothing is gained below an impurity of 1, so the yield can rise until it is reached.
    campaign.patch("", json!({"worst": {"impurity": 1.5}, "ideal": {"impurity": 1.0}})).await.json(200);
    let best = campaign.get("/best").await;
    assert_eq!(["worst", "ideal"].map(|key| number(&best["trade_offs"][1][key])), [1.5, 1.0]);
    assert!((0.92..1.05).contains(&number(&best["responses"]["impurity"]["mean"])), "{best}");
    let text = analyse("compromise-11-runs.csv", &format!("{GOALS} --worst impurity:1.5 --ideal impurity:1")).unwrap();
    assert_eq!(best_value(&text, "temp"), number(&best["settings"]["temp"]));
}

/// The area that these pairs dominate, above 0 in both.
fn hypervolume(mut pairs: Vec<[f64; 2]>) -> f64 {
    pairs.sort_by(|a, b| b[0].total_cmp(&a[0]));
    let strip =
        |(area, height): (f64, f64), [x, y]: [f64; 2]| (area + x.max(0.0) * (y - height).max(0.0), height.max(y));
    pairs.into_iter().fold((0.0, 0.0), strip).0
}

#[tokio::test]
async fn the_front_has_no_dominated_option_and_nearly_the_true_hypervolume() {
    let server = Server::start();
    // One front bulges outward, and the other inward, where no weighted sum would find it.
    for power in [2.0, 0.7] {
        let truth = |[a, b, c]: [f64; 3]| [a * (1.0 - (b - 0.6).powi(2)), (1.0 - a.powf(power)) * (1.0 - 0.5 * c)];
        let at = |settings: &Value| ["a", "b", "c"].map(|name| number(&settings[name]));
        let factors = ["a", "b", "c"].map(|name| json!({"name": name, "low": 0, "high": 1, "step": 0.02}));
        let responses = json!([{"name": "yield", "goal": "maximise"}, {"name": "waste", "goal": "minimise"}]);
        let campaign = server.client.campaign(json!({"factors": factors, "responses": responses, "budget": 60})).await;
        let run = |place: usize| {
            let settings =
                json!({"a": (place % 9) as f64 / 8.0, "b": (place % 5) as f64 / 4.0, "c": (place % 4) as f64 / 3.0});
            let [gain, saving] = truth(at(&settings));
            json!({"settings": settings, "responses": {"yield": gain + noise(place, 0.01), "waste": 1.0 - saving + noise(place + 50, 0.01)}})
        };
        send(&campaign, (0..45).map(run)).await;

        let front = campaign.get("/trade-offs").await;
        let options = front["options"].as_array().unwrap();
        let means =
            |name: &str| options.iter().map(|option| number(&option["responses"][name]["mean"])).collect::<Vec<_>>();
        assert!(["yield", "waste"].iter().all(|name| means(name).is_sorted_by(|a, b| a > b)), "{front}");
        let found = hypervolume(options.iter().map(|option| truth(at(&option["settings"]))).collect());
        let most = hypervolume((0..=50).map(|step| truth([f64::from(step) / 50.0, 0.6, 0.0])).collect());
        assert!(found > 0.95 * most, "{found} of {most}, with {} options", options.len());

        campaign.patch("", json!({"at_most": {"waste": 0.6}})).await.json(200);
        let limited = campaign.get("/trade-offs?given=c:0.1").await;
        let options = limited["options"].as_array().unwrap();
        let is_within = |option: &Value| number(&option["chance_per_run"]) >= 0.945 && option["settings"]["c"] == 0.1;
        assert!(options.len() > 5 && options.iter().all(is_within), "{limited}");
        campaign.patch("", json!({"goals": {"yield": null, "waste": null}})).await.json(200);
        campaign.client.get(&format!("{}/trade-offs", campaign.path)).await.refused(409, "no response has one");
    }
}
