//! The web app's files, built into the binary.
//!
//! The pages link to each other and to the API by relative addresses, so they work under a proxy's sub-path.

use axum::Router;
use axum::extract::Path;
use axum::http::{StatusCode, header};
use axum::response::{IntoResponse, Response};
use axum::routing::get;
use dabs_campaign::report::{SCRIPT_SOURCE, STYLE_SOURCE};
use rust_embed::Embed;

#[derive(Embed)]
#[folder = "web/"]
#[include = "index.html"]
#[include = "*.js"]
#[include = "*.css"]
#[exclude = "node_modules/*"]
#[exclude = "*.config.js"]
struct WebFiles;

pub fn routes<S: Clone + Send + Sync + 'static>() -> Router<S> {
    Router::new()
        .route("/", get(async || file("index.html")))
        .route("/app/{*name}", get(async |Path(name): Path<String>| file(&name)))
}

fn file(name: &str) -> Response {
    let Some(file) = WebFiles::get(name) else { return StatusCode::NOT_FOUND.into_response() };
    // A report that the app fetches with a key and opens as a blob inherits this policy, so its own sources are added.
    let policy = format!(
        "default-src 'none'; script-src 'self' {}; style-src 'self' {}; img-src blob: data:; connect-src 'self'; base-uri 'none'; form-action 'none'; frame-ancestors 'none'",
        *SCRIPT_SOURCE, *STYLE_SOURCE
    );
    let headers = [
        (header::CONTENT_TYPE, format!("{}; charset=utf-8", file.metadata.mimetype())),
        (header::CONTENT_SECURITY_POLICY, policy),
        (header::CACHE_CONTROL, "no-cache".into()),
    ];
    (headers, file.data).into_response()
}

pub fn svg(picture: String) -> impl IntoResponse {
    ([(header::CONTENT_TYPE, "image/svg+xml"), (header::CONTENT_SECURITY_POLICY, "default-src 'none'")], picture)
}
