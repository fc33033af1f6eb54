//! A result meets the same guards wherever it is typed, and nothing typed is dropped unasked.

use serde_json::{Value, json};
use thirtyfour::Key;

use super::driver::Browser;
use crate::labs::{noise, number};
use crate::support::{Campaign, Server, lab};

const FIRST: &str = "dialog [name=result]";

/// Ten runs are done, with a yield near 60, and one is open.
async fn begun(server: &Server) -> Campaign {
    let responses = json!([{"name": "yield"}, {"name": "purity"}]);
    let campaign = server.client.campaign(json!({"responses": responses, "budget": 16, "strategy": "static"})).await;
    for run in campaign.next(json!({"count": 10})).await {
        let responses = json!({"yield": lab(&run), "purity": 90.0 + noise(number(&run["number"]) as usize, 1.0)});
        campaign.post("/observations", json!({"run_id": run["id"], "responses": responses})).await.json(201);
    }
    campaign.next(json!({})).await;
    campaign
}

#[tokio::test]
async fn the_dialogs_have_the_guards_of_the_card_and_cancel_forgets() {
    let server = Server::start();
    let (browser, campaign) = (Browser::open(&server).await, begun(&server).await);
    browser.show(&campaign, "").await;
    browser.click("#change-11").await;
    browser.fill(FIRST, "873").await;
    browser.type_at(FIRST, "").await;
    browser.type_at("dialog label:nth-child(2) [name=result]", "").await;
    browser.sees("purity is missing for run 11").await;
    browser.sees("873 is surprising").await;
    browser.click("#go-back").await;
    browser.click("#save-dialog + button").await;
    browser.fill(".printable label:nth-child(2) [name=result]", "90.5").await;
    browser.type_at(".printable label:nth-child(2) [name=result]", "").await;
    browser.until("return document.querySelector('.printable [name=result]:focus')?.value", json!("")).await;
    assert_eq!(campaign.get("").await["observed"], 10);

    browser.click("#tab-runs").await;
    let before = campaign.runs().await;
    browser.click("#change-3").await;
    browser.fill(FIRST, "5.8").await;
    browser.click("#save-dialog").await;
    browser.sees("5.8 is surprising").await;
    browser.click("#go-back").await;
    browser.click("#save-dialog + button").await;
    browser.click("#add-run").await;
    browser.run("document.querySelectorAll('dialog [name=level]').forEach((one) => (one.value = 1))", Vec::new()).await;
    browser.fill(FIRST, "650").await;
    browser.click("#save-dialog").await;
    browser.sees("The new run, yield: 650 is surprising").await;
    assert_eq!(campaign.runs().await, before);
}

fn grid(values: &[String]) -> String {
    values.chunks(4).map(|row| row.join("\t")).collect::<Vec<_>>().join("\n")
}

#[tokio::test]
async fn a_first_plate_is_guarded_its_second_grid_can_follow_and_another_plate_can_be_open() {
    let server = Server::start();
    let browser = Browser::open(&server).await;
    let responses = json!([{"name": "titre"}, {"name": "mass"}]);
    let campaign = server.client.campaign(json!({"responses": responses, "budget": 40, "strategy": "static"})).await;
    browser.show(&campaign, "").await;
    browser.choose("[name=plate]", "12").await;
    browser.click("#get-runs").await;
    browser.sees("12 runs to do").await;
    browser.click(".printable summary").await;
    browser.fill("[name=count]", "12").await;
    browser.click("#get-runs").await;
    browser.until("return document.querySelectorAll('.plate-map').length", json!(2)).await;
    assert_eq!(campaign.runs().await[23]["blocks"], json!({"plate": "P2"}));

    let mut titres: Vec<String> = (1..=12).map(|well| format!("{:.1}", 200.0 + noise(well, 20.0))).collect();
    titres[10] = "2011".into();
    browser.paste("[name=grid]", &grid(&titres)).await;
    browser.sees("Run 11 (C3), titre: 2011 may be a slip").await;
    browser.fill("[aria-label='Run 11, titre']", "201.1").await;
    browser.click("#save-results").await;
    browser.sees("mass is missing for runs 1, 2").await;
    browser.click("#go-on").await;
    browser.sees("12 runs to do").await;
    assert_eq!(browser.barriers().await, json!([]));
    browser.paste("#lacking [name=grid]", &grid(&(1..=12).map(|well| format!("5.{well}")).collect::<Vec<_>>())).await;
    browser.click("#save-rest").await;
    browser.until("return document.querySelector('#lacking')", Value::Null).await;
    assert_eq!(campaign.runs().await[10]["responses"], json!({"titre": 201.1, "mass": 5.11}));
    assert_eq!(browser.console_errors().await, [] as [Value; 0]);
}

