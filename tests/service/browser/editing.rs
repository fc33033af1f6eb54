//! Changes by two people at once, and what a key or an archived campaign does not allow.

use serde_json::{Value, json};

use super::driver::Browser;
use super::newest_campaign;
use crate::support::{Server, factors, lab};

#[tokio::test]
async fn both_changes_stand_and_a_conflict_shows_both_values() {
    let server = Server::start();
    let browser = Browser::open(&server).await;
    let fields = json!({"factors": [{"name": "heat", "low": 20, "high": 80}], "responses": [{"name": "y"}]});
    let campaign = server.client.campaign(fields).await;
    browser.show(&campaign, "settings").await;
    browser.click("#change-result-0").await;
    browser.fill("dialog [name=response]", "gloss").await;
    browser.fill("dialog [name=at-most]", "7").await;
    browser.fill("dialog [name=most-possible]", "100").await;
    campaign.patch("", json!({"units": {"y": "GU"}, "at_most": {"y": 5}})).await.json(200);
    browser.click("#save-dialog").await;
    browser.sees("At most: someone else has just changed it to “5”, and you have “7”").await;
    browser.click("#go-on-otherwise").await;
    browser.sees("gloss (GU)").await;
    let expected = json!({"name": "gloss", "unit": "GU", "at_most": 5.0, "possible": [null, 100.0]});
    assert_eq!(campaign.get("").await["responses"][0], expected);

    browser.click("#change-factor-0").await;
    browser.fill("dialog [name=step]", "500").await;
    campaign.patch("", json!({"rename": {"heat": "oven"}, "ranges": {"oven": [20, 100]}})).await.json(200);
    browser.click("#save-dialog").await;
    browser.find("dialog [name=step].refused").await;
    browser.fill("dialog [name=step]", "5").await;
    browser.save_dialog().await;
    assert_eq!(campaign.get("").await["factors"][0], json!({"name": "oven", "low": 20, "high": 100, "step": 5.0}));

    browser.click("#change-result-0").await;
    browser.fill("dialog [name=most-possible]", "10").await;
    browser.choose("dialog [name=goal]", "target").await;
    browser.fill("dialog [name=target]", "4").await;
    campaign.patch("", json!({"goals": {"gloss": "maximise"}})).await.json(200);
    browser.click("#save-dialog").await;
    browser.sees("changed it to “As high as possible”, and you have “Near a target 4”").await;
    browser.insists_until("wanted near 4").await;
    browser.click("#change-prior").await;
    browser.choose("[name=prior-0]", "2").await;
    browser.save_dialog().await;
    browser.click("#change-prior").await;
    browser.until("return document.querySelector('[name=prior-0]').value", json!("2")).await;
    browser.save_dialog().await;
    assert_eq!(campaign.get("").await["stated_prior"]["activity"]["a"], 4.0);
    browser.click("#tab-history").await;
    browser.sees("The most that gloss can be changed from 100 to 10.").await;
    browser.sees("heat was renamed oven.").await;
}

#[tokio::test]
async fn factors_can_be_added_and_a_follow_up_asks_before_it_loses_the_runs() {
    let server = Server::start();
    let browser = Browser::open(&server).await;
    let campaign = server.client.campaign(json!({"name": "First", "factors": factors(4), "strategy": "static"})).await;
    campaign.screen(10, lab).await;
    browser.show(&campaign, "settings").await;
    for (name, role, so_far) in [("additive", "", "0"), ("air", "measured", "")] {
        browser.click("#add-factor").await;
        browser.fill("dialog [name=factor]", name).await;
        browser.fill("dialog [name=levels]", "5; 10").await;
        browser.choose("dialog [name=factor-role]", role).await;
        browser.fill("dialog [name=so-far]", so_far).await;
        browser.save_dialog().await;
    }
    let settings = campaign.runs().await[0]["settings"].take();
    assert_eq!([&settings["additive"], &settings["air"]], [&json!(0), &Value::Null]);

    browser.click("#follow-up").await;
    browser.click("[name=keep]").await;
    browser.click("#save-dialog").await;
    browser.sees("x0 may matter").await;
    browser.click("#go-back").await;
    browser.choose("[aria-label='Leave x0 at']", "1").await;
    browser.save_dialog().await;
    browser.sees("runs carried over").await;
    assert!(newest_campaign(&server.client).await.created["observed"].as_u64() > Some(0));
    browser.click("#tab-history").await;
    browser.sees("The earlier campaign is First.").await;
    browser.click("td a").await;
    browser.until("return document.querySelector('h1').textContent", json!("First")).await;
    browser.click("#tab-history").await;
    browser.sees("The work goes on in First, follow-up.").await;
    browser.sees("additive was 0 in all earlier runs.").await;
}

