//! The HTTP service: a file for each resource, with errors, access and pages beside them.

mod access;
mod answers;
mod campaigns;
mod change;
mod cors;
mod designs;
mod etag;
mod exports;
mod extract;
mod follow_ups;
mod health;
mod idempotency;
mod lanes;
mod limits;
mod metrics;
mod pages;
mod policies;
mod posterior;
mod problem;
mod removal;
mod runs;
mod sheets;
mod spec;
mod turns;

use std::sync::Arc;

use axum::Router;
use axum::middleware::{from_fn, from_fn_with_state};
use quick_cache::sync::Cache;
use tower_http::catch_panic::CatchPanicLayer;
use tower_http::limit::RequestBodyLimitLayer;
use tower_http::request_id::{MakeRequestUuid, PropagateRequestIdLayer, SetRequestIdLayer};
use tower_http::timeout::RequestBodyDeadlineLayer;
use utoipa_axum::router::OpenApiRouter;
use uuid::Uuid;

pub use access::Exposure;
pub use cors::parse_origin;

use crate::store::{Origin, PolicyRow, Store};
use dabs_campaign::ReadyPolicy;
use dabs_campaign::Strategies;
use dabs_campaign::findings::{Analysis, Analyst};
use dabs_policy::{Bundled, Policy};

type Routes = OpenApiRouter<Arc<App>>;

/// What the handlers share. The caches only save time, so any replica gives the same answers.
pub struct App {
    store: Store,
    exposure: Exposure,
    lanes: lanes::Lanes,
    writers: turns::Turns,
    /// Apart from the writers, so that no result waits for a design.
    designers: turns::Turns,
    metrics: metrics::Metrics,
    strategies: Strategies,
    bundled: Vec<ReadyPolicy>,
    policies: Cache<Uuid, Arc<Policy>>,
    analyst: Analyst,
    analyses: Cache<String, Arc<Analysis>>,
}

pub async fn service(store: Store, exposure: Exposure) -> anyhow::Result<Router> {
    // Stored like any other policy, so that its campaigns keep it when a later version ships another.
    let mut bundled = Vec::new();
    for shipped in Bundled::ALL {
        let row = PolicyRow::ready(shipped.name.into(), Origin::Bundled, &shipped.policy(), shipped.checkpoint);
        store.insert_policy(&row, Some(shipped.checkpoint), 0, None).await?;
        let PolicyRow { id, name, recipe, record, .. } = row;
        bundled.push(ReadyPolicy {
            id,
            name,
            coverage: recipe.coverage(),
            evaluation: record.evaluation,
            bundled: true,
        });
    }

    let metrics = metrics::Metrics::new();
    let cors = cors::layer(&exposure.origins);
    let app = Arc::new(App {
        store,
        exposure,
        lanes: lanes::Lanes::new(&metrics),
        writers: turns::Turns::default(),
        designers: turns::Turns::default(),
        metrics,
        strategies: Strategies::default(),
        bundled,
        policies: Cache::new(16),
        analyst: Analyst::default(),
        analyses: Cache::new(32),
    });
    let resources = [
        campaigns::routes(),
        exports::routes(),
        follow_ups::routes(),
        removal::routes(),
        designs::routes(),
        runs::routes(),
        sheets::routes(),
        posterior::routes(),
        answers::routes(),
        policies::routes(),
        health::routes(),
    ];
    let (api, document) = resources.into_iter().fold(Routes::new(), Routes::merge).split_for_parts();

    let mut router = (api.merge(pages::routes()).merge(spec::routes(document)))
        .layer(from_fn(etag::tag_reads))
        .layer(from_fn_with_state(app.clone(), etag::guard_writes))
        // Around the check of If-Match, whose tag a request's own first attempt has made stale.
        .layer(from_fn_with_state(app.clone(), idempotency::replay))
        .layer(from_fn_with_state(app.clone(), access::guard))
        .layer(RequestBodyLimitLayer::new(limits::MOST_READ))
        .layer(RequestBodyDeadlineLayer::new(limits::BODY_DEADLINE))
        .layer(CatchPanicLayer::new())
        .layer(from_fn(problem::ensure_problem));
    if let Some(cors) = cors {
        router = router.layer(cors);
    }
    Ok(router
        .layer(from_fn_with_state(app.clone(), metrics::observe))
        .layer(PropagateRequestIdLayer::x_request_id())
        .layer(SetRequestIdLayer::x_request_id(MakeRequestUuid))
        .with_state(app))
}
