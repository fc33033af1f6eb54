//! Background workers that take training jobs from the queue in PostgreSQL.

mod job;

use std::sync::{Arc, OnceLock};
use std::time::Duration;

use dabs_policy::Compute;
use graphile_worker::WorkerOptions;
use tokio::task::JoinSet;
use tokio_util::sync::CancellationToken;

use crate::store::{QUEUE_SCHEMA, Store};

/// How long a job may take to reach its next checkpoint at shutdown. Past it, the last one stands.
const SHUTDOWN_GRACE: Duration = Duration::from_secs(20);

#[derive(Clone, Debug)]
pub struct Workers {
    store: Store,
    compute: Compute,
    shutdown: CancellationToken,
    device_fault: Arc<OnceLock<String>>,
}

impl Workers {
    pub fn new(store: Store, compute: Compute, shutdown: CancellationToken) -> Self {
        Self { store, compute, shutdown, device_fault: Arc::default() }
    }

    /// Runs up to `count` jobs at a time until shutdown. A worker that is silent for `lease` loses its jobs.
    /// A fault of the device shuts the process down, and is the error.
    pub async fn run(self, count: usize, lease: Duration) -> anyhow::Result<()> {
        tracing::info!(device = self.compute.name(), count, "training workers started");
        // To the queue, each slot is a worker of its own. Under a shared name, a slot that gives up a job
        // which has gone to its neighbour would unlock it, and the two would keep taking it from each other.
        let slots: JoinSet<()> = (0..count).map(|_| self.clone().run_slot(lease)).collect();
        slots.join_all().await;
        let Some(cause) = self.device_fault.get() else { return Ok(()) };
        anyhow::bail!(
            "the {} device has failed ({cause}); training is queued again, and goes on after a restart",
            self.compute.name()
        )
    }

    fn give_up(&self, device_fault: String) {
        self.device_fault.get_or_init(|| device_fault);
        self.shutdown.cancel();
    }

    async fn run_slot(self, lease: Duration) {
        while !self.shutdown.is_cancelled() {
            // The queue's loop ends on some database errors. A new one takes over its job as a crashed worker's.
            if let Err(error) = self.serve_queue(lease).await {
                tracing::warn!("the job queue stopped and will start again: {error:#}");
                self.shutdown.run_until_cancelled(tokio::time::sleep(Duration::from_secs(1))).await;
            }
        }
    }

    async fn serve_queue(&self, lease: Duration) -> anyhow::Result<()> {
        let worker = WorkerOptions::default()
            .database(self.store.for_queue())
            .schema(QUEUE_SCHEMA)
            .concurrency(1)
            .use_notification_delivery(false)
            .heartbeat_interval(lease / 5)
            .sweep_interval(lease / 5)
            .sweep_threshold(lease)
            .recovery_delay(Duration::ZERO)
            .listen_os_shutdown_signals(false)
            .shutdown_signal(self.shutdown.clone().cancelled_owned())
            .shutdown_grace_period(SHUTDOWN_GRACE)
            .shutdown_interrupted_job_retry_delay(Duration::ZERO)
            .add_extension(self.clone())
            .define_job::<job::TrainPolicy>()
            .init()
            .await?;
        Ok(worker.run().await?)
    }
}
