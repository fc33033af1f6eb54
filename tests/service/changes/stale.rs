//! ETag and If-Match.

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
