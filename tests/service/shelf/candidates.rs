//! Runs and best settings that keep to a list.

use serde_json::{Value, json};

use super::{list, maximised, number, run};
use crate::support::Server;

fn factors() -> Value {
    json!([
        {"name": "mass", "low": 100, "high": 500},
        {"name": "acidity", "low": 0, "high": 10},
        {"name": "supplier", "levels": ["north", "south", "east"]},
    ])
}

/// Their numbers lie on no step.
fn shelf() -> Vec<Value> {
    let item = |index: usize| {
        let [mass, acidity] = [0.754_877, 0.569_840].map(|stride| ((index + 1) as f64 * stride).fract());
        json!({"mass": 100.0 + 400.0 * mass, "acidity": 10.0 * acidity, "supplier": (["north", "south"][index % 2])})
    };
    (0..400).map(item).collect()
}

fn truth(settings: &Value) -> f64 {
    80.0 - ((number(&settings["mass"]) - 380.0) / 50.0).powi(2) + 2.0 * number(&settings["acidity"])
}

#[tokio::test]
async fn every_run_and_the_best_settings_are_candidates() {
    let (server, shelf) = (Server::start(), shelf());
    let request = json!({"factors": factors(), "responses": maximised(), "candidates": shelf, "budget": 40});
    let campaign = server.client.campaign(request).await;
    assert!(campaign.created["warnings"][0].as_str().unwrap().contains("supplier at east"));
    assert_eq!(campaign.get("").await["candidates"], json!(shelf));
    run(&campaign, 16, json!({}), truth).await;
    let best = campaign.get("/best").await;
    let top = shelf.iter().map(truth).fold(0.0, f64::max);
    assert!(shelf.contains(&best["settings"]) && truth(&best["settings"]) > top - 1.0, "{best}");

    for (client, aim) in [("a", "screen"), ("b", "improve"), ("c", "confirm")] {
        let held =
            campaign.next(json!({"client": client, "aim": aim, "count": 5, "hold": {"supplier": "south"}})).await;
        assert!(held.iter().all(|run| run["settings"]["supplier"] == "south"));
    }
    assert!(campaign.runs().await.iter().all(|run| shelf.contains(&run["settings"])));
    campaign.post("/next-design", json!({"hold": {"supplier": "east"}})).await.refused(422, "the candidates");
    let elsewhere = json!({"mass": 300, "acidity": 5, "supplier": "north"});
    let answer = campaign.post("/predict", json!({"settings": [shelf[7], elsewhere]})).await.json(200);
    assert_eq!([0, 1].map(|place| answer["predictions"][place]["allowed"] == true), [true, false]);
}

#[tokio::test]
async fn candidates_are_checked_and_follow_the_campaigns_changes() {
    let server = Server::start();
    let with = async |candidate: Value| {
        server.client.try_campaign(json!({"factors": factors(), "candidates": [shelf()[0], candidate]})).await
    };
    with(json!({"mass": 520, "acidity": 1, "supplier": "east"}))
        .await
        .refused(422, "candidates[1].mass is 520, outside the range");
    with(json!({"mass": 200, "acidity": 1, "supplier": "west"})).await.refused(422, "candidates[1].supplier");
    with(json!({"mass": 200, "supplier": "east"})).await.refused(422, "candidates[1] lacks \"acidity\"");
    with(json!({"mass": 200, "colour": "red"})).await.refused(422, "candidates[1] names \"colour\"");
    server.client.try_campaign(json!({"candidates": [{}]})).await.refused(422, "candidates[0] lacks");

    let campaign = server.client.campaign(json!({"factors": factors(), "candidates": shelf()})).await;
    campaign.patch("", json!({"fixed": {"supplier": "east"}})).await.refused(422, "candidates leave no run");
    campaign.patch("", json!({"ranges": {"mass": [100, 300]}})).await.refused(422, "outside the range");
    let change = json!({
        "rename": {"mass": "weight"},
        "correct_levels": [{"factor": "supplier", "from": "north", "to": "Nord"}],
        "add_factors": [{"name": "dried", "levels": ["no", "yes"], "so_far": "no"}],
    });
    let first = &campaign.patch("", change).await.json(200)["candidates"][0];
    assert_eq!(
        [&first["weight"], &first["supplier"], &first["dried"]],
        [&shelf()[0]["mass"], &json!("Nord"), &json!("no")]
    );

    let narrowed = json!({"factors": [{"name": "weight", "high": 300}, "acidity"], "leave_at": {"supplier": "south"}});
    let follow_up = campaign.post("/follow-up", narrowed).await.json(201);
    let suits = |item: &&Value| number(&item["mass"]) <= 300.0 && item["supplier"] == "south";
    assert_eq!(list(&follow_up["candidates"]).len(), shelf().iter().filter(suits).count());
    let mut widened = json!({"factors": ["weight", {"name": "heat", "low": 20, "high": 80}]});
    campaign.post("/follow-up", widened.clone()).await.refused(422, "none of the earlier ones suits");
    widened["candidates"] = json!([{"weight": 150, "heat": 30}, {"weight": 450, "heat": 70}]);
    assert_eq!(campaign.post("/follow-up", widened.clone()).await.json(201)["candidates"], widened["candidates"]);
    assert_eq!(campaign.patch("", json!({"candidates": []})).await.json(200).get("candidates"), None);
}
