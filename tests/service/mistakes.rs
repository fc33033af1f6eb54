//! Failed, off-plan, corrected and excluded runs, and warnings.

use serde_json::{Value, json};

use crate::support::{Campaign, Server, factors, lab};

/// A campaign that holds a complete factorial in four factors.
async fn factorial(server: &Server, response: impl Fn([f64; 4], f64) -> f64) -> Campaign {
    let campaign = server.client.campaign(json!({"factors": factors(4), "budget": 16})).await;
    let rows = (0..16).map(|run| {
        let x = [0, 1, 2, 3].map(|factor| f64::from(run >> factor & 1) * 2.0 - 1.0);
        format!("{},{},{},{},{}\n", x[0], x[1], x[2], x[3], response(x, (f64::from(run * run) * 1.7).sin()))
    });
    campaign.import("", format!("x0,x1,x2,x3,response\n{}", rows.collect::<String>())).await.json(201);
    campaign
}

#[tokio::test]
async fn a_corrected_campaign_has_the_posterior_of_one_without_the_mistakes() {
    let server = Server::start();
    let fields = json!({"strategy": "static", "factors": factors(10), "prior": {"preset": "sparse"}});
    let (clean, messy) = (server.client.campaign(fields.clone()).await, server.client.campaign(fields).await);
    let truth = clean.screen(12, lab).await;
    let runs = messy.next(json!({"count": 12})).await;
    for run in runs.iter().rev() {
        messy.observe(run, lab(run) * if run["number"] == 4 { 10.0 } else { 1.0 }).await.json(201);
    }
    let stray = messy.post("/observations", json!({"settings": runs[0]["settings"], "response": 55})).await.json(201);
    let warning = messy.warning("slipped_decimal").await.unwrap();
    assert_eq!(warning["runs"], json!([4]));

    let right = &truth[3]["responses"]["response"];
    let corrected = messy
        .correct(&runs[3], json!({"response": right, "reason": "decimal point", "by": "night shift"}))
        .await
        .json(200);
    messy.correct(&stray, json!({"status": "excluded"})).await.json(200);
    assert_eq!(messy.get("/posterior").await, clean.get("/posterior").await);
    let event = &corrected["history"][1];
    assert_eq!([&event["action"], &event["by"], &event["reason"]], ["corrected", "night shift", "decimal point"]);
    assert_eq!(
        (&event["before"]["responses"]["response"], &event["after"]["responses"]["response"]),
        (&json!(lab(&runs[3]) * 10.0), right)
    );
    assert!(event["at"].as_str().unwrap().parse::<chrono::DateTime<chrono::Utc>>().is_ok());
    assert_eq!(messy.correct(&stray, json!({"status": "observed"})).await.json(200)["responses"]["response"], 55.0);
}

#[tokio::test]
async fn the_run_after_a_correction_rests_on_the_corrected_value() {
    let server = Server::start();
    let clean = server.client.campaign(json!({"factors": factors(20)})).await;
    let corrected = server.client.campaign(json!({"factors": factors(20)})).await;
    let expected = clean.screen(9, lab).await;
    let runs = corrected.screen(6, |run| if run["number"] == 6 { -400.0 } else { lab(run) }).await;
    corrected.correct(&runs[5], json!({"response": lab(&runs[5])})).await.json(200);
    assert!(
        corrected
            .screen(3, lab)
            .await
            .iter()
            .zip(&expected[6..])
            .all(|(run, expected)| run["coded"] == expected["coded"])
    );
}

#[tokio::test]
async fn a_failed_run_spends_no_budget_and_an_impossible_one_never_returns() {
    let server = Server::start();
    for strategy in ["auto", "planner", "static"] {
        let campaign = server.client.campaign(json!({"strategy": strategy, "factors": factors(4), "budget": 20})).await;
        let first = campaign.next(json!({})).await.remove(0);
        campaign.correct(&first, json!({"status": "excluded"})).await.refused(409, "no result");
        campaign.correct(&first, json!({"status": "failed"})).await.json(200);
        assert_eq!(campaign.get("").await["remaining"], 20);
        let again = campaign.next(json!({})).await.remove(0);
        assert!(again["coded"] == first["coded"] && again["id"] != first["id"]);
        campaign.correct(&again, json!({"status": "failed", "impossible": true})).await.json(200);
        assert!(campaign.screen(20, lab).await.iter().all(|run| run["coded"] != first["coded"]));
        // A result that turns up after all is kept.
        assert_eq!(campaign.observe(&first, 61.0).await.json(201)["status"], "observed");
    }
}

