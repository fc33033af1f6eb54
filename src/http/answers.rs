//! What comes after screening: predictions, the best settings and the model's fit.

use std::sync::Arc;

use axum::Json;
use axum::extract::State;
use utoipa_axum::routes;
use uuid::Uuid;

use super::extract::{Body, Ids, Query};
use super::problem::Result;
use super::{App, Routes};
use crate::campaign::{Campaign, DesignTask, RunRequest, Settings};
use crate::findings::{AnalysisQuery, Best, FitReport, PredictRequest, Predictions};

pub fn routes() -> Routes {
    Routes::new().routes(routes!(predict)).routes(routes!(get_best)).routes(routes!(get_fit))
}

impl App {
    /// The task for a request, with the best settings if it is to confirm them.
    pub(super) async fn design_task(self: &Arc<Self>, campaign: &Campaign, request: &RunRequest) -> Result<DesignTask> {
        let task = campaign.design_task(request)?;
        if !task.awaits_best() {
            return Ok(task);
        }
        let (app, campaign, hold) = (self.clone(), campaign.clone(), request.hold.clone());
        let best = self.lanes.analysis.run(move || app.analyst.best(&campaign, &hold)).await??;
        Ok(task.repeating(best.settings.into_values().collect()))
    }
}

/// Predict every response at any settings. Nothing is stored.
#[utoipa::path(post, path = "/campaigns/{id}/predict", tag = "results", params(("id" = Uuid, Path)), request_body = PredictRequest,
    responses((status = 200, body = Predictions, description = "One prediction for each of the settings")))]
async fn predict(
    State(app): State<Arc<App>>,
    Ids(id): Ids<Uuid>,
    Body(request): Body<PredictRequest>,
) -> Result<Json<Predictions>> {
    app.with_analyst(id, move |analyst, campaign| analyst.predict(campaign, &request)).await.map(Json)
}

/// Read the settings that best meet the responses' goals.
///
/// It is 409 without a goal, or while the results are too few.
#[utoipa::path(get, path = "/campaigns/{id}/best", tag = "results", params(("id" = Uuid, Path)),
    responses((status = 200, body = Best, description = "The settings, and what to expect there")))]
async fn get_best(State(app): State<Arc<App>>, Ids(id): Ids<Uuid>) -> Result<Json<Best>> {
    app.with_analyst(id, |analyst, campaign| analyst.best(campaign, &Settings::new())).await.map(Json)
}

/// Read each run's fitted value, residual and leave-one-out prediction.
#[utoipa::path(get, path = "/campaigns/{id}/fit", tag = "results", params(("id" = Uuid, Path), AnalysisQuery),
    responses((status = 200, body = FitReport, description = "The fit of one response")))]
async fn get_fit(
    State(app): State<Arc<App>>,
    Ids(id): Ids<Uuid>,
    Query(query): Query<AnalysisQuery>,
) -> Result<Json<FitReport>> {
    app.with_analyst(id, move |analyst, campaign| analyst.fit(campaign, &query)).await.map(Json)
}
