//! The web app in headless Chromium.

use std::io::{BufRead, BufReader};
use std::os::unix::process::CommandExt;
use std::process::{Command, Stdio};

use nix::sys::signal::{Signal, killpg};
use nix::unistd::{Pid, Uid};
use serde_json::{Value, json};
use thirtyfour::prelude::*;

use crate::support::{Client, Process, Server, eventually, lab};

const HOSTILE: &str = "<img src=x onerror=alert(1)>";

struct Browser {
    driver: WebDriver,
    chromedriver: Process,
    port: String,
}

impl Drop for Browser {
    /// Chromium is in its driver's process group, and would outlive a failed test.
    fn drop(&mut self) {
        let _ = self.driver.clone().leak();
        let _ = killpg(Pid::from_raw(self.chromedriver.0.id() as i32), Signal::SIGKILL);
    }
}

impl Browser {
    async fn open(server: &Server) -> Self {
        let spawned = Command::new("chromedriver")
            .arg("--port=0")
            .env("TMPDIR", server.folder.path())
            .stdout(Stdio::piped())
            .process_group(0)
            .spawn();
        let mut chromedriver =
            Process(spawned.expect("the browser tests need chromedriver and Chromium; scripts/test installs them"));
        let mut lines = BufReader::new(chromedriver.0.stdout.as_mut().unwrap()).lines().map(Result::unwrap);
        let port = lines
            .find_map(|line| Some(line.split_once("successfully on port ")?.1.trim_end_matches('.').to_owned()))
            .unwrap();
        let mut capabilities = DesiredCapabilities::chrome();
        let quiet = "--headless --disable-gpu --disable-quic --no-first-run --disable-background-networking --disable-component-update --disable-sync";
        for argument in quiet
            .split(' ')
            .chain(["--disable-dev-shm-usage", "--window-size=1280,1000"])
            .chain(Uid::effective().is_root().then_some("--no-sandbox"))
        {
            capabilities.add_arg(argument).unwrap();
        }
        capabilities.set("goog:loggingPrefs", json!({"browser": "ALL"})).unwrap();
        let driver = WebDriver::new(format!("http://127.0.0.1:{port}"), capabilities).await.unwrap();
        driver.goto(&server.client.url).await.unwrap();
        Self { driver, chromedriver, port }
    }

    async fn find(&self, selector: &str) -> WebElement {
        eventually(selector, async || self.driver.find(By::Css(selector)).await.ok()).await
    }

    async fn click(&self, selector: &str) {
        eventually(selector, async || self.find(selector).await.click().await.ok()).await;
    }

    async fn fill(&self, selector: &str, text: &str) {
        let field = self.find(selector).await;
        field.clear().await.unwrap();
        field.send_keys(text).await.unwrap();
    }

    /// Types into whatever has the focus, once that is what it should be.
    async fn type_at(&self, selector: &str, text: &str) {
        self.find(&format!("{selector}:focus")).await.send_keys(text + Key::Enter).await.unwrap();
    }

    async fn sees(&self, words: &str) {
        eventually(words, async || self.find("body").await.text().await.ok().filter(|text| text.contains(words))).await;
    }

    async fn console_errors(&self) -> Vec<Value> {
        let driver = Client::new(&format!("http://127.0.0.1:{}", self.port));
        let log = driver
            .post(&format!("/session/{}/se/log", self.driver.session_id()), json!({"type": "browser"}))
            .await
            .json(200);
        log["value"].as_array().unwrap().iter().filter(|entry| entry["level"] == "SEVERE").cloned().collect()
    }
}

