//! Runs that improve and confirm.

use serde_json::{Value, json};

use super::{measure, reactor};
use crate::labs::{conclusion, noise, number};
use crate::support::Server;

#[tokio::test]
async fn runs_that_improve_find_the_one_good_combination_and_are_repeatable() {
    let server = Server::start();
    let factors = json!([{"name": "ligand", "levels": ["a", "b", "c", "d", "e", "f"]}, {"name": "base", "levels": ["x", "y", "z"]},
                         {"name": "heat"}, {"name": "time"}]);
    let fields = json!({"factors": factors, "strategy": "auto"});
    let (campaign, twin) = (reactor(&server, fields.clone()).await, reactor(&server, fields).await);
    let lab = |run: &Value| {
        let settings = &run["settings"];
        let chemistry = 20.0 * f64::from(settings["ligand"] == "d") + 10.0 * f64::from(settings["base"] == "y");
        chemistry + 4.0 * number(&settings["heat"]) + noise(number(&run["number"]) as usize, 1.0)
    };
    let mut last = Vec::new();
    for _ in 0..6 {
        let request = json!({"count": 3, "aim": "improve"});
        last = campaign.next(request.clone()).await;
        assert_eq!(campaign.next(request.clone()).await, last);
        for (run, same) in last.iter().zip(twin.next(request).await) {
            assert!(run["aim"] == "improve" && run["settings"] == same["settings"]);
            campaign.observe(run, lab(run)).await.json(201);
            twin.observe(&same, lab(run)).await.json(201);
        }
    }
    let best = campaign.get("/best").await["settings"].clone();
    assert!(best["ligand"] == "d" && best["base"] == "y" && best["heat"] == 1, "{best}");
    assert!(last.iter().any(|run| run["settings"]["ligand"] == "d"));
}

#[tokio::test]
async fn the_advice_moves_on_to_confirming_and_then_to_stopping() {
    let server = Server::start();
    for (shift, agreed) in [(0.0, true), (-4.0, false)] {
        let campaign = reactor(&server, json!({})).await;
        campaign.screen(24, measure).await;
        assert_eq!(campaign.get("/posterior").await["stopping"]["next_aim"], "confirm");
        let best = campaign.get("/best").await;
        for run in campaign.next(json!({"count": 3, "aim": "confirm"})).await {
            assert!(run["settings"] == best["settings"] && run["aim"] == "confirm");
            campaign.observe(&run, measure(&run) + shift).await.json(201);
        }
        let posterior = campaign.get("/posterior").await;
        let confirmation = &posterior["confirmations"][0];
        assert!(confirmation["runs"] == json!([25, 26, 27]) && confirmation["agreed"] == agreed, "{confirmation}");
        assert!(
            (number(&confirmation["predicted"]["mean"]) - number(&best["responses"]["yield"]["mean"])).abs() < 1e-9
        );
        assert_eq!(posterior["stopping"]["more_runs_worthwhile"], !agreed, "{}", posterior["stopping"]);
        assert_eq!(conclusion(&posterior).contains("did not agree"), !agreed);
    }
}

#[tokio::test]
async fn other_aims_need_a_goal_and_results() {
    let server = Server::start();
    let aimless = server.client.campaign(json!({})).await;
    aimless.post("/next-design", json!({"aim": "improve"})).await.refused(409, "goal");
    let campaign = reactor(&server, json!({})).await;
    campaign.post("/next-design", json!({"aim": "confirm"})).await.refused(409, "too few");
    let responses = json!([{"name": "yield", "goal": "maximise"}, {"name": "cost", "goal": "minimise"}]);
    let with_two = server.client.campaign(json!({"responses": responses})).await;
    with_two.post("/next-design", json!({"aim": "confirm"})).await.refused(409, "yield and cost have too few");
    assert!(aimless.runs().await.is_empty() && campaign.runs().await.is_empty());
}
