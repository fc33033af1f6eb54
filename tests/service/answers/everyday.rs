//! Hard-to-change factors, covariates, spread, failing runs, and factors that exist only with some labels.

use serde_json::{Value, json};

use crate::labs::{conclusion, noise, number};
use crate::support::cases::{analyse, case_path, from_sheet};
use crate::support::{Campaign, Server};

async fn chances(campaign: &Campaign) -> Vec<f64> {
    let posterior = campaign.get("/posterior").await;
    posterior["factors"].as_array().unwrap().iter().map(|factor| number(&factor["probability"])).collect()
}

#[tokio::test]
async fn a_label_that_repeats_in_groups_is_a_plot() {
    let server = Server::start();
    let campaign = from_sheet(&server, "split-plot-run-column.csv", "").await;
    assert_eq!(campaign.created["blocks"], json!(["Run"]));
    let chances = chances(&campaign).await;
    assert!(chances[0] < 0.8 && chances[1] > chances[0].max(0.5), "{chances:?}");
}

#[tokio::test]
async fn a_batch_has_one_level_of_a_hard_to_change_factor_whatever_its_aim() {
    let server = Server::start();
    let factors = json!([{"name": "oven", "low": 160, "high": 200, "step": 5}, {"name": "a"}, {"name": "b"}]);
    let responses = json!([{"name": "y", "goal": "maximise"}]);
    let campaign = server.client.campaign(json!({"factors": factors, "responses": responses, "budget": 24})).await;
    campaign.patch("", json!({"hard_to_change": {"oven": true}})).await.json(200);
    for aim in ["screen", "screen", "screen", "improve", "improve", "confirm"] {
        let runs = campaign.next(json!({"aim": aim, "count": 4})).await;
        for run in &runs {
            assert_eq!(run["settings"]["oven"], runs[0]["settings"]["oven"], "{aim}");
            let result = number(&run["settings"]["oven"]) / 5.0 + number(&run["settings"]["a"]);
            campaign.observe(run, result + noise(number(&run["number"]) as usize, 0.3)).await.json(201);
        }
    }
    let request = json!({"factors": 4, "effect_size": 4, "budgets": [8], "campaigns": 20, "batch_size": 4});
    assert_eq!(server.client.post("/plans", request).await.json(200)["batches"], 8);
}

#[tokio::test]
async fn a_covariate_in_a_sheet_is_adjusted_for_and_never_set() {
    assert!(analyse("covariate.csv", "").unwrap().contains("taken for a covariate"));
    let server = Server::start();
    for query in ["", "measured=humidity", "factors=temp,binder,speed,humidity&responses=hardness"] {
        let best =
            from_sheet(&server, "covariate.csv", &format!("goals=hardness:maximise&{query}")).await.get("/best").await;
        assert!(best["settings"].get("humidity").is_none(), "{best}");
        assert!((number(&best["responses"]["hardness"]["mean"]) - 83.5).abs() < 1.5, "{best}");
        assert!(!conclusion(&best).contains("lower humidity") && conclusion(&best).contains("average humidity"));
    }
}

