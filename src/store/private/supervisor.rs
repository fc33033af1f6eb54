//! Keeping the private server running, and open to new connections.

use std::io::ErrorKind;
use std::path::Path;
use std::process::Child;
use std::sync::mpsc::{Receiver, RecvTimeoutError};
use std::time::{Duration, Instant};

use anyhow::ensure;
use nix::sys::signal::{Signal, kill};
use nix::unistd::Pid;
use sqlx::{ConnectOptions, Connection};
use tokio::runtime::Runtime;

use super::cluster::Cluster;
use crate::store::deadline::within;
use crate::store::error::has_code;

/// Starts in a row that end before the server ever answered.
const MOST_FAILED_STARTS: usize = 20;
const TICK: Duration = Duration::from_millis(200);
/// How often a new connection is tried. The pool's open ones go on working when new ones no longer can.
const PROBE_INTERVAL: Duration = Duration::from_secs(5);
const PROBE_TIMEOUT: Duration = Duration::from_secs(2);
/// Failed probes in a row that make the server start again.
const MOST_FAILED_PROBES: usize = 2;

/// Keeps the server running until `stop` closes. It starts again whenever it dies or takes no more connections.
pub fn supervise(cluster: &Cluster, programs: &Path, stop: &Receiver<()>) -> anyhow::Result<()> {
    let runtime = tokio::runtime::Builder::new_current_thread().enable_all().build()?;
    let (mut failed_starts, mut has_run) = (0, false);
    loop {
        let mut server = cluster.spawn(programs)?;
        let started = Instant::now();
        let (mut probed, mut failed_probes) = (started, 0);
        while server.try_wait()?.is_none() {
            if stop.recv_timeout(TICK) != Err(RecvTimeoutError::Timeout) {
                return end(&mut server, Signal::SIGINT);
            }
            has_run |= started.elapsed() > Duration::from_secs(2);
            if probed.elapsed() < PROBE_INTERVAL {
                continue;
            }
            let fault = lasting_fault(cluster, &runtime);
            probed = Instant::now();
            failed_probes = if fault.is_some() { failed_probes + 1 } else { 0 };
            if let Some(fault) = fault.filter(|_| failed_probes >= MOST_FAILED_PROBES) {
                tracing::warn!("PostgreSQL takes no new connections: {fault}");
                // A clean stop could hang on what is broken. The next start recovers every commit from the log.
                end(&mut server, Signal::SIGQUIT)?;
            }
        }
        failed_starts += 1;
        ensure!(has_run || failed_starts < MOST_FAILED_STARTS, "PostgreSQL does not start:\n{}", cluster.log_tail());
        tracing::warn!("PostgreSQL stopped and is being started again: {}", cluster.log_tail());
    }
}

fn end(server: &mut Child, signal: Signal) -> anyhow::Result<()> {
    kill(Pid::from_raw(server.id() as i32), signal)?;
    Ok(server.wait().map(drop)?)
}

/// Why a new connection fails, if waiting will not help: its socket is gone, or the server refuses it.
/// A server that is only slow, full or recovering is left alone.
fn lasting_fault(cluster: &Cluster, runtime: &Runtime) -> Option<sqlx::Error> {
    let probe = async { cluster.options().connect().await?.close().await };
    runtime.block_on(within(PROBE_TIMEOUT, probe)).err().filter(|error| match error {
        sqlx::Error::Io(error) => error.kind() == ErrorKind::NotFound && cluster.is_ready(),
        _ => is_final_refusal(error),
    })
}

/// Whether the server refused a connection for another cause than a lack of resources, its start or its stop.
pub fn is_final_refusal(error: &sqlx::Error) -> bool {
    error.as_database_error().is_some() && !has_code(error, &["53", "57"])
}
