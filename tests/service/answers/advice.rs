//! Campaigns that follow the advice to its end.

use std::collections::{HashMap, HashSet};

use serde_json::{Value, json};

use super::following::{Ending, corners, definition, follow, run_number, says, send};
use crate::labs::{conclusion, noise, number};
use crate::support::cases::{analyse, from_sheet};
use crate::support::{Campaign, Server, factors};

/// Its peak of 90 lies inside the ranges.
fn hill(settings: &Value) -> f64 {
    let centres = [("x1", 162.0), ("x2", 135.0), ("x3", 170.0), ("x4", 140.0)];
    let [a, b, c, d] = centres.map(|(name, centre)| (number(&settings[name]) - centre) / 50.0);
    90.0 - 10.0 * a * a - 8.0 * b * b - 6.0 * c * c - 5.0 * d * d - 4.0 * a * b
}

async fn climb(campaign: &Campaign) -> Ending {
    follow(campaign, 1, |run| hill(&run["settings"]) + noise(run_number(run), 1.0)).await
}

fn steps_of_five() -> Value {
    json!({"steps": (1..=6).map(|index| (format!("x{index}"), 5)).collect::<Value>()})
}

#[tokio::test]
async fn with_steps_the_advice_leads_to_a_peak_inside_the_ranges() {
    let server = Server::start();
    for file in ["campaign-low-high.json", "campaign-centre-runs.json"] {
        let campaign = server.client.campaign(definition(file)).await;
        campaign.patch("", steps_of_five()).await.json(200);
        let Ending { best, runs, .. } = climb(&campaign).await;
        assert!(hill(&best["settings"]) >= 88.0 && best["untried"] == json!([]), "{file}: {best}");
        assert!(runs.iter().all(|run| number(&run["settings"]["x1"]) % 5.0 == 0.0));
    }
}

#[tokio::test]
async fn without_steps_the_advice_says_that_the_inside_is_untried_and_spends_no_more_on_corners() {
    let server = Server::start();
    let without_steps = async |file: &str| {
        let mut fields = definition(file);
        fields["factors"].as_array_mut().unwrap().iter_mut().for_each(|factor| factor["step"] = Value::Null);
        server.client.campaign(fields).await
    };
    let campaign = without_steps("campaign-low-high.json").await;
    let Ending { best, advice, runs } = climb(&campaign).await;
    assert!(
        advice["next_aim"].is_null() && says(&advice, "inside is untried") && says(&advice, "give each a step"),
        "{advice}"
    );
    assert!(runs.len() < 30 && best["edges"] == json!([]) && !conclusion(&best).contains("do better"), "{best}");
    assert_eq!(best["untried"][0], json!({"factor": "x1", "inside": true}));
    campaign.post("/next-design", json!({"aim": "advised"})).await.refused(409, "no run is advised");

    campaign.patch("", steps_of_five()).await.json(200);
    assert!(hill(&climb(&campaign).await.best["settings"]) >= 87.0);

    let centred = without_steps("campaign-centre-runs.json").await;
    let Ending { advice, runs, .. } = climb(&centred).await;
    assert!(runs.len() < 35 && says(&advice, "give each a step"), "{} runs: {advice}", runs.len());
}

#[tokio::test]
async fn every_label_is_tried_and_those_that_are_not_yet_are_named() {
    let server = Server::start();
    let labels = |stem: &str, count: usize| (1..=count).map(|index| format!("{stem}{index}")).collect::<Vec<_>>();
    let mut factors =
        vec![json!({"name": "solvent", "levels": labels("S", 6)}), json!({"name": "ligand", "levels": labels("L", 8)})];
    factors.extend(["heat", "time", "load"].map(|name| json!({"name": name, "levels": [1, 2, 3]})));
    let fields = json!({"factors": factors, "budget": 25, "responses": [{"name": "yield", "goal": "maximise"}]});
    let lab = |run: &Value| {
        let settings = &run["settings"];
        40.0 + 6.0 * number(&settings["heat"])
            + 15.0 * f64::from(settings["ligand"] == "L7")
            + noise(run_number(run), 1.0)
    };
    let campaign = server.client.campaign(fields.clone()).await;
    let Ending { runs, best, .. } = follow(&campaign, 1, lab).await;
    let tried = |name: &str| runs.iter().map(|run| &run["settings"][name]).collect::<HashSet<_>>().len();
    assert_eq!((tried("solvent"), tried("ligand"), &best["settings"]["ligand"]), (6, 8, &json!("L7")));

    let partial = server.client.campaign(fields).await;
    let without = runs.iter().filter(|run| run["settings"]["ligand"] != "L4");
    send(&partial, without.map(|run| json!({"settings": run["settings"], "responses": run["responses"]}))).await;
    let best = partial.get("/best").await;
    assert!(best["untried"].as_array().unwrap().contains(&json!({"factor": "ligand", "levels": ["L4"]})), "{best}");
    assert!(conclusion(&best).contains("ligand L4") && !partial.get("/advice").await["next_aim"].is_null());
    let picture = server.client.get(&format!("{}/plots/main-effects", partial.path)).await.text();
    assert!(picture.contains("(L4)") && picture.contains("untried"));
}

