//! Campaigns: create, list, change and plan.

use std::sync::Arc;

use axum::Json;
use axum::extract::State;
use axum::http::StatusCode;
use dabs_campaign::findings::{Plan, PlanRequest};
use dabs_campaign::{
    Amendment, Campaign, CampaignView, NewCampaign, Revealed, StepsRequest, SuggestedSteps, check_text, diagnostic,
};
use dabs_core::{Core, History};
use serde::{Deserialize, Serialize};
use utoipa::{IntoParams, ToSchema};
use utoipa_axum::routes;
use uuid::Uuid;

use super::extract::{Body, Ids, Paging, Query};
use super::idempotency::{Caller, Reply};
use super::limits::FILE_LIMIT;
use super::problem::Result;
use super::{App, Routes};
use crate::store::{CURSOR_DAYS, Sorting};

pub fn routes() -> Routes {
    (Routes::new().routes(routes!(create_campaign, list_campaigns)).routes(routes!(get_campaign, amend_campaign)))
        .routes(routes!(get_history))
        .routes(routes!(reveal_truth))
        .routes(routes!(plan_budget))
        .routes(routes!(suggest_steps))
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
    /// Lists only the campaigns with this text in their name, or in a factor's or response's, whatever its case and accents.
    search: Option<String>,
    /// `created` if left out.
    #[param(inline)]
    sort: Option<Sorting>,
}

#[derive(Serialize, ToSchema)]
struct CampaignPage {
    campaigns: Vec<CampaignView>,
    /// Null on the last page.
    next_cursor: Option<Uuid>,
}

impl App {
    /// Stores a new campaign with its runs.
    pub(super) async fn create(&self, campaign: Campaign, caller: &Caller) -> Result<Reply> {
        let (view, campaign) = self.lanes.changes.run(move || (campaign.checked_view(None), campaign)).await?;
        let reply = tagged(StatusCode::CREATED, view);
        self.store.insert_campaign(&campaign, caller.receipt(&reply).as_ref()).await?;
        Ok(reply)
    }
}

fn tagged(status: StatusCode, view: CampaignView) -> Reply {
    Reply::new(status, &view).tagged(view.etag)
}

/// Create a campaign.
#[utoipa::path(post, path = "/campaigns", tag = "campaigns", request_body = NewCampaign,
    responses((status = 201, body = CampaignView, description = "The campaign, with its seed, prior and strategy as resolved")))]
async fn create_campaign(
    State(app): State<Arc<App>>,
    caller: Caller,
    Body(mut request): Body<NewCampaign, FILE_LIMIT>,
) -> Result<Reply> {
    request.learn_from = app.copied(&request.learn_from, None).await?;
    let (policies, author) = (app.candidates(request.factors.len(), request.policy_id).await?, caller.author.clone());
    let campaign = app.lanes.changes.run(move || Core::create(request, &policies, &author)).await??;
    app.create(campaign, &caller).await
}

/// List or search campaigns, newest first unless sorted otherwise.
#[utoipa::path(get, path = "/campaigns", tag = "campaigns", params(Listing), responses((status = 200, body = CampaignPage, description = "One page")))]
async fn list_campaigns(State(app): State<Arc<App>>, Query(listing): Query<Listing>) -> Result<Json<CampaignPage>> {
    let Listing { cursor, limit, archived, search, sort } = listing;
    let search = search.as_deref().map(str::trim).filter(|text| !text.is_empty());
    search.iter().try_for_each(|text| check_text("search", text))?;
    let paging = Paging { cursor, limit };
    let sorting = sort.unwrap_or_default();
    let unknown_cursor = || diagnostic!(CursorExpired, field "cursor", "is from another sort, or older than {CURSOR_DAYS} days; start again from the first page");
    let after = match cursor {
        Some(cursor) => Some(app.store.place(cursor, sorting).await?.ok_or_else(unknown_cursor)?),
        None => None,
    };
    let mut campaigns = app.store.campaigns(archived, search, sorting, after.as_ref(), paging.to_fetch()?).await?;
    let next_cursor = match paging.trim(&mut campaigns) {
        Some(last) => Some(app.store.cursor_at(last, sorting).await?),
        None => None,
    };
    Ok(Json(CampaignPage { campaigns, next_cursor }))
}

