//! What the data says: the posterior, its pictures and the report.

use std::sync::Arc;

use axum::Json;
use axum::extract::State;
use axum::http::header;
use axum::response::{Html, IntoResponse};
use dabs_campaign::findings::{Analysis, AnalysisQuery, Analyst, Trajectory};
use dabs_campaign::report::plots::{Picture, Slice, Subject, TradeOff, passing_map};
use dabs_campaign::{Campaign, Diagnostic, report};
use serde::Deserialize;
use utoipa::IntoParams;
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
    /// Blocks, so it belongs in a lane. Requests for the same answer share one computation.
    fn analysis(&self, campaign: &Campaign, query: &AnalysisQuery) -> std::result::Result<Arc<Analysis>, Diagnostic> {
        let key = (campaign.id, campaign.version, query.clone());
        self.analyses.get_or_insert_with(&key, || self.analyst.analyse(campaign, query).map(Arc::new))
    }

    /// Runs `work` on the campaign, in the lane for analyses.
    pub(super) async fn with_analyst<T: Send + 'static>(
        self: Arc<Self>,
        id: Uuid,
        work: impl FnOnce(&Analyst, &Campaign) -> std::result::Result<T, Diagnostic> + Send + 'static,
    ) -> Result<T> {
        let (campaign, app) = (self.campaign(id).await?, self.clone());
        Ok(self.lanes.analysis.run(move || work(&app.analyst, &campaign)).await??)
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
    let shared = app.clone();
    app.with_analyst(id, move |_, campaign| shared.analysis(campaign, &query)).await.map(Json)
}

/// Read each factor's probability run by run.
#[utoipa::path(get, path = "/campaigns/{id}/trajectory", tag = "results", params(("id" = Uuid, Path), AnalysisQuery),
    responses((status = 200, body = Trajectory, description = "At most 33 points")))]
async fn get_trajectory(
    State(app): State<Arc<App>>,
    Ids(id): Ids<Uuid>,
    Query(query): Query<AnalysisQuery>,
) -> Result<Json<Trajectory>> {
    app.with_analyst(id, move |analyst, campaign| analyst.trajectory(campaign, &query)).await.map(Json)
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
    let shared = app.clone();
    let draw = move |analyst: &Analyst, campaign: &Campaign| {
        let analysis = shared.analysis(campaign, &query)?;
        let subject = Subject::new(analyst, campaign, &query, &analysis)?;
        Ok(subject.draw(picture)?.unwrap_or_else(|| subject.excuse(picture)))
    };
    app.with_analyst(id, draw).await.map(svg)
}

#[derive(Deserialize, IntoParams)]
#[serde(deny_unknown_fields)]
#[into_params(parameter_in = Query)]
struct ContourQuery {
    /// The first if left out.
    response: Option<String>,
    /// The number along the foot, or a mixture's first component. Those left out are the likeliest to matter.
    x: Option<String>,
    y: Option<String>,
    /// A mixture's third component.
    z: Option<String>,
}

/// Draw a response over two numbers, or over three components of a mixture.
///
/// All other factors are at the best settings, or without a goal near their average. Forbidden settings stay blank.
#[utoipa::path(get, path = "/campaigns/{id}/plots/contour", tag = "results", params(("id" = Uuid, Path), ContourQuery),
    responses((status = 200, body = String, content_type = "image/svg+xml", description = "The picture")))]
async fn get_contour(
    State(app): State<Arc<App>>,
    Ids(id): Ids<Uuid>,
    Query(ContourQuery { response, x, y, z }): Query<ContourQuery>,
) -> Result<impl IntoResponse> {
    let shared = app.clone();
    let draw = move |analyst: &Analyst, campaign: &Campaign| {
        let analysis = shared.analysis(campaign, &AnalysisQuery { response, ..AnalysisQuery::default() })?;
        let slice = Slice::new(analyst, campaign, &analysis, &[&x, &y, &z].into_iter().flatten().collect::<Vec<_>>())?;
        slice.svg(analyst, campaign.definition.response_index(&analysis.response)?)
    };
    app.with_analyst(id, draw).await.map(svg)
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
        move |analyst: &Analyst, campaign: &Campaign| passing_map(analyst, campaign, &query, &Vec::from_iter(&names));
    app.with_analyst(id, draw).await.map(svg)
}

#[derive(Deserialize, IntoParams)]
#[serde(deny_unknown_fields)]
#[into_params(parameter_in = Query)]
struct TradeOffQuery {
    /// The response along the foot; the second if left out.
    x: Option<String>,
    /// The response up the side; the first if left out.
    y: Option<String>,
}

/// Draw one response against another, with the limits and the best compromise.
#[utoipa::path(get, path = "/campaigns/{id}/plots/trade-off", tag = "results", params(("id" = Uuid, Path), TradeOffQuery),
    responses((status = 200, body = String, content_type = "image/svg+xml", description = "The picture")))]
async fn get_trade_off(
    State(app): State<Arc<App>>,
    Ids(id): Ids<Uuid>,
    Query(TradeOffQuery { x, y }): Query<TradeOffQuery>,
) -> Result<impl IntoResponse> {
    let draw = move |analyst: &Analyst, campaign: &Campaign| {
        let index =
            |name: Option<String>, usual| name.map_or(Ok(usual), |name| campaign.definition.response_index(&name));
        Ok(TradeOff::new(analyst, campaign, [index(x, 1)?, index(y, 0)?])?.svg())
    };
    app.with_analyst(id, draw).await.map(svg)
}

/// Get the report: one self-contained, printable page.
#[utoipa::path(get, path = "/campaigns/{id}/report", tag = "results", params(("id" = Uuid, Path)),
    responses((status = 200, body = String, content_type = "text/html", description = "The report")))]
async fn get_report(State(app): State<Arc<App>>, Ids(id): Ids<Uuid>) -> Result<impl IntoResponse> {
    let page = app.with_analyst(id, report::render).await?;
    Ok(([(header::CONTENT_SECURITY_POLICY, report::security_policy())], Html(page)))
}
