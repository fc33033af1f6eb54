//! ETag, If-Match and If-None-Match.

use serde_json::{Value, json};
use tokio::task::JoinSet;

use crate::support::{Answer, Campaign, Server};

async fn patch_if(campaign: &Campaign, path: &str, tag: &str, body: Value) -> Answer {
    campaign.client.with("If-Match", tag).send("PATCH", path, body.to_string()).await
}

fn etag(answer: &Answer) -> String {
    let tag = answer.headers["etag"].to_str().unwrap();
    assert_eq!(answer.json(200)["etag"], tag);
    tag.into()
}

#[tokio::test]
async fn a_stale_page_cannot_overwrite_a_newer_result() {
    let server = Server::start();
    let (_replica, other) = server.replica("127.0.0.1:0").unwrap();
    let campaign = server.client.campaign(json!({})).await;
    let runs = campaign.next(json!({"count": 2})).await;
    let path = format!("{}/runs/{}", campaign.path, runs[0]["id"].as_str().unwrap());
    let listed = runs[0]["etag"].as_str().unwrap();
    campaign.observe(&runs[1], 4.0).await.json(201);
    campaign.patch("", json!({"budget": 13})).await.json(200);
    assert_eq!(etag(&other.get(&path).await), listed);

    campaign.observe(&runs[0], 5.0).await.json(201);
    patch_if(&campaign, &path, listed, json!({"response": 6})).await.refused(412, "run 1 has changed");
    assert_eq!(campaign.runs().await[0]["responses"]["response"], 5.0);

    let current = etag(&server.client.get(&path).await);
    let mut rivals = JoinSet::new();
    for (value, client) in [&server.client, &other].repeat(3).into_iter().enumerate() {
        let rival = client.with("If-Match", &current);
        let path = path.clone();
        rivals.spawn(async move { rival.send("PATCH", &path, json!({"response": 10 + value}).to_string()).await });
    }
    let (won, lost): (Vec<_>, Vec<_>) = rivals.join_all().await.into_iter().partition(|answer| answer.status == 200);
    assert!(won.len() == 1 && lost.iter().all(|answer| answer.status == 412));
    let through_a_proxy = format!("\"other\", W/{}", etag(&won[0]));
    let noted = etag(&patch_if(&campaign, &path, &through_a_proxy, json!({"note": "seen"})).await);

    campaign.patch("", json!({"correct_levels": [{"factor": "x0", "from": 1, "to": 2}]})).await.json(200);
    patch_if(&campaign, &path, &noted, json!({"note": "again"})).await.refused(412, "If-Match");
    patch_if(&campaign, &path, "*", json!({"note": "again"})).await.json(200);
}

#[tokio::test]
async fn a_campaigns_tag_changes_with_it_and_with_its_runs() {
    let server = Server::start();
    let campaign = server.client.campaign(json!({})).await;
    let path = &campaign.path;
    let first = etag(&server.client.get(path).await);
    assert_eq!(campaign.created["etag"], first);
    let second = etag(&patch_if(&campaign, path, &first, json!({"name": "mine"})).await);
    patch_if(&campaign, path, &first, json!({"name": "theirs"})).await.refused(412, "the campaign has changed");
    assert_eq!(etag(&server.client.get(path).await), second);
    campaign.screen(1, |_| 1.0).await;
    patch_if(&campaign, path, &second, json!({"archived": true})).await.refused(412, "nothing was stored");
    let current = campaign.get("").await;
    assert!(current["name"] == "mine" && current["archived"] == false);
    assert_eq!(server.client.get("/campaigns").await.json(200)["campaigns"][0], current);
}

#[tokio::test]
async fn every_write_in_the_spec_refuses_a_stale_tag() {
    let server = Server::with(&["--workers", "0"]);
    let campaign = server.client.campaign(json!({})).await;
    let run = campaign.next(json!({})).await.remove(0);
    let policy = server.client.train(4, 4, "graph", json!({})).await;
    let before = campaign.get("").await;
    let stale = server.client.with("If-Match", campaign.created["etag"].as_str().unwrap());
    let spec = server.client.get("/openapi.json").await.json(200);
    let mut writes = 0;
    for (route, methods) in spec["paths"].as_object().unwrap() {
        let path = route.replace("/campaigns/{id}", &campaign.path).replace("/policies/{id}", &policy);
        let path = path.replace("{run_id}", run["id"].as_str().unwrap());
        for (method, operation) in methods.as_object().unwrap() {
            if operation["description"]
                .as_str()
                .is_some_and(|text| !text.ends_with("Role: read.") && text.contains("Role:"))
            {
                stale.send(&method.to_uppercase(), &path, "").await.refused(412, "If-Match");
                assert_eq!(operation["parameters"].to_string().contains("If-Match"), route.contains("{id}"), "{route}");
                writes += 1;
            }
        }
    }
    assert!(writes >= 16, "{writes}");
    assert_eq!(campaign.get("").await, before);

    let tag = server.client.get(&policy).await.headers["etag"].to_str().unwrap().to_owned();
    server.client.with("If-Match", &tag).post(&format!("{policy}/cancel"), json!({})).await.json(200);
    server.client.with("If-Match", &tag).send("DELETE", &policy, "").await.refused(412, "the policy has changed");
}

