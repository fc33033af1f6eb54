//! Behind PgBouncer.

use serde_json::json;

use super::postgres::{Home, Postgres, program};
use crate::support::{Process, Server, eventually, lab, refusal};

struct PgBouncer {
    _process: Process,
    home: Home,
}

impl PgBouncer {
    async fn before(postgres: &Postgres, settings: &str) -> Self {
        let home = Home::new();
        let configuration = format!(
            "[databases]\npostgres = host=127.0.0.1 port={} user=admin\n\
            [pgbouncer]\nlisten_port = 6432\nunix_socket_dir = {}\nauth_type = any\n{settings}\n",
            postgres.port,
            home.path().display()
        );
        std::fs::write(home.path().join("pgbouncer.ini"), configuration).unwrap();
        let mut command = home.command(program("pgbouncer", ["/usr/sbin".into()]));
        let process = Process::logging(command.arg("pgbouncer.ini"), &home.path().join("log"));
        let log = || std::fs::read_to_string(home.path().join("log")).unwrap();
        eventually("PgBouncer", async || log().contains("process up").then_some(())).await;
        Self { _process: process, home }
    }

    fn url(&self) -> String {
        format!("postgres://admin@localhost:6432/postgres?host={}", self.home.path().display())
    }
}

#[tokio::test]
async fn transaction_mode_is_refused_with_the_reason_and_leaves_nothing_behind() {
    let postgres = Postgres::start().await;
    for more in ["", "server_round_robin = 1\nmin_pool_size = 3", "default_pool_size = 1"] {
        let pooler = PgBouncer::before(&postgres, &format!("pool_mode = transaction\n{more}")).await;
        let refusal = refusal(&pooler.url(), &[]);
        assert!(refusal.contains("transaction mode") && refusal.contains("pool_mode = session"), "{refusal}");
        assert_eq!(postgres.sql("select count(*)::text from pg_locks where locktype = 'advisory'").await, "0");
        assert_eq!(postgres.sql("select count(*)::text from pg_tables where schemaname = 'public'").await, "0");
    }
}

#[tokio::test]
async fn session_mode_works_with_pgbouncers_defaults() {
    let postgres = Postgres::start().await;
    let pooler = PgBouncer::before(&postgres, "pool_mode = session").await;
    let server = Server::with(&["--database-url", &pooler.url()]);
    assert_eq!(server.client.campaign(json!({})).await.screen(3, lab).await[2]["number"], 3);
    let job = server.client.train(4, 4, "graph", json!({"steps": 1, "evaluation_campaigns": 0})).await;
    assert_eq!(server.client.ended(&job).await["status"], "ready");
}
