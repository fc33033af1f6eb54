//! Operating ranges, the chance that one run passes, and the runs that characterise.

use serde_json::{Value, json};

use super::following::{run_number, send};
use crate::labs::{conclusion, noise, number};
use crate::support::cases::analyse;
use crate::support::{Campaign, Server};

fn impurity(settings: &Value) -> f64 {
    (number(&settings["heat"]) - 40.0) / 80.0
        + number(&settings["time"]) / 20.0
        + if settings["solvent"] == "DMF" { 2.0 } else { 0.0 }
}

async fn create(server: &Server, fields: Value) -> Campaign {
    let mut all = json!({
        "factors": [{"name": "heat", "low": 40, "high": 120, "step": 1, "unit": "C"}, {"name": "time", "low": 0, "high": 10},
                    {"name": "solvent", "levels": ["THF", "DMF", "MeCN", "water"]}],
        "responses": [{"name": "impurity", "at_most": 1.0}],
        "budget": 60,
    });
    all.as_object_mut().unwrap().extend(fields.as_object().unwrap().clone());
    server.client.campaign(all).await
}

/// A grid of 36 runs, none of them in water. `extra` is added to each result, given the run's place.
async fn grid(campaign: &Campaign, sd: f64, extra: impl Fn(usize) -> (f64, Value)) {
    let run = |place: usize| {
        let solvent = ["THF", "DMF", "MeCN"][place / 12];
        let mut settings =
            json!({"heat": ([40, 65, 95, 120][place % 4]), "time": 5 * (place / 4 % 3), "solvent": solvent});
        let (extra, more) = extra(place);
        settings.as_object_mut().unwrap().extend(more["settings"].as_object().cloned().unwrap_or_default());
        let blocks = more.get("blocks").cloned().unwrap_or(json!({}));
        json!({"response": impurity(&settings) + noise(place, sd) + extra, "settings": settings, "blocks": blocks})
    };
    send(campaign, (0..36).map(run)).await;
}

async fn plain(server: &Server, fields: Value, sd: f64) -> Campaign {
    let campaign = create(server, fields).await;
    grid(&campaign, sd, |_| (0.0, json!({}))).await;
    campaign
}

/// The true impurity at the worst corner.
fn worst(found: &Value) -> f64 {
    impurity(&json!({"heat": found["ranges"]["heat"][1], "time": found["ranges"]["time"][1]}))
}

async fn chance(campaign: &Campaign, settings: &Value) -> f64 {
    number(
        &campaign.post("/predict", json!({"settings": [settings]})).await.json(200)["predictions"][0]["chance_per_run"],
    )
}

#[tokio::test]
async fn the_ranges_pass_list_their_labels_and_say_what_bounds_them() {
    let server = Server::start();
    let campaign = plain(&server, json!({}), 0.02).await;
    let found = campaign.get("/operating-ranges").await;
    assert_eq!(found["ranges"]["solvent"], json!(["THF", "MeCN"]), "{found}");
    assert!(
        found["ranges"]["heat"][0] == 40 && found["ranges"]["time"][0] == 0 && (0.9..0.975).contains(&worst(&found)),
        "{found}"
    );
    let area = (number(&found["ranges"]["heat"][1]) - 40.0) / 80.0 * number(&found["ranges"]["time"][1]) / 10.0;
    assert!(area > 0.41 && number(&found["chance_per_run"]) >= 0.95, "{found}");
    assert!((chance(&campaign, &found["weakest"]["settings"]).await - number(&found["chance_per_run"])).abs() < 0.002);
    assert!(
        (number(&found["set_point"]["heat"]) - 20.0 - number(&found["ranges"]["heat"][1]) / 2.0).abs() <= 0.5,
        "{found}"
    );
    for bound in [
        json!({"factor": "heat", "side": "upper", "level": found["ranges"]["heat"][1], "cause": "at_most", "response": "impurity"}),
        json!({"factor": "solvent", "side": "label", "level": "DMF", "cause": "at_most", "response": "impurity"}),
        json!({"factor": "solvent", "side": "label", "level": "water", "cause": "untried", "response": null}),
    ] {
        assert!(found["bounds"].as_array().unwrap().contains(&bound), "{bound} in {found}");
    }
    assert!(conclusion(&found).contains("Bounded by impurity at most 1: the upper end of heat"), "{found}");

    let surer = campaign.get("/operating-ranges?assurance=0.999&given=solvent:THF&given=time:5").await;
    assert!(surer["ranges"]["solvent"] == json!(["THF"]) && surer["ranges"]["time"] == json!([5, 5]), "{surer}");
    assert!(number(&surer["chance_per_run"]) >= 0.999 && (0.6..worst(&found)).contains(&worst(&surer)), "{surer}");

    let page = async |path: &str| campaign.client.get(&format!("{}{path}", campaign.path)).await.text();
    assert!(page("/plots/operating-ranges?x=time").await.contains("set point"));
    let report = page("/report").await;
    assert!(
        report.contains("<h2>Operating ranges") && report.contains("THF or MeCN") && report.contains("weakest point")
    );
}

