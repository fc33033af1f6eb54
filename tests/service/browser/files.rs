//! Campaigns from dropped files, and what follows from their best settings.

use serde_json::{Value, json};

use super::driver::Browser;
use super::newest_campaign;
use crate::serverless::{Desk, definition};
use crate::support::Server;

/// A full factorial in random order, as Minitab saves it. Heat raises the yield, and pressure lowers it.
fn minitab_file() -> String {
    let mut file = "StdOrder,RunOrder,CenterPt,Blocks,Heat,Pressure,Stirring,Catalyst,Yield\n".to_owned();
    for order in 1..=16_usize {
        let row = order * 7 % 16;
        let high = |factor: usize| row >> factor & 1;
        let result = 60.0 + 12.0 * high(0) as f64 - 8.0 * high(1) as f64 + (order as f64 * 12.9898).sin();
        let settings =
            format!("{},{},{},{}", [140, 180][high(0)], [2, 5][high(1)], [100, 120][high(2)], ["old", "new"][high(3)]);
        file += &format!("{},{order},1,1,{settings},{result:.1}\n", row + 1);
    }
    file
}

#[tokio::test]
async fn a_dropped_minitab_file_gives_best_settings_in_two_clicks() {
    let server = Server::start();
    let browser = Browser::open(&server).await;
    browser.drop_file("Reactor.csv", &minitab_file()).await;
    browser.sees("Found 16 runs, 4 factors, 1 result").await;
    browser.click("[value=maximise]").await;
    browser.click("#create").await;
    let tiles = "return [...document.querySelectorAll('#best .levels > div')].map(tile => tile.textContent)";
    browser.until(&format!("{tiles}.slice(0, 3)"), json!(["Heat180high", "Pressure2low", "Stirring100low"])).await;

    let campaign = newest_campaign(&server.client).await;
    let best = campaign.get("/best").await;
    let shows = |predicted: &Value| {
        let mean = &predicted["responses"]["Yield"]["mean"];
        format!("return Math.abs(document.querySelector('#prediction strong')?.textContent - {mean}) <= 0.05")
    };
    browser.until(&shows(&best), json!(true)).await;
    browser.find("#profiler [aria-label=Heat]").await.send_keys(thirtyfour::Key::Home + "").await.unwrap();
    let mut cooler = best["settings"].clone();
    cooler["Heat"] = json!(140);
    let predicted = campaign.post("/predict", json!({"settings": [cooler]})).await.json(200);
    browser.until(&shows(&predicted["predictions"][0]), json!(true)).await;

    campaign.patch("", json!({"budget": 17})).await.json(200);
    browser.driver.refresh().await.unwrap();
    browser.click("#confirm").await;
    browser.sees("This raises the budget by 2 runs").await;
    browser.save_dialog().await;
    browser.paste(".printable [name=result]", "72.2\n71.6\n72.4\n").await;
    browser.click("#save-results").await;
    browser.sees("agreed with the prediction").await;
    let runs = campaign.runs().await;
    assert!(runs[16..].iter().all(|run| run["aim"] == "confirm" && run["settings"] == best["settings"]));
    assert_eq!(runs[18]["responses"]["Yield"], 72.4);

    browser.click("#tab-settings").await;
    browser.click("#follow-up").await;
    browser.fill("[aria-label='Levels of Heat']", "160; 200").await;
    browser.save_dialog().await;
    browser.sees("19 runs carried over").await;
    let follow_up = newest_campaign(&server.client).await;
    assert_eq!(follow_up.created["factors"][0], json!({"name": "Heat", "low": 160, "high": 200, "step": 2.0}));
    assert_eq!(browser.console_errors().await, [] as [Value; 0]);
}

