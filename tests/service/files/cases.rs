//! Small files, each of a kind that is easily misread.

use serde_json::{Value, json};

use super::{case, each};
use crate::support::{Campaign, Server};

fn named(names: &[&str]) -> Value {
    names.iter().map(|name| json!({"name": name})).collect()
}

fn heat_and_wait() -> Value {
    json!([{"name": "heat", "low": 140, "high": 180, "unit": "C"}, {"name": "wait", "low": 10, "high": 20, "unit": "min"}])
}

async fn empty(server: &Server, factors: Value) -> Campaign {
    server.client.campaign(json!({"factors": factors, "responses": [{"name": "output"}], "budget": 40})).await
}

async fn holding(server: &Server, factors: Value, file: &str) -> Campaign {
    let campaign = empty(server, factors).await;
    campaign.import("", case(file)).await.json(201);
    campaign
}

async fn column(campaign: &Campaign, pointer: &str) -> Value {
    each(&campaign.runs().await, pointer)
}

#[tokio::test]
async fn codes_are_told_from_real_values() {
    let server = Server::start();
    let from_zero = json!([{"name": "zinc", "low": 0, "high": 5}, {"name": "iron", "low": 0, "high": 2}, {"name": "biotin", "low": 0, "high": 10}]);
    let campaign = holding(&server, from_zero, "coded_centre_low_zero.csv").await;
    assert_eq!(campaign.runs().await[8]["settings"], json!({"zinc": 2.5, "iron": 1, "biotin": 5}));
    let effect = campaign.get("/posterior").await["factors"][0]["effect"]["mean"].as_f64().unwrap();
    assert!((effect - 8.0).abs() < 0.5, "{effect}");

    let around_one = json!([{"name": "sugar", "low": 0.5, "high": 1.5}, {"name": "heat", "low": 30, "high": 37}]);
    let campaign = holding(&server, around_one, "midpoint_one.csv").await;
    assert_eq!(column(&campaign, "/settings/sugar").await, json!([0.5, 1.5, 0.5, 1.5, 1]));

    let campaign = holding(&server, heat_and_wait(), "one_two_codes.csv").await;
    assert_eq!(column(&campaign, "/settings/heat").await, json!([140, 180, 140, 180]));

    let campaign = holding(&server, heat_and_wait(), "measured_settings.csv").await;
    assert_eq!(column(&campaign, "/settings/heat").await, json!([139.8, 180.4, 140.1, 179.7]));

    let campaign =
        holding(&server, json!([{"name": "start", "low": "8:00", "high": "15:00"}, {"name": "b"}]), "time_levels.xlsx")
            .await;
    assert_eq!(column(&campaign, "/settings/start").await, json!(["8:00", "15:00"]));
}

#[tokio::test]
async fn middle_levels_and_limits_reach_the_analysis() {
    let server = Server::start();
    let campaign = holding(&server, heat_and_wait(), "centre_points.csv").await;
    let posterior = campaign.get("/posterior").await;
    assert_eq!(
        (&posterior["observed"], &campaign.runs().await[5]["settings"]),
        (&json!(6), &json!({"heat": 160, "wait": 15}))
    );

    let flat = empty(&server, heat_and_wait()).await;
    let on_the_plane =
        String::from_utf8(case("centre_points.csv")).unwrap().replace("15,61", "15,56.5").replace("60.5", "56");
    flat.import("", on_the_plane).await.json(201);
    let without_bend = flat.get("/posterior").await["curvature_probability"].as_f64().unwrap();
    assert!(posterior["curvature_probability"].as_f64().unwrap() > without_bend.max(0.3), "{posterior}");

    let campaign = holding(&server, named(&["a", "b", "c"]), "three_level.csv").await;
    assert_eq!(column(&campaign, "/settings/a").await, json!([0, 0, 1, -1, 1, -1, 0]));
    let chances = each(campaign.get("/posterior").await["factors"].as_array().unwrap(), "/probability");
    assert!(chances[0].as_f64() >= chances[1].as_f64() && chances[0].as_f64() >= chances[2].as_f64(), "{chances}");

    let campaign = holding(&server, named(&["a", "b", "c"]), "below_limit.csv").await;
    let sheet = server.client.get(&format!("{}/runs.csv", campaign.path)).await.text();
    assert_eq!((sheet.lines().count(), sheet.matches(",<0.06").count()), (9, 4));
    assert_eq!(campaign.active("").await, ["a"]);
}

#[tokio::test]
async fn numbers_are_read_as_they_are_shown_or_refused() {
    let server = Server::start();
    let campaign = server
        .client
        .campaign(json!({"factors": named(&["a", "b"]), "responses": [{"name": "recovery", "unit": "%"}]}))
        .await;
    campaign.import("", case("percent_cells.xlsx")).await.json(201);
    campaign.import("", case("percent_text.csv")).await.json(201);
    assert_eq!(column(&campaign, "/responses/recovery").await, json!([81.0, 64.0, 79.0, 66.0]));

    let campaign = holding(&server, heat_and_wait(), "percent_no_unit.csv").await;
    assert_eq!(column(&campaign, "/responses/output").await, json!([81.0, 64.0]));

    for file in ["missing_star.csv", "missing_nan.csv"] {
        let campaign = empty(&server, heat_and_wait()).await;
        let summary = campaign.import("", case(file)).await.json(201);
        assert_eq!(summary["not_stored"], json!([{"row": 4, "run": null, "reason": "it has no result"}]));
        assert_eq!(column(&campaign, "/responses/output").await, json!([50.0, 60.0, 63.0]));
    }

    let campaign = empty(&server, named(&["a", "b"])).await;
    campaign.import("", case("stray_comma.csv")).await.refused(422, "\"1,9\" in row 5, column \"output\"");
    campaign.import("", case("pass_fail.csv")).await.refused(422, "the kind \"proportion\"");
    assert!(campaign.runs().await.is_empty());
    let campaign = server
        .client
        .campaign(json!({"factors": named(&["a", "b"]), "responses": [{"name": "output", "kind": "proportion"}]}))
        .await;
    campaign.import("", case("pass_fail.csv")).await.json(201);
    assert_eq!(column(&campaign, "/responses/output").await, json!([0.0, 1.0, 0.0, 1.0]));
}

