//! Letting the pages of other sites call the API.

use axum::http::{HeaderName, HeaderValue, Method, header};
use tower_http::cors::CorsLayer;
use url::{Position, Url};

use super::idempotency;

const REQUEST_ID: HeaderName = HeaderName::from_static("x-request-id");

/// The origin as a browser writes it: in lower case and ASCII, without the scheme's usual port.
pub fn parse_origin(text: &str) -> Result<HeaderValue, &'static str> {
    let is_site = |url: &Url| {
        ["http", "https"].contains(&url.scheme())
            && url[Position::BeforeUsername..Position::BeforeHost].is_empty()
            && &url[Position::BeforePath..] == "/"
            && !url.as_str().contains('*')
    };
    let origin = Url::parse(text).ok().filter(is_site).map(|url| url.origin().ascii_serialization());
    origin.and_then(|origin| origin.parse().ok()).ok_or("give a scheme and a host, with no path or wildcard")
}

/// None without origins. The lists hold every header of the API that browsers do not pass by themselves.
pub fn layer(origins: &[HeaderValue]) -> Option<CorsLayer> {
    let layer = CorsLayer::new()
        .allow_origin(origins.to_vec())
        .allow_methods([Method::GET, Method::POST, Method::PATCH, Method::DELETE])
        .allow_headers([
            header::AUTHORIZATION,
            header::CONTENT_TYPE,
            header::IF_MATCH,
            header::IF_NONE_MATCH,
            idempotency::HEADER,
            REQUEST_ID,
        ])
        .expose_headers([
            header::ALLOW,
            header::CONTENT_DISPOSITION,
            header::ETAG,
            header::LOCATION,
            header::RETRY_AFTER,
            header::WWW_AUTHENTICATE,
            idempotency::REPLAYED,
            REQUEST_ID,
        ]);
    (!origins.is_empty()).then_some(layer)
}
