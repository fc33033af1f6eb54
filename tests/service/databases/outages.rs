//! What still answers while the database is away, or only reads.

use serde_json::{Value, json};

use super::postgres::Postgres;
use super::relay::Relay;
use crate::support::{Server, eventually};

#[tokio::test]
async fn the_metrics_answer_without_the_database() {
    let postgres = Postgres::start().await;
    let relay = Relay::to(postgres.port);
    let url = format!("postgres://admin@127.0.0.1:{}/postgres", relay.port);
    let server = Server::with(&["--database-url", &url, "--workers", "0"]);
    let says = async |words: &str| Some(server.client.get("/metrics").await.text()).filter(|text| text.contains(words));
    eventually("the metrics of training", async || says("dabs_database_up 1").await).await;
    relay.fall_silent();
    let text = says("dabs_database_up 0").await.unwrap();
    assert!(text.contains("dabs_http_request_duration_seconds") && !text.contains("dabs_queue_depth"));
}

#[tokio::test]
async fn every_list_pages_on_a_database_that_only_reads() {
    let postgres = Postgres::start().await;
    let server = Server::with(&["--database-url", &postgres.url("admin"), "--workers", "0"]);
    for name in ["b", "c", "a"] {
        server.client.campaign(json!({"name": name})).await;
    }
    postgres.sql("alter system set default_transaction_read_only = on").await;
    postgres.sql("select pg_reload_conf()::text").await;
    eventually("the refusal of writes", async || {
        let campaign = &server.client.get("/campaigns").await.json(200)["campaigns"][0];
        let answer = server
            .client
            .adopt(campaign.clone())
            .patch("", json!({"budget": campaign["budget"].as_u64().unwrap() + 1}))
            .await;
        (answer.status == 503).then_some(())
    })
    .await;

    for (sort, expected) in [("created", "acb"), ("activity", "acb"), ("name", "abc")] {
        let (mut names, mut cursor) = (String::new(), String::new());
        loop {
            let page = server.client.get(&format!("/campaigns?limit=1&sort={sort}{cursor}")).await.json(200);
            names += page["campaigns"][0]["name"].as_str().unwrap();
            let Value::String(next) = &page["next_cursor"] else { break };
            cursor = format!("&cursor={next}");
        }
        assert_eq!(names, expected, "{sort}");
    }
    assert!(server.client.get("/policies?limit=1").await.json(200)["next_cursor"].is_string());
}
