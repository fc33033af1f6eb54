//! Policies: train, watch, cancel, delete, export and import.

use std::sync::Arc;

use axum::Json;
use axum::extract::State;
use axum::http::{StatusCode, header};
use axum::response::IntoResponse;
use dabs_campaign::plot::{LineChart, Series};
use dabs_campaign::{Diagnostic, api_name, check_text, diagnostic};
use dabs_core::BundledPolicy;
use dabs_engine::design::Span;
use dabs_engine::model::StatedPrior;
use dabs_policy::{Architecture, Policy, Recipe, TrainingOptions};
use serde::{Deserialize, Serialize};
use utoipa::{IntoParams, ToSchema};
use utoipa_axum::routes;
use uuid::Uuid;

use super::extract::{Binary, Body, File, Ids, Paging, Query};
use super::idempotency::{Caller, Reply};
use super::pages::svg;
use super::problem::{Problem, Result};
use super::{App, Routes};
use crate::store::{Origin, POLICY_REFERENCE, PolicyRow, PolicyStatus, violates};

const MAX_QUEUED_JOBS: i64 = 32;

pub fn routes() -> Routes {
    Routes::new()
        .routes(routes!(train_policy, list_policies))
        .routes(routes!(get_policy, delete_policy))
        .routes(routes!(cancel_policy))
        .routes(routes!(get_curve))
        .routes(routes!(export_policy))
        .routes(routes!(import_policy))
}

#[derive(Deserialize, ToSchema)]
#[serde(deny_unknown_fields)]
#[schema(examples(json!({"name": "five factors", "factors": 5, "budget": 12, "training": {"steps": 1000}})))]
struct NewPolicy {
    name: String,
    factors: Span,
    budget: Span,
    #[serde(default)]
    prior: StatedPrior,
    #[serde(default)]
    architecture: Architecture,
    #[serde(default)]
    training: TrainingOptions,
}

#[derive(Deserialize, IntoParams)]
#[serde(deny_unknown_fields)]
#[into_params(parameter_in = Query)]
struct Naming {
    /// `imported` if left out.
    name: Option<String>,
}

#[derive(Serialize, ToSchema)]
struct PolicyPage {
    policies: Vec<PolicyRow>,
    /// Null on the last page.
    next_cursor: Option<Uuid>,
}

impl App {
    async fn checkpoint(&self, id: Uuid) -> Result<Vec<u8>> {
        match self.store.checkpoint(id).await? {
            Some(checkpoint) => Ok(checkpoint),
            None => Err(diagnostic!(
                NoCheckpoint,
                "the policy is {}, and only a ready one has a checkpoint",
                api_name(self.policy(id).await?.status)
            )
            .into()),
        }
    }

    /// A ready policy never changes, so the cache is never stale.
    pub(super) async fn loaded_policy(&self, id: Uuid) -> Result<Arc<Policy>> {
        let load = async {
            let checkpoint = self.checkpoint(id).await?;
            self.lanes
                .policy
                .run(move || Policy::from_bytes(&checkpoint))
                .await?
                .map(Arc::new)
                .map_err(Problem::internal)
        };
        self.policies.get_or_insert_async(&id, load).await
    }

    async fn add_policy(
        &self,
        row: PolicyRow,
        checkpoint: Option<&[u8]>,
        status: StatusCode,
        caller: &Caller,
    ) -> Result<Reply> {
        check_text("name", &row.name)?;
        let reply = Reply::new(status, &row);
        if !self.store.insert_policy(&row, checkpoint, MAX_QUEUED_JOBS, caller.receipt(&reply).as_ref()).await? {
            let detail = format!("the queue is at its limit of {MAX_QUEUED_JOBS} jobs; wait, or cancel one");
            return Err(Problem::new(StatusCode::TOO_MANY_REQUESTS, detail));
        }
        Ok(reply)
    }
}

/// Queue a policy for training.
#[utoipa::path(post, path = "/policies", tag = "policies", request_body = NewPolicy, responses((status = 202, body = PolicyRow, description = "Queued")))]
async fn train_policy(State(app): State<Arc<App>>, caller: Caller, Body(request): Body<NewPolicy>) -> Result<Reply> {
    let recipe = Recipe::new(request.architecture, request.factors, request.budget, request.prior, &request.training)
        .map_err(Diagnostic::from)?;
    app.add_policy(PolicyRow::queued(request.name, recipe), None, StatusCode::ACCEPTED, &caller).await
}

/// List policies, newest first.
#[utoipa::path(get, path = "/policies", tag = "policies", params(Paging), responses((status = 200, body = PolicyPage, description = "One page")))]
async fn list_policies(State(app): State<Arc<App>>, Query(paging): Query<Paging>) -> Result<Json<PolicyPage>> {
    let mut policies = app.store.policies(paging.cursor, paging.to_fetch()?).await?;
    Ok(Json(PolicyPage { next_cursor: paging.trim(&mut policies).map(|policy| policy.id), policies }))
}

