//! A campaign from a sheet.

use serde_json::json;

use super::{case, each};
use crate::support::Server;

const FILE: &str = "Run;heat (°C);supplier;lot;yield (%);flaws;Comment\n\
    1;140;north;11;61,5;0;\n2;180;south;11;74;7;foamed\n3;140;east;12;58;2;\n\
    4;180;north;12;80;5;\n5;140;south;11;63;1;\n6;180;east;12;;;\n";

#[tokio::test]
async fn a_dry_run_shows_the_roles_and_the_options_change_them() {
    let server = Server::start();
    let send = async |query: &str| server.client.send("POST", &format!("/campaigns/from-sheet?{query}"), FILE).await;
    let preview = send("dry_run=true").await.json(200);
    let columns = preview["columns"].as_array().unwrap();
    assert_eq!(
        each(columns, "/role"),
        json!(["counter", "factor", "factor", "factor", "response", "response", "note"])
    );
    let expected = json!({"number": 5, "title": "yield (%)", "role": "response", "name": "yield",
        "reading": "numbers; decimal comma; 1 missing", "samples": ["61,5", "74", "58", "80", "63"]});
    assert_eq!(columns[4], expected);
    assert_eq!(
        preview["campaign"]["factors"][0],
        json!({"name": "heat", "low": 140, "high": 180, "step": 2.0, "unit": "°C"})
    );
    assert_eq!((&preview["created"], &preview["campaign"]["budget"]), (&json!(6), &json!(14)));
    assert_eq!(server.client.get("/campaigns").await.json(200)["campaigns"], json!([]));

    let refusal = send("responses=supplier").await;
    refusal.refused(422, "row 2, column \"supplier\"");
    assert_eq!(refusal.json(422)["columns"][2]["role"], "response");
    send("budget=513").await.refused(422, "budget");
    send("colour=red").await.refused(422, "colour");
    send("goals=yield:more").await.refused(422, "goals");

    let options =
        "name=Spring&budget=20&blocks=lot&names=%232:temperature&kinds=flaws:count&goals=yield:maximise&by=Ada";
    let created = send(options).await.json(201);
    assert_eq!(
        [&created["name"], &created["budget"], &created["blocks"]],
        [&json!("Spring"), &json!(20), &json!(["lot"])]
    );
    assert_eq!(
        created["responses"],
        json!([{"name": "yield", "unit": "%", "goal": "maximise", "possible": [0.0, 100.0]},
               {"name": "flaws", "kind": "count"}])
    );
    assert_eq!([&created["observed"], &created["pending"], &created["sheet"]["created"]], [5, 1, 6]);

    let campaign = server.client.adopt(created);
    let done = FILE.replace("12;;;", "12;77;4;");
    let summary = campaign.import("?names=%232:temperature", done).await.json(201);
    assert_eq!([&summary["created"], &summary["updated"], &summary["unchanged"]], [0, 1, 5]);
    let next = campaign.next(json!({"blocks": {"lot": "13"}})).await.remove(0);
    assert!(["north", "south", "east"].contains(&next["settings"]["supplier"].as_str().unwrap()));
    let runs = campaign.runs().await;
    assert_eq!([&runs[1]["note"], &runs[1]["history"][0]["by"]], ["foamed", "Ada"]);
}

#[tokio::test]
async fn a_retry_with_its_key_makes_no_second_campaign() {
    let server = Server::start();
    let client = server.client.with("Idempotency-Key", "once");
    let first = client.send("POST", "/campaigns/from-sheet", case("blocks_column.csv")).await.json(201);
    assert_eq!(client.send("POST", "/campaigns/from-sheet", case("blocks_column.csv")).await.json(201), first);
    assert_eq!(server.client.adopt(first).active("").await, ["a", "b"]);
}

#[tokio::test]
async fn a_guessed_code_page_is_named() {
    let server = Server::with(&["--workers", "0"]);
    let file = |name: &[u8]| [name, b",b,y\n1,1,3.5\n2,1,4.1\n1,2,7.2\n2,2,8.4\n"].concat();
    for (name, is_guessed) in [(&b"temp\xe9rature"[..], true), ("température".as_bytes(), false)] {
        let answer = server.client.send("POST", "/campaigns/from-sheet", file(name)).await.json(201);
        assert_eq!(answer["factors"][0]["name"], "température");
        assert_eq!(answer["sheet"]["warnings"].to_string().contains("read as windows-1252"), is_guessed);
    }
}

#[tokio::test]
async fn a_column_that_was_left_out_stays_with_the_campaign_until_its_absence_is_accepted() {
    let server = Server::start();
    let file = case("sheets/reps.csv");
    let created = server.client.send("POST", "/campaigns/from-sheet?ignore=Reps", file).await.json(201);
    assert_eq!(created["left_out"], json!({"Strength": ["Reps"]}));
    let campaign = server.client.adopt(created);
    campaign.patch("", json!({"rename": {"Strength": "load"}, "blocks": ["Reps"]})).await.json(200);
    let imported = server.client.post("/campaigns/import", campaign.get("/export").await).await.json(201);
    let follow_up = campaign.post("/follow-up", json!({})).await.json(201);
    for campaign in [&campaign, &server.client.adopt(imported), &server.client.adopt(follow_up)] {
        let conclusion = campaign.get("/posterior").await["conclusion"].to_string();
        assert!(conclusion.contains("Do not stop yet: load depends on"), "{conclusion}");
        assert!(!conclusion.contains("nothing matters") && !campaign.get("/advice").await["next_aim"].is_null());
    }

    campaign.patch("", json!({"left_out": {"weight": ["Reps"]}})).await.refused(422, "left_out");
    campaign.patch("", json!({"left_out": {}})).await.json(200);
    assert!(!campaign.get("/posterior").await["conclusion"].to_string().contains("left out"));
}
