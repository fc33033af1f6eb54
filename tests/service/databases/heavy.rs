//! Requests that would take the service, if they could.

use std::io::{Read, Write};
use std::net::TcpStream;

use serde_json::{Map, Value, json};
use tokio::task::JoinSet;

use crate::support::{Campaign, Client, Server, eventually, factors, lab};

/// The value of a metric for one lane.
async fn measured(client: &Client, metric: &str, lane: &str) -> usize {
    let start = format!("dabs_compute_{metric}{{lane=\"{lane}\"}} ");
    client.get("/metrics").await.text().lines().find_map(|line| line.strip_prefix(&start)).unwrap().parse().unwrap()
}

async fn reaches(client: &Client, metric: &str, lane: &str, count: usize) {
    eventually(metric, async || (measured(client, metric, lane).await >= count).then_some(())).await;
}

/// A campaign whose planner has work to do.
async fn under_way(client: &Client, factor_count: usize) -> Campaign {
    let fields =
        json!({"factors": factors(factor_count), "budget": 512, "strategy": "planner", "prior": {"preset": "sparse"}});
    let campaign = client.campaign(fields).await;
    for number in 0..8 {
        let level = |factor: usize| if (number & (factor % 7 + 1)).count_ones().is_multiple_of(2) { 1 } else { -1 };
        let settings: Map<_, _> =
            (0..factor_count).map(|factor| (format!("x{factor}"), json!(level(factor)))).collect();
        let response = lab(&json!({"number": number, "coded": [level(0), level(1), level(2)]}));
        campaign.post("/observations", json!({"settings": settings, "response": response})).await.json(201);
    }
    campaign
}

/// Starts a slow design, and returns once the planner is at work.
async fn designing(campaign: &Campaign) -> tokio::task::JoinHandle<Vec<Value>> {
    let started = measured(&campaign.client, "wait_seconds_count", "design").await;
    let asking = campaign.clone();
    let design = tokio::spawn(async move { asking.next(json!({"count": 16, "client": "plate"})).await });
    while measured(&campaign.client, "wait_seconds_count", "design").await == started {}
    design
}

/// Sends the text as it is, and leaves the connection open.
fn begin(server: &Server, request: &str) -> TcpStream {
    let mut stream = TcpStream::connect(server.client.url.trim_start_matches("http://")).unwrap();
    stream.write_all(request.as_bytes()).unwrap();
    stream
}

#[test]
fn a_body_over_the_limit_is_refused_however_it_is_sent() {
    let server = Server::with(&["--workers", "0"]);
    let chunk = format!("100000\r\n{}\r\n", " ".repeat(1 << 20));
    for (rest, words) in [
        ("Expect: 100-continue\r\nContent-Length: 3000000\r\n\r\n".to_owned(), "limit of 2 MiB"),
        ("Content-Length: 9000000000\r\n\r\n".to_owned(), "2 MiB for JSON and 16 MiB for a file"),
        (format!("Transfer-Encoding: chunked\r\n\r\n{}0\r\n\r\n", chunk.repeat(9)), "limit of 2 MiB"),
    ] {
        let mut answer = String::new();
        let request = format!("POST /policies HTTP/1.1\r\nHost: localhost\r\nConnection: close\r\n{rest}");
        begin(&server, &request).read_to_string(&mut answer).unwrap();
        assert!(answer.starts_with("HTTP/1.1 413") && answer.contains(words), "{answer}");
    }
}

#[tokio::test]
async fn work_is_dropped_when_its_client_hangs_up() {
    let server = Server::with(&["--workers", "0"]);
    let campaign = under_way(&server.client, 30).await;
    let threads = std::thread::available_parallelism().unwrap().get();
    let request = |seed| {
        format!("GET {}/posterior?samples=200000&seed={seed} HTTP/1.1\r\nHost: localhost\r\n\r\n", campaign.path)
    };
    let running: Vec<_> = (0..threads).map(|seed| begin(&server, &request(seed))).collect();
    reaches(&server.client, "wait_seconds_count", "analysis", threads).await;

    drop(running);
    reaches(&server.client, "abandoned_total", "analysis", threads).await;
    reaches(&server.client, "seconds_count", "analysis", threads).await;
    assert_eq!(campaign.get("/posterior?samples=200&burn_in=50").await["observed"], 8);
    assert_eq!(measured(&server.client, "abandoned_total", "analysis").await, threads);
}

#[tokio::test]
async fn results_neither_wait_for_a_design_nor_undo_it_but_a_new_rule_does() {
    let server = Server::with(&["--workers", "0"]);
    let campaign = under_way(&server.client, 14).await;
    let settings = campaign.runs().await[0]["settings"].clone();
    let design = designing(&campaign).await;
    let result = campaign.post("/observations", json!({"settings": settings, "response": 60})).await.json(201);
    assert_eq!(result["number"], 9);
    assert_eq!(design.await.unwrap()[0]["number"], 10);
    assert_eq!(measured(&server.client, "seconds_count", "design").await, 1);

    let campaign = under_way(&server.client, 14).await;
    let design = designing(&campaign).await;
    campaign.patch("", json!({"forbidden": [{"x0": 1}]})).await.json(200);
    assert!(design.await.unwrap().iter().all(|run| run["settings"]["x0"] == -1));
}

#[tokio::test]
async fn twenty_writers_on_two_replicas_hold_no_lock_while_they_design() {
    let server = Server::with(&["--workers", "0", "--connections", "4"]);
    let (_replica, other) = server.replica("127.0.0.1:0").unwrap();
    let campaign = under_way(&server.client, 6).await;
    let mut writers = JoinSet::new();
    for (name, client) in [&server.client, &other].into_iter().cycle().take(20).enumerate() {
        let campaign = client.adopt(campaign.created.clone());
        writers.spawn(async move {
            let run = campaign.next(json!({"client": name.to_string()})).await.remove(0);
            campaign.observe(&run, lab(&run)).await.json(201)
        });
    }
    let holding = "select count(*)::text from pg_stat_activity where state = 'idle in transaction'";
    let mut acknowledged = Vec::new();
    while !writers.is_empty() {
        assert_eq!(server.sql(holding).await, "0");
        assert_eq!(server.client.get("/health").await.status, 200);
        acknowledged.extend(writers.try_join_next().map(Result::unwrap));
        tokio::time::sleep(std::time::Duration::from_millis(20)).await;
    }
    acknowledged.sort_by_key(|run| run["number"].as_u64());
    assert_eq!(campaign.runs().await[8..], acknowledged);
}

#[tokio::test]
async fn a_remembered_campaign_never_hides_another_replicas_result() {
    let server = Server::with(&["--workers", "0"]);
    let (_replica, other) = server.replica("127.0.0.1:0").unwrap();
    for strategy in ["policy", "planner"] {
        let fields = json!({"strategy": strategy, "prior": {"preset": "sparse"}});
        let alone = server.client.campaign(fields.clone()).await.screen(6, lab).await;
        let here = server.client.campaign(fields).await;
        let there = other.adopt(here.created.clone());
        for expected in alone {
            let run = here.next(json!({})).await.remove(0);
            assert_eq!((&run["number"], &run["coded"]), (&expected["number"], &expected["coded"]), "{strategy}");
            there.observe(&run, lab(&run)).await.json(201);
        }
    }
}
