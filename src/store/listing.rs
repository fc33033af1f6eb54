//! Searching, sorting and paging the campaigns.

use chrono::{DateTime, Utc};
use dabs_campaign::{CampaignView, StoredCampaign, Tally, api_name};
use serde::{Deserialize, Serialize};
use sha2::{Digest, Sha256};
use sqlx::types::Json;
use utoipa::ToSchema;
use uuid::Uuid;

use super::campaigns::opened;
use super::error::has_code;
use super::names::comparable;
use super::{Result, Store};

/// How long a stored cursor lasts after it was last given out.
pub const CURSOR_DAYS: i32 = 7;
/// The SQLSTATE of a write to a database that only reads.
const READ_ONLY: &str = "25006";

/// The order of a list: newest first, most recently changed first, or by name.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize, ToSchema)]
#[serde(rename_all = "lowercase")]
pub enum Sorting {
    #[default]
    Created,
    Activity,
    Name,
}

/// A place in a sorted list. Each sorting reads only its own field, and the id.
#[derive(Debug, Default)]
pub struct Place {
    campaign_id: Uuid,
    sort_name: Vec<u8>,
    last_activity: DateTime<Utc>,
}

impl Store {
    /// One page, from just after a place. `search` is text in a campaign's, factor's or response's name.
    pub async fn campaigns(
        &self,
        archived: bool,
        search: Option<&str>,
        sorting: Sorting,
        after: Option<&Place>,
        limit: usize,
    ) -> Result<Vec<CampaignView>> {
        // Only one branch of the union runs, and the first can walk the index.
        let query = sqlx::query!(
            r#"with listed as not materialized (
                select id, last_activity, sort_name from campaigns
                where archived = $1 and ($2::bytea is null or position($2 in search_text) > 0)
            ), page as (
                (select id, row_number() over (order by id desc) as place from listed
                where $3::text = 'created' and id < coalesce($4::uuid, 'ffffffff-ffff-ffff-ffff-ffffffffffff')
                order by id desc limit $5)
                union all
                (select id, row_number() over (order by last_activity desc, id desc) from listed
                where $3 = 'activity' and ($4 is null or (last_activity, id) < ($6::timestamptz, $4))
                order by last_activity desc, id desc limit $5)
                union all
                (select id, row_number() over (order by sort_name, id) from listed
                where $3 = 'name' and ($4 is null or (sort_name, id) > ($7::bytea, $4))
                order by sort_name, id limit $5)
            )
            select to_json(c) as "campaign!: Json<StoredCampaign>", (select json_build_object(
                'observed', count(*) filter (where status = 'observed'), 'pending', count(*) filter (where status = 'pending'),
                'failed', count(*) filter (where status = 'failed'), 'excluded', count(*) filter (where status = 'excluded'))
                from runs where campaign_id = c.id) as "tally!: Json<Tally>"
            from page join campaigns c on c.id = page.id order by page.place"#,
            archived,
            search.map(comparable),
            api_name(sorting),
            after.map(|place| place.campaign_id),
            limit as i64,
            after.map(|place| place.last_activity),
            after.map(|place| &place.sort_name),
        );
        let rows = self.sessions.run(async |db| query.fetch_all(db).await).await?;
        let views = rows.into_iter().map(|row| {
            let last_activity = row.campaign.last_activity;
            Ok(opened(row.campaign.0, Vec::new())?.view_with(row.tally.0, last_activity))
        });
        views.collect()
    }

    /// A cursor for the place where this campaign stands now. The API's cursors are UUIDs, which have no room for
    /// a name or a time beside the id, so such a place is stored.
    pub async fn cursor_at(&self, campaign: &CampaignView, sorting: Sorting) -> Result<Uuid> {
        let only_id = Place { campaign_id: campaign.id, ..Place::default() };
        let place = match sorting {
            Sorting::Created => return Ok(campaign.id),
            Sorting::Activity => Place { last_activity: campaign.last_activity, ..only_id },
            Sorting::Name => Place { sort_name: comparable(&campaign.definition.stated.name), ..only_id },
        };
        // The same place gets the same cursor, so that reading a list again adds no row.
        let digest = Sha256::new()
            .chain_update(place.campaign_id)
            .chain_update(place.last_activity.timestamp_micros().to_be_bytes())
            .chain_update(&place.sort_name)
            .finalize();
        let cursor =
            uuid::Builder::from_random_bytes(*digest.first_chunk().expect("a digest has 32 bytes")).into_uuid();
        let query = sqlx::query!(
            "insert into cursors (id, sorting, campaign_id, sort_name, last_activity) values ($1, $2, $3, $4, $5)
            on conflict (id) do update set issued_at = now()",
            cursor,
            api_name(sorting),
            place.campaign_id,
            place.sort_name,
            place.last_activity,
        );
        match self.sessions.run(async |db| query.execute(db).await).await {
            // Where nothing can change, a campaign's id keeps its place.
            Err(error) if has_code(&error, &[READ_ONLY]) => Ok(campaign.id),
            stored => stored.map(|_| cursor),
        }
    }

    /// None if the cursor has expired, or is of another sorting.
    pub async fn place(&self, cursor: Uuid, sorting: Sorting) -> Result<Option<Place>> {
        if sorting == Sorting::Created {
            return Ok(Some(Place { campaign_id: cursor, ..Place::default() }));
        }
        let query = sqlx::query_as!(
            Place,
            "select campaign_id, sort_name, last_activity from cursors where id = $1 and sorting = $2",
            cursor,
            api_name(sorting),
        );
        if let Some(stored) = self.sessions.run(async |db| query.fetch_optional(db).await).await? {
            return Ok(Some(stored));
        }
        Ok(self.campaign(cursor).await?.map(|campaign| Place {
            campaign_id: cursor,
            sort_name: comparable(&campaign.definition.name),
            last_activity: campaign.last_activity(),
        }))
    }

    pub async fn expire_cursors(&self) -> Result<()> {
        let query =
            sqlx::query!("delete from cursors where issued_at < now() - make_interval(days => $1)", CURSOR_DAYS);
        self.sessions.run(async |db| query.execute(db).await).await.map(drop)
    }
}
