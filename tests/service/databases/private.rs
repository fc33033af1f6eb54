//! The private database on a host that gets in its way.

use serde_json::json;

use crate::support::{Server, eventually, lab};

#[tokio::test]
async fn variables_that_are_meant_for_another_server_do_not_reach_it() {
    let others = [("PGUSER", "ann"), ("PGPORT", "1"), ("PGSSLMODE", "require"), ("PGSERVICE", "lab")];
    for options in ["-c search_path=elsewhere", "-c no_such_setting=1"] {
        let variables = [&others[..], &[("PGOPTIONS", options)]].concat();
        let server = Server::with_variables(tempfile::tempdir().unwrap(), &["--workers", "0"], &variables);
        server.client.campaign(json!({})).await;
        assert_eq!(server.sql("select count(*)::text from public.campaigns").await, "1");
    }
}

#[tokio::test]
async fn a_server_that_refuses_dabs_for_good_is_not_waited_for() {
    let mut server = Server::with(&["--workers", "0"]);
    server.process.stop(nix::sys::signal::Signal::SIGTERM);
    std::fs::write(server.postgres_folder().join("cluster/pg_hba.conf"), "local all all reject\n").unwrap();
    let refusal = server.command(&["key", "list"]).unwrap_err();
    let is_waited_for = refusal.lines().any(|line| line.contains("still waiting") && line.contains("rejects"));
    assert!(refusal.contains("pg_hba.conf rejects") && !is_waited_for, "{refusal}");
}

/// systemd deletes a user's files in /dev/shm when they log out.
#[cfg(target_os = "linux")]
#[tokio::test]
async fn it_keeps_nothing_in_posix_shared_memory() {
    let server = Server::with(&["--workers", "0"]);
    let mapped = server.sql("select pg_read_file('/proc/self/maps')").await;
    assert!(mapped.contains("pg_dynshmem") && !mapped.contains("/dev/shm"), "{mapped}");
}

#[tokio::test]
async fn it_starts_again_when_it_lives_but_takes_no_new_connections() {
    let server = Server::with(&["--workers", "0"]);
    let campaign = server.client.campaign(json!({})).await;
    let folder = server.postgres_folder();
    for (round, damage) in ["socket", "shared memory"].into_iter().enumerate() {
        // Before version 15, a new connection needs none of that memory.
        if round == 1 && server.sql("show server_version_num").await.parse::<u32>().unwrap() < 150_000 {
            return;
        }
        let stored = campaign.screen(1, lab).await;
        if damage == "socket" {
            std::fs::remove_file(folder.join(".s.PGSQL.5432")).unwrap();
        } else {
            for file in std::fs::read_dir(folder.join("cluster/pg_dynshmem")).unwrap() {
                std::fs::remove_file(file.unwrap().path()).unwrap();
            }
        }
        eventually(damage, async || (server.log().matches("started again").count() > round).then_some(())).await;
        server.until_ready().await;
        assert_eq!(campaign.runs().await[round..], stored);
    }
}
