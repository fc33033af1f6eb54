//! Exports and imports.

use serde_json::{Value, json};

use super::{mixed, send, with};
use crate::support::{Campaign, Server, dabs, eventually, lab, succeeds};

/// A campaign with every new field in use.
async fn rich(server: &Server) -> Campaign {
    let responses =
        json!([{"name": "residue", "goal": {"target": 1}, "noise_sd": 2}, {"name": "sealed", "kind": "proportion"}]);
    let campaign = mixed(server, json!({"responses": responses, "fixed": {"pH": 6.9}})).await;
    let runs = campaign.next(json!({"count": 3})).await;
    let result = json!({
        "run_id": runs[0]["id"],
        "settings": with("temperature", json!(36.8)),
        "responses": {"residue": [">100", 80], "sealed": {"successes": 3, "trials": 5}},
        "order": 4,
        "note": "cloudy",
        "lab_id": "N1"
    });
    send(&campaign, result).await.json(201);
    campaign.correct(&runs[0], json!({"trusted": true})).await.json(200);
    campaign
        .patch("", json!({"add_factors": [{"name": "feed", "so_far": 0.5}], "prior": {"preset": "lab"}}))
        .await
        .json(200);
    campaign
}

#[tokio::test]
async fn an_export_holds_all_of_a_campaign_and_a_plain_one_keeps_the_released_form() {
    let server = Server::start();
    let campaign = rich(&server).await;
    let moved =
        server.client.adopt(server.client.post("/campaigns/import", campaign.get("/export").await).await.json(201));
    for rest in ["/runs", "/history", "/export", "/posterior?response=sealed"] {
        assert_eq!(moved.get(rest).await, campaign.get(rest).await, "{rest}");
    }
    for key in ["factors", "responses", "prior", "fixed"] {
        assert_eq!(moved.created[key], campaign.get("").await[key]);
    }

    let plain = server.client.campaign(json!({})).await;
    let run = plain.screen(1, lab).await.remove(0);
    let export = plain.get("/export").await;
    let signs: String = run["coded"].as_array().unwrap().iter().map(|code| if code == 1 { '+' } else { '-' }).collect();
    assert_eq!([&export["runs"][0]["levels"], &export["runs"][0]["planned"]], [&json!(signs); 2]);
    assert_eq!(export["runs"][0]["readings"], json!([[lab(&run)]]));
    assert_eq!(export["definition"]["factors"][0], json!({"name": "x0", "low": -1, "high": 1}));
}

#[tokio::test]
async fn an_import_obeys_the_limits_of_the_routes() {
    let server = Server::start();
    let export = rich(&server).await.get("/export").await;
    let nested = (0..20).fold(json!({}), |inner, _| json!({"a": inner}));
    let refusals = [
        ("/format_version", json!(5), "upgrade it"),
        ("/definition/factors/1/between", json!([9.0]), "rising order"),
        ("/history", Value::Array(vec![export["history"][0].clone(); 503]), "history: 503 is outside"),
        ("/history/0/by", json!("b".repeat(201)), "history[0]: by is longer"),
        ("/history/0/action", json!("two\nlines"), "action holds a line break"),
        ("/history/0/after", nested, "depth"),
        ("/runs/0/history/0/reason", json!("r".repeat(2001)), "runs[0]: history[0]: reason"),
        ("/runs/0/level_values/0", json!(98.6), "runs[0]: levels.temperature: 98.6 is far outside"),
        ("/runs/0/level_values", json!([]), "a value for each *"),
        ("/runs/0/readings/1/0/successes", json!(6), "6 successes are more than 5 trials"),
        ("/runs/0/readings/1/0", json!(1), "give its successes and trials"),
        ("/runs/0/note", json!("n".repeat(2001)), "note"),
        ("/runs/0/held", json!([200]), "held"),
        ("/runs/0/impossible", json!(true), "impossible goes with"),
        ("/runs/1/trusted", json!(true), "does not agree"),
        ("/runs/1/source", json!("manual"), "planned must be given"),
    ];
    for (pointer, value, words) in refusals {
        let mut changed = export.clone();
        *changed.pointer_mut(pointer).unwrap() = value;
        server.client.post("/campaigns/import", changed).await.refused(422, words);
    }
    assert_eq!(server.client.get("/campaigns").await.json(200)["campaigns"].as_array().unwrap().len(), 1);
}

#[tokio::test]
async fn an_import_cannot_claim_a_key() {
    let server = Server::start();
    let mut export = rich(&server).await.get("/export").await;
    export["runs"][0]["history"][0]["key"] = json!("director");
    let key = server.command(&["key", "create", "robot", "--role", "write"]).unwrap();
    let robot = server.client.with("Authorization", &format!("Bearer {}", key.trim()));
    eventually("the key", async || (server.client.get("/campaigns").await.status == 401).then_some(())).await;
    let history = robot.adopt(robot.post("/campaigns/import", export).await.json(201)).get("/history").await;
    let (import, earlier) = history["events"].as_array().unwrap().split_last().unwrap();
    assert!(earlier.iter().all(|event| event["key"].is_null()) && earlier[1]["unverified_key"] == "director");
    assert_eq!([&import["action"], &import["key"]], ["imported", "robot"]);
}

#[tokio::test]
async fn a_campaign_of_the_first_release_can_be_changed_and_moved() {
    let fixtures = concat!(env!("CARGO_MANIFEST_DIR"), "/tests/fixtures/0.1.0");
    let folder = tempfile::tempdir().unwrap();
    succeeds(dabs(&["restore", &format!("{fixtures}/database.sql")]).env("DABS_DATA_DIR", folder.path())).unwrap();
    let server = Server::in_folder(folder, &["--workers", "0"]);
    let expected: Value = serde_json::from_slice(&std::fs::read(format!("{fixtures}/expected.json")).unwrap()).unwrap();
    let client = server.client.with("Authorization", &format!("Bearer {}", expected["key"].as_str().unwrap()));
    let listed = client.get("/campaigns?sort=activity").await.json(200);
    for created in listed["campaigns"].as_array().unwrap() {
        assert_eq!(client.adopt(created.clone()).get("").await, *created);
        assert_eq!(created["prior"]["preset"], "sparse");
    }

    let campaign = client.adopt(client.get("/campaigns?search=catalyst").await.json(200)["campaigns"][0].clone());
    let before = campaign.runs().await;
    let change =
        json!({"rename": {"mass": "weight"}, "add_factors": [{"name": "feed", "levels": [1, 2, 3], "so_far": 2}]});
    campaign.patch("", change).await.json(200);
    let moved = client.adopt(client.post("/campaigns/import", campaign.get("/export").await).await.json(201));
    let after = moved.runs().await;
    assert_eq!(after.len(), before.len());
    for (now, then) in after.iter().zip(&before) {
        let mut settings = then["settings"].clone();
        settings["feed"] = json!(2);
        assert_eq!((&now["settings"], &now["readings"]["weight"]), (&settings, &then["readings"]["mass"]));
    }
}
