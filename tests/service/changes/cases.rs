//! The requests in `tests/cases/changes`, in which features once gave wrong answers together.

use serde_json::{Value, json};

use super::assert_warns;
use crate::support::{Answer, Campaign, Server};

/// The answer to each step of a case, and the last campaign that it made.
struct Replay {
    answers: Vec<Answer>,
    campaign: Option<Campaign>,
}

/// In a step, `{c}` is the latest campaign's path, `{N}` the id of its run N, and `"{i}"` counts the step's `times`.
async fn replay(server: &Server, case: &str) -> Replay {
    let file = std::fs::read(format!("{}/tests/cases/changes/{case}.json", env!("CARGO_MANIFEST_DIR"))).unwrap();
    let mut replay = Replay { answers: Vec::new(), campaign: None };

    for step in serde_json::from_slice::<Vec<Value>>(&file).unwrap() {
        let mut text = step.to_string();
        if replay.campaign.is_none() && text.contains("{c}") {
            break;
        }
        if let Some(campaign) = &replay.campaign {
            text = text.replace("{c}", &campaign.path);
            for run in campaign.runs().await {
                text = text.replace(&format!("{{{}}}", run["number"]), run["id"].as_str().unwrap());
            }
        }
        let mut last = None;
        for count in 1..=step["times"].as_u64().unwrap_or(1) {
            let step: Value = serde_json::from_str(&text.replace("\"{i}\"", &count.to_string())).unwrap();
            let (method, path) = step["send"].as_str().unwrap().split_once(' ').unwrap();
            let body = match &step["body"] {
                Value::Null => String::new(),
                Value::String(text) if text == "LAST" => replay.answers.last().unwrap().text(),
                Value::String(sheet) => sheet.clone(),
                body => body.to_string(),
            };
            last = Some(server.client.send(method, path, body).await);
        }
        let answer = last.unwrap();
        if answer.status == 201 && answer.json(201)["factors"].is_array() {
            replay.campaign = Some(server.client.adopt(answer.json(201)));
        }
        replay.answers.push(answer);
    }
    replay
}

impl Replay {
    fn statuses(&self) -> Vec<u16> {
        self.answers.iter().map(|answer| answer.status).collect()
    }

    fn json(&self, step: usize) -> Value {
        self.answers[step].json(self.answers[step].status)
    }

    fn campaign(&self) -> &Campaign {
        self.campaign.as_ref().unwrap()
    }

    fn of_runs(&self, step: usize, field: &str) -> Vec<Value> {
        self.json(step)["runs"].as_array().unwrap().iter().map(|run| run[field].clone()).collect()
    }
}

#[tokio::test]
async fn holding_a_dose_at_its_best_keeps_its_additive() {
    let server = Server::start();
    let case = replay(&server, "held-only-with").await;
    let best = json!({"a": 10, "additive": "LiCl", "dose": 3});
    for settings in
        [2, 3, 5].map(|step| case.json(step)["settings"].clone()).into_iter().chain(case.of_runs(6, "settings"))
    {
        assert_eq!(settings, best);
    }
    case.campaign().patch("", json!({"fixed": {"dose": 1}})).await.json(200);
    assert_eq!(case.campaign().get("/best").await["settings"], json!({"a": 10, "additive": "none", "dose": null}));
}

