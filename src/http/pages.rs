//! The web app's files, built into the binary.

use axum::Router;
use axum::http::header;
use axum::response::IntoResponse;
use axum::routing::get;

use crate::report::STYLE_SOURCE;

macro_rules! files {
    ($($name:literal),*) => { [$((concat!("/app/", $name), include_str!(concat!("../../web/", $name)))),*] };
}

pub fn routes<S: Clone + Send + Sync + 'static>() -> Router<S> {
    let files = files![
        "app.css",
        "api.js",
        "campaign.js",
        "create.js",
        "dom.js",
        "evidence.js",
        "home.js",
        "main.js",
        "next.js",
        "policies.js",
        "runs.js",
        "typed.js"
    ];
    // A report that the app fetches with a key and opens as a blob inherits this policy, so its style is allowed too.
    let policy = format!(
        "default-src 'none'; script-src 'self'; style-src 'self' {}; img-src blob: data:; connect-src 'self'; base-uri 'none'; form-action 'none'; frame-ancestors 'none'",
        *STYLE_SOURCE
    );
    files.into_iter().chain([("/", include_str!("../../web/index.html"))]).fold(
        Router::new(),
        |router, (path, text)| {
            let kind = match path.rsplit_once('.') {
                Some((_, "js")) => "text/javascript",
                Some((_, "css")) => "text/css",
                _ => "text/html",
            };
            let kind = (header::CONTENT_TYPE, format!("{kind}; charset=utf-8"));
            let headers =
                [kind, (header::CONTENT_SECURITY_POLICY, policy.clone()), (header::CACHE_CONTROL, "no-cache".into())];
            router.route(path, get(move || async move { (headers, text) }))
        },
    )
}

pub fn svg(picture: String) -> impl IntoResponse {
    ([(header::CONTENT_TYPE, "image/svg+xml"), (header::CONTENT_SECURITY_POLICY, "default-src 'none'")], picture)
}
