//! Mixtures and linear constraints.

use serde_json::{Value, json};

use crate::labs::{conclusion, noise, number};
use crate::support::Server;
use crate::support::cases::{analyse, from_sheet};

fn polish() -> Value {
    json!({
        "factors": [{"name": "wax", "low": 10, "high": 80}, {"name": "oil", "low": 0, "high": 60},
                    {"name": "resin", "low": 0, "high": 60}, {"name": "heat", "low": 60, "high": 90}],
        "mixtures": [{"factors": ["wax", "oil", "resin"], "total": 100}],
        "constraints": [{"weights": {"wax": 1, "oil": 0.5}, "at_most": 70}],
        "responses": [{"name": "gloss", "goal": "maximise"}], "budget": 24,
    })
}

fn total(settings: &Value, names: &[&str]) -> f64 {
    names.iter().map(|name| number(&settings[name])).sum()
}

#[tokio::test]
async fn a_sheet_whose_rows_sum_to_100_gets_a_recipe_that_does() {
    let server = Server::start();
    let campaign = from_sheet(&server, "mixture.csv", "goals=gloss:maximise").await;
    let best = campaign.get("/best").await;
    let settings = &best["settings"];
    assert!(total(settings, &["oil", "wax", "resin"]) == 100.0 && number(&settings["wax"]) < 5.0, "{best}");
    assert!(number(&settings["resin"]) >= 50.0 && best["edges"] == json!([]), "{best}");
    assert!((number(&best["responses"]["gloss"]["mean"]) - 40.0).abs() < 2.0, "{best}");
    let printed = analyse("mixture.csv", "--goal gloss:maximise").unwrap();
    assert!(printed.contains("sum to 100 in every row") && printed.contains("reduced in proportion"), "{printed}");
    assert!(!analyse("mixture.csv", "--mixture none").unwrap().contains("reduced in proportion"));
}

#[tokio::test]
async fn recipes_that_do_not_recur_are_still_a_mixture() {
    let server = Server::start();
    let sheet = "run,std.ordr,flour,sugar,fat,rise\n1,1,0.8,0.1,0.1,4.1\n2,2,0.5,0.35,0.15,5.3\n3,3,0.33,0.33,0.33,3.6\n\
                 4,4,0.6,0.15,0.25,4.9\n5,5,0.45,0.5,0.05,2.8\n6,6,0.7,0.3,0,4.4\n7,7,0.55,0.05,0.4,3.9\n8,8,0.4,0.4,0.2,3.1";
    let created = server.client.send("POST", "/campaigns/from-sheet", sheet).await.json(201);
    assert_eq!(created["mixtures"], json!([{"factors": ["flour", "sugar", "fat"], "total": 1.0}]));
    assert_eq!((created["factors"].as_array().unwrap().len(), &created["responses"][0]["name"]), (3, &json!("rise")));
}

#[tokio::test]
async fn a_component_has_the_effect_of_more_of_it_and_less_of_the_others() {
    let server = Server::start();
    let campaign = server.client.campaign(polish()).await;
    let gloss = |run: &Value| 0.3 * number(&run["settings"]["resin"]) + noise(number(&run["number"]) as usize, 0.3);
    for run in campaign.screen(16, gloss).await {
        let settings = &run["settings"];
        assert!((total(settings, &["wax", "oil", "resin"]) - 100.0).abs() < 1e-9, "{run}");
        assert!(number(&settings["wax"]) + 0.5 * number(&settings["oil"]) <= 70.0 + 1e-9, "{run}");
    }
    let posterior = campaign.get("/posterior").await;
    let effect = |index: usize| number(&posterior["factors"][index]["effect"]["mean"]);
    let [from, to] = [0, 1].map(|end| number(&posterior["factors"][2]["compared"][end]));
    assert!((effect(2) - 0.3 * (to - from)).abs() < 1.0 && effect(0) < -3.0 && effect(1) < -3.0, "{posterior}");
    assert!(conclusion(&posterior).contains("reduced in proportion"));

    let settings = |wax: f64| json!({"wax": wax, "oil": 20, "resin": 30, "heat": 60});
    for (wax, warnings) in [(50.4, 0), (75.0, 1)] {
        let run = campaign.post("/observations", json!({"settings": settings(wax), "response": 9})).await.json(201);
        assert_eq!((&run["settings"]["wax"], run["warnings"].as_array().map_or(0, Vec::len)), (&json!(wax), warnings));
    }
}

#[tokio::test]
async fn sums_follow_renames_exports_and_follow_ups() {
    let server = Server::start();
    let campaign = server.client.campaign(polish()).await;
    let renamed = campaign.patch("", json!({"rename": {"oil": "linseed"}})).await.json(200);
    assert_eq!(renamed["mixtures"][0]["factors"], json!(["wax", "linseed", "resin"]));
    let copy = server.client.post("/campaigns/import", campaign.get("/export").await).await.json(201);
    assert!(copy["mixtures"] == renamed["mixtures"] && copy["constraints"] == renamed["constraints"]);

    let mut request = json!({"factors": ["wax", "resin", "heat"]});
    campaign.post("/follow-up", request.clone()).await.refused(422, "say in leave_at");
    request["leave_at"] = json!({"linseed": 20});
    let next = campaign.post("/follow-up", request).await.json(201);
    assert_eq!(next["mixtures"], json!([{"factors": ["wax", "resin"], "total": 80.0}]));
    assert_eq!(next["constraints"], json!([{"weights": {"wax": 1.0}, "at_most": 60.0}]));
}

#[tokio::test]
async fn a_region_without_a_recipe_is_refused_by_the_rules_that_conflict() {
    let server = Server::start();
    let with = |key: &str, value: Value| {
        let mut request = polish();
        request[key] = value;
        server.client.try_campaign(request)
    };
    let constraints =
        json!([{"weights": {"heat": 1}, "at_most": 80}, {"weights": {"oil": 1, "resin": 1}, "at_least": 95}]);
    with("constraints", constraints).await.refused(422, "mixtures[0] and constraints[1]: the rules leave no run");
    with("constraints", json!([{"weights": {"wax": 1}}])).await.refused(422, "has no limit");
    with("mixtures", json!([{"factors": ["wax", "wax"], "total": 50}])).await.refused(422, "each component once");
    with("strategy", json!("plackett-burman")).await.refused(422, "mixtures");
}
