//! Factors with several levels, and settings as they were measured.

use serde_json::{Value, json};

use super::{assert_warns, mixed, with};
use crate::support::{Server, factors};

#[tokio::test]
async fn designs_use_the_listed_levels_and_keep_to_rules_and_holds() {
    let server = Server::start();
    for strategy in ["auto", "static"] {
        let fields = json!({"strategy": strategy, "budget": 24, "forbidden": [{"supplier": "south", "pH": 7.0}]});
        let campaign = mixed(&server, fields).await;
        let listed = campaign.created["factors"].as_array().unwrap();
        assert_eq!(listed[1], json!({"name": "pH", "low": 6.8, "high": 7.2, "levels": [6.8, 7.0, 7.2]}));
        let runs = campaign.next(json!({"count": 18})).await;
        for factor in &listed[1..] {
            let used: Vec<&Value> = runs.iter().map(|run| &run["settings"][factor["name"].as_str().unwrap()]).collect();
            let levels = factor["levels"].as_array().unwrap();
            assert!(used.iter().all(|value| levels.contains(value)), "{strategy}: {used:?}");
            assert!(factor["name"] == "pH" || levels.iter().all(|level| used.contains(&level)), "{strategy}: {used:?}");
        }
        for run in &runs {
            assert!(run["settings"]["supplier"] != "south" || run["settings"]["pH"] != 7.0);
            assert!(run["coded"][0].is_i64() && run["batch"] == 1 && run["aim"] == "screen");
        }
        let hold = json!({"temperature": 33.3333, "supplier": "south"});
        for run in campaign.next(json!({"client": "b", "count": 3, "hold": hold})).await {
            assert_eq!(run["settings"]["temperature"], 33.3333);
            assert_eq!(run["held"], json!(["temperature", "supplier"]));
            assert!(run["settings"]["pH"] != 7.0 && run["batch"] == 2);
        }
    }
}

#[tokio::test]
async fn centre_runs_and_definitive_screening_go_to_the_middle_of_each_number() {
    let server = Server::start();
    let numbers: Value = (0..6).map(|index| json!({"name": format!("x{index}"), "low": 0.1, "high": 0.2})).collect();
    let middles_by_run = async |strategy: &str, source: &str, budget: usize| {
        let campaign =
            server.client.campaign(json!({"strategy": strategy, "factors": numbers, "budget": budget})).await;
        let runs = campaign.next(json!({"count": budget})).await;
        assert!(runs.iter().all(|run| run["source"] == source));
        let middles =
            |run: &Value| run["settings"].as_object().unwrap().values().filter(|value| **value == 0.15).count();
        let mut counts: Vec<usize> = runs.iter().map(middles).collect();
        counts.sort_unstable();
        counts
    };
    assert_eq!(middles_by_run("center-runs", "centre-runs", 11).await, [[0; 8].as_slice(), &[6; 3]].concat());
    assert_eq!(
        middles_by_run("definitive-screening", "definitive-screening", 13).await,
        [[1; 12].as_slice(), &[6]].concat()
    );

    let labels = json!([{"name": "a", "levels": ["x", "y", "z"]}, {"name": "b", "low": "off", "high": "on"}]);
    for (fields, words) in [
        (json!({"strategy": "centre-runs", "factors": labels}), "need a numeric factor"),
        (json!({"strategy": "definitive-screening", "factors": labels}), "two labels"),
        (json!({"strategy": "definitive-screening", "fixed": {"x0": 1}}), "cannot keep a factor fixed"),
        (json!({"strategy": "plackett-burman", "factors": labels}), "more than two levels"),
    ] {
        server.client.try_campaign(fields).await.refused(422, words);
    }
}

#[tokio::test]
async fn a_measured_setting_is_kept_as_given_and_an_impossible_one_is_refused() {
    let server = Server::start();
    let campaign = mixed(&server, json!({})).await;
    let result = |factor, value| json!({"settings": with(factor, value), "response": 5});
    let refusals = [
        (
            "temperature",
            json!(98.6),
            "settings.temperature: 98.6 is far outside the range of 30 to 37; check its unit, and give a number from 26.5 to 40.5",
        ),
        ("temperature", json!("37"), "settings.temperature: \"37\" is text; give a number without quotes"),
        (
            "supplier",
            json!("west"),
            "settings.supplier: \"west\" is none of the levels; give \"north\", \"south\" or \"east\"",
        ),
        ("lot", json!(11.5), "settings.lot: 11.5 is none of the levels; give 11, 12 or 13"),
    ];
    for (factor, value, words) in refusals {
        campaign.post("/observations", result(factor, value)).await.refused(422, words);
    }
    assert!(campaign.runs().await.is_empty());

    let beyond = campaign.post("/observations", result("temperature", json!(40.5))).await.json(201);
    assert_eq!(beyond["coded"], json!([2, 0, 1, -1]));
    let planned = campaign.next(json!({})).await.remove(0);
    let mut measured = result("temperature", json!(36.8));
    measured["run_id"] = planned["id"].clone();
    let stored = campaign.post("/observations", measured.clone()).await.json(201);
    assert_eq!((&stored["settings"], &stored["planned_settings"]), (&measured["settings"], &planned["settings"]));
    assert_eq!(campaign.runs().await, [beyond, stored]);
}

