//! What campaigns make of trained and bundled policies.

use serde_json::json;

use crate::support::{Server, factors, lab};

#[tokio::test]
async fn a_trained_policy_serves_the_campaigns_that_it_fits_here_and_elsewhere() {
    let (server, other) = (Server::start(), Server::with(&["--workers", "0"]));
    for architecture in ["paper", "graph"] {
        let path = server
            .client
            .train(
                5,
                6,
                architecture,
                json!({"steps": 20, "batch_size": 16, "contrastive_samples": 16, "evaluation_campaigns": 10}),
            )
            .await;
        let policy = server.client.ended(&path).await;
        assert_eq!(
            (&policy["status"], &policy["progress"], &policy["devices"]),
            (&json!("ready"), &json!(1.0), &json!(["cpu"]))
        );
        assert!(
            policy["curve"][0]["value"].is_f64()
                && policy["evaluation"]["information"].is_object() == (architecture == "paper")
        );
        assert!(
            ["policy", "planner", "static"]
                .iter()
                .all(|strategy| policy["evaluation"]["sizes"][0][strategy]["f1"]["mean"].is_f64())
        );

        let fits = json!({"factors": factors(5), "budget": 6, "policy_id": policy["id"]});
        let runs = server.client.campaign(fits.clone()).await.screen(6, lab).await;
        assert!(runs.iter().all(|run| run["source"] == "policy"));
        for (key, value, words) in [
            ("factors", factors(4), "5 factors"),
            ("budget", json!(7), "budget of 6"),
            ("prior", json!({"preset": policy["prior"]["preset"], "intercept": false}), "prior.intercept"),
        ] {
            let mut fields = fits.clone();
            fields[key] = value;
            server.client.try_campaign(fields).await.refused(422, words);
        }
        // Ten campaigns show nothing, so auto does not take it up.
        assert_ne!(
            server.client.campaign(json!({"factors": factors(5), "budget": 6})).await.created["policy_id"],
            policy["id"]
        );

        let checkpoint = server.client.get(&format!("{path}/export")).await.bytes;
        other
            .client
            .send("POST", "/policies/import", &checkpoint[..checkpoint.len() - 9])
            .await
            .refused(422, "cut short");
        let imported = other.client.send("POST", "/policies/import?name=moved", checkpoint).await.json(201);
        let there = other
            .client
            .campaign(json!({"factors": factors(5), "budget": 6, "policy_id": imported["id"]}))
            .await
            .screen(6, lab)
            .await;
        assert!(there.iter().zip(&runs).all(|(there, here)| there["coded"] == here["coded"]));
    }
}

#[tokio::test]
async fn auto_takes_up_a_policy_that_keeps_up_but_not_under_a_running_campaign() {
    let server = Server::start();
    let size = json!({"factors": factors(2), "budget": 2});
    let before = server.client.campaign(size.clone()).await;
    // After two runs nothing can be told apart, so any policy ties with the planner.
    let policy = server
        .client
        .ended(&server.client.train(2, 2, "graph", json!({"steps": 1, "evaluation_campaigns": 100})).await)
        .await;
    let after = server.client.campaign(size).await.created;
    assert!(after["policy_id"] == policy["id"] && after["strategy_reason"].as_str().unwrap().contains("kept up"));
    assert_eq!(before.get("").await["resolved_strategy"], "planner");
}

