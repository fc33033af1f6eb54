//! A PostgreSQL as an operator would run it: on a TCP port of loopback, and apart from dabs.

use std::net::TcpListener;
use std::os::unix::process::CommandExt;
use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};

use nix::sys::signal::Signal;
use nix::unistd::{Uid, User};
use tempfile::TempDir;

use crate::support::{Process, Server, eventually, sql, succeeds};

/// A folder for a server's files, and the user who runs the server. Servers refuse to run as root.
pub struct Home {
    folder: TempDir,
    user: Option<User>,
}

impl Home {
    pub fn new() -> Self {
        let user = Uid::effective().is_root().then(|| User::from_name("nobody").unwrap().unwrap());
        let home = Self { folder: tempfile::tempdir().unwrap(), user };
        std::os::unix::fs::chown(home.path(), home.user.as_ref().map(|user| user.uid.as_raw()), None).unwrap();
        home
    }

    pub fn path(&self) -> &Path {
        self.folder.path()
    }

    pub fn command(&self, program: impl AsRef<Path>) -> Command {
        let mut command = Command::new(program.as_ref());
        command.current_dir(self.path()).stdin(Stdio::null());
        if let Some(user) = &self.user {
            command.uid(user.uid.as_raw()).gid(user.gid.as_raw());
        }
        command
    }
}

/// The first of these folders, or else of PATH, that holds the program.
pub fn program(name: &str, folders: impl IntoIterator<Item = PathBuf>) -> PathBuf {
    let path = std::env::var_os("PATH").unwrap_or_default();
    let mut candidates = folders.into_iter().chain(std::env::split_paths(&path)).map(|folder| folder.join(name));
    candidates.find(|file| file.is_file()).unwrap_or_else(|| panic!("this test needs {name}; scripts/test installs it"))
}

pub fn postgres_program(name: &str) -> PathBuf {
    let installed = std::fs::read_dir("/usr/lib/postgresql").into_iter().flatten();
    let mut folders: Vec<PathBuf> = installed.map(|entry| entry.unwrap().path().join("bin")).collect();
    folders.sort_by(|a, b| b.cmp(a));
    program(name, std::env::var_os("DABS_POSTGRES_BIN").map(PathBuf::from).into_iter().chain(folders))
}

pub struct Postgres {
    process: Process,
    pub port: u16,
    pub home: Home,
}

impl Postgres {
    pub async fn start() -> Self {
        Self::in_home(Home::new(), &[]).await
    }

    pub async fn in_home(home: Home, settings: &[String]) -> Self {
        let flags = ["-D", "cluster", "--username=admin", "--auth=trust", "--encoding=UTF8", "--locale=C", "--no-sync"];
        succeeds(home.command(postgres_program("initdb")).args(flags)).unwrap();
        // Another test may take the port first, and then this server exits.
        for _ in 0..5 {
            let port = TcpListener::bind("127.0.0.1:0").unwrap().local_addr().unwrap().port();
            let mut command = home.command(postgres_program("postgres"));
            command.args(["-D", "cluster", "-h", "127.0.0.1", "-p", &port.to_string(), "-k"]).arg(home.path());
            command.args(settings.iter().flat_map(|setting| ["-c", setting]));
            let mut process = Process::logging(&mut command, &home.path().join("log"));
            let is_ready = eventually("PostgreSQL", async || {
                let state = std::fs::read_to_string(home.path().join("cluster/postmaster.pid")).unwrap_or_default();
                if state.lines().any(|line| line.trim() == "ready") {
                    return Some(true);
                }
                process.0.try_wait().unwrap().map(|_| false)
            });
            if is_ready.await {
                return Self { process, port, home };
            }
        }
        panic!("no start: {}", std::fs::read_to_string(home.path().join("log")).unwrap());
    }

    pub fn url(&self, role: &str) -> String {
        self.url_of(role, "postgres")
    }

    pub fn url_of(&self, role: &str, database: &str) -> String {
        format!("postgres://{role}@127.0.0.1:{}/{database}", self.port)
    }

    /// Runs a script as an operator would, one statement after another.
    pub fn psql(&self, database: &str, script: &str) {
        let file = self.home.path().join("script.sql");
        std::fs::write(&file, script).unwrap();
        let mut psql = Command::new(postgres_program("psql"));
        psql.args(["--no-psqlrc", "--set=ON_ERROR_STOP=1", &self.url_of("admin", database), "--file"]);
        succeeds(psql.arg(file)).unwrap();
    }

    pub async fn sql(&self, statements: &str) -> String {
        sql(&self.url("admin"), statements).await
    }

    pub fn serve(&self, role: &str) -> Server {
        Server::with(&["--database-url", &self.url(role)])
    }
}

impl Drop for Postgres {
    fn drop(&mut self) {
        self.process.stop(Signal::SIGQUIT);
    }
}
