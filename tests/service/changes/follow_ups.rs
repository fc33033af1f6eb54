//! A campaign that starts from an earlier one.

use serde_json::{Value, json};

use super::assert_warns;
use crate::support::{Campaign, Server, factors, lab};

/// A complete factorial in five factors, of which x0 and x2 matter.
async fn screened(server: &Server) -> Campaign {
    let forbidden = json!([{"x0": 1, "x1": 1}, {"x0": -1, "x2": -1}]);
    let fields = json!({"name": "screen", "factors": factors(5), "budget": 33, "forbidden": forbidden});
    let campaign = server.client.campaign(fields).await;
    let result = |run: i32| {
        let coded = [0, 1, 2, 3, 4].map(|factor| (run >> factor & 1) * 2 - 1);
        let settings: Value = coded.iter().enumerate().map(|(factor, code)| (format!("x{factor}"), *code)).collect();
        json!({"settings": settings, "response": lab(&json!({"coded": coded, "number": run * run}))})
    };
    campaign
        .post("/observations/batch", json!({"observations": (0..32).map(result).collect::<Value>()}))
        .await
        .json(201);
    campaign
}

async fn follow(campaign: &Campaign, request: Value) -> Campaign {
    campaign.client.adopt(campaign.post("/follow-up", request).await.json(201))
}

fn carried(campaign: &Campaign) -> usize {
    campaign.created["follow_up"]["carried_runs"].as_array().unwrap().len()
}

#[tokio::test]
async fn a_follow_up_keeps_the_factors_that_matter_and_the_runs_that_apply() {
    let server = Server::start();
    let earlier = screened(&server).await;
    let runs = earlier.runs().await;
    earlier.correct(&runs[0], json!({"status": "excluded"})).await.json(200);
    earlier.next(json!({})).await;
    let before = earlier.get("/export").await;

    let next =
        server.client.adopt(server.client.send("POST", &format!("{}/follow-up", earlier.path), "").await.json(201));
    let summary = &next.created["follow_up"];
    assert_eq!(summary["dropped_factors"], json!(["x1", "x3", "x4"]));
    assert_warns(summary, "Open runs stay with the earlier campaign: 33");
    assert_warns(summary, "The rule against x0 at 1 and x1 at 1");
    let stored = next.get("").await;
    assert_eq!((&stored["name"], &stored["forbidden"]), (&json!("screen, follow-up"), &json!([{"x0": -1, "x2": -1}])));
    assert_eq!([&stored["observed"], &stored["remaining"]], [31, 8]);
    let first = next.runs().await.remove(0);
    assert_eq!((&first["settings"], &first["responses"]), (&json!({"x0": 1, "x2": -1}), &runs[1]["responses"]));
    assert_eq!(next.active("").await, ["x0", "x2"]);
    assert_eq!(next.next(json!({})).await[0]["number"], 32);
    let history = next.get("/history").await;
    assert_eq!(history["events"].as_array().unwrap().last().unwrap()["after"]["follows"], earlier.created["id"]);
    server.client.post("/campaigns/import", next.get("/export").await).await.json(201);
    assert_eq!(earlier.get("/export").await, before);
}

#[tokio::test]
async fn new_ranges_and_other_factors_decide_which_runs_still_apply() {
    let server = Server::start();
    let earlier = screened(&server).await;
    let moved =
        follow(&earlier, json!({"factors": [{"name": "x0", "low": 0.5, "high": 2.5}, "x2"], "new_runs": 5})).await;
    assert_eq!((carried(&moved), &moved.created["remaining"]), (32, &json!(5)));
    assert_eq!(moved.created["follow_up"]["left_runs"], json!([]));
    let code_of = |run: &Value| if run["settings"]["x0"] == 1 { -0.5 } else { -2.5 };
    assert!(moved.runs().await.iter().all(|run| run["coded"][0] == code_of(run)));

    let without_x2 = follow(&earlier, json!({"factors": ["x0", "x1"]})).await;
    assert_eq!(carried(&without_x2), 0);
    assert_warns(&without_x2.created["follow_up"], "x2 may matter, so no run is carried over");
    assert_eq!(carried(&follow(&earlier, json!({"factors": ["x0", "x1"], "leave_at": {"x2": 1}})).await), 16);
    assert_eq!(carried(&follow(&earlier, json!({"factors": ["x0", "x2", {"name": "salt"}]})).await), 0);
    let salted = follow(&earlier, json!({"factors": ["x0", "x2", {"name": "salt", "so_far": -1}]})).await;
    assert_eq!((carried(&salted), &salted.runs().await[0]["settings"]["salt"]), (32, &json!(-1)));

    for (request, words) in [
        (json!({"factors": ["x0", "x9"]}), "factors[1] names \"x9\""),
        (json!({"factors": ["x0", "x0"]}), "duplicates"),
        (json!({"factors": []}), "factors: 0 is outside"),
        (json!({"leave_at": {"x0": 1}}), "not dropped"),
        (json!({"budget": 40, "new_runs": 8}), "send one of them"),
    ] {
        earlier.post("/follow-up", request).await.refused(422, words);
    }
    let untouched = follow(&server.client.campaign(json!({})).await, json!({})).await;
    assert_eq!(untouched.created["follow_up"]["dropped_factors"], json!([]));
}
