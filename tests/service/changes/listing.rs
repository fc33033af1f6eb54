//! Searching and sorting the campaigns.

use serde_json::json;

use crate::support::{Client, Server};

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
