//! Campaigns and their runs.
//!
//! A write is one statement that succeeds only if the campaign's version is still the one that was
//! read. So writes are serial and atomic, a slow design holds no lock, and a write may start from a
//! remembered copy. A writer that loses the race takes the row's lock for its last try.

use std::sync::Arc;

use serde::{Deserialize, Serialize};
use sqlx::types::Json;
use sqlx::{PgExecutor, Postgres, Transaction};
use tokio::sync::MutexGuard;
use utoipa::ToSchema;
use uuid::Uuid;

use super::{Receipt, Result, Store};
use crate::campaign::{
    Campaign, CampaignView, StoredCampaign, StoredDefinition, StoredEvent, StoredRun, Tally, api_name,
};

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

/// The order of a list: newest first, most recently changed first, or by name.
#[derive(Clone, Copy, Debug, Default, Serialize, Deserialize, ToSchema)]
#[serde(rename_all = "lowercase")]
pub enum Sorting {
    #[default]
    Created,
    Activity,
    Name,
}

/// One attempt to change a campaign.
pub struct Writer<'a> {
    store: &'a Store,
    lock: Option<(Transaction<'static, Postgres>, MutexGuard<'a, ()>)>,
    before: Arc<Campaign>,
    attempt: Attempt,
}

async fn load(executor: impl PgExecutor<'_>, id: Uuid) -> Result<Option<Campaign>> {
    let query = sqlx::query!(
        r#"select to_json(c) as "campaign!: Json<StoredCampaign>",
            (select coalesce(json_agg(r order by number), '[]') from runs r where campaign_id = $1)
                as "runs!: Json<Vec<StoredRun>>"
        from campaigns c where id = $1"#,
        id,
    );
    let row = query.fetch_optional(executor).await?;
    row.map(|row| opened(row.campaign.0, row.runs.0)).transpose()
}

fn opened(campaign: StoredCampaign, runs: Vec<StoredRun>) -> Result<Campaign> {
    campaign.with_runs(runs).map_err(|fault| sqlx::Error::Decode(fault.into()))
}

/// Writes what differs from `before`, and tells whether the version was still current.
async fn save(
    executor: impl PgExecutor<'_>,
    before: &Campaign,
    after: &Campaign,
    receipt: Option<&Receipt>,
) -> Result<bool> {
    // A run's stored signs refer to the factors' levels, so they may change with these.
    let factors_changed = before.definition.factors != after.definition.factors;
    let changed = after.runs.iter().filter(|run| factors_changed || before.runs.get(run.index()) != Some(run));
    let changed: Vec<StoredRun> = changed.map(|run| StoredRun::new(run, &after.definition)).collect();
    let history = || after.history.iter().map(StoredEvent::from).collect::<Vec<_>>();
    let query = sqlx::query_scalar!(
        r#"with written as (
            update campaigns set version = $14, definition = coalesce($3, definition), history = coalesce($4, history),
                resolved_strategy = $5, policy_id = $6, strategy_reason = $7, archived = $8, last_activity = $15
            where id = $1 and version = $2 returning id
        ), saved_runs as (
            insert into runs
            select written.id, r.number, r.id, r.status, r.source, r.client, r.planned, r.levels, r.blocks, r.readings,
                r.impossible, r.origin, r.history, r.created_at, r.aim, r.batch, r.held, r.planned_values, r.level_values,
                r.trusted, r.run_order, r.note, r.lab_id, r.sheet_marks
            from written, jsonb_populate_recordset(null::runs, $9) r
            on conflict (campaign_id, number) do update set
                status = excluded.status, planned = excluded.planned, planned_values = excluded.planned_values,
                levels = excluded.levels, level_values = excluded.level_values, blocks = excluded.blocks,
                readings = excluded.readings, impossible = excluded.impossible, trusted = excluded.trusted,
                run_order = excluded.run_order, note = excluded.note, lab_id = excluded.lab_id, origin = excluded.origin,
                sheet_marks = excluded.sheet_marks, history = excluded.history
        ), saved_receipt as (
            insert into receipts (key, request_sha256, status, body) select $10, $11, $12, $13 from written where $10::bytea is not null
        )
        select exists (select from written) as "is_saved!""#,
        before.id,
        before.version,
        (before.definition != after.definition).then(|| Json(StoredDefinition::from(&after.definition))) as _,
        (before.history != after.history).then(|| Json(history())) as _,
        api_name(after.serving.source),
        after.serving.policy_id,
        after.serving.reason,
        after.archived,
        Json(changed) as _,
        receipt.map(|receipt| &receipt.key),
        receipt.map(|receipt| &receipt.request_sha256),
        receipt.map(|receipt| receipt.status),
        receipt.map(|receipt| &receipt.body),
        after.version,
        after.last_activity(),
    );
    // Reading to the end waits for the commit, which follows the row.
    Ok(query.fetch_all(executor).await? == [true])
}

