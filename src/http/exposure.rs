//! How far a server without API keys is open, and the signs that a request comes from farther away.

use std::net::IpAddr;

use axum::extract::Request;
use axum::http::uri::Authority;
use axum::http::{HeaderMap, HeaderValue, StatusCode, Version, header};

use super::problem::{Problem, Result};

/// Headers that proxies add, beside those that start with `x-forwarded-`.
const PROXY_HEADERS: [&str; 5] = ["forwarded", "via", "x-real-ip", "true-client-ip", "cf-connecting-ip"];

pub struct Exposure {
    pub loopback_only: bool,
    /// Whether the operator lets the network in without a key.
    pub allow_unauthenticated: bool,
    /// Origins whose pages may call the API.
    pub origins: Vec<HeaderValue>,
}

/// A proxy on the same host lets the network in, though its requests come from loopback and may name it as Host.
pub fn refuse_proxies(request: &Request) -> Result<()> {
    let headers = request.headers();
    let is_added = |name: &&str| name.starts_with("x-forwarded-") || PROXY_HEADERS.contains(name);
    // Unless it is told otherwise, nginx adds no header of its own, and speaks like this.
    let is_bare_nginx =
        request.version() == Version::HTTP_10 && headers.get(header::CONNECTION).is_some_and(|value| value == "close");
    let sign = match headers.keys().map(|name| name.as_str()).find(is_added) {
        Some(name) => format!("the header {name}"),
        None if is_bare_nginx => "HTTP/1.0 with Connection: close".into(),
        None => return Ok(()),
    };
    let detail = format!(
        "a server without API keys refuses requests through a proxy, and this one has {sign}; \
        make a key with dabs key create, or pass --allow-unauthenticated if the proxy checks who calls"
    );
    Err(Problem::new(StatusCode::FORBIDDEN, detail))
}

impl Exposure {
    /// The header that shows a request to come from another site's page, directly or by DNS rebinding.
    pub fn foreign_header(&self, headers: &HeaderMap) -> Option<&'static str> {
        let host = headers.get(header::HOST).map(|host| host.to_str().unwrap_or("?"));
        let is_local = |authority: Authority| {
            let name = authority.host().trim_matches(['[', ']']);
            name.eq_ignore_ascii_case("localhost") || name.parse::<IpAddr>().is_ok_and(|address| address.is_loopback())
        };
        let is_own = |origin: &HeaderValue| {
            origin.to_str().ok().and_then(|origin| origin.split_once("://")).is_some_and(|(_, site)| Some(site) == host)
        };
        if self.loopback_only
            && !self.allow_unauthenticated
            && host.is_some_and(|host| !host.parse().is_ok_and(is_local))
        {
            Some("Host")
        } else {
            headers
                .get(header::ORIGIN)
                .filter(|origin| !is_own(origin) && !self.origins.contains(origin))
                .map(|_| "Origin")
        }
    }
}
