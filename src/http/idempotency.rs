//! Idempotency-Key: a write sent again gets its first answer, and changes nothing.

use std::sync::Arc;

use axum::Extension;
use axum::extract::{FromRequestParts, Request, State};
use axum::http::request::Parts;
use axum::http::{HeaderName, Method, StatusCode, header};
use axum::middleware::Next;
use axum::response::{IntoResponse, Response};
use dabs_campaign::{Author, diagnostic};
use serde::{Deserialize, Serialize};
use sha2::{Digest, Sha256};

use super::App;
use super::etag::IfMatch;
use super::extract::read_body;
use super::limits::FILE_LIMIT;
use super::location::Made;
use super::problem::{Problem, Result};
use crate::store::Receipt;

pub const HEADER: HeaderName = HeaderName::from_static("idempotency-key");
pub const REPLAYED: HeaderName = HeaderName::from_static("idempotency-replayed");
const MAX_KEY_LENGTH: usize = 255;

/// A JSON answer in a form that can be stored.
pub struct Reply {
    status: StatusCode,
    body: String,
    etag: Option<String>,
}

#[derive(Deserialize)]
struct Tagged {
    etag: String,
}

#[derive(Clone)]
struct Ticket {
    key: Vec<u8>,
    request_sha256: Vec<u8>,
}

/// Who is calling, under which Idempotency-Key, and which state of the campaign they expect.
#[derive(Clone)]
pub struct Caller {
    pub author: Author,
    pub if_match: IfMatch,
    ticket: Option<Ticket>,
}

impl Reply {
    pub fn new(status: StatusCode, body: &impl Serialize) -> Self {
        Self { status, body: serde_json::to_string(body).expect("plain data serialises"), etag: None }
    }

    pub fn no_content() -> Self {
        Self { status: StatusCode::NO_CONTENT, body: String::new(), etag: None }
    }

    /// With an ETag header, which must be the body's `etag` too: a replayed answer takes it from there.
    pub fn tagged(self, etag: String) -> Self {
        Self { etag: Some(etag), ..self }
    }
}

impl IntoResponse for Reply {
    fn into_response(self) -> Response {
        let etag = self.etag.map(|etag| [(header::ETAG, etag)]);
        if self.body.is_empty() {
            return self.status.into_response();
        }
        let has_made = [StatusCode::CREATED, StatusCode::ACCEPTED].contains(&self.status);
        let made = has_made.then(|| serde_json::from_str::<Made>(&self.body).ok()).flatten().map(Extension);
        (self.status, [(header::CONTENT_TYPE, "application/json")], etag, made, self.body).into_response()
    }
}

impl Caller {
    pub fn has_key(&self) -> bool {
        self.ticket.is_some()
    }

    /// To be stored together with the request's effect.
    pub fn receipt(&self, reply: &Reply) -> Option<Receipt> {
        let Ticket { key, request_sha256 } = self.ticket.clone()?;
        Some(Receipt { key, request_sha256, status: reply.status.as_u16() as i16, body: reply.body.clone() })
    }
}

impl<S: Sync> FromRequestParts<S> for Caller {
    type Rejection = Problem;

    async fn from_request_parts(parts: &mut Parts, _: &S) -> Result<Self> {
        Ok(Self {
            author: parts.extensions.remove().unwrap_or_default(),
            if_match: parts.extensions.remove().unwrap_or_default(),
            ticket: parts.extensions.remove(),
        })
    }
}

pub async fn replay(State(app): State<Arc<App>>, request: Request, next: Next) -> Result<Response> {
    let is_routed = request.extensions().get::<axum::extract::MatchedPath>().is_some();
    let Some(key) = request.headers().get(HEADER).filter(|_| !request.method().is_safe() && is_routed).cloned() else {
        return Ok(next.run(request).await);
    };
    if !(1..=MAX_KEY_LENGTH).contains(&key.len()) {
        return Err(
            diagnostic!(IdempotencyKeyUnfit, "Idempotency-Key must have 1 to {MAX_KEY_LENGTH} characters").into()
        );
    }
    let (mut parts, body) = request.into_parts();
    let body = read_body(&parts.headers, body, FILE_LIMIT).await?;
    let owner = parts.extensions.get::<Author>().and_then(|author| author.key.clone());
    // Stored receipts of POSTs were made without the method.
    let scope = match parts.method {
        Method::POST => serde_json::json!([owner, parts.uri.path()]),
        _ => serde_json::json!([owner, parts.uri.path(), parts.method.as_str()]),
    };
    let ticket = Ticket {
        key: Sha256::new().chain_update(scope.to_string()).chain_update(key).finalize().to_vec(),
        request_sha256: Sha256::new()
            .chain_update(parts.uri.query().unwrap_or_default())
            .chain_update([0])
            .chain_update(&body)
            .finalize()
            .to_vec(),
    };
    if let Some(answer) = stored_answer(&app, &ticket).await? {
        return Ok(answer);
    }
    parts.extensions.insert(ticket.clone());
    let response = next.run(Request::from_parts(parts, body.into())).await;
    // A twin of this request may have won a race with it.
    let twin = if response.status().is_client_error() { stored_answer(&app, &ticket).await? } else { None };
    Ok(twin.unwrap_or(response))
}

async fn stored_answer(app: &App, ticket: &Ticket) -> Result<Option<Response>> {
    let Some(receipt) = app.store.receipt(&ticket.key).await? else { return Ok(None) };
    if receipt.request_sha256 != ticket.request_sha256 {
        return Err(diagnostic!(
            IdempotencyKeyReused,
            "this Idempotency-Key was used for another request, and this one was not stored; send it with a new key"
        )
        .into());
    }
    let status = StatusCode::from_u16(receipt.status as u16).map_err(Problem::internal)?;
    let etag = serde_json::from_str(&receipt.body).ok().map(|Tagged { etag }| etag);
    Ok(Some(([(REPLAYED, "true")], Reply { status, body: receipt.body, etag }).into_response()))
}
