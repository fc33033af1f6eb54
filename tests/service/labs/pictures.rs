//! Labs that are no straight lines with small interactions: peaks, sweet spots, pairs, other scales and groups.

use serde_json::{Value, json};

use super::{conclusion, noise, number};
use crate::support::cases::{analyse, from_sheet};
use crate::support::{Campaign, Server, factors};

fn factor<'a>(posterior: &'a Value, name: &str) -> &'a Value {
    posterior["factors"].as_array().unwrap().iter().find(|factor| factor["name"] == name).unwrap()
}

#[track_caller]
fn assert_above(posterior: &Value, names: &[&str], chance: f64) {
    for name in names {
        assert!(number(&factor(posterior, name)["probability"]) > chance, "{name}: {}", conclusion(posterior));
    }
}

#[track_caller]
fn assert_near(value: &Value, expected: f64, tolerance: f64) {
    assert!((number(value) - expected).abs() < tolerance, "{value} is not {expected}");
}

#[track_caller]
fn assert_says(posterior: &Value, words: &str) {
    assert!(conclusion(posterior).contains(words), "{}", conclusion(posterior));
}

/// The posterior and the best settings of a sheet with one goal.
async fn answers(file: &str, goal: &str) -> (Value, Value) {
    let server = Server::start();
    let campaign = from_sheet(&server, file, &format!("goals={goal}")).await;
    (campaign.get("/posterior").await, campaign.get("/best").await)
}

fn posterior_of(file: &str) -> Value {
    serde_json::from_str::<Value>(&analyse(file, "--json").unwrap()).unwrap()[0].take()
}

async fn predict(campaign: &Campaign, settings: Value, response: &str) -> Value {
    campaign.post("/predict", json!({"settings": [settings]})).await.json(200)["predictions"][0]["responses"][response]
        .take()
}

#[tokio::test]
async fn a_factor_that_changes_only_between_whole_plots_has_its_effect() {
    let (posterior, best) = answers("whole-plot-factor-has-no-effect.csv", "Volume:maximise").await;
    assert_eq!(factor(&posterior, "Oven")["verdict"], "active");
    assert_near(&factor(&posterior, "Oven")["effect"]["mean"], 19.2, 1.5);
    assert_eq!([&best["settings"]["Oven"], &best["settings"]["Yeast"]].map(number), [220.0, 9.0]);
    assert_near(&best["responses"]["Volume"]["mean"], 74.0, 2.0);
}

#[tokio::test]
async fn a_factor_that_changes_only_between_days_has_its_effect() {
    let (posterior, best) = answers("whole-plot-effect.csv", "strength:maximise").await;
    assert_eq!(factor(&posterior, "oven")["verdict"], "active");
    assert_near(&factor(&posterior, "oven")["effect"]["mean"], 20.0, 1.5);
    assert_eq!(number(&best["settings"]["oven"]), 200.0);
    assert_near(&best["responses"]["strength"]["mean"], 61.0, 2.0);
}

#[tokio::test]
async fn a_precise_lab_keeps_its_precision_and_its_replicates() {
    let server = Server::start();
    let campaign = from_sheet(&server, "precise-ccd.csv", "goals=removal:maximise").await;
    let posterior = campaign.get("/posterior").await;
    assert!(posterior["doubtful_runs"] == json!([]) && posterior["warnings"] == json!([]), "{posterior}");
    let predicted = predict(&campaign, json!({"acid": 6.25, "heat": 35.5, "dose": 10}), "removal").await;
    assert_near(&predicted["mean"], 90.6, 0.5);
    assert!(number(&predicted["upper"]) - number(&predicted["lower"]) < 1.5, "{predicted}");
}

#[tokio::test]
async fn results_that_multiply_have_no_faulty_corner() {
    let (posterior, _) = answers("steep-corner-called-faulty.csv", "scrap:minimise&responses=scrap").await;
    assert_eq!(posterior["doubtful_runs"], json!([]));
    assert_above(&posterior, &["speed", "heat", "gap"], 0.5);
    assert_says(&posterior, "multiply scrap");
}

#[test]
fn the_largest_effect_counts_bends() {
    let posterior = posterior_of("largest-effect-hides-the-bend.csv");
    assert_says(&posterior, "The largest effect: taking speed from 80 to 100");
    assert_near(&factor(&posterior, "speed")["turn"]["effect"]["mean"], 8.7 - 71.6, 3.0);
}