#[tokio::test]
async fn a_covariate_comes_with_the_result_or_after_it() {
    let server = Server::start();
    let factors = json!([{"name": "a"}, {"name": "b"}, {"name": "air", "low": 20, "high": 80, "measured": true}]);
    let campaign = server.client.campaign(json!({"factors": factors, "budget": 16})).await;
    campaign.post("/next-design", json!({"hold": {"air": 50}})).await.refused(422, "measured and never set");
    let runs = campaign.next(json!({"count": 12})).await;
    for (index, run) in runs.iter().enumerate().skip(1) {
        assert!(run["settings"].get("air").is_none());
        let air = 30.0 + (index * 17 % 40) as f64;
        let mut body = json!({"response": number(&run["settings"]["a"]) + air / 4.0 + noise(index, 0.1), "settings": {"air": air}});
        match index % 2 {
            0 => body["run_id"] = run["id"].clone(),
            _ => body["settings"].as_object_mut().unwrap().extend(run["settings"].as_object().unwrap().clone()),
        }
        let stored = campaign.post("/observations", body).await.json(201);
        assert!(
            stored["settings"]["air"] == air && stored["planned_settings"].is_null() && stored["source"] != "manual"
        );
    }
    let open = campaign.next(json!({})).await.remove(0);
    let result = number(&open["settings"]["a"]) + 12.5;
    assert!(campaign.observe(&open, result).await.json(201)["warnings"][0].as_str().unwrap().contains("lacks air"));
    assert_eq!(campaign.warning("missing_covariate").await.unwrap()["runs"], json!([open["number"]]));
    let copy =
        server.client.adopt(server.client.post("/campaigns/import", campaign.get("/export").await).await.json(201));
    copy.import("", format!("run_id,air,response\n{},50,{result}", open["id"].as_str().unwrap())).await.json(201);
    campaign.correct(&open, json!({"settings": {"air": 50}})).await.json(200);
    for campaign in [&campaign, &copy] {
        assert!(campaign.warning("missing_covariate").await.is_none());
        assert_eq!(campaign.active("").await, ["a", "air"]);
    }
    let request = json!({"settings": [{"a": 1, "b": 1}, {"a": 1, "b": 1, "air": 68}]});
    let predictions = &campaign.post("/predict", request).await.json(200)["predictions"];
    let mean = |index: usize| number(&predictions[index]["responses"]["response"]["mean"]);
    assert!((mean(0) - 13.5).abs() < 0.7 && (mean(1) - 18.0).abs() < 0.5, "{predictions}");
}

#[tokio::test]
async fn a_factor_that_changes_the_spread_is_never_free() {
    let server = Server::start();
    let campaign = from_sheet(&server, "dispersion.csv", "goals=fill:50").await;
    for steady in [false, true] {
        campaign.patch("", json!({"steady": {"fill": steady}})).await.json(200);
        let (best, posterior) = (campaign.get("/best").await, campaign.get("/posterior").await);
        assert!(best["settings"]["nozzle"] == "narrow" && !best["free"].to_string().contains("nozzle"), "{best}");
        assert!((6.0..16.0).contains(&number(&posterior["spread"][1]["ratio"]["mean"])), "{posterior}");
        assert!(conclusion(&posterior).contains("times as much with nozzle wide"));
    }
    assert_eq!(campaign.next(json!({"aim": "improve"})).await[0]["settings"]["nozzle"], "narrow");
}

#[tokio::test]
async fn a_mean_of_many_readings_weighs_more_than_one() {
    let server = Server::start();
    let campaign = from_sheet(&server, "means-of-many-and-one.csv", "").await;
    assert_eq!(campaign.created["responses"].as_array().unwrap().len(), 1);
    let found = chances(&campaign).await;
    assert!(found[0] > 0.95 && found[1] > 0.95 && found[2] < 0.5, "{found:?}");
    let run = campaign.next(json!({})).await.remove(0);
    let send = |response: Value| campaign.post("/observations", json!({"run_id": run["id"], "response": response}));
    send(json!({"mean": 12, "sd": 2})).await.refused(422, "goes with its number of readings");
    send(json!({"mean": 12, "readings": 16, "sd": 2})).await.json(201);
    let copy =
        server.client.adopt(server.client.post("/campaigns/import", campaign.get("/export").await).await.json(201));
    let stored = &copy.runs().await[16]["readings_as_sent"]["strength"];
    assert_eq!(*stored, json!([{"mean": 12.0, "readings": 16, "standard_error": 0.5}]));
}

#[tokio::test]
async fn failures_that_share_settings_are_named_and_avoided() {
    let server = Server::start();
    let campaign = from_sheet(&server, "failed-corner.csv", "goals=yield:maximise").await;
    let best = campaign.get("/best").await;
    assert_eq!(best["settings"], json!({"temp": 100, "conc": 2, "time": 4}));
    assert!(number(&best["chance_of_failure"]) < 0.15, "{best}");
    let message = campaign.warning("failing_runs").await.unwrap()["message"].as_str().unwrap().to_owned();
    let rule: Value = serde_json::from_str(message.split_once("forbid ").unwrap().1.trim_end_matches('.')).unwrap();
    assert_eq!(rule, json!({"temp": {"above": 80.0}, "conc": {"above": 2.0}}));
    let there = campaign.post("/predict", json!({"settings": [{"temp": 100, "conc": 3, "time": 4}]})).await.json(200);
    assert!(number(&there["predictions"][0]["chance_of_failure"]) > 0.8, "{there}");
    campaign.patch("", json!({"forbidden": [rule]})).await.json(200);
    assert!(campaign.warning("failing_runs").await.is_none());
}