#[tokio::test]
async fn strays_blocks_and_covariates_each_narrow_the_ranges() {
    let server = Server::start();
    let campaign = plain(&server, json!({}), 0.02).await;
    let usual = worst(&campaign.get("/operating-ranges").await);
    // Each adds a standard deviation of about 0.08, for which the limit must leave 0.13 or more.
    let is_narrowed = |found: &Value| (0.7..usual - 0.07).contains(&worst(found));
    campaign.patch("", json!({"setting_sd": {"heat": 6.4}})).await.json(200);
    let found = campaign.get("/operating-ranges").await;
    assert!(is_narrowed(&found), "{found}");

    let wobble = |place: usize| [-0.11, 0.04, 0.1, -0.05, 0.08, -0.07, 0.01][place % 7];
    for preset in ["broad", "lab"] {
        let campaign = create(&server, json!({"blocks": ["day"], "prior": {"preset": preset}})).await;
        grid(&campaign, 0.02, |place| (wobble(place), json!({"blocks": {"day": place % 7}}))).await;
        let found = campaign.get("/operating-ranges").await;
        assert!(is_narrowed(&found), "{preset}: {found}");
    }

    let campaign = create(&server, json!({})).await;
    let humidity = json!({"name": "humidity", "low": 30, "high": 70, "measured": true});
    campaign.patch("", json!({"add_factors": [humidity]})).await.json(200);
    grid(&campaign, 0.02, |place| (wobble(place), json!({"settings": {"humidity": 50.0 + 150.0 * wobble(place)}})))
        .await;
    let found = campaign.get("/operating-ranges").await;
    assert!(is_narrowed(&found) && found["ranges"].get("humidity").is_none(), "{found}");
    assert!(worst(&campaign.get("/operating-ranges?given=humidity:50").await) > usual - 0.04);
}

#[tokio::test]
async fn where_there_is_no_box_the_refusal_says_what_is_needed() {
    let server = Server::start();
    let campaign = plain(&server, json!({}), 0.1).await;
    let ranges = async |query: &str| campaign.client.get(&format!("{}/operating-ranges{query}", campaign.path)).await;
    for query in ["?assurance=0.4", "?assurance=1", "?assurance=NaN", "?assurance=high"] {
        ranges(query).await.refused(422, "from 0.5 to 0.9999");
    }
    campaign.patch("", json!({"at_most": {"impurity": -0.6}})).await.json(200);
    ranges("?given=solvent:THF").await.refused(409, "other ranges");
    campaign.patch("", json!({"at_least": {"impurity": 0.7}, "at_most": {"impurity": 0.85}})).await.json(200);
    ranges("").await.refused(409, "less noise");
    campaign.patch("", json!({"limits_apply_to": {"impurity": "mean"}, "at_most": {"impurity": 1}})).await.json(200);
    let of_the_mean = ranges("").await.json(200);
    assert!(
        number(&of_the_mean["least_chance"]) >= 0.95 && number(&of_the_mean["chance_per_run"]) < 0.85,
        "{of_the_mean}"
    );
    campaign.patch("", json!({"at_least": {"impurity": null}, "at_most": {"impurity": null}})).await.json(200);
    ranges("").await.refused(409, "need a limit");
    campaign.post("/next-design", json!({"aim": "characterise"})).await.refused(409, "need a limit");

    let early = create(
        &server,
        json!({"responses": [{"name": "impurity", "at_least": 0.6, "at_most": 0.8, "noise_sd": 0.02}]}),
    )
    .await;
    let corner = |place: usize| json!({"heat": 40 + 80 * (place % 2), "time": 10 * (place / 2 % 2), "solvent": "THF"});
    send(
        &early,
        (0..8)
            .map(|place| json!({"settings": corner(place), "response": impurity(&corner(place)) + noise(place, 0.02)})),
    )
    .await;
    early.client.get(&format!("{}/operating-ranges", early.path)).await.refused(409, "more runs are needed");
}

#[tokio::test]
async fn with_limits_and_no_goal_the_advice_characterises_and_then_stops() {
    let server = Server::start();
    for batch in [1, 6] {
        let campaign = create(&server, json!({"budget": 90})).await;
        let mut advice = campaign.get("/advice").await;
        while advice["runs"] != 0 {
            for run in campaign.next(json!({"count": batch})).await {
                assert_eq!(run["aim"], advice["next_aim"]);
                campaign.observe(&run, impurity(&run["settings"]) + noise(run_number(&run), 0.02)).await.json(201);
            }
            advice = campaign.get("/advice").await;
        }
        assert!(advice["code"] == "characterised" && advice["next_aim"].is_null(), "{advice}");
        let found = campaign.get("/operating-ranges").await;
        assert_eq!(found["ranges"]["solvent"], json!(["THF", "MeCN", "water"]), "{found}");
        assert!((0.85..0.98).contains(&worst(&found)), "{found}");
    }
}

