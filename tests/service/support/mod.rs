//! Servers and clients for the tests.

pub mod cases;
mod client;
mod server;

use std::time::Duration;

pub use client::{Answer, Campaign, Client, factors};
pub use server::{Process, Server, dabs, refusal, shielded, sql, succeeds};

/// The deadline only ends a test that hangs; it measures nothing.
pub async fn in_the_end<T>(what: &str, work: impl Future<Output = T>) -> T {
    let outcome = tokio::time::timeout(Duration::from_secs(300), work).await;
    outcome.unwrap_or_else(|_| panic!("gave up waiting for {what}"))
}

/// Polls until there is a value.
pub async fn eventually<T>(what: &str, mut probe: impl AsyncFnMut() -> Option<T>) -> T {
    let poll = async {
        loop {
            if let Some(value) = probe().await {
                return value;
            }
            tokio::time::sleep(Duration::from_millis(50)).await;
        }
    };
    in_the_end(what, poll).await
}

/// A lab in which factors 0 and 2 matter and interact, with noise that is fixed by the run's number.
pub fn lab(run: &serde_json::Value) -> f64 {
    let level = |factor: usize| run["coded"][factor].as_f64().unwrap();
    let noise = (run["number"].as_f64().unwrap() * 12.9898).sin() * 0.7;
    60.0 + 6.0 * level(0) - 4.0 * level(2) + 3.0 * level(0) * level(2) + noise
}
