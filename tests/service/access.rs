//! Keys, roles, and the guards of a server that has none.

use serde_json::json;

use crate::support::{Answer, Server, dabs, lab, succeeds};

#[tokio::test]
async fn keys_have_roles_are_named_in_the_history_and_can_be_revoked() {
    let server = Server::with(&["--workers", "0"]);
    let secrets = ["read", "write", "admin"]
        .map(|role| server.command(&["key", "create", &format!("{role}-key"), "--role", role]).unwrap());
    let [reader, writer, admin] =
        secrets.clone().map(|secret| server.client.with("Authorization", &format!("Bearer {secret}")));
    let spec = server.client.get("/openapi.json").await.json(200);
    for (route, methods) in spec["paths"].as_object().unwrap().iter().filter(|(route, _)| !route.starts_with("/health"))
    {
        for method in methods.as_object().unwrap().keys() {
            server.client.send(&method.to_uppercase(), route, "").await.refused(401, "API key");
        }
    }
    server.client.with("Authorization", "Bearer dabs_wrong").get("/campaigns").await.refused(401, "API key");
    assert_eq!(
        [
            server.client.get("/health").await.status,
            server.client.get("/").await.status,
            reader.get("/campaigns").await.status
        ],
        [200; 3]
    );
    reader.try_campaign(json!({})).await.refused(403, "write role");
    writer.post("/policies", json!({})).await.refused(403, "admin role");
    admin.train(4, 4, "graph", json!({})).await;
    let runs = writer.campaign(json!({})).await.screen(1, lab).await;
    assert_eq!(runs[0]["history"][0]["key"], "write-key");
    let doomed = writer.campaign(json!({"name": "Doomed"})).await;
    let first = doomed.get("/history").await["events"][0].clone();
    assert_eq!(
        [&first["action"], &first["key"], &first["at"]],
        [&json!("created"), &json!("write-key"), &doomed.created["created_at"]]
    );
    doomed.patch("", json!({"archived": true})).await.json(200);
    assert_eq!(admin.send("DELETE", &doomed.path, "").await.status, 204);
    assert!(
        server
            .log()
            .lines()
            .any(|line| ["deleted a campaign", "Doomed", "admin-key"].iter().all(|words| line.contains(words)))
    );

    assert!(server.command(&["key", "create", "read-key"]).unwrap_err().contains("exists"));
    for name in ["read-key", "write-key", "admin-key"] {
        server.command(&["key", "revoke", name]).unwrap();
    }
    for client in [&admin, &server.client] {
        client.get("/campaigns").await.refused(401, "API key");
    }
    let dump = server.folder.path().join("dump.sql");
    server.command(&["backup", dump.to_str().unwrap()]).unwrap();
    let written =
        [server.log(), server.command(&["key", "list"]).unwrap(), std::fs::read_to_string(dump).unwrap()].concat();
    assert!(written.contains("revoked") && secrets.iter().all(|secret| !written.contains(&secret[5..])));
}

#[tokio::test]
async fn a_server_without_keys_refuses_foreign_sites_and_the_network() {
    let server = Server::start();
    for route in ["/campaigns", "/health", "/"] {
        server.client.with("Host", "lab.example").get(route).await.refused(403, "foreign Host");
    }
    server.client.with("Origin", "https://lab.example").try_campaign(json!({})).await.refused(403, "foreign Origin");
    let own = server.client.with("Origin", &server.client.url).get("/campaigns").await;
    assert!(own.status == 200 && !own.headers.contains_key("access-control-allow-origin"));
    let open = succeeds(dabs(&["serve", "--bind", "0.0.0.0:0"]).env("DATABASE_URL", server.database_url()));
    assert!(open.unwrap_err().contains("--allow-unauthenticated"));
}

#[tokio::test]
async fn a_server_without_keys_refuses_a_proxy_unless_the_operator_allows_it() {
    let closed = Server::with(&["--workers", "0"]);
    let open = Server::with(&["--database-url", &closed.database_url(), "--allow-unauthenticated"]);
    for header in ["forwarded", "via", "x-real-ip", "x-forwarded-for", "x-forwarded-proto"] {
        let proxied = closed.client.with(header, "127.0.0.1");
        proxied.get("/campaigns").await.refused(403, &format!("the header {header}"));
        assert_eq!(proxied.get("/health").await.status, 200);
        open.client.with(header, "127.0.0.1").get("/campaigns").await.json(200);
    }
}

#[tokio::test]
async fn a_listed_site_is_known_as_browsers_write_it_and_gets_every_header() {
    let listed = "https://LIMS.example, https://a.example:443/,http://bücher.example:3000";
    let server = Server::with(&["--workers", "0", "--cors-origins", listed]);
    let holds = |answer: &Answer, header: &str, names: &[&str]| {
        let listed: Vec<&str> = answer.headers[header].to_str().unwrap().split(',').map(str::trim).collect();
        assert!(names.iter().all(|name| listed.contains(name)), "{header}: {listed:?}");
    };
    for origin in ["https://lims.example", "https://a.example", "http://xn--bcher-kva.example:3000"] {
        let page = server.client.with("Origin", origin);
        let preflight = page.with("Access-Control-Request-Method", "POST").send("OPTIONS", "/campaigns", "").await;
        let answer = page.get("/campaigns").await;
        for answer in [&preflight, &answer] {
            assert!(answer.status == 200 && answer.headers["access-control-allow-origin"] == origin);
        }
        holds(&preflight, "access-control-allow-methods", &["PATCH", "DELETE"]);
        let sent = ["if-match", "if-none-match", "idempotency-key", "x-request-id"];
        holds(&preflight, "access-control-allow-headers", &sent);
        let read = ["etag", "idempotency-replayed", "x-request-id", "content-disposition"];
        holds(&answer, "access-control-expose-headers", &read);
    }
    server.client.with("Origin", "https://a.example:8443").get("/campaigns").await.refused(403, "foreign Origin");
    for origin in ["*", "https://*.example", "a.example", "https://a.example/lims", "https://ann@a.example", "https://"]
    {
        let refusal = server.command(&["serve", "--cors-origins", origin]).unwrap_err();
        assert!(refusal.contains("give a scheme and a host"), "{origin}: {refusal}");
    }
}

#[test]
fn a_database_password_reaches_no_log() {
    let nobody_listens = tempfile::tempdir().unwrap();
    let socket = format!("host={}", nobody_listens.path().display());
    for url in [
        format!("postgres://u:hunter2@localhost/d?{socket}&pasword=hunter2"),
        "postgres://u:hunter2@localhost:port/d".into(),
    ] {
        let log = succeeds(dabs(&["serve"]).env("DATABASE_URL", &url).env("RUST_LOG", "trace")).unwrap_err();
        let help = succeeds(dabs(&["serve", "--help"]).env("DATABASE_URL", &url)).unwrap();
        assert!(log.contains("error: ") && !log.contains("hunter2") && !help.contains("hunter2"), "{log}");
    }
}
