//! Starting a campaign from an earlier one.

use std::sync::Arc;

use axum::extract::State;
use axum::http::StatusCode;
use dabs_campaign::FollowUp;
use dabs_core::FollowUpCampaign;
use utoipa_axum::routes;
use uuid::Uuid;

use super::designs::with_optional_body;
use super::extract::{Body, Ids};
use super::idempotency::{Caller, Reply};
use super::limits::FILE_LIMIT;
use super::problem::Result;
use super::{App, Routes};

pub fn routes() -> Routes {
    Routes::new().routes(with_optional_body(routes!(follow_up)))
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
