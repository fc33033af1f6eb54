//! A batch at the bench: its numbers are whole, and its results land in the right fields.

use serde_json::{Value, json};
use thirtyfour::Key;

use super::driver::Browser;
use crate::support::{Campaign, Server};

/// The levels that are on two lines, outside their cell, or under something else, and the tables that scroll.
const SPOILED: &str = "const spoiled = [...document.querySelectorAll('.batch .level')].filter((level) => {
        level.scrollIntoView({block: 'center'});
        const [box, cell] = [level, level.parentElement].map((one) => one.getBoundingClientRect());
        const isSeen = (x) => document.elementFromPoint(x, (box.top + box.bottom) / 2) === level;
        return level.getClientRects().length > 1 || box.right > cell.right + 1 || !isSeen(box.left + 2) || !isSeen(box.right - 2);
    });
    const scrolled = [...document.querySelectorAll('.scroll:has(.batch)')].filter((one) => one.scrollWidth > one.clientWidth + 1);
    return [document.querySelectorAll('.batch .level').length, spoiled.length, scrolled.length]";

async fn show(browser: &Browser, server: &Server, campaign: &Campaign) {
    browser.driver.goto(format!("{}/#{}", server.client.url, campaign.path)).await.unwrap();
    browser.sees(campaign.created["name"].as_str().unwrap()).await;
    browser.find(".batch").await;
}

#[tokio::test]
async fn no_number_is_wrapped_or_covered_on_screen_or_in_print() {
    let server = Server::start();
    let browser = Browser::open(&server).await;
    for count in [3, 14, 60] {
        let factor = |index: usize| json!({"name": format!("supplement {index}"), "unit": "mg/l", "low": 0.005, "high": 1_000_000});
        let factors: Value = (0..count).map(factor).collect();
        let fields = json!({"name": format!("Medium of {count}"), "factors": factors, "strategy": "static"});
        let campaign = server.client.campaign(fields).await;
        campaign.next(json!({"count": 6})).await;
        show(&browser, &server, &campaign).await;
        // A4 in landscape is 1,030 pixels wide inside its margins.
        for (media, width) in [("screen", 1280), ("screen", 1030), ("screen", 700), ("screen", 360), ("print", 1030)] {
            browser.narrow_to(width).await;
            browser.show_as(media).await;
            assert_eq!(
                browser.run(SPOILED, Vec::new()).await,
                json!([6 * count, 0, 0]),
                "{count} on {media} at {width}"
            );
        }
        browser.show_as("screen").await;
    }
}

#[tokio::test]
async fn pasted_run_numbers_never_become_results_and_enter_goes_to_the_gap() {
    let server = Server::start();
    let browser = Browser::open(&server).await;
    let factors = json!([{"name": "a"}, {"name": "b"}, {"name": "air", "low": 20, "high": 80, "measured": true}]);
    let campaign =
        server.client.campaign(json!({"name": "Plate", "factors": factors, "responses": [{"name": "titre"}]})).await;
    campaign.next(json!({"count": 4})).await;
    show(&browser, &server, &campaign).await;
    let field = |run: usize| format!("[aria-label='Run {run}, titre']");
    browser.paste(&field(1), "Run\tair\tTitre\n4\t44\t7.5").await;
    browser.paste(&field(1), "2\t5.5\n1\t4.5").await;
    browser.click("#go-on").await;
    browser.until("return document.querySelectorAll('dialog').length", json!(0)).await;
    browser.find(&field(1)).await.send_keys("" + Key::Enter).await.unwrap();
    browser.type_at(&field(3), "6.5").await;
    browser.sees("4 of 12 runs done").await;
    let runs = campaign.runs().await;
    assert_eq!(
        runs.iter().map(|run| run["responses"]["titre"].clone()).collect::<Value>(),
        json!([4.5, 5.5, 6.5, 7.5])
    );
    assert_eq!(runs[3]["settings"]["air"], 44);
    assert_eq!(browser.console_errors().await, [] as [Value; 0]);
}
