//! A bad run, drift, curvature, and what a verdict needs.

use serde_json::{Value, json};

use super::{conclusion, noise, number};
use crate::support::{Campaign, Server, factors, lab};

/// A complete factorial of four factors in a mixed order, in which x0 and x2 matter.
async fn factorial(server: &Server, fields: Value, with_order: bool, error: impl Fn(usize) -> f64) -> Campaign {
    let mut all = json!({"factors": factors(4), "budget": 20});
    all.as_object_mut().unwrap().extend(fields.as_object().unwrap().clone());
    let campaign = server.client.campaign(all).await;
    let corners = [5, 10, 0, 15, 12, 3, 9, 6, 14, 1, 7, 8, 2, 13, 11, 4];
    let observations = corners.into_iter().enumerate().map(|(index, corner)| {
        let [x0, x1, x2, x3] = [0, 1, 2, 3].map(|factor| if corner >> factor & 1 == 1 { 1.0 } else { -1.0 });
        let response = 50.0 + 2.0 * x0 - 1.5 * x2 + noise(index + 1, 0.4) + error(index);
        json!({"settings": {"x0": x0, "x1": x1, "x2": x2, "x3": x3}, "response": response, "order": with_order.then_some(index + 1)})
    });
    campaign.post("/observations/batch", json!({"observations": observations.collect::<Vec<_>>()})).await.json(201);
    campaign
}

#[tokio::test]
async fn a_bad_run_is_named_and_blocks_stopping_until_it_is_dealt_with() {
    let server = Server::start();
    // Under the broad preset, one run of a complete factorial may also be a sweet spot.
    for (preset, sure) in [("lab", 0.9), ("broad", 0.5)] {
        deal_with_a_bad_run(&server, preset, sure).await;
    }
}

/// The bad run is the only one whose chance of being faulty passes `sure`.
async fn deal_with_a_bad_run(server: &Server, preset: &str, sure: f64) {
    let fields = json!({"prior": {"preset": preset}});
    let campaign = factorial(server, fields, false, |index| f64::from(index == 6) * 25.0).await;
    let posterior = campaign.get("/posterior").await;
    let chances = posterior["factors"].as_array().unwrap().iter().map(|factor| number(&factor["probability"]));
    let is_sure: Vec<bool> = chances.map(|chance| chance > 0.9).collect();
    assert_eq!(is_sure, [true, false, true, false]);
    if preset == "lab" {
        assert_eq!(campaign.active("").await, ["x0", "x2"]);
    }
    let faults = posterior["faults"].as_array().unwrap();
    assert!(faults.iter().all(|fault| (fault["run"] == 7) == (number(&fault["probability"]) > sure)), "{faults:?}");
    let (said, moved) = (conclusion(&posterior), if preset == "lab" { "x2 from" } else { "x1 from" });
    assert!(
        ["Run 7", "probably faulty", "If it is right", moved, "repeat it"].iter().all(|words| said.contains(words)),
        "{said}"
    );
    assert!(posterior["doubtful_runs"] == json!([7]) && posterior["stopping"]["more_runs_worthwhile"] == true);

    let run = campaign.runs().await.remove(6);
    campaign.correct(&run, json!({"trusted": true})).await.json(200);
    let trusted = campaign.get("/posterior").await;
    assert!(trusted["faults"].as_array().unwrap().iter().all(|fault| fault["run"] != 7));
    let is_noisier = number(&trusted["noise_sd"]["mean"]) > 1.5 * number(&posterior["noise_sd"]["mean"]);
    assert!(if preset == "lab" { is_noisier } else { conclusion(&trusted).contains("One combination") }, "{trusted}");

    campaign.correct(&run, json!({"status": "excluded"})).await.json(200);
    assert_eq!(campaign.get("/posterior").await["doubtful_runs"], json!([]));
}

#[tokio::test]
async fn drift_is_reported_with_its_size_only_where_the_order_is_known() {
    let server = Server::start();
    let drift = |index: usize| 6.0 * index as f64 / 15.0;
    let posterior = factorial(&server, json!({}), true, drift).await.get("/posterior").await;
    assert!(number(&posterior["drift_probability"]) > 0.95);
    assert!(
        (number(&posterior["drift"]["lower"])..number(&posterior["drift"]["upper"])).contains(&6.0),
        "{}",
        posterior["drift"]
    );
    assert!(
        conclusion(&posterior).contains("drifted") && posterior["stopping"]["settled_active"] == json!(["x0", "x2"])
    );

    let unordered = factorial(&server, json!({}), false, drift).await.get("/posterior").await;
    assert!(unordered["drift_probability"] == 0.0 && unordered["drift"].is_null());
}

