//! Predictions, best settings and the fit.

mod account;
mod advice;
mod aims;
mod best;
mod claims;
mod defaults;
mod everyday;
mod following;
mod guesses;
mod limits;
mod mixtures;
mod opening;
mod plans;
mod ranges;
mod region;
mod sizes;
mod trade_offs;

use serde_json::{Value, json};

use crate::labs::{noise, number};
use crate::support::{Campaign, Server};

/// Yield rises with heat and with the new catalyst; stirring does nothing.
fn true_yield(settings: &Value) -> f64 {
    60.0 + (number(&settings["heat"]) - 160.0) / 4.0 + if settings["catalyst"] == "new" { 4.0 } else { -4.0 }
}

fn measure(run: &Value) -> f64 {
    true_yield(&run["settings"]) + noise(number(&run["number"]) as usize, 0.5)
}

async fn reactor(server: &Server, fields: Value) -> Campaign {
    let mut all = json!({
        "factors": [{"name": "heat", "low": 140, "high": 180, "step": null, "unit": "C"}, {"name": "catalyst", "low": "old", "high": "new"},
                    {"name": "stirring", "low": 100, "high": 200, "step": null}],
        "responses": [{"name": "yield", "goal": "maximise"}],
        "budget": 30,
        "strategy": "static",
    });
    all.as_object_mut().unwrap().extend(fields.as_object().unwrap().clone());
    server.client.campaign(all).await
}

fn holds(interval: &Value, value: f64) -> bool {
    (number(&interval["lower"])..=number(&interval["upper"])).contains(&value)
}

#[tokio::test]
async fn predictions_hold_the_truth_and_say_where_they_guess() {
    let server = Server::start();
    let campaign = reactor(&server, json!({})).await;
    let at = |heat: f64| json!({"heat": heat, "catalyst": "new", "stirring": 100});
    let request = json!({"settings": [at(180.0), at(160.0), at(195.0)]});
    campaign.post("/predict", request.clone()).await.refused(409, "too few");
    campaign.screen(16, measure).await;

    let predictions = campaign.post("/predict", request).await.json(200)["predictions"].as_array().unwrap().clone();
    let width = |interval: &Value| number(&interval["upper"]) - number(&interval["lower"]);
    for prediction in &predictions {
        let predicted = &prediction["responses"]["yield"];
        assert!(holds(predicted, true_yield(&prediction["settings"])), "{prediction}");
        assert!(width(&predicted["next_run"]) > width(predicted));
    }
    let [tried, between, beyond] = &predictions[..] else { panic!("three were asked for") };
    assert!(tried["warnings"] == json!([]) && width(&tried["responses"]["yield"]) < 2.0);
    assert!(between["outside"] == json!([]) && between["warnings"][0].as_str().unwrap().contains("bend"));
    let sentence = &between["warnings"][0];
    assert_eq!(
        between["warning_details"],
        json!([{"code": "inside_untried", "message": sentence, "cause": sentence, "remedies": []}])
    );
    assert_eq!(beyond["outside"], json!(["heat"]));

    campaign
        .post("/predict", json!({"settings": [{"heat": 150}]}))
        .await
        .refused(422, "settings[0] lacks \"catalyst\"");
    campaign.post("/predict", json!({"settings": [at(400.0)]})).await.refused(422, "settings[0].heat");
}

#[tokio::test]
async fn the_fit_gives_each_run_and_each_block() {
    let server = Server::start();
    let campaign = reactor(&server, json!({"blocks": ["day"]})).await;
    for (day, shift) in [("Mon", -3.0), ("Tue", 3.0)] {
        for run in campaign.next(json!({"aim": "screen", "count": 8, "blocks": {"day": day}})).await {
            campaign.observe(&run, measure(&run) + shift).await.json(201);
        }
    }
    let fit = campaign.get("/fit").await;
    let runs = fit["runs"].as_array().unwrap();
    let squares = |value: &dyn Fn(&Value) -> f64| {
        runs.iter().map(|run| (number(&run["result"]) - value(run)).powi(2)).sum::<f64>()
    };
    let (fitted, held_out) =
        (squares(&|run| number(&run["fitted"])), squares(&|run| number(&run["leave_one_out"]["mean"])));
    assert!(runs.len() == 16 && fitted < held_out && held_out < 16.0, "{fit}");
    assert!(number(&fit["leave_one_out_r_squared"]) > 0.95);
    for (block, shift) in fit["block_effects"].as_array().unwrap().iter().zip([-3.0, 3.0]) {
        assert!((number(&block["effect"]) - shift).abs() < 0.6 && block["runs"] == 8, "{block}");
    }
}

#[tokio::test]
async fn an_unsure_factors_effect_is_also_given_on_condition_that_it_matters() {
    let server = Server::start();
    let campaign = reactor(&server, json!({})).await;
    campaign.screen(16, measure).await;
    let stirring = campaign.get("/posterior").await["factors"][2].clone();
    assert!(number(&stirring["probability"]) < 0.5);
    let ratio = number(&stirring["effect"]["mean"]) / number(&stirring["effect_if_active"]["mean"]);
    assert!((ratio - number(&stirring["probability"])).abs() < 1e-6, "{stirring}");
    assert!(number(&stirring["effect_if_active"]["upper"]) - number(&stirring["effect_if_active"]["lower"]) > 0.3);
}
