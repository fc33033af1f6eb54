//! Who may call what: API keys, and the guards of a server that has none.

use std::net::IpAddr;
use std::sync::Arc;

use axum::extract::{MatchedPath, Request, State};
use axum::http::uri::Authority;
use axum::http::{HeaderMap, HeaderValue, Method, StatusCode, Version, header};
use axum::middleware::Next;
use axum::response::Response;
use dabs_campaign::Author;

use super::App;
use super::problem::{Problem, Result};
use crate::store::{Credentials, Role};

/// Headers that proxies add, beside those that start with `x-forwarded-`.
const PROXY_HEADERS: [&str; 5] = ["forwarded", "via", "x-real-ip", "true-client-ip", "cf-connecting-ip"];

pub struct Exposure {
    pub loopback_only: bool,
    /// Whether the operator lets the network in without a key.
    pub allow_unauthenticated: bool,
    /// Origins whose pages may call the API.
    pub origins: Vec<HeaderValue>,
}

/// The role that a route needs, if any. A new route is guarded unless it is listed here.
pub fn required_role(method: &Method, route: &str) -> Option<Role> {
    let is_public = ["/health", "/docs", "/app/"].iter().any(|start| route.starts_with(start))
        || ["/", "/openapi.json"].contains(&route);
    if is_public {
        None
    } else if only_reads(method, route) {
        Some(Role::Read)
    } else if route.starts_with("/policies") {
        Some(Role::Admin)
    } else {
        Some(Role::Write)
    }
}

/// Whether a route stores nothing. Some of these are POST only because they take a body.
pub fn only_reads(method: &Method, route: &str) -> bool {
    method.is_safe() || ["/plans", "/campaigns/{id}/predict"].contains(&route)
}

pub async fn guard(State(app): State<Arc<App>>, mut request: Request, next: Next) -> Result<Response> {
    let needed =
        request.extensions().get::<MatchedPath>().and_then(|route| required_role(request.method(), route.as_str()));
    let (foreign, mut author) = (app.exposure.foreign_header(request.headers()), Author::default());
    if needed.is_some() || foreign.is_some() {
        let authorization =
            request.headers().get(header::AUTHORIZATION).and_then(|value| value.to_str().ok()?.split_once(' '));
        let secret =
            authorization.filter(|(scheme, _)| scheme.eq_ignore_ascii_case("bearer")).map(|(_, secret)| secret.trim());
        match (app.store.credentials(secret).await?, needed, foreign) {
            (Credentials::Open, _, Some(name)) => {
                let detail = format!(
                    "a server without API keys refuses a foreign {name}; call it as localhost, or make a key with dabs key create"
                );
                return Err(Problem::new(StatusCode::FORBIDDEN, detail));
            }
            (Credentials::Open, ..) if app.exposure.allow_unauthenticated => {}
            (Credentials::Open, ..) if app.exposure.loopback_only => refuse_proxies(&request)?,
            (_, None, _) => {}
            (Credentials::Key { name, role }, Some(needed), _) if role >= needed => author.key = Some(name),
            (Credentials::Key { name, .. }, Some(needed), _) => {
                return Err(Problem::new(
                    StatusCode::FORBIDDEN,
                    format!(
                        "this needs a key with the {} role, which the key {name:?} lacks",
                        dabs_campaign::api_name(needed)
                    ),
                ));
            }
            _ => {
                return Err(Problem::new(
                    StatusCode::UNAUTHORIZED,
                    "send a valid API key in the header Authorization: Bearer KEY",
                ));
            }
        }
    }
    request.extensions_mut().insert(author);
    Ok(next.run(request).await)
}

/// A proxy on the same host lets the network in, though its requests come from loopback and may name it as Host.
fn refuse_proxies(request: &Request) -> Result<()> {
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
    fn foreign_header(&self, headers: &HeaderMap) -> Option<&'static str> {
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
