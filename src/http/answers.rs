//! What comes after screening: predictions, the best settings, operating ranges, trade-offs, the advice and the model's fit.

use std::sync::Arc;

use axum::Json;
use axum::extract::State;
use dabs_campaign::account::Account;
use dabs_campaign::findings::{
    Advice, AnalysisQuery, Best, DesignEvaluation, EvaluationQuery, FitReport, Front, OperatingRanges, PredictRequest,
    Predictions, ResultDoubts,
};
use dabs_core::Measurements;
use utoipa_axum::routes;
use uuid::Uuid;

use super::extract::{Body, Ids, Query};
use super::given::{AssuranceParameter, GivenParameter, Pairs};
use super::problem::Result;
use super::{App, Routes};

pub fn routes() -> Routes {
    Routes::new()
        .routes(routes!(predict))
        .routes(routes!(find_doubts))
        .routes(routes!(get_findings))
        .routes(routes!(get_best))
        .routes(routes!(get_operating_ranges))
        .routes(routes!(get_trade_offs))
        .routes(routes!(get_advice))
        .routes(routes!(get_fit))
        .routes(routes!(evaluate_design))
}

/// Read what to do next: one advice for all responses.
///
/// Ask `next-design` for `"aim": "advised"` to follow it.
#[utoipa::path(get, path = "/campaigns/{id}/advice", tag = "results", params(("id" = Uuid, Path)),
    responses((status = 200, body = Advice, description = "The aim and number of the next runs, and why")))]
async fn get_advice(State(app): State<Arc<App>>, Ids(id): Ids<Uuid>) -> Result<Json<Advice>> {
    app.answer(id, |core, campaign| core.analyst.advice(campaign)).await.map(Json)
}

/// Predict every response at any settings. Nothing is stored.
#[utoipa::path(post, path = "/campaigns/{id}/predict", tag = "results", params(("id" = Uuid, Path)), request_body = PredictRequest,
    responses((status = 200, body = Predictions, description = "One prediction for each of the settings")))]
async fn predict(
    State(app): State<Arc<App>>,
    Ids(id): Ids<Uuid>,
    Body(request): Body<PredictRequest>,
) -> Result<Json<Predictions>> {
    app.answer(id, move |core, campaign| core.analyst.predict(campaign, &request)).await.map(Json)
}

/// Ask what is doubtful about results before you send them. Nothing is stored.
///
/// A result for a run that has one already is taken for its correction.
#[utoipa::path(post, path = "/campaigns/{id}/doubts", tag = "runs", params(("id" = Uuid, Path)), request_body = Measurements,
    responses((status = 200, body = ResultDoubts, description = "The values that are impossible, surprising or missing")))]
async fn find_doubts(
    State(app): State<Arc<App>>,
    Ids(id): Ids<Uuid>,
    Body(batch): Body<Measurements>,
) -> Result<Json<ResultDoubts>> {
    app.answer(id, move |core, campaign| core.doubts(campaign, &batch)).await.map(Json)
}

/// Read what the campaign shows, in the sentences and tables of its page and its report.
#[utoipa::path(get, path = "/campaigns/{id}/findings", tag = "results", params(("id" = Uuid, Path)),
    responses((status = 200, body = Account, description = "The answer, the evidence, and what they rest on")))]
async fn get_findings(State(app): State<Arc<App>>, Ids(id): Ids<Uuid>) -> Result<Json<Account>> {
    app.answer(id, |core, campaign| core.account(campaign)).await.map(Json)
}

/// Read the settings that best meet the responses' goals and limits.
///
/// It is 409 without a goal or a limit, or while the results are too few.
#[utoipa::path(get, path = "/campaigns/{id}/best", tag = "results",
    params(("id" = Uuid, Path), GivenParameter),
    responses((status = 200, body = Best, description = "The settings, and what to expect there")))]
async fn get_best(State(app): State<Arc<App>>, Ids(id): Ids<Uuid>, Query(pairs): Query<Pairs>) -> Result<Json<Best>> {
    let given = pairs.given(&[])?;
    app.answer(id, move |core, campaign| core.analyst.best_given(campaign, &given)).await.map(Json)
}

/// Read the ranges within which a run keeps every limit, and a set point in them.
///
/// It is 409 without a limit, while the results are too few, and where no settings pass. The code then says whether more
/// runs, less noise or other ranges are needed.
#[utoipa::path(get, path = "/campaigns/{id}/operating-ranges", tag = "results",
    params(("id" = Uuid, Path), AssuranceParameter, GivenParameter),
    responses((status = 200, body = OperatingRanges, description = "The largest such box that was found")))]
async fn get_operating_ranges(
    State(app): State<Arc<App>>,
    Ids(id): Ids<Uuid>,
    Query(pairs): Query<Pairs>,
) -> Result<Json<Arc<OperatingRanges>>> {
    let query = pairs.ranges_query(&[])?;
    app.answer(id, move |core, campaign| core.analyst.operating_ranges(campaign, &query)).await.map(Json)
}

/// List settings along the Pareto front of the goals, within the limits.
///
/// It is 409 without a goal, or while the results are too few.
#[utoipa::path(get, path = "/campaigns/{id}/trade-offs", tag = "results", params(("id" = Uuid, Path), GivenParameter),
    responses((status = 200, body = Front, description = "Up to 12 options for each goal")))]
async fn get_trade_offs(
    State(app): State<Arc<App>>,
    Ids(id): Ids<Uuid>,
    Query(pairs): Query<Pairs>,
) -> Result<Json<Front>> {
    let given = pairs.given(&[])?;
    app.answer(id, move |core, campaign| core.analyst.front(campaign, &given)).await.map(Json)
}

/// Read each run's fitted value, residual and leave-one-out prediction.
#[utoipa::path(get, path = "/campaigns/{id}/fit", tag = "results", params(("id" = Uuid, Path), AnalysisQuery),
    responses((status = 200, body = FitReport, description = "The fit of one response")))]
async fn get_fit(
    State(app): State<Arc<App>>,
    Ids(id): Ids<Uuid>,
    Query(query): Query<AnalysisQuery>,
) -> Result<Json<FitReport>> {
    app.answer(id, move |core, campaign| core.analyst.fit(campaign, &query)).await.map(Json)
}

/// Read what the runs can tell apart, and each factor's power. It needs no results.
#[utoipa::path(get, path = "/campaigns/{id}/design-evaluation", tag = "runs", params(("id" = Uuid, Path), EvaluationQuery),
    responses((status = 200, body = DesignEvaluation, description = "Of the observed and the open runs together")))]
async fn evaluate_design(
    State(app): State<Arc<App>>,
    Ids(id): Ids<Uuid>,
    Query(query): Query<EvaluationQuery>,
) -> Result<Json<DesignEvaluation>> {
    app.answer(id, move |_, campaign| DesignEvaluation::new(campaign, &query)).await.map(Json)
}
