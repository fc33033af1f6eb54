//! Behind a proxy that serves dabs under a sub-path, and what the pages' routes give away.

use axum::extract::{Path, State};
use axum::http::{HeaderMap, StatusCode};
use axum::routing::get;
use serde_json::json;
use url::Url;

use crate::support::{Client, Server};

async fn pass_on(State(inner): State<reqwest::Client>, target: String) -> (StatusCode, HeaderMap, Vec<u8>) {
    let answer = inner.get(target).send().await.unwrap();
    (answer.status(), answer.headers().clone(), answer.bytes().await.unwrap().into())
}

/// Serves dabs under /lab/dabs/ and nothing elsewhere. It rewrites no answer. Returns that address.
async fn proxy(server: &Server) -> Url {
    let inner = reqwest::Client::builder().no_proxy().redirect(reqwest::redirect::Policy::none()).build().unwrap();
    let root = server.client.url.clone();
    let below = root.clone();
    let routes = axum::Router::new()
        .route("/lab/dabs/", get(move |inner| pass_on(inner, root)))
        .route(
            "/lab/dabs/{*rest}",
            get(move |inner, Path(rest): Path<String>| pass_on(inner, format!("{below}/{rest}"))),
        )
        .with_state(inner);
    let listener = tokio::net::TcpListener::bind("127.0.0.1:0").await.unwrap();
    let address = format!("http://{}/lab/dabs/", listener.local_addr().unwrap());
    tokio::spawn(async { axum::serve(listener, routes).await });
    address.parse().unwrap()
}

/// What stands between `start` and the next quote.
fn quoted_after<'a>(text: &'a str, start: &str) -> Vec<&'a str> {
    text.split(start).skip(1).map(|rest| rest.split('"').next().unwrap()).collect()
}

#[tokio::test]
async fn pages_and_the_viewer_stay_inside_a_sub_path() {
    let server = Server::with(&["--workers", "0"]);
    let base = proxy(&server).await;
    let client = Client::new("");
    let fetch = async |address: &Url| {
        let answer = client.get(address.as_str()).await;
        assert_eq!(answer.status, 200, "{address}");
        answer
    };
    let page = fetch(&base).await.text();
    let links = [quoted_after(&page, "href=\""), quoted_after(&page, "src=\"")].concat();
    assert!(links.iter().any(|link| link.ends_with(".js")));
    for link in links.iter().filter(|link| !link.starts_with("data:")) {
        fetch(&base.join(link).unwrap()).await;
    }

    assert!(fetch(&base.join("docs").unwrap()).await.text().contains("swagger-ui"));
    let viewer = base.join("docs/").unwrap();
    let settings = fetch(&viewer.join("swagger-initializer.js").unwrap()).await.text();
    let document = viewer.join(quoted_after(&settings, "\"url\": \"")[0]).unwrap();
    let spec = fetch(&document).await.json(200);
    assert_eq!(document.join(spec["servers"][0]["url"].as_str().unwrap()).unwrap(), base);

    for (prefix, servers) in [("/lab/dabs/", json!([{"url": "/lab/dabs"}])), ("//elsewhere", json!(null))] {
        let spec = server.client.with("X-Forwarded-Prefix", prefix).get("/openapi.json").await.json(200);
        assert_eq!(spec["servers"], servers);
    }
}

#[tokio::test]
async fn the_apps_files_are_served_and_its_tools_are_not() {
    let server = Server::with(&["--workers", "0"]);
    let script = server.client.get("/app/main.js").await;
    assert_eq!(script.headers["content-type"], "text/javascript; charset=utf-8");
    for name in ["eslint.config.js", "package.json", "node_modules/eslint/lib/api.js", "..%2FCargo.toml"] {
        server.client.get(&format!("/app/{name}")).await.refused(404, "no route");
    }
}
