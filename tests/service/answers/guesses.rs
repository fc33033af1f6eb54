//! Best settings say what they leave open: which factors are free, and where no run has looked.

use serde_json::{Value, json};

use super::following::{Ending, best_value, corners, definition, follow, run_number, send};
use crate::labs::{conclusion, noise, number};
use crate::support::Server;
use crate::support::cases::{analyse, from_sheet};

#[tokio::test]
async fn a_factor_that_is_still_open_is_not_free_and_a_compromise_beats_no_goal_alone() {
    let server = Server::start();
    let created = server.client.post("/campaigns/import", definition("coupling72.export.json")).await.json(201);
    let campaign = server.client.adopt(created);
    let (best, posterior) = (campaign.get("/best").await, campaign.get("/posterior?response=yield").await);
    assert!(posterior["stopping"]["open"].as_array().unwrap().contains(&json!("solvent")) && best["free"] == json!([]));

    let [of_yield, of_cost] = [0, 1].map(|goal| &best["trade_offs"][goal]);
    let overall = (number(&of_yield["desirability"]) * number(&of_cost["desirability"])).sqrt();
    assert!((number(&best["desirability"]) - overall).abs() < 1e-9, "{best}");
    assert!(number(&of_yield["alone"]) >= number(&best["responses"]["yield"]["mean"]), "{best}");
}

#[tokio::test]
async fn the_report_rules_out_only_what_the_verdicts_do() {
    let server = Server::start();
    let campaign = from_sheet(&server, "free.csv", "goals=Yield:maximise").await;
    assert_eq!(campaign.get("/posterior?response=Yield").await["stopping"]["open"], json!(["pH"]));
    assert_eq!(campaign.get("/best").await["free"], json!([]));
    let report = server.client.get(&format!("{}/report", campaign.path)).await.text();
    assert!(report.contains("Best settings") && !report.contains("rule out an effect of pH"));
}

#[tokio::test]
async fn best_settings_say_that_a_doubtful_run_was_discounted() {
    let server = Server::start();
    let names = ["heat", "time", "acid", "stir"];
    let responses = json!([{"name": "yield", "goal": "maximise"}]);
    let fields = json!({"factors": names.map(|name| json!({"name": name})), "responses": responses, "budget": 24});
    let campaign = server.client.campaign(fields).await;
    let result = |(run, settings): (usize, Value)| {
        let sound = 50.0 + 12.0 * number(&settings["heat"]) + 9.0 * number(&settings["time"]) + noise(run, 1.0);
        json!({"settings": settings, "response": if run == 15 { 0.0 } else { sound }})
    };
    send(&campaign, corners(&names).into_iter().enumerate().map(result)).await;
    let warning = campaign.get("/best").await["warning_details"][0].take();
    assert!(warning["code"] == "doubtful_runs" && warning["message"].as_str().unwrap().contains("on run 16,"));
    let remarks = campaign.get("/findings").await["answer"]["remarks"].take();
    assert!(remarks.as_array().unwrap().contains(&warning["message"]), "{remarks}");

    let doubted = campaign.runs().await.remove(15);
    campaign
        .patch(&format!("/runs/{}", doubted["id"].as_str().unwrap()), json!({"status": "excluded"}))
        .await
        .json(200);
    assert_eq!(campaign.get("/best").await["warnings"], json!([]));
}

#[tokio::test]
async fn a_prediction_names_the_free_factors_that_it_depends_on() {
    let server = Server::start();
    let responses = json!([{"name": "yield", "goal": "maximise"}, {"name": "colour"}]);
    let fields = json!({"factors": [{"name": "heat"}, {"name": "dye"}], "responses": responses, "budget": 16});
    let campaign = server.client.campaign(fields).await;
    let result = |run: usize| {
        let [heat, dye] = [run & 1, run >> 1 & 1].map(|high| 2.0 * high as f64 - 1.0);
        let results = json!({"yield": 50.0 + 9.0 * heat + noise(run, 0.3), "colour": 9.0 * dye + noise(run + 50, 1.0)});
        json!({"settings": {"heat": heat, "dye": dye}, "responses": results})
    };
    send(&campaign, (0..16).map(result)).await;
    let best = campaign.get("/best").await;
    let sentence = format!("What to expect of colour holds at dye {}.", best["settings"]["dye"]);
    assert!(best["free"] == json!(["dye"]) && conclusion(&best).contains(&sentence), "{best}");
}

