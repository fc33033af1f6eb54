//! Whole campaigns, from the form to confirmed best settings, by doing only what the page advises.

use serde_json::{Value, json};
use thirtyfour::By;

use super::driver::Browser;
use super::newest_campaign;
use crate::labs::{noise, number};
use crate::support::{Campaign, Server};

const NO_BARRIERS: Value = Value::Array(Vec::new());

async fn start(browser: &Browser, name: &str, response: &str, factors: &str) {
    browser.click("#new-campaign").await;
    browser.fill("[name=name]", name).await;
    browser.fill("[name=response]", response).await;
    browser.choose("[name=goal]", "maximise").await;
    browser.paste("[name=factor]", factors).await;
}

async fn create(browser: &Browser, server: &Server, budget: usize) -> Campaign {
    browser.run("document.querySelector('details:has([name=seed])').open = true", Vec::new()).await;
    browser.fill("[name=seed]", "7").await;
    browser.fill("[name=budget]", &budget.to_string()).await;
    assert_eq!(browser.barriers().await, NO_BARRIERS);
    browser.click("#create").await;
    browser.sees(&format!("0 of {budget} runs done")).await;
    newest_campaign(&server.client).await
}

/// False once the page says to stop.
async fn is_advised_to_go_on(browser: &Browser) -> bool {
    browser.find("#advice[data-aim]").await.attr("data-aim").await.unwrap().unwrap() != "stop"
}

/// Asks for the advised runs, which then await their results.
async fn ask(browser: &Browser, campaign: &Campaign) -> Vec<Value> {
    assert!(browser.driver.find(By::Css("#get-runs")).await.is_ok(), "the budget is spent");
    browser.click("#get-runs").await;
    browser.find("#save-results").await;
    campaign.runs().await.into_iter().filter(|run| run["status"] == "pending").collect()
}

async fn save(browser: &Browser, runs: &[Value]) {
    browser.click("#save-results").await;
    browser.insists_until(&format!("· {} of ", runs[runs.len() - 1]["number"])).await;
}

/// `lab` gives a run's results with tabs between them.
async fn follow_in_fours(browser: &Browser, campaign: &Campaign, lab: impl Fn(&Value) -> String) {
    while is_advised_to_go_on(browser).await {
        browser.fill("[name=count]", "4").await;
        let runs = ask(browser, campaign).await;
        browser.paste(".printable [name=result]", &runs.iter().map(&lab).collect::<Vec<_>>().join("\n")).await;
        save(browser, &runs).await;
    }
}

/// The settings on the page, once it says that they are confirmed.
async fn confirmed(browser: &Browser, campaign: &Campaign) -> Value {
    browser.sees("The best settings are confirmed").await;
    browser.sees("agreed with the prediction").await;
    let best = campaign.get("/best").await["settings"].take();
    let tiles = "return [...document.querySelectorAll('#best .levels > div')]
        .map((tile) => [tile.querySelector('dt').textContent, Number(tile.querySelector('data').textContent)])";
    for tile in browser.run(tiles, Vec::new()).await.as_array().unwrap() {
        assert_eq!(number(&tile[1]), number(&best[tile[0].as_str().unwrap()]));
    }
    browser.sees("Runs and results").await;
    assert_eq!(browser.barriers().await, NO_BARRIERS);
    assert_eq!(browser.console_errors().await, [] as [Value; 0]);
    best
}

fn error(run: &Value, sd: f64) -> f64 {
    noise(number(&run["number"]) as usize, sd)
}

/// 0 at the average over these settings, and 1 at the best of them.
fn gain(result: f64, allowed: impl Iterator<Item = f64>) -> f64 {
    let all: Vec<f64> = allowed.collect();
    let average = all.iter().sum::<f64>() / all.len() as f64;
    (result - average) / (all.iter().copied().fold(f64::MIN, f64::max) - average)
}

