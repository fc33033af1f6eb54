//! Recognising a pooler that lends a session for one transaction at a time, as PgBouncer can.
//!
//! dabs cannot work behind one: its prepared statements and its settings, among them the one that
//! makes commits durable, would stay behind in sessions that other clients get next.

use sqlx::{PgConnection, Row};

use super::Result;

/// Other clients of the pooler could hide the signs in one round.
const ROUNDS: usize = 4;

/// Whether each connection keeps a server process to itself. It leaves nothing behind in any session.
pub async fn sessions_are_kept(first: &mut PgConnection, second: &mut PgConnection) -> Result<bool> {
    let own = process(first, "").await?;
    for _ in 0..ROUNDS {
        // A pooler now gives the second connection the first one's process, or the first one another.
        let is_kept = process(second, "begin;").await? != own && process(first, "").await? == own;
        sqlx::raw_sql("rollback").execute(&mut *second).await?;
        if !is_kept {
            return Ok(false);
        }
    }
    Ok(true)
}

/// Sent as plain text, since a prepared statement would stay in the session.
async fn process(connection: &mut PgConnection, before: &'static str) -> Result<i32> {
    let query = sqlx::AssertSqlSafe(format!("{before} select pg_backend_pid()"));
    let rows = sqlx::raw_sql(query).fetch_all(connection).await?;
    rows.first().ok_or(sqlx::Error::RowNotFound)?.try_get(0)
}
