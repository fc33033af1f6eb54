//! A durable PostgreSQL of dabs's own, in its data folder, on a socket that only its owner can reach.

mod backup;
mod binaries;
mod cluster;
mod supervisor;

use std::fs::{self, DirBuilder, File, Permissions, TryLockError};
use std::os::unix::fs::{DirBuilderExt, PermissionsExt};
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::sync::mpsc::{self, Sender};
use std::thread::JoinHandle;
use std::time::{Duration, Instant};

use anyhow::{Context, bail, ensure};
use nix::unistd::Uid;
use sqlx::postgres::PgConnectOptions;
use sqlx::{ConnectOptions, Connection};

use cluster::Cluster;
use supervisor::{is_final_refusal, supervise};

/// Recovery after a crash can take a while.
const START_TIMEOUT: Duration = Duration::from_secs(120);
/// How often a long wait for the start is logged.
const REMINDER: Duration = Duration::from_secs(10);
/// Where root keeps downloaded programs, since the server's user must be able to run them.
const SHARED_DOWNLOADS: &str = "/var/cache/dabs/postgresql";

/// Stops the server when dropped, if this process started it.
pub struct PrivateDatabase {
    cluster: Arc<Cluster>,
    programs: PathBuf,
    supervisor: Option<(Sender<()>, JoinHandle<anyhow::Result<()>>)>,
    _lock: File,
}

impl PrivateDatabase {
    /// Starts the server in `data_dir`. If another dabs has done so, uses that one when `may_join`.
    pub async fn open(data_dir: &Path, may_join: bool) -> anyhow::Result<Self> {
        let private = std::path::absolute(data_dir)?.join("database");
        DirBuilder::new()
            .recursive(true)
            .mode(0o700)
            .create(&private)
            .with_context(|| format!("cannot create {}; choose another --data-dir", private.display()))?;
        fs::set_permissions(&private, Permissions::from_mode(0o700))?;
        let lock = File::create(private.join("lock"))?;
        let owner = match lock.try_lock() {
            Ok(()) => true,
            Err(TryLockError::WouldBlock) if may_join => false,
            Err(TryLockError::WouldBlock) => {
                bail!("another dabs is using {}; stop it, or choose another --data-dir", data_dir.display())
            }
            Err(TryLockError::Error(error)) => return Err(error.into()),
        };
        let cluster = Arc::new(Cluster::open(&private)?);
        let downloads =
            if Uid::effective().is_root() { SHARED_DOWNLOADS.into() } else { private.with_file_name("postgresql") };
        let programs = binaries::find(cluster.version(), &downloads).await?;
        if owner && cluster.version().is_none() {
            cluster.initialise(&programs)?;
        }
        let supervisor = owner.then(|| {
            let ((stop, stopped), cluster, programs) = (mpsc::channel(), cluster.clone(), programs.clone());
            (stop, std::thread::spawn(move || supervise(&cluster, &programs, &stopped)))
        });
        let mut database = Self { cluster, programs, supervisor, _lock: lock };
        database.wait_until_ready().await?;
        Ok(database)
    }

    pub fn exists(data_dir: &Path) -> bool {
        data_dir.join("database/server/cluster").is_dir()
    }

    pub fn options(&self) -> PgConnectOptions {
        self.cluster.options()
    }

    async fn wait_until_ready(&mut self) -> anyhow::Result<()> {
        let started = Instant::now();
        let mut next_reminder = REMINDER;
        loop {
            let error = match self.options().connect().await {
                Ok(connection) => return Ok(connection.close().await?),
                Err(error) => error,
            };
            if let Some((_, thread)) = self.supervisor.take_if(|(_, thread)| thread.is_finished()) {
                thread.join().expect("the supervisor does not panic")?;
            }
            ensure!(
                !is_final_refusal(&error) && started.elapsed() < START_TIMEOUT,
                "PostgreSQL takes no connection ({error}):\n{}",
                self.cluster.log_tail()
            );
            if started.elapsed() > next_reminder {
                tracing::warn!("still waiting for PostgreSQL to start: {error}");
                next_reminder += REMINDER;
            }
            tokio::time::sleep(Duration::from_millis(25)).await;
        }
    }
}

impl Drop for PrivateDatabase {
    fn drop(&mut self) {
        if let Some((stop, thread)) = self.supervisor.take() {
            drop(stop);
            if let Ok(Err(error)) = thread.join() {
                tracing::error!("PostgreSQL did not stop cleanly: {error:#}");
            }
        }
    }
}
