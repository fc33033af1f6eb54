//! Pooled connections, on which all work has a deadline.

use std::sync::{Arc, Mutex, MutexGuard};
use std::time::{Duration, Instant};

use sqlx::pool::PoolConnection;
use sqlx::postgres::PgPoolOptions;
use sqlx::{Connection, PgConnection, PgPool, Postgres};

use super::Result;
use super::connector::Connector;
use super::deadline::{ACQUIRE_TIMEOUT, within};

/// A connection that rested this long is tested before use; testing each would add a round trip to every query.
const TRUSTED_IDLE: Duration = Duration::from_millis(200);
/// Short enough to leave time for a new connection, when a failover has silenced an old one.
const TEST_TIMEOUT: Duration = Duration::from_secs(2);

#[derive(Clone, Debug)]
pub struct Sessions {
    pool: PgPool,
    connector: Arc<Connector>,
    /// A session that finished its work cleanly, and when. The pool spends a round trip on each connection
    /// that it gets back, which would double the round trips of requests that come one after another.
    spare: Arc<Mutex<Option<(Session, Instant)>>>,
    deadline: Duration,
}

/// A connection that is closed unless it is released. One whose work was cut off may never answer
/// again, and the pool would wait on it for ever.
#[derive(Debug)]
pub struct Session {
    connection: Option<PoolConnection<Postgres>>,
    deadline: Duration,
}

impl Sessions {
    pub fn new(connector: Connector, connections: u32, deadline: Duration) -> Self {
        let pool = PgPoolOptions::new()
            .max_connections(connections)
            .acquire_timeout(ACQUIRE_TIMEOUT)
            .test_before_acquire(false)
            .before_acquire(|connection, state| {
                Box::pin(async move { test(connection, state.idle_for).await.map(|()| true) })
            })
            .after_connect(move |connection, _| Box::pin(configure(connection, deadline)))
            .connect_lazy_with(connector.options());
        Self { pool, connector: Arc::new(connector), spare: Arc::default(), deadline }
    }

    pub async fn open(&self) -> Result<Session> {
        let spare = self.spare().take();
        if let Some((mut session, since)) = spare
            && test(session.connection(), since.elapsed()).await.is_ok()
        {
            return Ok(session);
        }
        Ok(Session { connection: Some(self.connector.acquire(&self.pool).await?), deadline: self.deadline })
    }

    /// Runs one query, or one transaction.
    pub async fn run<T>(&self, work: impl AsyncFnOnce(&mut PgConnection) -> Result<T>) -> Result<T> {
        let mut session = self.open().await?;
        let outcome = session.run(work).await;
        match &outcome {
            Err(sqlx::Error::Io(_)) => drop(session),
            // A dropped transaction leaves its rollback unsent.
            Ok(_) if !session.connection().should_flush() => self.keep(session),
            _ => session.release(),
        }
        outcome
    }

    fn keep(&self, session: Session) {
        let mut spare = self.spare();
        if spare.is_some() {
            session.release();
        } else {
            *spare = Some((session, Instant::now()));
        }
    }

    fn spare(&self) -> MutexGuard<'_, Option<(Session, Instant)>> {
        self.spare.lock().expect("nothing panics under this lock")
    }

    pub async fn close(&self) {
        if let Some((session, _)) = self.spare().take() {
            session.release();
        }
        // A stopped database would keep a connection's farewell waiting.
        let _ = tokio::time::timeout(TEST_TIMEOUT, self.pool.close()).await;
    }
}

impl Session {
    pub async fn run<T>(&mut self, work: impl AsyncFnOnce(&mut PgConnection) -> Result<T>) -> Result<T> {
        within(self.deadline, work(self.connection())).await
    }

    fn connection(&mut self) -> &mut PgConnection {
        self.connection.as_mut().expect("only a session's end takes its connection")
    }

    pub fn release(mut self) {
        self.connection = None;
    }
}

impl Drop for Session {
    fn drop(&mut self) {
        drop(self.connection.take().map(PoolConnection::detach));
    }
}

async fn test(connection: &mut PgConnection, rested: Duration) -> Result<()> {
    if rested > TRUSTED_IDLE { within(TEST_TIMEOUT, connection.ping()).await } else { Ok(()) }
}

async fn configure(connection: &mut PgConnection, deadline: Duration) -> Result<()> {
    let settings = sqlx::query!(
        "select
            -- Work that dabs has given up on must not run on, or keep its locks.
            set_config('statement_timeout', $1, false) as statements,
            set_config('idle_in_transaction_session_timeout', $1, false) as transactions,
            -- A stricter default would turn a lost race between two writers into an error.
            set_config('default_transaction_isolation', 'read committed', false) as isolation,
            -- Planning a campaign's write anew each time would cost as much as running it.
            set_config('plan_cache_mode', 'force_generic_plan', false) as plans,
            set_config('extra_float_digits', '2', false) as digits,
            -- An acknowledged result must be on disk.
            case when current_setting('synchronous_commit') = 'off'
                then set_config('synchronous_commit', 'on', false) end as commits",
        deadline.as_millis().to_string(),
    );
    settings.fetch_all(connection).await.map(drop)
}
