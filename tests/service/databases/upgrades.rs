//! The migration at the start, and its lock.

use nix::sys::signal::Signal;
use sqlx::{Connection, PgConnection};

use super::postgres::Postgres;
use crate::support::{Process, dabs, eventually, refusal};

const TAKE_LOCK: &str = "select pg_advisory_lock(x'64616273'::int)";

#[tokio::test]
async fn a_held_lock_is_reported_obeys_sigterm_and_matters_only_to_an_upgrade() {
    let postgres = Postgres::start().await;
    let mut holder = PgConnection::connect(&postgres.url("admin")).await.unwrap();
    sqlx::raw_sql(TAKE_LOCK).execute(&mut holder).await.unwrap();
    let process: i32 = sqlx::query_scalar("select pg_backend_pid()").fetch_one(&mut holder).await.unwrap();

    let start = async |arguments: &[&str]| {
        let log = postgres.home.path().join(arguments[0]);
        let waiting = Process::logging(dabs(arguments).env("DATABASE_URL", postgres.url("admin")), &log);
        let advice = format!("pg_terminate_backend({process})");
        eventually("the warning", async || std::fs::read_to_string(&log).unwrap().contains(&advice).then_some(()))
            .await;
        waiting
    };
    assert!(start(&["serve", "--bind", "127.0.0.1:0"]).await.stop(Signal::SIGTERM).success());
    assert!(start(&["worker"]).await.stop(Signal::SIGTERM).success());

    let rivals = [start(&["key", "list"]).await, start(&["health", "--worker"]).await];
    sqlx::raw_sql("select pg_advisory_unlock_all()").execute(&mut holder).await.unwrap();
    for mut rival in rivals {
        assert!(rival.0.wait().unwrap().success());
    }
    sqlx::raw_sql(TAKE_LOCK).execute(&mut holder).await.unwrap();
    assert_eq!(postgres.serve("admin").client.get("/health").await.status, 200);
}

#[tokio::test]
async fn a_failed_migration_changes_nothing_and_a_foreign_one_is_named() {
    let postgres = Postgres::start().await;
    postgres.sql("create table runs (theirs text)").await;
    assert!(refusal(&postgres.url("admin"), &[]).contains("\"runs\" already exists"));
    assert_eq!(
        postgres.sql("select string_agg(tablename, ' ') from pg_tables where schemaname = 'public'").await,
        "runs"
    );

    postgres.sql("drop table runs").await;
    drop(postgres.serve("admin"));
    postgres.sql("insert into _sqlx_migrations values (9999, 'later', now(), true, '', 0)").await;
    assert!(refusal(&postgres.url("admin"), &[]).contains("9999, from a newer dabs"));
    postgres.sql("update _sqlx_migrations set checksum = '' where version = 1").await;
    assert!(refusal(&postgres.url("admin"), &[]).contains("a database to itself"));
}
