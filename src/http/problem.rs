//! Errors as RFC 9457 problem documents.

use axum::extract::Request;
use axum::http::{HeaderValue, StatusCode, header};
use axum::middleware::Next;
use axum::response::{IntoResponse, Response};
use dabs_campaign::{Diagnostic, Remedy, api_name};
use serde::Serialize;
use utoipa::ToSchema;

use super::limits::{FILE_LIMIT, JSON_LIMIT};
use crate::store::{POLICY_REFERENCE, RECEIPT_KEY, is_transient, is_untranslatable, violates};

pub const CONTENT_TYPE: &str = "application/problem+json";

pub type Result<T> = std::result::Result<T, Problem>;

#[derive(Debug, Serialize, ToSchema)]
pub struct Problem {
    /// Stable, and the same for every error of one kind.
    #[serde(rename = "type")]
    #[schema(examples("urn:dabs:problem:invalid"))]
    kind: Box<str>,
    title: &'static str,
    status: u16,
    /// Names the field and the fix.
    detail: Box<str>,
    /// Stable, and particular to the cause, such as `step_too_wide` or `budget_spent`. Where `type` says it all, as for
    /// a missing key, it is the last part of `type`.
    code: Box<str>,
    /// The path of the request's field that is at fault, such as `factors[2].step`; null if no one field is.
    field: Option<Box<str>>,
    /// Where there are remedies: `detail` without them.
    #[serde(skip_serializing_if = "Option::is_none")]
    cause: Option<Box<str>>,
    /// The ways to mend it that a client can word, or offer, in its own way.
    #[schema(value_type = Vec<Remedy>)]
    remedies: Box<[Remedy]>,
}

impl Problem {
    pub fn new(status: StatusCode, detail: impl Into<String>) -> Self {
        let detail = detail.into().into_boxed_str();
        let kind = match status.as_u16() {
            400 => "malformed",
            401 => "unauthenticated",
            403 => "forbidden",
            404 => "not-found",
            405 => "method-not-allowed",
            408 => "timeout",
            409 => "conflict",
            412 => "stale",
            413 => "too-large",
            429 => "overloaded",
            503 => "unavailable",
            500.. => "internal",
            _ => "invalid",
        };
        Self {
            kind: format!("urn:dabs:problem:{kind}").into(),
            title: status.canonical_reason().unwrap_or("Error"),
            status: status.as_u16(),
            field: None,
            detail,
            code: kind.into(),
            cause: None,
            remedies: Box::default(),
        }
    }

    pub fn not_found(what: &str, id: impl std::fmt::Display) -> Self {
        Self::new(StatusCode::NOT_FOUND, format!("there is no {what} with id {id}"))
    }

    pub fn unavailable() -> Self {
        Self::new(StatusCode::SERVICE_UNAVAILABLE, "the database is unavailable; send the same request again shortly")
    }

    pub fn is_unavailable(&self) -> bool {
        self.status == StatusCode::SERVICE_UNAVAILABLE
    }

    /// The cause goes to the log only, since it may tell of the server's insides.
    pub fn internal(cause: impl std::fmt::Display) -> Self {
        tracing::error!("{cause}");
        Self::new(
            StatusCode::INTERNAL_SERVER_ERROR,
            "dabs failed; its log has the cause under this response's x-request-id",
        )
    }
}

impl From<Diagnostic> for Problem {
    fn from(fault: Diagnostic) -> Self {
        let status = StatusCode::from_u16(fault.code.kind().status()).expect("each kind has a valid status");
        let problem = Self::new(status, fault.to_string());
        Self {
            code: api_name(fault.code).into(),
            field: fault.field.map(Into::into),
            cause: (!fault.remedies.is_empty()).then(|| fault.cause.into()),
            remedies: fault.remedies.into(),
            ..problem
        }
    }
}

impl From<sqlx::Error> for Problem {
    fn from(error: sqlx::Error) -> Self {
        if is_transient(&error) {
            tracing::warn!("the database is unavailable: {error}");
            Self::unavailable()
        } else if violates(&error, POLICY_REFERENCE) {
            Self::new(StatusCode::CONFLICT, "the campaign's policy has just been deleted; send the request again")
        } else if violates(&error, RECEIPT_KEY) {
            Self::new(
                StatusCode::CONFLICT,
                "another request with this Idempotency-Key came first; send this one again for its answer",
            )
        } else if is_untranslatable(&error) {
            Self::new(
                StatusCode::UNPROCESSABLE_ENTITY,
                "this request has a character that the database's encoding lacks, so nothing was stored; \
                write it another way, or have the operator move the database to UTF8, as dabs doctor explains",
            )
        } else {
            Self::internal(error)
        }
    }
}

impl IntoResponse for Problem {
    fn into_response(self) -> Response {
        let status = StatusCode::from_u16(self.status).expect("it came from a status code");
        let mut response = (status, [(header::CONTENT_TYPE, CONTENT_TYPE)], axum::Json(&self)).into_response();
        let extra = match self.status {
            401 => Some((header::WWW_AUTHENTICATE, HeaderValue::from_static("Bearer"))),
            429 | 503 => Some((header::RETRY_AFTER, HeaderValue::from_static("1"))),
            _ => None,
        };
        response.headers_mut().extend(extra);
        response
    }
}

/// Turns the errors that the router and other layers make into problems too.
pub async fn ensure_problem(request: Request, next: Next) -> Response {
    let (method, path) = (request.method().clone(), request.uri().path().to_owned());
    let mut response = next.run(request).await;
    let status = response.status();
    if status.as_u16() >= 400 && response.headers().get(header::CONTENT_TYPE).is_none_or(|kind| kind != CONTENT_TYPE) {
        let problem = match status {
            StatusCode::NOT_FOUND => Problem::new(status, format!("there is no route {path}; /docs lists the routes")),
            StatusCode::METHOD_NOT_ALLOWED => {
                Problem::new(status, format!("{path} does not take {method}; the Allow header lists what it takes"))
            }
            StatusCode::PAYLOAD_TOO_LARGE => Problem::new(
                status,
                format!(
                    "the body is over the limits of {} MiB for JSON and {} MiB for a file or a campaign",
                    JSON_LIMIT >> 20,
                    FILE_LIMIT >> 20
                ),
            ),
            _ if status.is_server_error() => Problem::internal(format!("{method} {path} gave {status}")),
            _ => Problem::new(status, format!("{method} {path} was refused; /docs describes the route")),
        };
        let allow = response.headers_mut().remove(header::ALLOW);
        response = problem.into_response();
        response.headers_mut().extend(allow.map(|allow| (header::ALLOW, allow)));
    }
    response.headers_mut().insert(header::X_CONTENT_TYPE_OPTIONS, HeaderValue::from_static("nosniff"));
    response
}
