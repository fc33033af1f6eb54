//! Several runs at once, parallel clients and idempotency.

use std::collections::HashSet;

use serde_json::{Value, json};
use tokio::task::JoinSet;

use crate::support::{Server, factors, lab};

fn distinct(runs: &[Value], key: &str) -> usize {
    runs.iter().map(|run| run[key].to_string()).collect::<HashSet<_>>().len()
}

#[tokio::test]
async fn batches_are_chosen_jointly_and_answered_in_any_order() {
    let server = Server::start();
    for (strategy, preset, source) in [
        ("auto", "broad", "policy"),
        ("auto", "lab", "planner"),
        ("planner", "broad", "planner"),
        ("static", "broad", "static"),
        ("plackett-burman", "broad", "plackett-burman"),
    ] {
        let fields = json!({"strategy": strategy, "factors": factors(8), "budget": 18, "prior": {"preset": preset}});
        let campaign = server.client.campaign(fields).await;
        for size in [5, 5, 5, 3] {
            let runs = campaign.next(json!({"count": 5})).await;
            // The last batch is small enough for the lab preset's policy.
            let source = if strategy == "auto" && size == 3 { "policy" } else { source };
            assert!(
                runs.len() == size
                    && distinct(&runs, "coded") == size
                    && runs.iter().all(|run| run["source"] == source),
                "{strategy}: {:?}",
                runs.iter().map(|run| run["coded"].to_string()).collect::<Vec<_>>()
            );
            assert_eq!(campaign.next(json!({"count": 2})).await, runs[..2]);
            campaign.observe(&runs[2], lab(&runs[2])).await.json(201);
            let mut results: Vec<Value> =
                runs.iter().rev().map(|run| json!({"run_id": run["id"], "response": lab(run)})).collect();
            results.push(json!({"run_id": runs[2]["id"], "response": 0}));
            campaign
                .post("/observations/batch", json!({"observations": results}))
                .await
                .refused(409, &format!("observations[{size}]"));
            assert_eq!(campaign.get("").await["pending"], size - 1);
            campaign.post("/observations/batch", json!({"observations": results[..size]})).await.json(201);
        }
        assert_eq!(campaign.active("").await, ["x0", "x2"], "{strategy}");
    }
    let pinned = server.client.campaign(json!({"strategy": "policy", "prior": {"preset": "lab"}})).await;
    pinned.post("/next-design", json!({"count": 5})).await.refused(422, "cannot choose more than four runs");
    let plate =
        server.client.campaign(json!({"factors": factors(30), "budget": 400})).await.next(json!({"count": 384})).await;
    assert_eq!(distinct(&plate, "coded"), 384);
}

#[tokio::test]
async fn parallel_clients_on_two_replicas_never_share_a_run_or_overspend() {
    let server = Server::start();
    let (_replica, other) = server.replica("127.0.0.1:0").unwrap();
    let campaign = server.client.campaign(json!({"factors": factors(10)})).await;
    let mut requests = JoinSet::new();
    for index in 0..32 {
        let campaign = if index % 2 == 0 { campaign.clone() } else { other.adopt(campaign.created.clone()) };
        requests.spawn(async move {
            campaign.post("/next-design", json!({"client": format!("robot-{}", index / 2)})).await.status
        });
    }
    let statuses = requests.join_all().await;
    assert_eq!([200, 409].map(|wanted| statuses.iter().filter(|&&status| status == wanted).count()), [24, 8]);
    let runs = campaign.runs().await;
    assert_eq!([runs.len(), distinct(&runs, "client"), distinct(&runs, "coded")], [12; 3]);
}

#[tokio::test]
async fn an_idempotency_key_gives_the_first_answer_again() {
    let server = Server::with(&["--workers", "0"]);
    let campaign = server.client.campaign(json!({"factors": factors(2)})).await;
    let result = json!({"response": 3, "settings": {"x0": 1, "x1": 1}});
    let checkpoint = server
        .client
        .get(&format!(
            "/policies/{}/export",
            server.client.get("/policies").await.json(200)["policies"][0]["id"].as_str().unwrap()
        ))
        .await;
    let requests: [(String, Vec<u8>); 8] = [
        ("/campaigns".into(), json!({"name": "once", "factors": factors(2), "budget": 4}).to_string().into()),
        ("/campaigns/import".into(), campaign.get("/export").await.to_string().into()),
        ("/policies".into(), json!({"name": "once", "factors": 4, "budget": 4}).to_string().into()),
        ("/policies/import".into(), checkpoint.bytes),
        (format!("{}/next-design", campaign.path), "{}".into()),
        (format!("{}/observations", campaign.path), result.to_string().into()),
        (format!("{}/observations/batch", campaign.path), json!({"observations": [result]}).to_string().into()),
        (format!("{}/import?replicates=true", campaign.path), "x0,x1,response\n-1,1,9\n".into()),
    ];
    let keyed = server.client.with("Idempotency-Key", "k");
    for (path, body) in requests {
        let twins: JoinSet<_> = (0..4)
            .map(|_| (keyed.clone(), path.clone(), body.clone()))
            .map(|(client, path, body)| async move { client.send("POST", &path, body).await })
            .collect();
        let answers = twins.join_all().await;
        assert!(
            answers.iter().all(|answer| answer.status < 300
                && (answer.status, &answer.bytes) == (answers[0].status, &answers[0].bytes)),
            "{path}"
        );
        keyed.send("POST", &path, [&body[..], b" "].concat()).await.refused(422, "another request");
    }
    assert_eq!(server.client.get("/campaigns").await.json(200)["campaigns"].as_array().unwrap().len(), 3);
    assert_eq!(server.client.get("/policies").await.json(200)["policies"].as_array().unwrap().len(), 5);
    assert_eq!(campaign.get("").await["observed"], 3);
}
