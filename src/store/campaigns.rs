//! Reading campaigns and their runs.

use chrono::{DateTime, Utc};
use dabs_campaign::{Campaign, StoredCampaign, StoredRun};
use serde::Serialize;
use serde_json::json;
use sqlx::types::Json;
use utoipa::ToSchema;
use uuid::Uuid;

use super::{Result, Store};

pub(super) fn opened(campaign: StoredCampaign, runs: Vec<StoredRun>) -> Result<Campaign> {
    campaign.with_runs(runs).map_err(|fault| sqlx::Error::Decode(fault.into()))
}

#[derive(Serialize, ToSchema)]
#[schema(as = RelatedCampaign)]
pub struct Relative {
    pub id: Uuid,
    pub name: String,
    pub created_at: DateTime<Utc>,
}

impl Store {
    /// A campaign's follow-ups, and the campaign with the id `earlier`. Ids rise with time, so only later ones are searched.
    pub async fn relatives(&self, id: Uuid, earlier: Option<Uuid>) -> Result<Vec<Relative>> {
        let query = sqlx::query_as!(
            Relative,
            r#"select id, definition ->> 'name' as "name!", created_at from campaigns
            where id = $2 or (id > $1 and history @> $3) order by id"#,
            id,
            earlier,
            json!([{"after": {"follows": id}}]),
        );
        self.sessions.run(async |db| query.fetch_all(db).await).await
    }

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
}
