//! A plate's life: wells, the worklist, runs that are taken back, and sheets of results.

use serde_json::{Value, json};

use crate::support::{Campaign, Server};

fn of_each(runs: &[Value], field: &str) -> Value {
    runs.iter().map(|run| run[field].clone()).collect()
}

async fn results(campaign: &Campaign) -> Value {
    campaign.runs().await.iter().map(|run| run["responses"]["titre"].clone()).collect()
}

#[tokio::test]
async fn each_run_gets_a_well_of_its_own_and_keeps_it() {
    let server = Server::start();
    let factors =
        json!([{"name": "=salt", "low": 0.005, "high": 2, "unit": "g/l"}, {"name": "sugar", "levels": ["+a", "b"]}]);
    let campaign = server.client.campaign(json!({"factors": factors, "blocks": ["plate"]})).await;
    let request = |count: usize, label: &str| json!({"count": count, "blocks": {"plate": label}, "plate": {"rows": 2, "columns": 3}});
    let first = campaign.next(request(4, "P1")).await;
    assert_eq!(of_each(&first, "well"), json!(["A1", "A2", "A3", "B1"]));
    assert_eq!(campaign.next(request(4, "P1")).await, first);
    assert_eq!(campaign.next(request(5, "P1")).await[4]["well"], "B2");
    campaign.post("/next-design", request(7, "P1")).await.refused(422, "too few for 7 runs");
    campaign.post("/next-design", json!({"plate": {"rows": 8, "columns": 12}})).await.refused(409, "2 by 3");

    let worklist = server.client.get(&format!("{}/worklist.csv", campaign.path)).await.text();
    let lines: Vec<&str> = worklist.lines().collect();
    assert_eq!((lines[0], lines.len()), ("run_number,plate,well,factor,value,unit,plate_label,client", 11));
    assert_eq!(lines[3], format!("2,P1,A2,'=salt,{},g/l,P1,", first[1]["settings"]["=salt"]));

    let sheet = server.client.get(&format!("{}/runs.csv", campaign.path)).await.text();
    assert!(sheet.contains("run_well") && sheet.contains(",B2,"));
    assert_eq!(campaign.import("", sheet).await.json(200)["updated"], 0);
    let export = campaign.get("/export").await;
    assert_eq!(export["format_version"], 4);
    let copy = server.client.adopt(server.client.post("/campaigns/import", export).await.json(201));
    assert_eq!(of_each(&copy.runs().await, "well"), json!(["A1", "A2", "A3", "B1", "B2"]));
}

#[tokio::test]
async fn withdrawn_runs_spend_no_budget_and_are_no_failures() {
    let server = Server::start();
    let campaign = server.client.campaign(json!({"responses": [{"name": "titre", "goal": "maximise"}]})).await;
    campaign.screen(6, crate::support::lab).await;
    let open = campaign.next(json!({"count": 4})).await;
    campaign.observe(&open[0], 61.0).await.json(201);
    let withdraw =
        async |runs: &[Value]| campaign.post("/runs/withdraw", json!({"run_ids": of_each(runs, "id")})).await;
    withdraw(&[open[1].clone(), open[0].clone()]).await.refused(409, "run 7 is not open");
    assert_eq!(campaign.get("").await["pending"], 3);
    for _ in 0..2 {
        let answer = withdraw(&open[1..]).await.json(200);
        assert!(
            answer["runs"]
                .as_array()
                .unwrap()
                .iter()
                .all(|run| run["status"] == "withdrawn" && run["history"][1].is_null())
        );
    }
    let now = campaign.get("").await;
    assert_eq!([&now["pending"], &now["failed"], &now["remaining"]], [0, 0, 5]);
    assert!(campaign.get("/best").await["chance_of_failure"].is_null());
    campaign.patch("", json!({"budget": 8})).await.json(200);
    let sheet = server.client.get(&format!("{}/runs.csv", campaign.path)).await.text();
    assert_eq!(campaign.import("", sheet).await.json(200)["updated"], 0);
    assert_eq!(campaign.observe(&open[1], 58.0).await.json(201)["status"], "observed");
}

#[tokio::test]
async fn run_numbers_and_results_import_and_a_changed_value_need_not_block_the_new_ones() {
    let server = Server::start();
    let campaign = server.client.campaign(json!({"responses": [{"name": "titre"}]})).await;
    campaign.next(json!({"count": 4})).await;
    campaign.import("", "Run,titre\n2,5.5\n1,4.5\n").await.json(201);
    campaign.import("", "Run,heat,titre\n3,140,6.5\n").await.refused(422, "the column \"heat\"");
    campaign.import("", "Run,titre\n3,6.5\n9,1\n").await.refused(422, "no run 9");
    campaign.import("", "Run,titre\n3,6.x\n4,oops\n").await.refused(422, "also in row 3");

    let sheet = "Run,titre\n1,4.5\n2,8.25\n3,6.5\n";
    campaign.import("", sheet).await.refused(409, "run 2 already has");
    let kept = campaign.import("?changes=keep", sheet).await.json(201);
    assert_eq!(
        kept["changed_results"],
        json!([{"row": 3, "run": 2, "response": "titre", "stored": "5.5", "sent": "8.25"}])
    );
    assert_eq!(results(&campaign).await, json!([4.5, 5.5, 6.5, null]));
    campaign.import("?changes=correct", sheet).await.json(201);
    assert_eq!(results(&campaign).await, json!([4.5, 8.25, 6.5, null]));
    assert_eq!(campaign.runs().await[1]["history"][1]["action"], "corrected");
}

