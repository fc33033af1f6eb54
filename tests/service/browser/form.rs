//! The form keeps what is typed or says why not, and its defaults give campaigns that work.

use std::collections::HashSet;

use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;
use serde_json::{Value, json};

use super::driver::Browser;
use super::newest_campaign;
use crate::support::Server;

async fn begin(browser: &Browser, server: &Server, name: &str) {
    browser.driver.goto(&server.client.url).await.unwrap();
    browser.click("#new-campaign").await;
    browser.fill("[name=name]", name).await;
    browser.fill("[name=response]", "gloss").await;
}

async fn mix(browser: &Browser, bounds: &[(u32, u32)]) {
    let rows = bounds.iter().enumerate().map(|(part, (low, high))| format!("part {part}; {low}; {high}\n"));
    browser.paste("[name=factor]", &rows.collect::<String>()).await;
    browser.click("#add-mixture").await;
    browser.run("document.querySelectorAll('[name=component]').forEach((box) => box.click())", Vec::new()).await;
    browser.save_dialog().await;
}

/// Three to five parts, each of which has room to vary.
fn drawn_bounds(rng: &mut ChaCha8Rng) -> Vec<(u32, u32)> {
    loop {
        let part = |rng: &mut ChaCha8Rng| {
            let low = rng.random_range(0..=25);
            (low, low + rng.random_range(8..=70))
        };
        let bounds: Vec<(u32, u32)> = (0..rng.random_range(3..=5)).map(|_| part(rng)).collect();
        let (least, most) = bounds.iter().fold((0, 0), |sums, part| (sums.0 + part.0, sums.1 + part.1));
        if least <= 90 && most >= 110 {
            return bounds;
        }
    }
}

#[tokio::test]
async fn every_part_of_a_mixture_varies_with_the_forms_own_steps() {
    let server = Server::start();
    let browser = Browser::open(&server).await;
    let mut rng = ChaCha8Rng::seed_from_u64(40);
    let known = [vec![(10, 80), (5, 60), (0, 40)], vec![(25, 75), (10, 50), (10, 50)]];
    for (place, bounds) in known.into_iter().chain((0..20).map(|_| drawn_bounds(&mut rng))).enumerate() {
        begin(&browser, &server, "Blend").await;
        mix(&browser, &bounds).await;
        if place == 0 {
            browser.find("[name=step][placeholder='0.1']").await;
        }
        browser.click("#create").await;
        browser.sees("0 of 12 runs done").await;
        let campaign = newest_campaign(&server.client).await;
        assert!(place > 0 || campaign.created["factors"][0]["step"] == 0.1);
        let runs = campaign.next(json!({"count": 12})).await;
        for part in 0..bounds.len() {
            let amounts: HashSet<String> = runs.iter().map(|run| run["coded"][part].to_string()).collect();
            assert!(amounts.len() > 1, "part {part} of {bounds:?}");
        }
    }
}

#[tokio::test]
async fn slips_are_kept_or_said_and_a_refusal_stands_at_its_field() {
    let server = Server::start();
    let browser = Browser::open(&server).await;
    begin(&browser, &server, "Slips").await;
    browser.paste("[name=factor]", "heat; 50; 40\ndose; 0.01; 100\nlid").await;
    browser.sees("2 levels: “low” and “high”").await;
    browser.fill(".factors tr:nth-child(2) [name=step]", "2").await;
    browser.sees("as 0.01, 2.01, 4.01 and so on").await;
    browser.fill("[name=budget]", "5").await;
    browser.click("#use-budget").await;
    let budget = browser.run("return document.querySelector('[name=budget]').value", Vec::new()).await;
    assert_ne!(budget, "5");
    browser.driver.refresh().await.unwrap();
    browser.until("return document.querySelector('[name=budget]')?.value", budget).await;

    browser.click("[name=blocks]").await;
    browser.type_at("[name=blocks]", "day").await;
    browser.click("#add-response").await;
    browser.fill(".responses tr:nth-child(2) [name=at-most]", "3").await;
    browser.click("#create").await;
    browser.find(".responses tr:nth-child(2) [name=response].refused").await;
    browser.fill(".responses tr:nth-child(2) [name=response]", "haze").await;
    browser.fill(".factors tr:nth-child(2) [name=step]", "500").await;
    browser.click("#create").await;
    browser.sees("heat goes from 50 down to 40").await;
    browser.click("#go-on").await;
    browser.find(".factors tr:nth-child(2) [name=step].refused").await;
    browser.sees("Error: The step of dose is 500").await;
    assert_eq!(browser.barriers().await, json!([]));
    assert_eq!(server.client.get("/campaigns").await.json(200)["campaigns"], json!([]));
}