#[tokio::test]
async fn the_advice_does_not_wait_for_what_cannot_vary() {
    let server = Server::start();
    let advice = replay(&server, "advice-never-ends").await.json(3);
    assert_eq!([&advice["code"], &advice["cannot_vary"]], [&json!("settled"), &json!(["c"])]);

    let labels = json!({"name": "c", "levels": ["x", "y", "z"]});
    let dose = json!({"name": "d", "low": 1, "high": 3, "only_with": {"c": ["z"]}});
    let regions = [
        (
            json!({"name": "c", "low": 0, "high": 10}),
            json!({"forbidden": [{"c": {"above": 0}}]}),
            "c is 0 in every allowed run",
        ),
        (labels.clone(), json!({"forbidden": [{"c": "z"}]}), "No allowed run has c at z"),
        (labels, json!({"fixed": {"c": "x"}, "add": dose}), "d exists in no allowed run"),
    ];
    for (factor, mut fields, warning) in regions {
        let further = fields.as_object_mut().unwrap().remove("add");
        fields["factors"] = [json!({"name": "a"}), json!({"name": "b"}), factor].into_iter().chain(further).collect();
        fields["budget"] = json!(200);
        let campaign = server.client.campaign(fields).await;
        assert_warns(&campaign.created, warning);
        let lab =
            |run: &Value| 5.0 * run["coded"][0].as_f64().unwrap() + (run["number"].as_f64().unwrap() * 12.9898).sin();
        for run in campaign.next(json!({"count": 40})).await {
            campaign.observe(&run, lab(&run)).await.json(201);
        }
        assert_eq!(campaign.get("/advice").await["code"], "settled", "{warning}");
    }
}

#[tokio::test]
async fn steps_that_lock_a_part_of_a_mixture_are_named() {
    let server = Server::start();
    let part = |name: &str, low: i32, high: i32| json!({"name": name, "low": low, "high": high, "step": 2});
    let mixtures = json!([{"factors": ["oil", "wax", "resin"], "total": 100}]);
    let factors = json!([part("oil", 5, 60), part("wax", 0, 40), part("resin", 10, 50)]);
    let campaign = server.client.campaign(json!({"factors": factors, "mixtures": mixtures})).await;
    assert_warns(&campaign.created, "oil is 60 in every allowed run");
    assert!(campaign.patch("", json!({"steps": {"oil": 1}})).await.json(200).get("warnings").is_none());
    assert_warns(&campaign.patch("", json!({"fixed": {"oil": 50, "wax": 20}})).await.json(200), "resin is 30");
}

#[tokio::test]
async fn a_follow_up_means_by_a_rule_what_its_parent_did() {
    let server = Server::start();
    let case = replay(&server, "follow-up-weakens-rule").await;
    assert_eq!(case.json(2)["forbidden"], json!([{"T": {"above": 140.0}, "catalyst": "old"}]));
    assert!(case.of_runs(3, "settings").iter().all(|settings| settings["catalyst"] == "new"));

    let campaign = server.client.campaign(json!({"forbidden": [{"x0": 1, "x1": 1}]})).await;
    for (level, rules) in [(1, json!([{"x1": 1}])), (-1, json!([]))] {
        let request = json!({"factors": ["x1", "x2"], "leave_at": {"x0": level}});
        assert_eq!(campaign.post("/follow-up", request).await.json(201)["forbidden"], rules);
    }

    let case = replay(&server, "follow-up-cannot-drop-parent").await;
    let freed = json!({"factors": ["a", {"name": "dose", "only_with": null}], "leave_at": {"additive": "LiCl"}});
    for follow_up in [case.json(1), server.client.adopt(case.json(0)).post("/follow-up", freed).await.json(201)] {
        assert!(follow_up["factors"][1]["name"] == "dose" && follow_up["factors"][1].get("only_with").is_none());
    }
}