#[tokio::test]
async fn an_off_plan_run_keeps_both_settings_and_repeated_readings_count_once() {
    let server = Server::start();
    let campaign = server.client.campaign(json!({})).await;
    let run = campaign.next(json!({})).await.remove(0);
    let mut actual: Value = run["settings"].clone();
    actual["x1"] = json!(-actual["x1"].as_i64().unwrap());
    let result = json!({"run_id": run["id"], "settings": actual, "response": [60.0, 62.0, 64.0]});
    let stored = campaign.post("/observations", result.clone()).await.json(201);
    assert_eq!(
        (&stored["settings"], &stored["planned_settings"], &stored["coded"][1]),
        (&actual, &run["settings"], &actual["x1"])
    );
    assert_eq!(
        (&stored["responses"]["response"], &stored["readings"]["response"]),
        (&json!(62.0), &result["response"])
    );
    campaign.post("/observations", result).await.json(200);
    assert_eq!(campaign.get("/posterior").await["observed"], 1);
    campaign.correct(&run, json!({"response": null})).await.refused(422, "response");
}

#[tokio::test]
async fn warnings_point_to_outliers_aliases_and_the_log_scale() {
    let server = Server::start();
    let sound = factorial(&server, |x, noise| 50.0 + 8.0 * x[0] + noise).await;
    assert_eq!(sound.get("/posterior").await["warnings"], json!([]));
    let spiked = factorial(&server, |x, noise| {
        50.0 + 8.0 * x[0] + noise + if x == [-1.0, 1.0, -1.0, -1.0] { 12.0 } else { 0.0 }
    })
    .await;
    assert_eq!(spiked.warning("outlier").await.unwrap()["runs"], json!([3]));

    let multiplied =
        factorial(&server, |x, noise| (3.0 + 1.2 * x[0] + 0.8 * x[1] - 0.6 * x[3] + 0.1 * noise).exp()).await;
    assert!(multiplied.warning("log_scale").await.is_some());
    let preview = multiplied.get("/posterior?transform=log").await;
    multiplied.patch("", json!({"transforms": {"response": "log"}})).await.json(200);
    assert_eq!((&multiplied.get("/posterior").await, &preview["warnings"]), (&preview, &json!([])));
    assert!((preview["factors"][0]["effect"]["mean"].as_f64().unwrap() - 2.4).abs() < 0.15);
    multiplied
        .post("/observations", json!({"settings": {"x0": 1, "x1": 1, "x2": 1, "x3": 1}, "response": 0}))
        .await
        .json(201);
    assert_eq!(multiplied.warning("not_positive").await.unwrap()["runs"], json!([17]));

    let tied = server.client.campaign(json!({"factors": factors(4)})).await;
    tied.import("", "x0,x1,x2,x3,response\n1,-1,1,1,9\n-1,1,1,1,1\n1,-1,-1,1,9.2\n-1,1,-1,1,1.1\n1,-1,1,1,8.9\n")
        .await
        .json(201);
    assert_eq!(tied.warning("aliased").await.unwrap()["factors"], json!(["x0", "x1"]));
    let half = server.client.campaign(json!({"factors": factors(3)})).await;
    half.import("", "x0,x1,x2,response\n1,1,1,19\n1,-1,-1,3\n-1,1,-1,1\n-1,-1,1,-5\n1,1,1,19.2\n1,-1,-1,3.1\n-1,1,-1,0.9\n-1,-1,1,-5.2\n").await.json(201);
    assert!(half.get("/posterior").await["warnings"].to_string().contains("x2 and x0 × x1"));
    assert_eq!(tied.warning("unvaried").await.unwrap()["factors"], json!(["x3"]));
}
