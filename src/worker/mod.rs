//! Background workers that take training jobs from the queue in PostgreSQL.

mod job;

use std::sync::Arc;
use std::time::Duration;

use dabs_policy::Compute;
use graphile_worker::WorkerOptions;
use tokio::task::JoinSet;
use tokio_util::sync::CancellationToken;

use self::job::{Runner, TrainPolicy};
use crate::store::{QUEUE_SCHEMA, Store};

/// How long a job may take to reach its next checkpoint at shutdown. Past it, the last one stands.
const SHUTDOWN_GRACE: Duration = Duration::from_secs(20);

/// Runs up to `count` jobs at a time until shutdown. A worker that is silent for `lease` loses its jobs.
/// A fault of the device shuts the process down, and is the error.
pub async fn run(
    store: Store,
    compute: Compute,
    shutdown: CancellationToken,
    count: usize,
    lease: Duration,
) -> anyhow::Result<()> {
    let device = compute.name().to_owned();
    tracing::info!(device, count, "training workers started");
    let runner = Runner { store, compute, shutdown, device_fault: Arc::default() };
    // To the queue, each slot is a worker of its own. Under a shared name, a slot that gives up a job
    // which has gone to its neighbour would unlock it, and the two would keep taking it from each other.
    let slots: JoinSet<()> = (0..count).map(|_| run_slot(runner.clone(), lease)).collect();
    slots.join_all().await;
    let Some(cause) = runner.device_fault.get() else { return Ok(()) };
    anyhow::bail!("the {device} device has failed ({cause}); training is queued again, and goes on after a restart")
}

async fn run_slot(runner: Runner, lease: Duration) {
    while !runner.shutdown.is_cancelled() {
        // The queue's loop ends on some database errors. A new one takes over its job as a crashed worker's.
        if let Err(error) = serve_queue(&runner, lease).await {
            tracing::warn!("the job queue stopped and will start again: {error:#}");
            runner.shutdown.run_until_cancelled(tokio::time::sleep(Duration::from_secs(1))).await;
        }
    }
}

async fn serve_queue(runner: &Runner, lease: Duration) -> anyhow::Result<()> {
    let worker = WorkerOptions::default()
        .database(runner.store.for_queue())
        .schema(QUEUE_SCHEMA)
        .concurrency(1)
        .use_notification_delivery(false)
        .heartbeat_interval(lease / 5)
        .sweep_interval(lease / 5)
        .sweep_threshold(lease)
        .recovery_delay(Duration::ZERO)
        .listen_os_shutdown_signals(false)
        .shutdown_signal(runner.shutdown.clone().cancelled_owned())
        .shutdown_grace_period(SHUTDOWN_GRACE)
        .shutdown_interrupted_job_retry_delay(Duration::ZERO)
        .add_extension(runner.clone())
        .define_job::<TrainPolicy>()
        .init()
        .await?;
    Ok(worker.run().await?)
}
