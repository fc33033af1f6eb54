//! The profiler's curves, read off the screen, are the predictions.

use serde_json::{Value, json};

use super::driver::Browser;
use crate::labs::{noise, number};
use crate::support::Server;

/// For each point of a curve: its level, and the mean and the band's ends as its axis gives them.
const READ_OFF: &str = "const curve = document.querySelector(`.curve[data-factor=${arguments[0]}]`);
    const [top, bottom] = [...curve.querySelectorAll('.scale span')].map((end) => Number(end.textContent));
    const height = curve.querySelector('svg').viewBox.baseVal.height;
    const values = (shape) => [...curve.querySelector(shape).points].map(({y}) => top - (y / height) * (top - bottom));
    const [means, band] = [values('polyline'), values('polygon')];
    return [...curve.querySelectorAll('title')].map((title, index) =>
        [parseFloat(title.textContent), means[index], band[index], band.at(-1 - index)])";

#[tokio::test]
async fn each_curve_and_its_band_are_the_predictions_and_a_mixture_keeps_its_total() {
    let server = Server::start();
    let number_from = |name: &str, low: u32| json!({"name": name, "low": low, "high": 100, "step": 1});
    let fields = json!({
        "factors": [number_from("heat", 20), number_from("wax", 0), number_from("oil", 0), number_from("resin", 0)],
        "mixtures": [{"factors": ["wax", "oil", "resin"], "total": 100}],
        "responses": [{"name": "gloss", "goal": "maximise"}], "budget": 20, "strategy": "static",
    });
    let campaign = server.client.campaign(fields).await;
    for run in campaign.next(json!({"count": 20})).await {
        let [heat, wax, oil] = ["heat", "wax", "oil"].map(|name| number(&run["settings"][name]));
        let gloss = 0.2 * heat + 0.1 * wax + wax * oil / 100.0 + noise(number(&run["number"]) as usize, 0.5);
        campaign.observe(&run, gloss).await.json(201);
    }
    let browser = Browser::open(&server).await;
    browser.driver.goto(format!("{}/#{}", server.client.url, campaign.path)).await.unwrap();
    browser.find(".curve").await;
    let best = campaign.get("/best").await["settings"].take();
    for factor in ["heat", "resin"] {
        let points = browser.run(READ_OFF, vec![json!(factor)]).await;
        assert!(points.as_array().unwrap().len() > 8);
        for point in points.as_array().unwrap() {
            let mut settings = best.clone();
            settings[factor] = point[0].clone();
            let scale = (100.0 - number(&settings["resin"])) / (100.0 - number(&best["resin"]));
            ["wax", "oil"].into_iter().for_each(|name| settings[name] = json!(scale * number(&best[name])));
            let answer = campaign.post("/predict", json!({"settings": [settings]})).await.json(200);
            let predicted = &answer["predictions"][0]["responses"]["gloss"];
            for (key, shown) in ["mean", "lower", "upper"].into_iter().zip(&point.as_array().unwrap()[1..]) {
                assert!(
                    (number(shown) - number(&predicted[key])).abs() < 0.02,
                    "{factor}: {point} against {predicted}"
                );
            }
        }
    }
    assert_eq!(browser.console_errors().await, [] as [Value; 0]);
}
