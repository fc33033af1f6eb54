//! The best settings, under every kind of goal.

use serde_json::json;

use super::{holds, measure, reactor, true_yield};
use crate::labs::{conclusion, noise, number};
use crate::support::Server;

#[tokio::test]
async fn the_best_settings_name_free_factors_and_edges_and_keep_to_the_rules() {
    let server = Server::start();
    let factors = json!([{"name": "heat", "levels": [140, 180], "unit": "C"}, {"name": "catalyst", "low": "old", "high": "new"},
 {"name": "stirring", "levels": [100, 200], "prior_probability": 0.1}]);
    let fields = json!({"factors": factors, "responses": [{"name": "yield"}], "prior": {"preset": "lab"}});
    let campaign = reactor(&server, fields).await;
    campaign.screen(16, measure).await;
    server.client.get(&format!("{}/best", campaign.path)).await.refused(409, "no response has a goal");

    campaign.patch("", json!({"goals": {"yield": "maximise"}})).await.json(200);
    let best = campaign.get("/best").await;
    assert!(
        best["settings"]["heat"] == 180
            && best["settings"]["catalyst"] == "new"
            && holds(&best["responses"]["yield"], 69.0)
    );
    assert_eq!(best["free"], json!(["stirring"]));
    // A peak could lie between the ends, until a run there shows the slope.
    assert_eq!(best["edges"], json!([]));
    let middle = json!({"heat": 160, "catalyst": "new", "stirring": 100});
    campaign.post("/observations", json!({"settings": middle, "response": true_yield(&middle)})).await.json(201);
    assert_eq!(campaign.get("/best").await["edges"], json!([{"factor": "heat", "extend": "higher"}]));
    let said = conclusion(&campaign.get("/posterior").await);
    assert!(
        said.contains("Best settings: heat 180 C and catalyst new; choose stirring") && said.contains("higher heat"),
        "{said}"
    );

    campaign
        .patch("", json!({"forbidden": [{"heat": 180, "catalyst": "new"}], "fixed": {"stirring": 150}}))
        .await
        .json(200);
    assert_eq!(campaign.get("/best").await["settings"], json!({"heat": 180, "catalyst": "old", "stirring": 150}));

    campaign.patch("", json!({"goals": {"yield": "minimise"}})).await.json(200);
    let least = campaign.get("/best").await;
    assert!(least["settings"]["heat"] == 140 && least["edges"][0]["extend"] == "lower" && least["free"] == json!([]));
}

#[tokio::test]
async fn with_a_step_a_target_or_a_peak_may_lie_between_the_levels() {
    let server = Server::start();
    let aimed = reactor(&server, json!({"responses": [{"name": "yield", "goal": {"target": 66}}]})).await;
    aimed.screen(16, measure).await;
    assert_eq!(aimed.get("/advice").await["needs_steps"][0], "heat");
    aimed.patch("", json!({"steps": {"heat": 0.5}})).await.json(200);
    let best = aimed.get("/best").await;
    assert!((true_yield(&best["settings"]) - 66.0).abs() < 0.6 && best["edges"] == json!([]), "{best}");

    let factors = json!([{"name": "pH", "levels": [6, 7, 8]}, {"name": "salt"}]);
    let peaked = reactor(&server, json!({"factors": factors, "strategy": "planner"})).await;
    let lab = |run: &serde_json::Value| {
        20.0 - 8.0 * (number(&run["settings"]["pH"]) - 7.3).powi(2) + noise(number(&run["number"]) as usize, 0.3)
    };
    peaked.screen(14, lab).await;
    assert_eq!(peaked.get("/best").await["settings"]["pH"], 7);
    peaked.patch("", json!({"steps": {"pH": 0.01}})).await.json(200);
    // Three levels cannot tell a parabola from the same on another scale, whose top lies a little aside.
    for (preset, tolerance) in [("lab", 0.06), ("broad", 0.15)] {
        peaked.patch("", json!({"prior": {"preset": preset}})).await.json(200);
        let best = peaked.get("/best").await;
        assert!((number(&best["settings"]["pH"]) - 7.3).abs() < tolerance, "{best}");
    }
}

#[tokio::test]
async fn several_goals_are_traded_off() {
    let server = Server::start();
    let responses =
        json!([{"name": "yield", "goal": "maximise"}, {"name": "impurity", "goal": "minimise", "transform": "log"}]);
    let campaign = reactor(&server, json!({"responses": responses})).await;
    for run in campaign.next(json!({"count": 16})).await {
        let impurity = if run["settings"]["heat"] == 180 { 8.0 } else { 1.0 }
            * noise(number(&run["number"]) as usize + 40, 0.1).exp();
        let responses = json!({"yield": measure(&run), "impurity": impurity});
        campaign.post("/observations", json!({"run_id": run["id"], "responses": responses})).await.json(201);
    }
    let best = campaign.get("/best").await;
    assert!(best["settings"]["heat"] == 140 && best["settings"]["catalyst"] == "new", "{best}");
    assert!(
        holds(&best["responses"]["impurity"]["next_run"], 1.0) && conclusion(&best).contains("trade-off"),
        "{best}"
    );
    let given_up = &best["trade_offs"][0];
    assert!((number(&given_up["alone"]) - 69.0).abs() < 1.0 && given_up["alone_settings"]["heat"] == 180, "{given_up}");
    assert_eq!(campaign.next(json!({"count": 3, "aim": "improve"})).await.len(), 3);
}
