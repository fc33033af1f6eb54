//! Many labels, and their descriptors.

use serde_json::{Value, json};

use super::{list, maximised, number, run};
use crate::support::Server;

const LIGANDS: usize = 300;

/// Two descriptors that spread evenly, in an order that has nothing to do with the labels'.
fn properties(ligand: usize) -> [f64; 2] {
    [0.754_877, 0.569_840].map(|stride| (ligand as f64 * stride).fract())
}

fn ligands() -> Value {
    let column = |index: usize| (0..LIGANDS).map(|ligand| properties(ligand)[index]).collect::<Vec<_>>();
    let levels: Vec<String> = (0..LIGANDS).map(|ligand| format!("L{ligand}")).collect();
    json!({"name": "ligand", "levels": levels, "descriptors": {"cone angle": column(0), "pKa": column(1)}})
}

fn truth(settings: &Value) -> f64 {
    let [angle, acidity] = properties(settings["ligand"].as_str().unwrap()[1..].parse().unwrap());
    90.0 - 120.0 * (angle - 0.7).powi(2) - 80.0 * (acidity - 0.25).powi(2)
}

#[tokio::test]
async fn the_advice_finds_the_best_of_many_labels_without_trying_them_all() {
    let server = Server::start();
    let campaign =
        server.client.campaign(json!({"factors": [ligands()], "responses": maximised(), "budget": 60})).await;
    while campaign.get("/advice").await["runs"] != 0 {
        run(&campaign, 1, json!({}), truth).await;
    }
    let (advice, best, runs) = (campaign.get("/advice").await, campaign.get("/best").await, campaign.runs().await);
    assert_eq!(advice["code"], "confirmed", "{advice}");
    assert!(truth(&best["settings"]) > 88.5 && best["untried"] == json!([]), "{best}");

    let all = (0..LIGANDS).map(|ligand| json!({"ligand": format!("L{ligand}")}));
    let untried: Vec<Value> = all.filter(|settings| runs.iter().all(|run| run["settings"] != *settings)).collect();
    let answer = campaign.post("/predict", json!({"settings": untried})).await.json(200);
    let holds = |prediction: &&Value| {
        let predicted = &prediction["responses"]["yield"];
        (number(&predicted["lower"])..=number(&predicted["upper"])).contains(&truth(&prediction["settings"]))
    };
    assert!(10 * list(&answer["predictions"]).iter().filter(holds).count() >= 9 * untried.len());
    assert_eq!(answer["predictions"][0]["warning_details"][0]["code"], "by_descriptors");
    assert_eq!(server.client.get(&format!("{}/report", campaign.path)).await.status, 200);

    let moved = server.client.post("/campaigns/import", campaign.get("/export").await).await.json(201);
    assert_eq!(moved["factors"][0]["descriptors"], ligands()["descriptors"]);
    assert_eq!(server.client.adopt(moved).get("/best").await, best);
}

#[tokio::test]
async fn descriptors_are_checked_changed_and_carried_into_a_follow_up() {
    let server = Server::start();
    let with = async |factor: Value| server.client.try_campaign(json!({"factors": [factor]})).await;
    let described =
        |values: Value| json!({"name": "ligand", "levels": ["a", "b", "c"], "descriptors": {"pKa": values}});
    with(described(json!([1, 2]))).await.refused(422, "factors[0].descriptors.pKa has 2 values for 3 labels");
    with(described(json!([1, null, 3]))).await.refused(422, "factors[0].descriptors.pKa has no value for \"b\"");
    with(json!({"name": "pH", "levels": [5, 6, 7], "descriptors": {"a": [1, 2, 3]}}))
        .await
        .refused(422, "are for labels");
    with(json!({"name": "pH", "levels": (0..25).collect::<Vec<_>>()})).await.refused(422, "give low, high and a step");
    let labels: Vec<String> = (0..1001).map(|label| label.to_string()).collect();
    with(json!({"name": "line", "levels": labels})).await.refused(422, "limits of 2 to 1000");

    let campaign = server.client.adopt(with(described(json!([1, 2, 3]))).await.json(201));
    let changed =
        campaign.patch("", json!({"descriptors": {"ligand": {"angle": [140.5, 150.5, 170.5]}}})).await.json(200);
    assert_eq!(changed["factors"][0]["descriptors"], json!({"angle": [140.5, 150.5, 170.5]}));
    let follow = async |levels: Value| {
        campaign.post("/follow-up", json!({"factors": [{"name": "ligand", "levels": levels}]})).await
    };
    assert_eq!(
        follow(json!(["c", "a"])).await.json(201)["factors"][0]["descriptors"],
        json!({"angle": [170.5, 140.5]})
    );
    follow(json!(["c", "a", "d"])).await.refused(422, "has no value for \"d\"");
    let without = campaign.patch("", json!({"descriptors": {"ligand": null}})).await.json(200);
    assert_eq!(without["factors"][0].get("descriptors"), None);
}
