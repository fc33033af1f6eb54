//! Changing a campaign without losing a run.

use serde_json::{Value, json};

use super::{mixed, send, with};
use crate::support::{Campaign, Server, factors, lab};

async fn last_change(campaign: &Campaign) -> Value {
    campaign.get("/history").await["events"].as_array().unwrap().last().unwrap().clone()
}

async fn probabilities(campaign: &Campaign) -> Vec<Value> {
    let posterior = campaign.get("/posterior").await;
    posterior["factors"].as_array().unwrap().iter().map(|factor| factor["probability"].clone()).collect()
}

#[tokio::test]
async fn runs_and_rules_follow_new_names_and_corrected_levels() {
    let server = Server::start();
    let fields = json!({"blocks": ["dya"], "forbidden": [{"x0": 1, "x1": 1, "x3": 1}], "fixed": {"x5": 1}});
    let campaign = server.client.campaign(fields).await;
    let runs = campaign.screen(8, lab).await;
    let before = probabilities(&campaign).await;
    let rename = json!({"x0": "x1", "x1": "x0", "x5": "glutamine", "response": "titre", "dya": "day"});
    let levels = json!([{"factor": "x1", "from": 1, "to": 140}, {"factor": "glutamine", "from": 1, "to": "some"}]);
    let changed = campaign.patch("", json!({"rename": rename, "correct_levels": levels, "by": "Ann"})).await.json(200);
    assert_eq!(changed["forbidden"], json!([{"x1": 140, "x0": 1, "x3": 1}]));
    assert_eq!((&changed["fixed"], &changed["blocks"]), (&json!({"glutamine": "some"}), &json!(["day"])));
    for (now, then) in campaign.runs().await.iter().zip(&runs) {
        assert_eq!((&now["coded"], &now["responses"]["titre"]), (&then["coded"], &then["responses"]["response"]));
        assert_eq!(now["settings"]["x1"], if then["coded"][0] == 1 { 140 } else { -1 });
        assert!(now["settings"]["glutamine"] == "some" && now["planned_settings"].is_null());
    }
    let is_close = |(a, b): (&Value, &Value)| (a.as_f64().unwrap() - b.as_f64().unwrap()).abs() < 0.05;
    assert!(before.iter().zip(&probabilities(&campaign).await).all(is_close));
    let event = last_change(&campaign).await;
    assert_eq!(event["before"]["factors"][2], json!({"name": "x5", "low": -1, "high": 1, "levels": [-1, 1]}));
    assert_eq!(event["after"]["factors"][2], json!({"name": "glutamine", "low": -1, "high": "some"}));
    assert!(event["by"] == "Ann" && event["after"]["responses"][0]["name"] == "titre");
}

#[tokio::test]
async fn a_corrected_level_takes_its_place_among_the_others() {
    let server = Server::start();
    let list = json!([{"name": "x0", "levels": [6.8, 70, 7.2]}, {"name": "x1"}]);
    let campaign = server.client.campaign(json!({"factors": list})).await;
    for value in [70.0, 7.2, 9.0] {
        send(&campaign, json!({"settings": {"x0": value, "x1": 1}, "response": value})).await.json(201);
    }
    let correction = json!({"correct_levels": [{"factor": "x0", "from": 70, "to": 7.0}]});
    campaign.patch("", correction.clone()).await.refused(409, "x0 in run 3 would not fit");
    campaign.correct(&campaign.runs().await[2], json!({"settings": {"x0": 6.9, "x1": 1}})).await.json(200);
    assert_eq!(campaign.patch("", correction).await.json(200)["factors"][0]["levels"], json!([6.8, 7.0, 7.2]));
    let values: Vec<Value> =
        campaign.runs().await.iter().map(|run| json!([run["settings"]["x0"], run["coded"][0]])).collect();
    assert_eq!(json!(values), json!([[7.0, 0], [7.2, 1], [6.9, -0.5]]));
}

#[tokio::test]
async fn a_campaign_gains_a_factor_a_response_and_a_block() {
    let server = Server::start();
    let campaign = server.client.campaign(json!({"factors": factors(2), "budget": 20})).await;
    let first = send(&campaign, json!({"response": 3.1})).await.json(201);
    let open = campaign.next(json!({})).await.remove(0);
    let additions = json!({
        "add_factors": [{"name": "feed", "low": 1, "high": 5, "so_far": 2}],
        "add_responses": [{"name": "purity"}],
        "blocks": ["day"],
        "goals": {"purity": "maximise"},
        "noise_sd": {"response": 0.5}
    });
    let changed = campaign.patch("", additions).await.json(200);
    assert_eq!(
        changed["responses"],
        json!([{"name": "response", "noise_sd": 0.5}, {"name": "purity", "goal": "maximise"}])
    );
    assert_eq!(last_change(&campaign).await["after"]["so_far"], json!({"feed": 2}));
    assert!(campaign.runs().await.iter().all(|run| run["settings"]["feed"] == 2 && run["planned_settings"].is_null()));

    let settings = json!({"x0": 1, "x1": 1, "feed": 2});
    let resent = send(&campaign, json!({"settings": settings, "responses": {"response": 3.1}})).await.json(200);
    assert_eq!(resent["id"], first["id"]);
    for run in [&first, &open] {
        let late = json!({"run_id": run["id"], "responses": {"purity": run["number"]}, "blocks": {"day": "Mon"}});
        assert_eq!(campaign.post("/observations", late).await.json(201)["blocks"]["day"], "Mon");
    }
    assert_eq!(campaign.get("/posterior?response=purity").await["observed"], 2);
    let later = campaign.next(json!({"count": 8})).await;
    assert!([1, 5].iter().all(|level| later.iter().any(|run| run["settings"]["feed"] == *level)));
    let cleared = campaign
        .patch("", json!({"goals": {"purity": null}, "noise_sd": {"response": null}, "blocks": ["day"]}))
        .await
        .json(200);
    assert_eq!(
        (&cleared["responses"], &cleared["blocks"]),
        (&json!([{"name": "response"}, {"name": "purity"}]), &json!(["day"]))
    );
}

