//! Requests for one campaign take turns within a process. While they wait, they hold no connection.

use std::collections::HashMap;
use std::sync::{Arc, Mutex, Weak};
use std::time::Instant;

use uuid::Uuid;

use super::problem::{Problem, Result};

/// Holds the time at which a turn last found the database unavailable.
type Line = tokio::sync::Mutex<Option<Instant>>;

#[derive(Default)]
pub struct Turns(Mutex<HashMap<Uuid, Weak<Line>>>);

impl Turns {
    /// First come, first served. An outage fails all who wait, or each would sit out a deadline of its own.
    pub async fn take<T>(&self, campaign: Uuid, work: impl Future<Output = Result<T>>) -> Result<T> {
        let arrived = Instant::now();
        let line = self.line(campaign);
        let mut outage = line.lock().await;
        if outage.is_some_and(|at| at > arrived) {
            return Err(Problem::unavailable());
        }
        work.await.inspect_err(|problem| *outage = problem.is_unavailable().then(Instant::now))
    }

    fn line(&self, campaign: Uuid) -> Arc<Line> {
        let mut lines = self.0.lock().expect("nothing panics under this lock");
        lines.get(&campaign).and_then(Weak::upgrade).unwrap_or_else(|| {
            lines.retain(|_, line| line.strong_count() > 0);
            let line = Arc::default();
            lines.insert(campaign, Arc::downgrade(&line));
            line
        })
    }
}
