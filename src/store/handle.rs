//! An open database, with its sessions and what this process remembers of it.

use std::sync::Arc;
use std::time::Duration;

use anyhow::{Context, ensure};
use graphile_worker::WorkerUtils;
use quick_cache::sync::Cache;
use sqlx::postgres::PgConnectOptions;
use sqlx::{ConnectOptions, Connection};

use super::connector::Connector;
use super::deadline::{ACQUIRE_TIMEOUT, within};
use super::session::Sessions;
use super::{QUEUE_SCHEMA, Result, credentials, encoding, memory, pooler, schema};

#[derive(Clone, Debug)]
pub struct Store {
    pub(super) sessions: Sessions,
    pub(super) memory: Arc<memory::Memory>,
    pub(super) credentials: Arc<credentials::Recent>,
}

/// How the database is set up, as far as dabs depends on it.
pub struct Description {
    pub version: String,
    pub role: String,
    pub syncs_to_disk: bool,
    pub is_encrypted: bool,
}

impl Store {
    /// Connects, checks that dabs can work there, and brings the schema up to date.
    /// `deadline` is the time that each query or transaction gets.
    pub async fn open(options: PgConnectOptions, connections: u32, deadline: Duration) -> anyhow::Result<Self> {
        // PgBouncer refuses extra_float_digits in the greeting, so each session sets it afterwards.
        let options = options.application_name("dabs").extra_float_digits(None).disable_statement_logging();
        let connector = Connector::new(options);
        let mut first = connector.connect().await?;
        let mut second = connector.connect().await?;
        let kept = within(deadline, pooler::sessions_are_kept(&mut first, &mut second)).await;
        ensure!(
            kept.context("cannot use two database sessions at once")?,
            "DATABASE_URL leads to a pooler in transaction mode, such as PgBouncer, and dabs needs whole sessions; \
            connect to PostgreSQL directly, or set pool_mode = session for this database"
        );
        within(deadline, second.close()).await?;

        let sessions = Sessions::new(connector, connections, deadline);
        let queue = WorkerUtils::new(graphile_worker::Database::new(sessions.clone()), QUEUE_SCHEMA);
        schema::prepare(&mut first, queue, deadline).await?;
        within(deadline, first.close()).await?;
        Ok(Self { sessions, memory: Arc::new(memory::empty()), credentials: Arc::new(Cache::new(256)) })
    }

    /// For the job queue, which runs its own queries.
    pub fn for_queue(&self) -> graphile_worker::Database {
        graphile_worker::Database::new(self.sessions.clone())
    }

    /// Answers sooner than other queries may, since probes do not wait long.
    pub async fn ping(&self) -> Result<()> {
        let query = sqlx::query!("select 1 as one");
        within(ACQUIRE_TIMEOUT, self.sessions.run(async |db| query.fetch_one(db).await)).await.map(drop)
    }

    pub async fn describe(&self) -> Result<Description> {
        let query = sqlx::query_as!(
            Description,
            r#"select current_setting('server_version') as "version!", current_user::text as "role!",
                current_setting('fsync') = 'on' as "syncs_to_disk!",
                coalesce((select ssl from pg_stat_ssl where pid = pg_backend_pid()), false) as "is_encrypted!""#
        );
        self.sessions.run(async |db| query.fetch_one(db).await).await
    }

    /// Fails if the database cannot store every text.
    pub async fn check_encoding(&self) -> anyhow::Result<()> {
        encoding::check(&self.sessions.run(encoding::read).await?)
    }

    pub async fn close(&self) {
        self.sessions.close().await;
    }
}
