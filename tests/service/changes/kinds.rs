//! Limits, counts, proportions, goals and the known noise.

use serde_json::{Value, json};

use super::{mixed, send};
use crate::support::{Server, factors};

fn responses() -> Value {
    json!([
        {"name": "residue", "goal": {"target": 5.0}, "noise_sd": 1.5},
        {"name": "flaws", "kind": "count", "goal": "minimise"},
        {"name": "sealed", "kind": "proportion", "goal": "maximise"}
    ])
}

#[tokio::test]
async fn limits_and_trials_are_kept_beside_the_released_numbers() {
    let server = Server::start();
    let campaign = server.client.campaign(json!({"factors": factors(2), "responses": responses()})).await;
    assert_eq!(campaign.get("").await["responses"], responses());
    let results = json!({"residue": "< 0.05", "flaws": [3, 4], "sealed": [{"successes": 2, "trials": 3}, true]});
    let run = send(&campaign, json!({"responses": results})).await.json(201);
    assert_eq!(run["responses"], json!({"residue": 0.05, "flaws": 3.5, "sealed": 0.75}));
    assert_eq!((&run["censored"], &run["readings"]["residue"]), (&json!({"residue": "below"}), &json!([0.05])));
    let sealed = json!([{"successes": 2, "trials": 3}, {"successes": 1, "trials": 1}]);
    assert_eq!(run["readings_as_sent"], json!({"residue": ["<0.05"], "sealed": sealed}));
    assert_eq!(campaign.runs().await[0], run);

    send(&campaign, json!({"run_id": run["id"], "responses": results})).await.json(200);
    let other = json!({"run_id": run["id"], "responses": {"residue": 0.05}});
    send(&campaign, other).await.refused(409, "residue = <0.05, not 0.05");
    let corrected = campaign.correct(&run, json!({"responses": {"residue": 0.05}})).await.json(200);
    assert_eq!(corrected["censored"], json!({}));
    assert_eq!(corrected["history"][1]["before"]["readings_as_sent"]["residue"], json!(["<0.05"]));
}

#[tokio::test]
async fn a_reading_that_its_response_cannot_have_is_refused() {
    let server = Server::start();
    let campaign = server.client.campaign(json!({"factors": factors(2), "responses": responses()})).await;
    let refusals = [
        (
            json!({"sealed": {"successes": 6, "trials": 5}}),
            "responses.sealed: 6 successes are more than 5 trials; give at most",
        ),
        (json!({"sealed": {"successes": 0, "trials": 0}}), "trials is 0"),
        (json!({"sealed": {"successes": -1, "trials": 5}}), "successes is -1; give a whole number"),
        (json!({"sealed": {"successes": 1}}), "responses.sealed"),
        (json!({"sealed": 0.6}), "does not tell a proportion's trials"),
        (json!({"flaws": 2.5}), "responses.flaws: 2.5 is no count"),
        (json!({"flaws": -1}), "is no count"),
        (json!({"residue": true}), "declare the response's kind as \"proportion\""),
        (json!({"residue": "<1,5"}), "a limit such as \"<0.05\""),
        (json!({"residue": "<nan"}), "a limit such as"),
        (json!({"residue": ["<1", ">9"]}), "both below one limit and above another"),
    ];
    for (mut results, words) in refusals {
        results.as_object_mut().unwrap().entry("flaws").or_insert(json!(1));
        send(&campaign, json!({"responses": results})).await.refused(422, words);
    }
    assert!(campaign.runs().await.is_empty());
}

#[tokio::test]
async fn a_response_is_checked_when_it_is_declared() {
    let server = Server::start();
    let declare = async |mut response: Value, prior: Value| {
        response["name"] = json!("y");
        server.client.try_campaign(json!({"responses": [response], "prior": prior})).await
    };
    assert_eq!(declare(json!({"goal": "maximize"}), json!({})).await.json(201)["responses"][0]["goal"], "maximise");
    declare(json!({"goal": "best"}), json!({})).await.refused(422, "responses[0].goal");
    declare(json!({"noise_sd": 0}), json!({}))
        .await
        .refused(422, "responses[0].noise_sd is 0.0; give a positive number");
    declare(json!({"noise_sd": 1}), json!({"noise": {"shape": 2, "scale": 2}})).await.refused(422, "give one of them");
    declare(json!({"kind": "proportion", "goal": {"target": 80}}), json!({})).await.refused(422, "a share from 0 to 1");
}

#[tokio::test]
async fn a_demonstration_serves_any_factor_and_response() {
    let server = Server::start();
    let campaign =
        mixed(&server, json!({"demonstration": true, "responses": responses(), "budget": 24, "strategy": "static"}))
            .await;
    campaign.next(json!({"count": 24})).await;
    let measured = campaign.post("/simulate", json!({})).await.json(200);
    let truth = campaign.get("/truth").await;
    let names = ["temperature", "pH", "supplier", "lot"];
    for run in measured["runs"].as_array().unwrap() {
        let code = |name: &Value| run["coded"][names.iter().position(|known| name == known).unwrap()].as_f64().unwrap();
        let shift = |response: &str| -> f64 {
            let terms = truth["effects"].as_array().unwrap().iter();
            let column = |term: &Value| term["factors"].as_array().unwrap().iter().map(code).product::<f64>();
            terms.map(|term| term["effect"][response].as_f64().unwrap() / 2.0 * column(term)).sum()
        };
        let result = |response: &str| run["responses"][response].as_f64().unwrap();
        assert!((result("residue") - 50.0 - shift("residue")).abs() < 4.0, "{run}");
        assert!((result("sealed") - 0.5 - shift("sealed")).abs() < 0.1 && result("flaws").fract() == 0.0, "{run}");
    }
    campaign.patch("", json!({"add_factors": [{"name": "light", "so_far": 1}]})).await.refused(409, "simulated lab");
}
