//! Headless Chromium, used as a person would use it.

use std::io::{BufRead, BufReader};
use std::os::unix::process::CommandExt;
use std::process::{Command, Stdio};

use nix::sys::signal::{Signal, killpg};
use nix::unistd::{Pid, Uid};
use serde_json::{Value, json};
use thirtyfour::prelude::*;

use crate::support::{Campaign, Client, Process, Server, eventually};

pub struct Browser {
    pub driver: WebDriver,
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
    pub async fn open(server: &Server) -> Self {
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

    /// One of a campaign's tabs; the overview has no name.
    pub async fn show(&self, campaign: &Campaign, tab: &str) {
        self.driver.goto(format!("{}/#{}/{tab}", campaign.client.url, campaign.path)).await.unwrap();
        self.find(&format!("[href='#{}/{tab}'][aria-current]", campaign.path)).await;
    }

    pub async fn find(&self, selector: &str) -> WebElement {
        eventually(selector, async || self.driver.find(By::Css(selector)).await.ok()).await
    }

    pub async fn click(&self, selector: &str) {
        eventually(selector, async || self.find(selector).await.click().await.ok()).await;
    }

    pub async fn fill(&self, selector: &str, text: &str) {
        let field = self.find(selector).await;
        field.clear().await.unwrap();
        field.send_keys(text).await.unwrap();
    }

    /// Types into whatever has the focus, once that is what it should be.
    pub async fn type_at(&self, selector: &str, text: &str) {
        self.find(&format!("{selector}:focus")).await.send_keys(text + Key::Enter).await.unwrap();
    }

    pub async fn sees(&self, words: &str) {
        eventually(words, async || self.find("body").await.text().await.ok().filter(|text| text.contains(words))).await;
    }

    pub async fn choose(&self, selector: &str, value: &str) {
        self.click(&format!("{selector} option[value='{value}']")).await;
    }

    pub async fn run(&self, script: &str, arguments: Vec<Value>) -> Value {
        self.driver.execute(script, arguments).await.unwrap().json().clone()
    }

    /// WebDriver has no clipboard, so the page gets the event that a paste would send.
    pub async fn paste(&self, selector: &str, text: &str) {
        self.find(selector).await;
        let script = "const clipboardData = new DataTransfer();
            clipboardData.setData('text/plain', arguments[1]);
            document.querySelector(arguments[0]).dispatchEvent(new ClipboardEvent('paste', {clipboardData, cancelable: true}))";
        self.run(script, vec![json!(selector), json!(text)]).await;
    }

    pub async fn drop_file(&self, name: &str, content: &str) {
        self.find(".drop").await;
        let script = "const dataTransfer = new DataTransfer();
            dataTransfer.items.add(new File([arguments[1]], arguments[0]));
            document.querySelector('.drop').dispatchEvent(new DragEvent('drop', {dataTransfer, cancelable: true}))";
        self.run(script, vec![json!(name), json!(content)]).await;
    }

    /// Waits until the script gives this value.
    pub async fn until(&self, script: &str, value: Value) {
        eventually(script, async || (self.run(script, Vec::new()).await == value).then_some(())).await;
    }

    pub async fn save_dialog(&self) {
        self.click("#save-dialog").await;
        self.until("return document.querySelectorAll('dialog').length", json!(0)).await;
    }

    /// One of chromedriver's own commands.
    async fn command(&self, name: &str, body: Value) -> Value {
        let chromedriver = Client::new(&format!("http://127.0.0.1:{}", self.port));
        chromedriver.post(&format!("/session/{}/{name}", self.driver.session_id()), body).await.json(200)["value"]
            .take()
    }

    /// A window cannot be as narrow as a phone.
    pub async fn narrow_to(&self, width: u32) {
        let screen = json!({"width": width, "height": 800, "deviceScaleFactor": 1, "mobile": false});
        self.command("goog/cdp/execute", json!({"cmd": "Emulation.setDeviceMetricsOverride", "params": screen})).await;
    }

    /// `screen` or `print`.
    pub async fn show_as(&self, media: &str) {
        self.command("goog/cdp/execute", json!({"cmd": "Emulation.setEmulatedMedia", "params": {"media": media}}))
            .await;
    }

    /// The rules of axe-core that the page breaks seriously, each with a place.
    pub async fn barriers(&self) -> Value {
        let axe = std::fs::read_to_string(concat!(env!("CARGO_MANIFEST_DIR"), "/web/node_modules/axe-core/axe.min.js"));
        self.run(&axe.expect("scripts/test installs axe-core"), Vec::new()).await;
        let script = "return axe.run().then(({violations}) => violations
            .filter(({impact}) => ['serious', 'critical'].includes(impact))
            .map(({id, nodes}) => `${id}: ${nodes[0].html}`))";
        self.until("return document.querySelectorAll('[aria-busy=true]').length", json!(0)).await;
        self.run(script, Vec::new()).await
    }

    /// Stands by what was typed, if the page questions it, until these words show.
    pub async fn insists_until(&self, words: &str) {
        let script = "document.querySelector('#go-on')?.click(); return document.body.innerText.includes(arguments[0])";
        eventually(words, async || (self.run(script, vec![json!(words)]).await == true).then_some(())).await;
    }

    pub async fn console_errors(&self) -> Vec<Value> {
        let log = self.command("se/log", json!({"type": "browser"})).await;
        log.as_array().unwrap().iter().filter(|entry| entry["level"] == "SEVERE").cloned().collect()
    }
}
