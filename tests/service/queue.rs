//! The training queue: cancelling, crashes, takeovers and a failing device.

use nix::sys::signal::Signal;
use serde_json::{Value, json};

use crate::support::{Process, Server, dabs, eventually};

fn long_training(steps: u64) -> Value {
    json!({"steps": steps, "static_steps": 0, "batch_size": 8, "contrastive_samples": 16, "width": 8, "evaluation_campaigns": 0})
}

/// A fast machine may finish a training before it can be disturbed, and then tries a longer one.
const LENGTHS: [u64; 4] = [3000, 12_000, 48_000, 192_000];

/// The step at which each claim of the policy began.
fn starts(log: &str, path: &str) -> Vec<u64> {
    let lines = log.lines().filter_map(|line| serde_json::from_str::<Value>(line).ok());
    let own = lines.filter(|line| line["policy"].as_str().is_some_and(|policy| path.ends_with(policy)));
    own.filter_map(|line| line["step"].as_u64()).collect()
}

/// The weights, without the header that tells how long they took.
async fn weights(server: &Server, path: &str) -> Vec<u8> {
    let bytes = server.client.get(&format!("{path}/export")).await.bytes;
    bytes[8 + u64::from_le_bytes(bytes[..8].try_into().unwrap()) as usize..].to_vec()
}

#[tokio::test]
async fn jobs_can_be_cancelled_diverge_and_fill_the_queue() {
    let server = Server::start();
    let endless = server.client.train(4, 4, "paper", json!({"steps": 1_000_000, "batch_size": 4})).await;
    let diverging = server.client.train(4, 4, "paper", json!({"steps": 50, "learning_rate": 1e5})).await;
    let running = server.client.policy_when(&endless, |policy| policy["progress"].as_f64() > Some(0.0)).await;
    server.client.try_campaign(json!({"policy_id": running["id"]})).await.refused(422, "no ready policy");
    assert_eq!(server.client.post(&format!("{endless}/cancel"), json!({})).await.json(200)["status"], "cancelled");
    let failed = server.client.ended(&diverging).await;
    assert!(failed["status"] == "failed" && failed["error"].as_str().unwrap().contains("diverged"));
    server.client.get(&format!("{diverging}/export")).await.refused(409, "failed");
    server
        .client
        .post("/policies", json!({"name": "big", "factors": 27, "budget": 8, "architecture": "paper"}))
        .await
        .refused(422, "2 to 26");
    server
        .client
        .post("/policies", json!({"name": "big", "factors": 5, "budget": 8, "training": {"steps": 1_000_001}}))
        .await
        .refused(422, "training.steps");

    let idle = Server::with(&["--workers", "0", "--query-seconds", "3600"]);
    for _ in 0..32 {
        idle.client.train(4, 4, "graph", json!({})).await;
    }
    let full =
        idle.client.post("/policies", json!({"name": "more", "factors": {"min": 4, "max": 8}, "budget": 8})).await;
    full.refused(429, "limit of 32");
    let locks = "select count(*)::text from pg_locks where locktype = 'advisory'";
    eventually("the rollback", async || (idle.sql(locks).await == "0").then_some(())).await;
    assert!(
        full.headers.contains_key("retry-after")
            && idle.client.get("/metrics").await.text().contains("dabs_queue_depth 32")
    );
}

#[tokio::test]
async fn training_survives_a_crash_and_a_shutdown_with_the_same_result() {
    let mut server = Server::start();
    for steps in LENGTHS {
        let path = server.client.train(6, 8, "paper", long_training(steps)).await;
        let mut progress = 0.0;
        for signal in [Signal::SIGKILL, Signal::SIGTERM] {
            server.client.policy_when(&path, |policy| policy["progress"].as_f64() > Some(progress)).await;
            assert_eq!(server.restart(signal).success(), signal == Signal::SIGTERM);
            progress = server.client.get(&path).await.json(200)["progress"].as_f64().unwrap().min(0.99);
        }
        assert_eq!(server.client.ended(&path).await["status"], "ready");
        let starts = starts(&server.log(), &path);
        if starts.len() < 3 || starts[2] == steps {
            continue;
        }
        assert!(
            starts[0] == 0 && starts.is_sorted_by(|a, b| a < b),
            "each restart goes on from a later step: {starts:?}"
        );
        let unbroken = server.client.train(6, 8, "paper", long_training(steps)).await;
        assert_eq!(server.client.ended(&unbroken).await["status"], "ready");
        assert!(weights(&server, &path).await == weights(&server, &unbroken).await);
        return;
    }
    panic!("every training ended before its second restart");
}

