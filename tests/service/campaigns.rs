//! The loop, from a new campaign to its posterior.

use serde_json::json;

use crate::support::{Server, factors, lab};

#[tokio::test]
async fn every_strategy_finds_the_active_factors() {
    let server = Server::start();
    for (strategy, source) in [
        ("auto", "policy"),
        ("policy", "policy"),
        ("planner", "planner"),
        ("static", "static"),
        ("plackett-burman", "plackett-burman"),
    ] {
        let campaign = server.client.campaign(json!({"strategy": strategy, "prior": {"preset": "sparse"}})).await;
        assert_eq!(campaign.created["resolved_strategy"], source);
        assert!(campaign.screen(12, lab).await.iter().all(|run| run["source"] == source));
        campaign.post("/next-design", json!({})).await.refused(409, "budget");
        assert_eq!(campaign.active("").await, ["x0", "x2"], "{strategy}");
        let posterior = campaign.get("/posterior").await;
        let effect = |key: &str| posterior["factors"][0]["effect"][key].as_f64().unwrap();
        assert!(
            effect("lower") < 12.0 && 12.0 < effect("upper") && effect("upper") - effect("lower") < 5.0,
            "{strategy}"
        );
        assert_eq!(effect("mean"), 2.0 * posterior["factors"][0]["coefficient"]["mean"].as_f64().unwrap());
        assert_eq!(posterior["interactions"][0]["factors"], json!(["x0", "x2"]));
        assert_eq!(posterior["models"][0]["interactions"], json!([["x0", "x2"]]));
        assert!(posterior["nothing_active_probability"].as_f64().unwrap() < 0.001 && posterior["observed"] == 12);
    }
}

#[tokio::test]
async fn runs_come_in_real_levels_and_retries_store_nothing() {
    let server = Server::start();
    let levels = json!([{"name": "temperature", "low": 140, "high": 180.5}, {"name": "catalyst", "low": "old", "high": "new"}, {"name": "stirring"}]);
    let campaign = server
        .client
        .campaign(json!({"factors": levels, "budget": 1, "prior": {"preset": "sparse", "heredity": "weak"}}))
        .await;
    assert_eq!(
        (&campaign.created["prior"]["activity"], &campaign.created["responses"]),
        (&json!({"a": 2.0, "b": 8.0}), &json!([{"name": "response"}]))
    );
    let first = server.client.send("POST", &format!("{}/next-design", campaign.path), "").await.json(200);
    assert_eq!((&first["remaining"], &campaign.post("/next-design", json!({})).await.json(200)), (&json!(0), &first));
    let run = &first["runs"][0];
    assert_eq!(run["settings"]["temperature"], if run["coded"][0] == 1 { json!(180.5) } else { json!(140) });

    let stored = campaign.observe(run, 0.1 + 0.2).await.json(201);
    assert_eq!(
        (&stored["responses"]["response"], &campaign.observe(run, 0.1 + 0.2).await.json(200)),
        (&json!(0.1 + 0.2), &stored)
    );
    campaign.observe(run, 7.0).await.refused(409, "PATCH /campaigns/");
    // The budget is spent, and a measurement is taken all the same.
    let mut unplanned = json!({"response": 5, "settings": {"temperature": 140.0, "catalyst": "new", "stirring": -1}});
    assert_eq!(campaign.post("/observations", unplanned.clone()).await.json(201)["source"], "manual");
    campaign.post("/observations", unplanned.clone()).await.json(200);
    unplanned["replicate"] = json!(true);
    campaign.post("/observations", unplanned).await.json(201);
    assert_eq!(campaign.get("").await["observed"], 3);
}

#[tokio::test]
async fn the_posterior_answers_from_zero_runs_on_and_for_constant_responses() {
    let server = Server::start();
    let campaign = server.client.campaign(json!({"prior": {"preset": "sparse"}})).await;
    for _ in 0..3 {
        let posterior = campaign.get("/posterior").await;
        assert_eq!((&posterior["factors"][0]["probability"], &posterior["noise_sd"]), (&json!(0.2), &json!(null)));
        assert!(posterior["warnings"][0].as_str().unwrap().contains("fewer than two distinct"));
        campaign.screen(2, |_| 4.2).await;
    }
    // A lab without noise repeats its values exactly.
    let exact = server.client.campaign(json!({})).await;
    exact.screen(12, |run| run["coded"][1].as_f64().unwrap()).await;
    assert_eq!(exact.active("").await, ["x1"]);
    assert!(server.client.get(&format!("{}/report", campaign.path)).await.text().contains("so nothing has varied it"));
}

