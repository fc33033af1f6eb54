//! Deleting a campaign for good.

use std::sync::Arc;

use axum::extract::State;
use axum::http::StatusCode;
use utoipa_axum::routes;
use uuid::Uuid;

use super::etag::IfMatch;
use super::extract::Ids;
use super::problem::Result;
use super::{App, Routes};
use crate::campaign::conflict;

pub fn routes() -> Routes {
    Routes::new().routes(routes!(delete_campaign))
}

/// Delete an archived campaign with its runs and history. This cannot be undone; export it first.
#[utoipa::path(delete, path = "/campaigns/{id}", tag = "campaigns",
    params(("id" = Uuid, Path), ("If-Match" = Option<String>, Header, nullable = false, description = "The campaign's ETag; 412 if it has changed since.")),
    responses((status = 204, description = "Deleted")))]
async fn delete_campaign(State(app): State<Arc<App>>, Ids(id): Ids<Uuid>, if_match: IfMatch) -> Result<StatusCode> {
    loop {
        let campaign = app.campaign(id).await?;
        if_match.check("the campaign", &campaign.view().etag)?;
        if !campaign.archived {
            return Err(conflict!(
                "only an archived campaign can be deleted; PATCH it with {{\"archived\": true}} first"
            )
            .into());
        }
        if app.store.delete_campaign(&campaign).await? {
            return Ok(StatusCode::NO_CONTENT);
        }
    }
}