#[tokio::test]
async fn a_follow_up_states_a_rule_anew_for_factors_that_are_dropped_or_get_labels() {
    let server = Server::start();
    let factors = json!([
        {"name": "T", "low": 0, "high": 100}, {"name": "u"}, {"name": "additive", "levels": ["none", "LiCl", "TBAB"]},
        {"name": "dose", "low": 1, "high": 3, "only_with": {"additive": ["LiCl", "TBAB"]}},
    ]);
    let hot = json!({"above": 50.0});
    let campaign =
        server.client.campaign(json!({"factors": factors, "forbidden": [{"T": hot, "dose": {"above": 2}}]})).await;
    let result = json!({"settings": {"T": 10, "u": 1, "additive": "LiCl", "dose": 3}, "response": 4});
    campaign.post("/observations", result).await.json(201);
    let with_labels = json!({"name": "T", "levels": [40, 60, 80], "categorical": true});
    let fewer = json!({"name": "additive", "levels": ["none", "LiCl"]});
    let cases = [
        // The answer says to keep the dropped factors where the runs had them.
        (json!({"factors": ["T", "u"]}), json!([{"T": hot}])),
        (json!({"factors": ["T", "u"], "leave_at": {"additive": "none", "dose": 3}}), json!([])),
        (json!({"factors": ["T", fewer], "leave_at": {"dose": 3}}), json!([{"T": hot, "additive": "LiCl"}])),
        (json!({"factors": [with_labels, "u"]}), json!([{"T": 60}, {"T": 80}])),
        (json!({"factors": ["T", fewer, "dose"]}), campaign.created["forbidden"].clone()),
    ];
    for (request, rules) in cases {
        assert_eq!(campaign.post("/follow-up", request.clone()).await.json(201)["forbidden"], rules, "{request}");
    }
}

#[tokio::test]
async fn a_follow_up_keeps_a_factor_fixed_where_its_range_once_was() {
    let server = Server::start();
    let campaign =
        server.client.campaign(json!({"factors": [{"name": "T", "low": 140, "high": 180}, {"name": "u"}]})).await;
    campaign.post("/observations", json!({"settings": {"T": 180, "u": 1}, "response": 4})).await.json(201);
    campaign.patch("", json!({"ranges": {"T": [150, 160]}})).await.json(200);
    campaign.patch("", json!({"fixed": {"T": 180}})).await.json(200);
    let follow_up = server.client.adopt(campaign.post("/follow-up", json!({})).await.json(201));
    assert_eq!(follow_up.next(json!({})).await[0]["settings"]["T"], 180);
}

#[tokio::test]
async fn a_value_that_only_with_took_returns_after_other_changes() {
    let server = Server::start();
    let factors =
        json!([{"name": "additive", "levels": ["none", "LiCl"]}, {"name": "dose", "low": 1, "high": 3}, {"name": "T"}]);
    let campaign = server.client.campaign(json!({"factors": factors})).await;
    let result = json!({"settings": {"additive": "none", "dose": 0, "T": 1}, "response": 1});
    let run = campaign.post("/observations", result).await.json(201);
    campaign.patch("", json!({"only_with": {"dose": {"additive": ["LiCl"]}}})).await.json(200);
    campaign.correct(&run, json!({"settings": {"additive": "none", "T": -1}})).await.json(200);
    campaign.patch("", json!({"rename": {"dose": "amount"}, "ranges": {"amount": [2, 4]}})).await.json(200);
    campaign.patch("", json!({"only_with": {"amount": null}})).await.json(200);
    assert_eq!(campaign.runs().await[0]["settings"], json!({"additive": "none", "amount": 0, "T": -1}));
}

#[tokio::test]
async fn a_recipe_is_found_where_there_is_one_and_proven_impossible_where_there_is_none() {
    let server = Server::start();
    assert_eq!(replay(&server, "feasible-recipe-refused").await.statuses(), [201, 201]);
    let case = replay(&server, "rules-freeze-server").await;
    case.answers[1].refused(422, "mixtures[0]: the rules leave no run");
    assert_eq!(case.answers.last().unwrap().status, 200);
}