#[tokio::test]
async fn with_a_stray_the_best_settings_keep_back_from_a_cliff() {
    let server = Server::start();
    let factors = json!([{"name": "heat", "low": 40, "high": 120, "step": 1}, {"name": "time", "low": 0, "high": 10}]);
    let campaign = server
        .client
        .campaign(json!({"factors": factors, "responses": [{"name": "titre", "goal": "maximise"}], "budget": 60}))
        .await;
    let titre = |heat: f64| (4.0 + heat / 50.0) / (1.0 + ((heat - 100.0) / 2.5).exp());
    let run = |place: usize| {
        let heat = 40.0 + 2.0 * place as f64;
        json!({"settings": {"heat": heat, "time": place * 7 % 11}, "response": titre(heat) + noise(place, 0.03)})
    };
    send(&campaign, (0..=40).map(run)).await;
    let edge = number(&campaign.get("/best").await["settings"]["heat"]);
    campaign.patch("", json!({"setting_sd": {"heat": 8}})).await.json(200);
    let robust = number(&campaign.get("/best").await["settings"]["heat"]);
    assert!(edge >= 84.0 && (68.0..=edge - 5.0).contains(&robust), "{edge} and {robust}");

    campaign.patch("", json!({"at_least": {"titre": 4.5}, "assurance": 0.99})).await.json(200);
    let (best, found) = (campaign.get("/best").await, campaign.get("/operating-ranges").await);
    assert!(number(&best["chance_per_run"]) > 0.985 && number(&best["settings"]["heat"]) <= 78.0, "{best}");
    assert!((72.0..=78.0).contains(&number(&found["ranges"]["heat"][1])), "{found}");
}

#[tokio::test]
async fn the_new_keys_are_checked_and_go_into_exports_and_follow_ups() {
    let server = Server::start();
    let responses = json!([{"name": "impurity", "goal": "minimise", "worst": 2, "ideal": 0.1}]);
    let campaign = plain(&server, json!({"responses": responses}), 0.02).await;
    for (change, words) in [
        (json!({"setting_sd": {"heat": -1}}), "not negative"),
        (json!({"setting_sd": {"solvent": 1}}), "is for a number"),
        (json!({"worst": {"impurity": 0.05}}), "at least as well as the ideal of 0.1"),
        (json!({"goals": {"impurity": "maximise"}}), "at least as well as the ideal"),
        (json!({"goals": {"impurity": {"target": 1}}}), "the target 1 is the ideal"),
        (json!({"goals": {"impurity": null}}), "is for a goal"),
    ] {
        campaign.patch("", change).await.refused(422, words);
    }
    campaign.patch("", json!({"setting_sd": {"heat": 1.5}})).await.json(200);
    let imported = server.client.post("/campaigns/import", campaign.get("/export").await).await.json(201);
    let follow_up =
        campaign.post("/follow-up", json!({"factors": [{"name": "heat", "low": 50}, "time"]})).await.json(201);
    for copy in [imported, follow_up] {
        let (heat, impurity) = (&copy["factors"][0], &copy["responses"][0]);
        assert_eq!([&heat["setting_sd"], &impurity["worst"], &impurity["ideal"]].map(number), [1.5, 2.0, 0.1]);
    }
}

#[test]
fn the_manuals_example_gives_ranges_that_truly_pass() {
    let flags = "--goal yield:maximise --at-least yield:75 --at-most impurity:1 --setting-sd temperature:1";
    let text = analyse("../../../docs/coupling.csv", flags).unwrap();
    let ranges = text.lines().find(|line| line.starts_with("Operating ranges:")).unwrap();
    let ends: Vec<f64> = ranges.split(' ').filter_map(|word| word.parse().ok()).collect();
    // The file was made from these two, with noise of 1 and 0.025.
    let least_yield = 94.0 * (1.0 - (-0.33 * ends[2] * ((ends[0] - 70.0) / 22.0).exp()).exp());
    let most_impurity = 0.3 * ((ends[1] - 70.0) / 16.0).exp() * (1.0 + 0.07 * ends[3]) + 0.04;
    assert!((77.0..81.0).contains(&least_yield) && (0.75..0.91).contains(&most_impurity), "{ranges}");
    assert!(ranges.ends_with("solvent MeCN or THF."), "{ranges}");
}

