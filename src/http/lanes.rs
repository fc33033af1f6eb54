//! Heavy work, off the async threads and bounded. Each kind has its own lane, so none starves another.

use std::sync::Arc;
use std::time::Instant;

use axum::http::StatusCode;
use dabs_engine::model::abandon::{Flag, watching};
use prometheus_client::metrics::counter::Counter;
use tokio::sync::Semaphore;

use super::metrics::{LaneMetrics, Metrics};
use super::problem::{Problem, Result};
use crate::threads::Threads;

pub struct Lanes {
    /// A policy's forward pass.
    pub policy: Lane,
    /// The planner and the fixed designs.
    pub design: Lane,
    /// Checking a new or changed definition, which may take an integer program.
    pub changes: Lane,
    /// Reading and merging files.
    pub files: Lane,
    /// Posteriors, reports and plans.
    pub analysis: Lane,
}

pub struct Lane {
    name: &'static str,
    threads: Threads,
    /// For requests, whether their work waits or runs.
    places: Semaphore,
    idle_threads: Arc<Semaphore>,
    metrics: LaneMetrics,
}

impl Lanes {
    pub fn new(metrics: &Metrics) -> Self {
        Self {
            policy: Lane::new("policy", 0, 256, metrics),
            design: Lane::new("design", 0, 32, metrics),
            changes: Lane::new("changes", 5, 32, metrics),
            files: Lane::new("files", 5, 8, metrics),
            analysis: Lane::new("analysis", 10, 16, metrics),
        }
    }
}

impl Lane {
    fn new(name: &'static str, niceness: i32, places_per_thread: usize, metrics: &Metrics) -> Self {
        let threads = Threads::new(name, niceness);
        Self {
            name,
            places: Semaphore::new(places_per_thread * threads.count()),
            idle_threads: Arc::new(Semaphore::new(threads.count())),
            threads,
            metrics: metrics.lane(name),
        }
    }

    /// For work so short that the way to another thread and back would add much to it.
    pub fn run_here<T>(&self, work: impl FnOnce() -> T) -> T {
        let started = Instant::now();
        let result = work();
        self.metrics.worked.observe(started.elapsed().as_secs_f64());
        result
    }

    /// A client that hangs up drops this future. Its work then leaves the queue, or is told to stop.
    pub async fn run<T: Send + 'static>(&self, work: impl FnOnce() -> T + Send + 'static) -> Result<T> {
        let Ok(_place) = self.places.try_acquire() else {
            let detail = format!("the {} queue is at its limit; send the same request again shortly", self.name);
            return Err(Problem::new(StatusCode::TOO_MANY_REQUESTS, detail));
        };
        let flag = Flag::default();
        let mut client = Client { flag: flag.clone(), abandoned: &self.metrics.abandoned, is_served: false };
        let queued = Instant::now();
        let thread = self.idle_threads.clone().acquire_owned().await.expect("the semaphore is never closed");
        let metrics = self.metrics.clone();
        let timed = move || {
            // The work owns its thread, which so stays taken until the work has really stopped.
            let _thread = thread;
            let started = Instant::now();
            metrics.waited.observe((started - queued).as_secs_f64());
            let result = watching(flag, work);
            metrics.worked.observe(started.elapsed().as_secs_f64());
            result
        };
        let outcome = self.threads.run(timed).await;
        client.is_served = true;
        outcome.map_err(Problem::internal)?.map_err(Problem::internal)
    }
}

/// Abandons its work if it is dropped before it is served.
struct Client<'a> {
    flag: Flag,
    abandoned: &'a Counter,
    is_served: bool,
}

impl Drop for Client<'_> {
    fn drop(&mut self) {
        if !self.is_served {
            self.flag.raise();
            self.abandoned.inc();
        }
    }
}

#[cfg(test)]
mod tests {
    use std::sync::mpsc;
    use std::task::{Context, Waker};
    use std::time::Duration;

    use super::*;
    use dabs_engine::model::abandon::checkpoint;

    #[tokio::test]
    async fn work_that_nobody_waits_for_stops_or_never_starts_and_frees_its_place() {
        let lane = Lane::new("test", 0, 2, &Metrics::new());
        let threads = lane.threads.count();
        let (report, reports) = mpsc::channel();
        let mut requests = Vec::new();
        for _ in 0..2 * threads {
            let report = report.clone();
            let mut request = Box::pin(lane.run(move || {
                report.send("started").unwrap();
                // The sender is dropped only if the work is stopped.
                loop {
                    checkpoint();
                    std::thread::sleep(Duration::from_millis(1));
                }
            }));
            assert!(request.as_mut().poll(&mut Context::from_waker(Waker::noop())).is_pending());
            requests.push(request);
        }
        drop(report);
        assert!(lane.run(|| ()).await.is_err());
        assert!(reports.iter().take(threads).all(|step| step == "started"));

        requests.truncate(threads);
        assert_eq!(lane.places.available_permits(), threads);
        requests.clear();
        assert_eq!(reports.iter().count(), 0, "the queued work must not start");
        assert!(lane.run(checkpoint).await.is_ok());
        assert_eq!(lane.metrics.abandoned.get(), 2 * threads as u64);
    }
}
