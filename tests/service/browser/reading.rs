//! The page claims no more than the runs show.

use serde_json::{Value, json};
use thirtyfour::Key;

use super::driver::Browser;
use crate::labs::{noise, number};
use crate::support::{Campaign, Server, factors, lab};

/// `lab` gives a run's responses from its settings and some noise.
async fn done(server: &Server, mut fields: Value, lab: impl Fn(&Value, f64) -> Value) -> Campaign {
    (fields["budget"], fields["strategy"]) = (json!(24), json!("static"));
    let campaign = server.client.campaign(fields).await;
    for run in campaign.next(json!({"count": 24, "aim": "screen"})).await {
        let mut result = lab(&run["settings"], noise(number(&run["number"]) as usize, 1.0));
        result["run_id"] = run["id"].clone();
        campaign.post("/observations", result).await.json(201);
    }
    campaign
}

#[tokio::test]
async fn noise_has_no_best_settings_and_equal_results_are_named() {
    let server = Server::start();
    let browser = Browser::open(&server).await;
    let ranges = json!([{"name": "a", "low": 0, "high": 10}, {"name": "b", "low": 0, "high": 10}]);
    let fields = json!({"factors": ranges, "responses": [{"name": "y", "goal": "maximise"}]});
    let campaign = done(&server, fields, |_, noise| json!({"response": 60.0 + noise})).await;
    browser.show(&campaign, "").await;
    browser.sees("No settings are shown to be better").await;
    assert_eq!(browser.run("return document.querySelector('#best')", Vec::new()).await, Value::Null);
    let surface = server.client.get(&format!("{}/plots/contour", campaign.path)).await.text();
    assert!(!surface.contains("best settings") && !surface.contains("59.9"), "the colours span the noise");

    let sheet = (0..8).map(|run| format!("{},{},5\n", run % 2, run / 2 % 2)).collect::<String>();
    let made = server.client.send("POST", "/campaigns/from-sheet?responses=y", format!("a,b,y\n{sheet}")).await;
    browser.show(&server.client.adopt(made.json(201)), "").await;
    browser.sees("All 8 results of y are the same, so nothing has varied it.").await;
    browser.sees("2 factors · 8 runs done").await;
}

#[tokio::test]
async fn a_guessed_setting_looks_different_and_labels_of_digits_do_not_wrap() {
    let server = Server::start();
    let browser = Browser::open(&server).await;
    let mut all = factors(13);
    all[1] = json!({"name": "lot", "levels": ["2077", "2078"]});
    let fields = json!({"factors": all, "responses": [{"name": "y", "goal": "maximise"}], "budget": 14, "blocks": ["plate"], "strategy": "static"});
    let campaign = server.client.campaign(fields).await;
    for run in campaign.next(json!({"count": 14, "aim": "screen", "blocks": {"plate": "12"}})).await {
        campaign.observe(&run, lab(&run)).await.json(201);
    }
    campaign.patch("", json!({"steps": {"x5": 0.5}})).await.json(200);
    browser.show(&campaign, "").await;
    browser.find("#best .guess").await;
    let counting =
        "return [...document.querySelectorAll('#best .levels > :not(.guess) dt')].map((name) => name.textContent)";
    assert_eq!(browser.run(counting, Vec::new()).await, json!(["x0", "x2"]));
    browser.click("#tab-runs").await;
    browser.sees("2077").await;
    let wrapped = "const labels = [...document.querySelectorAll('.unbroken')];
        return [labels.length, labels.filter((label) => label.getClientRects().length > 1).length]";
    for media in ["screen", "print"] {
        browser.narrow_to(1030).await;
        browser.show_as(media).await;
        assert_eq!(browser.run(wrapped, Vec::new()).await, json!([28, 0]));
    }
}

