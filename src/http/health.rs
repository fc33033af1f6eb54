//! Liveness, readiness and metrics.

use std::sync::Arc;
use std::time::Duration;

use axum::Json;
use axum::extract::State;
use axum::http::header;
use axum::response::IntoResponse;
use serde::Serialize;
use utoipa::ToSchema;
use utoipa_axum::routes;

use super::problem::Result;
use super::{App, Routes};

/// Well within the time that Prometheus waits for a scrape.
const METRICS_WAIT: Duration = Duration::from_secs(2);

#[derive(Serialize, ToSchema)]
struct Health {
    status: &'static str,
    version: &'static str,
}

pub fn routes() -> Routes {
    Routes::new().routes(routes!(health)).routes(routes!(live)).routes(routes!(ready)).routes(routes!(metrics))
}

/// Whether the service can answer, which needs its database.
#[utoipa::path(get, path = "/health", tag = "operations", responses((status = 200, body = Health, description = "Ready")))]
async fn health(State(app): State<Arc<App>>) -> Result<Json<Health>> {
    app.store.ping().await?;
    Ok(live().await)
}

/// Liveness: whether the process runs, whatever its database does.
#[utoipa::path(get, path = "/health/live", tag = "operations", responses((status = 200, body = Health, description = "Alive")))]
async fn live() -> Json<Health> {
    Json(Health { status: "ok", version: env!("CARGO_PKG_VERSION") })
}

/// Readiness: the same as /health.
#[utoipa::path(get, path = "/health/ready", tag = "operations", responses((status = 200, body = Health, description = "Ready")))]
async fn ready(app: State<Arc<App>>) -> Result<Json<Health>> {
    health(app).await
}

/// Metrics for Prometheus. While the database is away, those of training are left out.
#[utoipa::path(get, path = "/metrics", tag = "operations",
    responses((status = 200, body = String, content_type = "application/openmetrics-text", description = "The metrics")))]
async fn metrics(State(app): State<Arc<App>>) -> impl IntoResponse {
    let totals = tokio::time::timeout(METRICS_WAIT, app.store.policy_totals()).await;
    let text = app.metrics.text(totals.ok().and_then(std::result::Result::ok).as_deref());
    ([(header::CONTENT_TYPE, "application/openmetrics-text; version=1.0.0; charset=utf-8")], text)
}