#[tokio::test]
async fn replicas_give_the_same_runs_and_the_same_posterior() {
    let server = Server::start();
    let (_replica, other) = server.replica("127.0.0.1:0").unwrap();
    for (strategy, preset) in [("auto", "sparse"), ("planner", "sparse"), ("planner", "lab")] {
        let fields = json!({"strategy": strategy, "prior": {"preset": preset}, "factors": factors(14)});
        let (alone, shared) = (server.client.campaign(fields.clone()).await, server.client.campaign(fields).await);
        let (expected, elsewhere) = (alone.screen(8, lab).await, other.adopt(shared.created.clone()));
        for (index, run) in expected.iter().enumerate() {
            assert_eq!([&shared, &elsewhere][index / 3 % 2].screen(1, lab).await[0]["coded"], run["coded"]);
        }
        let posterior = alone.get("/posterior").await;
        assert_eq!((&posterior["method"], &posterior), (&json!("gibbs"), &elsewhere.get("/posterior").await));
        assert_ne!(posterior["factors"], alone.get("/posterior?seed=2").await["factors"]);
        let short = alone.get("/posterior?samples=16&burn_in=0").await;
        assert!(short["diagnostics"]["converged"] == false && short["warnings"].to_string().contains("not converged"));
    }
}

#[tokio::test]
async fn a_campaign_says_when_to_stop_and_can_go_on() {
    let server = Server::start();
    let campaign = server.client.campaign(json!({"budget": 4, "prior": {"preset": "sparse"}})).await;
    campaign.screen(4, lab).await;
    let early = campaign.get("/posterior").await["stopping"].clone();
    assert!(early["more_runs_worthwhile"] == true && early["advice"].as_str().unwrap().contains("raising the budget"));
    campaign.patch("", json!({"budget": 3})).await.refused(409, "below the 4 runs");
    assert_eq!(campaign.patch("", json!({"budget": 16})).await.json(200)["policy_id"], campaign.created["policy_id"]);
    let outgrown = campaign.patch("", json!({"budget": 40})).await.json(200);
    assert!(outgrown["resolved_strategy"] == "planner" && outgrown["remaining"] == 36);
    campaign.screen(16, lab).await;
    let late = campaign.get("/posterior").await["stopping"].clone();
    assert_eq!(
        (&late["settled_active"], &late["open"], &late["more_runs_worthwhile"]),
        (&json!(["x0", "x2"]), &json!([]), &json!(false))
    );
    assert!(late["expected_missed_factors"].as_f64() < early["expected_missed_factors"].as_f64());
    let points = campaign.get("/trajectory").await["points"].clone();
    assert_eq!(
        (&points[0]["probabilities"][0], &points[20]["probabilities"][0]),
        (&json!(0.2), &campaign.get("/posterior").await["factors"][0]["probability"])
    );

    let plan = server
        .client
        .post("/plans", json!({"factors": 6, "effect_size": 5, "budgets": [4, 16], "campaigns": 40}))
        .await
        .json(200);
    let rate = |point: usize, name: &str| plan["points"][point][name]["mean"].as_f64().unwrap();
    assert!(rate(1, "detection_rate") > rate(0, "detection_rate") + 0.2 && rate(1, "false_alarm_rate") < 0.4);
}

#[tokio::test]
async fn campaigns_are_paged_archived_and_moved_between_servers() {
    let (server, other) = (Server::start(), Server::start());
    for name in ["a", "b", "c"] {
        server.client.campaign(json!({"name": name, "prior": {"preset": "sparse"}})).await;
    }
    let first = server.client.get("/campaigns?limit=2").await.json(200);
    let second = server
        .client
        .get(&format!("/campaigns?limit=2&cursor={}", first["next_cursor"].as_str().unwrap()))
        .await
        .json(200);
    assert_eq!(
        [&first["campaigns"][1]["name"], &second["campaigns"][0]["name"], &second["next_cursor"]],
        [&json!("b"), &json!("a"), &json!(null)]
    );

    let campaign = server.client.adopt(first["campaigns"][0].clone());
    let runs = campaign.screen(6, lab).await;
    campaign.correct(&runs[1], json!({"status": "excluded", "reason": "spilt"})).await.json(200);
    let mut export = campaign.get("/export").await;
    let moved = other.client.adopt(other.client.post("/campaigns/import", export.clone()).await.json(201));
    for rest in ["/runs", "/posterior", "/history", "/export"] {
        assert_eq!(moved.get(rest).await, campaign.get(rest).await, "{rest}");
    }
    assert_eq!(moved.next(json!({})).await[0]["coded"], campaign.next(json!({})).await[0]["coded"]);
    let mut mistyped = export.clone();
    mistyped["runs"][0]["reading"] = json!(7);
    other.client.post("/campaigns/import", mistyped).await.refused(422, "reading is an unknown field");
    export["runs"][0]["levels"] = json!("+-");
    other.client.post("/campaigns/import", export).await.refused(422, "runs[0]: levels");

    campaign.patch("", json!({"archived": true})).await.json(200);
    campaign.post("/next-design", json!({})).await.refused(409, "archived");
    assert_eq!(server.client.get("/campaigns").await.json(200)["campaigns"][0]["name"], "b");
    assert_eq!(server.client.get("/campaigns?archived=true").await.json(200)["campaigns"][0]["observed"], 5);
}