#[tokio::test]
async fn the_table_is_found_whatever_stands_around_it() {
    let server = Server::start();
    let campaign = holding(&server, heat_and_wait(), "space_separated.txt").await;
    assert_eq!(column(&campaign, "/responses/output").await, json!([50.0, 60.0, 52.0, 63.0]));

    let campaign = empty(&server, heat_and_wait()).await;
    let summary = campaign.import("", case("legend_below.xlsx")).await.json(201);
    assert!(summary["created"] == 4 && summary["warnings"][0].as_str().unwrap().contains("rows 8 and 9"), "{summary}");

    let campaign = holding(&server, heat_and_wait(), "three_header_rows.csv").await;
    assert_eq!(column(&campaign, "/responses/output").await, json!([60.0, 52.0, 50.0, 63.0]));
    assert_eq!(column(&campaign, "/order").await, json!([1, 2, 3, 4]));
}

#[tokio::test]
async fn columns_that_keep_the_books_are_used_and_never_taken_for_results() {
    let server = Server::start();
    let campaign = holding(&server, named(&["heat", "wait"]), "incl_excl.tsv").await;
    assert_eq!(column(&campaign, "/status").await, json!(["observed", "excluded", "observed", "observed"]));

    let campaign = server.client.campaign(json!({"factors": named(&["a", "b", "c"]), "budget": 40})).await;
    campaign.import("", case("design_only.csv")).await.json(201);
    let runs = campaign.runs().await;
    assert!(runs.len() == 8 && runs.iter().all(|run| run["status"] == "pending" && run["order"] == run["number"]));
    assert_eq!(runs[0]["coded"], json!([1, 1, -1]));

    let campaign = holding(&server, named(&["a", "b", "c", "d"]), "blocks_column.csv").await;
    assert_eq!(campaign.get("").await["blocks"], json!(["Blocks"]));
    assert_eq!(campaign.active("").await, ["a", "b"]);

    let fields = json!({"factors": named(&["a", "b"]), "responses": [{"name": "output"}], "blocks": ["day"]});
    let campaign = server.client.campaign(fields).await;
    campaign.import("", case("merged_days.xlsx")).await.json(201);
    assert_eq!(column(&campaign, "/blocks/day").await, json!(["Mon", "Mon", "Tue", "Tue"]));
}

#[tokio::test]
async fn replicates_and_repeated_readings_are_each_kept_once() {
    let server = Server::start();
    let campaign =
        server.client.campaign(json!({"factors": named(&["a", "b", "c"]), "responses": [{"name": "flaws"}]})).await;
    for status in [201, 200] {
        campaign.import("", case("replicate_1.csv")).await.json(status);
        campaign.import("", case("replicate_2.csv")).await.json(status);
        assert_eq!(campaign.runs().await.len(), 16);
    }
    let moved =
        server.client.adopt(server.client.post("/campaigns/import", campaign.get("/export").await).await.json(201));
    assert_eq!(moved.import("", case("replicate_2.csv")).await.json(200)["unchanged"], 8);

    let campaign = holding(&server, heat_and_wait(), "replicate_columns.csv").await;
    let readings = json!([[50.0, 51.0, 49.0], [60.0, 61.0, 60.0], [52.0, 52.0, 53.0], [63.0, 62.0, 64.0]]);
    assert_eq!(column(&campaign, "/readings/output").await, readings);
    let campaign = empty(&server, heat_and_wait()).await;
    assert_eq!(campaign.import("?repeats=runs", case("replicate_columns.csv")).await.json(201)["created"], 12);

    let campaign = holding(&server, heat_and_wait(), "own_run_id.csv").await;
    assert_eq!(column(&campaign, "/readings/output").await, json!([[50.0, 50.4], [60.0]]));
    assert_eq!(column(&campaign, "/lab_id").await, json!(["1", "2"]));

    let ten: Value = (1..=10).map(|number| json!({"name": format!("k{number}")})).collect();
    let campaign = empty(&server, ten).await;
    campaign.import("?duplicates=average", case("near_identical_duplicates.csv")).await.json(201);
    let runs = campaign.runs().await;
    assert_eq!((runs.len(), &runs[0]["readings"]["output"]), (12, &json!([51.01, 51.17])));
    assert_eq!(campaign.active("").await, ["k1", "k5"]);

    for (file, runs) in [("three_way_replicated.csv", 32), ("all_four_active.csv", 16)] {
        assert_eq!(holding(&server, named(&["a", "b", "c", "d"]), file).await.runs().await.len(), runs);
    }
}