#[tokio::test]
async fn several_plates_are_open_at_once_and_each_is_a_block() {
    let server = Server::start();
    let campaign = server.client.campaign(json!({"budget": 40})).await;
    let on = |label: Value, count: usize| json!({"count": count, "plate": {"rows": 2, "columns": 3, "label": label}});
    let first = campaign.next(on(Value::Null, 4)).await;
    let second = campaign.next(on(json!("deep 7"), 3)).await;
    assert_eq!(campaign.next(on(json!("deep 7"), 3)).await, second);
    assert_eq!([&first[3]["blocks"], &second[0]["blocks"]], [&json!({"plate": "P1"}), &json!({"plate": "deep 7"})]);
    assert_eq!((&second[0]["well"], &campaign.get("").await["blocks"]), (&json!("A1"), &json!(["plate"])));

    campaign.post("/runs/withdraw", json!({"run_ids": of_each(&second, "id")})).await.json(200);
    assert_eq!(of_each(&campaign.next(on(json!("deep 7"), 2)).await, "well"), json!(["B1", "B2"]));
    let last = campaign.next(on(json!("DEEP 7"), 6)).await;
    assert_eq!((of_each(&last, "well"), &last[2]["plate_label"]), (json!(["B1", "B2", "B3"]), &json!("deep 7")));
    let mut by_robot = on(json!("deep 7"), 1);
    by_robot["client"] = json!("robot");
    campaign.post("/next-design", by_robot).await.refused(409, "no well left");
    let mut by_robot = on(Value::Null, 2);
    by_robot["client"] = json!("robot");
    assert_eq!(campaign.next(by_robot).await[0]["plate_label"], "P2");
    for (query, runs) in [("", 9), ("?plate=deep%207", 3), ("?client=robot", 2), ("?client=&plate=p1", 4)] {
        let worklist = server.client.get(&format!("{}/worklist.csv{query}", campaign.path)).await.text();
        assert_eq!(worklist.lines().count(), 1 + 6 * runs, "{query}");
    }

    let plain = server.client.campaign(json!({})).await;
    plain.next(json!({"count": 2, "plate": {"rows": 2, "columns": 3, "is_block": false}})).await;
    assert_eq!(plain.get("").await["blocks"], json!([]));
}

#[tokio::test]
async fn a_plate_is_the_same_however_it_is_named_and_a_follow_up_leaves_it() {
    let server = Server::start();
    let campaign = server.client.campaign(json!({"budget": 40})).await;
    let on = |label: Value, blocks: Value| json!({"count": 2, "plate": {"rows": 2, "columns": 3, "label": label}, "blocks": blocks});
    let without_wells = campaign.next(json!({"count": 2})).await;
    let first = campaign.next(on(json!("X"), json!({}))).await;
    assert_eq!((of_each(&first, "id"), of_each(&first, "well")), (of_each(&without_wells, "id"), json!(["A1", "A2"])));
    let second = campaign.next(on(json!("Y"), json!({}))).await;
    assert_eq!(campaign.next(on(Value::Null, json!({"plate": "Y"}))).await, second);
    campaign.post("/next-design", on(json!("X"), json!({"plate": "Y"}))).await.refused(422, "give one label");
    let grid = json!({"text": "\t1\t2\t3\nA\t1\t2\t\nB\t\t\t", "runs": [1, 2, 3, 4], "layout": "plate"});
    campaign.post("/paste", grid).await.refused(422, "lie on 2 plates");

    campaign.observe(&second[0], 5.0).await.json(201);
    let follow_up = server.client.adopt(campaign.post("/follow-up", json!({})).await.json(201));
    follow_up.post("/next-design", on(json!("Y"), json!({}))).await.refused(409, "no well left");
    assert_eq!(follow_up.next(json!({"plate": {"rows": 2, "columns": 3}})).await[0]["plate_label"], "P1");
}

#[tokio::test]
async fn runs_from_before_plates_had_labels_share_their_plate() {
    let server = Server::start();
    let campaign = server.client.campaign(json!({})).await;
    let filled_to = |count: usize| json!({"count": count, "plate": {"rows": 2, "columns": 3, "is_block": false}});
    for count in [2, 4] {
        campaign.next(filled_to(count)).await;
    }
    let mut export = campaign.get("/export").await;
    for run in export["runs"].as_array_mut().unwrap() {
        run["well"].as_object_mut().unwrap().remove("label").unwrap();
    }
    let old = server.client.adopt(server.client.post("/campaigns/import", export).await.json(201));
    assert_eq!(of_each(&old.next(filled_to(6)).await, "well"), json!(["A1", "A2", "A3", "B1", "B2", "B3"]));
}
