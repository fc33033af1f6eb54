//! Small experiments that a model of main effects and pairs gets wrong.

use serde_json::{Value, json};

use super::{noise, number};
use crate::support::{Campaign, Server, factors};

async fn imported(server: &Server, names: &[&str], file: &str) -> Campaign {
    let factors: Value = names.iter().map(|name| json!({"name": name})).collect();
    let campaign =
        server.client.campaign(json!({"factors": factors, "budget": 40, "responses": [{"name": "output"}]})).await;
    let file = std::fs::read(format!("{}/tests/cases/{file}", env!("CARGO_MANIFEST_DIR"))).unwrap();
    campaign.import("", file).await.json(201);
    campaign
}

#[tokio::test]
async fn a_three_way_interaction_is_not_taken_for_noise() {
    let server = Server::start();
    let campaign = imported(&server, &["a", "b", "c", "d"], "three_way_replicated.csv").await;
    let posterior = campaign.get("/posterior").await;
    assert_eq!(posterior["stopping"]["settled_active"], json!(["a", "b", "c", "d"]));
    assert!((0.24..0.38).contains(&number(&posterior["noise_sd"]["mean"])), "{}", posterior["noise_sd"]);
    assert_eq!(posterior["warnings"], json!([]));
}

#[tokio::test]
async fn every_factor_may_be_active() {
    let server = Server::start();
    let campaign = imported(&server, &["a", "b", "c", "d"], "all_four_active.csv").await;
    assert_eq!(campaign.active("").await, ["a", "b", "c", "d"]);
    // The broad preset's sweet spots are too many to list.
    campaign.patch("", json!({"prior": {"preset": "lab"}})).await.json(200);
    let exact = campaign.get("/posterior?method=exact").await;
    assert!(
        exact["method"] == "exact" && exact["drift_probability"] == 0.0 && exact["curvature_probability"].is_null()
    );
}

#[tokio::test]
async fn duplicate_readings_do_not_pass_for_runs() {
    let server = Server::start();
    let names = ["k1", "k2", "k3", "k4", "k5", "k6", "k7", "k8", "k9", "k10"];
    let campaign = imported(&server, &names, "near_identical_duplicates.csv").await;
    assert_eq!(campaign.active("").await, ["k1", "k5"]);
    let warning = campaign.warning("duplicate_readings").await.unwrap();
    assert!(warning["message"].as_str().unwrap().contains("duplicates=average"), "{warning}");
    assert_eq!(campaign.get("/posterior").await["observed"], 24);
    assert_eq!(campaign.get("/fit").await["runs"].as_array().unwrap().len(), 24);

    for run in campaign.runs().await {
        campaign.correct(&run, json!({"trusted": true})).await.json(200);
    }
    assert_eq!(campaign.warning("duplicate_readings").await, None);
}

#[tokio::test]
async fn a_lab_without_noise_is_not_asked_for_one_run_again_and_again_and_its_repeats_count() {
    let server = Server::start();
    // One combination stands out, as a faulty run would.
    let lab = |run: &Value| {
        let [a, b, c, d] = [0, 1, 2, 3].map(|factor| number(&run["coded"][factor]));
        60.0 + 8.0 * a + 5.0 * b + 6.0 * a * b - 5.0 * b * c + 0.5 * d
    };
    for (seed, strategy) in (0..6).zip(["auto", "planner"].into_iter().cycle()) {
        let responses = json!([{"name": "y", "goal": "maximise"}]);
        let fields =
            json!({"factors": factors(5), "budget": 14, "responses": responses, "seed": seed, "strategy": strategy});
        let campaign = server.client.campaign(fields).await;
        let runs = campaign.screen(14, lab).await;
        let copies = |run: &Value| runs.iter().filter(|other| other["coded"] == run["coded"]).count();
        assert!(runs.iter().all(|run| copies(run) <= 2), "seed {seed}");
        assert_eq!(campaign.warning("duplicate_readings").await, None, "seed {seed}");
        assert!(campaign.active("").await.starts_with(&["x0", "x1", "x2"].map(String::from)), "seed {seed}");
    }
}

#[tokio::test]
async fn a_held_factor_is_not_settled_by_a_shift_between_two_batches() {
    let server = Server::start();
    let campaign = server.client.campaign(json!({"factors": factors(4), "budget": 16})).await;
    for (level, mean) in [(1, 10.0), (-1, 13.0)] {
        for run in campaign.next(json!({"count": 8, "hold": {"x1": level}})).await {
            let response = mean + 3.0 * number(&run["coded"][0]) + noise(number(&run["number"]) as usize, 0.5);
            campaign.observe(&run, response).await.json(201);
        }
    }
    let posterior = campaign.get("/posterior").await;
    assert!(
        posterior["factors"][0]["verdict"] == "active" && posterior["factors"][1]["verdict"] == "open",
        "{posterior}"
    );
    assert_eq!(posterior["stopping"]["more_runs_worthwhile"], true);
    assert_eq!(campaign.warning("held_between_batches").await.unwrap()["factors"], json!(["x1"]));
}

#[tokio::test]
async fn a_batch_of_the_whole_budget_is_balanced_and_of_full_rank() {
    let server = Server::start();
    let campaign = server.client.campaign(json!({"factors": factors(7), "budget": 8, "seed": 2})).await;
    let runs = campaign.next(json!({"count": 8})).await;
    // The last column is the mean's.
    let level = |run: &Value, column: usize| run["coded"][column].as_f64().unwrap_or(1.0);
    for (a, b) in (0..8).flat_map(|a| (0..a).map(move |b| (a, b))) {
        assert_eq!(runs.iter().map(|run| level(run, a) * level(run, b)).sum::<f64>(), 0.0, "columns {a} and {b}");
    }
}

#[tokio::test]
async fn a_plan_goes_on_until_the_effect_is_likely_to_be_found() {
    let server = Server::start();
    let plan = server.client.post("/plans", json!({"factors": 10, "effect_size": 2})).await.json(200);
    let last = plan["points"].as_array().unwrap().last().unwrap();
    assert!(number(&last["runs"]) > 16.0 && number(&last["detection_rate"]["mean"]) >= 0.8, "{last}");
    assert_eq!(plan["suggested_budget"], last["runs"]);
    assert!(plan["advice"].as_str().unwrap().contains(&format!("{} runs", last["runs"])));
}

#[tokio::test]
async fn true_replicates_of_a_small_design_are_not_averaged_away() {
    let server = Server::start();
    let campaign = server.client.campaign(json!({"factors": factors(2)})).await;
    let row = |run: i32| {
        let [x0, x1] = [run & 1, run >> 1 & 1].map(|bit| 2 * bit - 1);
        format!("{x0},{x1},{:.3}\n", f64::from(6 * x0 - 4 * x1 + 3 * x0 * x1) + 0.05 * f64::from(run * run).sin())
    };
    campaign.import("", format!("x0,x1,response\n{}", (0..12).map(row).collect::<String>())).await.json(201);
    assert_eq!(campaign.active("").await, ["x0", "x1"]);
}
