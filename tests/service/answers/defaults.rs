//! What the plainest requests mean.

use serde_json::{Value, json};

use super::following::{run_number, says};
use crate::labs::{noise, number};
use crate::support::Server;

#[tokio::test]
async fn a_range_gets_a_round_step_and_a_list_does_not() {
    let server = Server::start();
    let table = [
        (json!({"low": 140, "high": 180}), json!(2.0)),
        (json!({"low": 6.8, "high": 7.2}), json!(0.02)),
        (json!({"low": 125, "high": 20}), json!(5.0)),
        (json!({"low": 0, "high": 45}), json!(1.0)),
        (json!({"low": 0.1, "high": 100, "scale": "log"}), json!(0.1)),
        (json!({"low": 140, "high": 180, "step": null}), Value::Null),
        (json!({"levels": [140, 180]}), Value::Null),
        (json!({"low": 1, "high": 2, "categorical": true}), Value::Null),
        (json!({"low": 15, "high": 25, "measured": true}), Value::Null),
        (json!({}), Value::Null),
    ];
    let (mut factors, steps): (Vec<Value>, Vec<Value>) = table.into_iter().unzip();
    factors.iter_mut().enumerate().for_each(|(index, factor)| factor["name"] = json!(format!("x{index}")));
    let steps_of = |campaign: &Value| -> Vec<Value> {
        campaign["factors"].as_array().unwrap().iter().map(|factor| factor["step"].clone()).collect()
    };
    let campaign = server.client.campaign(json!({"factors": factors})).await;
    assert_eq!(steps_of(&campaign.created), steps);

    let from_answer = server.client.campaign(json!({"factors": campaign.created["factors"]})).await.created;
    let from_export = server.client.post("/campaigns/import", campaign.get("/export").await).await.json(201);
    assert_eq!([steps_of(&from_answer), steps_of(&from_export)], [steps.clone(), steps]);
}

fn peak(settings: &Value) -> f64 {
    90.0 - ((number(&settings["heat"]) - 72.0) / 6.0).powi(2) - 4.0 * (number(&settings["equiv"]) - 3.0).powi(2)
}

#[tokio::test]
async fn bare_requests_find_a_peak_and_listed_levels_are_kept() {
    let server = Server::start();
    let ranges = json!([{"name": "heat", "low": 25, "high": 100}, {"name": "equiv", "low": 1, "high": 5}]);
    let lists = json!([{"name": "heat", "levels": [25, 60, 100]}, {"name": "equiv", "levels": [1, 2, 5]}]);
    for (factors, is_listed) in [(ranges, false), (lists, true)] {
        let fields = json!({"factors": factors, "budget": 40, "responses": [{"name": "y", "goal": "maximise"}]});
        let campaign = server.client.campaign(fields).await;
        while campaign.get("/advice").await["runs"] != 0 {
            let run = campaign.next(json!({})).await.remove(0);
            campaign.observe(&run, peak(&run["settings"]) + noise(run_number(&run), 0.7)).await.json(201);
        }
        let (advice, best) = (campaign.get("/advice").await, campaign.get("/best").await);
        assert_eq!(advice["code"], "confirmed", "{advice}");
        if is_listed {
            assert_eq!(best["settings"], json!({"heat": 60, "equiv": 2}));
            assert!(says(&advice, "seem to lie between the levels"), "{advice}");
        } else {
            assert!(peak(&best["settings"]) > 88.5, "{best}");
        }
        assert_eq!(campaign.next(json!({})).await[0]["aim"], "improve");

        let places = [(60, 2), (70, 2), (110, 2)].map(|(heat, equiv)| json!({"heat": heat, "equiv": equiv}));
        let predicted = campaign.post("/predict", json!({"settings": places})).await.json(200);
        let allowed = [0, 1, 2].map(|index| predicted["predictions"][index]["allowed"].clone());
        assert_eq!(allowed, [true, !is_listed, false]);
    }
}

