//! Starting a campaign from an earlier one.

use std::sync::Arc;

use axum::Json;
use axum::extract::State;
use axum::http::StatusCode;
use dabs_campaign::FollowUp;
use dabs_core::FollowUpCampaign;
use serde::Serialize;
use utoipa::ToSchema;
use utoipa_axum::routes;
use uuid::Uuid;

use super::designs::with_optional_body;
use super::extract::{Body, Ids};
use super::idempotency::{Caller, Reply};
use super::limits::FILE_LIMIT;
use super::problem::Result;
use super::{App, Routes};
use crate::store::Relative;

pub fn routes() -> Routes {
    Routes::new().routes(with_optional_body(routes!(follow_up))).routes(routes!(list_follow_ups))
}

/// Start a campaign from this one.
///
/// It has the factors that matter or are open, or those that you name, with new ranges if you give any. The
/// observed runs that still apply are carried over. This campaign stays as it is.
#[utoipa::path(post, path = "/campaigns/{id}/follow-up", tag = "campaigns", params(("id" = Uuid, Path)), request_body = FollowUp,
    responses((status = 201, body = FollowUpCampaign, description = "The new campaign, and what it took over")))]
async fn follow_up(
    State(app): State<Arc<App>>,
    Ids(id): Ids<Uuid>,
    caller: Caller,
    Body(request): Body<FollowUp, FILE_LIMIT>,
) -> Result<Reply> {
    let earlier = Arc::new(app.campaign(id).await?);
    let (analysed, shared) = (earlier.clone(), app.clone());
    let standings = app.lanes.analysis.run(move || shared.core.analyst.standings(&analysed)).await??;
    let candidates = app.candidates(request.factor_count(&standings), None).await?;
    let author = caller.author.clone();
    let follow = move || earlier.follow_up(&request, &standings, &candidates, &author);
    let (campaign, follow_up) = app.lanes.changes.run(follow).await??;
    let reply = Reply::new(StatusCode::CREATED, &FollowUpCampaign { campaign: campaign.view(), follow_up });
    app.store.insert_campaign(&campaign, caller.receipt(&reply).as_ref()).await?;
    Ok(reply)
}

#[derive(Serialize, ToSchema)]
struct Lineage {
    /// The campaign of which this one is a follow-up, unless that has been deleted.
    follows: Option<Relative>,
    /// Oldest first.
    follow_ups: Vec<Relative>,
}

/// List the campaigns that were started from this one, and the one from which it was started.
#[utoipa::path(get, path = "/campaigns/{id}/follow-ups", tag = "campaigns", params(("id" = Uuid, Path)),
    responses((status = 200, body = Lineage, description = "Their ids and names")))]
async fn list_follow_ups(State(app): State<Arc<App>>, Ids(id): Ids<Uuid>) -> Result<Json<Lineage>> {
    let earlier = app.campaign(id).await?.follows();
    let mut follow_ups = app.store.relatives(id, earlier).await?;
    let follows = follow_ups.extract_if(.., |relative| Some(relative.id) == earlier).next();
    Ok(Json(Lineage { follows, follow_ups }))
}