#[tokio::test]
async fn a_change_erases_nothing_and_can_be_undone() {
    let server = Server::start();
    let case = replay(&server, "only-with-cannot-be-undone").await;
    assert_eq!(case.statuses(), [201, 201, 200, 200, 200, 200]);
    let run = case.campaign().runs().await.remove(0);
    assert_eq!(run["settings"], json!({"additive": "none", "dose": 1}));
    assert_eq!(run["history"][1]["before"], json!({"settings": run["settings"]}));

    let case = replay(&server, "measured-wipes-open-runs").await;
    case.answers[2].refused(409, "withdraw that run first");
    assert_eq!(case.of_runs(4, "settings"), case.of_runs(1, "settings"));

    let case = replay(&server, "resend-after-range-change").await;
    assert_eq!(case.statuses(), [201, 201, 200, 200, 200, 200]);
    let at_the_new_end = json!({"settings": {"a": 20, "b": 0}, "response": 617});
    assert_eq!(case.campaign().post("/observations", at_the_new_end).await.json(201)["number"], 2);
}

#[tokio::test]
async fn open_runs_outside_the_region_are_named_and_withdrawn_ones_block_nothing() {
    let server = Server::start();
    let case = replay(&server, "open-runs-outside-new-range").await;
    [2, 3].iter().for_each(|&step| assert_warns(&case.json(step), "no longer allows the settings of the open runs"));

    assert_eq!(replay(&server, "withdrawn-runs-block-ranges").await.statuses(), [201, 200, 200, 200, 200]);
    let factors = json!([{"name": "a", "low": 0, "high": 10}, {"name": "b"}]);
    let campaign = server.client.campaign(json!({"factors": factors})).await;
    let run = campaign.next(json!({"hold": {"a": 0}})).await.remove(0);
    campaign.correct(&run, json!({"status": "withdrawn"})).await.json(200);
    campaign
        .patch("", json!({"ranges": {"a": [1, 10]}, "scales": {"a": "log"}, "add_factors": [{"name": "c"}]}))
        .await
        .json(200);
    server.client.post("/campaigns/import", campaign.get("/export").await).await.json(201);
    campaign.import("", server.client.get(&format!("{}/runs.csv", campaign.path)).await.text()).await.json(200);
    campaign.observe(&run, 5.0).await.refused(422, "withdrawn before a change");
    let result = json!({"run_id": run["id"], "settings": {"a": 1, "b": 1, "c": 1}, "response": 5});
    campaign.post("/observations", result).await.json(201);
}

#[tokio::test]
async fn a_well_is_given_once_whoever_asks() {
    let server = Server::start();
    let case = replay(&server, "wells-given-twice").await;
    assert_eq!(
        [1, 3, 4].map(|step| json!(case.of_runs(step, "well"))),
        [json!(["A1", "A2"]), json!(["A2", "A3"]), json!(["B1", "B2"])]
    );
    assert!(case.answers[5].text().trim_end().ends_with(",P1,robot"));
}

#[tokio::test]
async fn what_dabs_says_can_be_done() {
    let server = Server::start();
    let case = replay(&server, "advice-over-96").await;
    assert_eq!(json!(case.of_runs(5, "id").len()), case.json(4)["runs"]);
    assert_eq!(replay(&server, "history-full-cannot-delete").await.statuses()[2..], [200, 204]);
    assert_eq!(replay(&server, "own-export-refused").await.statuses(), [201, 201, 200, 201]);
}

#[tokio::test]
async fn what_no_picture_could_show_is_refused_at_once() {
    let server = Server::start();
    for (case, words) in [("contour-500", "take another unit"), ("svg-noncharacter", "control character")] {
        replay(&server, case).await.answers[0].refused(422, words);
    }
}

#[tokio::test]
async fn centre_runs_go_on_without_a_centre_where_the_rules_leave_none() {
    let server = Server::start();
    let factors = json!([{"name": "heat", "low": 0, "high": 10}, {"name": "salt", "levels": ["Li", "Na"]}]);
    let forbidden = json!([{"heat": {"above": 2, "below": 8}}]);
    let definition = json!({"factors": factors, "forbidden": forbidden, "strategy": "centre-runs", "budget": 8});
    assert_eq!(server.client.campaign(definition).await.next(json!({"aim": "advised", "count": 8})).await.len(), 8);
}