#[tokio::test]
async fn a_trained_policy_can_be_chosen_and_two_clicks_start_one_training() {
    let server = Server::start();
    let browser = Browser::open(&server).await;
    browser.click("a[href='#/policies']").await;
    browser.sees("Train a policy").await;
    for (field, text) in [("name", "ours"), ("factors", "3"), ("budget", "4"), ("steps", "5")] {
        browser.fill(&format!("[name={field}]"), text).await;
    }
    browser.click("#train").await;
    browser.find("[aria-label='Evaluation of ours']").await;
    browser.click("#train").await;
    assert_eq!(browser.barriers().await, json!([]));
    let policies = server.client.get("/policies").await.json(200)["policies"].take();
    let ours: Vec<&Value> = policies.as_array().unwrap().iter().filter(|policy| policy["name"] == "ours").collect();
    assert_eq!(ours.len(), 1);

    browser.click(".brand").await;
    browser.click("#new-campaign").await;
    browser.fill("[name=name]", "Served").await;
    browser.fill("[name=response]", "y").await;
    browser.paste("[name=factor]", "a; off; on\nb; off; on\nc; off; on").await;
    browser.fill("[name=budget]", "4").await;
    browser.click("details:has([name=seed]) summary").await;
    browser.choose("[name=strategy]", "policy").await;
    browser.choose("[name=policy]", ours[0]["id"].as_str().unwrap()).await;
    browser.click("#create").await;
    browser.click("#tab-settings").await;
    browser.sees("with the policy “ours”").await;
    assert_eq!(newest_campaign(&server.client).await.created["policy_id"], ours[0]["id"]);
}

#[tokio::test]
async fn a_reader_gets_no_button_that_writes_and_an_archived_campaign_takes_no_change() {
    let server = Server::start();
    let campaign = server.client.campaign(json!({"factors": factors(4), "strategy": "static"})).await;
    campaign.screen(8, lab).await;
    campaign.patch("", json!({"archived": true})).await.json(200);
    campaign.patch("", json!({"rename": {"x0": "heat"}})).await.refused(409, "archived");
    campaign.patch("", json!({"rename": {"x0": "heat"}, "archived": false})).await.json(200);
    campaign.next(json!({})).await;

    let key = server.command(&["key", "create", "guest", "--role", "read"]).unwrap();
    let browser = Browser::open(&server).await;
    browser.fill("[name=key]", &key).await;
    browser.click("#save-key").await;
    let buttons =
        "return [...document.querySelectorAll('main :is(button, .button, .drop)')].map((one) => one.textContent)";
    browser.sees("Archived campaigns").await;
    browser.until(buttons, json!([])).await;
    for (tab, words, allowed) in [
        ("", "What if?", json!(["Report"])),
        ("runs", "All runs", json!(["Report", "Download sheet"])),
        ("settings", "Forbidden combinations", json!(["Report", "Export"])),
    ] {
        browser.show(&campaign, tab).await;
        browser.sees(words).await;
        assert_eq!(browser.run(buttons, Vec::new()).await, allowed);
    }
}

#[tokio::test]
async fn a_range_stays_a_range_in_a_follow_up_however_narrow() {
    let server = Server::start();
    let browser = Browser::open(&server).await;
    let factors = json!([{"name": "dose", "low": 0.01, "high": 100}, {"name": "heat", "low": 0, "high": 100}]);
    browser.show(&server.client.campaign(json!({"factors": factors})).await, "settings").await;
    browser.click("#follow-up").await;
    browser.fill("[aria-label='Levels of dose']", "20; 60").await;
    browser.fill("[aria-label='Levels of heat']", "97; 100").await;
    browser.fill("[aria-label='Step of heat']", "1").await;
    browser.save_dialog().await;
    browser.sees("runs carried over").await;
    let factors = &newest_campaign(&server.client).await.created["factors"];
    assert_eq!(json!([factors[0]["step"], factors[1]["step"]]), json!([2.0, 1.0]));
}

#[tokio::test]
async fn refusals_are_in_the_pages_words() {
    let server = Server::start();
    let browser = Browser::open(&server).await;
    let responses = json!([{"name": "y", "possible": [0, 100]}, {"name": "cracks", "kind": "count"}]);
    let campaign =
        server.client.campaign(json!({"factors": factors(3), "responses": responses, "fixed": {"x0": 1}})).await;
    let open = campaign.next(json!({"client": "robot"})).await.remove(0);
    browser.show(&campaign, "settings").await;
    let script = "return import('/app/lib/api.js').then(({ call }) => call(...arguments))
        .then(() => 'accepted', (refusal) => refusal.message)";
    for (method, route, body, words) in [
        ("POST", "/next-design", json!({"hold": {"x0": -1}}), "x0: the factor is fixed at 1"),
        ("POST", "/next-design", json!({"aim": "improve"}), "no response has a goal or a limit"),
        ("POST", "/transfers", json!({"well_volume_nl": 9, "stocks": []}), "at least one stock"),
        ("PATCH", "", json!({"measured": {"x0": true}}), "cannot be both fixed and measured"),
        ("PATCH", "", json!({"forbidden": [{"x0": 1}]}), "rules leave no run"),
        ("PATCH", "", json!({"forbidden": [{"x1": open["settings"]["x1"]}]}), "combination rules out the open run 1"),
        ("PATCH", "", json!({"strategy": "plackett-burman"}), "or let dabs choose the runs"),
        ("PATCH", "", json!({"at_least": {"y": 120}}), "outside the range that is possible"),
        ("PATCH", "", json!({"steady": {"cracks": true}}), "wish for steady results"),
    ] {
        let said = browser.run(script, vec![json!(method), json!(campaign.path.clone() + route), body]).await;
        let said = said.as_str().unwrap();
        let keys = ["_", "PATCH", "hold.", "forbidden:", "strategy:", "\"auto\"", "\"static\""];
        assert!(said.contains(words) && !keys.iter().any(|key| said.contains(key)), "{said}");
    }
}