#[test]
fn analyse_prints_the_ranges_or_why_there_are_none() {
    let text = analyse("spec-limit.csv", "--at-most impurity:1.0 --setting-sd temp:1").unwrap();
    assert!(text.contains("Operating ranges: temp ") && text.contains("Bounded by impurity at most 1"), "{text}");
    assert!(
        analyse("spec-limit.csv", "--at-most impurity:0.1")
            .unwrap()
            .contains("other ranges, factors or limits are needed")
    );
    assert!(analyse("spec-limit.csv", "--setting-sd temp:-1").unwrap_err().contains("not negative"));
}

async fn with_two_numbers(server: &Server, responses: Value) -> Campaign {
    let factors = ["x", "z"].map(|name| json!({"name": name, "low": 0, "high": 10}));
    server.client.campaign(json!({"factors": factors, "responses": responses, "budget": 40})).await
}

/// Sixteen runs, whose results come from x and z.
async fn square(campaign: &Campaign, results: impl Fn(f64, f64, f64) -> Value) {
    let run = |place: usize| {
        let [x, z] = [place % 4, place / 4].map(|index| [0.0, 3.0, 7.0, 10.0][index]);
        json!({"settings": {"x": x, "z": z}, "responses": results(x, z, noise(place, 0.1))})
    };
    send(campaign, (0..16).map(run)).await;
}

#[tokio::test]
async fn nothing_is_proven_of_settings_that_the_runs_leave_to_a_guess() {
    let server = Server::start();
    let campaign = with_two_numbers(&server, json!([{"name": "y", "at_most": 10}])).await;
    send(&campaign, (0..=10).map(|x| json!({"settings": {"x": x, "z": x}, "response": 9.0 + noise(x, 0.1)}))).await;
    campaign.client.get(&format!("{}/operating-ranges", campaign.path)).await.refused(409, "only changed together");
    let run = campaign.next(json!({"aim": "advised"})).await.remove(0);
    assert_eq!((number(&run["settings"]["x"]) - number(&run["settings"]["z"])).abs(), 10.0);

    let campaign = plain(&server, json!({"responses": [{"name": "impurity", "at_most": 100}]}), 0.02).await;
    campaign
        .client
        .get(&format!("{}/operating-ranges?given=solvent:water", campaign.path))
        .await
        .refused(409, "no run has had");
}

#[tokio::test]
async fn runs_that_went_wrong_inside_the_ranges_are_named() {
    let server = Server::start();
    let campaign = with_two_numbers(&server, json!([{"name": "y", "at_most": 10}])).await;
    square(
        &campaign,
        |x, z, noise| json!({"y": if (x, z) == (3.0, 3.0) { json!(">10") } else { json!(2.0 + z / 2.0 + noise) }}),
    )
    .await;
    let run = campaign.next(json!({"aim": "improve", "hold": {"x": 5, "z": 5}})).await.remove(0);
    campaign.patch(&format!("/runs/{}", run["id"].as_str().unwrap()), json!({"status": "failed"})).await.json(200);
    let found = campaign.get("/operating-ranges").await;
    let warnings = found["warnings"].to_string();
    assert!(
        found["runs_that_broke_a_limit"] == json!([6])
            && warnings.contains("run 6 for faulty")
            && warnings.contains("Run 17 gave no"),
        "{found}"
    );
}

#[tokio::test]
async fn a_worst_that_cannot_be_reached_is_said_to_be_so_and_leaves_the_front_whole() {
    let server = Server::start();
    let responses =
        json!([{"name": "g", "goal": "maximise", "worst": 25, "ideal": 30}, {"name": "h", "goal": "minimise"}]);
    let campaign = with_two_numbers(&server, responses).await;
    square(&campaign, |x, z, noise| json!({"g": 10.0 + x + noise, "h": 5.0 + x + z - noise})).await;
    assert!(campaign.get("/trade-offs").await["options"].as_array().unwrap().len() > 12);
    campaign.patch("", json!({"goals": {"h": null}})).await.json(200);
    let best = campaign.get("/best").await;
    assert!(
        best["shown_better"] == true && best["settings"]["x"] == 10 && best["out_of_reach"][0]["wanted"] == 25.0,
        "{best}"
    );
}

#[tokio::test]
async fn without_the_assurance_the_best_settings_still_keep_back_where_that_is_free() {
    let server = Server::start();
    let campaign =
        with_two_numbers(&server, json!([{"name": "g", "goal": "maximise"}, {"name": "y", "at_most": 10}])).await;
    square(&campaign, |x, z, noise| json!({"g": z + noise, "y": 2.0 + 2.0 * x - noise})).await;
    campaign.patch("", json!({"setting_sd": {"x": 4}})).await.json(200);
    let best = campaign.get("/best").await;
    assert!(
        best["settings"] == json!({"x": 0, "z": 10}) && best["warning_details"][0]["code"] == "limits_on_the_mean",
        "{best}"
    );
}
