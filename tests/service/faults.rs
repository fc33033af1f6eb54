//! Two replicas and two workers on one PostgreSQL, all killed at random under retrying clients.

use std::collections::HashMap;
use std::time::Duration;

use nix::sys::signal::{Signal, kill};
use rand::{RngExt, SeedableRng};
use serde_json::{Value, json};
use tokio::task::JoinSet;

use crate::support::{Client, Server, eventually, factors};

const CLIENTS: usize = 4;
const BUDGET: usize = 25;

/// Sends to each replica in turn until one gives an answer that is no outage.
async fn persist(replicas: &[Client], key: &str, method: &str, path: &str, body: Value) -> Value {
    let mut turn = key.len();
    let answer = eventually("an answer", async || {
        turn += 1;
        let client = replicas[turn % replicas.len()].with("Idempotency-Key", key);
        client
            .try_send(method, path, body.to_string().into())
            .await
            .ok()
            .filter(|answer| ![429, 503].contains(&answer.status))
    });
    let answer = answer.await;
    assert!(answer.status < 300, "{method} {path}: {}", answer.text());
    answer.json(answer.status)
}

/// Returns each campaign's path with the values that were acknowledged for it, in order.
async fn lab_system(replicas: Vec<Client>, name: usize, observations: usize) -> Vec<(String, Vec<f64>)> {
    let mut acknowledged = Vec::new();
    for number in 0..observations / BUDGET {
        let key = |what: &str| format!("{name} {number} {what}");
        let fields = json!({"name": key(""), "factors": factors(4), "budget": BUDGET, "prior": {"preset": "sparse"}});
        let path = format!(
            "/campaigns/{}",
            persist(&replicas, &key("campaign"), "POST", "/campaigns", fields).await["id"].as_str().unwrap()
        );
        let mut values = Vec::new();
        for index in 0..BUDGET {
            // Every third result names no run, so only its key keeps a retry from doubling it.
            let mut result = if index % 3 == 2 {
                json!({"settings": {"x0": 1, "x1": 1, "x2": -1, "x3": 1}})
            } else {
                json!({"run_id": persist(&replicas, &key(&format!("design {index}")), "POST", &format!("{path}/next-design"), json!({})).await["runs"][0]["id"]})
            };
            values.push(((name + number + index * index) % 17) as f64);
            result["response"] = json!(values[index]);
            persist(&replicas, &key(&format!("result {index}")), "POST", &format!("{path}/observations"), result).await;
        }
        acknowledged.push((path, values));
    }
    acknowledged
}

/// DABS_FAULT_OBSERVATIONS=10000 runs the long form.
#[test]
fn nothing_acknowledged_is_lost_or_doubled_and_every_job_ends_once() {
    let observations = std::env::var("DABS_FAULT_OBSERVATIONS").map_or(1000, |count| count.parse().unwrap());
    // This server only keeps PostgreSQL running, and starts it again after each kill.
    let host = Server::with(&["--workers", "0"]);
    let mut replicas = [(); 2].map(|()| host.replica("127.0.0.1:0").unwrap());
    let mut workers = [(); 2].map(|()| host.worker("workers.log"));
    let clients: Vec<Client> = replicas.iter().map(|(_, client)| client.clone()).collect();
    let (sender, outcome) = std::sync::mpsc::channel();
    let traffic = std::thread::spawn(move || {
        tokio::runtime::Builder::new_current_thread().enable_all().build().unwrap().block_on(async {
            let mut jobs = Vec::new();
            for job in 0..2 + observations / 2000 {
                let training = json!({"steps": 600, "batch_size": 8, "contrastive_samples": 16, "width": 8, "evaluation_campaigns": 2});
                let request = json!({"name": "job", "factors": 5, "budget": 6, "architecture": "paper", "training": training});
                jobs.push(persist(&clients, &format!("job {job}"), "POST", "/policies", request).await["id"].as_str().unwrap().to_owned());
            }
            let (tasks, mut systems) = (tokio::task::LocalSet::new(), JoinSet::new());
            (0..CLIENTS).for_each(|name| drop(systems.spawn_local_on(lab_system(clients.clone(), name, observations / CLIENTS), &tasks)));
            sender.send((jobs, tasks.run_until(systems.join_all()).await.concat())).unwrap();
        });
    });

    let (mut rng, mut kills) = (rand_chacha::ChaCha8Rng::seed_from_u64(7), HashMap::new());
    // A job fails after five workers in a row die before a save, so each worker is spared until it has had time for one.
    let mut victims = ["replica", "postgres", "worker", "replica", "postgres", "replica"].into_iter().cycle();
    while !traffic.is_finished() {
        std::thread::sleep(Duration::from_millis(rng.random_range(200..1400)));
        let (victim, which) = (victims.next().unwrap(), rng.random_range(0..2));
        match victim {
            "postgres" => drop(host.postgres().map(|pid| kill(pid, Signal::SIGKILL))),
            "worker" => workers[which] = host.worker("workers.log"),
            _ => {
                replicas[which].0.stop(Signal::SIGKILL);
                // A replica that starts while PostgreSQL is down gives up, as it would under a supervisor.
                let bind = replicas[which].1.url.replace("http://", "");
                replicas[which] = (0..2000).find_map(|_| host.replica(&bind)).expect("PostgreSQL comes back");
            }
        }
        *kills.entry(victim).or_insert(0) += 1;
    }
    traffic.join().unwrap();
    let (jobs, acknowledged) = outcome.recv().unwrap();

    tokio::runtime::Runtime::new().unwrap().block_on(async {
        let hosts = [host.client.clone()];
        for (path, values) in &acknowledged {
            let runs = persist(&hosts, "", "GET", &format!("{path}/runs"), json!({})).await;
            let stored: Vec<f64> = runs["runs"]
                .as_array()
                .unwrap()
                .iter()
                .map(|run| run["responses"]["response"].as_f64().unwrap())
                .collect();
            assert_eq!(&stored, values, "{path}");
        }
        let (mut campaigns, mut cursor) = (0, Some(String::new()));
        while let Some(after) = cursor {
            let page = persist(&hosts, "", "GET", &format!("/campaigns?cursor={after}"), json!({})).await;
            campaigns += page["campaigns"].as_array().unwrap().len();
            cursor = page["next_cursor"].as_str().map(String::from);
        }
        assert_eq!(campaigns * BUDGET, observations);
        for job in &jobs {
            let policy = eventually("the job's end", async || {
                workers
                    .iter_mut()
                    .filter_map(|worker| worker.0.try_wait().unwrap().map(|_| worker))
                    .for_each(|gone| *gone = host.worker("workers.log"));
                Some(persist(&hosts, "", "GET", &format!("/policies/{job}"), json!({})).await)
                    .filter(|policy| !policy["finished_at"].is_null())
            });
            assert_eq!(policy.await["status"], "ready");
            let log = std::fs::read_to_string(host.folder.path().join("workers.log")).unwrap();
            assert!(log.lines().filter(|line| line.contains(job) && line.contains("the policy is ready")).count() <= 1);
        }
        assert_eq!(
            persist(&hosts, "", "GET", "/policies", json!({})).await["policies"].as_array().unwrap().len(),
            jobs.len() + 3
        );
    });
    println!("{observations} observations and {} jobs, with kills: {kills:?}", jobs.len());
}