impl Store {
    pub async fn insert_campaign(&self, campaign: &Campaign, receipt: Option<&Receipt>) -> Result<()> {
        let mut transaction = self.pool.begin().await?;
        let insert = sqlx::query!(
            "insert into campaigns select * from jsonb_populate_record(null::campaigns, $1)",
            Json(StoredCampaign::from(campaign)) as _,
        );
        insert.execute(&mut *transaction).await?;
        if receipt.is_some() || !campaign.runs.is_empty() {
            save(&mut *transaction, &Campaign { runs: Vec::new(), ..campaign.clone() }, campaign, receipt).await?;
        }
        transaction.commit().await
    }

    pub async fn campaign(&self, id: Uuid) -> Result<Option<Campaign>> {
        load(&self.pool, id).await
    }

    /// One page, from just after the campaign `cursor`. `search` is text in a campaign's, factor's or response's name.
    pub async fn campaigns(
        &self,
        archived: bool,
        search: Option<&str>,
        sorting: Sorting,
        cursor: Option<Uuid>,
        limit: usize,
    ) -> Result<Vec<CampaignView>> {
        // Only one branch of the union runs, and the first can walk the index.
        let query = sqlx::query!(
            r#"with listed as not materialized (
                select id, last_activity, lower(definition ->> 'name') as name from campaigns
                where archived = $1 and ($2::text is null or exists (
                    select from jsonb_array_elements((definition -> 'factors') || (definition -> 'responses')
                        || jsonb_build_object('name', definition -> 'name')) as named
                    where strpos(lower(named ->> 'name'), lower($2)) > 0))
            ), page as (
                (select id, row_number() over (order by id desc) as place from listed
                where $3::text = 'created' and id < coalesce($4::uuid, 'ffffffff-ffff-ffff-ffff-ffffffffffff')
                order by id desc limit $5)
                union all
                (select id, row_number() over (order by last_activity desc, id desc) from listed
                where $3 = 'activity'
                    and ($4 is null or (last_activity, id) < (select last_activity, id from campaigns where id = $4))
                order by last_activity desc, id desc limit $5)
                union all
                (select id, row_number() over (order by name, id) from listed
                where $3 = 'name'
                    and ($4 is null or (name, id) > (select lower(definition ->> 'name'), id from campaigns where id = $4))
                order by name, id limit $5)
            )
            select to_json(c) as "campaign!: Json<StoredCampaign>", (select json_build_object(
                'observed', count(*) filter (where status = 'observed'), 'pending', count(*) filter (where status = 'pending'),
                'failed', count(*) filter (where status = 'failed'), 'excluded', count(*) filter (where status = 'excluded'))
                from runs where campaign_id = c.id) as "tally!: Json<Tally>"
            from page join campaigns c on c.id = page.id order by page.place"#,
            archived,
            search,
            api_name(sorting),
            cursor,
            limit as i64,
        );
        let rows = query.fetch_all(&self.pool).await?;
        let views = rows.into_iter().map(|row| {
            let last_activity = row.campaign.last_activity;
            Ok(opened(row.campaign.0, Vec::new())?.view_with(row.tally.0, last_activity))
        });
        views.collect()
    }

    /// None if there is no such campaign, or none is remembered.
    pub async fn writer(&self, id: Uuid, attempt: Attempt) -> Result<Option<Writer<'_>>> {
        let (before, lock) = match attempt {
            Attempt::Remembered => (self.remembered.remove(&id).map(|(_, campaign)| campaign), None),
            Attempt::Read => (load(&self.pool, id).await?.map(Arc::new), None),
            Attempt::Locked => {
                let turn = self.turns[id.as_u128() as usize % self.turns.len()].lock().await;
                let mut transaction = self.pool.begin().await?;
                let lock = sqlx::query!("select id from campaigns where id = $1 for no key update", id);
                lock.fetch_all(&mut *transaction).await?;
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
