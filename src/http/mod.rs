//! The HTTP service: a file for each resource, with errors, access and pages beside them.

mod access;
mod answers;
mod app;
mod campaigns;
mod change;
mod cors;
mod designs;
mod earlier;
mod etag;
mod exports;
mod exposure;
mod extract;
mod follow_ups;
mod given;
mod health;
mod idempotency;
mod lanes;
mod limits;
mod location;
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
mod unions;

use std::sync::Arc;

use axum::Router;
use axum::middleware::{from_fn, from_fn_with_state};
use tower_http::catch_panic::CatchPanicLayer;
use tower_http::limit::RequestBodyLimitLayer;
use tower_http::request_id::{MakeRequestUuid, PropagateRequestIdLayer, SetRequestIdLayer};
use tower_http::timeout::RequestBodyDeadlineLayer;

pub use cors::parse_origin;
pub use exposure::Exposure;

use crate::store::Store;
use app::{App, Routes};

pub async fn service(store: Store, exposure: Exposure) -> anyhow::Result<Router> {
    let cors = cors::layer(&exposure.origins);
    let app = Arc::new(App::new(store, exposure).await?);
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
        access::routes(),
        health::routes(),
    ];
    let (api, document) = resources.into_iter().fold(Routes::new(), Routes::merge).split_for_parts();

    let mut router = (api.merge(pages::routes()).merge(spec::routes(document)))
        .layer(from_fn(etag::tag_reads))
        .layer(from_fn_with_state(app.clone(), etag::guard_writes))
        // Around the check of If-Match, whose tag a request's own first attempt has made stale.
        .layer(from_fn_with_state(app.clone(), idempotency::replay))
        .layer(from_fn(location::locate))
        .layer(from_fn_with_state(app.clone(), access::guard))
        .layer(RequestBodyLimitLayer::new(limits::MOST_READ))
        .layer(RequestBodyDeadlineLayer::new(limits::BODY_DEADLINE))
        .layer(CatchPanicLayer::new())
        .layer(from_fn(problem::ensure_problem));
    if let Some(cors) = cors {
        router = router.layer(cors);
    }
    Ok(router
        .layer(from_fn_with_state(app.metrics.clone(), metrics::observe))
        .layer(PropagateRequestIdLayer::x_request_id())
        .layer(SetRequestIdLayer::x_request_id(MakeRequestUuid))
        .with_state(app))
}
