//! `dabs worker`, and the training flags that it shares with `dabs serve`.

use std::time::Duration;

use anyhow::{anyhow, ensure};
use dabs_policy::{Compute, DeviceChoice};
use tokio::signal::unix::{SignalKind, signal};
use tokio_util::sync::CancellationToken;

use super::database::DatabaseFlags;
use crate::store::Store;

#[derive(clap::Args)]
pub struct Worker {
    #[command(flatten)]
    database: DatabaseFlags,
    #[command(flatten)]
    training: TrainingFlags,
}

#[derive(clap::Args)]
pub struct TrainingFlags {
    /// Training jobs to run at a time
    #[arg(long, env = "DABS_WORKERS", default_value_t = 1, value_parser = clap::value_parser!(u8).range(..=64))]
    workers: u8,
    /// Where to train
    #[arg(long, env = "DABS_DEVICE", value_enum, default_value_t)]
    device: DeviceChoice,
    /// Seconds of silence after which a worker's jobs go to another; the same for all workers
    #[arg(long, env = "DABS_LEASE_SECONDS", default_value_t = 20, value_parser = clap::value_parser!(u64).range(1..=3600))]
    lease_seconds: u64,
    /// For drills and tests: make the device fail after this many reads, of which a step has a few
    #[arg(long, value_name = "READS", hide_short_help = true)]
    simulate_device_fault: Option<usize>,
}

impl TrainingFlags {
    /// None if there are to be no workers.
    pub fn compute(&self) -> anyhow::Result<Option<Compute>> {
        if self.workers == 0 {
            return Ok(None);
        }
        let compute = Compute::open(self.device).map_err(|reason| anyhow!("--device: {reason}"))?;
        Ok(Some(compute.shared_by(self.workers.into()).failing_after(self.simulate_device_fault.unwrap_or(usize::MAX))))
    }

    pub async fn work(
        &self,
        store: &Store,
        compute: Option<Compute>,
        shutdown: &CancellationToken,
    ) -> anyhow::Result<()> {
        let Some(compute) = compute else { return Ok(()) };
        let lease = Duration::from_secs(self.lease_seconds);
        crate::worker::run(store.clone(), compute, shutdown.clone(), self.workers.into(), lease).await
    }
}

impl Worker {
    pub async fn run(self) -> anyhow::Result<()> {
        let shutdown = shutdown_signal()?;
        let compute = self.training.compute()?;
        ensure!(compute.is_some(), "--workers is 0, which leaves dabs worker nothing to do");
        ensure!(self.database.url().is_some(), "dabs worker needs DATABASE_URL, set to the database of the API");
        let Some(database) = shutdown.run_until_cancelled(self.database.open(false)).await.transpose()? else {
            return Ok(());
        };
        let worked = self.training.work(&database.store, compute, &shutdown).await;
        database.store.close().await;
        worked
    }
}

/// Cancelled by SIGTERM or Ctrl-C.
pub fn shutdown_signal() -> std::io::Result<CancellationToken> {
    let (mut terminate, mut interrupt, token) =
        (signal(SignalKind::terminate())?, signal(SignalKind::interrupt())?, CancellationToken::new());
    let shutdown = token.clone();
    tokio::spawn(async move {
        tokio::select! {
            _ = terminate.recv() => {}
            _ = interrupt.recv() => {}
        }
        tracing::info!("shutting down");
        shutdown.cancel();
    });
    Ok(token)
}