/// Read a campaign.
#[utoipa::path(get, path = "/campaigns/{id}", tag = "campaigns", params(("id" = Uuid, Path)),
    responses((status = 200, body = CampaignView, description = "The campaign", headers(("ETag" = String)))))]
async fn get_campaign(State(app): State<Arc<App>>, Ids(id): Ids<Uuid>) -> Result<Reply> {
    Ok(tagged(StatusCode::OK, app.campaign(id).await?.view()))
}

/// Change a campaign: its budget, names, factors, responses, prior, rules or strategy. No run is lost.
#[utoipa::path(patch, path = "/campaigns/{id}", tag = "campaigns", request_body = Amendment,
    params(("id" = Uuid, Path)),
    responses((status = 200, body = CampaignView, description = "The changed campaign", headers(("ETag" = String)))))]
async fn amend_campaign(
    State(app): State<Arc<App>>,
    Ids(id): Ids<Uuid>,
    caller: Caller,
    Body(mut amendment): Body<Amendment, FILE_LIMIT>,
) -> Result<Reply> {
    if let Some(named) = &mut amendment.learn_from {
        *named = app.copied(named, Some(&app.campaign(id).await?)).await?;
    }
    let (app, amendment, caller) = (&app, &amendment, &caller);
    let amend = |before: Campaign| async move {
        let factors = before.definition.factors.len() + amendment.add_factors.len();
        let policies = app.candidates(factors, amendment.policy_id.or(before.serving.policy_id)).await?;
        let (amendment, author) = (amendment.clone(), caller.author.clone());
        let amend = move || {
            let amended = Core::amend(&before, &amendment, &policies, &author);
            amended.map(|(campaign, view)| (campaign, tagged(StatusCode::OK, view)))
        };
        Ok(app.lanes.changes.run(amend).await??)
    };
    app.change(id, caller, amend).await
}

/// Every change to a campaign and its runs, oldest first.
#[utoipa::path(get, path = "/campaigns/{id}/history", tag = "campaigns", params(("id" = Uuid, Path)),
    responses((status = 200, body = History, description = "The changes")))]
async fn get_history(State(app): State<Arc<App>>, Ids(id): Ids<Uuid>) -> Result<Json<History>> {
    Ok(Json(History::of(&app.campaign(id).await?)))
}

/// Reveal what a finished demonstration's simulated lab hid.
#[utoipa::path(get, path = "/campaigns/{id}/truth", tag = "demonstration", params(("id" = Uuid, Path)),
    responses((status = 200, body = Revealed, description = "The true effects")))]
async fn reveal_truth(State(app): State<Arc<App>>, Ids(id): Ids<Uuid>) -> Result<Json<Revealed>> {
    Ok(Json(app.campaign(id).await?.reveal()?))
}

/// Simulate the chance of finding an effect against the number of runs. Nothing is stored.
#[utoipa::path(post, path = "/plans", tag = "campaigns", request_body = PlanRequest, responses((status = 200, body = Plan, description = "The budget curve")))]
async fn plan_budget(
    State(app): State<Arc<App>>,
    Body(mut request): Body<PlanRequest, FILE_LIMIT>,
) -> Result<Json<Plan>> {
    request.learn_from = app.copied(&request.learn_from, None).await?;
    Ok(Json(app.lanes.analysis.run(move || request.simulate()).await??))
}

/// Read the steps that factors would get in a new campaign. Nothing is stored.
#[utoipa::path(post, path = "/steps", tag = "campaigns", request_body = StepsRequest,
    responses((status = 200, body = SuggestedSteps, description = "The steps")))]
async fn suggest_steps(
    State(app): State<Arc<App>>,
    Body(request): Body<StepsRequest, FILE_LIMIT>,
) -> Result<Json<SuggestedSteps>> {
    Ok(Json(app.lanes.changes.run(move || request.suggest()).await??))
}
