//! Campaigns: create, list, change, move between servers, and plan.

use std::sync::Arc;

use axum::Json;
use axum::extract::State;
use axum::http::StatusCode;
use serde::{Deserialize, Serialize};
use utoipa::{IntoParams, ToSchema};
use utoipa_axum::routes;
use uuid::Uuid;

use super::extract::{Body, FILE_LIMIT, Ids, Paging, Query};
use super::idempotency::{Caller, Reply};
use super::problem::Result;
use super::{App, Routes};
use crate::campaign::{
    Amendment, Campaign, CampaignView, Candidate, Definition, Event, Export, NewCampaign, ResolvedStrategy, Revealed,
    Source, StrategyName, invalid,
};
use crate::findings::{Plan, PlanRequest};

pub fn routes() -> Routes {
    (Routes::new().routes(routes!(create_campaign, list_campaigns)).routes(routes!(get_campaign, amend_campaign)))
        .routes(routes!(get_history))
        .routes(routes!(export_campaign))
        .routes(routes!(import_campaign))
        .routes(routes!(reveal_truth))
        .routes(routes!(plan_budget))
}

#[derive(Deserialize, IntoParams)]
#[serde(deny_unknown_fields)]
#[into_params(parameter_in = Query)]
struct Listing {
    /// The `next_cursor` of the page before.
    cursor: Option<Uuid>,
    /// 50 if left out.
    #[param(minimum = 1, maximum = 200)]
    limit: Option<usize>,
    /// Lists the archived campaigns in place of the others.
    #[serde(default)]
    archived: bool,
}

#[derive(Serialize, ToSchema)]
struct CampaignPage {
    campaigns: Vec<CampaignView>,
    /// Null on the last page.
    next_cursor: Option<Uuid>,
}

#[derive(Serialize, ToSchema)]
struct History {
    events: Vec<HistoryEntry>,
}

#[derive(Serialize, ToSchema)]
struct HistoryEntry {
    /// Null for a change to the campaign itself.
    run_id: Option<Uuid>,
    #[serde(flatten)]
    event: Event,
}

impl App {
    async fn serving(&self, definition: &Definition, pinned: Option<Uuid>) -> Result<ResolvedStrategy> {
        Ok(ResolvedStrategy::resolve(definition, pinned, &self.candidates(definition, pinned).await?)?)
    }

    async fn candidates(&self, definition: &Definition, pinned: Option<Uuid>) -> Result<Vec<Candidate>> {
        let (mut candidates, (id, policy)) =
            (self.store.candidates(definition.factors.len(), pinned).await?, &self.bundled);
        let (recipe, evaluation) = (policy.recipe.clone(), policy.record.evaluation.clone());
        candidates.push(Candidate { id: *id, name: "bundled".into(), recipe, evaluation, bundled: true });
        Ok(candidates)
    }

    async fn create(&self, campaign: Campaign, caller: &Caller) -> Result<Reply> {
        let reply = Reply::new(StatusCode::CREATED, &campaign.view());
        self.store.insert_campaign(&campaign, caller.receipt(&reply).as_ref()).await?;
        Ok(reply)
    }
}

/// Create a campaign.
#[utoipa::path(post, path = "/campaigns", tag = "campaigns", request_body = NewCampaign,
    responses((status = 201, body = CampaignView, description = "The campaign, with its seed, prior and strategy as resolved")))]
async fn create_campaign(
    State(app): State<Arc<App>>,
    caller: Caller,
    Body(request): Body<NewCampaign>,
) -> Result<Reply> {
    let (pinned, definition) = (request.policy_id, request.resolve()?);
    let serving = app.serving(&definition, pinned).await?;
    app.create(Campaign::new(definition, serving), &caller).await
}

/// List campaigns, newest first.
#[utoipa::path(get, path = "/campaigns", tag = "campaigns", params(Listing), responses((status = 200, body = CampaignPage, description = "One page")))]
async fn list_campaigns(
    State(app): State<Arc<App>>,
    Query(Listing { cursor, limit, archived }): Query<Listing>,
) -> Result<Json<CampaignPage>> {
    let paging = Paging { cursor, limit };
    let rows = app.store.campaigns(archived, cursor, paging.to_fetch()?).await?;
    let mut campaigns = rows.iter().map(|(campaign, tally)| campaign.view_with(*tally)).collect();
    Ok(Json(CampaignPage {
        next_cursor: paging.trim(&mut campaigns, |campaign: &CampaignView| campaign.id),
        campaigns,
    }))
}

