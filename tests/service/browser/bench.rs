//! A batch at the bench: its numbers are whole, and its results land in the right fields.

use serde_json::{Value, json};
use thirtyfour::Key;

use super::driver::Browser;
use crate::support::{Campaign, Server};

/// The numbers that are on two lines, outside their cell, or under something else, and the tables that scroll.
const SPOILED: &str = "const spoiled = [...document.querySelectorAll('main .number')].filter((level) => {
        level.scrollIntoView({block: 'center'});
        const [box, cell] = [level, level.parentElement].map((one) => one.getBoundingClientRect());
        const isSeen = (x) => document.elementFromPoint(x, (box.top + box.bottom) / 2) === level;
        return level.getClientRects().length > 1 || box.right > cell.right + 1 || !isSeen(box.left + 2) || !isSeen(box.right - 2);
    });
    const scrolled = [...document.querySelectorAll('.scroll, html')].filter((one) => one.scrollWidth > one.clientWidth + 1);
    return [document.querySelectorAll('main .number').length, spoiled.length, scrolled.length]";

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
        let runs = campaign.next(json!({"count": 6, "plate": {"rows": 8, "columns": 12}})).await;
        show(&browser, &server, &campaign).await;
        assert_whole(&browser, 6 * count, "the batch", 1030).await;
        campaign.observe(&runs[0], 1_234_567.25).await.json(201);
        browser.click("#tab-runs").await;
        browser.sees("1234567.25").await;
        assert_whole(&browser, 6 * count + 1, "all runs", 1030).await;
        browser.click("#report").await;
        browser.sees("Method").await;
        let numbers = browser.run(SPOILED, Vec::new()).await[0].as_u64().unwrap() as usize;
        assert!(numbers > 6 * count);
        assert_whole(&browser, numbers, "the report", 680).await;
    }
}

/// Inside its margins, A4 is 1,030 pixels wide in landscape, and 680 upright.
async fn assert_whole(browser: &Browser, numbers: usize, page: &str, paper: u32) {
    for (media, width) in [("print", paper), ("screen", 360), ("screen", 720), ("screen", 1030), ("screen", 1280)] {
        browser.narrow_to(width).await;
        browser.show_as(media).await;
        assert_eq!(browser.run(SPOILED, Vec::new()).await, json!([numbers, 0, 0]), "{page} on {media} at {width}");
    }
}

#[tokio::test]
async fn bad_cells_are_marked_together_and_open_runs_can_be_withdrawn() {
    let server = Server::start();
    let browser = Browser::open(&server).await;
    let campaign =
        server.client.campaign(json!({"name": "Plate", "responses": [{"name": "y", "possible": [0, 100]}]})).await;
    campaign.next(json!({"count": 4, "plate": {"rows": 2, "columns": 3}})).await;
    show(&browser, &server, &campaign).await;
    browser.paste("[name=grid]", "1\t2\n3\t4").await;
    browser.sees("nothing was taken").await;
    browser.paste("[name=grid]", "6o\t140\tOVER\n55\t0.1\t").await;
    browser.sees("Left out: 1 well without an open run").await;
    browser.sees("140 is not possible, as it cannot be above 100").await;
    browser.click("#save-results").await;
    browser.sees("Nothing was saved").await;
    browser.until("return document.querySelectorAll('[aria-invalid=true]').length", json!(2)).await;
    browser.click("#withdraw").await;
    for run in 2..=4 {
        browser.click(&format!("dialog label:nth-child({run}) [name=withdrawn]")).await;
    }
    browser.click("#save-dialog").await;
    browser.insists_until("Failed or off plan…").await;
    let now = campaign.get("").await;
    assert_eq!([&now["pending"], &now["failed"], &now["remaining"]], [1, 0, 11]);

    campaign.observe(&campaign.runs().await[0], 60.0).await.json(201);
    browser.click("#tab-runs").await;
    browser.drop_file("Results.csv", "Run,y\n1,66.5\n2,14\n").await;
    browser.click("[name=correct]").await;
    browser.click("#store-sheet").await;
    browser.sees("corrected").await;
    assert_eq!(campaign.runs().await[0]["responses"]["y"], 66.5);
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
    browser.type_at("[aria-label='Run 1, air']", "41").await;
    browser.type_at("[aria-label='Run 2, air']", "42").await;
    browser.type_at(&field(3), "6.5").await;
    browser.type_at("[aria-label='Run 3, air']", "43").await;
    browser.sees("4 of 12 runs done").await;
    let runs = campaign.runs().await;
    assert_eq!(
        runs.iter().map(|run| run["responses"]["titre"].clone()).collect::<Value>(),
        json!([4.5, 5.5, 6.5, 7.5])
    );
    assert_eq!(runs[3]["settings"]["air"], 44);
    // The server's question about the first column is a 422, which the browser logs.
    let errors = browser.console_errors().await;
    assert!(errors.len() == 1 && errors[0]["message"].as_str().unwrap().contains("/paste"), "{errors:?}");
}
