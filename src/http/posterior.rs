//! What the data says: the posterior, its pictures and the report.

use std::sync::Arc;

use axum::Json;
use axum::extract::State;
use axum::http::header;
use axum::response::{Html, IntoResponse};
use utoipa_axum::routes;
use uuid::Uuid;

use super::extract::{Ids, Query};
use super::pages::svg;
use super::problem::Result;
use super::{App, Routes};
use crate::campaign::{Campaign, Fault};
use crate::findings::{Analysis, AnalysisQuery, Analyst, Trajectory};
use crate::report;
use crate::report::plots::{Picture, Subject};

pub fn routes() -> Routes {
    Routes::new()
        .routes(routes!(get_posterior))
        .routes(routes!(get_trajectory))
        .routes(routes!(get_plot))
        .routes(routes!(get_report))
}

impl App {
    /// Blocks, so it belongs in a lane. Requests for the same answer share one computation.
    fn analysis(&self, campaign: &Campaign, query: &AnalysisQuery) -> std::result::Result<Arc<Analysis>, Fault> {
        let key = format!("{} {} {query:?}", campaign.id, campaign.version);
        self.analyses.get_or_insert_with(&key, || self.analyst.analyse(campaign, query).map(Arc::new))
    }

    /// Runs `work` on the campaign, in the lane for analyses.
    pub(super) async fn with_analyst<T: Send + 'static>(
        self: Arc<Self>,
        id: Uuid,
        work: impl FnOnce(&Analyst, &Campaign) -> std::result::Result<T, Fault> + Send + 'static,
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
/// `residuals` the fit, and `best-so-far` the way toward the goal. With nothing to show, the picture says why.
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

/// Get the report: one self-contained, printable page.
#[utoipa::path(get, path = "/campaigns/{id}/report", tag = "results", params(("id" = Uuid, Path)),
    responses((status = 200, body = String, content_type = "text/html", description = "The report")))]
async fn get_report(State(app): State<Arc<App>>, Ids(id): Ids<Uuid>) -> Result<impl IntoResponse> {
    let page = app.with_analyst(id, report::render).await?;
    Ok(([(header::CONTENT_SECURITY_POLICY, report::security_policy())], Html(page)))
}