#[tokio::test]
async fn the_profiler_marks_what_is_forbidden_and_keeps_to_steps_averages_and_absences() {
    let server = Server::start();
    let browser = Browser::open(&server).await;
    let factors = json!([
        {"name": "heat", "low": 15, "high": 55, "step": 4},
        {"name": "additive", "levels": ["none", "salt"]},
        {"name": "dose", "low": 1, "high": 3, "only_with": {"additive": ["salt"]}},
        {"name": "air", "low": 20, "high": 80, "measured": true},
    ]);
    let fields = json!({"factors": factors, "responses": [{"name": "y", "goal": "maximise"}]});
    let campaign = done(&server, fields, |settings, noise| {
        let response = number(&settings["heat"]) - 10.0 * f64::from(settings["additive"] == "salt") + noise;
        json!({"response": response, "settings": {"air": if noise > 0.0 { 30 } else { 70 }}})
    })
    .await;
    campaign.patch("", json!({"forbidden": [{"heat": {"above": 45}}]})).await.json(200);
    browser.show(&campaign, "").await;
    browser.find(".curve[data-factor=heat] .barred").await;
    let shown = async |name: &str| {
        let script = format!("return document.querySelector('#profiler [aria-label={name}]').ariaValueText");
        browser.run(&script, Vec::new()).await.as_str().unwrap().to_owned()
    };
    let airs: Vec<f64> = campaign.runs().await.iter().map(|run| number(&run["settings"]["air"])).collect();
    assert!((shown("air").await.parse::<f64>().unwrap() - airs.iter().sum::<f64>() / 24.0).abs() < 0.01);
    assert_eq!([shown("heat").await, shown("dose").await], ["43", "none"]);
    browser.find("#profiler [aria-label=heat]").await.send_keys(Key::Right + "").await.unwrap();
    browser.sees("Not allowed.").await;
    assert_eq!(shown("heat").await, "47");
}

#[tokio::test]
async fn five_responses_can_be_read_on_a_phone_and_in_print_with_their_trade_offs() {
    let server = Server::start();
    let browser = Browser::open(&server).await;
    let names = ["tensile strength", "conversion", "transmittance", "viscosity", "discolouration"];
    let mut responses: Value = names.iter().map(|name| json!({"name": name, "unit": "units"})).collect();
    (responses[0]["goal"], responses[1]["goal"], responses[2]["at_most"]) =
        (json!("maximise"), json!("minimise"), json!(340));
    let factors: Value = ["temperature", "concentration", "pressure", "residence"]
        .map(|name| json!({"name": name, "low": 100, "high": 200}))
        .into_iter()
        .collect();
    let campaign = done(&server, json!({"factors": factors, "responses": responses}), |settings, noise| {
        let sum = number(&settings["temperature"]) + number(&settings["pressure"]);
        let results =
            names.iter().zip(1..).map(|(name, own)| (*name, (100.0 * (sum + noise * f64::from(own))).round() / 100.0));
        json!({"responses": results.collect::<Value>()})
    })
    .await;
    browser.narrow_to(390).await;
    browser.show(&campaign, "").await;
    browser.find("#trade-offs tbody tr:nth-child(3)").await;
    browser.find("#prediction strong").await;
    let sizes = "return [document.querySelector('#prediction .expectations').offsetHeight < 200, document.documentElement.scrollWidth <= innerWidth]";
    assert_eq!(browser.run(sizes, Vec::new()).await, json!([true, true]));

    browser.click("#report").await;
    browser.sees("Limit 1: transmittance at most 340").await;
    browser.narrow_to(680).await;
    browser.show_as("print").await;
    let broken = "return [...document.querySelectorAll('.runs thead th')].filter((title) => {
        const word = new Range();
        word.setStart(title.firstChild, 0);
        word.setEnd(title.firstChild, title.textContent.split(' ')[0].length);
        return word.getClientRects().length > 1 || title.getBoundingClientRect().right > innerWidth;
    }).length";
    assert_eq!(browser.run(broken, Vec::new()).await, 0);
}
