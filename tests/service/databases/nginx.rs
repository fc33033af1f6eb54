//! Behind a real nginx.

use std::net::TcpListener;

use serde_json::json;

use super::manual;
use super::postgres::{Home, program};
use crate::support::{Client, Process, Server, eventually, lab};

struct Nginx {
    _process: Process,
    _home: Home,
    /// Its own address, without the sub-path.
    site: String,
    client: Client,
}

impl Nginx {
    /// Only the port of dabs is changed in `location`.
    async fn before(server: &Server, location: &str) -> Self {
        let location = location.replace("http://127.0.0.1:8080", &server.client.url);
        // Another test may take the port first, and then this nginx exits.
        for _ in 0..5 {
            let home = Home::new();
            let address = TcpListener::bind("127.0.0.1:0").unwrap().local_addr().unwrap();
            let folders =
                ["client_body", "proxy", "fastcgi", "uwsgi", "scgi"].map(|kind| format!("{kind}_temp_path {kind};"));
            let configuration = format!(
                "daemon off; master_process off; pid pid; error_log stderr; events {{}}
                http {{ access_log off; {} server {{ listen {address}; {location} }} }}",
                folders.concat()
            );
            std::fs::write(home.path().join("nginx.conf"), configuration).unwrap();
            let mut command = home.command(program("nginx", ["/usr/sbin".into()]));
            command.args(["-c", "nginx.conf", "-p"]).arg(home.path());
            let log = home.path().join("log");
            let mut process = Process::logging(&mut command, &log);
            let is_listening = eventually("nginx", async || {
                if home.path().join("pid").exists() { Some(true) } else { process.0.try_wait().unwrap().map(|_| false) }
            });
            if is_listening.await {
                let site = format!("http://{address}");
                return Self { _process: process, _home: home, client: Client::new(&format!("{site}/dabs")), site };
            }
            let log = std::fs::read_to_string(log).unwrap();
            assert!(log.contains("already in use"), "{log}");
        }
        panic!("nginx found no free port");
    }
}

#[tokio::test]
async fn nginx_opens_nothing_of_a_server_without_keys() {
    let server = Server::with(&["--workers", "0"]);
    let campaign = server.client.campaign(json!({})).await;
    campaign.patch("", json!({"archived": true})).await.json(200);
    for location in [&manual::block("proxy_pass"), "location /dabs/ { proxy_pass http://127.0.0.1:8080/; }"] {
        let nginx = Nginx::before(&server, location).await;
        for host in ["lab.example", "localhost"] {
            let visitor = nginx.client.with("Host", host);
            visitor.get(&format!("{}/export", campaign.path)).await.refused(403, "dabs key create");
            visitor.send("DELETE", &campaign.path, "").await.refused(403, "dabs key create");
        }
    }
    assert_eq!(campaign.get("").await["archived"], true);
}

#[tokio::test]
async fn the_manuals_block_serves_the_pages_and_the_api_to_those_who_may() {
    let server = Server::with(&["--workers", "0", "--allow-unauthenticated"]);
    let nginx = Nginx::before(&server, &manual::block("proxy_pass")).await;
    nginx.client.with("Origin", &nginx.site).try_campaign(json!({})).await.json(201);
    nginx.client.with("Origin", "https://other.example").try_campaign(json!({})).await.refused(403, "foreign Origin");

    let key = server.command(&["key", "create", "lims"]).unwrap();
    nginx.client.get("/campaigns").await.refused(401, "API key");
    let client = nginx.client.with("Authorization", &format!("Bearer {key}"));
    let campaign = client.campaign(json!({})).await;
    assert_eq!(campaign.screen(2, lab).await[1]["number"], 2);
    let padded = format!("{}{}", campaign.get("/export").await, " ".repeat(15 << 20));
    assert_eq!(client.send("POST", "/campaigns/import", padded).await.json(201)["observed"], 2);

    assert!(nginx.client.get("").await.text().contains("main.js"));
    assert!(nginx.client.get("/docs").await.text().contains("swagger-ui"));
    assert_eq!(nginx.client.get("/openapi.json").await.json(200)["servers"], json!([{"url": "/dabs"}]));
}