#[test]
fn a_pair_matters_without_main_effects() {
    let posterior = posterior_of("interaction-without-main-effects.csv");
    assert_above(&posterior, &["ratio", "spin"], 0.5);
    assert_says(&posterior, "Likely to interact: ratio × spin");
}

#[tokio::test]
async fn a_peak_is_neither_noise_nor_faulty_runs() {
    let (posterior, best) = answers("dome-ccd.csv", "titre:maximise").await;
    assert_above(&posterior, &["temp", "pH", "feed", "stir"], 0.9);
    assert_eq!(posterior["doubtful_runs"], json!([]));
    assert_says(&posterior, "a peak inside the range of temp, pH, feed and stir");
    assert_near(&best["responses"]["titre"]["mean"], 80.0, 1.5);
}

#[tokio::test]
async fn a_pair_among_bends_is_not_taken_for_noise() {
    let (posterior, best) = answers("interaction-ccd.csv", "conv:maximise").await;
    assert_above(&posterior, &["time", "temp", "acid"], 0.5);
    assert_eq!(best["free"], json!([]), "{best}");
}

#[test]
fn a_definitive_screening_design_of_13_runs_shows_its_three_factors() {
    assert_above(&posterior_of("dsd-13.csv"), &["A", "B", "C"], 0.7);
}

#[test]
fn a_replicated_grid_shows_its_factors_with_effects_averaged_over_all_levels() {
    let posterior = posterior_of("three-by-three.csv");
    assert_above(&posterior, &["gap", "speed"], 0.9);
    assert_near(&posterior["noise_sd"]["mean"], 0.9, 0.4);
    assert_near(&factor(&posterior, "gap")["effect"]["mean"], 24.8 - 23.2, 0.6);
}

#[tokio::test]
async fn two_good_runs_that_share_their_levels_are_a_sweet_spot() {
    let (posterior, best) = answers("two-good-runs.csv", "yield:maximise").await;
    assert_above(&posterior, &["base", "ligand", "water"], 0.5);
    assert_says(&posterior, "One combination probably stands out");
    assert_says(&posterior, "either faulty or a real find. Repeat it first.");
    assert_eq!(["base", "ligand", "water"].map(|name| number(&best["settings"][name])), [1.0, 1.0, -1.0]);
}

#[tokio::test]
async fn keys_that_the_user_never_set_follow_the_campaigns_size() {
    let server = Server::start();
    let activity = |campaign: &Value| campaign["prior"]["activity"].clone();
    let fresh = async |count: usize| server.client.campaign(json!({"factors": factors(count)})).await;
    let kept = json!({"factors": ["x0", "x1", "x2", "x3"]});
    let wide = fresh(60).await;
    let follow_up = wide.post("/follow-up", kept.clone()).await.json(201);
    assert_ne!(activity(&wide.created), activity(&follow_up));
    assert_eq!(follow_up["prior"], fresh(4).await.created["prior"]);
    let added = json!({"add_factors": [{"name": "feed", "so_far": 1}]});
    assert_eq!(activity(&wide.patch("", added).await.json(200)), activity(&fresh(61).await.created));

    let own = json!({"a": 1.0, "b": 9.0});
    let chosen = server.client.campaign(json!({"factors": factors(60), "prior": {"activity": own}})).await;
    assert_eq!(activity(&chosen.post("/follow-up", kept).await.json(201)), own);
}

#[tokio::test]
async fn a_new_day_undoes_nothing_and_the_conclusion_says_how_much_days_differ() {
    let server = Server::start();
    let fields = json!({"factors": factors(4), "budget": 20, "blocks": ["day"], "seed": 1, "strategy": "static"});
    let campaign = server.client.campaign(fields).await;
    let mut widths = Vec::new();
    for (day, shift, count) in [("Mon", 0.0, 8), ("Tue", 6.0, 8), ("Wed", 3.0, 1)] {
        for run in campaign.next(json!({"count": count, "blocks": {"day": day}})).await {
            let response = shift + 3.0 * number(&run["coded"][0]) + noise(number(&run["number"]) as usize, 0.5);
            campaign.observe(&run, response).await.json(201);
        }
        let posterior = campaign.get("/posterior").await;
        assert_eq!(factor(&posterior, "x0")["verdict"], "active", "{day}");
        let effect = &factor(&posterior, "x0")["effect"];
        widths.push(number(&effect["upper"]) - number(&effect["lower"]));
    }
    assert!(widths[2] < 1.1 * widths[1], "{widths:?}");
    assert_says(&campaign.get("/posterior").await, "differs by day: the highest (Tue) lies");
}
