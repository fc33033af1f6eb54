//! What dabs says is true, also in labs that are unlike its usual picture.

use serde_json::{Value, json};

use super::following::{Ending, corners, definition, follow, run_number, send};
use crate::labs::{conclusion, noise, number};
use crate::support::Server;
use crate::support::cases::{analyse, case_path, from_sheet};

#[tokio::test]
async fn a_screen_with_many_active_factors_finds_them() {
    let server = Server::start();
    let fourteen: Vec<String> = (1..=14).map(|index| format!("x{index}")).collect();

    let posterior = from_sheet(&server, "pb24-14-of-20.csv", "").await.get("/posterior").await;
    assert_eq!(posterior["stopping"]["settled_active"], json!(fourteen), "{}", conclusion(&posterior));
    assert!(posterior["diagnostics"]["converged"] == true && number(&posterior["nothing_active_probability"]) < 0.05);

    let saturated = from_sheet(&server, "four-large-effects-in-twelve-runs.csv", "").await;
    assert_eq!(saturated.active("").await, ["peptone", "magnesium", "zinc", "inoculum"]);
}

#[test]
fn a_result_that_the_other_runs_predict_is_no_slipped_decimal() {
    for (file, flags) in [
        ("low-yield-called-a-slipped-decimal.csv", ""),
        ("compromise-plus-one-outside.csv", "--response impurity --ignore yield"),
    ] {
        let text = analyse(file, flags).unwrap();
        assert!(!text.contains("slipped"), "{text}");
    }
}

#[tokio::test]
async fn a_slipped_decimal_is_named_where_only_the_factors_show_it() {
    let server = Server::start();
    let factors = ["a", "b", "c", "d"].map(|name| json!({"name": name}));
    let campaign = server.client.campaign(json!({"factors": factors, "budget": 16})).await;
    let result = |(run, settings): (usize, Value)| {
        let sound = 32.0 + 15.0 * number(&settings["a"]) + 12.0 * number(&settings["b"]) + noise(run, 0.5);
        json!({"settings": settings, "response": (sound * 10.0).round() / if run == 7 { 100.0 } else { 10.0 }})
    };
    send(&campaign, corners(&["a", "b", "c", "d"]).into_iter().enumerate().map(result)).await;
    assert_eq!(campaign.warning("slipped_decimal").await.unwrap()["runs"], json!([8]));
    campaign.correct(&campaign.runs().await[7], json!({"trusted": true})).await.json(200);
    assert_eq!(campaign.warning("slipped_decimal").await, None);
}

#[tokio::test]
async fn a_wild_result_is_named_as_a_slip_if_another_power_of_ten_would_fit_and_is_possible() {
    let server = Server::start();
    let names = ["a", "b", "c", "d"];
    for (runs, times, most, is_slip) in [
        (8, 10.0, None, true),
        (16, 10.0, None, true),
        (16, 100.0, None, true),
        (16, 0.1, None, true),
        (16, 4.0, None, false),
        (16, 0.1, Some(20), false),
    ] {
        let responses = json!([{"name": "y", "possible": [0, most]}]);
        let fields = json!({"factors": names.map(|name| json!({"name": name})), "responses": responses, "budget": 16});
        let campaign = server.client.campaign(fields).await;
        let result = |(run, settings): (usize, Value)| {
            let sound = 50.0 + 5.0 * number(&settings["a"]) + noise(run, 2.0);
            json!({"settings": settings, "response": sound * if run == 2 { times } else { 1.0 }})
        };
        send(&campaign, corners(&names).into_iter().take(runs).enumerate().map(result)).await;
        let named = campaign.warning("slipped_decimal").await.map(|warning| warning["runs"].clone());
        assert_eq!(named, is_slip.then(|| json!([3])), "{runs} runs, {times} times, at most {most:?}");
    }
}

#[tokio::test]
async fn the_search_finds_an_optimum_inside_a_region_that_rules_have_cut() {
    let server = Server::start();
    let cover = |settings: &Value| 12.0 * number(&settings["current"]).ln_1p() * number(&settings["minutes"]).ln_1p();
    for seed in 1..=3 {
        let mut fields = definition("campaign-rules-keep-runs-on-the-edges.json");
        fields["seed"] = json!(seed);
        let campaign = server.client.campaign(fields).await;
        let Ending { best, .. } =
            follow(&campaign, 1, |run| cover(&run["settings"]) + noise(run_number(run), 0.3)).await;
        assert!(cover(&best["settings"]) > 36.0, "seed {seed}: {best}");
    }
}

