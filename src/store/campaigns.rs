//! Reading campaigns and their runs.

use serde::{Deserialize, Serialize};
use sqlx::types::Json;
use utoipa::ToSchema;
use uuid::Uuid;

use super::{Result, Store};
use crate::campaign::{Campaign, CampaignView, StoredCampaign, StoredRun, Tally, api_name};

/// The order of a list: newest first, most recently changed first, or by name.
#[derive(Clone, Copy, Debug, Default, Serialize, Deserialize, ToSchema)]
#[serde(rename_all = "lowercase")]
pub enum Sorting {
    #[default]
    Created,
    Activity,
    Name,
}

fn opened(campaign: StoredCampaign, runs: Vec<StoredRun>) -> Result<Campaign> {
    campaign.with_runs(runs).map_err(|fault| sqlx::Error::Decode(fault.into()))
}

impl Store {
    pub async fn campaign(&self, id: Uuid) -> Result<Option<Campaign>> {
        let query = sqlx::query!(
            r#"select to_json(c) as "campaign!: Json<StoredCampaign>",
                (select coalesce(json_agg(r order by number), '[]') from runs r where campaign_id = $1)
                    as "runs!: Json<Vec<StoredRun>>"
            from campaigns c where id = $1"#,
            id,
        );
        let row = self.sessions.run(async |db| query.fetch_optional(db).await).await?;
        row.map(|row| opened(row.campaign.0, row.runs.0)).transpose()
    }

    /// Whether this is still the stored version.
    pub async fn is_current(&self, campaign: &Campaign) -> Result<bool> {
        let query = sqlx::query_scalar!("select version from campaigns where id = $1", campaign.id);
        Ok(self.sessions.run(async |db| query.fetch_optional(db).await).await? == Some(campaign.version))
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
        let rows = self.sessions.run(async |db| query.fetch_all(db).await).await?;
        let views = rows.into_iter().map(|row| {
            let last_activity = row.campaign.last_activity;
            Ok(opened(row.campaign.0, Vec::new())?.view_with(row.tally.0, last_activity))
        });
        views.collect()
    }
}
