//! What the data says: the posterior, its pictures and the report.

use std::sync::Arc;

use axum::Json;
use axum::extract::State;
use axum::http::header;
use axum::response::{Html, IntoResponse};
use serde::Deserialize;
use utoipa::ToSchema;
use utoipa_axum::routes;
use uuid::Uuid;

use super::extract::{Ids, Query};
use super::pages::svg;
use super::problem::Result;
use super::{App, Routes};
use crate::campaign::{Campaign, Fault};
use crate::findings::{Analysis, AnalysisQuery, Analyst, Trajectory};
use crate::report::{self, plots};

pub fn routes() -> Routes {
    Routes::new()
        .routes(routes!(get_posterior))
        .routes(routes!(get_trajectory))
        .routes(routes!(get_plot))
        .routes(routes!(get_report))
}

#[derive(Clone, Copy, Deserialize, ToSchema)]
#[serde(rename_all = "lowercase")]
enum Picture {
    Design,
    Probabilities,
    Effects,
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

    async fn with_analysis<T: Send + 'static>(
        self: Arc<Self>,
        id: Uuid,
        query: AnalysisQuery,
        then: impl FnOnce(&Campaign, Arc<Analysis>) -> std::result::Result<T, Fault> + Send + 'static,
    ) -> Result<T> {
        let (campaign, app) = (self.campaign(id).await?, self.clone());
        Ok(self.lanes.analysis.run(move || then(&campaign, app.analysis(&campaign, &query)?)).await??)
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
    app.with_analysis(id, query, |_, analysis| Ok(Json(analysis))).await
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

/// Draw the design with its responses, the probabilities run by run, or the effects.
#[utoipa::path(get, path = "/campaigns/{id}/plots/{picture}", tag = "results", params(("id" = Uuid, Path), ("picture" = inline(Picture), Path), AnalysisQuery),
    responses((status = 200, body = String, content_type = "image/svg+xml", description = "The picture")))]
async fn get_plot(
    State(app): State<Arc<App>>,
    Ids((id, picture)): Ids<(Uuid, Picture)>,
    Query(query): Query<AnalysisQuery>,
) -> Result<impl IntoResponse> {
    let (shared, asked) = (app.clone(), query.clone());
    let draw = move |campaign: &Campaign, analysis: Arc<Analysis>| match picture {
        Picture::Design => plots::design(campaign, &analysis),
        Picture::Probabilities => Ok(plots::probabilities(&shared.analyst.trajectory(campaign, &asked)?)),
        Picture::Effects => Ok(plots::effects(&analysis)),
    };
    app.with_analysis(id, query, draw).await.map(svg)
}

/// Get the report: one self-contained, printable page.
#[utoipa::path(get, path = "/campaigns/{id}/report", tag = "results", params(("id" = Uuid, Path)),
    responses((status = 200, body = String, content_type = "text/html", description = "The report")))]
async fn get_report(State(app): State<Arc<App>>, Ids(id): Ids<Uuid>) -> Result<impl IntoResponse> {
    let page = app.with_analyst(id, report::render).await?;
    Ok(([(header::CONTENT_SECURITY_POLICY, report::security_policy())], Html(page)))
}
