//! Steps, limits and ranges, from the form to the best settings.

use serde_json::{Value, json};

use super::driver::Browser;
use super::newest_campaign;
use crate::labs::{noise, number};
use crate::support::Server;

#[tokio::test]
async fn a_step_and_a_limit_lead_to_settings_inside_the_range() {
    let server = Server::start();
    let browser = Browser::open(&server).await;
    browser.click("#new-campaign").await;
    browser.fill("[name=name]", "Coating").await;
    browser.fill("[name=response]", "thickness").await;
    browser.fill("[name=at-least]", "48").await;
    browser.fill("[name=at-most]", "52").await;
    browser.paste("[name=factor]", "speed; 10; 50\nheat; 20; 80").await;
    browser.fill("[name=step]", "2").await;
    // The later changes would warn of an open run that some seeds choose.
    browser.run("document.querySelector('details:has([name=seed])').open = true", Vec::new()).await;
    browser.fill("[name=seed]", "7").await;
    browser.click("#create").await;
    browser.sees("0 of 12 runs done").await;
    let campaign = newest_campaign(&server.client).await;
    assert_eq!(campaign.created["factors"][0], json!({"name": "speed", "low": 10, "high": 50, "step": 2.0}));
    assert_eq!(campaign.created["factors"][1]["step"], 2.0, "the server chooses the step that was left empty");

    let lab = |run: &Value| 20.0 + number(&run["settings"]["speed"]) + noise(number(&run["number"]) as usize, 0.3);
    campaign.screen(8, lab).await;
    browser.driver.refresh().await.unwrap();
    browser.sees("wanted at least 48, at most 52").await;
    browser.click("#get-runs").await;
    browser.sees("Run 9").await;
    let run = campaign.runs().await.pop().unwrap();
    assert_eq!(run["aim"], "characterise");
    assert_eq!(campaign.get("/best").await["settings"]["speed"], 30);

    browser.click("#tab-settings").await;
    browser.click("#change-factor-1").await;
    browser.fill("dialog [name=high]", "100").await;
    browser.fill("dialog [name=step]", "5").await;
    browser.save_dialog().await;
    browser.sees("20 → 100, in steps of 5").await;
    browser.click("#add-rule").await;
    browser.click("dialog summary").await;
    browser.fill("dialog [name=above]", "44").await;
    browser.save_dialog().await;
    browser.sees("speed above 44").await;
    browser.click("#change-result-0").await;
    browser.fill("dialog [name=least-possible]", "0").await;
    browser.click("dialog [name=limits-on-mean]").await;
    browser.save_dialog().await;
    browser.sees("limits on the average").await;
    browser.click("#change-campaign").await;
    browser.fill("dialog [name=assurance]", "99.9").await;
    browser.save_dialog().await;
    assert_eq!(campaign.get("").await["assurance"], 0.999);
    let expected = json!({"name": "thickness", "at_least": 48.0, "at_most": 52.0, "possible": [0.0, null], "limits_apply_to": "mean"});
    assert_eq!(campaign.get("").await["responses"][0], expected);
    assert_eq!(browser.console_errors().await, [] as [Value; 0]);
}
