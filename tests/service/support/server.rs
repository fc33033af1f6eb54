//! The binary as a child process, each server with a private database of its own.

use std::io::{BufRead, BufReader};
use std::path::{Path, PathBuf};
use std::process::{Child, Command, ExitStatus, Stdio};

use nix::sys::signal::{Signal, kill};
use nix::unistd::Pid;
use sqlx::{Connection, PgConnection, Row};
use tempfile::TempDir;

use super::Client;

/// The command, shielded from the settings of whoever runs the tests.
pub fn dabs(arguments: &[&str]) -> Command {
    shielded(env!("CARGO_BIN_EXE_dabs"), arguments)
}

pub fn shielded(program: &str, arguments: &[&str]) -> Command {
    let mut command = Command::new(program);
    let is_setting = |name: &String| {
        let has_prefix = ["DABS_", "PG"].iter().any(|prefix| name.starts_with(prefix));
        name == "DATABASE_URL" || name == "RUST_LOG" || (has_prefix && name != "DABS_POSTGRES_BIN")
    };
    for name in std::env::vars().map(|(name, _)| name).filter(is_setting) {
        command.env_remove(name);
    }
    command.args(arguments).stdin(Stdio::null());
    command
}

/// What the command printed: its output if it succeeded, and else its error.
pub fn succeeds(command: &mut Command) -> Result<String, String> {
    let output = command.output().unwrap();
    let text = |bytes: &[u8]| String::from_utf8_lossy(bytes).trim().to_owned();
    if output.status.success() { Ok(text(&output.stdout)) } else { Err(text(&output.stderr)) }
}

/// Why dabs does not start on this database.
#[track_caller]
pub fn refusal(url: &str, variables: &[(&str, &str)]) -> String {
    succeeds(dabs(&["health", "--worker"]).env("DATABASE_URL", url).envs(variables.iter().copied())).expect_err(url)
}

/// Runs statements behind dabs's back, and returns the first value that they give, which must be text.
pub async fn sql(url: &str, statements: &str) -> String {
    let mut connection = PgConnection::connect(url).await.unwrap();
    let rows = sqlx::raw_sql(sqlx::AssertSqlSafe(statements)).fetch_all(&mut connection).await.unwrap();
    connection.close().await.unwrap();
    rows.first().map_or_else(String::new, |row| row.get(0))
}

fn appending(log: &Path) -> std::fs::File {
    std::fs::File::options().create(true).append(true).open(log).unwrap()
}

/// Killed when dropped.
pub struct Process(pub Child);

impl Process {
    pub fn logging(command: &mut Command, log: &Path) -> Self {
        Self(command.stderr(appending(log)).spawn().unwrap())
    }

    pub fn signal(&self, signal: Signal) {
        kill(Pid::from_raw(self.0.id() as i32), signal).unwrap();
    }

    pub fn stop(&mut self, signal: Signal) -> ExitStatus {
        self.signal(signal);
        self.0.wait().unwrap()
    }

    /// Starts `dabs serve`, and returns its address unless it gave up.
    pub fn serve(command: &mut Command, log: &Path) -> Option<(Self, String)> {
        let mut process = Self::logging(command.stdout(Stdio::piped()), log);
        let line = BufReader::new(process.0.stdout.take().unwrap()).lines().next()?.unwrap();
        Some((process, line.rsplit(' ').next().unwrap().to_owned()))
    }
}

impl Drop for Process {
    fn drop(&mut self) {
        let _ = self.0.kill();
        let _ = self.0.wait();
    }
}

pub struct Server {
    pub process: Process,
    pub client: Client,
    pub folder: TempDir,
    launcher: Command,
}

impl Server {
    pub fn start() -> Self {
        Self::with(&[])
    }

    pub fn with(flags: &[&str]) -> Self {
        Self::in_folder(tempfile::tempdir().unwrap(), flags)
    }

    pub fn in_folder(folder: TempDir, flags: &[&str]) -> Self {
        Self::with_variables(folder, flags, &[])
    }

    pub fn with_variables(folder: TempDir, flags: &[&str], variables: &[(&str, &str)]) -> Self {
        let mut launcher = dabs(&["serve", "--lease-seconds", "3"]);
        launcher.env("DABS_BIND", "127.0.0.1:0").env("DABS_DATA_DIR", folder.path());
        launcher.args(flags).envs(variables.iter().copied());
        let (process, client) = Self::launch(&mut launcher, folder.path());
        Self { process, client, folder, launcher }
    }

    fn launch(command: &mut Command, folder: &Path) -> (Process, Client) {
        let log = folder.join("log");
        let (process, url) = Process::serve(command, &log)
            .unwrap_or_else(|| panic!("no start: {}", std::fs::read_to_string(log).unwrap()));
        (process, Client::new(&url))
    }

    pub fn restart(&mut self, signal: Signal) -> ExitStatus {
        let status = self.process.stop(signal);
        (self.process, self.client) = Self::launch(&mut self.launcher, self.folder.path());
        status
    }

    /// Each pooled connection that was cut may fail once.
    pub async fn until_ready(&self) {
        let mut streak = 0;
        super::eventually("readiness", async || {
            streak = if self.client.get("/health/ready").await.status == 200 { streak + 1 } else { 0 };
            (streak > 20).then_some(())
        })
        .await;
    }

    /// Another command on the same data folder.
    pub fn command(&self, arguments: &[&str]) -> Result<String, String> {
        succeeds(dabs(arguments).env("DABS_DATA_DIR", self.folder.path()))
    }

    pub fn log(&self) -> String {
        std::fs::read_to_string(self.folder.path().join("log")).unwrap()
    }

    pub fn postgres_folder(&self) -> PathBuf {
        self.folder.path().join("database/server")
    }

    pub fn postgres(&self) -> Option<Pid> {
        let text = std::fs::read_to_string(self.postgres_folder().join("cluster/postmaster.pid")).ok()?;
        text.lines().next()?.parse().ok().map(Pid::from_raw)
    }

    /// For replicas and workers that share this server's database.
    pub fn database_url(&self) -> String {
        format!("postgres://dabs@localhost/postgres?host={}", self.postgres_folder().display())
    }

    pub async fn sql(&self, statements: &str) -> String {
        sql(&self.database_url(), statements).await
    }

    pub fn replica(&self, bind: &str) -> Option<(Process, Client)> {
        let mut command = dabs(&["serve", "--workers", "0", "--bind", bind]);
        let (process, url) =
            Process::serve(command.env("DATABASE_URL", self.database_url()), &self.folder.path().join("replicas.log"))?;
        Some((process, Client::new(&url)))
    }

    /// A worker that logs to `log` in the server's folder.
    pub fn worker(&self, log: &str) -> Process {
        let mut command = dabs(&["worker", "--lease-seconds", "3"]);
        Process::logging(command.env("DATABASE_URL", self.database_url()), &self.folder.path().join(log))
    }
}

impl Drop for Server {
    /// PostgreSQL must be gone before its folder is.
    fn drop(&mut self) {
        if self.process.0.try_wait().unwrap().is_none() {
            self.process.stop(Signal::SIGTERM);
        }
    }
}
