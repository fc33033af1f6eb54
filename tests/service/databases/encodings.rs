//! Databases that are not in UTF8.

use serde_json::json;

use super::postgres::Postgres;
use crate::support::{Server, dabs, refusal, sql};

async fn with_database(encoding: &str) -> (Postgres, String) {
    let postgres = Postgres::start().await;
    postgres.sql(&format!("create database lab template template0 encoding '{encoding}'")).await;
    let url = postgres.url_of("admin", "lab");
    (postgres, url)
}

#[tokio::test]
async fn an_encoding_that_lacks_characters_is_refused_but_its_data_stays_within_reach() {
    let (postgres, url) = with_database("WIN1252").await;
    assert!(refusal(&url, &[]).contains("encoding is WIN1252"));
    assert_eq!(sql(&url, "select count(*)::text from pg_tables where schemaname = 'public'").await, "0");

    let earlier = Server::with(&["--workers", "0"]);
    let created = earlier.client.campaign(json!({"name": "Écran"})).await.created;
    let dump = earlier.folder.path().join("dump.sql");
    earlier.command(&["backup", dump.to_str().unwrap()]).unwrap();
    postgres.psql("lab", &std::fs::read_to_string(dump).unwrap());

    let server = Server::with(&["--database-url", &url, "--workers", "0"]);
    assert!(server.log().contains("ENCODING 'UTF8'"));
    assert_eq!(server.client.get("/campaigns?search=écran").await.json(200)["campaigns"], json!([created]));
    server.client.try_campaign(json!({"name": "ΔT"})).await.refused(422, "encoding lacks");
    let doctor = dabs(&["doctor", "--device", "cpu", "--batch-size", "4"]).env("DATABASE_URL", &url).output().unwrap();
    assert!(String::from_utf8_lossy(&doctor.stdout).starts_with("FAIL  database: the database's encoding is WIN1252"));
}

#[tokio::test]
async fn sql_ascii_keeps_every_name() {
    let (_postgres, url) = with_database("SQL_ASCII").await;
    let server = Server::with(&["--database-url", &url, "--workers", "0"]);
    let created = server.client.campaign(json!({"name": "ΔT 🧪"})).await.created;
    assert_eq!(server.client.get("/campaigns?search=δt").await.json(200)["campaigns"], json!([created]));
}