/// Read a policy: its progress, its curve and, once ready, its evaluation.
#[utoipa::path(get, path = "/policies/{id}", tag = "policies", params(("id" = Uuid, Path)), responses((status = 200, body = PolicyRow, description = "The policy")))]
async fn get_policy(State(app): State<Arc<App>>, Ids(id): Ids<Uuid>) -> Result<Json<PolicyRow>> {
    app.policy(id).await.map(Json)
}

/// Delete a policy that no campaign uses, archived ones included. Its training, if any, stops.
#[utoipa::path(delete, path = "/policies/{id}", tag = "policies", params(("id" = Uuid, Path)), responses((status = 204, description = "Deleted")))]
async fn delete_policy(State(app): State<Arc<App>>, Ids(id): Ids<Uuid>, caller: Caller) -> Result<Reply> {
    if BundledPolicy::candidates().iter().any(|bundled| bundled.id == id) {
        return Err(diagnostic!(PolicyBundled, "this policy is part of dabs, and cannot be deleted").into());
    }
    let reply = Reply::no_content();
    match app.store.delete_policy(id, caller.receipt(&reply).as_ref()).await {
        Ok(true) => {
            app.policies.remove(&id);
            Ok(reply)
        }
        Ok(false) => Err(Problem::not_found("policy", id)),
        Err(error) if violates(&error, POLICY_REFERENCE) => Err(diagnostic!(
            PolicyInUse,
            "a campaign uses this policy, perhaps an archived one; change its strategy or delete it first"
        )
        .into()),
        Err(error) => Err(error.into()),
    }
}

/// Cancel a policy that is queued or training.
#[utoipa::path(post, path = "/policies/{id}/cancel", tag = "policies", params(("id" = Uuid, Path)),
    responses((status = 200, body = PolicyRow, description = "Cancelled")))]
async fn cancel_policy(State(app): State<Arc<App>>, Ids(id): Ids<Uuid>) -> Result<Json<PolicyRow>> {
    app.store.cancel_policy(id).await?;
    match app.policy(id).await? {
        policy if policy.status == PolicyStatus::Cancelled => Ok(Json(policy)),
        policy => Err(diagnostic!(
            PolicyEnded,
            "the policy is already {}, so there is nothing to cancel",
            api_name(policy.status)
        )
        .into()),
    }
}

/// Draw a policy's training curve.
#[utoipa::path(get, path = "/policies/{id}/curve", tag = "policies", params(("id" = Uuid, Path)),
    responses((status = 200, body = String, content_type = "image/svg+xml", description = "The curve so far")))]
async fn get_curve(State(app): State<Arc<App>>, Ids(id): Ids<Uuid>) -> Result<impl IntoResponse> {
    let policy = app.policy(id).await?;
    let (name, y_label) = if policy.recipe.architecture == Architecture::Paper {
        ("sPCE", "Information, nats")
    } else {
        ("F1", "F1 in training")
    };
    let series = vec![Series {
        name: Some(name.into()),
        points: policy.record.curve.iter().map(|point| (point.step as f64, point.value, 0.0)).collect(),
    }];
    Ok(svg(app
        .lanes
        .files
        .run(move || LineChart { width: 600, x_label: "Training step", y_label, is_share: false, series }.svg())
        .await?))
}

/// Export a ready policy's checkpoint.
#[utoipa::path(get, path = "/policies/{id}/export", tag = "policies", params(("id" = Uuid, Path)),
    responses((status = 200, body = Binary, content_type = "application/octet-stream", description = "A safetensors file")))]
async fn export_policy(State(app): State<Arc<App>>, Ids(id): Ids<Uuid>) -> Result<impl IntoResponse> {
    Ok((
        [(header::CONTENT_DISPOSITION, format!("attachment; filename=\"policy-{id}.safetensors\""))],
        app.checkpoint(id).await?,
    ))
}

/// Import a checkpoint, sent as the raw body.
#[utoipa::path(post, path = "/policies/import", tag = "policies", params(Naming), request_body(content = Binary, content_type = "application/octet-stream"),
    responses((status = 201, body = PolicyRow, description = "The policy, ready")))]
async fn import_policy(
    State(app): State<Arc<App>>,
    Query(Naming { name }): Query<Naming>,
    caller: Caller,
    File(file): File,
) -> Result<Reply> {
    let checkpoint = file.clone();
    let read = move || {
        Policy::from_bytes(&file)
            .map(|policy| PolicyRow::ready(name.unwrap_or("imported".into()), Origin::Imported, &policy, &file))
    };
    let row = app.lanes.files.run(read).await?.map_err(|error| diagnostic!(CheckpointUnusable, "{error}"))?;
    app.add_policy(row, Some(&checkpoint), StatusCode::CREATED, &caller).await
}
