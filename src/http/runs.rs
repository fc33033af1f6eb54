//! Runs and their results: send, list and correct.

use std::sync::Arc;

use axum::Json;
use axum::extract::State;
use axum::http::StatusCode;
use dabs_campaign::{Campaign, Correction, Measurement, RunView, Withdrawal};
use dabs_core::{Core, Measurements, Runs};
use utoipa_axum::routes;
use uuid::Uuid;

use super::etag::IfMatch;
use super::extract::{Body, Ids};
use super::idempotency::{Caller, Reply};
use super::problem::Result;
use super::{App, Routes};

pub fn routes() -> Routes {
    (Routes::new().routes(routes!(observe)).routes(routes!(observe_many)))
        .routes(routes!(list_runs))
        .routes(routes!(get_run, correct_run))
        .routes(routes!(withdraw))
        .routes(routes!(simulate))
}

fn created_if(stored: bool) -> StatusCode {
    if stored { StatusCode::CREATED } else { StatusCode::OK }
}

fn tagged(status: StatusCode, view: RunView) -> Reply {
    Reply::new(status, &view).tagged(view.etag)
}

/// The index of the run that a result names, by any of its ids.
fn named_run(campaign: &Campaign, measurement: &Measurement) -> Option<usize> {
    let Measurement { run_id, run_number, lab_id, .. } = measurement;
    let lab_id = lab_id.as_deref().map(str::trim);
    campaign.runs.iter().position(|run| {
        Some(run.id) == *run_id
            || Some(run.number) == *run_number
            || lab_id.is_some() && run.lab_id.as_deref() == lab_id
    })
}

/// Send a run's result.
///
/// Another value for a run that has one is 409. A result that names no run closes an open run at its `settings`, or
/// makes a new one. It counts as sent again if a run came with the same settings and measured values, unless it has
/// `replicate` or a new Idempotency-Key. Equal counts, proportions and limits are new runs. `warnings` says which it was.
#[utoipa::path(post, path = "/campaigns/{id}/observations", tag = "runs", params(("id" = Uuid, Path)), request_body = Measurement,
    responses((status = 201, body = RunView, description = "Stored"), (status = 200, body = RunView, description = "It was stored already")))]
async fn observe(
    State(app): State<Arc<App>>,
    Ids(id): Ids<Uuid>,
    caller: Caller,
    if_match: IfMatch,
    Body(mut measurement): Body<Measurement>,
) -> Result<Reply> {
    measurement.replicate |= caller.has_key();
    let observe = |campaign: &mut Campaign| {
        match named_run(campaign, &measurement) {
            Some(index) => if_match.check_run(campaign, index)?,
            None => if_match.check_campaign(campaign)?,
        }
        let (run, is_new) = Core::observe(campaign, &measurement, &caller.author)?;
        Ok(tagged(created_if(is_new), run))
    };
    app.edit(id, &caller, observe).await
}

/// Send many results: all are stored, or none.
#[utoipa::path(post, path = "/campaigns/{id}/observations/batch", tag = "runs", params(("id" = Uuid, Path)), request_body = Measurements,
    responses((status = 201, body = Runs, description = "Stored"), (status = 200, body = Runs, description = "All were stored already")))]
async fn observe_many(
    State(app): State<Arc<App>>,
    Ids(id): Ids<Uuid>,
    caller: Caller,
    Body(mut batch): Body<Measurements>,
) -> Result<Reply> {
    batch.observations.iter_mut().for_each(|measurement| measurement.replicate |= caller.has_key());
    let batch = Arc::new(batch);
    let observe = |mut campaign: Campaign| {
        let batch = batch.clone();
        let author = caller.author.clone();
        let work = app.lanes.files.run(move || {
            let (runs, is_new) = Core::observe_all(&mut campaign, &batch, &author)?;
            Ok((campaign, Reply::new(created_if(is_new), &runs)))
        });
        async { work.await? }
    };
    app.change(id, &caller, observe).await
}

/// List every run.
#[utoipa::path(get, path = "/campaigns/{id}/runs", tag = "runs", params(("id" = Uuid, Path)), responses((status = 200, body = Runs, description = "The runs")))]
async fn list_runs(State(app): State<Arc<App>>, Ids(id): Ids<Uuid>) -> Result<Json<Runs>> {
    Ok(Json(Runs::all(&app.campaign(id).await?)))
}

/// Read a run, with its history.
#[utoipa::path(get, path = "/campaigns/{id}/runs/{run_id}", tag = "runs", params(("id" = Uuid, Path), ("run_id" = Uuid, Path)),
    responses((status = 200, body = RunView, description = "The run", headers(("ETag" = String)))))]
async fn get_run(State(app): State<Arc<App>>, Ids((id, run)): Ids<(Uuid, Uuid)>) -> Result<Reply> {
    let campaign = app.campaign(id).await?;
    Ok(tagged(StatusCode::OK, campaign.run_view(campaign.find(run)?)))
}

/// Correct, fail, exclude, restore, trust or annotate a run. The old value stays in its history.
#[utoipa::path(patch, path = "/campaigns/{id}/runs/{run_id}", tag = "runs", request_body = Correction,
    params(("id" = Uuid, Path), ("run_id" = Uuid, Path)),
    responses((status = 200, body = RunView, description = "The changed run", headers(("ETag" = String)))))]
async fn correct_run(
    State(app): State<Arc<App>>,
    Ids((id, run)): Ids<(Uuid, Uuid)>,
    caller: Caller,
    if_match: IfMatch,
    Body(correction): Body<Correction>,
) -> Result<Reply> {
    let correct = |campaign: &mut Campaign| {
        let index = campaign.find(run)?;
        if_match.check_run(campaign, index)?;
        Ok(tagged(StatusCode::OK, Core::correct(campaign, index, &correction, &caller.author)?))
    };
    app.edit(id, &caller, correct).await
}

/// Take open runs back: all of them, or none.
///
/// They spend no budget, and count as no failure. A result that still comes for one is stored.
#[utoipa::path(post, path = "/campaigns/{id}/runs/withdraw", tag = "runs", params(("id" = Uuid, Path)), request_body = Withdrawal,
    responses((status = 200, body = Runs, description = "The withdrawn runs")))]
async fn withdraw(
    State(app): State<Arc<App>>,
    Ids(id): Ids<Uuid>,
    caller: Caller,
    Body(request): Body<Withdrawal>,
) -> Result<Reply> {
    let withdraw =
        |campaign: &mut Campaign| Ok(Reply::new(StatusCode::OK, &Core::withdraw(campaign, &request, &caller.author)?));
    app.edit(id, &caller, withdraw).await
}

/// Have a demonstration's simulated lab measure all open runs.
#[utoipa::path(post, path = "/campaigns/{id}/simulate", tag = "demonstration", params(("id" = Uuid, Path)),
    responses((status = 200, body = Runs, description = "The runs that it measured")))]
async fn simulate(State(app): State<Arc<App>>, Ids(id): Ids<Uuid>, caller: Caller) -> Result<Reply> {
    let simulate = |campaign: &mut Campaign| {
        let measured = campaign.simulate(&caller.author)?;
        Ok(Reply::new(StatusCode::OK, &Runs::at(campaign, measured)))
    };
    app.edit(id, &caller, simulate).await
}