#[tokio::test]
async fn the_best_settings_of_an_exact_lab_lie_near_its_best_run() {
    let server = Server::start();
    let campaign = server.client.campaign(definition("campaign-exact-lab-best-is-far-worse-than-seen.json")).await;
    let runs = std::fs::read(case_path("exact-lab-best-is-far-worse-than-seen.csv")).unwrap();
    campaign.import("", runs).await.json(201);
    let best = campaign.get("/best").await;
    let [gap, load] = ["gap", "load"].map(|name| number(&best["settings"][name]));
    let loss = (load - 0.13 * gap * gap + 1.6 * gap - 6.0).powi(2) + 9.5 * gap.cos() + 10.0;
    assert!(loss < 1.0, "{loss}: {best}");
}

#[tokio::test]
async fn no_settings_are_recommended_for_pure_noise() {
    let server = Server::start();
    for (effect, is_shown) in [(0.0, false), (3.0, true)] {
        let factors = ["a", "b", "c"].map(|name| json!({"name": name}));
        let fields = json!({"factors": factors, "responses": [{"name": "y", "goal": "maximise"}]});
        let campaign = server.client.campaign(fields).await;
        let result = |(run, settings): (usize, Value)| json!({"response": 60.0 + effect * number(&settings["a"]) + noise(run + 1, 1.0), "settings": settings});
        send(&campaign, corners(&["a", "b", "c"]).into_iter().enumerate().map(result)).await;
        let best = campaign.get("/best").await;
        assert_eq!(best["shown_better"], is_shown, "{best}");
        assert_eq!(conclusion(&campaign.get("/posterior").await).contains("Best settings:"), is_shown);
        let report = server.client.get(&format!("{}/report", campaign.path)).await.text();
        assert_eq!(report.contains("<h2>Best settings</h2>"), is_shown);
    }
}

#[tokio::test]
async fn a_limit_holds_for_single_runs_unless_it_is_for_the_mean_or_the_noise_forbids() {
    let server = Server::start();
    let factors = json!([{"name": "heat", "low": 0, "high": 100, "step": 1}, {"name": "stirring"}]);
    let responses = json!([{"name": "yield", "goal": "maximise"}, {"name": "impurity", "at_most": 7}]);
    let campaign = server.client.campaign(json!({"factors": factors, "responses": responses, "budget": 60})).await;
    let result = |run: usize| {
        let heat = (run % 11 * 10) as f64;
        let responses = json!({"yield": heat + noise(run, 1.0), "impurity": heat / 10.0 + noise(run + 100, 0.5)});
        json!({"settings": {"heat": heat, "stirring": (run % 2) as i32 * 2 - 1}, "responses": responses})
    };
    send(&campaign, (0..44).map(result)).await;
    let best_after = async |change: Value| {
        campaign.patch("", change).await.json(200);
        let best = campaign.get("/best").await;
        (number(&best["settings"]["heat"]), number(&best["chance_per_run"]), best)
    };

    let (usual, chance, best) = best_after(json!({})).await;
    assert!((57.0..=65.0).contains(&usual) && (0.94..0.98).contains(&chance), "{best}");
    let predicted = campaign.post("/predict", json!({"settings": [best["settings"]]})).await.json(200);
    assert_eq!(predicted["predictions"][0]["chance_per_run"], best["chance_per_run"]);
    let (surer, chance, best) = best_after(json!({"assurance": 0.999})).await;
    assert!(surer < usual - 3.0 && chance > 0.998, "{best}");
    let copy = server.client.post("/campaigns/import", campaign.get("/export").await).await.json(201);
    assert!(copy["assurance"] == 0.999 && copy["responses"][1]["limits_apply_to"].is_null(), "{copy}");

    let (for_the_mean, chance, best) = best_after(json!({"limits_apply_to": {"impurity": "mean"}})).await;
    assert!(for_the_mean > usual + 2.0 && chance < 0.9 && number(&best["chance_within_limits"]) > 0.95, "{best}");
    let narrow = json!({"limits_apply_to": {"impurity": "runs"}, "at_least": {"impurity": 6}});
    let (heat, _, best) = best_after(narrow).await;
    assert!((62.0..70.0).contains(&heat) && best["warning_details"][0]["code"] == "limits_on_the_mean", "{best}");
    campaign.patch("", json!({"assurance": 1})).await.refused(422, "assurance is 1.0");
}

