//! Searching and sorting the campaigns.

use nix::sys::signal::Signal;
use serde_json::json;

use crate::support::{Client, Server, eventually};

/// The names on all pages, which hold two campaigns each.
async fn names(client: &Client, query: &str) -> Vec<String> {
    let mut names = Vec::new();
    let mut cursor = String::new();
    loop {
        let page = client.get(&format!("/campaigns?limit=2&cursor={cursor}&{query}")).await.json(200);
        names.extend(
            page["campaigns"].as_array().unwrap().iter().map(|campaign| campaign["name"].as_str().unwrap().into()),
        );
        let Some(next) = page["next_cursor"].as_str() else { return names };
        cursor = next.into();
    }
}

#[tokio::test]
async fn campaigns_are_searched_and_sorted_across_pages() {
    let server = Server::start();
    let client = &server.client;
    let mut campaigns = Vec::new();
    for name in ["cells", "Dough", "alloy 50%", "cells", "beer"] {
        campaigns.push(client.campaign(json!({"name": name})).await);
    }
    let run = campaigns[1].screen(1, |_| 2.0).await.remove(0);
    campaigns[0].patch("", json!({"rename": {"x0": "Glucose"}})).await.json(200);
    assert_eq!(campaigns[1].get("").await["last_activity"], run["history"][0]["at"]);

    assert_eq!(names(client, "").await, ["beer", "cells", "alloy 50%", "Dough", "cells"]);
    assert_eq!(names(client, "sort=activity").await, ["cells", "Dough", "beer", "cells", "alloy 50%"]);
    assert_eq!(names(client, "sort=name").await, ["alloy 50%", "beer", "cells", "cells", "Dough"]);
    assert_eq!(names(client, "search=LL&sort=name").await, ["alloy 50%", "cells", "cells"]);
    assert_eq!(names(client, "search=gluc").await, ["cells"]);
    assert_eq!(names(client, "search=%25").await, ["alloy 50%"]);
    assert!(names(client, "search=cells&archived=true").await.is_empty());
    client.get("/campaigns?sort=size").await.refused(422, "sort");
    client.get("/campaigns?search=%00").await.refused(422, "search");
}

#[tokio::test]
async fn case_and_accents_matter_neither_to_the_search_nor_to_the_order() {
    let server = Server::with(&["--workers", "0"]);
    let client = &server.client;
    for name in ["Zinc", "Écran", "ΔT", "dough"] {
        client.campaign(json!({"name": name})).await;
    }
    let renamed = client.campaign(json!({"name": "alloy"})).await;
    renamed.patch("", json!({"name": "Öl", "rename": {"response": "Größe"}})).await.json(200);
    assert_eq!(names(client, "sort=name").await, ["dough", "Écran", "Öl", "Zinc", "ΔT"]);
    for (search, found) in
        [("écran", "Écran"), ("E\u{301}CRAN", "Écran"), ("ecran", "Écran"), ("δt", "ΔT"), ("GRÖSSE", "Öl")]
    {
        assert_eq!(names(client, &format!("search={search}")).await, [found]);
    }
    assert!(names(client, "search=alloy").await.is_empty());
}

#[tokio::test]
async fn paging_goes_on_from_the_same_place_whatever_becomes_of_the_campaign_there() {
    let server = Server::with(&["--workers", "0"]);
    let (_replica, other) = server.replica("127.0.0.1:0").unwrap();
    for sort in ["created", "activity", "name"] {
        for fate in ["deleted", "renamed"] {
            let group = format!("{sort}-{fate}");
            for letter in ["d", "c", "b", "a"] {
                server.client.campaign(json!({"name": format!("{group} {letter}")})).await;
            }
            let list = format!("/campaigns?limit=2&sort={sort}&search={group}");
            let first = server.client.get(&list).await.json(200);
            let last_shown = server.client.adopt(first["campaigns"][1].clone());
            last_shown.patch("", json!({"name": "zzz", "archived": fate == "deleted"})).await.json(200);
            if fate == "deleted" {
                assert_eq!(other.send("DELETE", &last_shown.path, "").await.status, 204);
            }
            let next = other.get(&format!("{list}&cursor={}", first["next_cursor"].as_str().unwrap())).await.json(200);
            let rest: Vec<_> = next["campaigns"].as_array().unwrap().iter().map(|one| one["name"].clone()).collect();
            assert_eq!(rest, [format!("{group} c"), format!("{group} d")]);
        }
    }
}

#[tokio::test]
async fn a_cursor_that_has_lost_its_place_is_refused_rather_than_ending_the_list() {
    let mut server = Server::with(&["--workers", "0"]);
    for name in ["a", "b"] {
        server.client.campaign(json!({"name": name})).await;
    }
    let first = server.client.get("/campaigns?limit=1&sort=name").await.json(200);
    let next = format!("/campaigns?cursor={}", first["next_cursor"].as_str().unwrap());
    server.client.get(&format!("{next}&sort=activity")).await.refused(422, "another sort");

    server.client.get("/campaigns?limit=1&sort=activity").await.json(200);
    server.sql("update cursors set issued_at = now() - interval '8 days' where sorting = 'name'").await;
    server.restart(Signal::SIGTERM);
    let kept = "select string_agg(sorting, ' ') from cursors";
    eventually("the expiry", async || (server.sql(kept).await == "activity").then_some(())).await;
    server.client.get(&format!("{next}&sort=name")).await.refused(422, "first page");
}
