//! Learning from earlier campaigns.

use serde_json::{Value, json};

use super::{list, maximised, number, run};
use crate::support::{Campaign, Client, Server, factors};

/// A lab in which these three of the factors matter.
fn lab(names: [&'static str; 3], unit: f64) -> impl Fn(&Value) -> f64 {
    move |settings| {
        unit * names.iter().zip([6.0, -5.0, 4.0]).map(|(name, size)| size * number(&settings[name])).sum::<f64>()
    }
}

async fn screened(client: &Client) -> Campaign {
    let earlier = client.campaign(json!({"name": "first strain", "factors": factors(16), "budget": 24})).await;
    run(&earlier, 24, json!({}), lab(["x1", "x7", "x12"], 1.0)).await;
    earlier
}

async fn learning_from(earlier: &Campaign, budget: usize) -> Campaign {
    let request = json!({"factors": factors(16), "budget": budget, "learn_from": [earlier.created["id"]]});
    earlier.client.campaign(request).await
}

fn with(posterior: &Value, key: &str, value: Value) -> Value {
    list(&posterior["factors"])
        .iter()
        .filter(|factor| factor[key] == value)
        .map(|factor| factor["name"].clone())
        .collect()
}

#[tokio::test]
async fn a_related_lab_is_screened_in_few_runs_and_gets_no_verdict_on_the_earlier_ones_word() {
    let server = Server::start();
    let earlier = screened(&server.client).await;
    let campaign = learning_from(&earlier, 12).await;
    assert_eq!(
        (&campaign.created["resolved_strategy"], &campaign.created["remaining"]),
        (&json!("policy"), &json!(12))
    );

    let same_factors = json!(["x1", "x7", "x12"]);
    run(&campaign, 4, json!({}), lab(["x1", "x7", "x12"], 3.0)).await;
    let early = campaign.get("/posterior").await;
    assert_eq!(with(&early, "active", json!(true)), same_factors);
    assert_eq!(with(&early, "rests_on_earlier", json!(true)), same_factors);
    assert_eq!(with(&early, "verdict", json!("active")), json!([]));
    assert!(early["conclusion"].to_string().contains("do not yet bear them out"), "{}", early["conclusion"]);

    run(&campaign, 8, json!({}), lab(["x1", "x7", "x12"], 3.0)).await;
    let late = campaign.get("/posterior").await;
    assert_eq!(with(&late, "verdict", json!("active")), same_factors);
    assert_eq!(late["related"][0]["name"], "first strain");
    assert!(number(&late["related"][0]["probability"]) > 0.95, "{}", late["related"]);
    assert!(campaign.runs().await.iter().all(|run| run["source"] == "policy"));
}

#[tokio::test]
async fn the_runs_overrule_an_unrelated_campaign() {
    let server = Server::start();
    let campaign = learning_from(&screened(&server.client).await, 20).await;
    run(&campaign, 20, json!({}), lab(["x3", "x4", "x9"], 1.0)).await;
    let posterior = campaign.get("/posterior").await;
    assert_eq!(with(&posterior, "verdict", json!("active")), json!(["x3", "x4", "x9"]));
    assert!(number(&posterior["related"][0]["probability"]) < 0.1, "{}", posterior["related"]);
}

#[tokio::test]
async fn what_was_learned_outlives_the_earlier_campaign_and_moves_with_an_export() {
    let (server, other) = (Server::start(), Server::start());
    let earlier = screened(&server.client).await;
    let campaign = learning_from(&earlier, 12).await;
    run(&campaign, 5, json!({}), lab(["x1", "x7", "x12"], 1.0)).await;
    let posterior = campaign.get("/posterior").await;

    earlier.patch("", json!({"name": "renamed", "archived": true})).await.json(200);
    assert_eq!(server.client.send("DELETE", &earlier.path, "").await.status, 204);
    assert_eq!(campaign.get("/posterior").await, posterior);
    campaign.patch("", json!({"learn_from": [earlier.created["id"]]})).await.refused(422, "which is no campaign here");

    let mut export = campaign.get("/export").await;
    let moved = other.client.adopt(other.client.post("/campaigns/import", export.clone()).await.json(201));
    assert_eq!(moved.get("/posterior").await, posterior);
    assert_eq!(moved.next(json!({})).await[0]["settings"], campaign.next(json!({})).await[0]["settings"]);
    export["definition"]["learn_from"][0]["responses"][0]["effects"][0]["levels"][0][1] = json!(99);
    other.client.post("/campaigns/import", export).await.refused(422, "not as dabs wrote it");

    let renamed = campaign.patch("", json!({"rename": {"x1": "zinc", "response": "titre"}})).await.json(200);
    assert_eq!(renamed["learned"][0]["factors"]["zinc"], "value");
    assert_eq!(campaign.get("/posterior").await["related"], posterior["related"]);
    let follow_up = campaign.post("/follow-up", json!({"factors": ["zinc", "x7"]})).await.json(201);
    assert_eq!(follow_up["learn_from"], renamed["learn_from"]);
    campaign.patch("", json!({"learn_from": []})).await.json(200);
    assert_eq!(campaign.get("/posterior").await["related"], json!([]));
}

#[tokio::test]
async fn a_larger_scale_starts_at_the_best_settings_of_the_small_one() {
    let server = Server::start();
    let small = server
        .client
        .campaign(json!({"name": "flask", "budget": 24, "responses": maximised(), "factors": [
            {"name": "heat", "low": 20, "high": 80, "unit": "C"},
            {"name": "stirring", "low": 200, "high": 800, "unit": "rpm"},
            {"name": "solvent", "levels": ["THF", "water", "toluene"]},
        ]}))
        .await;
    let flask = |settings: &Value| {
        let solvent = if settings["solvent"] == "water" { 12.0 } else { 0.0 };
        50.0 - ((number(&settings["heat"]) - 56.0) / 7.0).powi(2) + number(&settings["stirring"]) / 60.0 + solvent
    };
    run(&small, 24, json!({}), flask).await;

    let large = server
        .client
        .campaign(json!({"responses": maximised(), "learn_from": [small.created["id"]], "factors": [
            {"name": "Stirring", "low": 30, "high": 90, "unit": "rpm"},
            {"name": "heat", "low": 40, "high": 90, "unit": "C"},
            {"name": "solvent", "levels": ["ethanol", "Water", "THF"]},
            {"name": "feed", "low": 1, "high": 5},
        ]}))
        .await;
    let learned = &large.created["learned"][0];
    assert_eq!(learned["factors"], json!({"Stirring": "position", "heat": "value", "solvent": "label"}));
    assert_eq!(
        (&learned["unmatched_factors"], &learned["unmatched_labels"]),
        (&json!(["feed"]), &json!({"solvent": ["ethanol"]}))
    );
    let first = &large.next(json!({})).await[0]["settings"];
    assert!((number(&first["heat"]) - 56.0).abs() <= 9.0 && number(&first["Stirring"]) >= 80.0, "{first}");
    assert_eq!(first["solvent"], "Water");
}

#[tokio::test]
async fn a_campaign_that_cannot_teach_is_refused_with_the_reason() {
    let server = Server::start();
    let (client, earlier) = (&server.client, server.client.campaign(json!({})).await);
    let id = &earlier.created["id"];
    client.try_campaign(json!({"learn_from": [id]})).await.refused(422, "too few differing results");
    run(&earlier, 8, json!({}), lab(["x0", "x1", "x2"], 1.0)).await;
    client
        .try_campaign(json!({"learn_from": [id], "factors": [{"name": "pH"}]}))
        .await
        .refused(422, "shares no factor");
    client.try_campaign(json!({"learn_from": [id], "responses": maximised()})).await.refused(422, "shares no response");
    client.try_campaign(json!({"learn_from": [id, id]})).await.refused(422, "twice");
    client.try_campaign(json!({"learn_from": vec![id; 9]})).await.refused(422, "limits of 0 to 8");
    earlier.patch("", json!({"learn_from": [id]})).await.refused(422, "would count twice");
    let follow_up = client.adopt(earlier.post("/follow-up", json!({"factors": factors(6)})).await.json(201));
    follow_up.patch("", json!({"learn_from": [id]})).await.refused(422, "would count twice");
}

#[tokio::test]
async fn a_plan_needs_fewer_runs_after_an_earlier_campaign() {
    let server = Server::start();
    let earlier = screened(&server.client).await;
    let rate = async |learn_from: Value| {
        let request = json!({"factors": factors(16), "effect_size": 6, "budgets": [12], "campaigns": 150, "learn_from": learn_from});
        number(&server.client.post("/plans", request).await.json(200)["points"][0]["detection_rate"]["mean"])
    };
    let (cold, informed) = (rate(json!([])).await, rate(json!([earlier.created["id"]])).await);
    assert!(informed > cold + 0.1, "{informed} against {cold}");
}

#[tokio::test]
async fn an_earlier_campaign_does_not_settle_which_of_two_aliases_matters() {
    let server = Server::start();
    let with_runs = async |runs: &[[i32; 2]], cause: usize, learn_from: Value| {
        let campaign =
            server.client.campaign(json!({"factors": factors(2), "budget": 20, "learn_from": learn_from})).await;
        for (index, run) in runs.iter().enumerate() {
            let result = 5.0 * f64::from(run[cause]) + 0.3 * (index as f64 * 12.9898).sin();
            let observation = json!({"settings": {"x0": run[0], "x1": run[1]}, "response": result, "replicate": true});
            assert!(campaign.post("/observations", observation).await.status < 300);
        }
        campaign
    };
    let earlier = with_runs(&[[-1, -1], [-1, 1], [1, -1], [1, 1]].repeat(4), 0, json!([])).await;
    let campaign = with_runs(&[[-1, -1], [1, 1]].repeat(4), 1, json!([earlier.created["id"]])).await;
    let first = campaign.get("/posterior").await["factors"][0].take();
    assert!(number(&first["probability"]) > 0.9, "{first}");
    assert_eq!((&first["verdict"], &first["rests_on_earlier"]), (&json!("open"), &json!(true)));
}

#[tokio::test]
async fn a_label_that_no_run_had_is_neither_ranked_nor_learned_from() {
    let server = Server::start();
    let factors = json!([{"name": "line", "levels": ["A", "B", "C", "D"]}]);
    let earlier = server.client.campaign(json!({"factors": factors, "budget": 20})).await;
    for (index, (line, mean)) in [("A", 0.0), ("B", 1.0), ("C", 9.0)].repeat(4).into_iter().enumerate() {
        let result = mean + 0.2 * (index as f64 * 12.9898).sin();
        let observation = json!({"settings": {"line": line}, "response": result, "replicate": true});
        assert!(earlier.post("/observations", observation).await.status < 300);
    }
    let posterior = earlier.get("/posterior").await;
    let ranks: Value = list(&posterior["factors"][0]["levels"]).iter().map(|label| label["rank"].clone()).collect();
    assert_eq!(ranks, json!([3, 2, 1, null]));
    assert!(posterior["conclusion"].to_string().contains("No run has had D."), "{}", posterior["conclusion"]);

    let later = server.client.campaign(json!({"factors": factors, "learn_from": [earlier.created["id"]]})).await;
    assert_eq!(later.created["learned"][0]["unmatched_labels"], json!({"line": ["D"]}));
}
