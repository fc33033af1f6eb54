//! A durable PostgreSQL of dabs's own, in its data folder, on a socket that only its owner can reach.

mod backup;
mod binaries;
mod cluster;

use std::fs::{self, DirBuilder, File, Permissions, TryLockError};
use std::os::unix::fs::{DirBuilderExt, PermissionsExt};
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::sync::mpsc::{self, Receiver, RecvTimeoutError, Sender};
use std::thread::JoinHandle;
use std::time::{Duration, Instant};

use anyhow::{Context, bail, ensure};
use nix::sys::signal::{Signal, kill};
use nix::unistd::{Pid, Uid};
use sqlx::postgres::PgConnectOptions;
use sqlx::{ConnectOptions, Connection};

use cluster::{Cluster, PORT, ROLE};

/// Recovery after a crash can take a while.
const START_TIMEOUT: Duration = Duration::from_secs(120);
/// Starts in a row that end before the server ever answered.
const MOST_FAILED_STARTS: usize = 20;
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
        let options = PgConnectOptions::new_without_pgpass().socket(&self.cluster.reachable).port(PORT);
        options.username(ROLE).database("postgres").ssl_mode(sqlx::postgres::PgSslMode::Disable)
    }

    async fn wait_until_ready(&mut self) -> anyhow::Result<()> {
        let started = Instant::now();
        loop {
            let error = match self.options().connect().await {
                Ok(connection) => return Ok(connection.close().await?),
                Err(error) => error,
            };
            if let Some((_, thread)) = self.supervisor.take_if(|(_, thread)| thread.is_finished()) {
                thread.join().expect("the supervisor does not panic")?;
            }
            ensure!(
                started.elapsed() < START_TIMEOUT,
                "PostgreSQL does not answer ({error}):\n{}",
                self.cluster.log_tail()
            );
            tokio::time::sleep(Duration::from_millis(25)).await;
        }
    }
}

/// Keeps the server running until `stop` closes, starting it again whenever it dies.
fn supervise(cluster: &Cluster, programs: &Path, stop: &Receiver<()>) -> anyhow::Result<()> {
    let (mut failed_starts, mut has_run) = (0, false);
    loop {
        let mut server = cluster.spawn(programs)?;
        let started = Instant::now();
        while server.try_wait()?.is_none() {
            if stop.recv_timeout(Duration::from_millis(200)) != Err(RecvTimeoutError::Timeout) {
                kill(Pid::from_raw(server.id() as i32), Signal::SIGINT)?;
                return Ok(server.wait().map(drop)?);
            }
            has_run |= started.elapsed() > Duration::from_secs(2);
        }
        failed_starts += 1;
        ensure!(has_run || failed_starts < MOST_FAILED_STARTS, "PostgreSQL does not start:\n{}", cluster.log_tail());
        tracing::warn!("PostgreSQL stopped and is being started again: {}", cluster.log_tail());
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
