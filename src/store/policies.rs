//! Policies and their checkpoints.

use chrono::{DateTime, Utc};
use dabs_campaign::{ReadyPolicy, api_name};
use dabs_core::sha256;
use dabs_engine::evaluate::Evaluation;
use dabs_policy::{Policy, Recipe, Record};
use serde::{Deserialize, Serialize};
use sqlx::types::Json;
use sqlx::{Connection, PgConnection};
use utoipa::ToSchema;
use uuid::Uuid;

use super::{Receipt, Result, Store, queue};

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize, ToSchema)]
#[serde(rename_all = "lowercase")]
pub enum PolicyStatus {
    Queued,
    Training,
    Ready,
    Failed,
    Cancelled,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize, ToSchema)]
#[serde(rename_all = "lowercase")]
#[schema(as = PolicyOrigin)]
pub enum Origin {
    Trained,
    Imported,
    /// Shipped in this or an earlier version of dabs.
    Bundled,
}

#[derive(Clone, Debug, Serialize, Deserialize, ToSchema)]
#[schema(as = Policy)]
pub struct PolicyRow {
    pub id: Uuid,
    pub name: String,
    pub origin: Origin,
    pub status: PolicyStatus,
    /// From 0 to 1, the final evaluation included.
    pub progress: f64,
    /// Why it failed.
    pub error: Option<String>,
    #[serde(flatten)]
    pub recipe: Recipe,
    #[serde(flatten)]
    pub record: Record,
    /// Once ready: each size at which its own evaluation is behind the static design, or that it has none.
    #[serde(default)]
    pub warnings: Vec<String>,
    /// Of the checkpoint, once ready.
    pub sha256: Option<String>,
    pub created_at: DateTime<Utc>,
    pub finished_at: Option<DateTime<Utc>>,
}

/// What decides whether a ready policy serves a campaign.
#[derive(Debug, Deserialize)]
struct ReadyRow {
    id: Uuid,
    name: String,
    recipe: Recipe,
    evaluation: Option<Evaluation>,
}

/// The trained policies that have one status.
pub struct PolicyTotal {
    pub status: String,
    pub count: i64,
    pub summed_progress: f64,
    pub training_seconds: f64,
}

impl PolicyRow {
    pub fn queued(name: String, recipe: Recipe) -> Self {
        Self {
            id: Uuid::now_v7(),
            name,
            origin: Origin::Trained,
            status: PolicyStatus::Queued,
            progress: 0.0,
            error: None,
            recipe,
            record: Record::default(),
            warnings: Vec::new(),
            sha256: None,
            created_at: dabs_campaign::now(),
            finished_at: None,
        }
    }

    /// A policy that was trained elsewhere. `checkpoint` is the file that it was read from.
    pub fn ready(name: String, origin: Origin, policy: &Policy, checkpoint: &[u8]) -> Self {
        let mut row =
            Self { origin, status: PolicyStatus::Ready, progress: 1.0, ..Self::queued(name, policy.recipe.clone()) };
        (row.record, row.sha256, row.finished_at) =
            (policy.record.clone(), Some(sha256(checkpoint)), Some(row.created_at));
        row.with_warnings()
    }

    fn with_warnings(mut self) -> Self {
        if self.status == PolicyStatus::Ready {
            self.warnings = Evaluation::warnings(self.record.evaluation.as_ref());
        }
        self
    }
}

impl Store {
    /// Stores a policy, with its training job if it is queued. False if `most_waiting` jobs wait already.
    pub async fn insert_policy(
        &self,
        row: &PolicyRow,
        checkpoint: Option<&[u8]>,
        most_waiting: i64,
        receipt: Option<&Receipt>,
    ) -> Result<bool> {
        let insert = sqlx::query!(
            "insert into policies
                (id, created_at, name, origin, recipe, status, progress, record, checkpoint, sha256, finished_at)
            values ($1, $2, $3, $4, $5, $6, $7, $8, $9, $10, $11) on conflict (id) do nothing",
            row.id,
            row.created_at,
            row.name,
            api_name(row.origin),
            Json(&row.recipe) as _,
            api_name(row.status),
            row.progress,
            Json(&row.record) as _,
            checkpoint,
            row.sha256,
            row.finished_at,
        );
        let store = async |db: &mut PgConnection| {
            let mut transaction = db.begin().await?;
            let needs_job = row.status == PolicyStatus::Queued;
            if needs_job && !queue::enqueue_within(&mut transaction, row.id, most_waiting).await? {
                return Ok(false);
            }
            insert.execute(&mut *transaction).await?;
            if let Some(receipt) = receipt {
                receipt.insert(&mut transaction).await?;
            }
            transaction.commit().await.map(|()| true)
        };
        self.sessions.run(store).await
    }

