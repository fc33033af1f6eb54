//! Steps, log scales, ranges and the rules that name them.

use serde_json::{Value, json};

use super::following::{best_value, send};
use crate::labs::{noise, number};
use crate::support::cases::{analyse, from_sheet};
use crate::support::{Campaign, Server};

#[test]
fn a_sheet_gets_steps_and_log_scales_from_its_values() {
    let coats = analyse("whole-numbers.csv", "--goal adhesion:maximise").unwrap();
    assert_eq!(best_value(&coats, "coats"), 2.0);
    let finer = analyse("whole-numbers.csv", "--goal adhesion:maximise --step coats:0.5 --given cure:40").unwrap();
    assert_eq!((best_value(&finer, "coats"), best_value(&finer, "cure")), (2.5, 40.0));

    let dose = analyse("log-dose.csv", "--goal signal:maximise").unwrap();
    assert!((1.0..=2.5).contains(&best_value(&dose, "dose")) && dose.contains("on a log scale"), "{dose}");
    assert!(
        best_value(&dose, "temp") == 35.0 && !dose.contains("lower dose") && !dose.contains("far too well"),
        "{dose}"
    );
}

#[tokio::test]
async fn neither_best_nor_a_run_slips_past_a_rule() {
    let server = Server::start();
    let campaign = from_sheet(&server, "at-most-two.csv", "goals=titre:maximise").await;
    let by_level = |rule: usize| json!({"Mg": 2 + 2 * (rule & 1), "Zn": 2 + (rule & 2), "Fe": 2 + (rule & 4) / 2});
    let by_range = json!([{"Mg": {"above": 0}, "Zn": {"above": 0}, "Fe": {"above": 0}}]);
    for (forbidden, step) in [((0..8).map(by_level).collect(), Value::Null), (by_range, json!(0.5))] {
        campaign
            .patch("", json!({"forbidden": forbidden, "steps": {"Mg": step, "Zn": step, "Fe": step}}))
            .await
            .json(200);
        let best = campaign.get("/best").await;
        assert_eq!(best["settings"], json!({"Mg": 4, "Zn": 4, "Fe": 0}));
        assert!((number(&best["responses"]["titre"]["mean"]) - 39.0).abs() < 1.0);
        for aim in ["confirm", "improve", "screen"] {
            let run = campaign.next(json!({"aim": aim, "client": format!("{aim} {step}")})).await.remove(0);
            assert!(run["settings"].as_object().unwrap().values().any(|value| number(value) == 0.0), "{run}");
        }
    }
    let text = analyse("spec-limit.csv", r#"--goal yield:maximise --forbid {"temp":100}"#).unwrap();
    assert_eq!(best_value(&text, "temp"), 80.0);
    let text = analyse("spec-limit.csv", r#"--goal yield:maximise --forbid {"temp":{"above":93.5}}"#).unwrap();
    assert_eq!(best_value(&text, "temp"), 92.0);
}

async fn assert_knows_temp(campaign: &Campaign, high: f64) {
    let posterior = campaign.get("/posterior").await;
    assert!(posterior["observed"] == 16 && number(&posterior["factors"][0]["probability"]) > 0.9, "{posterior}");
    let best = campaign.get("/best").await;
    assert_eq!(number(&best["settings"]["temp"]), high, "{best}");
}

#[tokio::test]
async fn runs_outside_a_new_range_still_inform_the_model() {
    let server = Server::start();
    for (low, high) in [(90.0, 120.0), (75.0, 90.0)] {
        let campaign = from_sheet(&server, "new-range.csv", "goals=yield:maximise").await;
        let factors = json!([{"name": "temp", "low": low, "high": high}, "conc", "time"]);
        let next = server.client.adopt(campaign.post("/follow-up", json!({"factors": factors})).await.json(201));
        assert_knows_temp(&next, high).await;

        let settings = async |campaign: &Campaign| {
            campaign.runs().await.iter().map(|run| run["settings"].clone()).collect::<Vec<_>>()
        };
        let before = settings(&campaign).await;
        campaign.patch("", json!({"ranges": {"temp": [low, high]}})).await.json(200);
        assert_knows_temp(&campaign, high).await;
        let export = campaign.get("/export").await;
        assert_eq!(export["format_version"], 4);
        let copy = server.client.adopt(server.client.post("/campaigns/import", export).await.json(201));
        assert_eq!(settings(&copy).await, before);
        let sheet = server.client.get(&format!("{}/runs.csv", campaign.path)).await.bytes;
        assert_eq!(campaign.import("", sheet).await.json(200)["created"], 0);
        for run in campaign.next(json!({"aim": "improve", "count": 3})).await {
            assert!((low..=high).contains(&number(&run["settings"]["temp"])));
        }
        campaign.patch("", json!({"ranges": {"temp": [98, 100]}})).await.refused(409, "too far");
    }
}

#[tokio::test]
async fn a_follow_up_keeps_the_steps_that_fit_its_ranges() {
    let server = Server::start();
    let campaign = from_sheet(&server, "new-range.csv", "goals=yield:maximise").await;
    let factors = json!(["temp", {"name": "conc", "low": 1.8, "high": 2.4}, "time"]);
    let next = campaign.post("/follow-up", json!({"factors": factors})).await.json(201);
    assert!(next["factors"][0]["step"] == 2.0 && next["factors"][1]["step"] == 0.02, "{next}");
}

#[tokio::test]
async fn a_rule_forbids_the_same_values_after_a_change_of_range() {
    let server = Server::start();
    let factors = json!([{"name": "temp", "levels": [60, 80, 100]}, {"name": "conc"}]);
    let campaign = server.client.campaign(json!({"factors": factors, "forbidden": [{"temp": 100, "conc": 1}]})).await;
    let changed = campaign.patch("", json!({"ranges": {"temp": [70, 140]}})).await.json(200);
    assert_eq!(changed["factors"][0]["levels"], json!([70, 80, 140]));
    assert_eq!(changed["forbidden"], json!([{"temp": {"above": 80.0}, "conc": 1}]));
}

#[tokio::test]
async fn best_can_be_asked_with_a_factor_given() {
    let server = Server::start();
    let factors = json!([{"name": "substrate", "levels": ["S1", "S2"]}, {"name": "temp", "low": 60, "high": 100}]);
    let campaign =
        server.client.campaign(json!({"factors": factors, "responses": [{"name": "y", "goal": "maximise"}]})).await;
    let rows = [("S1", 60, 50.0), ("S1", 100, 80.0), ("S2", 60, 65.0), ("S2", 100, 40.0)].into_iter().cycle().take(12);
    let result = |(run, (substrate, temp, mean)): (usize, (&str, i32, f64))| json!({"settings": {"substrate": substrate, "temp": temp}, "response": mean + noise(run, 1.0)});
    send(&campaign, rows.enumerate().map(result)).await;
    assert_eq!(campaign.get("/best?given=substrate:S2").await["settings"], json!({"substrate": "S2", "temp": 60}));
    assert_eq!(campaign.get("/best?given=substrate:S2&given=temp:72.5").await["settings"]["temp"], 72.5);
    server.client.get(&format!("{}/best?substrate=S2", campaign.path)).await.refused(422, "given=FACTOR:LEVEL");
    for (query, words) in
        [("base:K", "FACTOR:LEVEL"), ("substrate:S9", "neither level"), ("temp:60&given=temp:70", "twice")]
    {
        server.client.get(&format!("{}/best?given={query}", campaign.path)).await.refused(422, words);
    }
}

#[tokio::test]
async fn steps_scales_and_ranges_that_cannot_be_are_refused() {
    let server = Server::start();
    let with = |keys: Value| {
        let mut factor = json!({"name": "dose", "low": 0, "high": 10});
        factor.as_object_mut().unwrap().extend(keys.as_object().unwrap().clone());
        json!([factor, {"name": "base", "levels": ["K", "Cs"]}])
    };
    for (keys, words) in [
        (json!({"step": 0}), "factors[0].step is 0; give a positive"),
        (json!({"step": -1}), "factors[0].step is -1; give a positive"),
        (json!({"step": 11}), "wider than the range"),
        (json!({"step": 1e-12}), "too fine"),
        (json!({"scale": "log"}), "factors[0].scale is log, but the range from 0 to 10"),
        (json!({"step": 1, "low": "a", "high": "b"}), "these levels are labels"),
    ] {
        server.client.try_campaign(json!({"factors": with(keys)})).await.refused(422, words);
    }
    let campaign = server.client.campaign(json!({"factors": with(json!({"step": 2}))})).await;
    for (change, words) in [
        (json!({"steps": {"dose": 0}}), "steps: dose.step is 0"),
        (json!({"steps": {"base": 1}}), "labels"),
        (json!({"ranges": {"dose": [3, 4]}}), "wider than the range"),
        (json!({"ranges": {"dose": [3, 3]}}), "ranges: dose"),
        (json!({"scales": {"dose": "log"}}), "not all above zero"),
        (json!({"forbidden": [{"dose": {"above": 5, "below": 2}}]}), "give two rules"),
        (json!({"forbidden": [{"dose": {}}]}), "give above, below or both"),
        (json!({"forbidden": [{"base": {"above": 0}}]}), "needs a factor that is a number"),
        (json!({"forbidden": [{"dose": {"above": 4.5}}, {"dose": {"below": 4.2}}]}), "leave no run"),
    ] {
        campaign.patch("", change).await.refused(422, words);
    }
}
