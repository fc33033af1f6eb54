//! What the lab knows: rules, held factors, blocks, single probabilities and several responses.

use serde_json::json;

use crate::support::{Server, factors, lab};

#[tokio::test]
async fn forbidden_combinations_and_held_factors_are_kept_or_refused() {
    let server = Server::start();
    let forbidden = json!([{"x0": 1, "x1": 1}, {"x2": -1, "x3": 1, "x4": 1}]);
    for strategy in ["auto", "planner", "static"] {
        let campaign =
            server.client.campaign(json!({"strategy": strategy, "forbidden": forbidden, "budget": 24})).await;
        campaign.screen(8, lab).await;
        let held = campaign.next(json!({"count": 4, "hold": {"x1": 1}})).await;
        assert!(held.iter().all(|run| run["coded"][1] == 1));
        campaign.post("/next-design", json!({"hold": {"x1": -1}})).await.refused(409, "open run 9");
        campaign
            .post("/next-design", json!({"client": "b", "hold": {"x0": 1, "x1": 1}}))
            .await
            .refused(422, "leave no run");
        campaign.next(json!({"client": "b", "count": 12})).await;
        for x in campaign.runs().await.iter().map(|run| &run["coded"]) {
            assert!((x[0] == -1 || x[1] == -1) && (x[2] == 1 || x[3] == -1 || x[4] == -1), "{strategy}");
        }
    }
    for strategy in ["policy", "plackett-burman"] {
        server
            .client
            .try_campaign(json!({"strategy": strategy, "forbidden": forbidden, "prior": {"preset": "sparse"}}))
            .await
            .refused(422, "forbidden combinations");
        let campaign = server.client.campaign(json!({"strategy": strategy, "prior": {"preset": "sparse"}})).await;
        campaign.post("/next-design", json!({"hold": {"x1": 1}})).await.refused(422, "hold a factor");
    }
    let nothing_left = json!([{"x0": 1}, {"x0": -1, "x1": 1}, {"x0": -1, "x1": -1}]);
    server.client.try_campaign(json!({"forbidden": nothing_left})).await.refused(422, "leave no run");
    server.client.try_campaign(json!({"forbidden": [{"x9": 1}]})).await.refused(422, "forbidden[0] names \"x9\"");
}

#[tokio::test]
async fn a_shift_between_blocks_changes_no_probability() {
    let server = Server::start();
    // Only the flat offsets of the lab preset make a shift of any size exactly free.
    for (strategy, preset, tolerance) in
        [("auto", "lab", 1e-6), ("static", "lab", 1e-6), ("auto", "broad", 0.05), ("static", "broad", 0.05)]
    {
        let fields = json!({"strategy": strategy, "blocks": ["day"], "budget": 18, "prior": {"preset": preset}});
        let campaign = server.client.campaign(fields).await;
        let mut runs = Vec::new();
        for day in 0..3 {
            for run in campaign.next(json!({"count": 6, "blocks": {"day": day}})).await {
                assert_eq!(run["blocks"], json!({"day": day.to_string()}));
                campaign.observe(&run, lab(&run) + 500.0 * f64::from(day)).await.json(201);
                runs.push(run);
            }
        }
        let chance = async || {
            assert_eq!(campaign.active("").await, ["x0", "x2"]);
            campaign.get("/posterior?method=exact").await["factors"][1]["probability"].as_f64().unwrap()
        };
        let shifted = chance().await;
        for run in &runs[6..] {
            campaign.correct(run, json!({"response": lab(run)})).await.json(200);
        }
        let unshifted = chance().await;
        assert!((shifted - unshifted).abs() < tolerance, "{strategy}, {preset}: {shifted} against {unshifted}");
    }
}

#[tokio::test]
async fn a_factor_can_have_a_prior_probability_of_its_own() {
    let server = Server::start();
    let mut list = factors(6);
    (list[1]["prior_probability"], list[3]["prior_probability"], list[4]["prior_probability"]) =
        (json!(0.9), json!(0), json!(1));
    let campaign = server.client.campaign(json!({"factors": list})).await;
    assert_eq!(campaign.created["resolved_strategy"], "planner");
    assert_eq!(campaign.get("/posterior").await["factors"][1]["probability"], 0.9);
    campaign.screen(12, lab).await;
    for method in ["exact", "gibbs"] {
        let posterior = campaign.get(&format!("/posterior?method={method}")).await;
        assert!(
            posterior["factors"][3]["probability"] == 0.0
                && posterior["factors"][4]["probability"].as_f64().unwrap() > 0.999_999
        );
    }
}

#[tokio::test]
async fn several_responses_each_get_a_posterior_and_may_be_missing() {
    let server = Server::start();
    let campaign = server
        .client
        .campaign(json!({"responses": [{"name": "yield"}, {"name": "purity"}], "factors": factors(8), "budget": 16}))
        .await;
    let purity = |run: &serde_json::Value| {
        0.9 + 0.05 * run["coded"][5].as_f64().unwrap() + 0.003 * run["number"].as_f64().unwrap().powi(2).cos()
    };
    for index in 0..16 {
        let run = campaign.next(json!({})).await.remove(0);
        let responses = json!({"yield": lab(&run), "purity": (index % 5 != 3).then(|| purity(&run))});
        campaign.post("/observations", json!({"run_id": run["id"], "responses": responses})).await.json(201);
    }
    assert_eq!(campaign.active("").await, ["x0", "x2"]);
    assert_eq!(campaign.active("?response=purity").await, ["x5"]);
    assert_eq!(campaign.get("/posterior?response=purity").await["observed"], 13);
    let late = campaign.runs().await.remove(3);
    campaign.observe(&late, 1.0).await.refused(422, "by name");
    campaign
        .post("/observations", json!({"run_id": late["id"], "responses": {"purity": purity(&late)}}))
        .await
        .json(201);
    assert_eq!(campaign.get("/posterior?response=purity").await["observed"], 14);
}
