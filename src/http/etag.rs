//! Conditional requests: a write that rests on a stale copy is refused, and a read of an unchanged one is not sent.

use std::sync::Arc;

use axum::body::Body;
use axum::extract::{FromRequestParts, MatchedPath, Request, State};
use axum::http::request::Parts;
use axum::http::{HeaderMap, HeaderName, HeaderValue, Method, StatusCode, header};
use axum::middleware::Next;
use axum::response::Response;
use dabs_campaign::Campaign;
use sha2::{Digest, Sha256};

use super::App;
use super::access::only_reads;
use super::extract::resource_id;
use super::problem::{Problem, Result};

/// What Apache and Caddy add to the tag of an answer that they compress.
const COMPRESSION_SUFFIXES: [&str; 4] = ["-gzip", "-br", "-zstd", "-deflate"];

/// Whose tag a write's If-Match is compared with.
#[derive(Clone, Copy, PartialEq)]
pub enum Subject {
    Campaign,
    /// Only the handler knows which run, so it makes the check.
    Run,
    Policy,
    /// The request makes something new.
    Nothing,
}

impl Subject {
    /// None for a route that stores nothing.
    pub fn of(method: &Method, route: &str) -> Option<Self> {
        let subject = match route {
            "/campaigns/{id}/runs/{run_id}" | "/campaigns/{id}/observations" => Self::Run,
            _ if route.starts_with("/campaigns/{id}") => Self::Campaign,
            _ if route.starts_with("/policies/{id}") => Self::Policy,
            _ => Self::Nothing,
        };
        (!only_reads(method, route)).then_some(subject)
    }
}

/// The tags that a header lists.
#[derive(Clone)]
struct Tags(Vec<String>);

impl Tags {
    fn listed(headers: &HeaderMap, name: HeaderName) -> Option<Self> {
        let mut tags = Vec::new();
        for line in headers.get_all(name) {
            tags.extend(String::from_utf8_lossy(line.as_bytes()).split(',').map(|tag| tag.trim().to_owned()));
        }
        (!tags.is_empty()).then_some(Self(tags))
    }

    fn accept_any(&self) -> bool {
        self.0.iter().any(|tag| tag == "*")
    }

    fn accept(&self, current: &str) -> bool {
        self.accept_any() || self.0.iter().any(|tag| bare(tag) == bare(current))
    }
}

/// A proxy that compresses an answer marks its tag as weak or adds a suffix, but the tag still names the same state.
fn bare(tag: &str) -> &str {
    let tag = tag.strip_prefix("W/").unwrap_or(tag).trim_matches('"');
    COMPRESSION_SUFFIXES.iter().find_map(|suffix| tag.strip_suffix(suffix)).unwrap_or(tag)
}

fn tag_of_content(content: &[u8]) -> String {
    format!("\"{}\"", hex::encode(&Sha256::digest(content)[..16]))
}

/// The tags that a write accepts. Without the header, any state will do.
#[derive(Clone, Default)]
pub struct IfMatch(Option<Tags>);

impl IfMatch {
    pub fn check_campaign(&self, campaign: &Campaign) -> Result<()> {
        self.check("the campaign", || campaign.view().etag)
    }

    /// The campaign's tag will do too, since it changes with every run.
    pub fn check_run(&self, campaign: &Campaign, index: usize) -> Result<()> {
        self.check_campaign(campaign)
            .or_else(|_| self.check(&format!("run {}", index + 1), || campaign.run_etag(index)))
    }

    fn check(&self, subject: &str, current: impl FnOnce() -> String) -> Result<()> {
        if self.0.as_ref().is_none_or(|tags| tags.accept(&current())) {
            return Ok(());
        }
        Err(Problem::new(
            StatusCode::PRECONDITION_FAILED,
            format!(
                "If-Match: {subject} has changed since you read it, so nothing was stored; read it again, and send your change if it still applies"
            ),
        ))
    }
}

impl<S: Sync> FromRequestParts<S> for IfMatch {
    type Rejection = Problem;

    async fn from_request_parts(parts: &mut Parts, _: &S) -> Result<Self> {
        Ok(Self(Tags::listed(&parts.headers, header::IF_MATCH)))
    }
}

/// Refuses a stale write before any work is done for it. A campaign's tag also goes to the handler's `Caller`,
/// so that it is checked again against the very version that the write replaces.
pub async fn guard_writes(State(app): State<Arc<App>>, mut request: Request, next: Next) -> Result<Response> {
    let subject =
        request.extensions().get().and_then(|route: &MatchedPath| Subject::of(request.method(), route.as_str()));
    let tags = Tags::listed(request.headers(), header::IF_MATCH).filter(|tags| !tags.accept_any());
    let (Some(subject), Some(tags)) = (subject, tags) else { return Ok(next.run(request).await) };
    let if_match = IfMatch(Some(tags));
    match (subject, resource_id(&request)) {
        (Subject::Campaign, Some(id)) => if_match.check_campaign(&app.campaign(id).await?)?,
        (Subject::Policy, Some(id)) => {
            let shown = serde_json::to_vec(&app.policy(id).await?).map_err(Problem::internal)?;
            if_match.check("the policy", || tag_of_content(&shown))?;
        }
        (Subject::Nothing, _) => {
            let detail =
                "If-Match: this request makes something new, which has no ETag yet; send it without the header";
            return Err(Problem::new(StatusCode::PRECONDITION_FAILED, detail));
        }
        // The handler refuses a malformed id.
        (Subject::Run, _) | (_, None) => {}
    }
    if subject == Subject::Campaign {
        request.extensions_mut().insert(if_match);
    }
    Ok(next.run(request).await)
}

/// Gives every read an ETag, from its content unless the handler has set one, and answers 304 if the client has it.
pub async fn tag_reads(request: Request, next: Next) -> Result<Response> {
    let is_read = [Method::GET, Method::HEAD].contains(request.method());
    let known = Tags::listed(request.headers(), header::IF_NONE_MATCH);
    let response = next.run(request).await;
    if !is_read || response.status() != StatusCode::OK {
        return Ok(response);
    }
    let (mut parts, body) = response.into_parts();
    let content = axum::body::to_bytes(body, usize::MAX).await.map_err(Problem::internal)?;
    let tag = parts.headers.entry(header::ETAG).or_insert_with(|| {
        HeaderValue::try_from(tag_of_content(&content)).expect("hex digits and quotes make a header")
    });
    let is_known = known.is_some_and(|known| known.accept(tag.to_str().unwrap_or_default()));
    // A campaign's tag outlasts an upgrade, after which a browser's copy would lack the new version's fields.
    parts.headers.entry(header::CACHE_CONTROL).or_insert(HeaderValue::from_static("no-store"));
    if !is_known {
        return Ok(Response::from_parts(parts, content.into()));
    }
    parts.status = StatusCode::NOT_MODIFIED;
    parts.headers.remove(header::CONTENT_TYPE);
    parts.headers.remove(header::CONTENT_LENGTH);
    Ok(Response::from_parts(parts, Body::empty()))
}
