//! Training jobs. The queue decides who runs a job; the lease in the policy's row decides whose writes count.

use sqlx::PgConnection;
use sqlx::types::Json;
use uuid::Uuid;

use super::policies::sha256;
use super::{Result, Store};
use crate::policy::{Recipe, Record};

pub const QUEUE_SCHEMA: &str = "graphile_worker";
pub const TRAINING_TASK: &str = "train_policy";
/// Claims in a row without a saved step. The queue forgives a crash, so the count is kept here.
const MAX_ATTEMPTS: i32 = 5;
const ENQUEUE_LOCK: i64 = 0x6461_6274;

/// The right to write a policy's training, until someone else claims it.
#[derive(Clone, Copy, Debug)]
pub struct Lease {
    pub policy: Uuid,
    number: i64,
}

pub struct Claim {
    pub lease: Lease,
    pub recipe: Recipe,
    pub snapshot: Option<Vec<u8>>,
}

pub enum Ending {
    Ready {
        record: Record,
        checkpoint: Vec<u8>,
    },
    Failed(String),
    /// The worker is shutting down, and the job goes back to the queue.
    Interrupted,
}

async fn enqueue(connection: &mut PgConnection, policy: Uuid) -> Result<()> {
    let query = sqlx::query("select from graphile_worker.add_job($1, json_build_object('policy', $2::uuid))");
    query.bind(TRAINING_TASK).bind(policy).execute(connection).await.map(drop)
}

pub(super) async fn enqueue_within(connection: &mut PgConnection, policy: Uuid, most_waiting: i64) -> Result<bool> {
    sqlx::query("select pg_advisory_xact_lock($1)").bind(ENQUEUE_LOCK).execute(&mut *connection).await?;
    let waiting: i64 =
        sqlx::query_scalar("select count(*) from policies where status = 'queued'").fetch_one(&mut *connection).await?;
    if waiting < most_waiting { enqueue(connection, policy).await.map(|()| true) } else { Ok(false) }
}

impl Store {
    /// None if the policy has ended, or ends now for having used up its attempts.
    pub async fn claim(&self, policy: Uuid) -> Result<Option<Claim>> {
        let query = "update policies set lease = lease + 1, attempts = attempts + 1,
                status = case when attempts < $2 then 'training' else 'failed' end,
                error = case when attempts >= $2 then $3 end,
                finished_at = case when attempts >= $2 then now() end
            where id = $1 and status in ('queued', 'training')
            returning status = 'training', lease, recipe, snapshot";
        let cause =
            format!("{MAX_ATTEMPTS} workers in a row stopped without saving a step; check their memory and logs");
        let rows: Vec<(bool, i64, Json<Recipe>, _)> =
            sqlx::query_as(query).bind(policy).bind(MAX_ATTEMPTS).bind(cause).fetch_all(&self.pool).await?;
        let claimed = rows.into_iter().find(|(training, ..)| *training);
        Ok(claimed.map(|(_, number, recipe, snapshot)| Claim {
            lease: Lease { policy, number },
            recipe: recipe.0,
            snapshot,
        }))
    }

    /// False if the lease is lost or the policy cancelled.
    pub async fn report(&self, lease: Lease, progress: f64, saved: Option<&(Record, Vec<u8>)>) -> Result<bool> {
        let query = "update policies set progress = greatest(progress, $3), record = coalesce($4, record),
                snapshot = coalesce($5, snapshot), attempts = case when $5 is null then attempts else 1 end
            where id = $1 and lease = $2 and status = 'training'";
        let query = sqlx::query(query).bind(lease.policy).bind(lease.number).bind(progress);
        let result =
            query.bind(saved.map(|saved| Json(&saved.0))).bind(saved.map(|saved| &saved.1)).execute(&self.pool).await?;
        Ok(result.rows_affected() == 1)
    }

    /// False if the lease is lost or the policy cancelled, and then nothing is written.
    pub async fn end(&self, lease: Lease, ending: &Ending) -> Result<bool> {
        let query = match ending {
            Ending::Ready { .. } => sqlx::query(
                "update policies set status = 'ready', progress = 1, snapshot = null, finished_at = now(), record = $3, checkpoint = $4, sha256 = $5
                where id = $1 and lease = $2 and status = 'training'",
            ),
            Ending::Failed(_) => sqlx::query(
                "update policies set status = 'failed', snapshot = null, finished_at = now(), error = $3
                where id = $1 and lease = $2 and status = 'training'",
            ),
            Ending::Interrupted => sqlx::query("update policies set status = 'queued', attempts = attempts - 1 where id = $1 and lease = $2 and status = 'training'"),
        };
        let query = query.bind(lease.policy).bind(lease.number);
        let query = match ending {
            Ending::Ready { record, checkpoint } => query.bind(Json(record)).bind(checkpoint).bind(sha256(checkpoint)),
            Ending::Failed(cause) => query.bind(cause),
            Ending::Interrupted => query,
        };
        let mut transaction = self.pool.begin().await?;
        let held = query.execute(&mut *transaction).await?.rows_affected() == 1;
        if held && matches!(ending, Ending::Interrupted) {
            enqueue(&mut transaction, lease.policy).await?;
        }
        transaction.commit().await.map(|()| held)
    }

    pub async fn has_ended(&self, policy: Uuid) -> Result<bool> {
        let query = "select not exists (select from policies where id = $1 and status in ('queued', 'training'))";
        sqlx::query_scalar(query).bind(policy).fetch_one(&self.pool).await
    }
}
