//! Prometheus metrics, and the log line of each request.

use std::sync::Arc;
use std::sync::atomic::AtomicU64;
use std::time::Instant;

use axum::extract::{MatchedPath, Request, State};
use axum::http::Method;
use axum::middleware::Next;
use axum::response::Response;
use prometheus_client::encoding::text::encode;
use prometheus_client::metrics::counter::Counter;
use prometheus_client::metrics::family::Family;
use prometheus_client::metrics::gauge::{ConstGauge, Gauge};
use prometheus_client::metrics::histogram::{Histogram, exponential_buckets};
use prometheus_client::registry::Registry;
use tracing::Instrument;

use super::extract::resource_id;
use crate::store::PolicyTotal;

type Labels = Vec<(&'static str, String)>;
type Timings = Family<Labels, Histogram, fn() -> Histogram>;

pub struct Metrics {
    requests: Timings,
    waits: Timings,
    work: Timings,
    abandoned: Family<Labels, Counter>,
}

#[derive(Clone)]
pub struct LaneMetrics {
    pub waited: Histogram,
    pub worked: Histogram,
    pub abandoned: Counter,
}

impl Metrics {
    pub fn new() -> Self {
        let timings = || Timings::new_with_constructor(|| Histogram::new(exponential_buckets(0.0005, 2.0, 16)));
        Self { requests: timings(), waits: timings(), work: timings(), abandoned: Family::default() }
    }

    pub fn lane(&self, name: &str) -> LaneMetrics {
        let labels = vec![("lane", name.into())];
        LaneMetrics {
            waited: self.waits.get_or_create(&labels).clone(),
            worked: self.work.get_or_create(&labels).clone(),
            abandoned: self.abandoned.get_or_create(&labels).clone(),
        }
    }

    /// `policies` comes from the database, so it covers the workers of other processes too.
    pub fn text(&self, policies: Option<&[PolicyTotal]>) -> String {
        let mut registry = Registry::with_prefix("dabs");
        registry.register("http_request_duration_seconds", "Time to answer a request", self.requests.clone());
        registry.register("compute_wait_seconds", "Time that heavy work waited for a thread", self.waits.clone());
        registry.register("compute_seconds", "Time that heavy work took", self.work.clone());
        registry.register("compute_abandoned", "Heavy work dropped because its client left", self.abandoned.clone());
        registry.register(
            "database_up",
            "Whether the database answered",
            ConstGauge::new(i64::from(policies.is_some())),
        );
        policies.into_iter().for_each(|policies| register_training(&mut registry, policies));
        let mut text = String::new();
        encode(&mut text, &registry).expect("a string takes any text");
        text
    }
}

fn register_training(registry: &mut Registry, policies: &[PolicyTotal]) {
    let with = |status: &str| policies.iter().find(|total| total.status == status);
    let count = |status: &str| with(status).map_or(0.0, |total| total.count as f64);
    let progress = with("training").map_or(0.0, |total| total.summed_progress / total.count as f64);
    let by_status = Family::<Labels, Gauge<f64, AtomicU64>>::default();
    for status in ["queued", "training", "ready", "failed", "cancelled"] {
        by_status.get_or_create(&vec![("status", status.into())]).set(count(status));
    }
    registry.register("policies", "Training jobs by status", by_status);
    registry.register("queue_depth", "Training jobs that wait for a worker", ConstGauge::new(count("queued")));
    registry.register("training_progress", "Mean progress of the running jobs", ConstGauge::new(progress));
    let seconds = policies.iter().fold(0.0, |sum, total| sum + total.training_seconds);
    registry.register("training_seconds", "Time spent training, over all jobs", ConstGauge::new(seconds));
}

/// Logs the route's pattern and ids, but no header or query, where a secret could stand.
pub async fn observe(State(metrics): State<Arc<Metrics>>, request: Request, next: Next) -> Response {
    let route = request.extensions().get::<MatchedPath>().map_or("unknown", MatchedPath::as_str).to_owned();
    let is_known = [Method::GET, Method::HEAD, Method::POST, Method::PATCH, Method::DELETE, Method::OPTIONS]
        .contains(request.method());
    let method = if is_known { request.method().to_string() } else { "other".into() };
    let request_id = request.headers().get("x-request-id").and_then(|id| id.to_str().ok()).unwrap_or_default();
    let id = resource_id(&request).map(tracing::field::display);
    let span = tracing::info_span!("request", request_id = &request_id[..request_id.len().min(128)], method, route, id);
    let started = Instant::now();
    let response = next.run(request).instrument(span.clone()).await;
    let (status, seconds) = (response.status().as_u16(), started.elapsed().as_secs_f64());
    span.in_scope(|| tracing::info!(status, seconds, "answered"));
    metrics
        .requests
        .get_or_create(&vec![("method", method), ("route", route), ("status", status.to_string())])
        .observe(seconds);
    response
}
