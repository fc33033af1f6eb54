//! Limits, weights and possible ranges of responses.

use serde_json::{Value, json};

use super::following::{best_value, corners, expected_at_the_best, says, send};
use crate::labs::{conclusion, noise, number};
use crate::support::cases::{analyse, from_sheet};
use crate::support::{Campaign, Server};

#[tokio::test]
async fn the_best_settings_keep_a_limit_with_a_margin() {
    let text = analyse("spec-limit.csv", "--goal yield:maximise --at-most impurity:1.0").unwrap();
    assert!((63.0..=66.0).contains(&best_value(&text, "temp")) && best_value(&text, "time") == 6.0, "{text}");
    let [product, impurity] = ["yield", "impurity"].map(|response| expected_at_the_best(&text, response)[0]);
    assert!(product > 63.0 && impurity < 1.0, "{text}");

    let server = Server::start();
    let campaign = from_sheet(&server, "spec-limit.csv", "goals=yield:maximise").await;
    assert!(campaign.get("/best").await["chance_within_limits"].is_null());
    campaign.patch("", json!({"at_most": {"impurity": 1.0}})).await.json(200);
    let best = campaign.get("/best").await;
    assert!(
        number(&best["chance_within_limits"]) > 0.95 && number(&best["responses"]["impurity"]["upper"]) <= 1.0,
        "{best}"
    );

    campaign.patch("", json!({"goals": {"yield": null}, "at_least": {"yield": 60}})).await.json(200);
    let best = campaign.get("/best").await;
    assert!(number(&best["chance_within_limits"]) > 0.99 && best["trade_offs"] == json!([]), "{best}");

    campaign.patch("", json!({"at_least": {"yield": null}, "at_most": {"impurity": 0.1}})).await.json(200);
    let best = campaign.get("/best").await;
    let missed = &best["out_of_reach"][0];
    assert!(missed["response"] == "impurity" && (number(&missed["by"]) - 0.38).abs() < 0.08, "{best}");
    assert!(number(&best["chance_within_limits"]) < 0.01 && conclusion(&best).contains("lower temp"), "{best}");
    assert_eq!(campaign.get("/advice").await["code"], "out_of_reach");
}

#[tokio::test]
async fn a_target_out_of_reach_is_said_to_be_so() {
    let text = analyse("target-out-of-reach.csv", "--goal viscosity:160").unwrap();
    assert!(text.contains("Out of reach") && text.contains("wider ranges: higher polymer and higher filler"), "{text}");
    let server = Server::start();
    let campaign = from_sheet(&server, "target-out-of-reach.csv", "goals=viscosity:160").await;
    let run = campaign.next(json!({"aim": "confirm"})).await.remove(0);
    campaign.observe(&run, 130.1).await.json(201);
    let advice = campaign.get("/advice").await;
    assert!(advice["code"] == "out_of_reach" && says(&advice, "wider ranges") && !says(&advice, "stop"), "{advice}");
    assert!((number(&campaign.get("/best").await["out_of_reach"][0]["by"]) - 30.0).abs() < 1.5);
}

#[tokio::test]
async fn no_prediction_leaves_the_possible_range() {
    for flags in ["", "--possible yield:..100"] {
        let text = analyse("percent.csv", &format!("--goal yield:maximise {flags}")).unwrap();
        let [mean, lower, upper] = expected_at_the_best(&text, "yield");
        assert!(mean > 93.0 && lower < 98.2 && (98.2..=100.0).contains(&upper), "{text}");
    }
    let server = Server::start();
    let campaign = from_sheet(&server, "percent.csv", "goals=yield:maximise").await;
    campaign.patch("", json!({"possible": {"yield": [0, 100]}})).await.json(200);
    let all = corners(&["temp", "time", "acid", "stir"]);
    for prediction in
        campaign.post("/predict", json!({"settings": all})).await.json(200)["predictions"].as_array().unwrap()
    {
        assert!(number(&prediction["responses"]["yield"]["next_run"]["upper"]) <= 100.0, "{prediction}");
    }
    campaign.post("/observations", json!({"settings": all[15], "response": 101.5})).await.json(201);
    let run = campaign.runs().await.pop().unwrap();
    assert!(run["responses"]["yield"] == 101.5 && run["warnings"][0].as_str().unwrap().contains("possible"), "{run}");
}

/// Yield rises with a and b, and impurity with a.
async fn two_goals(server: &Server, slip: f64) -> Campaign {
    let responses = json!([{"name": "yield", "goal": "maximise"}, {"name": "impurity", "goal": "minimise"}]);
    let factors = ["a", "b", "c", "d"].map(|name| json!({"name": name}));
    let campaign = server.client.campaign(json!({"factors": factors, "responses": responses, "budget": 20})).await;
    let result = |(run, settings): (usize, Value)| {
        let [a, b] = ["a", "b"].map(|name| number(&settings[name]));
        let impurity = (5.0 + 2.0 * a + noise(run + 30, 0.1)) * if run == 5 { slip } else { 1.0 };
        json!({"settings": settings, "responses": {"yield": 60.0 + 3.0 * a + 6.0 * b + noise(run, 0.3), "impurity": impurity}})
    };
    send(&campaign, corners(&["a", "b", "c", "d"]).into_iter().enumerate().map(result)).await;
    campaign
}

#[tokio::test]
async fn a_faulty_run_does_not_set_a_goals_scale() {
    let server = Server::start();
    for slip in [1.0, 10.0] {
        let best = two_goals(&server, slip).await.get("/best").await;
        assert!(best["settings"]["a"] == -1 && best["settings"]["b"] == 1, "{best}");
    }
}

#[tokio::test]
async fn a_weight_shifts_the_trade_off() {
    let server = Server::start();
    let campaign = two_goals(&server, 1.0).await;
    campaign.patch("", json!({"steps": {"a": 0.1}, "weights": {"yield": 10}})).await.json(200);
    assert!(number(&campaign.get("/best").await["settings"]["a"]) > 0.0);
    campaign.patch("", json!({"weights": {"yield": null}})).await.json(200);
    assert_eq!(campaign.get("/best").await["settings"]["a"], -1);
}

#[tokio::test]
async fn limits_that_cannot_hold_are_refused() {
    let server = Server::start();
    for (mut response, words) in [
        (json!({"at_least": 5, "at_most": 4}), "responses[0]: the limits cross"),
        (json!({"goal": {"target": 7}, "at_most": 4}), "it must be at most 4"),
        (json!({"at_least": 120, "possible": [0, 100]}), "outside what possible allows"),
        (json!({"possible": [100, 0]}), "give the least value first"),
        (json!({"at_most": 0, "transform": "log"}), "no logarithm"),
        (json!({"at_least": 80, "kind": "proportion"}), "a share from 0 to 1"),
        (json!({"weight": 0}), "responses[0].weight"),
    ] {
        response["name"] = json!("y");
        server.client.try_campaign(json!({"responses": [response]})).await.refused(422, words);
    }
    assert!(analyse("spec-limit.csv", "--at-most impurity:low").unwrap_err().contains("--at-most impurity:low"));
}
