//! The manual's commands for keys, backups and roles.

use std::fs::File;
use std::process::Command;

use serde_json::json;

use super::manual::{block, shell};
use super::postgres::{Postgres, postgres_program};
use super::roles::does_everything;
use crate::support::{Server, dabs, lab, succeeds};

#[tokio::test]
async fn the_commands_for_the_private_database_work_as_printed() {
    let server = Server::with(&["--workers", "0"]);
    let campaign = server.client.campaign(json!({"name": "ΔT"})).await;
    let runs = campaign.screen(2, lab).await;
    let folder = server.folder.path();
    let recipe = |words: &str| {
        let mut command = shell(words, folder);
        command.env("DABS_DATA_DIR", folder);
        command
    };

    std::fs::write(folder.join("typed"), "select definition ->> 'budget' || ' runs' from campaigns;").unwrap();
    let seen = succeeds(recipe("psql -h").stdin(File::open(folder.join("typed")).unwrap())).unwrap();
    assert!(seen.contains("12 runs"), "{seen}");

    succeeds(&mut recipe("dabs backup")).unwrap();
    let copy = Server::with(&["--workers", "0", "--data-dir", folder.join("restored").to_str().unwrap()]);
    assert_eq!(copy.client.adopt(campaign.created.clone()).runs().await, runs);

    let printed = succeeds(&mut recipe("dabs key revoke")).unwrap();
    assert!(printed.starts_with("dabs_") && printed.contains("lims\twrite"), "{printed}");
    assert!(server.command(&["key", "list"]).unwrap().contains("revoked"));
}

#[tokio::test]
async fn the_roles_work_and_their_backup_restores_where_they_are_missing() {
    let (old, new) = (Postgres::start().await, Postgres::start().await);
    old.psql(
        "postgres",
        "create role dabs login; create role app login; create role backup login; create database dabs;",
    );
    old.psql("dabs", &block("GRANT CREATE ON DATABASE"));
    succeeds(dabs(&["health", "--worker"]).env("DATABASE_URL", old.url_of("dabs", "dabs"))).unwrap();
    old.psql("dabs", &block("BYPASSRLS"));
    does_everything(Server::with(&["--database-url", &old.url_of("app", "dabs")])).await;
    let server = Server::with(&["--database-url", &old.url_of("app", "dabs"), "--workers", "0"]);
    let campaign = server.client.campaign(json!({})).await;
    let runs = campaign.screen(2, lab).await;
    let job = server.client.train(4, 4, "graph", json!({"steps": 1, "evaluation_campaigns": 0})).await;

    new.psql("postgres", &block("CREATE DATABASE"));
    let mut backup = shell("pg_dump", server.folder.path());
    backup.env("DATABASE_URL", old.url_of("backup", "dabs")).env("NEW_DATABASE_URL", new.url_of("dabs", "dabs"));
    succeeds(&mut backup).unwrap();
    // Without its flags, the dump names owners and grantees that the private database lacks.
    let plain = server.folder.path().join("plain.sql");
    succeeds(Command::new(postgres_program("pg_dump")).arg(old.url_of("backup", "dabs")).arg("-f").arg(&plain))
        .unwrap();
    assert!(std::fs::read_to_string(&plain).unwrap().contains("TO app;"));
    let folder = tempfile::tempdir().unwrap();
    succeeds(dabs(&["restore"]).arg(plain).env("DABS_DATA_DIR", folder.path())).unwrap();

    for copy in [Server::with(&["--database-url", &new.url_of("dabs", "dabs")]), Server::in_folder(folder, &[])] {
        assert_eq!(copy.client.adopt(campaign.created.clone()).runs().await, runs);
        assert_eq!(copy.client.ended(&job).await["status"], "ready");
    }
}
