//! Handing out the next runs.

use std::sync::Arc;

use axum::extract::State;
use axum::http::StatusCode;
use serde::Serialize;
use utoipa::ToSchema;
use utoipa_axum::routes;
use uuid::Uuid;

use super::extract::{Body, Ids};
use super::idempotency::{Caller, Reply};
use super::problem::Result;
use super::{App, Routes};
use crate::campaign::{Campaign, Chosen, Order, RunRequest, RunView};

pub fn routes() -> Routes {
    Routes::new().routes(routes!(next_design))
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
#[utoipa::path(post, path = "/campaigns/{id}/next-design", tag = "runs", params(("id" = Uuid, Path)), request_body = Option<RunRequest>,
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
    let order = Arc::new(campaign.order(request)?);
    let chosen =
        if order.is_filled() { None } else { Some(app.choose(campaign.serving.policy_id, order.clone()).await?) };
    let (indices, warnings) = campaign.fill(&order, chosen)?;
    let design = Design { runs: campaign.run_views(indices), remaining: campaign.remaining(), warnings };
    Ok((campaign, Reply::new(StatusCode::OK, &design)))
}

impl App {
    async fn choose(self: &Arc<Self>, policy_id: Option<Uuid>, order: Arc<Order>) -> Result<Chosen> {
        let policy = match policy_id {
            Some(id) => Some(self.loaded_policy(id).await?),
            None => None,
        };
        let (pass, app) = (policy_id.zip(order.forward_pass_inputs(policy.as_deref())), self.clone());
        let choose = move || order.choose(&app.strategies, policy.as_deref());
        match pass {
            Some(inputs) => {
                self.passes.get_or_insert_async(&inputs, async { Ok(self.lanes.policy.run(choose).await??) }).await
            }
            None => Ok(self.lanes.design.run(choose).await??),
        }
    }

    /// Starts the forward pass that the next request is likely to want, while a result goes to disk.
    /// Passes are cached by their inputs, so one that turns out not to be wanted does no harm.
    pub(super) fn anticipate(self: &Arc<Self>, campaign: &Campaign) {
        let Some((id, policy)) = campaign.serving.policy_id.and_then(|id| Some((id, self.policies.get(&id)?))) else {
            return;
        };
        let likely = campaign
            .order(&RunRequest::default())
            .ok()
            .filter(|order| order.forward_pass_inputs(Some(&policy)).is_some());
        if let Some(order) = likely {
            let app = self.clone();
            tokio::spawn(async move { app.choose(Some(id), Arc::new(order)).await });
        }
    }
}