#[tokio::test]
async fn a_peak_inside_the_ranges_with_a_limit_on_a_second_response() {
    let server = Server::start();
    let browser = Browser::open(&server).await;
    start(&browser, "Reaction", "yield", "heat; 40; 120; °C\ntime; 10; 50; min\nstirring; 100; 500; rpm").await;
    browser.click("#add-response").await;
    browser.fill(".responses tr:nth-child(2) [name=response]", "impurity").await;
    browser.fill(".responses tr:nth-child(2) [name=at-most]", "3").await;
    let campaign = create(&browser, &server, 60).await;
    let of_yield = |heat: f64, time: f64| 90.0 - (heat - 92.0).powi(2) / 90.0 - (time - 28.0).powi(2) / 25.0;
    let impurity = |heat: f64| (heat - 40.0) / 15.0;
    let at = |settings: &Value| ["heat", "time"].map(|name| number(&settings[name]));
    follow_in_fours(&browser, &campaign, |run| {
        let [heat, time] = at(&run["settings"]);
        format!("{:.1}\t{:.2}", of_yield(heat, time) + error(run, 0.7), impurity(heat) - error(run, 0.04))
    })
    .await;

    let [heat, time] = at(&confirmed(&browser, &campaign).await);
    let kept = (40..=85).flat_map(|heat| (10..=50).map(move |time| of_yield(heat.into(), time.into())));
    assert!(impurity(heat) <= 3.0 && gain(of_yield(heat, time), kept) > 0.9, "{heat}, {time}");
    browser.find(".contour img").await;
    browser.find(".trade-off img").await;
    for (selector, words) in [
        ("#tab-runs", "All runs"),
        ("#tab-settings", "Mixtures and sums"),
        ("#tab-history", "observed"),
        ("#report", "Trade-off"),
    ] {
        browser.click(selector).await;
        browser.sees(words).await;
        assert_eq!(browser.barriers().await, NO_BARRIERS, "{selector}");
    }
}

#[tokio::test]
async fn fourteen_factors_on_plates_with_a_pasted_grid_and_a_typo() {
    let server = Server::start();
    let browser = Browser::open(&server).await;
    start(&browser, "Medium", "titre", &(1..=14).map(|index| format!("s{index}; 0; 20; g/l\n")).collect::<String>())
        .await;
    browser.fill("[name=blocks]", "plate").await;
    let campaign = create(&browser, &server, 144).await;
    let titre = |[a, b, c]: [f64; 3]| 60.0 - (a - 13.0).powi(2) / 6.0 + 0.8 * b - 0.6 * c;
    let at = |settings: &Value| ["s3", "s8", "s12"].map(|name| number(&settings[name]));
    let mut plates = 0;
    while is_advised_to_go_on(&browser).await {
        plates += 1;
        browser.fill("[name=block]", &format!("P{plates}")).await;
        browser.find("[name=plate]").await.send_keys("24").await.unwrap();
        let runs = ask(&browser, &campaign).await;
        let mut cells: Vec<String> = runs
            .iter()
            .map(|run| format!("{:.1}", titre(at(&run["settings"])) + 4.0 * f64::from(plates % 3) + error(run, 0.8)))
            .collect();
        let meant = cells[8].clone();
        if plates == 2 {
            cells[8] = meant.replace('.', "");
        }
        let rows = cells.chunks(6).zip('A'..).map(|(row, letter)| format!("\n{letter}\t{}", row.join("\t")));
        browser.paste("[name=grid]", &format!("\t1\t2\t3\t4\t5\t6{}", rows.collect::<String>())).await;
        if plates == 2 {
            browser.sees(&format!("Run 33 (B3), titre: {} is surprising, as about ", cells[8])).await;
            assert_eq!(browser.barriers().await, NO_BARRIERS);
            browser.click("#save-results").await;
            browser.click("#go-back").await;
            browser.fill("[aria-label='Run 33, titre']", &meant).await;
        }
        save(&browser, &runs).await;
    }

    let best = at(&confirmed(&browser, &campaign).await);
    let all = (0..21 * 21 * 21).map(|index| titre([index % 21, index / 21 % 21, index / 441].map(f64::from)));
    assert!(gain(titre(best), all) > 0.9, "{best:?}");
    assert!(campaign.runs().await.iter().all(|run| number(&run["responses"]["titre"]) < 100.0));
    browser.sees("Days and plates").await;
}

