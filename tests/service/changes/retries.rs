//! A PATCH or DELETE that is sent again with its Idempotency-Key.

use serde_json::json;

use crate::support::{Answer, Client, Server};

/// Sends the request twice, and returns the answer, which must be the same both times.
async fn twice(client: &Client, method: &str, path: &str, body: &str) -> Answer {
    let first = client.send(method, path, body).await;
    let second = client.send(method, path, body).await;
    assert_eq!((first.status, first.text()), (second.status, second.text()));
    assert_eq!(first.headers.get("etag"), second.headers.get("etag"));
    assert!(!first.headers.contains_key("idempotency-replayed") && second.headers["idempotency-replayed"] == "true");
    second
}

#[tokio::test]
async fn a_change_or_deletion_sent_again_gets_its_first_answer() {
    let server = Server::with(&["--workers", "0"]);
    let keyed = server.client.with("Idempotency-Key", "k");
    let campaign = server.client.campaign(json!({})).await;

    let careful = keyed.with("If-Match", campaign.created["etag"].as_str().unwrap());
    let renamed = twice(&careful, "PATCH", &campaign.path, r#"{"rename": {"x0": "heat"}}"#).await.json(200);
    assert_eq!(campaign.get("").await, renamed);
    keyed.send("PATCH", &campaign.path, r#"{"budget": 20}"#).await.refused(422, "another request");

    // A retry that arrives late does not undo what came after it.
    let run = campaign.screen(1, |_| 1.0).await.remove(0);
    let path = format!("{}/runs/{}", campaign.path, run["id"].as_str().unwrap());
    twice(&keyed, "PATCH", &path, r#"{"response": 2}"#).await.json(200);
    campaign.correct(&run, json!({"response": 3})).await.json(200);
    keyed.send("PATCH", &path, r#"{"response": 2}"#).await.json(200);
    assert_eq!(campaign.runs().await[0]["responses"]["response"], 3.0);

    campaign.patch("", json!({"archived": true})).await.json(200);
    for path in [campaign.path.clone(), server.client.train(4, 4, "graph", json!({})).await] {
        assert_eq!(twice(&keyed, "DELETE", &path, "").await.status, 204);
        server.client.send("DELETE", &path, "").await.refused(404, "there is no");
    }
}