#[tokio::test]
async fn a_worker_paused_past_its_lease_does_no_harm() {
    let server = Server::with(&["--workers", "0"]);
    let late = server.worker("late.log");
    for steps in LENGTHS {
        let path = server.client.train(6, 8, "paper", long_training(steps)).await;
        server.client.policy_when(&path, |policy| policy["progress"].as_f64() > Some(0.0)).await;
        late.signal(Signal::SIGSTOP);
        let mut successor = server.worker("successor.log");
        let result = server.client.ended(&path).await;
        successor.stop(Signal::SIGTERM);
        late.signal(Signal::SIGCONT);
        // Its only slot is free again once it has given the first job up.
        let next = server.client.train(4, 4, "graph", json!({"steps": 1, "evaluation_campaigns": 0})).await;
        assert_eq!(server.client.ended(&next).await["status"], "ready");
        assert!(result["status"] == "ready" && server.client.get(&path).await.json(200) == result);
        if !starts(&std::fs::read_to_string(server.folder.path().join("successor.log")).unwrap(), &path).is_empty() {
            return;
        }
    }
    panic!("every training ended before its worker was paused");
}

#[tokio::test]
async fn a_job_that_goes_to_another_slot_of_the_same_process_stays_there() {
    let server = Server::with(&["--workers", "2"]);
    let path = server.client.train(4, 4, "paper", json!({"steps": 1_000_000, "batch_size": 4})).await;
    server.client.policy_when(&path, |policy| policy["status"] == "training").await;
    // What the queue does after missed heartbeats.
    let recover =
        "select graphile_worker.recover_dead_worker_jobs(array(select id from graphile_worker._private_workers))::text";
    assert_eq!(server.sql(recover).await, "1");
    eventually("the loser's end", async || server.log().contains("has taken over").then_some(())).await;

    let next = server.client.train(4, 4, "graph", json!({"steps": 1, "evaluation_campaigns": 0})).await;
    assert_eq!(server.client.ended(&next).await["status"], "ready");
    let is_held = "select (locked_by is not null)::text from graphile_worker.jobs order by id limit 1";
    assert_eq!(server.sql(is_held).await, "true");
    assert_eq!(starts(&server.log(), &path).len(), 2);
}

#[tokio::test]
async fn a_job_that_keeps_killing_its_workers_fails() {
    let server = Server::with(&["--workers", "0"]);
    // One stretch of this takes far longer than a worker is left alive.
    let path = server
        .client
        .train(20, 40, "paper", json!({"static_steps": 0, "batch_size": 8192, "contrastive_samples": 8192}))
        .await;
    for attempt in 1..=5 {
        let _killed_on_drop = server.worker("log");
        eventually("a claim", async || (server.log().matches("\"step\":0,").count() >= attempt).then_some(())).await;
    }
    let _last = server.worker("log");
    assert!(server.client.ended(&path).await["error"].as_str().unwrap().contains("5 workers in a row"));
}

#[tokio::test]
async fn a_job_with_steps_of_many_minutes_is_cancelled_within_one() {
    let server = Server::start();
    let training = json!({"static_steps": 0, "batch_size": 8192, "contrastive_samples": 8192});
    let path = server.client.train(26, 64, "paper", training).await;
    server.client.policy_when(&path, |policy| policy["status"] == "training").await;
    server.client.post(&format!("{path}/cancel"), json!({})).await.json(200);
    let next = server.client.train(4, 4, "graph", json!({"steps": 1, "evaluation_campaigns": 0})).await;
    assert_eq!(server.client.ended(&next).await["status"], "ready");
    assert_eq!(server.client.get(&path).await.json(200)["progress"], 0.0);
}

#[tokio::test]
async fn a_device_fault_ends_the_worker_and_leaves_its_jobs_queued_with_their_snapshots() {
    let server = Server::with(&["--workers", "0"]);
    let path = server.client.train(6, 8, "paper", long_training(1_000_000)).await;
    let mut healthy = server.worker("healthy.log");
    server.client.policy_when(&path, |policy| policy["progress"].as_f64() > Some(0.0)).await;
    assert!(healthy.stop(Signal::SIGTERM).success());
    let waiting = server.client.train(4, 4, "graph", json!({"steps": 1, "evaluation_campaigns": 0})).await;
    let snapshot = "select md5(snapshot) from policies where snapshot is not null";
    let saved = server.sql(snapshot).await;

    let log = server.folder.path().join("faulty.log");
    let mut command = dabs(&["worker", "--lease-seconds", "3", "--simulate-device-fault", "1"]);
    let mut faulty = Process::logging(command.env("DATABASE_URL", server.database_url()), &log);
    let status = eventually("the worker's end", async || faulty.0.try_wait().unwrap()).await;
    assert_eq!(status.code(), Some(1));
    assert!(std::fs::read_to_string(log).unwrap().contains("device has failed (a simulated device fault)"));
    for path in [&path, &waiting] {
        assert_eq!(server.client.get(path).await.json(200)["status"], "queued");
    }
    assert!(!saved.is_empty() && server.sql(snapshot).await == saved);

    server.client.post(&format!("{waiting}/cancel"), json!({})).await.json(200);
    let _restarted = server.worker("log");
    let start = eventually("a claim", async || starts(&server.log(), &path).pop()).await;
    assert!(start > 0);
}
