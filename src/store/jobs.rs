//! Training jobs. The queue decides who runs a job; the lease in the policy's row decides whose writes count.

use dabs_policy::{Recipe, Record};
use sqlx::types::Json;
use sqlx::{Connection, PgConnection};
use uuid::Uuid;

use super::queue::enqueue;
use super::{Result, Store};
use dabs_core::sha256;

/// Claims in a row without a saved step. The queue forgives a crash, so the count is kept here.
const MAX_ATTEMPTS: i32 = 5;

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

impl Store {
    /// None if the policy has ended, or ends now for having used up its attempts.
    pub async fn claim(&self, policy: Uuid) -> Result<Option<Claim>> {
        let cause =
            format!("{MAX_ATTEMPTS} workers in a row stopped without saving a step; check their memory and logs");
        let query = sqlx::query!(
            r#"update policies set lease = lease + 1, attempts = attempts + 1,
                status = case when attempts < $2 then 'training' else 'failed' end,
                error = case when attempts >= $2 then $3 end,
                finished_at = case when attempts >= $2 then now() end
            where id = $1 and status in ('queued', 'training')
            returning status, lease, recipe as "recipe: Json<Recipe>", snapshot"#,
            policy,
            MAX_ATTEMPTS,
            cause,
        );
        let rows = self.sessions.run(async |db| query.fetch_all(db).await).await?;
        let claimed = rows.into_iter().find(|row| row.status == "training");
        Ok(claimed.map(|row| Claim {
            lease: Lease { policy, number: row.lease },
            recipe: row.recipe.0,
            snapshot: row.snapshot,
        }))
    }

    /// False if the lease is lost or the policy cancelled.
    pub async fn report(&self, lease: Lease, progress: f64, saved: Option<&(Record, Vec<u8>)>) -> Result<bool> {
        let query = sqlx::query!(
            "update policies set progress = greatest(progress, $3), record = coalesce($4, record),
                snapshot = coalesce($5, snapshot), attempts = case when $5 is null then attempts else 1 end
            where id = $1 and lease = $2 and status = 'training'",
            lease.policy,
            lease.number,
            progress,
            saved.map(|(record, _)| Json(record)) as _,
            saved.map(|(_, snapshot)| &snapshot[..]),
        );
        Ok(self.sessions.run(async |db| query.execute(db).await).await?.rows_affected() == 1)
    }

    /// False if the lease is lost or the policy cancelled, and then nothing is written.
    pub async fn end(&self, lease: Lease, ending: &Ending) -> Result<bool> {
        let query = match ending {
            Ending::Ready { record, checkpoint } => sqlx::query!(
                "update policies set status = 'ready', progress = 1, snapshot = null, finished_at = now(),
                    record = $3, checkpoint = $4, sha256 = $5
                where id = $1 and lease = $2 and status = 'training'",
                lease.policy,
                lease.number,
                Json(record) as _,
                checkpoint,
                sha256(checkpoint),
            ),
            Ending::Failed(cause) => sqlx::query!(
                "update policies set status = 'failed', snapshot = null, finished_at = now(), error = $3
                where id = $1 and lease = $2 and status = 'training'",
                lease.policy,
                lease.number,
                cause,
            ),
            Ending::Interrupted => sqlx::query!(
                "update policies set status = 'queued', attempts = attempts - 1
                where id = $1 and lease = $2 and status = 'training'",
                lease.policy,
                lease.number,
            ),
        };
        let end = async |db: &mut PgConnection| {
            let mut transaction = db.begin().await?;
            let held = query.execute(&mut *transaction).await?.rows_affected() == 1;
            if held && matches!(ending, Ending::Interrupted) {
                enqueue(&mut transaction, lease.policy).await?;
            }
            transaction.commit().await.map(|()| held)
        };
        self.sessions.run(end).await
    }

    pub async fn has_ended(&self, policy: Uuid) -> Result<bool> {
        let query = sqlx::query_scalar!(
            r#"select not exists (select from policies where id = $1 and status in ('queued', 'training')) as "ended!""#,
            policy,
        );
        self.sessions.run(async |db| query.fetch_one(db).await).await
    }
}