#[tokio::test]
async fn names_may_differ_in_case_alone() {
    let server = Server::start();
    let cases = json!({"factors": [{"name": "T"}, {"name": "t"}], "responses": [{"name": "output"}]});
    let campaign = server.client.campaign(cases).await;
    let run = campaign.post("/observations", json!({"settings": {"t": -1, "T": 1}, "response": 2})).await.json(201);
    assert_eq!(run["coded"], json!([1, -1]));
    for names in [["feed rate", " feed  rate"], ["é", "e\u{301}"], ["a", "Run ID"]] {
        let list = names.map(|name| json!({"name": name}));
        server.client.try_campaign(json!({"factors": list})).await.refused(422, "duplicates");
    }
}

#[tokio::test]
async fn a_factor_that_cannot_be_meant_is_refused() {
    let server = Server::start();
    let refusals = [
        (json!({"levels": [1]}), "factors[1].levels: 1 is outside the limits of 2 to 1000"),
        (json!({"levels": (0..25).collect::<Vec<_>>()}), "has 25 numbers, over the limit of 24"),
        (json!({"levels": ["a", "b", "a "]}), "\"a\" twice in levels"),
        (json!({"levels": [1, 2, 3], "high": 2}), "give levels alone"),
        (json!({"low": null}), "factors[1].low"),
        (json!({"so_far": 1}), "so_far is for a factor that is added later"),
    ];
    for (mut factor, words) in refusals {
        factor["name"] = json!("b");
        server.client.try_campaign(json!({"factors": [{"name": "a"}, factor]})).await.refused(422, words);
    }
    let campaign = mixed(&server, json!({})).await;
    campaign
        .patch("", json!({"forbidden": [{"pH": 6.9}]}))
        .await
        .refused(422, "forbidden[0].pH: 6.9 is none of the levels");
}

#[tokio::test]
async fn a_policy_that_cannot_serve_says_so_and_gives_way() {
    let server = Server::start();
    let policy = server.client.campaign(json!({"strategy": "policy", "prior": {"preset": "lab"}})).await.created;
    let mut three_levels = factors(6);
    three_levels[0]["levels"] = json!([1, 2, 3]);
    let counts = json!([{"name": "flaws", "kind": "count"}]);
    for (mut fields, words) in
        [(json!({"factors": three_levels}), "more than two levels"), (json!({"responses": counts}), "counts")]
    {
        fields["prior"] = policy["prior"].clone();
        let automatic = server.client.campaign(fields.clone()).await.created;
        assert!(
            automatic["resolved_strategy"] == "planner"
                && automatic["strategy_reason"].as_str().unwrap().contains(words)
        );
        fields["policy_id"] = policy["policy_id"].clone();
        server.client.try_campaign(fields).await.refused(422, words);
    }

    let campaign = server.client.campaign(json!({"policy_id": policy["policy_id"]})).await;
    assert_eq!(campaign.created["prior"], policy["prior"]);
    let first = campaign.next(json!({})).await.remove(0);
    let mut measured = first["settings"].clone();
    measured["x0"] = json!(0.1);
    campaign.post("/observations", json!({"run_id": first["id"], "settings": measured, "response": 3})).await.json(201);
    let second = campaign.post("/next-design", json!({})).await.json(200);
    assert_eq!([&first["source"], &second["runs"][0]["source"]], ["policy", "planner"]);
    assert_warns(&second, "The planner chose");
}

#[tokio::test]
async fn the_prior_is_shown_as_its_preset_resolves_it() {
    let server = Server::start();
    let presets = [
        (json!({}), "broad"),
        (json!({"prior": {"activity": {"probability": 0.3}}}), "broad"),
        (json!({"prior": {"heredity": "weak"}}), "broad"),
        (json!({"prior": {"preset": "sparse", "heredity": "weak"}}), "sparse"),
        (json!({"prior": {"preset": "lab", "effect_scales": [3]}}), "lab"),
    ];
    for (fields, preset) in presets {
        let prior = server.client.campaign(fields.clone()).await.created["prior"].clone();
        assert_eq!(prior["preset"], preset, "{fields}");
        assert_eq!(prior["faults"]["probability"] == 0.0, preset == "sparse");
    }
}