#[tokio::test]
async fn a_sheet_from_the_command_line_goes_on_with_its_own_definition() {
    let desk = Desk::with(&definition());
    desk.run("next runs.csv --campaign campaign.json --count 3").unwrap();
    let server = Server::start();
    let browser = Browser::open(&server).await;
    browser.drop_file("runs.csv", &String::from_utf8(desk.read("runs.csv")).unwrap()).await;
    browser.sees("The file holds its own definition").await;
    browser.click("#create").await;
    browser.find("#save-results").await;
    let campaign = newest_campaign(&server.client).await.created;
    assert_eq!(
        json!([campaign["name"], campaign["pending"], campaign["responses"][0]["goal"]]),
        json!(["Reactor", 3, "maximise"])
    );
    assert_eq!(browser.console_errors().await, [] as [Value; 0]);
}

#[tokio::test]
async fn roles_can_be_changed_and_an_export_can_be_dropped_and_deleted() {
    let server = Server::start();
    let browser = Browser::open(&server).await;
    browser.drop_file("Reactor.csv", &minitab_file()).await;
    browser.find("[name=column-8]").await.send_keys("Day").await.unwrap();
    browser.sees("Found 16 runs, 3 factors").await;
    browser.click("#create").await;
    browser.click("#set-goal").await;
    browser.choose("dialog [name=goal]", "target").await;
    browser.fill("dialog [name=target]", "65,5").await;
    browser.save_dialog().await;
    browser.sees("runs that look for better settings").await;
    let campaign = newest_campaign(&server.client).await;
    assert!(campaign.created["blocks"].as_array().unwrap().contains(&json!("Catalyst")));
    assert_eq!(campaign.created["responses"][0]["goal"], json!({"target": 65.5}));

    browser.click(".brand").await;
    browser.drop_file("Reactor.json", &campaign.get("/export").await.to_string()).await;
    browser.click("#tab-settings").await;
    let copy = newest_campaign(&server.client).await;
    assert_eq!(copy.created["observed"], 16);
    browser.click("#archive").await;
    browser.click("#delete").await;
    browser.click("#go-on").await;
    browser.fill("[name=search]", "no such factor").await;
    browser.sees("No campaign matches").await;
    server.client.get(&copy.path).await.refused(404, "no campaign");
    assert_eq!(campaign.get("").await["observed"], 16);
}

#[tokio::test]
async fn the_remedies_of_a_refused_file_are_buttons() {
    let server = Server::start();
    let browser = Browser::open(&server).await;
    let file = std::fs::read_to_string(crate::files::case_path("stray_comma.csv")).unwrap();
    browser.drop_file("Runs.csv", &file).await;
    assert!(!browser.find(".error").await.text().await.unwrap().contains("?decimal"));
    browser.click(".error button + button").await;
    browser.until("return document.querySelector('[name=decimal]').value", json!("decimal=comma")).await;
    browser.find("#create").await;
}

#[tokio::test]
async fn a_table_without_a_design_gets_one_question_with_its_answer_ticked() {
    let server = Server::start();
    let browser = Browser::open(&server).await;
    let file = std::fs::read_to_string(concat!(env!("CARGO_MANIFEST_DIR"), "/tests/cases/sheets/hist.csv")).unwrap();
    browser.drop_file("Batches.csv", &file).await;
    browser.sees("Which columns are the results?").await;
    let ticked = "return [...document.querySelectorAll('[name^=is-result]:checked')].map(box => box.name)";
    browser.until(ticked, json!(["is-result-6", "is-result-7", "is-result-8"])).await;
    browser.click("[name=is-result-8]").await;
    browser.click("#accept-results").await;
    browser.sees("Found 14 runs, 5 factors, 2 results").await;
    browser.run("document.querySelector('#create').classList.add('stale')", Vec::new()).await;
    browser.choose("[name=column-8]", "2").await;
    browser.click("#create:not(.stale)").await;
    browser.find("#tab-runs").await;
    let factors = newest_campaign(&server.client).await.created["factors"].take();
    assert!(factors[4]["name"] == "OD600" && factors[4]["measured"] == true, "{factors}");
}