#[tokio::test]
async fn a_covariate_is_asked_for_and_can_follow() {
    let server = Server::start();
    let browser = Browser::open(&server).await;
    let factors = json!([{"name": "a"}, {"name": "b"}, {"name": "air", "low": 20, "high": 80, "measured": true}]);
    let campaign = server.client.campaign(json!({"factors": factors})).await;
    campaign.next(json!({})).await;
    browser.show(&campaign, "").await;
    browser.fill("[name=result]", "7.5").await;
    browser.find("[name=note]").await.send_keys("cloudy" + Key::Enter).await.unwrap();
    browser.find("[name=measured]:focus").await;
    browser.click("#save-results").await;
    browser.sees("air is missing for run 1").await;
    browser.click("#go-on").await;
    browser.fill("#lacking [name=measured]", "44").await;
    browser.fill("#lacking [name=note]", "hygrometer B").await;
    campaign.correct(&campaign.runs().await[0], json!({"settings": {"air": 33}})).await.json(200);
    browser.click("#save-rest").await;
    browser.sees("someone else has just changed it to “33”, and you have “44”").await;
    browser.click("#go-on").await;
    browser.until("return document.querySelector('#lacking')", Value::Null).await;
    let run = campaign.runs().await.remove(0);
    assert_eq!(
        json!([run["settings"]["air"], run["note"], run["responses"]["response"]]),
        json!([44, "cloudy\nhygrometer B", 7.5])
    );
}

#[tokio::test]
async fn an_oven_is_run_in_loads_and_withdrawing_asks_before_it_drops_a_result() {
    let server = Server::start();
    let browser = Browser::open(&server).await;
    let factors = json!([{"name": "oven", "low": 100, "high": 200, "hard_to_change": true}, {"name": "time"}]);
    let campaign = server.client.campaign(json!({"factors": factors})).await;
    browser.show(&campaign, "").await;
    browser.sees("Ask for one load at a time").await;
    browser.click("#get-runs").await;
    browser.fill("[aria-label='Run 1, response']", "61").await;
    let runs = campaign.runs().await;
    assert!(runs.len() == 4 && runs.iter().all(|run| run["settings"]["oven"] == runs[0]["settings"]["oven"]));
    browser.click("#withdraw").await;
    browser.until("return document.querySelectorAll('[name=withdrawn]:not(:checked)').length", json!(4)).await;
    browser.click("[name=withdrawn]").await;
    browser.click("#save-dialog").await;
    browser.sees("You have typed something for run 1").await;
    assert_eq!(campaign.get("").await["pending"], 4);
}

#[tokio::test]
async fn the_pick_list_comes_from_the_stocks_and_a_refusal_stands_at_its_stock() {
    let server = Server::start();
    let browser = Browser::open(&server).await;
    let factors = json!([{"name": "Mg", "low": 1, "high": 5, "unit": "mM"}, {"name": "heat", "low": 20, "high": 40}]);
    let campaign = server.client.campaign(json!({"factors": factors})).await;
    campaign.next(json!({"count": 4, "plate": {"rows": 2, "columns": 3}})).await;
    browser.show(&campaign, "").await;
    browser.click("#transfers").await;
    for (field, text) in [("well-volume-nl", "10000"), ("diluent", "P24"), ("amount", "100"), ("source-well", "first")]
    {
        browser.fill(&format!("[name={field}]"), text).await;
    }
    browser.click("#save-dialog").await;
    browser.find("[name=source-well].refused").await;
    browser.sees("Error: Mg: the source well").await;
    assert_eq!(browser.barriers().await, json!([]));
    browser.fill("[name=source-well]", "A1").await;
    browser.run("URL.createObjectURL = (file) => (window.saved = file, '#')", Vec::new()).await;
    browser.run("HTMLAnchorElement.prototype.click = () => {}", Vec::new()).await;
    browser.save_dialog().await;
    let list = browser.run("return saved.text()", Vec::new()).await;
    assert_eq!(list.as_str().unwrap().lines().count(), 1 + 2 * 4, "{list}");
}