#[tokio::test]
async fn plates_are_spread_out_and_tied_to_earlier_ones_until_nothing_is_left_to_learn() {
    let server = Server::start();
    let lab = |run: &Value| {
        let effects = [6.0, -5.0, 4.0, 3.0, -3.0].into_iter().enumerate();
        let plate = 3.0 * (1.0 + number(&run["batch"])).sin();
        50.0 + effects.map(|(k, size)| size * number(&run["coded"][k])).sum::<f64>()
            + plate
            + noise(run_number(run), 1.0)
    };
    for size in [8, 24] {
        let responses = json!([{"name": "y", "goal": "maximise"}]);
        let fields = json!({"factors": factors(14), "budget": 96, "blocks": ["plate"], "responses": responses});
        let campaign = server.client.campaign(fields).await;
        let Ending { runs, advice, best } = follow(&campaign, size, lab).await;
        assert!(advice["code"] == "confirmed" && runs.len() <= 72, "{} runs: {advice}", runs.len());
        assert_eq!(
            ["x0", "x1", "x2", "x3", "x4"].map(|name| number(&best["settings"][name])),
            [1.0, -1.0, 1.0, 1.0, -1.0]
        );
        for (index, plate) in runs.chunks(size).enumerate() {
            let mut copies: HashMap<&[Value], usize> = HashMap::new();
            plate.iter().for_each(|run| *copies.entry(&run["coded"].as_array().unwrap()[..5]).or_default() += 1);
            assert!(copies.values().all(|&count| 2 * count <= size), "plate {index}: {copies:?}");
            let is_repeat = runs[..index * size].iter().any(|run| run["settings"] == plate[0]["settings"]);
            assert!(is_repeat || plate[0]["aim"] != "improve");
        }
        campaign.patch("", json!({"budget": 200})).await.json(200);
        assert_eq!(campaign.get("/advice").await, advice);
    }
}

#[tokio::test]
async fn a_confirmation_that_agrees_ends_the_campaign_whatever_was_confirmed_in_between() {
    let server = Server::start();
    let campaign = from_sheet(&server, "new-range.csv", "goals=yield:maximise&budget=30").await;
    let lab = |run: &Value| {
        let at = |name: &str| number(&run["settings"][name]);
        50.0 + (at("temp") - 80.0) / 2.0 + 5.0 * (at("conc") - 2.0) + noise(run_number(run), 0.7)
    };
    for request in [json!({"aim": "confirm"}), json!({"aim": "confirm", "hold": {"temp": 60}})] {
        let run = campaign.next(request).await.remove(0);
        campaign.observe(&run, lab(&run)).await.json(201);
    }
    let Ending { runs, advice, .. } = follow(&campaign, 1, lab).await;
    assert!(advice["code"] == "confirmed" && runs.iter().all(|run| run["aim"] != "confirm"), "{advice} {runs:?}");

    let additive = |run: &Value| {
        let (settings, dose) = (&run["settings"], number(&run["settings"]["dose"]));
        let gain = [("LiCl", 14.0), ("TBAB", 6.0)].into_iter().find(|(name, _)| settings["additive"] == *name);
        50.0 + (number(&settings["temp"]) - 80.0) / 4.0
            + gain.map_or(0.0, |(_, most)| most - 4.0 * dose)
            + noise(run_number(run), 0.5)
    };
    for seed in 1..=4 {
        let mut fields = definition("campaign-additive.json");
        fields["seed"] = json!(seed);
        let Ending { runs, best, .. } = follow(&server.client.campaign(fields).await, 1, additive).await;
        assert!(runs.iter().filter(|run| run["aim"] == "confirm").count() <= 3, "seed {seed}");
        assert!(best["settings"]["additive"] == "LiCl" && number(&best["settings"]["dose"]) >= 1.0, "{best}");
    }
}

