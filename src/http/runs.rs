//! Runs and their results: send, list and correct.

use std::sync::Arc;

use axum::Json;
use axum::extract::State;
use axum::http::StatusCode;
use serde::{Deserialize, Serialize};
use utoipa::ToSchema;
use utoipa_axum::routes;
use uuid::Uuid;

use super::extract::{Body, Ids};
use super::idempotency::{Caller, Reply};
use super::problem::Result;
use super::{App, Routes};
use crate::campaign::{Campaign, Correction, MAX_RUNS, Measurement, RunView, invalid};

pub fn routes() -> Routes {
    (Routes::new().routes(routes!(observe)).routes(routes!(observe_many)))
        .routes(routes!(list_runs))
        .routes(routes!(get_run, correct_run))
        .routes(routes!(simulate))
}

#[derive(Serialize, ToSchema)]
struct Runs {
    runs: Vec<RunView>,
}

#[derive(Deserialize, ToSchema)]
#[serde(deny_unknown_fields)]
struct Measurements {
    observations: Vec<Measurement>,
}

fn created_if(stored: bool) -> StatusCode {
    if stored { StatusCode::CREATED } else { StatusCode::OK }
}

/// Send a run's result.
///
/// Another value for a run that has one is 409. A result without `run_id` counts as sent again if an
/// unplanned run has the same settings and values, unless it has `replicate` or a new Idempotency-Key.
#[utoipa::path(post, path = "/campaigns/{id}/observations", tag = "runs", params(("id" = Uuid, Path)), request_body = Measurement,
    responses((status = 201, body = RunView, description = "Stored"), (status = 200, body = RunView, description = "It was stored already")))]
async fn observe(
    State(app): State<Arc<App>>,
    Ids(id): Ids<Uuid>,
    caller: Caller,
    Body(mut measurement): Body<Measurement>,
) -> Result<Reply> {
    measurement.replicate |= caller.has_key();
    let observe = |campaign: &mut Campaign| {
        let (index, stored) = campaign.observe(&measurement, &[], &caller.author)?;
        Ok(Reply::new(created_if(stored), &campaign.run_view(index)))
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
    if !(1..=MAX_RUNS).contains(&batch.observations.len()) {
        return Err(invalid!("observations needs from 1 result to the limit of {MAX_RUNS}").into());
    }
    batch.observations.iter_mut().for_each(|measurement| measurement.replicate |= caller.has_key());
    let batch = Arc::new(batch);
    let observe = |mut campaign: Campaign| {
        let (batch, author) = (batch.clone(), caller.author.clone());
        let work = app.lanes.files.run(move || {
            let (mut indices, mut any_stored) = (Vec::new(), false);
            for (position, measurement) in batch.observations.iter().enumerate() {
                let observed = campaign.observe(measurement, &indices, &author);
                let (index, stored) = observed.map_err(|fault| fault.at(&format!("observations[{position}]")))?;
                indices.push(index);
                any_stored |= stored;
            }
            let reply = Reply::new(created_if(any_stored), &Runs { runs: campaign.run_views(indices) });
            Ok((campaign, reply))
        });
        async { work.await? }
    };
    app.change(id, &caller, observe).await
}

/// List every run.
#[utoipa::path(get, path = "/campaigns/{id}/runs", tag = "runs", params(("id" = Uuid, Path)), responses((status = 200, body = Runs, description = "The runs")))]
async fn list_runs(State(app): State<Arc<App>>, Ids(id): Ids<Uuid>) -> Result<Json<Runs>> {
    let campaign = app.campaign(id).await?;
    Ok(Json(Runs { runs: campaign.run_views(0..campaign.runs.len()) }))
}

/// Read a run, with its history.
#[utoipa::path(get, path = "/campaigns/{id}/runs/{run_id}", tag = "runs", params(("id" = Uuid, Path), ("run_id" = Uuid, Path)),
    responses((status = 200, body = RunView, description = "The run")))]
async fn get_run(State(app): State<Arc<App>>, Ids((id, run)): Ids<(Uuid, Uuid)>) -> Result<Json<RunView>> {
    let campaign = app.campaign(id).await?;
    Ok(Json(campaign.run_view(campaign.find(run)?)))
}

/// Correct, fail, exclude or restore a run. The old value stays in its history.
#[utoipa::path(patch, path = "/campaigns/{id}/runs/{run_id}", tag = "runs", params(("id" = Uuid, Path), ("run_id" = Uuid, Path)),
    request_body = Correction, responses((status = 200, body = RunView, description = "The changed run")))]
async fn correct_run(
    State(app): State<Arc<App>>,
    Ids((id, run)): Ids<(Uuid, Uuid)>,
    caller: Caller,
    Body(correction): Body<Correction>,
) -> Result<Reply> {
    let correct = |campaign: &mut Campaign| {
        let index = campaign.find(run)?;
        campaign.correct(index, &correction, &caller.author)?;
        Ok(Reply::new(StatusCode::OK, &campaign.run_view(index)))
    };
    app.edit(id, &caller, correct).await
}

/// Have a demonstration's simulated lab measure all open runs.
#[utoipa::path(post, path = "/campaigns/{id}/simulate", tag = "demonstration", params(("id" = Uuid, Path)),
    responses((status = 200, body = Runs, description = "The runs that it measured")))]
async fn simulate(State(app): State<Arc<App>>, Ids(id): Ids<Uuid>, caller: Caller) -> Result<Reply> {
    let simulate = |campaign: &mut Campaign| {
        let measured = campaign.simulate(&caller.author)?;
        Ok(Reply::new(StatusCode::OK, &Runs { runs: campaign.run_views(measured) }))
    };
    app.edit(id, &caller, simulate).await
}
