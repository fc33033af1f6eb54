//! The private database, health, logs, overload, backups and stored formats.

use std::os::unix::fs::PermissionsExt;

use nix::sys::signal::{Signal, kill};
use serde_json::{Value, json};
use tokio::task::JoinSet;

use crate::support::{Server, dabs, eventually, factors, lab, succeeds};

const FIXTURES: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/tests/fixtures");

fn restored(dump: &str) -> Server {
    let folder = tempfile::tempdir().unwrap();
    succeeds(dabs(&["restore", dump]).env("DABS_DATA_DIR", folder.path())).unwrap();
    Server::in_folder(folder, &[])
}

#[tokio::test]
async fn the_private_database_is_private_and_outlives_any_crash() {
    let mut server = Server::start();
    assert_eq!(server.folder.path().join("database").metadata().unwrap().permissions().mode() & 0o777, 0o700);
    assert!(server.command(&["serve", "--bind", "127.0.0.1:0"]).unwrap_err().contains("another dabs is using"));
    let created = server.client.campaign(json!({})).await.created;
    for (round, (postgres_dies, dabs_dies)) in [(false, true), (true, false), (true, true)].into_iter().enumerate() {
        let stored = server.client.adopt(created.clone()).screen(2, lab).await;
        if postgres_dies {
            kill(server.postgres().unwrap(), Signal::SIGKILL).unwrap();
        }
        if dabs_dies {
            server.restart(Signal::SIGKILL);
        } else {
            eventually("a restart", async || server.log().contains("started again").then_some(())).await;
            assert_eq!(server.client.get("/health/live").await.status, 200);
            server.until_ready().await;
        }
        assert_eq!(server.client.adopt(created.clone()).runs().await[2 * round..], stored);
    }
    assert!(server.process.stop(Signal::SIGTERM).success());
    assert_eq!(server.postgres(), None);
}

#[test]
fn without_postgresql_the_message_says_what_to_install() {
    let folder = tempfile::tempdir().unwrap();
    let refusal =
        succeeds(dabs(&["serve"]).env("DABS_DATA_DIR", folder.path()).env("DABS_POSTGRES_BIN", folder.path()));
    assert!(refusal.unwrap_err().contains("apt-get install postgresql"));
}