#[tokio::test]
async fn a_mixture() {
    let server = Server::start();
    let browser = Browser::open(&server).await;
    start(&browser, "Polish", "gloss", "wax; 0; 100; %\noil; 0; 100; %\nresin; 0; 100; %").await;
    browser.click("#add-mixture").await;
    for place in 1..=3 {
        browser.click(&format!("dialog label:nth-child({place}) [name=component]")).await;
    }
    browser.save_dialog().await;
    // The form is as it was left.
    browser.driver.refresh().await.unwrap();
    browser.sees("wax, oil and resin sum to 100").await;
    let campaign = create(&browser, &server, 60).await;
    let gloss =
        |[wax, oil, resin]: [f64; 3]| 0.3 * wax + 0.2 * oil + 0.1 * resin + wax * oil / 100.0 + wax * resin / 200.0;
    let at = |settings: &Value| ["wax", "oil", "resin"].map(|name| number(&settings[name]));
    follow_in_fours(&browser, &campaign, |run| format!("{:.1}", gloss(at(&run["settings"])) + error(run, 0.5))).await;

    let best = at(&confirmed(&browser, &campaign).await);
    let all =
        (0..=100).flat_map(|wax| (0..=100 - wax).map(move |oil| gloss([wax, oil, 100 - wax - oil].map(f64::from))));
    assert!(best.iter().sum::<f64>() == 100.0 && gain(gloss(best), all) > 0.9, "{best:?}");
    browser.find(".contour [name=z]").await;
    browser.find(".contour img").await;
}

#[tokio::test]
async fn a_limit_alone_leads_to_operating_ranges_that_hold() {
    let server = Server::start();
    let browser = Browser::open(&server).await;
    start(&browser, "Coupling", "impurity", "heat; 40; 120; °C\ntime; 10; 50; min\nstirring; 100; 500; rpm").await;
    browser.choose("[name=goal]", "").await;
    browser.fill("[name=at-most]", "3").await;
    let campaign = create(&browser, &server, 60).await;
    let impurity = |heat: f64, time: f64| (heat - 40.0) / 20.0 + time / 40.0;
    follow_in_fours(&browser, &campaign, |run| {
        let [heat, time] = ["heat", "time"].map(|name| number(&run["settings"][name]));
        format!("{:.2}", impurity(heat, time) + error(run, 0.08))
    })
    .await;

    browser.sees("More runs would hardly widen the operating ranges").await;
    let ranges = campaign.get("/operating-ranges").await["ranges"].take();
    browser.sees(&format!("{} to {} °C", ranges["heat"][0], ranges["heat"][1])).await;
    let [[coolest, hottest], [shortest, longest]] =
        ["heat", "time"].map(|name| [0, 1].map(|end| number(&ranges[name][end])));
    assert!(impurity(hottest, longest) < 2.95 && (hottest - coolest) * (longest - shortest) > 800.0, "{ranges}");
    browser.find(".operating-ranges img").await;
    assert_eq!(browser.barriers().await, NO_BARRIERS);
    assert_eq!(browser.console_errors().await, [] as [Value; 0]);
}

#[tokio::test]
async fn a_campaign_learns_from_an_earlier_one_that_the_form_offers() {
    let server = Server::start();
    let of_yield = |settings: &Value| {
        90.0 - (number(&settings["heat"]) - 92.0).powi(2) / 90.0 - (number(&settings["time"]) - 28.0).powi(2) / 25.0
    };
    let ranges = [("heat", 40, 120), ("time", 10, 50), ("stirring", 100, 500)];
    let factors = ranges.map(|(name, low, high)| json!({"name": name, "low": low, "high": high}));
    let fields = json!({"name": "Last month", "factors": factors, "responses": [{"name": "yield", "goal": "maximise"}], "budget": 20});
    let earlier = server.client.campaign(fields).await;
    for _ in 0..5 {
        for run in earlier.next(json!({"count": 4})).await {
            earlier.observe(&run, of_yield(&run["settings"]) - 8.0 - error(&run, 0.7)).await.json(201);
        }
    }
    server.client.campaign(json!({"name": "Unrelated"})).await.screen(2, |run| error(run, 1.0)).await;

    let browser = Browser::open(&server).await;
    start(&browser, "This month", "yield", "heat; 40; 120\ntime; 10; 50\nstirring; 100; 500").await;
    browser.sees("Last month has 20 runs with heat, time and stirring").await;
    assert_eq!(browser.driver.find_all(By::Css("#learn-from input")).await.unwrap().len(), 1);
    browser.click("#learn-from input").await;
    let campaign = create(&browser, &server, 40).await;
    assert_eq!(campaign.created["learned"][0]["campaign_id"], earlier.created["id"]);
    follow_in_fours(&browser, &campaign, |run| format!("{:.1}", of_yield(&run["settings"]) + error(run, 0.7))).await;

    assert!(of_yield(&confirmed(&browser, &campaign).await) > 88.0);
    browser.click("details:has(#conditions) summary").await;
    browser.sees(campaign.created["learned"][0]["summary"].as_str().unwrap()).await;
}
