//! What the data says: the posterior, its pictures and the report.

use std::sync::Arc;

use axum::Json;
use axum::extract::State;
use axum::http::header;
use axum::response::{Html, IntoResponse};
use dabs_campaign::findings::{Analysis, AnalysisQuery, Trajectory};
use dabs_campaign::report::plots::{Picture, passing_map};
use dabs_campaign::{Campaign, Diagnostic, report};
use dabs_core::{ContourQuery, Core, TradeOffQuery};
use utoipa_axum::routes;
use uuid::Uuid;

use super::extract::{Ids, Query};
use super::given::{AssuranceParameter, GivenParameter, Pairs};
use super::pages::svg;
use super::problem::Result;
use super::{App, Routes};

pub fn routes() -> Routes {
    Routes::new()
        .routes(routes!(get_posterior))
        .routes(routes!(get_trajectory))
        .routes(routes!(get_plot))
        .routes(routes!(get_contour))
        .routes(routes!(get_passing_map))
        .routes(routes!(get_trade_off))
        .routes(routes!(get_report))
}

impl App {
    /// Runs `work` on the campaign, in the lane for analyses.
    pub(super) async fn answer<T: Send + 'static>(
        self: Arc<Self>,
        id: Uuid,
        work: impl FnOnce(&Core, &Campaign) -> std::result::Result<T, Diagnostic> + Send + 'static,
    ) -> Result<T> {
        let (campaign, app) = (self.campaign(id).await?, self.clone());
        Ok(self.lanes.analysis.run(move || work(&app.core, &campaign)).await??)
    }
}

/// Read which factors and interactions matter.
///
/// The same data and query give the same answer on every call and replica, in any order of the runs.
#[utoipa::path(get, path = "/campaigns/{id}/posterior", tag = "results", params(("id" = Uuid, Path), AnalysisQuery),
    responses((status = 200, body = Analysis, description = "The posterior")))]
async fn get_posterior(
    State(app): State<Arc<App>>,
    Ids(id): Ids<Uuid>,
    Query(query): Query<AnalysisQuery>,
) -> Result<Json<Arc<Analysis>>> {
    app.answer(id, move |core, campaign| core.posterior(campaign, &query)).await.map(Json)
}

/// Read each factor's probability run by run.
#[utoipa::path(get, path = "/campaigns/{id}/trajectory", tag = "results", params(("id" = Uuid, Path), AnalysisQuery),
    responses((status = 200, body = Trajectory, description = "At most 33 points")))]
async fn get_trajectory(
    State(app): State<Arc<App>>,
    Ids(id): Ids<Uuid>,
    Query(query): Query<AnalysisQuery>,
) -> Result<Json<Trajectory>> {
    app.answer(id, move |core, campaign| core.analyst.trajectory(campaign, &query)).await.map(Json)
}

/// Draw a picture of one response.
///
/// `design` shows the runs with their results, `probabilities` the chances run by run, and `effects` each effect on
/// condition that it is there. `main-effects` and `interactions` show the expected result by level, `predicted` and
/// `residuals` the fit, `blocks` each day's or plate's shift, and `best-so-far` the way toward the goal. With nothing to
/// show, the picture says why.
#[utoipa::path(get, path = "/campaigns/{id}/plots/{picture}", tag = "results", params(("id" = Uuid, Path), ("picture" = inline(Picture), Path), AnalysisQuery),
    responses((status = 200, body = String, content_type = "image/svg+xml", description = "The picture")))]
async fn get_plot(
    State(app): State<Arc<App>>,
    Ids((id, picture)): Ids<(Uuid, Picture)>,
    Query(query): Query<AnalysisQuery>,
) -> Result<impl IntoResponse> {
    app.answer(id, move |core, campaign| core.plot(campaign, picture, &query)).await.map(svg)
}

/// Draw a response over two numbers, or over three components of a mixture.
///
/// All other factors are at the best settings, or without a goal near their average. Forbidden settings stay blank.
#[utoipa::path(get, path = "/campaigns/{id}/plots/contour", tag = "results", params(("id" = Uuid, Path), ContourQuery),
    responses((status = 200, body = String, content_type = "image/svg+xml", description = "The picture")))]
async fn get_contour(
    State(app): State<Arc<App>>,
    Ids(id): Ids<Uuid>,
    Query(query): Query<ContourQuery>,
) -> Result<impl IntoResponse> {
    app.answer(id, move |core, campaign| core.contour(campaign, query)).await.map(svg)
}

/// Draw the chance of keeping the limits over two numbers, or three components of a mixture, with the operating ranges.
///
/// All other factors are at the set point, or at the best settings where there are no ranges.
#[utoipa::path(get, path = "/campaigns/{id}/plots/operating-ranges", tag = "results",
    params(("id" = Uuid, Path),
        ("x" = Option<String>, Query, description = "The number along the foot, or a mixture's first component. Those left out are the ones whose ranges the limits cut most."),
        ("y" = Option<String>, Query), ("z" = Option<String>, Query, description = "A mixture's third component."),
        AssuranceParameter, GivenParameter),
    responses((status = 200, body = String, content_type = "image/svg+xml", description = "The picture")))]
async fn get_passing_map(
    State(app): State<Arc<App>>,
    Ids(id): Ids<Uuid>,
    Query(pairs): Query<Pairs>,
) -> Result<impl IntoResponse> {
    let axes = ["x", "y", "z"];
    let (query, names) = (pairs.ranges_query(&axes)?, pairs.values(&axes));
    let draw =
        move |core: &Core, campaign: &Campaign| passing_map(&core.analyst, campaign, &query, &Vec::from_iter(&names));
    app.answer(id, draw).await.map(svg)
}

/// Draw one response against another, with the limits and the best compromise.
#[utoipa::path(get, path = "/campaigns/{id}/plots/trade-off", tag = "results", params(("id" = Uuid, Path), TradeOffQuery),
    responses((status = 200, body = String, content_type = "image/svg+xml", description = "The picture")))]
async fn get_trade_off(
    State(app): State<Arc<App>>,
    Ids(id): Ids<Uuid>,
    Query(query): Query<TradeOffQuery>,
) -> Result<impl IntoResponse> {
    app.answer(id, move |core, campaign| core.trade_off(campaign, query)).await.map(svg)
}

/// Get the report: one self-contained, printable page.
#[utoipa::path(get, path = "/campaigns/{id}/report", tag = "results", params(("id" = Uuid, Path)),
    responses((status = 200, body = String, content_type = "text/html", description = "The report")))]
async fn get_report(State(app): State<Arc<App>>, Ids(id): Ids<Uuid>) -> Result<impl IntoResponse> {
    let page = app.answer(id, |core, campaign| report::render(&core.analyst, campaign)).await?;
    Ok(([(header::CONTENT_SECURITY_POLICY, report::security_policy())], Html(page)))
}
