//! One training job: claim, train with checkpoints, evaluate, store.

use std::sync::atomic::{AtomicUsize, Ordering};
use std::sync::{Arc, OnceLock};
use std::time::{Duration, Instant};

use dabs_policy::{Compute, Policy, Trainer};
use graphile_worker::{IntoTaskHandlerResult, TaskHandler, WorkerContext};
use serde::{Deserialize, Serialize};
use tokio_util::sync::CancellationToken;
use uuid::Uuid;

use crate::store::{self, Claim, Ending, Lease, Store, TRAINING_TASK};
use crate::threads::Threads;

const SAVE_INTERVAL: Duration = Duration::from_secs(2);
/// The share of the progress bar that the final evaluation gets.
const EVALUATION_SHARE: f64 = 0.1;

/// What the jobs of one process share.
#[derive(Clone, Debug)]
pub struct Runner {
    pub store: Store,
    pub compute: Compute,
    pub shutdown: CancellationToken,
    pub device_fault: Arc<OnceLock<String>>,
}

#[derive(Deserialize, Serialize)]
pub struct TrainPolicy {
    policy: Uuid,
}

impl TaskHandler for TrainPolicy {
    const IDENTIFIER: &'static str = TRAINING_TASK;

    async fn run(self, context: WorkerContext) -> impl IntoTaskHandlerResult {
        let runner = context.get_ext::<Runner>().expect("the queue is started with its runner");
        runner.work(self.policy).await.map_err(|error| format!("{error:#}"))
    }
}

impl Runner {
    async fn work(&self, policy: Uuid) -> anyhow::Result<()> {
        let Some(claim) = self.patiently(|| self.store.claim(policy)).await? else { return Ok(()) };
        let lease = claim.lease;
        // The job's own threads, whose end gives its memory back.
        let threads = Threads::new("training", 19);
        let mut ending = self.train(&threads, claim).await?;
        if let Err(cause) = self.tidy_device(&threads).await {
            // A fault lasts as long as the process and would fail every job, whose own fault it is not.
            self.device_fault.get_or_init(|| cause);
            self.shutdown.cancel();
            ending = ending.map(|ending| if let Ending::Failed(_) = ending { Ending::Interrupted } else { ending });
        }
        if let Some(ending) = ending
            && self.patiently(|| self.store.end(lease, &ending)).await?
        {
            match ending {
                Ending::Ready { .. } => tracing::info!(%policy, "the policy is ready"),
                Ending::Failed(cause) => tracing::warn!(%policy, "training failed: {cause}"),
                Ending::Interrupted => tracing::info!(%policy, "training is saved and queued again"),
            }
            return Ok(());
        }
        // Success would delete the job from under the worker that has it now; a failure leaves it alone.
        anyhow::ensure!(
            self.patiently(|| self.store.has_ended(policy)).await?,
            "another worker has taken over policy {policy}"
        );
        Ok(())
    }

    /// Checks that the device still works, and gives back the memory of the job that has ended.
    async fn tidy_device(&self, threads: &Threads) -> Result<(), String> {
        let compute = self.compute.clone();
        threads.run(move || compute.check().map(|()| compute.release_memory())).await.flatten()
    }

    /// None if the lease was lost or the policy cancelled.
    async fn train(&self, threads: &Threads, claim: Claim) -> store::Result<Option<Ending>> {
        let Claim { lease, recipe, snapshot } = claim;
        let compute = self.compute.clone();
        let start = threads.run(move || match snapshot {
            Some(snapshot) => Trainer::resume(&snapshot, compute).map_err(|error| error.to_string()),
            None => Ok(Trainer::new(recipe, compute)),
        });
        let mut trainer = match start.await.flatten() {
            Ok(trainer) => trainer,
            Err(cause) => return Ok(Some(Ending::Failed(cause))),
        };
        tracing::info!(policy = %lease.policy, step = trainer.step(), device = self.compute.name(), "training");
        while !trainer.is_finished() {
            if self.shutdown.is_cancelled() {
                return Ok(Some(Ending::Interrupted));
            }
            let shutdown = self.shutdown.clone();
            let stretch = threads.run(move || {
                let started = Instant::now();
                let first_step = trainer.step();
                while !trainer.is_finished() && started.elapsed() < SAVE_INTERVAL && !shutdown.is_cancelled() {
                    trainer.advance().map_err(|error| error.to_string())?;
                }
                let saved = (trainer.step() > first_step).then(|| (trainer.record().clone(), trainer.snapshot()));
                Ok((saved, trainer))
            });
            let saved;
            (saved, trainer) = match stretch.await.flatten() {
                Ok(advanced) => advanced,
                Err(cause) => return Ok(Some(Ending::Failed(cause))),
            };
            let progress = (1.0 - EVALUATION_SHARE) * trainer.step() as f64 / trainer.recipe().total_steps() as f64;
            if !self.patiently(|| self.store.report(lease, progress, saved.as_ref())).await? {
                return Ok(None);
            }
        }
        self.evaluate(threads, lease, trainer.policy()).await
    }

    async fn evaluate(&self, threads: &Threads, lease: Lease, mut policy: Policy) -> store::Result<Option<Ending>> {
        let (done, length, stop) =
            (Arc::new(AtomicUsize::new(0)), policy.evaluation_length() + 1, self.shutdown.child_token());
        let _stop_on_return = stop.clone().drop_guard();
        let counter = done.clone();
        let mut evaluation = std::pin::pin!(threads.run(move || {
            let go_on = || {
                counter.fetch_add(1, Ordering::Relaxed);
                !stop.is_cancelled()
            };
            policy.evaluate(&go_on).map(|()| policy).map_err(|refusal| refusal.to_string())
        }));
        loop {
            match tokio::time::timeout(SAVE_INTERVAL / 2, &mut evaluation).await.map(Result::flatten) {
                Ok(Ok(policy)) => {
                    return Ok(Some(Ending::Ready { checkpoint: policy.to_bytes(), record: policy.record }));
                }
                Ok(Err(_)) if self.shutdown.is_cancelled() => return Ok(Some(Ending::Interrupted)),
                Ok(Err(cause)) => return Ok(Some(Ending::Failed(cause))),
                Err(_still_running) => {}
            }
            let progress = 1.0 - EVALUATION_SHARE * (1.0 - done.load(Ordering::Relaxed) as f64 / length as f64);
            if !self.patiently(|| self.store.report(lease, progress, None)).await? {
                return Ok(None);
            }
        }
    }

    /// Waits out a database outage. Giving up during one would leave the job locked by a live worker.
    async fn patiently<T, F: Future<Output = store::Result<T>>>(&self, query: impl Fn() -> F) -> store::Result<T> {
        loop {
            match query().await {
                Err(error) if store::is_transient(&error) && !self.shutdown.is_cancelled() => {
                    tracing::warn!("waiting for the database: {error}");
                    tokio::time::sleep(Duration::from_millis(500)).await;
                }
                result => return result,
            }
        }
    }
}
