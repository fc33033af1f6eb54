//! If-Match: a change that rests on a stale copy is refused.

use axum::extract::FromRequestParts;
use axum::http::request::Parts;
use axum::http::{StatusCode, header};

use super::problem::{Problem, Result};

/// The tags that the request accepts, if it has the header.
pub struct IfMatch(Option<Vec<String>>);

impl IfMatch {
    /// `subject` names what the request would change, and `current` is its tag.
    pub fn check(&self, subject: &str, current: &str) -> Result<()> {
        let Some(tags) = &self.0 else { return Ok(()) };
        if tags.iter().any(|tag| tag == "*" || bare(tag) == bare(current)) {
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

/// A proxy that compresses an answer marks its tag as weak, but the tag still names the same state.
fn bare(tag: &str) -> &str {
    tag.strip_prefix("W/").unwrap_or(tag).trim_matches('"')
}

impl<S: Sync> FromRequestParts<S> for IfMatch {
    type Rejection = Problem;

    async fn from_request_parts(parts: &mut Parts, _: &S) -> Result<Self> {
        let mut tags = Vec::new();
        for line in parts.headers.get_all(header::IF_MATCH) {
            tags.extend(String::from_utf8_lossy(line.as_bytes()).split(',').map(|tag| tag.trim().to_owned()));
        }
        Ok(Self((!tags.is_empty()).then_some(tags)))
    }
}