#[tokio::test]
async fn an_inactive_verdict_says_what_the_runs_rule_out() {
    let server = Server::start();
    let campaign = server.client.campaign(json!({"factors": factors(12), "budget": 16})).await;
    campaign.screen(16, lab).await;
    let posterior = campaign.get("/posterior").await;
    let inactive: Vec<&Value> =
        posterior["factors"].as_array().unwrap().iter().filter(|factor| factor["verdict"] == "inactive").collect();
    assert!(!inactive.is_empty(), "{posterior}");
    assert!(inactive.iter().all(|factor| (0.2..3.0).contains(&number(&factor["ruled_out_effect"]))));
    assert!(conclusion(&posterior).contains("rule out an effect above"));

    let rare = server.client.campaign(json!({"prior": {"preset": "sparse", "activity": {"probability": 0.01}}})).await;
    rare.screen(3, |run| 50.0 + noise(number(&run["number"]) as usize, 1.0)).await;
    let early = rare.get("/posterior").await;
    assert!(early["stopping"]["settled_inactive"] == json!([]) && early["stopping"]["more_runs_worthwhile"] == true);
    assert!(early["too_early"] == true && !conclusion(&early).contains("nothing matters"));
}

#[tokio::test]
async fn a_guess_at_the_noise_yields_to_the_data() {
    let server = Server::start();
    for guess in [0.2, 0.4, 0.8] {
        let fields = json!({"responses": [{"name": "yield", "noise_sd": guess}]});
        let posterior = factorial(&server, fields, false, |_| 0.0).await.get("/posterior").await;
        assert!((0.3..0.65).contains(&number(&posterior["noise_sd"]["mean"])), "{guess}: {}", posterior["noise_sd"]);
        assert_eq!(posterior["stopping"]["settled_active"], json!(["x0", "x2"]));
    }
}

#[tokio::test]
async fn centre_runs_show_curvature_and_a_definitive_design_tells_whose() {
    let server = Server::start();
    let lab = |run: &Value| {
        let level = |factor: usize| number(&run["coded"][factor]);
        50.0 + 4.0 * level(0) + 3.0 * level(1) - 6.0 * level(1).powi(2) + noise(number(&run["number"]) as usize, 0.4)
    };
    let centred = server.client.campaign(json!({"factors": factors(3), "budget": 11, "strategy": "centre-runs"})).await;
    centred.screen(11, lab).await;
    let posterior = centred.get("/posterior").await;
    assert!(
        number(&posterior["curvature_probability"]) > 0.9 && conclusion(&posterior).contains("cannot tell"),
        "{posterior}"
    );
    assert!(centred.warning("unassigned_curvature").await.is_some());

    let definitive = server.client.campaign(json!({"budget": 17, "strategy": "definitive-screening"})).await;
    definitive.screen(17, lab).await;
    let posterior = definitive.get("/posterior").await;
    let bent = &posterior["factors"][1];
    assert!(
        number(&bent["curvature_probability"]) > 0.9 && number(&posterior["factors"][0]["curvature_probability"]) < 0.3
    );
    assert!((number(&bent["curvature"]["mean"]) - 6.0).abs() < 1.0, "{bent}");
}

#[tokio::test]
async fn the_planner_finds_the_label_that_differs() {
    let server = Server::start();
    let factors =
        json!([{"name": "supplier", "levels": ["north", "south", "east", "west"]}, {"name": "a"}, {"name": "b"}]);
    let campaign = server.client.campaign(json!({"factors": factors, "budget": 16})).await;
    let lab = |run: &Value| {
        8.0 * f64::from(run["settings"]["supplier"] == "east") + noise(number(&run["number"]) as usize, 0.5)
    };
    campaign.screen(16, lab).await;
    let supplier = campaign.get("/posterior").await["factors"][0].clone();
    assert!(supplier["verdict"] == "active" && supplier["compared"][1] == "east", "{supplier}");
    for level in supplier["levels"].as_array().unwrap() {
        let truth = if level["level"] == "east" { 6.0 } else { -2.0 };
        assert!((number(&level["effect"]["mean"]) - truth).abs() < 1.0, "{level}");
    }
}

#[tokio::test]
async fn counts_and_proportions_come_back_in_their_own_units_and_keep_their_least_noise() {
    let server = Server::start();
    let responses = json!([{"name": "flaws", "kind": "count"}, {"name": "sealed", "kind": "proportion"}]);
    let campaign = server
        .client
        .campaign(json!({"factors": factors(3), "budget": 16, "responses": responses, "strategy": "static"}))
        .await;
    for run in campaign.next(json!({"count": 16})).await {
        let (flaws, successes) = if run["coded"][0] == 1 { (25, 16) } else { (9, 4) };
        let responses = json!({"flaws": flaws, "sealed": {"successes": successes, "trials": 20}});
        campaign.post("/observations", json!({"run_id": run["id"], "responses": responses})).await.json(201);
    }
    for (name, effect, least_noise) in [("flaws", 16.0, 3.5), ("sealed", 0.6, 0.1)] {
        let posterior = campaign.get(&format!("/posterior?response={name}")).await;
        assert!(
            (number(&posterior["factors"][0]["effect"]["mean"]) / effect - 1.0).abs() < 0.1,
            "{}",
            posterior["factors"][0]
        );
        assert!(number(&posterior["noise_sd"]["lower"]) > least_noise, "{}", posterior["noise_sd"]);
    }
}
