//! Database roles that are no superusers, with the grants that docs/operations.md lists.

use serde_json::json;

use super::postgres::Postgres;
use crate::support::{Server, dabs, lab, refusal};

pub async fn does_everything(server: Server) {
    let campaign = server.client.with("Idempotency-Key", "k").campaign(json!({})).await;
    server.client.adopt(campaign.created.clone()).screen(2, lab).await;
    campaign.patch("", json!({"archived": true})).await.json(200);
    assert_eq!(server.client.send("DELETE", &campaign.path, "").await.status, 204);
    let job = server.client.train(4, 4, "graph", json!({"steps": 1, "evaluation_campaigns": 0})).await;
    assert_eq!(server.client.ended(&job).await["status"], "ready");
}

#[tokio::test]
async fn each_missing_privilege_is_named_with_a_fix_that_works() {
    let postgres = Postgres::start().await;
    postgres.sql("create role dabs login; create role app login; create role member login in role dabs").await;
    assert!(refusal(&postgres.url("dabs"), &[]).contains("GRANT CREATE ON DATABASE postgres TO dabs"));
    postgres.sql("grant create on database postgres to dabs; grant usage, create on schema public to dabs").await;
    does_everything(postgres.serve("dabs")).await;
    does_everything(postgres.serve("member")).await;

    let stranger = refusal(&postgres.url("app"), &[]);
    assert!(stranger.contains("app may not read and write") && stranger.contains("public.campaigns"), "{stranger}");
    postgres
        .sql(
            "grant usage on schema public, graphile_worker to app;
            grant select, insert, update, delete on all tables in schema public, graphile_worker to app",
        )
        .await;
    assert!(refusal(&postgres.url("app"), &[]).contains("ALTER ROLE app BYPASSRLS"));
    let doctor = dabs(&["doctor", "--device", "cpu"]).env("DATABASE_URL", postgres.url("app")).output().unwrap();
    assert!(String::from_utf8_lossy(&doctor.stdout).starts_with("FAIL  database: row-level security"));
    postgres.sql("alter role app bypassrls").await;
    does_everything(postgres.serve("app")).await;

    postgres.sql("delete from _sqlx_migrations where version = (select max(version) from _sqlx_migrations)").await;
    assert!(refusal(&postgres.url("app"), &[]).contains("once as their owner dabs"));
}
