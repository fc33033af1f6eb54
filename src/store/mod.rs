//! PostgreSQL: every query, and the private server that stands in when there is no DATABASE_URL.

mod campaigns;
mod jobs;
mod keys;
mod policies;
mod private;
mod queue;
mod receipts;

use std::sync::Arc;
use std::time::Duration;

use anyhow::Context;
use quick_cache::sync::Cache;
use sqlx::postgres::{PgConnectOptions, PgPoolOptions};
use sqlx::{ConnectOptions, Connection, PgPool};
use uuid::Uuid;

pub use campaigns::{Attempt, Sorting};
pub use jobs::{Claim, Ending, Lease};
pub use keys::{Credentials, Role};
pub use policies::{Origin, PolicyRow, PolicyStatus, PolicyTotal};
pub use private::PrivateDatabase;
pub use queue::{QUEUE_SCHEMA, TRAINING_TASK};
pub use receipts::Receipt;

use crate::campaign::Campaign;

pub type Result<T> = std::result::Result<T, sqlx::Error>;

/// Past this wait for a connection, a request is answered 503.
const ACQUIRE_TIMEOUT: Duration = Duration::from_secs(5);
/// A connection that rested this long is tested before use; testing each would add a round trip to every query.
const TRUSTED_IDLE: Duration = Duration::from_millis(200);
/// Any number that no other user of the database locks.
const MIGRATION_LOCK: i64 = 0x6461_6273;

#[derive(Clone, Debug)]
pub struct Store {
    pool: PgPool,
    /// Contended writers of one campaign wait here rather than each holding a connection.
    turns: Arc<[tokio::sync::Mutex<()>; 64]>,
    remembered: Arc<Cache<Uuid, Arc<Campaign>>>,
    credentials: Arc<keys::Recent>,
}

impl Store {
    /// Connects, and brings the schema up to date.
    pub async fn open(options: PgConnectOptions, connections: u32) -> anyhow::Result<Self> {
        let options = options.application_name("dabs").disable_statement_logging();
        // A direct connection reports why it failed, where the pool would only time out.
        let mut first = tokio::time::timeout(2 * ACQUIRE_TIMEOUT, options.connect())
            .await
            .context("the database does not answer")?
            .context("cannot connect to the database")?;
        let pool = PgPoolOptions::new()
            .max_connections(connections)
            .acquire_timeout(ACQUIRE_TIMEOUT)
            .test_before_acquire(false)
            .before_acquire(|connection, meta| {
                Box::pin(async move {
                    if meta.idle_for > TRUSTED_IDLE {
                        connection.ping().await?;
                    }
                    Ok(true)
                })
            })
            // An acknowledged result must be on disk, and a stalled replica must not hold a campaign's lock for ever.
            // Planning the write statement anew each time would cost as much as running it.
            .after_connect(|connection, _| {
                Box::pin(async move {
                    let settings = sqlx::query!(
                        "select set_config('idle_in_transaction_session_timeout', '60s', false) as idle,
                        set_config('plan_cache_mode', 'force_generic_plan', false) as plans,
                        case when current_setting('synchronous_commit') = 'off'
                            then set_config('synchronous_commit', 'on', false) end as commits"
                    );
                    settings.fetch_all(connection).await.map(drop)
                })
            })
            .connect_lazy_with(options);

        sqlx::query!("select pg_advisory_lock($1)", MIGRATION_LOCK).execute(&mut first).await?;
        sqlx::migrate!()
            .run(&mut first)
            .await
            .context("cannot migrate the database; if a newer dabs has used it, run that version")?;
        graphile_worker::WorkerUtils::new(pool.clone(), QUEUE_SCHEMA)
            .migrate()
            .await
            .context("cannot set up the job queue")?;
        first.close().await?;
        let turns = Arc::new(std::array::from_fn(|_| tokio::sync::Mutex::new(())));
        Ok(Self { pool, turns, remembered: Arc::new(Cache::new(256)), credentials: Arc::new(Cache::new(256)) })
    }

    /// For the job queue, which runs its own queries.
    pub fn pool(&self) -> &PgPool {
        &self.pool
    }

    pub async fn ping(&self) -> Result<()> {
        sqlx::query!("select 1 as one").fetch_one(&self.pool).await.map(drop)
    }

    /// The server's version, whether it syncs to disk, and whether this connection is encrypted.
    pub async fn describe(&self) -> Result<(String, bool, bool)> {
        let query = sqlx::query!(
            r#"select current_setting('server_version') as "version!", current_setting('fsync') = 'on' as "syncs!",
                coalesce((select ssl from pg_stat_ssl where pid = pg_backend_pid()), false) as "encrypted!""#
        );
        let row = query.fetch_one(&self.pool).await?;
        Ok((row.version, row.syncs, row.encrypted))
    }

    pub async fn close(&self) {
        // A stopped database would keep a connection's farewell waiting.
        let _ = tokio::time::timeout(Duration::from_secs(2), self.pool.close()).await;
    }
}

/// Whether the same request may well succeed a little later.
pub fn is_transient(error: &sqlx::Error) -> bool {
    match error {
        // The classes for connections, rollbacks, lack of resources and operator intervention.
        sqlx::Error::Database(error) => {
            error.code().is_some_and(|code| ["08", "25", "40", "53", "57"].iter().any(|class| code.starts_with(class)))
        }
        sqlx::Error::Io(_)
        | sqlx::Error::Tls(_)
        | sqlx::Error::Protocol(_)
        | sqlx::Error::PoolTimedOut
        | sqlx::Error::PoolClosed => true,
        _ => false,
    }
}
