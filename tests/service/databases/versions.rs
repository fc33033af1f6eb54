//! Between the installed PostgreSQL and version 17, which Compose and the download use.

use std::os::unix::fs::PermissionsExt;
use std::path::{Path, PathBuf};
use std::process::Command;

use serde_json::json;
use tempfile::TempDir;

use crate::support::{Server, dabs, lab, succeeds};

/// A copy of version 17's server, where the user that runs it can reach it.
fn version_17() -> TempDir {
    let cache = std::env::var_os("XDG_CACHE_HOME").filter(|path| !path.is_empty()).map(PathBuf::from);
    let installed =
        cache.unwrap_or_else(|| std::env::home_dir().unwrap().join(".cache")).join("dabs-tests/postgresql-17");
    assert!(installed.is_dir(), "this test needs a second PostgreSQL; scripts/test installs it");
    let copy = tempfile::tempdir().unwrap();
    succeeds(Command::new("cp").arg("-RP").arg(installed.join(".")).arg(copy.path())).unwrap();
    std::fs::set_permissions(copy.path(), std::fs::Permissions::from_mode(0o755)).unwrap();
    copy
}

fn restored(dump: &Path, programs: Option<&Path>) -> Server {
    let folder = tempfile::tempdir().unwrap();
    let variables: Vec<_> = programs.iter().map(|programs| ("DABS_POSTGRES_BIN", programs.to_str().unwrap())).collect();
    succeeds(dabs(&["restore"]).arg(dump).env("DABS_DATA_DIR", folder.path()).envs(variables.clone())).unwrap();
    Server::with_variables(folder, &[], &variables)
}

#[tokio::test]
async fn a_backup_moves_to_version_17_and_its_preamble_back() {
    let server = Server::with(&["--workers", "0"]);
    let campaign = server.client.campaign(json!({})).await;
    let runs = campaign.screen(3, lab).await;
    let job = server.client.train(4, 4, "graph", json!({"steps": 1, "evaluation_campaigns": 0})).await;
    let dump = server.folder.path().join("dump.sql");
    server.command(&["backup", dump.to_str().unwrap()]).unwrap();
    // This build of version 17 has no pg_dump. The line is what that one adds.
    let text = std::fs::read_to_string(&dump).unwrap();
    let as_from_17 = text.replacen("SET client_encoding", "SET transaction_timeout = 0;\nSET client_encoding", 1);
    assert_ne!(text, as_from_17);
    std::fs::write(&dump, as_from_17).unwrap();

    let programs = version_17();
    let newer = restored(&dump, Some(&programs.path().join("bin")));
    assert!(newer.sql("show server_version").await.starts_with("17."));
    for copy in [newer, restored(&dump, None)] {
        let moved = copy.client.adopt(campaign.created.clone());
        assert_eq!(moved.runs().await, runs);
        assert_eq!(moved.screen(1, lab).await[0]["number"], 4);
        assert_eq!(copy.client.ended(&job).await["status"], "ready");
    }
}

#[cfg(target_os = "linux")]
#[test]
fn a_missing_library_is_named_in_the_loaders_words() {
    let programs = version_17();
    std::fs::remove_dir_all(programs.path().join("lib")).unwrap();
    let folder = tempfile::tempdir().unwrap();
    let mut command = dabs(&["key", "list"]);
    command.env("DABS_DATA_DIR", folder.path()).env("DABS_POSTGRES_BIN", programs.path().join("bin"));
    let refusal = succeeds(&mut command).unwrap_err();
    assert!(refusal.contains("cannot open shared object file"), "{refusal}");
}