#[tokio::test]
async fn a_newcomer_goes_from_an_empty_server_to_a_report_by_keyboard() {
    let server = Server::start();
    let browser = Browser::open(&server).await;
    browser.sees("There are none yet").await;
    browser.click("#new-campaign").await;
    browser.fill("[name=name]", "First screen").await;
    browser.fill("[name=response]", "yield").await;
    browser
        .fill("[name=factors]", &format!("{HOSTILE}; 140; 180; °C\ncatalyst; old; new\ndose; 0,5; 1,5; g\nstirring"))
        .await;
    browser.find("#budget-curve img").await;
    browser.click("#create").await;
    browser.sees("0 of 12 runs done").await;
    let campaign = server.client.adopt(server.client.get("/campaigns").await.json(200)["campaigns"][0].clone());
    assert_eq!(campaign.created["factors"][2], json!({"name": "dose", "low": 0.5, "high": 1.5, "unit": "g"}));

    browser.click("#get-runs").await;
    let rounded = |run: &Value| (lab(run) * 10.0).round() / 10.0;
    for number in 1..=12 {
        browser.sees(&format!("Run {number}")).await;
        let run = campaign.runs().await.pop().unwrap();
        browser.sees(&format!("{} °C", run["settings"][HOSTILE])).await;
        if number == 2 {
            browser.type_at(".run input", "6o.5").await;
            browser.sees("is not a clear number").await;
            browser.find(".run input").await.clear().await.unwrap();
            browser.click(".run input").await;
        }
        browser
            .type_at(
                ".run input",
                &(rounded(&run) * if number == 12 { 10.0 } else { 1.0 }).round_ties_even().to_string(),
            )
            .await;
        if number < 12 {
            browser.type_at("#get-runs", "").await;
        }
    }
    browser.sees("slipped decimal point").await;
    browser.click("#change-12").await;
    browser.fill("dialog [name=result]", &rounded(&campaign.runs().await[11]).to_string().replace('.', ",")).await;
    browser.fill("dialog [name=reason]", "decimal <b>point</b>").await;
    browser.type_at("dialog [name=reason]", "").await;
    browser.sees("observed, corrected").await;
    let conclusion = campaign.get("/posterior").await["conclusion"][0].as_str().unwrap().to_owned();
    assert!(conclusion.contains(HOSTILE) && conclusion.contains("dose"), "{conclusion}");
    browser.sees(&conclusion).await;
    let drawn = "return [...document.images].filter(image => image.naturalWidth > 0).length";
    eventually("three pictures", async || (browser.driver.execute(drawn, []).await.unwrap().json() == 3).then_some(()))
        .await;

    browser.click("#report").await;
    browser.sees("decimal <b>point</b>").await;
    browser.sees(&conclusion).await;
    let counts = "return ['svg', 'img, script, b'].map(tags => document.querySelectorAll(tags).length)";
    assert_eq!(*browser.driver.execute(counts, []).await.unwrap().json(), json!([3, 0]));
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
    browser.sees("A simulated lab answers").await;
    let client = server.client.with("Authorization", &format!("Bearer {key}"));
    let campaign = client.adopt(client.get("/campaigns").await.json(200)["campaigns"][0].clone());
    client.get(&format!("{}/truth", campaign.path)).await.refused(409, "hidden");
    browser.click("#simulate-all").await;
    browser.sees("The hidden truth").await;

    let file = server.folder.path().join("more.csv");
    std::fs::write(
        &file,
        "temperature,catalyst,concentration,feed rate,stirring,pressure,solvent,time,yield\n+,+,+,+,-,-,-,-,50\n",
    )
    .unwrap();
    browser.find("[name=sheet]").await.send_keys(file.to_str().unwrap()).await.unwrap();
    browser.click("#check-sheet").await;
    browser.click("#store-sheet").await;
    browser.sees("15 of 14 runs done").await;

    browser.click("a[href='#/policies']").await;
    browser.sees("Train a policy").await;
    for (field, text) in [("name", "tiny"), ("factors", "3"), ("budget", "4"), ("steps", "5")] {
        browser.fill(&format!("[name={field}]"), text).await;
    }
    browser.click("#train").await;
    browser.find("[aria-label='Evaluation of tiny']").await;
    assert_eq!(browser.console_errors().await, [] as [Value; 0]);
}