#[tokio::test]
async fn requests_are_logged_and_counted_and_overload_spares_the_next_design() {
    let server = Server::start();
    let campaign = server.client.campaign(json!({"factors": factors(30), "prior": {"preset": "sparse"}})).await;
    campaign.screen(8, lab).await;
    let answer = server.client.with("X-Request-Id", "trace-7").get(&campaign.path).await;
    assert_eq!(answer.headers["x-request-id"], "trace-7");
    let lines: Vec<Value> = server.log().lines().map(|line| serde_json::from_str(line).unwrap()).collect();
    assert!(lines.iter().any(|line| line["span"]["request_id"] == "trace-7"
        && line["span"]["route"] == "/campaigns/{id}"
        && line["status"] == 200));
    let metrics = server.client.get("/metrics").await.text();
    assert!(
        metrics.contains(r#"route="/campaigns/{id}/next-design",status="200"} 8"#)
            && metrics.contains("dabs_training_progress")
    );
    server.command(&["health", "--bind", server.client.url.trim_start_matches("http://")]).unwrap();

    let mut flood = JoinSet::new();
    for seed in 0..24 * std::thread::available_parallelism().unwrap().get() {
        let (client, path) = (server.client.clone(), format!("{}/posterior?samples=100000&seed={seed}", campaign.path));
        flood.spawn(async move { client.get(&path).await });
    }
    let first = flood.join_next().await.unwrap().unwrap();
    first.refused(429, "analysis queue");
    assert!(first.headers.contains_key("retry-after"));
    assert_eq!(campaign.screen(1, lab).await[0]["number"], 9);
}

#[tokio::test]
async fn a_backup_of_a_running_server_restores_whole() {
    let server = Server::with(&["--workers", "0"]);
    let campaign = server.client.campaign(json!({})).await;
    campaign.screen(7, lab).await;
    let job = server.client.train(4, 4, "graph", json!({"steps": 1, "evaluation_campaigns": 0})).await;
    let dump = server.folder.path().join("dump.sql").display().to_string();
    server.command(&["backup", &dump]).unwrap();

    let mut copy = restored(&dump);
    for rest in ["", "/runs", "/posterior"] {
        assert_eq!(copy.client.adopt(campaign.created.clone()).get(rest).await, campaign.get(rest).await);
    }
    assert_eq!(copy.client.ended(&job).await["status"], "ready");
    copy.process.stop(Signal::SIGTERM);
    assert!(copy.command(&["restore", &dump]).unwrap_err().contains("already holds a database"));
    std::fs::write(&dump, &std::fs::read(&dump).unwrap()[..9000]).unwrap();
    assert!(copy.command(&["restore", &dump]).unwrap_err().contains("no complete"));
}

/// The keys in which a preset was corrected, with their values then and now. A stored prior follows them.
const RETUNED: [(&str, f64, f64); 1] = [("uneven_bend_probability", 0.5, 0.8)];

/// Whether `now` has all that `then` had; a later version may add fields, and give other tags.
fn keeps(now: &Value, then: &Value) -> bool {
    match then {
        Value::Object(fields) => fields.iter().all(|(key, value)| {
            let is_retuned = RETUNED.iter().any(|&(name, old, new)| key == name && *value == old && now[key] == new);
            key == "etag" || is_retuned || keeps(&now[key], value)
        }),
        Value::Array(items) => now
            .as_array()
            .is_some_and(|now| now.len() == items.len() && now.iter().zip(items).all(|(now, then)| keeps(now, then))),
        _ => now == then,
    }
}

#[tokio::test]
async fn campaigns_of_version_0_2_can_be_found_and_changed_after_the_upgrade() {
    let server = restored(&format!("{FIXTURES}/0.2.0/database.sql"));
    let expected: Value =
        serde_json::from_slice(&std::fs::read(format!("{FIXTURES}/0.2.0/expected.json")).unwrap()).unwrap();
    let client = server.client.with("Authorization", &format!("Bearer {}", expected["key"].as_str().unwrap()));
    let list = async |query: String| {
        client.get(&format!("/campaigns?{query}")).await.json(200)["campaigns"].as_array().unwrap().clone()
    };
    let answers = expected["answers"].as_object().unwrap();
    let (path, then) = answers.iter().find(|(_, then)| then["etag"].is_string() && then["archived"] == false).unwrap();
    let found = list(format!("search={}", then["factors"][0]["name"].as_str().unwrap().to_uppercase())).await;
    assert!(found.iter().any(|campaign| campaign["id"] == then["id"]));
    let holder = client.with("If-Match", client.get(path).await.json(200)["etag"].as_str().unwrap());
    holder.send("PATCH", path, json!({"name": "first"}).to_string()).await.json(200);
    holder.send("PATCH", path, json!({"name": "second"}).to_string()).await.refused(412, "changed");
}

/// Each folder of tests/fixtures was written by a release, and is never edited.
#[tokio::test]
async fn what_earlier_releases_stored_still_opens() {
    let releases: Vec<_> = std::fs::read_dir(FIXTURES).unwrap().map(|entry| entry.unwrap().path()).collect();
    assert!(!releases.is_empty());
    for release in releases {
        let server = restored(release.join("database.sql").to_str().unwrap());
        let read = |name: &str| std::fs::read(release.join(name)).unwrap();
        let expected: Value = serde_json::from_slice(&read("expected.json")).unwrap();
        let client = server.client.with("Authorization", &format!("Bearer {}", expected["key"].as_str().unwrap()));
        for (path, then) in expected["answers"].as_object().unwrap() {
            let mut now = client.get(path).await.json(200);
            // The first releases showed no event for a campaign's creation.
            if let Some(events) = now.get_mut("events").and_then(Value::as_array_mut)
                && then["events"][0]["action"] != "created"
            {
                assert_eq!(events.remove(0)["action"], "created");
            }
            assert!(keeps(&now, then), "{path}");
        }
        for (path, coded) in expected["next"].as_object().unwrap() {
            assert_eq!(client.post(path, json!({})).await.json(200)["runs"][0]["coded"], *coded, "{path}");
        }
        assert_eq!(client.ended(expected["unfinished"].as_str().unwrap()).await["status"], "ready");
        for entry in std::fs::read_dir(&release).unwrap() {
            let name = entry.unwrap().file_name().into_string().unwrap();
            if name.ends_with(".safetensors") {
                let policy = client.send("POST", "/policies/import", read(&name)).await.json(201);
                let fields = json!({"factors": factors(4), "budget": 6, "policy_id": policy["id"]});
                assert_eq!(client.campaign(fields).await.screen(6, lab).await[5]["source"], "policy", "{name}");
            } else if name.starts_with("sheet") {
                let opened = client.send("POST", "/campaigns/from-sheet", read(&name)).await.json(201);
                assert!(keeps(&opened, &expected["sheets"][&name]), "{name}: {opened}");
            } else if name.starts_with("campaign") {
                let imported = client.adopt(client.send("POST", "/campaigns/import", read(&name)).await.json(201));
                let answers = expected["answers"].as_object().unwrap();
                let (path, _) = answers.iter().find(|(_, then)| then["name"] == imported.created["name"]).unwrap();
                let then = answers[&format!("{path}/runs")]["runs"].as_array().unwrap();
                let now = imported.runs().await;
                assert_eq!(now.len(), then.len(), "{name}");
                for (now, then) in now.iter().zip(then) {
                    let mut kept = then.as_object().unwrap().clone();
                    // An import cannot vouch for the keys that a history names.
                    kept.retain(|field, _| field != "history");
                    assert!(keeps(now, &kept.into()), "{name}: {now} was {then}");
                }
            }
        }
    }
}
