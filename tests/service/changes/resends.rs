//! Which run a result belongs to, and what a run keeps: notes, reasons, order and trust.

use serde_json::json;

use super::{assert_warns, send};
use crate::support::{Server, factors};

#[tokio::test]
async fn a_result_with_the_settings_of_an_open_run_closes_it() {
    let server = Server::start();
    let campaign = server.client.campaign(json!({"factors": factors(2)})).await;
    let twins = campaign.next(json!({"count": 2, "hold": {"x0": 1, "x1": 1}})).await;
    assert_eq!(send(&campaign, json!({"response": 3.1})).await.json(201)["id"], twins[0]["id"]);
    let retried = send(&campaign, json!({"response": 3.1})).await.json(200);
    assert_warns(&retried, "Run 1 came with these settings and this result");
    assert_eq!(campaign.get("").await["pending"], 1);

    let measured = send(&campaign, json!({"settings": {"x0": 0.97, "x1": 1}, "response": 3.0})).await.json(201);
    assert_warns(&measured, "Run 2 has nearly these settings and is still open");
    assert_eq!(send(&campaign, json!({"response": 3.1, "replicate": true})).await.json(201)["id"], twins[1]["id"]);
    assert_eq!(campaign.get("").await["remaining"], 9);
}

#[tokio::test]
async fn equal_counts_and_limits_are_further_runs_unless_they_name_the_same_one() {
    let server = Server::start();
    for (kind, result) in [("count", json!(2)), ("proportion", json!(true)), ("measurement", json!("<0.05"))] {
        let campaign =
            server.client.campaign(json!({"factors": factors(2), "responses": [{"name": "y", "kind": kind}]})).await;
        assert!(send(&campaign, json!({"response": result})).await.json(201).get("warnings").is_none());
        assert_warns(&send(&campaign, json!({"response": result})).await.json(201), "this is stored as run 2");
        for status in [201, 200] {
            send(&campaign, json!({"response": result, "lab_id": "N7"})).await.json(status);
            send(&campaign, json!({"response": result, "order": 9})).await.json(status);
        }
        assert_eq!(campaign.get("").await["observed"], 4, "{kind}");
    }
}

#[tokio::test]
async fn a_run_is_named_by_its_number_or_the_labs_id_but_never_ambiguously() {
    let server = Server::start();
    let campaign = server.client.campaign(json!({"factors": factors(2)})).await;
    let runs = campaign.next(json!({"count": 2})).await;
    let post = async |body| campaign.post("/observations", body).await;
    campaign.correct(&runs[1], json!({"lab_id": "N2"})).await.json(200);
    post(json!({"run_number": 3, "response": 1})).await.refused(404, "run_number 3");
    post(json!({"run_number": 1, "run_id": runs[1]["id"], "response": 1})).await.refused(422, "different runs");
    post(json!({"run_number": 1, "lab_id": "N2", "response": 1})).await.refused(409, "that of run 2");
    assert_eq!(post(json!({"lab_id": "N2", "response": 1, "order": 1})).await.json(201)["id"], runs[1]["id"]);
    post(json!({"lab_id": "N2", "response": 2})).await.refused(409, "run 2 already has response = 1");
    post(json!({"lab_id": "N2", "response": 1, "order": 5})).await.refused(409, "order = 1, not 5");
}

#[tokio::test]
async fn a_note_or_a_reason_alone_is_kept_once() {
    let server = Server::start();
    let campaign = server.client.campaign(json!({"factors": factors(2)})).await;
    let run = send(&campaign, json!({"response": 3.1, "note": "cloudy"})).await.json(201);
    for status in [201, 200] {
        let again = send(&campaign, json!({"response": 3.1, "note": "lid was open"})).await.json(status);
        assert_eq!((&again["id"], &again["note"]), (&run["id"], &json!("cloudy\nlid was open")));
    }
    for _ in 0..2 {
        campaign.correct(&run, json!({"response": 3.1, "reason": "checked against the logger"})).await.json(200);
        campaign.patch("", json!({"reason": "paused for the holidays", "by": "Ann"})).await.json(200);
    }
    campaign.correct(&run, json!({"note": null})).await.json(200);
    assert_eq!(send(&campaign, json!({"response": 3.1, "note": "cloudy"})).await.json(200)["note"], json!(null));
    let history = campaign.get("/history").await;
    let events = history["events"].as_array().unwrap();
    assert_eq!(
        events.iter().map(|event| &event["action"]).collect::<Vec<_>>(),
        ["created", "observed", "noted", "noted", "noted", "noted"]
    );
    assert_eq!([&events[3]["reason"], &events[4]["reason"]], ["checked against the logger", "paused for the holidays"]);
    campaign.correct(&run, json!({"note": "a\u{0}"})).await.refused(422, "note");
    campaign.correct(&run, json!({"by": "Ann"})).await.refused(422, "changes nothing");
}

#[tokio::test]
async fn trust_outlives_a_retry_but_not_a_new_value() {
    let server = Server::start();
    let campaign = server.client.campaign(json!({"factors": factors(2)})).await;
    let run = campaign.next(json!({})).await.remove(0);
    campaign.correct(&run, json!({"trusted": true})).await.refused(409, "no result to trust");
    campaign.observe(&run, 9.0).await.json(201);
    campaign.correct(&run, json!({"trusted": true})).await.json(200);
    assert_eq!(campaign.observe(&run, 9.0).await.json(200)["trusted"], true);
    assert_eq!(campaign.correct(&run, json!({"response": 9, "note": "seen"})).await.json(200)["trusted"], true);
    let corrected = campaign.correct(&run, json!({"response": 90})).await.json(200);
    assert_warns(&corrected, "no longer trusted");
    assert_eq!([&corrected["trusted"], &corrected["history"][3]["after"]["trusted"]], [false, false]);
    campaign.correct(&run, json!({"response": 91, "trusted": true})).await.json(200);
    assert_eq!(campaign.runs().await[0]["trusted"], true);
}