    pub async fn policy(&self, id: Uuid) -> Result<Option<PolicyRow>> {
        Ok(self.policies_between(id, id, 1).await?.pop())
    }

    /// Newest first, from just after `cursor`.
    pub async fn policies(&self, cursor: Option<Uuid>, limit: usize) -> Result<Vec<PolicyRow>> {
        let newest = cursor.map_or(Uuid::max(), |cursor| Uuid::from_u128(cursor.as_u128().saturating_sub(1)));
        self.policies_between(Uuid::nil(), newest, limit).await
    }

    /// Newest first, with both ends included.
    async fn policies_between(&self, oldest: Uuid, newest: Uuid, limit: usize) -> Result<Vec<PolicyRow>> {
        let query = sqlx::query_scalar!(
            r#"select recipe || record || jsonb_build_object('id', id, 'name', name, 'origin', origin, 'status', status,
                'progress', progress, 'error', error, 'sha256', sha256, 'created_at', created_at,
                'finished_at', finished_at) as "row!: Json<PolicyRow>"
            from policies where id between $1 and $2 order by id desc limit $3"#,
            oldest,
            newest,
            limit as i64,
        );
        let rows = self.sessions.run(async |db| query.fetch_all(db).await).await?;
        Ok(rows.into_iter().map(|row| row.0.with_warnings()).collect())
    }

    pub async fn policy_with_digest(&self, sha256: &str) -> Result<Option<Uuid>> {
        let query = sqlx::query_scalar!("select id from policies where sha256 = $1 order by id limit 1", sha256);
        self.sessions.run(async |db| query.fetch_optional(db).await).await
    }

    pub async fn checkpoint(&self, id: Uuid) -> Result<Option<Vec<u8>>> {
        let query = sqlx::query_scalar!(
            r#"select checkpoint as "checkpoint!" from policies where id = $1 and status = 'ready'"#,
            id,
        );
        self.sessions.run(async |db| query.fetch_optional(db).await).await
    }

    /// The ready policies that were trained or imported for this many factors, newest first, and `pinned`
    /// whatever it is. So a policy that an earlier version bundled serves its campaigns, but no new ones.
    pub async fn candidates(&self, factors: usize, pinned: Option<Uuid>) -> Result<Vec<ReadyPolicy>> {
        let query = sqlx::query_scalar!(
            r#"select jsonb_build_object('id', id, 'name', name, 'recipe', recipe, 'evaluation', record -> 'evaluation')
                as "candidate!: Json<ReadyRow>"
            from policies
            where status = 'ready' and (id = $2 or origin <> 'bundled' and (recipe -> 'factors' = to_jsonb($1::int)
                or $1 between (recipe #>> '{factors,min}')::int and (recipe #>> '{factors,max}')::int))
            order by id desc"#,
            factors as i32,
            pinned,
        );
        let rows = self.sessions.run(async |db| query.fetch_all(db).await).await?;
        let candidate = |Json(ReadyRow { id, name, recipe, evaluation })| ReadyPolicy {
            id,
            name,
            coverage: recipe.coverage(),
            evaluation,
            bundled: false,
        };
        Ok(rows.into_iter().map(candidate).collect())
    }

    /// Does nothing to a policy that has ended. Its worker learns of it at the next write.
    pub async fn cancel_policy(&self, id: Uuid) -> Result<()> {
        let query = sqlx::query!(
            "update policies set status = 'cancelled', snapshot = null, finished_at = now()
            where id = $1 and status in ('queued', 'training')",
            id,
        );
        self.sessions.run(async |db| query.execute(db).await).await.map(drop)
    }

    /// False if there is no such policy. The foreign key refuses one that a campaign uses, and a worker
    /// that trains it gives up at its next write.
    pub async fn delete_policy(&self, id: Uuid, receipt: Option<&Receipt>) -> Result<bool> {
        let query = sqlx::query!("delete from policies where id = $1", id);
        self.delete(async |db| Ok(query.execute(db).await?.rows_affected() == 1), receipt).await
    }

    /// One for each status in use.
    pub async fn policy_totals(&self) -> Result<Vec<PolicyTotal>> {
        let query = sqlx::query_as!(
            PolicyTotal,
            r#"select status, count(*) as "count!", sum(progress) as "summed_progress!",
                sum((record ->> 'training_seconds')::float8) as "training_seconds!"
            from policies where origin = 'trained' group by status"#,
        );
        self.sessions.run(async |db| query.fetch_all(db).await).await
    }
}