#[tokio::test]
async fn of_several_writes_under_one_tag_only_one_is_stored() {
    let server = Server::with(&["--workers", "0"]);
    let (_replica, other) = server.replica("127.0.0.1:0").unwrap();
    let campaign = server.client.campaign(json!({})).await;
    let path = format!("{}/next-design", campaign.path);
    let mut rivals = JoinSet::new();
    for (robot, client) in [&server.client, &other].repeat(3).into_iter().enumerate() {
        let (rival, path) = (client.with("If-Match", campaign.created["etag"].as_str().unwrap()), path.clone());
        rivals.spawn(async move { rival.post(&path, json!({"client": format!("robot {robot}")})).await.status });
    }
    let mut statuses = rivals.join_all().await;
    statuses.sort_unstable();
    assert_eq!(statuses, [200, 412, 412, 412, 412, 412]);

    // A result takes the tag of its own run, which the results of others leave alone, or the campaign's.
    let runs = campaign.next(json!({"count": 2})).await;
    let send = async |tag: &Value, run: &Value| {
        let client = server.client.with("If-Match", tag.as_str().unwrap());
        client
            .post(&format!("{}/observations", campaign.path), json!({"run_number": run["number"], "response": 1}))
            .await
    };
    send(&runs[1]["etag"], &runs[0]).await.refused(412, "run 2 has changed");
    send(&campaign.get("").await["etag"], &runs[0]).await.json(201);
    send(&runs[1]["etag"], &runs[1]).await.json(201);
}

#[tokio::test]
async fn a_read_of_what_the_client_has_is_304_also_through_a_compressing_proxy() {
    let server = Server::with(&["--workers", "0"]);
    let campaign = server.client.campaign(json!({})).await;
    let run = campaign.screen(1, |_| 1.0).await.remove(0);
    let own_run = format!("/runs/{}", run["id"].as_str().unwrap());
    for (round, rest) in ["", &own_run, "/runs", "/runs.csv", "/export", "/history"].into_iter().enumerate() {
        let path = format!("{}{rest}", campaign.path);
        let tag = server.client.get(&path).await.headers["etag"].to_str().unwrap().to_owned();
        let compressed = format!("{}-gzip\"", tag.trim_end_matches('"'));
        for known in [&tag, &compressed, &format!("\"other\", W/{tag}")] {
            for method in ["GET", "HEAD"] {
                let answer = server.client.with("If-None-Match", known).send(method, &path, "").await;
                assert!(answer.status == 304 && answer.headers["etag"] == tag, "{method} {path} {known}");
            }
        }
        campaign.correct(&run, json!({"response": 2 + round})).await.json(200);
        assert_eq!(server.client.with("If-None-Match", &tag).get(&path).await.status, 200, "{path}");
    }
    let tag = etag(&server.client.get(&campaign.path).await);
    patch_if(&campaign, &campaign.path, &format!("{}-gzip\"", tag.trim_end_matches('"')), json!({"name": "new"}))
        .await
        .json(200);
}

#[tokio::test]
async fn a_write_that_changes_nothing_leaves_the_tag_as_it_is() {
    let server = Server::with(&["--workers", "0"]);
    let campaign = server.client.campaign(json!({})).await;
    campaign.next(json!({})).await;
    let tag = etag(&server.client.get(&campaign.path).await);
    let keyed = server.client.with("Idempotency-Key", "k").adopt(campaign.created.clone());
    keyed.next(json!({})).await;
    for unchanged in [&keyed, &campaign] {
        assert_eq!(etag(&unchanged.patch("", json!({"budget": 12})).await), tag);
    }
    assert_eq!(etag(&server.client.get(&campaign.path).await), tag);
}

#[tokio::test]
async fn the_tag_changes_even_when_an_import_is_dated_ahead_of_the_clock() {
    let server = Server::with(&["--workers", "0"]);
    let original = server.client.campaign(json!({})).await;
    let run = original.screen(1, |_| 1.0).await.remove(0);
    let mut export = original.get("/export").await;
    export["created_at"] = json!("2900-01-01T00:00:00Z");
    let campaign = server.client.adopt(server.client.post("/campaigns/import", export).await.json(201));
    for response in [2, 3] {
        let before = etag(&server.client.get(&campaign.path).await);
        campaign.correct(&run, json!({"response": response})).await.json(200);
        patch_if(&campaign, &campaign.path, &before, json!({"archived": true})).await.refused(412, "changed");
    }
}