#[tokio::test]
async fn a_peak_between_equal_ends_is_found_and_never_ruled_out() {
    let server = Server::start();
    let factors = ["heat", "pH", "salt", "air", "light"].map(|name| json!({"name": name, "low": 0, "high": 10}));
    for (seed, peak) in [(1, 0.0), (2, 8.0), (3, 8.0)] {
        let campaign = server.client.campaign(json!({"factors": factors, "budget": 30, "seed": seed})).await;
        let mut codes = Vec::new();
        loop {
            let advice = campaign.get("/advice").await;
            if advice["runs"] == 0 {
                break;
            }
            let run = campaign.post("/next-design", json!({})).await.json(200)["runs"][0].take();
            let [heat, ph] = ["heat", "pH"].map(|name| number(&run["settings"][name]));
            let response = 20.0 + heat + peak * ph * (10.0 - ph) / 25.0 + noise(run_number(&run), 0.4);
            campaign.post("/observations", json!({"run_id": run["id"], "response": response})).await.json(201);
            let stopping = campaign.get("/posterior").await["stopping"].take();
            assert!(peak == 0.0 || !stopping["settled_inactive"].as_array().unwrap().contains(&json!("pH")));
            codes.push(advice["code"].clone());
        }
        let stopping = campaign.get("/posterior").await["stopping"].take();
        let active = if peak > 0.0 { json!(["heat", "pH"]) } else { json!(["heat"]) };
        assert!(codes.contains(&json!("look_inside")), "seed {seed}: {codes:?}");
        assert!(stopping["settled_active"] == active && stopping["open"] == json!([]), "seed {seed}: {stopping}");
    }
}

#[tokio::test]
async fn a_factorial_at_the_ends_of_ranges_shows_its_best_corner_to_be_better() {
    let server = Server::start();
    let factors = ["a", "b", "c"].map(|name| json!({"name": name, "low": -1, "high": 1, "step": 0.1}));
    for response in [json!({"name": "y", "goal": "maximise"}), json!({"name": "y", "at_least": 20})] {
        let campaign = server.client.campaign(json!({"factors": factors, "budget": 20, "responses": [response]})).await;
        let twice = corners(&["a", "b", "c"]).into_iter().cycle().take(16).enumerate();
        let result = |(run, settings): (usize, Value)| {
            let y = 60.0 + 10.0 * number(&settings["a"]) + noise(run, 1.0);
            json!({"settings": settings, "responses": {"y": y}})
        };
        send(&campaign, twice.map(result)).await;
        assert_eq!(campaign.get("/best").await["shown_better"], true, "{response}");
    }
}

#[tokio::test]
async fn batches_look_inside_beside_a_fixed_factor() {
    let server = Server::start();
    let factors =
        ["heat", "pH", "salt", "air", "light", "feed"].map(|name| json!({"name": name, "low": 0, "high": 10}));
    let fields = json!({"factors": factors, "budget": 48, "seed": 1, "fixed": {"feed": 3}});
    let campaign = server.client.campaign(fields).await;
    for _ in 0..4 {
        for run in campaign.next(json!({"count": 8})).await {
            let [heat, ph, feed] = ["heat", "pH", "feed"].map(|name| number(&run["settings"][name]));
            assert_eq!(feed, 3.0);
            let response = 20.0 + heat + 8.0 * ph * (10.0 - ph) / 25.0 + noise(run_number(&run), 0.4);
            campaign.observe(&run, response).await.json(201);
        }
    }
    let stopping = campaign.get("/posterior").await["stopping"].take();
    assert_eq!(stopping["settled_active"], json!(["heat", "pH"]), "{stopping}");
}
