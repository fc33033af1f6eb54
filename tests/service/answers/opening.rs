//! The fixed runs that open a campaign with a goal.

use std::collections::HashSet;

use serde_json::{Value, json};

use super::measure;
use crate::support::{Campaign, Server};

/// Under the prior that the bundled policy serves.
async fn reactor(server: &Server, mut fields: Value) -> Campaign {
    fields["prior"] = json!({"preset": "lab"});
    super::reactor(server, fields).await
}

fn sources(runs: &[Value]) -> Vec<&str> {
    runs.iter().map(|run| run["source"].as_str().unwrap()).collect()
}

fn factors(count: usize) -> Vec<Value> {
    let named = [
        json!({"name": "heat", "low": 140, "high": 180, "step": null}),
        json!({"name": "catalyst", "low": "old", "high": "new"}),
    ];
    named.into_iter().chain((2..count).map(|index| json!({"name": format!("x{index}")}))).collect()
}

#[tokio::test]
async fn a_campaign_with_a_goal_covers_its_range_before_it_adapts() {
    let server = Server::start();
    let campaign = reactor(&server, json!({"factors": factors(5), "budget": 12, "strategy": "auto"})).await;
    assert!(campaign.created["strategy_reason"].as_str().unwrap().contains("opens with 8 runs"));
    let runs = campaign.screen(12, measure).await;
    assert_eq!(sources(&runs), [&["static"; 8][..], &["policy"; 4]].concat());
    for first in 0..5 {
        for second in 0..first {
            let tried: HashSet<_> = runs[..8].iter().map(|run| (&run["coded"][first], &run["coded"][second])).collect();
            assert_eq!(tried.len(), 4, "factors {first} and {second} lack a combination");
        }
    }
}

#[tokio::test]
async fn there_is_no_opening_without_a_goal_or_spare_runs_or_against_a_named_strategy() {
    let server = Server::start();
    for (fields, source) in [
        (json!({"factors": factors(5), "budget": 12, "strategy": "auto", "responses": [{"name": "yield"}]}), "policy"),
        (json!({"factors": factors(8), "budget": 12, "strategy": "auto"}), "policy"),
        (json!({"factors": factors(5), "budget": 12, "strategy": "planner"}), "planner"),
    ] {
        let campaign = reactor(&server, fields).await;
        assert!(!campaign.created["strategy_reason"].as_str().unwrap().contains("opens"));
        assert_eq!(sources(&campaign.screen(2, measure).await), [source; 2]);
    }
}

#[tokio::test]
async fn the_opening_keeps_to_rules_and_leaves_a_batch_that_outlasts_it_to_the_policy() {
    let server = Server::start();
    let forbidden = json!([{"heat": 180, "catalyst": "old"}]);
    let fields = json!({"factors": factors(5), "budget": 12, "strategy": "auto", "forbidden": forbidden});
    let campaign = reactor(&server, fields).await;
    for source in ["static", "static", "policy"] {
        let batch = campaign.next(json!({"aim": "screen", "count": 3})).await;
        assert_eq!(sources(&batch), [source; 3]);
        for run in &batch {
            assert!(run["settings"]["heat"] != 180 || run["settings"]["catalyst"] != "old");
            campaign.observe(run, measure(run)).await.json(201);
        }
    }
}

#[tokio::test]
async fn numbers_with_steps_open_at_a_new_value_in_each_run_however_the_runs_are_asked_for() {
    let server = Server::start();
    let mut factors = factors(4);
    factors[0]["step"] = json!(1);
    for batches in [&[1, 1, 1, 1, 1, 1][..], &[6], &[2, 4]] {
        let campaign = reactor(&server, json!({"factors": factors, "budget": 20, "strategy": "auto"})).await;
        assert!(campaign.created["strategy_reason"].as_str().unwrap().contains("opens with 6 runs that spread"));
        let mut runs = Vec::new();
        for count in batches {
            for run in campaign.next(json!({"count": count})).await {
                campaign.observe(&run, measure(&run)).await.json(201);
                runs.push(run);
            }
        }
        assert_eq!(sources(&runs), ["static"; 6]);
        let mut heats: Vec<f64> = runs.iter().map(|run| run["settings"]["heat"].as_f64().unwrap()).collect();
        heats.sort_by(f64::total_cmp);
        assert_eq!(heats, [140.0, 144.0, 154.0, 166.0, 176.0, 180.0]);
        assert_eq!(runs.iter().filter(|run| run["settings"]["catalyst"] == "new").count(), 3);
        assert_eq!(sources(&campaign.next(json!({"aim": "screen"})).await), ["planner"]);
    }
}