#[tokio::test]
async fn a_range_from_a_hundredth_is_run_at_round_values() {
    let server = Server::start();
    let browser = Browser::open(&server).await;
    begin(&browser, &server, "Round").await;
    browser.fill("[name=factor]", "dose").await;
    browser.fill("[name=levels]", "0.01; 100").await;
    browser.until("return document.querySelector('[name=step]').placeholder", json!("2")).await;
    browser.click("#create").await;
    browser.sees("runs done").await;
    let campaign = newest_campaign(&server.client).await;
    campaign.patch("", json!({"goals": {"gloss": "maximise"}})).await.json(200);
    let runs = campaign.next(json!({"count": 6})).await;
    let doses: Vec<f64> = runs.iter().map(|run| run["settings"]["dose"].as_f64().unwrap()).collect();
    assert!(doses.iter().all(|dose| *dose == 0.01 || dose % 2.0 == 0.0), "{doses:?}");
    assert!(doses.iter().any(|dose| (2.0..100.0).contains(dose)), "{doses:?}");
}

#[tokio::test]
async fn descriptors_and_candidates_come_from_pasted_tables() {
    let server = Server::start();
    let browser = Browser::open(&server).await;
    begin(&browser, &server, "Library").await;
    browser.paste("[name=factor]", "heat\t20\t80\t°C").await;
    let add = async |button: &str, table: &str| {
        browser.click(button).await;
        browser.run("document.querySelector('dialog textarea').value = arguments[0]", vec![json!(table)]).await;
        browser.save_dialog().await;
    };
    add("#add-descriptors", "solvent\tpolarity\nTHF\t4,0\nDMF\t6,4\nwater\t10,2\n").await;
    add("#add-candidates", "Heat (°C)\tsolvent\n20\tTHF\n55,5\tDMF\n80\twater\n").await;
    browser.sees("The settings are among 3 candidates").await;
    browser.click("#create").await;
    browser.click("#tab-settings").await;
    let campaign = newest_campaign(&server.client).await;
    assert_eq!(campaign.created["factors"][1]["descriptors"], json!({"polarity": [4.0, 6.4, 10.2]}));
    assert_eq!(campaign.created["candidates"][1], json!({"heat": 55.5, "solvent": "DMF"}));

    add("#add-descriptors", "solvent\tboiling point\nwater\t100\nTHF\t66\nDMF\t153").await;
    browser.click("[aria-label^='Remove: The settings are among']").await;
    browser.until("return document.body.innerText.includes('3 candidates')", json!(false)).await;
    let now = campaign.get("").await;
    assert_eq!(now["factors"][1]["descriptors"], json!({"boiling point": [66.0, 153.0, 100.0]}));
    assert!(now["candidates"].as_array().is_none_or(Vec::is_empty));

    // A wrapped title comes in quotes, and a selection may take in empty columns.
    add("#add-descriptors", "\tsolvent\t\"density\n(g/mL)\"\t\n\t\"THF\"\t0.89\t\n\tDMF\t0.94\t\n\twater\t1\t\n").await;
    assert_eq!(campaign.get("").await["factors"][1]["descriptors"], json!({"density (g/mL)": [0.89, 0.94, 1.0]}));
    assert_eq!(browser.console_errors().await, [] as [Value; 0]);
}