#[test]
fn a_search_that_stops_short_of_the_runs_says_how_to_go_further() {
    let text = analyse("star.csv", "--goal Yield:maximise").unwrap();
    assert!(text.contains("The search stops at Temp 120 °C, although runs went to 128.3 °C."), "{text}");
    let flag =
        text.split_once("as far as the runs went, add ").unwrap().1.lines().next().unwrap().trim_end_matches('.');
    let wider = analyse("star.csv", &format!("--goal Yield:maximise {flag}")).unwrap();
    assert!((123.0..=128.3).contains(&best_value(&wider, "Temp")) && !wider.contains("search stops"), "{wider}");
}

#[tokio::test]
async fn a_search_finds_the_higher_hill_or_says_where_it_has_not_looked() {
    let server = Server::start();
    let shine = |settings: &Value| {
        let [wax, oil] = ["wax", "oil"].map(|name| number(&settings[name]));
        let hill = |x: f64, y: f64, width: f64| (-((wax - x).powi(2) + (oil - y).powi(2)) / width).exp();
        50.0 + 20.0 * hill(2.0, 2.0, 12.0) + 32.0 * hill(8.0, 7.0, 4.0)
    };
    for seed in 1..=4 {
        let mut fields = definition("campaign-confirmed-on-the-lower-hill.json");
        fields["seed"] = json!(seed);
        let campaign = server.client.campaign(fields).await;
        let Ending { best, .. } =
            follow(&campaign, 1, |run| shine(&run["settings"]) + noise(run_number(run), 0.5)).await;
        assert!(shine(&best["settings"]) > 80.0 || conclusion(&best).contains("No run lies near wax"), "{best}");
    }
}

#[tokio::test]
async fn a_label_that_was_run_in_one_corner_is_a_guess_elsewhere() {
    let server = Server::start();
    let factors = json!([{"name": "feed", "low": 0, "high": 10}, {"name": "scale", "levels": ["flask", "tank"]}]);
    let fields = json!({"factors": factors, "responses": [{"name": "titre", "goal": "maximise"}], "budget": 20});
    let campaign = server.client.campaign(fields).await;
    let result = |run: usize| {
        let (feed, scale, loss) = if run < 11 { (run as f64, "flask", 0.0) } else { (1.0, "tank", 0.5) };
        json!({"settings": {"feed": feed, "scale": scale}, "response": 2.0 + feed / 2.0 - loss + noise(run, 0.1)})
    };
    send(&campaign, (0..14).map(result)).await;
    let best = campaign.get("/best?given=scale:tank").await;
    assert_eq!(
        best["warnings"],
        json!(["scale tank was only run at other settings of feed, so the prediction is a guess."])
    );
    assert_eq!(best["warning_details"][0]["code"], "tried_elsewhere");

    let near_runs = json!([{"feed": 2, "scale": "tank"}, {"feed": 9, "scale": "flask"}]);
    let predicted = campaign.post("/predict", json!({"settings": near_runs})).await.json(200);
    assert!(predicted["predictions"].as_array().unwrap().iter().all(|one| one["warnings"] == json!([])), "{predicted}");
}

#[tokio::test]
async fn a_search_among_listed_levels_stops_on_one_of_them() {
    let server = Server::start();
    let factors = json!([{"name": "heat", "levels": [25, 60, 100]}, {"name": "dose", "levels": [1, 2, 5]}]);
    let responses = json!([{"name": "yield", "goal": "maximise"}]);
    let campaign = server.client.campaign(json!({"factors": factors, "responses": responses, "budget": 30})).await;
    let lab = |run: &Value| {
        let [heat, dose] = ["heat", "dose"].map(|name| number(&run["settings"][name]));
        let formed = 90.0 * (-((heat - 72.0) / 35.0).powi(2) - dose / 12.0).exp() * dose / (0.4 + dose);
        formed + noise(run_number(run), 1.0)
    };
    let Ending { runs, advice, best } = follow(&campaign, 1, lab).await;
    assert!(advice["code"] == "confirmed" && runs.len() <= 20, "{} runs: {advice}", runs.len());
    assert!(best["settings"]["heat"] == 60 && [2.0, 5.0].contains(&number(&best["settings"]["dose"])), "{best}");
}
