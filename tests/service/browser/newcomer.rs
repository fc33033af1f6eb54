//! First steps: one run at a time to a report, and a server with keys.

use serde_json::{Value, json};

use super::driver::Browser;
use super::newest_campaign;
use crate::support::{Server, lab};

const HOSTILE: &str = "<img src=x onerror=alert(1)>";
const RESULT: &str = ".printable [name=result]";

#[tokio::test]
async fn a_newcomer_goes_from_an_empty_server_to_a_report_by_keyboard() {
    let server = Server::start();
    let browser = Browser::open(&server).await;
    browser.sees("There are none yet").await;
    browser.click("#new-campaign").await;
    browser.fill("[name=name]", "First screen").await;
    browser.fill("[name=response]", "yield").await;
    browser
        .paste("[name=factor]", &format!("{HOSTILE}; 140; 180; °C\ncatalyst; old; new\ndose; 0,5; 1,5; g\nstirring"))
        .await;
    browser.find("#budget-curve img").await;
    browser.click("#create").await;
    browser.sees("0 of 12 runs done").await;
    let campaign = newest_campaign(&server.client).await;
    assert_eq!(
        campaign.created["factors"][2],
        json!({"name": "dose", "low": 0.5, "high": 1.5, "step": 0.05, "unit": "g"})
    );
    assert_eq!(campaign.created["prior"]["preset"], "broad");

    browser.click("#get-runs").await;
    let rounded = |run: &Value| (lab(run) * 10.0).round() / 10.0;
    for number in 1..=12 {
        browser.sees(&format!("Run {number}")).await;
        let run = campaign.runs().await.pop().unwrap();
        browser.sees(&format!("{} °C", run["settings"][HOSTILE])).await;
        if number == 2 {
            browser.sees("too early to tell").await;
            browser.type_at(RESULT, "6o.5").await;
            browser.sees("is not a clear number").await;
            browser.find(RESULT).await.clear().await.unwrap();
            browser.click(RESULT).await;
        }
        let typed = rounded(&run) * if number == 12 { 10.0 } else { 1.0 };
        browser.type_at(RESULT, &format!("{typed:.1}")).await;
        if number < 12 {
            browser.type_at("#get-runs", "").await;
        }
    }
    browser.insists_until("slipped decimal point").await;
    browser.click("#tab-runs").await;
    browser.click("#change-12").await;
    browser.fill("dialog [name=result]", &rounded(&campaign.runs().await[11]).to_string().replace('.', ",")).await;
    browser.fill("dialog [name=reason]", "decimal <b>point</b>").await;
    browser.save_dialog().await;
    browser.sees("corrected").await;
    browser.click("#tab-overview").await;
    let conclusion = campaign.get("/posterior").await["conclusion"][0].as_str().unwrap().to_owned();
    assert!(conclusion.contains(HOSTILE) && conclusion.contains("dose"), "{conclusion}");
    browser.sees(&conclusion).await;
    browser.sees("Chances, run by run").await;
    browser.until("return [...document.images].every(image => image.naturalWidth > 0)", json!(true)).await;

    browser.click("#report").await;
    browser.sees("decimal <b>point</b>").await;
    browser.sees(&conclusion).await;
    assert_eq!(browser.run("return document.querySelectorAll('img, script, b').length", Vec::new()).await, 0);
    assert_eq!(browser.console_errors().await, [] as [Value; 0]);
}

#[tokio::test]
async fn a_key_opens_the_demonstration_uploads_and_training() {
    let server = Server::start();
    let key = server.command(&["key", "create", "bench", "--role", "admin"]).unwrap();
    let browser = Browser::open(&server).await;
    browser.fill("[name=key]", &key).await;
    assert!(browser.console_errors().await.iter().all(|error| error["message"].as_str().unwrap().contains("401")));
    browser.click("#save-key").await;
    browser.click("#demonstrate").await;
    browser.sees("a simulated lab answers").await;
    let client = server.client.with("Authorization", &format!("Bearer {key}"));
    let campaign = newest_campaign(&client).await;
    client.get(&format!("{}/truth", campaign.path)).await.refused(409, "hidden");
    browser.click("#simulate-all").await;
    browser.sees("Really matters").await;

    let file = server.folder.path().join("more.csv");
    let sheet =
        "temperature,catalyst,concentration,feed rate,stirring,pressure,solvent,time,yield\n+,+,+,+,-,-,-,-,50\n";
    std::fs::write(&file, sheet).unwrap();
    browser.click("#tab-runs").await;
    browser.find("[name=file]").await.send_keys(file.to_str().unwrap()).await.unwrap();
    browser.click("#store-sheet").await;
    browser.sees("21 of 20 runs done").await;

    browser.click("a[href='#/policies']").await;
    browser.sees("Train a policy").await;
    for (field, text) in [("name", "tiny"), ("factors", "3"), ("budget", "4"), ("steps", "5")] {
        browser.fill(&format!("[name={field}]"), text).await;
    }
    browser.click("#train").await;
    browser.find("[aria-label='Evaluation of tiny']").await;
    assert_eq!(browser.console_errors().await, [] as [Value; 0]);
}
