//! The examples that Swagger UI offers, sent as they are.

use std::collections::BTreeSet;

use serde_json::{Value, json};

use crate::labs::{noise, number};
use crate::support::Server;

/// In the order of a campaign's life.
const STEPS: [(&str, &str); 18] = [
    ("post", "/steps"),
    ("post", "/plans"),
    ("post", "/campaigns"),
    ("post", "/campaigns/{id}/next-design"),
    ("post", "/campaigns/{id}/runs/withdraw"),
    ("post", "/campaigns/{id}/paste"),
    ("post", "/campaigns/{id}/observations"),
    ("post", "/campaigns/{id}/doubts"),
    ("post", "/campaigns/{id}/observations/batch"),
    ("patch", "/campaigns/{id}/runs/{run_id}"),
    ("post", "/campaigns/{id}/import"),
    ("post", "/campaigns/{id}/predict"),
    ("patch", "/campaigns/{id}"),
    ("post", "/campaigns/{id}/follow-up"),
    ("post", "/campaigns/import"),
    ("post", "/campaigns/from-sheet"),
    ("post", "/policies"),
    ("post", "/campaigns/{id}/transfers"),
];

/// The example of the operation's body, given in place or by its schema. A binary body has none.
fn example(spec: &Value, operation: &Value) -> Option<String> {
    operation["requestBody"]["content"].as_object()?.iter().find_map(|(kind, content)| {
        if kind != "application/json" {
            return content["example"].as_str().map(String::from);
        }
        let schema = spec.pointer(content["schema"]["$ref"].as_str().unwrap().trim_start_matches('#')).unwrap();
        assert!(schema["examples"][0].is_object(), "{} has no example", operation["operationId"]);
        Some(schema["examples"][0].to_string())
    })
}

#[tokio::test]
async fn every_example_is_taken_and_no_run_stays_open() {
    let server = Server::with(&["--workers", "0"]);
    let client = &server.client;
    let spec = client.get("/openapi.json").await.json(200);
    let mut with_example = BTreeSet::new();
    for (route, operations) in spec["paths"].as_object().unwrap() {
        let operations =
            operations.as_object().unwrap().iter().filter(|(_, operation)| example(&spec, operation).is_some());
        with_example.extend(operations.map(|(method, _)| (method.as_str(), route.as_str())));
    }
    assert_eq!(with_example, BTreeSet::from(STEPS));

    let mut id = String::new();
    let mut run_id = String::new();
    for (method, route) in STEPS {
        let body = example(&spec, &spec["paths"][route][method]).unwrap();
        let body = if route.ends_with("withdraw") {
            body.replace("019b8d61-6a80-7000-8000-000000000001", &run_id)
        } else {
            body
        };
        let path = route.replace("{id}", &id).replace("{run_id}", &run_id);
        if route.ends_with("transfers") {
            let campaign = client.adopt(json!({"id": id}));
            let run = campaign.next(json!({"plate": {"rows": 8, "columns": 12}})).await.remove(0);
            assert!(client.send("POST", &path, body).await.text().contains(",P1,A1,"));
            campaign.post("/runs/withdraw", json!({"run_ids": [run["id"]]})).await.json(200);
            continue;
        }
        let answer = client.send(&method.to_uppercase(), &path, body).await;
        assert!((200..300).contains(&answer.status), "{method} {route}: {}", answer.text());
        let answer = answer.json(answer.status);
        match route {
            "/campaigns" => id = answer["id"].as_str().unwrap().into(),
            "/campaigns/{id}/next-design" => run_id = answer["runs"][0]["id"].as_str().unwrap().into(),
            _ => {}
        }
    }
    let listed = client.get("/campaigns").await.json(200);
    let pending: Vec<&Value> =
        listed["campaigns"].as_array().unwrap().iter().map(|campaign| &campaign["pending"]).collect();
    assert_eq!(pending, [0; 4]);
}

#[tokio::test]
async fn the_examples_reach_a_peak_inside_their_ranges() {
    let server = Server::with(&["--workers", "0"]);
    let spec = server.client.get("/openapi.json").await.json(200);
    let example = |name: &str| spec["components"]["schemas"][name]["examples"][0].clone();
    let mut definition = example("NewCampaign");
    definition["seed"] = json!(1);
    let campaign = server.client.adopt(server.client.post("/campaigns", definition).await.json(201));
    while campaign.get("/advice").await["runs"] != 0 {
        let run = campaign.next(example("RunRequest")).await.remove(0);
        let [heat, feed] = ["temperature", "feed"].map(|name| number(&run["settings"][name]));
        let truth = 80.0 - 0.03 * (heat - 166.0).powi(2) - 1.2 * (feed - 12.0).powi(2);
        campaign.observe(&run, truth + noise(number(&run["number"]) as usize, 0.4)).await.json(201);
    }
    let best = campaign.get("/best").await["settings"].take();
    assert_eq!(campaign.get("/advice").await["code"], "confirmed");
    assert!(
        (number(&best["temperature"]) - 166.0).abs() <= 4.0 && (number(&best["feed"]) - 12.0).abs() <= 0.75,
        "{best}"
    );
}