#[tokio::test]
async fn a_fixed_factor_stays_until_it_is_freed() {
    let server = Server::start();
    let campaign = server.client.campaign(json!({"prior": {"preset": "sparse"}, "budget": 16})).await;
    assert_eq!(campaign.created["resolved_strategy"], "policy");
    let fixed = campaign.patch("", json!({"fixed": {"x1": 0.25}})).await.json(200);
    assert!(fixed["resolved_strategy"] == "planner" && fixed["strategy_reason"].as_str().unwrap().contains("fixed"));
    assert_eq!(last_change(&campaign).await["after"]["fixed"], json!({"x1": 0.25}));
    assert!(
        campaign.screen(6, lab).await.iter().all(|run| run["settings"]["x1"] == 0.25 && run["held"] == json!(["x1"]))
    );
    campaign
        .post("/next-design", json!({"hold": {"x1": 1}}))
        .await
        .refused(422, "hold.x1: the factor is fixed at 0.25");
    campaign.patch("", json!({"fixed": {"x1": null}})).await.json(200);
    assert!(
        campaign
            .next(json!({"count": 4}))
            .await
            .iter()
            .all(|run| run["coded"][1].as_i64().is_some_and(|code| code.abs() == 1))
    );
}

#[tokio::test]
async fn a_new_prior_gives_the_answers_of_a_campaign_that_always_had_it() {
    let server = Server::start();
    let prior = json!({"preset": "sparse", "activity": {"probability": 0.5}});
    let changed = server.client.campaign(json!({})).await;
    let always = server.client.campaign(json!({"prior": prior})).await;
    for run in always.screen(6, lab).await {
        send(&changed, json!({"settings": run["settings"], "responses": run["responses"]})).await.json(201);
    }
    assert_ne!(probabilities(&changed).await, probabilities(&always).await);
    assert_eq!(changed.patch("", json!({"prior": prior})).await.json(200)["prior"], always.created["prior"]);
    assert_eq!(probabilities(&changed).await, probabilities(&always).await);
    assert_eq!(last_change(&changed).await["before"]["prior"]["preset"], "broad");

    let unstated = server.client.campaign(json!({})).await;
    assert_eq!(unstated.patch("", json!({"strategy": "policy"})).await.json(200)["resolved_strategy"], "policy");
}

#[tokio::test]
async fn results_that_were_ones_and_zeros_can_become_a_proportion() {
    let server = Server::start();
    let campaign = server.client.campaign(json!({"factors": factors(2)})).await;
    let run = send(&campaign, json!({"response": 2})).await.json(201);
    let change = json!({"kinds": {"response": "proportion"}});
    campaign.patch("", change.clone()).await.refused(409, "response in run 1 does not suit");
    campaign.correct(&run, json!({"response": 1})).await.json(200);
    campaign.patch("", change).await.json(200);
    assert_eq!(campaign.runs().await[0]["readings_as_sent"]["response"], json!([{"successes": 1, "trials": 1}]));
}

#[tokio::test]
async fn a_change_that_cannot_be_made_changes_nothing() {
    let server = Server::start();
    let campaign = mixed(&server, json!({"forbidden": [{"supplier": "south"}]})).await;
    send(&campaign, json!({"settings": with("lot", json!(12)), "response": 1})).await.json(201);
    let before = campaign.get("/export").await;
    let level = |from, to| json!({"factor": "lot", "from": from, "to": to});
    let refusals = [
        (json!({"rename": {"ph": "acidity"}}), "rename names \"ph\""),
        (json!({"rename": {"pH": "lot"}}), "duplicates"),
        (json!({"rename": {"pH": " "}}), "rename.pH is empty"),
        (json!({"add_factors": [{"name": "feed"}]}), "add_factors[0].so_far is missing"),
        (json!({"add_factors": [{"name": "feed", "so_far": 7}]}), "add_factors[0].so_far: 7 is far outside"),
        (json!({"add_factors": [{"name": "pH", "so_far": 1}]}), "duplicates"),
        (json!({"blocks": ["a", "b", "c", "d", "e"]}), "blocks: 5 is outside"),
        (json!({"goals": {"mass": "maximise"}}), "goals: \"mass\" is no response"),
        (json!({"fixed": {"supplier": "west"}}), "fixed.supplier: \"west\" is none of the levels"),
        (json!({"fixed": {"supplier": "south"}}), "fixed and forbidden"),
        (json!({"fixed": {"salt": null}}), "fixed names \"salt\""),
        (json!({"correct_levels": [level(14, 15)]}), "correct_levels[0].from: 14 is none of the levels"),
        (json!({"correct_levels": [level(12, 13)]}), "13 twice"),
        (json!({"correct_levels": [level(12, 14), level(12, 15)]}), "a second time"),
        (json!({"prior": {"faults": {"probability": 2}}}), "prior.faults"),
    ];
    for (mut change, words) in refusals {
        change["add_responses"] = json!([{"name": "purity"}]);
        campaign.patch("", change).await.refused(422, words);
    }
    assert_eq!(campaign.get("/export").await, before);
}
