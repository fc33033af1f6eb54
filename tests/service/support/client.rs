//! An HTTP client that speaks in campaigns.

use reqwest::header::HeaderMap;
use serde_json::{Value, json};

#[derive(Clone)]
pub struct Client {
    pub url: String,
    http: reqwest::Client,
    headers: Vec<(String, String)>,
}

pub struct Answer {
    pub status: u16,
    pub headers: HeaderMap,
    pub bytes: Vec<u8>,
}

#[derive(Clone)]
pub struct Campaign {
    pub client: Client,
    pub path: String,
    pub created: Value,
}

/// Factors x0, x1, … with levels -1 and 1.
pub fn factors(count: usize) -> Value {
    (0..count).map(|index| json!({"name": format!("x{index}")})).collect()
}

impl Answer {
    pub fn text(&self) -> String {
        String::from_utf8_lossy(&self.bytes).into_owned()
    }

    #[track_caller]
    pub fn json(&self, status: u16) -> Value {
        assert_eq!(self.status, status, "{}", self.text());
        serde_json::from_slice(&self.bytes).unwrap()
    }

    /// Asserts a problem document whose detail holds `words`.
    #[track_caller]
    pub fn refused(&self, status: u16, words: &str) {
        let problem = self.json(status);
        assert_eq!(self.headers["content-type"], "application/problem+json");
        assert!(problem["type"].as_str().unwrap().starts_with("urn:dabs:problem:") && problem["status"] == status);
        assert!(problem["detail"].as_str().unwrap().contains(words), "{problem}");
    }
}

impl Client {
    pub fn new(url: &str) -> Self {
        // The client needs a TLS provider even for plain HTTP.
        #[allow(deprecated, reason = "ring is the provider that the package is built with")]
        let _ = rustls::crypto::ring::default_provider().install_default();
        Self { url: url.into(), http: reqwest::Client::builder().no_proxy().build().unwrap(), headers: Vec::new() }
    }

    pub fn with(&self, name: &str, value: &str) -> Self {
        let mut client = self.clone();
        client.headers.push((name.into(), value.into()));
        client
    }

    pub async fn try_send(&self, method: &str, path: &str, body: Vec<u8>) -> reqwest::Result<Answer> {
        let request = self.http.request(method.parse().unwrap(), format!("{}{path}", self.url)).body(body);
        let response =
            self.headers.iter().fold(request, |request, (name, value)| request.header(name, value)).send().await?;
        Ok(Answer {
            status: response.status().as_u16(),
            headers: response.headers().clone(),
            bytes: response.bytes().await?.into(),
        })
    }

    pub async fn send(&self, method: &str, path: &str, body: impl Into<Vec<u8>>) -> Answer {
        self.try_send(method, path, body.into()).await.unwrap()
    }

    pub async fn get(&self, path: &str) -> Answer {
        self.send("GET", path, "").await
    }

    pub async fn post(&self, path: &str, body: Value) -> Answer {
        self.send("POST", path, body.to_string()).await
    }

    /// Asks for a campaign of six factors and twelve runs, with these fields changed.
    pub async fn try_campaign(&self, fields: Value) -> Answer {
        let mut body = json!({"name": "test", "factors": factors(6), "budget": 12, "seed": 1});
        body.as_object_mut().unwrap().extend(fields.as_object().unwrap().clone());
        self.post("/campaigns", body).await
    }

    pub async fn campaign(&self, fields: Value) -> Campaign {
        self.adopt(self.try_campaign(fields).await.json(201))
    }

    pub fn adopt(&self, created: Value) -> Campaign {
        Campaign { client: self.clone(), path: format!("/campaigns/{}", created["id"].as_str().unwrap()), created }
    }

    /// Queues a training, and returns the policy's path.
    pub async fn train(&self, factors: usize, budget: usize, architecture: &str, training: Value) -> String {
        let body = json!({"name": "test", "factors": factors, "budget": budget, "architecture": architecture, "training": training});
        format!("/policies/{}", self.post("/policies", body).await.json(202)["id"].as_str().unwrap())
    }

    pub async fn policy_when(&self, path: &str, test: impl Fn(&Value) -> bool) -> Value {
        super::eventually("the policy", async || {
            let answer = self.try_send("GET", path, Vec::new()).await.ok().filter(|answer| answer.status == 200)?;
            Some(answer.json(200)).filter(&test)
        })
        .await
    }

    pub async fn ended(&self, path: &str) -> Value {
        self.policy_when(path, |policy| !policy["finished_at"].is_null()).await
    }
}

impl Campaign {
    pub async fn get(&self, rest: &str) -> Value {
        self.client.get(&format!("{}{rest}", self.path)).await.json(200)
    }

    pub async fn post(&self, rest: &str, body: Value) -> Answer {
        self.client.post(&format!("{}{rest}", self.path), body).await
    }

    pub async fn patch(&self, rest: &str, body: Value) -> Answer {
        self.client.send("PATCH", &format!("{}{rest}", self.path), body.to_string()).await
    }

    pub async fn import(&self, query: &str, file: impl Into<Vec<u8>>) -> Answer {
        self.client.send("POST", &format!("{}/import{query}", self.path), file).await
    }

    pub async fn next(&self, request: Value) -> Vec<Value> {
        self.post("/next-design", request).await.json(200)["runs"].as_array().unwrap().clone()
    }

    pub async fn runs(&self) -> Vec<Value> {
        self.get("/runs").await["runs"].as_array().unwrap().clone()
    }

    pub async fn observe(&self, run: &Value, response: f64) -> Answer {
        self.post("/observations", json!({"run_id": run["id"], "response": response})).await
    }

    pub async fn correct(&self, run: &Value, correction: Value) -> Answer {
        self.patch(&format!("/runs/{}", run["id"].as_str().unwrap()), correction).await
    }

    /// Does `count` screening runs, one at a time.
    pub async fn screen(&self, count: usize, lab: impl Fn(&Value) -> f64) -> Vec<Value> {
        let mut done = Vec::new();
        for _ in 0..count {
            let run = self.next(json!({"aim": "screen"})).await.remove(0);
            done.push(self.observe(&run, lab(&run)).await.json(201));
        }
        done
    }

    /// The names of the factors that a posterior calls active.
    pub async fn active(&self, query: &str) -> Vec<String> {
        let posterior = self.get(&format!("/posterior{query}")).await;
        let active = posterior["factors"].as_array().unwrap().iter().filter(|factor| factor["active"] == true);
        active.map(|factor| factor["name"].as_str().unwrap().to_owned()).collect()
    }

    pub async fn warning(&self, kind: &str) -> Option<Value> {
        self.get("/posterior").await["warning_details"]
            .as_array()
            .unwrap()
            .iter()
            .find(|warning| warning["code"] == kind)
            .cloned()
    }
}
