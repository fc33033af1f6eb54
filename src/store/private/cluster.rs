//! The private server's folder, and how its programs are started.
//!
//! PostgreSQL refuses to run as root, so root runs it as another user. That user cannot walk a path
//! such as /root/data, so it gets the folder as an open descriptor, by way of /proc/self/fd. The same
//! route keeps the socket's path within the system's limit of about a hundred bytes.

use std::fs::{self, DirBuilder, File};
use std::os::fd::AsRawFd;
use std::os::unix::fs::{DirBuilderExt, MetadataExt, lchown};
use std::os::unix::net::UnixStream;
use std::os::unix::process::CommandExt;
use std::path::{Path, PathBuf};
use std::process::{Child, Command, Stdio};
use std::time::{Duration, Instant};

use anyhow::{Context, bail, ensure};
use nix::fcntl::{FcntlArg, FdFlag, fcntl};
use nix::sys::signal::{Signal, kill};
use nix::unistd::{Pid, Uid, User};
use sqlx::postgres::{PgConnectOptions, PgSslMode};

pub const ROLE: &str = "dabs";
pub const PORT: u16 = 5432;
const SETTINGS: [&str; 5] = [
    "listen_addresses=",
    "unix_socket_permissions=0700",
    "fsync=on",
    "jit=off",
    // Files in the cluster's folder. systemd removes a user's POSIX and System V shared memory when they log out.
    "dynamic_shared_memory_type=mmap",
];

pub struct Cluster {
    /// Holds the socket, the log and the `cluster` folder.
    pub folder: PathBuf,
    /// The same folder by a path that the server's user can follow.
    pub reachable: PathBuf,
    user: Option<User>,
    _handle: File,
}

impl Cluster {
    /// `private` must be a folder that only this user can enter.
    pub fn open(private: &Path) -> anyhow::Result<Self> {
        let folder = private.join("server");
        DirBuilder::new().recursive(true).mode(0o700).create(&folder)?;
        let stand_in = || ["postgres", "nobody"].into_iter().find_map(|name| User::from_name(name).ok()?);
        let user = Uid::effective()
            .is_root()
            .then(|| stand_in().context("running as root needs a user named postgres or nobody"))
            .transpose()?;
        if let Some(user) =
            user.as_ref().filter(|user| fs::metadata(&folder).is_ok_and(|meta| meta.uid() != user.uid.as_raw()))
        {
            hand_over(&folder, user)?;
        }
        let handle = File::open(&folder)?;
        fcntl(&handle, FcntlArg::F_SETFD(FdFlag::empty()))?;
        let by_descriptor = PathBuf::from(format!("/proc/self/fd/{}", handle.as_raw_fd()));
        let reachable = if by_descriptor.is_dir() { by_descriptor } else { folder.clone() };
        Ok(Self { folder, reachable, user, _handle: handle })
    }

    /// The major version that made the cluster, if there is one.
    pub fn version(&self) -> Option<u32> {
        fs::read_to_string(self.folder.join("cluster/PG_VERSION")).ok()?.trim().parse().ok()
    }

    fn command(&self, programs: &Path, name: &str) -> Command {
        let mut command = Command::new(programs.join(name));
        // Its own process group keeps Ctrl-C from stopping it before training has been saved.
        command.env_clear().env("LC_ALL", "C").current_dir("/").stdin(Stdio::null()).process_group(0);
        if let Some(user) = &self.user {
            command.uid(user.uid.as_raw()).gid(user.gid.as_raw());
        }
        command
    }

