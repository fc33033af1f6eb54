//! Handing out the next runs.

use std::sync::Arc;

use axum::extract::State;
use axum::http::StatusCode;
use serde::Serialize;
use utoipa::ToSchema;
use utoipa::openapi::{RefOr, Required};
use utoipa_axum::router::UtoipaMethodRouter;
use utoipa_axum::routes;
use uuid::Uuid;

use super::extract::{Body, Ids};
use super::idempotency::{Caller, Reply};
use super::problem::Result;
use super::{App, Routes};
use crate::campaign::{Campaign, Chosen, DesignTask, RunRequest, RunView};

pub fn routes() -> Routes {
    Routes::new().routes(with_optional_body(routes!(next_design)))
}

/// Says that a POST needs no body. utoipa's own way also allows null, which generated clients trip over.
pub(super) fn with_optional_body<S>(mut route: UtoipaMethodRouter<S>) -> UtoipaMethodRouter<S> {
    let (_, paths, _) = &mut route;
    for operation in paths.paths.values_mut().filter_map(|item| item.post.as_mut()) {
        if let Some(RefOr::T(body)) = &mut operation.request_body {
            body.required = Some(Required::False);
        }
    }
    route
}

#[derive(Serialize, ToSchema)]
struct Design {
    runs: Vec<RunView>,
    /// Runs that can still be asked for after these.
    remaining: usize,
    warnings: Vec<String>,
}

/// Get the next runs to do.
///
/// Returns the client's open runs, oldest first, and creates only those that are missing, so a retry
/// never spends budget. Near the end of the budget it returns fewer, and with none to give it is 409.
#[utoipa::path(post, path = "/campaigns/{id}/next-design", tag = "runs", params(("id" = Uuid, Path)), request_body = RunRequest,
    responses((status = 200, body = Design, description = "The runs")))]
async fn next_design(
    State(app): State<Arc<App>>,
    Ids(id): Ids<Uuid>,
    caller: Caller,
    Body(request): Body<RunRequest>,
) -> Result<Reply> {
    app.change(id, &caller, |campaign| assign(&app, campaign, &request)).await
}

async fn assign(app: &Arc<App>, mut campaign: Campaign, request: &RunRequest) -> Result<(Campaign, Reply)> {
    let task = Arc::new(app.design_task(&campaign, request).await?);
    let chosen =
        if task.is_filled() { None } else { Some(app.choose(campaign.serving.policy_id, task.clone()).await?) };
    let (indices, warnings) = campaign.fill(&task, chosen)?;
    let design = Design { runs: campaign.run_views(indices), remaining: campaign.remaining(), warnings };
    Ok((campaign, Reply::new(StatusCode::OK, &design)))
}

impl App {
    async fn choose(self: &Arc<Self>, policy_id: Option<Uuid>, task: Arc<DesignTask>) -> Result<Chosen> {
        let policy = match policy_id {
            Some(id) => Some(self.loaded_policy(id).await?),
            None => None,
        };
        let is_forward_pass = policy.as_deref().is_some_and(|policy| task.suits(policy));
        let lane = if is_forward_pass { &self.lanes.policy } else { &self.lanes.design };
        let app = self.clone();
        Ok(lane.run(move || task.choose(&app.strategies, policy.as_deref())).await??)
    }
}