#[tokio::test]
async fn auto_passes_over_a_newer_policy_that_fell_behind_the_planner() {
    let server = Server::start();
    let training = json!({"steps": 1, "start": "random", "batch_size": 4, "width": 4, "evaluation_campaigns": 100});
    let path = server.client.train(4, 8, "paper", training).await;
    let weak = server.client.ended(&path).await;
    let score = |strategy: &str| weak["evaluation"]["sizes"][0][strategy]["f1"]["mean"].as_f64().unwrap();
    assert!(score("policy") < score("planner") - 0.05, "{weak}");
    let fields = json!({"factors": factors(4), "budget": 8, "prior": {"preset": "sparse"}});
    let create = async || server.client.campaign(fields.clone()).await;
    assert_ne!(create().await.created["policy_id"], weak["id"]);

    // Copies of it, with the policy's and the static design's F1 set this far from the planner's.
    let checkpoint = server.client.get(&format!("{path}/export")).await.bytes;
    let mut copies = Vec::new();
    for leads in [[0.05, -0.05], [-0.005, -0.05], [-0.02, -0.05], [0.05, 0.1]] {
        let id = server.client.send("POST", "/policies/import", checkpoint.clone()).await.json(201)["id"].clone();
        for (strategy, lead) in ["policy", "static"].into_iter().zip(leads) {
            let rescore = format!(
                "update policies set record = jsonb_set(record, '{{evaluation,sizes,0,{strategy},f1,mean}}', '{}') where id = '{}'",
                score("planner") + lead,
                id.as_str().unwrap()
            );
            server.sql(&rescore).await;
        }
        copies.push(id);
    }
    let served = create().await;
    assert_eq!(served.created["policy_id"], copies[1], "the newest that is behind neither of the two");

    // A policy can be deleted only after the campaigns that use it.
    served.patch("", json!({"archived": true})).await.json(200);
    for path in [served.path, format!("/policies/{}", copies[1].as_str().unwrap())] {
        assert_eq!(server.client.send("DELETE", &path, "").await.status, 204);
    }
    assert_eq!(create().await.created["policy_id"], copies[0]);
    server
        .sql(&format!(
            "update policies set record = record - 'evaluation' where id = '{}'",
            copies[0].as_str().unwrap()
        ))
        .await;
    assert!(!copies.contains(&create().await.created["policy_id"]));
}

#[tokio::test]
async fn auto_leaves_the_bundled_policy_out_where_it_fell_short() {
    let server = Server::start();
    let sizes = [
        (4, 4, "policy"),
        (11, 4, "policy"),
        (12, 5, "planner"),
        (32, 6, "policy"),
        (22, 32, "policy"),
        (32, 22, "policy"),
        (23, 23, "planner"),
        (33, 12, "planner"),
    ];
    for (count, budget, source) in sizes {
        let campaign = server
            .client
            .campaign(json!({"factors": factors(count), "budget": budget, "prior": {"preset": "sparse"}}))
            .await;
        assert_eq!(campaign.created["resolved_strategy"], source, "{count} factors, {budget} runs");
    }
    for (count, budget, source) in [(20, 16, "policy"), (13, 8, "planner"), (40, 72, "policy"), (40, 73, "planner")] {
        let campaign = server.client.campaign(json!({"factors": factors(count), "budget": budget})).await;
        assert_eq!(campaign.created["resolved_strategy"], source, "the default prior, {count} factors, {budget} runs");
    }
    let asked_for = server.client.campaign(json!({"factors": factors(32), "budget": 32, "strategy": "policy"})).await;
    assert_eq!(asked_for.screen(32, lab).await[31]["source"], "policy");
}

#[tokio::test]
async fn a_policy_behind_the_static_design_says_so_on_itself_its_campaigns_and_each_design() {
    let server = Server::start();
    let training = json!({"steps": 1, "start": "random", "batch_size": 4, "width": 4, "evaluation_campaigns": 100});
    let weak = server.client.ended(&server.client.train(5, 6, "paper", training).await).await;
    let warning = weak["warnings"][0].as_str().unwrap();
    assert!(warning.contains("worse than the static design") && warning.contains("5 factors and 6 runs"));
    let campaign = server.client.campaign(json!({"factors": factors(5), "budget": 6, "policy_id": weak["id"]})).await;
    assert!(campaign.get("").await["strategy_reason"].as_str().unwrap().ends_with(warning));
    for _ in 0..3 {
        let design = campaign.post("/next-design", json!({})).await.json(200);
        assert_eq!(design["warnings"], json!([warning]));
        assert_eq!(campaign.post("/next-design", json!({})).await.json(200), design);
        campaign.observe(&design["runs"][0], lab(&design["runs"][0])).await.json(201);
    }
    let unmeasured = server.client.train(5, 6, "graph", json!({"steps": 1, "evaluation_campaigns": 0})).await;
    assert!(server.client.ended(&unmeasured).await["warnings"][0].as_str().unwrap().contains("not evaluated"));
}