    /// Builds the cluster beside its place and then moves it there, so a crash leaves no half of one.
    pub fn initialise(&self, programs: &Path) -> anyhow::Result<()> {
        let draft = format!("draft-{}", std::process::id());
        for entry in fs::read_dir(&self.folder)?
            .flatten()
            .filter(|entry| entry.file_name().to_string_lossy().starts_with("draft-"))
        {
            // An initdb that outlived its dabs may still be writing there.
            let _ = fs::remove_dir_all(entry.path());
        }
        let mut initdb = self.command(programs, "initdb");
        initdb.arg("-D").arg(self.reachable.join(&draft)).args([
            "-U",
            ROLE,
            "--auth=trust",
            "--encoding=UTF8",
            "--locale=C",
            "--data-checksums",
        ]);
        let output = initdb.output().context("cannot run initdb")?;
        ensure!(output.status.success(), "initdb failed: {}", String::from_utf8_lossy(&output.stderr).trim());
        fs::rename(self.folder.join(draft), self.folder.join("cluster"))?;
        Ok(File::open(&self.folder)?.sync_all()?)
    }

    pub fn options(&self) -> PgConnectOptions {
        let options = PgConnectOptions::new_without_pgpass().socket(&self.reachable).port(PORT);
        options.username(ROLE).database("postgres").ssl_mode(PgSslMode::Disable)
    }

    fn socket(&self) -> PathBuf {
        self.reachable.join(format!(".s.PGSQL.{PORT}"))
    }

    /// Whether the server says that it has finished its start.
    pub fn is_ready(&self) -> bool {
        let state = fs::read_to_string(self.folder.join("cluster/postmaster.pid")).unwrap_or_default();
        state.lines().any(|line| line.trim() == "ready")
    }

    pub fn is_listening(&self) -> bool {
        UnixStream::connect(self.socket()).is_ok()
    }

    /// Stops a server that outlived its dabs, and clears the lock files of a dead one. PostgreSQL would
    /// take a reused or unreaped process id in them for a live server.
    fn clear_leftovers(&self) -> anyhow::Result<()> {
        let (pid_file, started) = (self.folder.join("cluster/postmaster.pid"), Instant::now());
        let recorded = fs::read_to_string(&pid_file)
            .ok()
            .and_then(|text| text.lines().next()?.parse().ok())
            .filter(|&pid: &i32| pid > 1);
        if let Some(pid) = recorded.filter(|_| self.is_listening()) {
            let _ = kill(Pid::from_raw(pid), Signal::SIGINT);
        }
        while self.is_listening() {
            if started.elapsed() > Duration::from_secs(60) {
                bail!("another PostgreSQL runs in {} and does not stop", self.folder.display());
            }
            std::thread::sleep(Duration::from_millis(50));
        }
        for path in [pid_file, self.socket().with_added_extension("lock")] {
            let _ = fs::remove_file(path);
        }
        Ok(())
    }

    /// On Linux the server stops when the calling thread ends, even by kill -9.
    pub fn spawn(&self, programs: &Path) -> anyhow::Result<Child> {
        self.clear_leftovers()?;
        let log = self.folder.join("postgres.log");
        let _ = fs::rename(&log, log.with_added_extension("previous"));
        let mut postgres = self.command(programs, "postgres");
        postgres
            .arg("-D")
            .arg(self.reachable.join("cluster"))
            .arg("-k")
            .arg(&self.reachable)
            .args(["-p", &PORT.to_string()]);
        postgres.args(SETTINGS.iter().flat_map(|setting| ["-c", setting]));
        postgres.stdout(Stdio::null()).stderr(File::create(log)?);
        #[cfg(target_os = "linux")]
        // SAFETY: the closure makes one system call and does not allocate.
        unsafe {
            postgres.pre_exec(|| Ok(nix::sys::prctl::set_pdeathsig(Signal::SIGINT)?));
        }
        postgres.spawn().context("cannot run postgres")
    }

    pub fn log_tail(&self) -> String {
        let log = fs::read_to_string(self.folder.join("postgres.log")).unwrap_or_default();
        let lines: Vec<&str> = log.lines().collect();
        lines[lines.len().saturating_sub(5)..].join("\n")
    }
}

/// Children first, so that an interrupted hand-over is taken up again.
fn hand_over(path: &Path, user: &User) -> std::io::Result<()> {
    if fs::symlink_metadata(path)?.is_dir() {
        fs::read_dir(path)?.try_for_each(|entry| hand_over(&entry?.path(), user))?;
    }
    lchown(path, Some(user.uid.as_raw()), Some(user.gid.as_raw()))
}
