//! Deleting campaigns and policies, and receipts that expire.

use serde_json::json;

use crate::support::{Server, eventually, factors, lab};

const ALL_ROWS: &str = "select concat_ws(' ', (select count(*) from campaigns), (select count(*) from runs),
    (select count(*) from receipts))";

#[tokio::test]
async fn only_an_archived_campaign_is_deleted_and_nothing_of_it_stays() {
    let server = Server::with(&["--workers", "0"]);
    let (_replica, other) = server.replica("127.0.0.1:0").unwrap();
    let kept = server.client.with("Idempotency-Key", "kept").campaign(json!({})).await.created;
    server.client.adopt(kept.clone()).screen(1, lab).await;
    let campaign = server.client.with("Idempotency-Key", "gone").campaign(json!({})).await;
    campaign.screen(1, lab).await;
    assert_eq!(server.sql(ALL_ROWS).await, "2 2 4");

    other.send("DELETE", &campaign.path, "").await.refused(409, "archived");
    let active = other.get(&campaign.path).await.headers["etag"].to_str().unwrap().to_owned();
    campaign.patch("", json!({"archived": true})).await.json(200);
    other.with("If-Match", &active).send("DELETE", &campaign.path, "").await.refused(412, "changed");
    assert_eq!(other.send("DELETE", &campaign.path, "").await.status, 204);

    // The first server still remembers the campaign that it wrote.
    campaign.patch("", json!({"archived": false})).await.refused(404, "no campaign");
    server.client.send("DELETE", &campaign.path, "").await.refused(404, "no campaign");
    assert_eq!(server.sql(ALL_ROWS).await, "1 1 1");
    assert_eq!(server.client.adopt(kept).runs().await.len(), 1);
}

#[tokio::test]
async fn only_a_policy_that_nothing_uses_is_deleted() {
    let server = Server::start();
    let delete = async |path: &str| server.client.send("DELETE", path, "").await;
    for bundled in server.client.get("/policies").await.json(200)["policies"].as_array().unwrap() {
        delete(&format!("/policies/{}", bundled["id"].as_str().unwrap())).await.refused(409, "part of dabs");
    }
    let endless = server.client.train(4, 4, "paper", json!({"steps": 1_000_000, "batch_size": 4})).await;
    server.client.policy_when(&endless, |policy| policy["status"] == "training").await;
    assert_eq!(delete(&endless).await.status, 204);

    // The only worker is free for this one once it has given the deleted one up.
    let path = server.client.train(4, 4, "graph", json!({"steps": 1, "evaluation_campaigns": 0})).await;
    let fields = json!({"factors": factors(4), "budget": 4, "policy_id": server.client.ended(&path).await["id"]});
    let campaign = server.client.campaign(fields.clone()).await;
    campaign.screen(1, lab).await;
    campaign.patch("", json!({"archived": true})).await.json(200);
    delete(&path).await.refused(409, "a campaign uses");
    assert_eq!(delete(&campaign.path).await.status, 204);
    assert_eq!(delete(&path).await.status, 204);
    delete(&path).await.refused(404, "no policy");
    server.client.try_campaign(fields).await.refused(422, "no ready policy");
}

#[tokio::test]
async fn receipts_stay_for_ever_unless_a_time_is_set() {
    let server = Server::with(&["--workers", "0"]);
    let create = async |key: &str| server.client.with("Idempotency-Key", key).campaign(json!({})).await.path;
    let old = create("old").await;
    server.sql("update receipts set created_at = now() - interval '25 hours'").await;
    let recent = create("recent").await;
    server.sql("update receipts set created_at = created_at - interval '25 hours'").await;
    let backlog = "insert into receipts (key, request_sha256, status, body, created_at)
        select int4send(n), '', 200, '{}', now() - interval '9 years' from generate_series(1, 2500) n";
    server.sql(backlog).await;

    let keeping = Server::with(&["--database-url", &server.database_url()]);
    assert_eq!(keeping.client.with("Idempotency-Key", "old").campaign(json!({})).await.path, old);
    assert_eq!(server.sql("select count(*)::text from receipts").await, "2502");

    let expiring = Server::with(&["--database-url", &server.database_url(), "--receipt-days", "2"]);
    eventually("the expiry", async || expiring.log().contains("\"count\":2501").then_some(())).await;
    assert_eq!(create("recent").await, recent);
    assert_ne!(create("old").await, old);
}