/// Read a campaign.
#[utoipa::path(get, path = "/campaigns/{id}", tag = "campaigns", params(("id" = Uuid, Path)),
    responses((status = 200, body = CampaignView, description = "The campaign")))]
async fn get_campaign(State(app): State<Arc<App>>, Ids(id): Ids<Uuid>) -> Result<Json<CampaignView>> {
    Ok(Json(app.campaign(id).await?.view()))
}

/// Raise the budget, archive, or change the strategy, the rules or a response's scale.
#[utoipa::path(patch, path = "/campaigns/{id}", tag = "campaigns", params(("id" = Uuid, Path)), request_body = Amendment,
    responses((status = 200, body = CampaignView, description = "The changed campaign")))]
async fn amend_campaign(
    State(app): State<Arc<App>>,
    Ids(id): Ids<Uuid>,
    caller: Caller,
    Body(amendment): Body<Amendment>,
) -> Result<Reply> {
    let current = app.campaign(id).await?;
    let pinned = amendment.policy_id.or(current.serving.policy_id);
    let candidates = app.candidates(&current.definition, pinned).await?;
    let amend = |campaign: &mut Campaign| {
        campaign.amend(&amendment, &candidates, &caller.author)?;
        Ok(Reply::new(StatusCode::OK, &campaign.view()))
    };
    app.edit(id, &caller, amend).await
}

/// Every change to a campaign and its runs, oldest first.
#[utoipa::path(get, path = "/campaigns/{id}/history", tag = "campaigns", params(("id" = Uuid, Path)),
    responses((status = 200, body = History, description = "The changes")))]
async fn get_history(State(app): State<Arc<App>>, Ids(id): Ids<Uuid>) -> Result<Json<History>> {
    let campaign = app.campaign(id).await?;
    let histories = campaign.runs.into_iter().map(|run| (Some(run.id), run.history)).chain([(None, campaign.history)]);
    let mut events: Vec<_> = histories
        .flat_map(|(run_id, events)| events.into_iter().map(move |event| HistoryEntry { run_id, event }))
        .collect();
    events.sort_by_key(|entry| entry.event.at);
    Ok(Json(History { events }))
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
    Ok(Json(campaign.export(policy.and_then(|policy| policy.sha256))))
}

/// Import an exported campaign, under a new id.
///
/// It keeps its policy if this server has the same checkpoint. If not, `auto` goes on with the planner.
#[utoipa::path(post, path = "/campaigns/import", tag = "campaigns", request_body = Export,
    responses((status = 201, body = CampaignView, description = "The campaign")))]
async fn import_campaign(
    State(app): State<Arc<App>>,
    caller: Caller,
    Body(export): Body<Export, FILE_LIMIT>,
) -> Result<Reply> {
    let export = app.lanes.files.run(move || export.validate().map(|()| export)).await??;
    let policy = match &export.policy_sha256 {
        Some(sha256) => app.store.policy_with_digest(sha256).await?,
        None => None,
    };
    let serving = match (export.definition.strategy, policy) {
        (StrategyName::Auto, None) => ResolvedStrategy {
            source: Source::Planner,
            policy_id: None,
            reason: "The imported campaign has no policy that this server knows.".into(),
        },
        (StrategyName::Policy, None) => {
            return Err(invalid!("policy_sha256 matches no policy here; import the campaign's policy first").into());
        }
        _ => app.serving(&export.definition.clone().into(), policy).await?,
    };
    app.create(export.into_campaign(serving), &caller).await
}

/// Reveal what a finished demonstration's simulated lab hid.
#[utoipa::path(get, path = "/campaigns/{id}/truth", tag = "demonstration", params(("id" = Uuid, Path)),
    responses((status = 200, body = Revealed, description = "The true effects")))]
async fn reveal_truth(State(app): State<Arc<App>>, Ids(id): Ids<Uuid>) -> Result<Json<Revealed>> {
    Ok(Json(app.campaign(id).await?.reveal()?))
}

/// Simulate the chance of finding an effect against the number of runs. Nothing is stored.
#[utoipa::path(post, path = "/plans", tag = "campaigns", request_body = PlanRequest, responses((status = 200, body = Plan, description = "The budget curve")))]
async fn plan_budget(State(app): State<Arc<App>>, Body(request): Body<PlanRequest>) -> Result<Json<Plan>> {
    Ok(Json(app.lanes.analysis.run(move || request.simulate()).await??))
}
