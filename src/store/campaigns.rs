//! Campaigns and their runs.
//!
//! A write is one statement that succeeds only if the campaign's version is still the one that was
//! read. So writes are serial and atomic, a slow design holds no lock, and a write may start from a
//! remembered copy. A writer that loses the race takes the row's lock for its last try.

use std::sync::Arc;

use sqlx::types::Json;
use sqlx::{PgExecutor, Postgres, Transaction};
use tokio::sync::MutexGuard;
use uuid::Uuid;

use super::{Receipt, Result, Store};
use crate::campaign::{Campaign, StoredCampaign, StoredDefinition, StoredEvent, StoredRun, Tally, api_name};

/// Campaigns with more runs are not worth their room in memory.
const MOST_REMEMBERED_RUNS: usize = 32;

/// Where an attempt gets its campaign, from the quickest way to the surest.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Attempt {
    /// As this process last wrote it. It may be stale, so only a stored write confirms it.
    Remembered,
    Read,
    /// No other write can come before the commit.
    Locked,
}

/// One attempt to change a campaign.
pub struct Writer<'a> {
    store: &'a Store,
    lock: Option<(Transaction<'static, Postgres>, MutexGuard<'a, ()>)>,
    before: Arc<Campaign>,
    attempt: Attempt,
}

async fn load(executor: impl PgExecutor<'_>, id: Uuid) -> Result<Option<Campaign>> {
    let query =
        "select to_json(c), (select coalesce(json_agg(r order by number), '[]') from runs r where campaign_id = $1)
        from campaigns c where id = $1";
    let row: Option<(Json<StoredCampaign>, Json<Vec<StoredRun>>)> =
        sqlx::query_as(query).bind(id).fetch_optional(executor).await?;
    Ok(row.map(|(campaign, runs)| campaign.0.with_runs(runs.0)))
}

/// Writes what differs from `before`, and tells whether the version was still current.
async fn save(
    executor: impl PgExecutor<'_>,
    before: &Campaign,
    after: &Campaign,
    receipt: Option<&Receipt>,
) -> Result<bool> {
    let query = "with written as (
            update campaigns set version = $14, definition = coalesce($3, definition), history = coalesce($4, history),
                resolved_strategy = $5, policy_id = $6, strategy_reason = $7, archived = $8
            where id = $1 and version = $2 returning id
        ), saved_runs as (
            insert into runs
            select written.id, r.number, r.id, r.status, r.source, r.client, r.planned, r.levels, r.blocks, r.readings,
                r.impossible, r.origin, r.history, r.created_at
            from written, jsonb_populate_recordset(null::runs, $9) r
            on conflict (campaign_id, number) do update set
                (status, levels, blocks, readings, impossible, origin, history) = (excluded.status, excluded.levels,
                excluded.blocks, excluded.readings, excluded.impossible, excluded.origin, excluded.history)
        ), saved_receipt as (
            insert into receipts (key, request_sha256, status, body) select $10, $11, $12, $13 from written where $10::bytea is not null
        )
        select exists (select from written)";
    let changed = after.runs.iter().filter(|run| before.runs.get(run.number - 1) != Some(run));
    let changed: Vec<StoredRun> = changed.map(Into::into).collect();
    let history = || after.history.iter().map(StoredEvent::from).collect::<Vec<_>>();
    sqlx::query_scalar(query)
        .bind(before.id)
        .bind(before.version)
        .bind((before.definition != after.definition).then(|| Json(StoredDefinition::from(&after.definition))))
        .bind((before.history != after.history).then(|| Json(history())))
        .bind(api_name(after.serving.source))
        .bind(after.serving.policy_id)
        .bind(&after.serving.reason)
        .bind(after.archived)
        .bind(Json(changed))
        .bind(receipt.map(|receipt| &receipt.key))
        .bind(receipt.map(|receipt| &receipt.request_sha256))
        .bind(receipt.map(|receipt| receipt.status))
        .bind(receipt.map(|receipt| &receipt.body))
        .bind(after.version)
        // Reading to the end waits for the commit, which follows the row.
        .fetch_all(executor)
        .await
        .map(|rows: Vec<bool>| rows == [true])
}

