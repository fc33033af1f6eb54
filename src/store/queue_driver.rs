//! The job queue's way to the database, which gives its queries the same deadline as all others.

use graphile_worker::{
    BoxFuture, DatabaseDriver, DbError, DbExecutor, DbExecutorArg, DbParams, DbRow, DbTransaction, NotificationStream,
    TransactionDriver,
};
use tokio::sync::Mutex;

use super::session::{Session, Sessions};

type Answer<'a, T> = BoxFuture<'a, Result<T, DbError>>;

impl DbExecutor for Sessions {
    fn execute<'a>(&'a self, sql: &'a str, params: DbParams) -> Answer<'a, u64> {
        Box::pin(async move { self.run(async move |mut db| Ok(db.execute(sql, params).await)).await? })
    }

    fn fetch_all<'a>(&'a self, sql: &'a str, params: DbParams) -> Answer<'a, Vec<DbRow>> {
        Box::pin(async move { self.run(async move |mut db| Ok(db.fetch_all(sql, params).await)).await? })
    }
}

impl DatabaseDriver for Sessions {
    fn as_any(&self) -> &dyn std::any::Any {
        self
    }

    fn begin(&self) -> Answer<'_, DbTransaction> {
        Box::pin(async {
            let transaction = Transaction(Mutex::new(Some(self.open().await?)));
            DbExecutor::execute(&transaction, "begin", DbParams::new()).await?;
            Ok(DbTransaction::new(Box::new(transaction)))
        })
    }

    /// Workers poll instead. Listening would hold a connection for each, to start a long job a second sooner.
    fn listen<'a>(&'a self, _channel: &'a str) -> Answer<'a, Option<NotificationStream>> {
        Box::pin(async { Ok(None) })
    }
}

/// Holds its session until it is committed or dropped.
struct Transaction(Mutex<Option<Session>>);

const STILL_OPEN: &str = "only a transaction's end takes its session";

impl DbExecutor for Transaction {
    fn execute<'a>(&'a self, sql: &'a str, params: DbParams) -> Answer<'a, u64> {
        Box::pin(async move {
            let mut session = self.0.lock().await;
            session.as_mut().expect(STILL_OPEN).run(async move |mut db| Ok(db.execute(sql, params).await)).await?
        })
    }

    fn fetch_all<'a>(&'a self, sql: &'a str, params: DbParams) -> Answer<'a, Vec<DbRow>> {
        Box::pin(async move {
            let mut session = self.0.lock().await;
            session.as_mut().expect(STILL_OPEN).run(async move |mut db| Ok(db.fetch_all(sql, params).await)).await?
        })
    }
}

impl TransactionDriver for Transaction {
    fn commit(mut self: Box<Self>) -> Answer<'static, ()> {
        Box::pin(end(self.0.get_mut().take().expect(STILL_OPEN), "commit"))
    }
}

impl Drop for Transaction {
    fn drop(&mut self) {
        if let Some(session) = self.0.get_mut().take() {
            tokio::spawn(end(session, "rollback"));
        }
    }
}

async fn end(mut session: Session, command: &'static str) -> Result<(), DbError> {
    session.run(async move |mut db| Ok(db.execute(command, DbParams::new()).await)).await??;
    session.release();
    Ok(())
}