#[tokio::test]
async fn a_lone_failure_changes_nothing() {
    let server = Server::start();
    let campaign = from_sheet(&server, "new-range.csv", "goals=yield:maximise").await;
    let before = campaign.get("/best").await;
    for run in campaign.next(json!({"aim": "confirm", "count": 3})).await {
        campaign.correct(&run, json!({"status": "failed"})).await.json(200);
    }
    let after = campaign.get("/best").await;
    assert!(before["chance_of_failure"].is_null() && number(&after["chance_of_failure"]) < 0.2);
    assert_eq!(after["settings"], before["settings"]);
}

#[tokio::test]
async fn following_the_advice_costs_few_runs_in_a_failing_corner() {
    let server = Server::start();
    let mut definition: Value =
        serde_json::from_slice(&std::fs::read(case_path("campaign-failed-corner.json")).unwrap()).unwrap();
    for factor in &mut definition["factors"].as_array_mut().unwrap()[2..] {
        factor["step"] = Value::Null;
    }
    let mut failures = Vec::new();
    for seed in 11..19 {
        definition["seed"] = json!(seed);
        let campaign = server.client.campaign(definition.clone()).await;
        while campaign.get("/advice").await["runs"] != 0 {
            let run = campaign.next(json!({"aim": "advised"})).await.remove(0);
            let [temp, conc, time] = ["temp", "conc", "time"].map(|name| number(&run["settings"][name]));
            if temp == 100.0 && conc == 3.0 {
                assert!(number(&run["number"]) < 60.0, "the failures never end");
                campaign.correct(&run, json!({"status": "failed", "impossible": seed % 2 == 0})).await.json(200);
            } else {
                let truth = 50.0 + (temp - 80.0) / 2.0 + 7.0 * (conc - 2.0) + 2.0 * (time - 2.5);
                campaign.observe(&run, truth + noise(number(&run["number"]) as usize + 40 * seed, 1.0)).await.json(201);
            }
        }
        failures.push(number(&campaign.get("").await["failed"]));
        let best = campaign.get("/best").await;
        assert!(best["settings"]["temp"] != 100 || best["settings"]["conc"] != 3, "{best}");
    }
    println!("failed runs: {failures:?}");
    assert!(failures.iter().sum::<f64>() <= 5.0 * failures.len() as f64, "{failures:?}");
}

#[tokio::test]
async fn a_dose_exists_only_with_an_additive() {
    let server = Server::start();
    for (file, dose) in [("dose-of-nothing.csv", 1), ("dose-left-empty.csv", 3)] {
        let campaign = from_sheet(&server, file, "goals=yield:maximise&budget=40").await;
        assert_eq!(campaign.created["factors"][1]["only_with"], json!({"additive": ["LiCl", "TBAB"]}));
        let best = campaign.get("/best").await["settings"].clone();
        assert!(best["additive"] == "LiCl" && best["additive dose"] == dose && best["temp"] == 100, "{best}");
        assert!(campaign.get("/best?given=additive:none").await["settings"]["additive dose"].is_null());
        assert_eq!(campaign.import("", std::fs::read(case_path(file)).unwrap()).await.json(200)["created"], 0);
        for run in campaign.next(json!({"count": 9})).await {
            assert_eq!(run["settings"]["additive"] == "none", run["settings"]["additive dose"].is_null(), "{run}");
        }
        let sheet = server.client.get(&format!("{}/runs.csv", campaign.path)).await.text();
        assert_eq!(campaign.import("", sheet).await.json(200)["created"], 0);
        let mut settings = best.clone();
        (settings["additive"], settings["additive dose"]) = (json!("none"), json!(3));
        campaign.post("/observations", json!({"settings": settings, "response": 50})).await.refused(422, "exists only");
        assert_eq!(server.client.get(&format!("{}/report", campaign.path)).await.status, 200);
        campaign.patch("", json!({"only_with": {"additive dose": null}})).await.json(200);
        assert!(campaign.runs().await.iter().all(|run| run["settings"]["additive dose"].is_number()));
        assert!(analyse(file, "--goal yield:maximise").unwrap().contains("exist only there"));
    }
}
