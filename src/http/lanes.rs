//! Heavy work, off the async threads and bounded. Each kind has its own lane, so none starves another.

use std::sync::Arc;
use std::time::Instant;

use axum::http::StatusCode;
use prometheus_client::metrics::histogram::Histogram;
use tokio::sync::Semaphore;

use super::metrics::Metrics;
use super::problem::{Problem, Result};
use crate::threads::Threads;

pub struct Lanes {
    /// A policy's forward pass.
    pub policy: Lane,
    /// The planner and the fixed designs.
    pub design: Lane,
    /// Reading and merging files.
    pub files: Lane,
    /// Posteriors, reports and plans.
    pub analysis: Lane,
}

pub struct Lane {
    name: &'static str,
    threads: Threads,
    places: Arc<Semaphore>,
    timings: [Histogram; 2],
}

impl Lanes {
    pub fn new(metrics: &Metrics) -> Self {
        let lane = |name, niceness, places_per_thread: usize| {
            let threads = Threads::new(name, niceness);
            Lane {
                name,
                places: Arc::new(Semaphore::new(places_per_thread * threads.count())),
                threads,
                timings: metrics.lane(name),
            }
        };
        Self {
            policy: lane("policy", 0, 256),
            design: lane("design", 0, 32),
            files: lane("files", 5, 8),
            analysis: lane("analysis", 10, 16),
        }
    }
}

impl Lane {
    pub async fn run<T: Send + 'static>(&self, work: impl FnOnce() -> T + Send + 'static) -> Result<T> {
        let full = |_| {
            Problem::new(
                StatusCode::TOO_MANY_REQUESTS,
                format!("the {} queue is at its limit; send the same request again shortly", self.name),
            )
        };
        // The work owns its place, which so stays taken even if the client hangs up.
        let (place, [waited, worked], queued) =
            (self.places.clone().try_acquire_owned().map_err(full)?, self.timings.clone(), Instant::now());
        let timed = move || {
            let (_place, started) = (place, Instant::now());
            waited.observe((started - queued).as_secs_f64());
            let result = work();
            worked.observe(started.elapsed().as_secs_f64());
            result
        };
        self.threads.run(timed).await.map_err(Problem::internal)
    }
}