#[tokio::test]
async fn a_step_that_dabs_chose_stands_in_the_way_of_no_change() {
    let server = Server::start();
    let factors = ["a", "b", "c"].map(|name| json!({"name": name, "low": 0, "high": 10}));
    for (change, step) in [
        (json!({"ranges": {"a": [0, 0.3]}}), 0.01),
        (json!({"ranges": {"a": [0, 8]}}), 0.5),
        (json!({"correct_levels": [{"factor": "a", "from": 10, "to": 0.1}]}), 0.005),
        (json!({"mixtures": [{"factors": ["a", "b"], "total": 10.3}]}), 0.1),
    ] {
        let campaign = server.client.campaign(json!({"factors": factors})).await;
        assert_eq!(campaign.patch("", change.clone()).await.json(200)["factors"][0]["step"], step, "{change}");
    }
}

#[tokio::test]
async fn a_low_end_with_further_digits_leaves_the_runs_round_and_on_the_steps() {
    let server = Server::start();
    let factors =
        json!([{"name": "dose", "low": 0.01, "high": 100}, {"name": "heat", "low": 77.5, "high": 20, "step": 5}]);
    let constraints = json!([{"weights": {"dose": 1, "heat": 1}, "at_most": 120}]);
    let responses = json!([{"name": "y", "goal": "maximise"}]);
    let fields = json!({"factors": factors, "constraints": constraints, "responses": responses, "budget": 14});
    let campaign = server.client.campaign(fields.clone()).await;
    let spacing = |campaign: &Value| json!([campaign["factors"][0]["step"], campaign["factors"][0]["round_to"]]);
    let check = |settings: &Value| {
        let (dose, heat) = (number(&settings["dose"]), number(&settings["heat"]));
        assert!(dose == 0.01 || dose % 2.0 == 0.0, "{settings}");
        assert!((heat == 20.0 || heat % 5.0 == 2.5) && dose + heat <= 120.0, "{settings}");
        50.0 - ((dose - 37.0) / 10.0).powi(2) + heat / 20.0
    };
    for _ in 0..14 {
        let run = campaign.next(json!({})).await.remove(0);
        campaign.observe(&run, check(&run["settings"]) + noise(run_number(&run), 0.2)).await.json(201);
    }
    assert!(check(&campaign.get("/best").await["settings"]) > 53.0);

    let from_answer = server.client.campaign(json!({"factors": campaign.created["factors"]})).await.created;
    let from_export = server.client.post("/campaigns/import", campaign.get("/export").await).await.json(201);
    let follow_up = campaign.post("/follow-up", json!({"factors": ["dose", "heat"], "new_runs": 4})).await.json(201);
    for same in [&campaign.created, &from_answer, &from_export, &follow_up] {
        assert_eq!(spacing(same), json!([0.01, 2.0]));
    }
    for (change, expected) in [
        (json!({"steps": {"dose": 0.01}}), json!([0.01, null])),
        (json!({"steps": {"dose": null}}), json!([null, null])),
        (json!({"ranges": {"dose": [0, 100]}}), json!([5.0, null])),
        (json!({"ranges": {"dose": [0.005, 30]}}), json!([0.005, 1.0])),
        (json!({"ranges": {"dose": [1e-6, 100]}}), json!([1e-6, 2.0])),
        (json!({"scales": {"dose": "log"}}), json!([0.01, null])),
        (json!({"correct_levels": [{"factor": "dose", "from": 0.01, "to": 0.1}]}), json!([0.1, 2.0])),
        (json!({"mixtures": [{"factors": ["dose", "heat"], "total": 100}]}), json!([0.01, null])),
    ] {
        let fresh = server.client.campaign(fields.clone()).await;
        assert_eq!(spacing(&fresh.patch("", change.clone()).await.json(200)), expected, "{change}");
    }
    let own = json!([{"name": "dose", "low": 0.5, "high": 100, "step": 0.5, "round_to": 10}]);
    let narrowed =
        server.client.campaign(json!({"factors": own})).await.patch("", json!({"ranges": {"dose": [0.5, 90]}})).await;
    assert_eq!(spacing(&narrowed.json(200)), json!([0.5, 10.0]));
    let off = json!({"name": "off", "budget": 8, "factors": [{"name": "a", "low": 0.01, "high": 9, "step": 1, "round_to": 2}]});
    server.client.post("/campaigns", off).await.refused(422, "its multiples are not among the steps");
}
