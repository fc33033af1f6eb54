//! A database that stops answering.

use serde_json::json;
use sqlx::{Connection, PgConnection};
use tokio::task::JoinSet;

use super::postgres::Postgres;
use super::relay::Relay;
use crate::support::{Server, eventually, in_the_end, lab};

#[tokio::test]
async fn a_silent_database_gives_503_and_requests_and_jobs_go_on_after_a_failover() {
    let postgres = Postgres::start().await;
    let relay = Relay::to(postgres.port);
    let url = format!("postgres://admin@127.0.0.1:{}/postgres", relay.port);
    let server = Server::with(&["--database-url", &url, "--connections", "4", "--query-seconds", "3"]);
    let campaign = server.client.campaign(json!({})).await;
    let run = campaign.next(json!({})).await.remove(0);

    relay.fall_silent();
    let result = json!({"run_id": run["id"], "response": 1}).to_string();
    let mut requests = JoinSet::new();
    // More than there are connections, and several writers of one campaign.
    for _ in 0..3 {
        for (method, path) in [("GET", "/health".into()), ("POST", format!("{}/observations", campaign.path))] {
            let client = server.client.clone();
            let body = result.clone();
            requests.spawn(async move { client.send(method, &path, body).await });
        }
    }
    for answer in in_the_end("the answers", requests.join_all()).await {
        answer.refused(503, "unavailable");
        assert!(answer.headers.contains_key("retry-after"));
    }
    assert_eq!(server.client.get("/health/live").await.status, 200);

    relay.come_back();
    server.until_ready().await;
    campaign.observe(&run, 1.0).await.json(201);
    let job = server.client.train(4, 4, "graph", json!({"steps": 1, "evaluation_campaigns": 0})).await;
    assert_eq!(server.client.ended(&job).await["status"], "ready");
}

#[tokio::test]
async fn a_write_that_waits_for_a_lock_gives_up_in_the_database_too() {
    let postgres = Postgres::start().await;
    let server = Server::with(&["--database-url", &postgres.url("admin"), "--query-seconds", "3", "--workers", "0"]);
    let campaign = server.client.campaign(json!({})).await;
    let mut holder = PgConnection::connect(&postgres.url("admin")).await.unwrap();
    sqlx::raw_sql("begin; select from campaigns for update").execute(&mut holder).await.unwrap();

    campaign.post("/next-design", json!({})).await.refused(503, "unavailable");
    let waiting = "select count(*)::text from pg_locks where not granted";
    eventually("the statement's end", async || (postgres.sql(waiting).await == "0").then_some(())).await;
    holder.close().await.unwrap();
    assert!(campaign.runs().await.is_empty());
    assert_eq!(campaign.screen(1, lab).await[0]["number"], 1);
}
