//! A campaign with two responses, a factor with three levels and blocks, in which nothing typed may be misread.

use serde_json::{Value, json};

use super::driver::Browser;
use super::newest_campaign;
use crate::support::{Campaign, Server};

async fn set_up(browser: &Browser, server: &Server) -> Campaign {
    browser.click("#new-campaign").await;
    browser.fill("[name=name]", "Cell culture").await;
    browser.fill("[name=response]", "titre, viability").await;
    browser.paste("[name=factor]", "supplier, north, south, east\npH, 6.8, 7.2\nglucose, 2, 6, g/l").await;
    browser.fill("[name=blocks]", "day").await;
    browser.click("#create").await;
    browser.sees("looks like several responses").await;
    browser.click("#go-back").await;
    browser.fill("[name=response]", "titre").await;
    browser.choose("[name=goal]", "maximise").await;
    browser.click("#add-response").await;
    browser.fill(".responses tr:nth-child(2) [name=response]", "viability").await;
    browser.click("#create").await;
    browser.sees("0 of 12 runs done").await;

    let campaign = newest_campaign(&server.client).await;
    let factors = json!([
        {"name": "supplier", "low": "north", "high": "east", "levels": ["north", "south", "east"]},
        {"name": "pH", "low": 6.8, "high": 7.2, "step": 0.02},
        {"name": "glucose", "low": 2, "high": 6, "step": 0.2, "unit": "g/l"},
    ]);
    assert_eq!(campaign.created["factors"], factors);
    assert_eq!(campaign.created["responses"], json!([{"name": "titre", "goal": "maximise"}, {"name": "viability"}]));
    campaign
}

#[tokio::test]
async fn two_responses_blocks_a_note_and_a_stale_edit() {
    let server = Server::start();
    let browser = Browser::open(&server).await;
    let campaign = set_up(&browser, &server).await;

    browser.sees("Get 4 runs").await;
    browser.fill("[name=block]", "Mon").await;
    browser.fill("[name=count]", "1").await;
    browser.sees("A run alone in its day tells nothing").await;
    browser.fill("[name=count]", "3").await;
    browser.click("#get-runs").await;
    browser.fill("[aria-label='Run 1, titre']", "2.1; 88").await;
    browser.click("#save-results").await;
    browser.sees("2.1 and 88 are far apart").await;
    browser.click("#go-back").await;
    assert_eq!(campaign.get("").await["observed"], 0);
    browser.paste("[aria-label='Run 1, titre']", "2,1\t88\n<0.5\t71\n3.0; 3.2\t90").await;
    browser.fill("[aria-label='Run 2, note']", "cloudy <flask>").await;
    browser.click("#save-results").await;
    browser.sees("Get 3 runs").await;
    let runs = campaign.runs().await;
    assert_eq!(runs[0]["responses"], json!({"titre": 2.1, "viability": 88.0}));
    assert_eq!((&runs[1]["censored"], &runs[1]["note"]), (&json!({"titre": "below"}), &json!("cloudy <flask>")));
    assert_eq!((&runs[2]["readings"]["titre"], &runs[2]["blocks"]), (&json!([3.0, 3.2]), &json!({"day": "Mon"})));

    browser.click("#tab-runs").await;
    browser.sees("cloudy <flask>").await;
    browser.click("#change-1").await;
    let first_tab = browser.driver.window().await.unwrap();
    let address = browser.driver.current_url().await.unwrap();
    browser.driver.switch_to_window(browser.driver.new_tab().await.unwrap()).await.unwrap();
    browser.driver.goto(address.as_str()).await.unwrap();
    browser.click("#change-1").await;
    browser.fill("dialog [name=result]", "2.4").await;
    browser.save_dialog().await;

    browser.driver.switch_to_window(first_tab).await.unwrap();
    browser.fill("dialog label:nth-child(2) [name=result]", "86").await;
    browser.save_dialog().await;
    assert_eq!(campaign.runs().await[0]["responses"], json!({"titre": 2.4, "viability": 86.0}));
    browser.click("#tab-history").await;
    browser.sees("viability changed from 88 to 86.").await;

    browser.click("#tab-settings").await;
    browser.click("#change-factor-1").await;
    browser.fill("dialog [name=level]", "7,05").await;
    browser.save_dialog().await;
    browser.click("#tab-overview").await;
    browser.fill("[name=block]", "Tue").await;
    browser.fill("[name=count]", "1").await;
    browser.click("#get-runs").await;
    browser.fill(".printable [name=result]", "2.8").await;
    browser.click("#save-results").await;
    browser.insists_until("Run 4 is alone in its day").await;
    assert_eq!(campaign.runs().await[3]["settings"]["pH"], 7.05);
    assert_eq!(browser.console_errors().await, [] as [Value; 0]);
}
