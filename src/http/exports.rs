//! Moving a campaign between servers.

use std::sync::Arc;

use axum::Json;
use axum::extract::State;
use dabs_campaign::{CampaignView, Export};
use dabs_core::Core;
use utoipa_axum::routes;
use uuid::Uuid;

use super::extract::{Body, Ids};
use super::idempotency::{Caller, Reply};
use super::limits::FILE_LIMIT;
use super::problem::Result;
use super::{App, Routes};

pub fn routes() -> Routes {
    Routes::new().routes(routes!(export_campaign)).routes(routes!(import_campaign))
}

/// Export a whole campaign, with its runs and history.
#[utoipa::path(get, path = "/campaigns/{id}/export", tag = "campaigns", params(("id" = Uuid, Path)),
    responses((status = 200, body = Export, description = "The document that POST /campaigns/import takes")))]
async fn export_campaign(State(app): State<Arc<App>>, Ids(id): Ids<Uuid>) -> Result<Json<Export>> {
    let campaign = app.campaign(id).await?;
    let policy = match campaign.serving.policy_id {
        Some(policy) => app.store.policy(policy).await?,
        None => None,
    };
    Ok(Json(Export::new(&campaign, policy.and_then(|policy| policy.sha256))))
}

/// Import an exported campaign, under a new id.
///
/// It keeps its policy if this server has the same checkpoint. If not, `auto` goes on with the planner.
/// The keys that its history names become `unverified_key`.
#[utoipa::path(post, path = "/campaigns/import", tag = "campaigns", request_body = Export,
    responses((status = 201, body = CampaignView, description = "The campaign")))]
async fn import_campaign(
    State(app): State<Arc<App>>,
    caller: Caller,
    Body(export): Body<Export, FILE_LIMIT>,
) -> Result<Reply> {
    let sha256 = export.policy_sha256.clone();
    let importer = caller.author.clone();
    let mut campaign = app.lanes.files.run(move || export.open(&importer)).await??;
    let policy = match &sha256 {
        Some(sha256) => app.store.policy_with_digest(sha256).await?,
        None => None,
    };
    let policies = app.candidates(campaign.definition.factors.len(), policy).await?;
    Core::serve_imported(&mut campaign, policy, &policies)?;
    app.create(campaign, &caller).await
}
