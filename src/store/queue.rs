//! Putting training jobs into graphile_worker's queue.

use sqlx::PgConnection;
use uuid::Uuid;

use super::Result;

pub const QUEUE_SCHEMA: &str = "graphile_worker";
pub const TRAINING_TASK: &str = "train_policy";
/// Any number that no other user of the database locks.
const ENQUEUE_LOCK: i64 = 0x6461_6274;

/// The job's key retires the policy's earlier job. Two jobs for one policy would keep taking it from each other.
pub(super) async fn enqueue(connection: &mut PgConnection, policy: Uuid) -> Result<()> {
    // Checked only when it runs, since the queue's schema comes from its library and not from migrations/.
    let query = sqlx::query(
        "select from graphile_worker.add_job($1, json_build_object('policy', $2::uuid), job_key => $2::text)",
    );
    query.bind(TRAINING_TASK).bind(policy).execute(connection).await.map(drop)
}

/// False, and nothing is added, if `most_waiting` jobs wait already.
pub(super) async fn enqueue_within(connection: &mut PgConnection, policy: Uuid, most_waiting: i64) -> Result<bool> {
    sqlx::query!("select pg_advisory_xact_lock($1)", ENQUEUE_LOCK).execute(&mut *connection).await?;
    let waiting = sqlx::query_scalar!(r#"select count(*) as "count!" from policies where status = 'queued'"#);
    if waiting.fetch_one(&mut *connection).await? >= most_waiting {
        return Ok(false);
    }
    enqueue(connection, policy).await?;
    Ok(true)
}
