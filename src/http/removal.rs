//! Deleting a campaign for good.

use std::sync::Arc;

use axum::extract::State;
use dabs_campaign::diagnostic;
use utoipa_axum::routes;
use uuid::Uuid;

use super::extract::Ids;
use super::idempotency::{Caller, Reply};
use super::problem::Result;
use super::{App, Routes};

pub fn routes() -> Routes {
    Routes::new().routes(routes!(delete_campaign))
}

/// Delete an archived campaign with its runs and history. This cannot be undone; export it first.
#[utoipa::path(delete, path = "/campaigns/{id}", tag = "campaigns", params(("id" = Uuid, Path)),
    responses((status = 204, description = "Deleted")))]
async fn delete_campaign(State(app): State<Arc<App>>, Ids(id): Ids<Uuid>, caller: Caller) -> Result<Reply> {
    let reply = Reply::no_content();
    loop {
        let campaign = app.campaign(id).await?;
        caller.if_match.check_campaign(&campaign)?;
        if !campaign.archived {
            return Err(diagnostic!(
                NotArchived,
                "only an archived campaign can be deleted; PATCH it with {{\"archived\": true}} first"
            )
            .into());
        }
        if app.store.delete_campaign(&campaign, caller.receipt(&reply).as_ref()).await? {
            let (name, runs) = (campaign.definition.name, campaign.runs.len());
            tracing::warn!(campaign = %id, name, runs, key = caller.author.key, "deleted a campaign");
            return Ok(reply);
        }
    }
}
