//! Writing campaigns and their runs.
//!
//! A write is one statement that succeeds only if the campaign's version is still the one that was read.
//! So writes are serial and atomic, no lock outlasts a statement, and a write may start from a remembered copy.

use std::sync::Arc;

use dabs_campaign::{Campaign, StoredCampaign, StoredDefinition, StoredEvent, StoredRun, api_name};
use sqlx::types::Json;
use sqlx::{Connection, PgConnection};
use uuid::Uuid;

use super::names::Names;
use super::{Receipt, Result, Store};

impl Store {
    pub async fn insert_campaign(&self, campaign: &Campaign, receipt: Option<&Receipt>) -> Result<()> {
        let names = Names::of(&campaign.definition);
        let insert = sqlx::query!(
            "insert into campaigns select * from jsonb_populate_record(null::campaigns,
                $1::jsonb || jsonb_build_object('sort_name', $2::bytea, 'search_text', $3::bytea))",
            Json(StoredCampaign::from(campaign)) as _,
            names.sort_name,
            names.search_text,
        );
        let store = async |db: &mut PgConnection| {
            let mut transaction = db.begin().await?;
            insert.execute(&mut *transaction).await?;
            if receipt.is_some() || !campaign.runs.is_empty() {
                write(&mut transaction, &Campaign { runs: Vec::new(), ..campaign.clone() }, campaign, receipt).await?;
            }
            transaction.commit().await
        };
        self.sessions.run(store).await
    }

    /// As this process last wrote it. It may be stale, until a write or [`Self::is_current`] confirms it.
    pub fn remembered(&self, id: Uuid) -> Option<Arc<Campaign>> {
        self.memory.get(&id)
    }

    /// True once the change is on disk; false if `before` was out of date, and nothing was stored.
    /// `after` must have a new version, unless it equals `before`.
    pub async fn save(&self, before: &Campaign, after: Campaign, receipt: Option<&Receipt>) -> Result<bool> {
        let is_saved = self.sessions.run(async |db| write(db, before, &after, receipt).await).await?;
        if is_saved {
            self.memory.insert(after.id, Arc::new(after));
        } else {
            self.memory.remove(&after.id);
        }
        Ok(is_saved)
    }

    /// False if `campaign` was out of date, and nothing was deleted.
    pub async fn delete_campaign(&self, campaign: &Campaign, receipt: Option<&Receipt>) -> Result<bool> {
        let query = sqlx::query_scalar!(
            r#"with deleted as (delete from campaigns where id = $1 and version = $2 returning id),
                its_runs as (delete from runs where campaign_id = (select id from deleted)),
                its_receipts as (delete from receipts where campaign_id = (select id from deleted))
            select exists (select from deleted) as "is_deleted!""#,
            campaign.id,
            campaign.version,
        );
        self.memory.remove(&campaign.id);
        self.delete(async |db| query.fetch_one(db).await, receipt).await
    }
}

/// Writes what differs from `before`, and tells whether the version was still current.
async fn write(
    connection: &mut PgConnection,
    before: &Campaign,
    after: &Campaign,
    receipt: Option<&Receipt>,
) -> Result<bool> {
    // A run's stored signs refer to the factors' levels, so they may change with these.
    let factors_changed = before.definition.factors != after.definition.factors;
    let changed = after.runs.iter().filter(|run| factors_changed || before.runs.get(run.index()) != Some(run));
    let changed: Vec<StoredRun> = changed.map(|run| StoredRun::new(run, &after.definition)).collect();
    let definition = (before.definition != after.definition).then_some(&after.definition);
    let names = definition.map(Names::of);
    let history = || after.history.iter().map(StoredEvent::from).collect::<Vec<_>>();
    let query = sqlx::query_scalar!(
        r#"with written as (
            update campaigns set version = $14, definition = coalesce($3, definition), history = coalesce($4, history),
                resolved_strategy = $5, policy_id = $6, strategy_reason = $7, archived = $8, last_activity = $15,
                sort_name = coalesce($16, sort_name), search_text = coalesce($17, search_text)
            where id = $1 and version = $2 returning id
        ), saved_runs as (
            insert into runs
            select written.id, r.number, r.id, r.status, r.source, r.client, r.planned, r.levels, r.blocks, r.readings,
                r.impossible, r.origin, r.history, r.created_at, r.aim, r.batch, r.held, r.planned_values, r.level_values,
                r.trusted, r.run_order, r.note, r.lab_id, r.sheet_marks, r.well
            from written, jsonb_populate_recordset(null::runs, $9) r
            on conflict (campaign_id, number) do update set
                status = excluded.status, planned = excluded.planned, planned_values = excluded.planned_values,
                levels = excluded.levels, level_values = excluded.level_values, blocks = excluded.blocks,
                readings = excluded.readings, impossible = excluded.impossible, trusted = excluded.trusted,
                run_order = excluded.run_order, note = excluded.note, lab_id = excluded.lab_id, origin = excluded.origin,
                sheet_marks = excluded.sheet_marks, history = excluded.history, well = excluded.well
        ), saved_receipt as (
            insert into receipts (key, request_sha256, status, body, campaign_id)
            select $10, $11, $12, $13, id from written where $10::bytea is not null
        )
        select exists (select from written) as "is_saved!""#,
        before.id,
        before.version,
        definition.map(|definition| Json(StoredDefinition::from(definition))) as _,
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
        names.as_ref().map(|names| &names.sort_name),
        names.as_ref().map(|names| &names.search_text),
    );
    // Reading to the end waits for the commit, which follows the row.
    Ok(query.fetch_all(connection).await? == [true])
}