#[tokio::test]
async fn a_confirmation_is_judged_for_its_own_day() {
    let server = Server::start();
    let lab = |settings: &Value, shift: f64, run: usize| {
        50.0 + 4.0 * number(&settings["a"]) + 3.0 * number(&settings["b"]) + shift + noise(run, 0.3)
    };
    for (day, shift) in [("Tue", 5.0), ("Wed", 1.0)] {
        let factors = ["a", "b", "c"].map(|name| json!({"name": name}));
        let responses = json!([{"name": "y", "goal": "maximise"}]);
        let campaign = server
            .client
            .campaign(json!({"factors": factors, "blocks": ["day"], "budget": 40, "responses": responses}))
            .await;
        let days = [("Mon", -5.0), ("Tue", 5.0)].into_iter();
        let runs = days.flat_map(|day| corners(&["a", "b", "c"]).into_iter().map(move |settings| (day, settings)));
        let result = |(index, ((day, shift), settings)): (usize, ((&str, f64), Value))| json!({"response": lab(&settings, shift, index + 1), "settings": settings, "blocks": {"day": day}});
        send(&campaign, runs.enumerate().map(result)).await;
        let width = async || {
            let expected = &campaign.get("/best").await["responses"]["y"];
            number(&expected["upper"]) - number(&expected["lower"])
        };
        let before = width().await;
        for run in campaign.next(json!({"aim": "confirm", "count": 3, "blocks": {"day": day}})).await {
            campaign.observe(&run, lab(&run["settings"], shift, run_number(&run))).await.json(201);
        }
        let posterior = campaign.get("/posterior").await;
        let confirmation = &posterior["confirmations"][0];
        assert!(confirmation["agreed"] == true && confirmation["conclusive"] == (day == "Tue"), "{confirmation}");
        assert_eq!(conclusion(&posterior).contains("shows nothing"), day == "Wed");
        assert_eq!(posterior["stopping"]["next_aim"].is_null(), day == "Tue");
        assert!(width().await < 1.2 * before);
    }
}

#[tokio::test]
async fn there_is_no_stopping_until_every_goal_and_limit_is_measured_and_confirmed() {
    let server = Server::start();
    let responses = json!([{"name": "yield", "goal": "maximise"}, {"name": "impurity", "at_most": 9}]);
    let campaign = server.client.campaign(json!({"factors": factors(3), "budget": 30, "responses": responses})).await;
    let lab = |run: &Value, name: &str| {
        let [a, b] = ["x0", "x1"].map(|name| number(&run["settings"][name]));
        let (mean, offset) = if name == "yield" { (60.0 + 5.0 * a + 4.0 * b, 0) } else { (5.0 + 2.0 * a, 50) };
        json!({"run_id": run["id"], "responses": {name: mean + noise(run_number(run) + offset, 0.3)}})
    };
    let aims = async || {
        let advice = campaign.get("/advice").await;
        for name in ["yield", "impurity"] {
            assert_eq!(
                campaign.get(&format!("/posterior?response={name}")).await["stopping"]["next_aim"],
                advice["next_aim"]
            );
        }
        advice
    };
    let runs = campaign.next(json!({"count": 16})).await;
    send(&campaign, runs.iter().map(|run| lab(run, "yield"))).await;
    let advice = aims().await;
    assert!(advice["code"] == "unmeasured" && says(&advice, "impurity"), "{advice}");
    send(&campaign, runs.iter().map(|run| lab(run, "impurity"))).await;
    assert_eq!(aims().await["next_aim"], "confirm");

    let run = campaign.next(json!({"aim": "advised"})).await.remove(0);
    send(&campaign, [lab(&run, "yield")]).await;
    let advice = aims().await;
    assert!(advice["next_aim"] == "confirm" && says(&advice, "no result for impurity"), "{advice}");
    send(&campaign, [lab(&run, "impurity")]).await;
    assert_eq!(aims().await["code"], "confirmed");
}

#[tokio::test]
async fn where_nothing_matters_no_run_is_spent_on_confirming() {
    let text = analyse("nothing-to-confirm.csv", "--goal yield:maximise").unwrap();
    assert!(text.contains("A peak between the ends is not ruled out") && !text.contains("confirm the"), "{text}");
    let server = Server::start();
    let campaign = from_sheet(&server, "nothing-to-confirm.csv", "goals=yield:maximise&budget=48").await;
    let Ending { runs, advice, .. } = follow(&campaign, 1, |run| 50.0 + noise(run_number(run), 2.0)).await;
    assert!(runs.iter().all(|run| run["aim"] != "confirm"), "{runs:?}");
    assert!(advice["code"] == "nothing_matters" && advice["next_aim"].is_null(), "{advice}");
}

#[tokio::test]
async fn a_best_run_that_may_be_faulty_is_repeated_first() {
    let server = Server::start();
    let campaign = from_sheet(&server, "two-good-runs.csv", "goals=yield:maximise").await;
    let advice = campaign.get("/advice").await;
    assert!(advice["code"] == "doubtful_run" && advice["repeat"] == json!([15]), "{advice}");
    let run = campaign.next(json!({"aim": "advised"})).await.remove(0);
    assert_eq!(run["settings"], campaign.runs().await[14]["settings"]);
    campaign.observe(&run, 69.4).await.json(201);
    assert!(!campaign.get("/advice").await["repeat"].as_array().unwrap().contains(&json!(15)));
}
