//! Starting a campaign from an earlier one.

use std::sync::Arc;

use axum::extract::State;
use axum::http::StatusCode;
use serde::Serialize;
use utoipa::ToSchema;
use utoipa_axum::routes;
use uuid::Uuid;

use super::designs::with_optional_body;
use super::extract::{Body, Ids};
use super::idempotency::{Caller, Reply};
use super::problem::Result;
use super::{App, Routes};
use crate::campaign::{Campaign, CampaignView, FactorStanding, Fault, FollowUp, FollowUpSummary};
use crate::findings::{AnalysisQuery, Analyst};

pub fn routes() -> Routes {
    Routes::new().routes(with_optional_body(routes!(follow_up)))
}

#[derive(Serialize, ToSchema)]
struct FollowUpCampaign {
    #[serde(flatten)]
    campaign: CampaignView,
    follow_up: FollowUpSummary,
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
    Body(request): Body<FollowUp>,
) -> Result<Reply> {
    let earlier = Arc::new(app.campaign(id).await?);
    let (analysed, shared) = (earlier.clone(), app.clone());
    let standings = app.lanes.analysis.run(move || standings(&shared.analyst, &analysed)).await??;
    let candidates = app.candidates(request.factor_count(&standings), None).await?;
    let (campaign, follow_up) = earlier.follow_up(&request, &standings, &candidates, &caller.author)?;
    let reply = Reply::new(StatusCode::CREATED, &FollowUpCampaign { campaign: campaign.view(), follow_up });
    app.store.insert_campaign(&campaign, caller.receipt(&reply).as_ref()).await?;
    Ok(reply)
}

/// A response without any result has no say.
fn standings(analyst: &Analyst, campaign: &Campaign) -> std::result::Result<Vec<FactorStanding>, Fault> {
    let mut analyses = Vec::new();
    for response in &campaign.definition.responses {
        analyses.push(analyst.analyse(campaign, &AnalysisQuery::of_response(&response.name))?);
    }
    analyses.retain(|analysis| analysis.observed > 0);
    let standings = campaign.definition.factors.iter().enumerate().map(|(index, factor)| FactorStanding {
        probability: analyses.iter().map(|analysis| analysis.factors[index].finding.probability).fold(0.0, f64::max),
        is_ruled_out: !analyses.is_empty()
            && analyses.iter().all(|analysis| analysis.stopping.settled_inactive.contains(&factor.name)),
    });
    Ok(standings.collect())
}