impl Store {
    pub async fn insert_campaign(&self, campaign: &Campaign, receipt: Option<&Receipt>) -> Result<()> {
        let mut transaction = self.pool.begin().await?;
        let insert = sqlx::query("insert into campaigns select * from jsonb_populate_record(null::campaigns, $1)");
        insert.bind(Json(StoredCampaign::from(campaign))).execute(&mut *transaction).await?;
        if receipt.is_some() || !campaign.runs.is_empty() {
            save(&mut *transaction, &Campaign { runs: Vec::new(), ..campaign.clone() }, campaign, receipt).await?;
        }
        transaction.commit().await
    }

    pub async fn campaign(&self, id: Uuid) -> Result<Option<Campaign>> {
        load(&self.pool, id).await
    }

    /// Newest first, without their runs, from just after `cursor`.
    pub async fn campaigns(
        &self,
        archived: bool,
        cursor: Option<Uuid>,
        limit: usize,
    ) -> Result<Vec<(Campaign, Tally)>> {
        let query = "select to_json(c), (select json_build_object(
                'observed', count(*) filter (where status = 'observed'), 'pending', count(*) filter (where status = 'pending'),
                'failed', count(*) filter (where status = 'failed'), 'excluded', count(*) filter (where status = 'excluded'))
                from runs where campaign_id = c.id)
            from campaigns c where archived = $1 and id < $2 order by id desc limit $3";
        let query = sqlx::query_as(query).bind(archived).bind(cursor.unwrap_or(Uuid::max())).bind(limit as i64);
        let rows: Vec<(Json<StoredCampaign>, Json<Tally>)> = query.fetch_all(&self.pool).await?;
        Ok(rows.into_iter().map(|(campaign, tally)| (campaign.0.with_runs(Vec::new()), tally.0)).collect())
    }

    /// None if there is no such campaign, or none is remembered.
    pub async fn writer(&self, id: Uuid, attempt: Attempt) -> Result<Option<Writer<'_>>> {
        let (before, lock) = match attempt {
            Attempt::Remembered => (self.remembered.remove(&id).map(|(_, campaign)| campaign), None),
            Attempt::Read => (load(&self.pool, id).await?.map(Arc::new), None),
            Attempt::Locked => {
                let turn = self.turns[id.as_u128() as usize % self.turns.len()].lock().await;
                let mut transaction = self.pool.begin().await?;
                sqlx::query("select from campaigns where id = $1 for no key update")
                    .bind(id)
                    .execute(&mut *transaction)
                    .await?;
                (load(&mut *transaction, id).await?.map(Arc::new), Some((transaction, turn)))
            }
        };
        Ok(before.map(|before| Writer { store: self, lock, before, attempt }))
    }
}

impl Writer<'_> {
    pub fn campaign(&self) -> &Campaign {
        &self.before
    }

    /// True once the change is on disk; false if the campaign was out of date, and nothing was stored.
    pub async fn commit(self, mut after: Campaign, receipt: Option<&Receipt>) -> Result<bool> {
        if after == *self.before && receipt.is_none() {
            return Ok(self.attempt != Attempt::Remembered);
        }
        // Random rather than counted, so that no version comes twice after a restore or a failover.
        after.version = rand::random();
        let saved = match self.lock {
            None => save(&self.store.pool, &self.before, &after, receipt).await?,
            Some((mut transaction, _turn)) => {
                let saved = save(&mut *transaction, &self.before, &after, receipt).await?;
                transaction.commit().await.map(|()| saved)?
            }
        };
        // Beside any other strategy's work, reading the campaign costs nothing.
        if saved && after.serving.policy_id.is_some() && after.runs.len() <= MOST_REMEMBERED_RUNS {
            self.store.remembered.insert(after.id, Arc::new(after));
        }
        Ok(saved)
    }
}