#[tokio::test]
async fn a_lab_campaign_is_served_by_a_forward_pass_with_rules_fixed_factors_known_noise_and_small_batches() {
    let server = Server::with(&["--workers", "0"]);
    let mut fields = json!({"factors": factors(12), "budget": 19, "responses": [{"name": "y", "noise_sd": 0.5}]});
    let names: Vec<String> = (0..3).map(|index| fields["factors"][index]["name"].as_str().unwrap().into()).collect();
    fields["prior"] = json!({"preset": "lab"});
    fields["forbidden"] = json!([{&names[0]: 1, &names[1]: 1}]);
    let campaign = server.client.campaign(fields.clone()).await;
    campaign.patch("", json!({"fixed": {&names[2]: -1}})).await.json(200);
    for (count, source) in [(4, "policy"), (1, "policy"), (3, "policy"), (5, "planner"), (4, "policy"), (2, "policy")] {
        let design = campaign.post("/next-design", json!({"count": count})).await.json(200);
        assert_eq!(design["warnings"].as_array().unwrap().len(), usize::from(count == 5), "{design}");
        for run in design["runs"].as_array().unwrap() {
            assert!(run["source"] == source && run["coded"][2] == -1, "{run}");
            assert!(run["coded"][0] == -1 || run["coded"][1] == -1, "{run}");
            campaign.observe(run, lab(run)).await.json(201);
        }
    }
    // The policy for the sparse prior knows none of this.
    fields["prior"] = json!({"preset": "sparse"});
    assert_eq!(server.client.campaign(fields).await.created["resolved_strategy"], "planner");
}

#[tokio::test]
async fn with_the_defaults_a_forward_pass_serves_plates_several_responses_counts_and_many_factors() {
    let server = Server::with(&["--workers", "0"]);
    let responses = json!([{"name": "y"}, {"name": "flaws", "kind": "count"}]);
    let fields = json!({"factors": factors(70), "budget": 64, "responses": responses, "blocks": ["plate"]});
    let campaign = server.client.campaign(fields).await;
    for (count, plate) in [(24, "A"), (24, "B"), (1, "B"), (12, "C")] {
        for run in campaign.next(json!({"count": count, "blocks": {"plate": plate}})).await {
            assert_eq!(run["source"], "policy", "{run}");
            let shift = if plate == "B" { 40.0 } else { 0.0 };
            let flaws = if run["coded"][5] == 1 { 30 } else { 3 } + run["number"].as_i64().unwrap() % 3;
            let result = json!({"run_id": run["id"], "responses": {"y": lab(&run) + shift, "flaws": flaws}});
            campaign.post("/observations", result).await.json(201);
        }
    }
    assert_eq!(campaign.active("").await, ["x0", "x2"]);
    assert_eq!(campaign.active("?response=flaws").await, ["x5"]);
}

#[tokio::test]
async fn with_the_defaults_a_forward_pass_serves_labels_middle_levels_and_measured_settings() {
    let server = Server::with(&["--workers", "0"]);
    let mut mixed = factors(10);
    mixed[4]["levels"] = json!(["north", "south", "east", "west"]);
    mixed[5]["levels"] = json!([10, 20, 30]);
    let campaign = server.client.campaign(json!({"factors": mixed, "budget": 28, "seed": 1})).await;
    for _ in 0..24 {
        let run = campaign.next(json!({})).await.remove(0);
        assert_eq!(run["source"], "policy", "{run}");
        let mut measured = run["settings"].clone();
        measured["x5"] = json!(measured["x5"].as_f64().unwrap() + 0.3);
        let response = lab(&run) + if run["settings"]["x4"] == "east" { 12.0 } else { 0.0 };
        let result = json!({"run_id": run["id"], "settings": measured, "response": response});
        campaign.post("/observations", result).await.json(201);
    }
    assert_eq!(campaign.active("").await, ["x0", "x2", "x4"]);

    let mut stepped = factors(10);
    stepped[0] = json!({"name": "x0", "low": 0, "high": 10, "step": 1});
    let cut_short = json!({"factors": stepped, "budget": 28, "forbidden": [{"x0": {"above": 6}}]});
    let design = server.client.campaign(cut_short).await.post("/next-design", json!({})).await.json(200);
    assert_eq!(design["runs"][0]["source"], "planner");
    assert_eq!(design["warning_details"][0]["code"], "planner_stood_in");

    // Its evaluation had fewer levels than these, so it takes them only on request.
    let many: Vec<_> =
        (0..10).map(|index| json!({"name": format!("x{index}"), "levels": ["a", "b", "c", "d"]})).collect();
    for (strategy, source) in [("auto", "planner"), ("policy", "policy")] {
        let campaign = server.client.campaign(json!({"factors": many, "budget": 28, "strategy": strategy})).await;
        assert_eq!(campaign.next(json!({})).await[0]["source"], source);
    }
}
