//! Reading requests, with errors that name the field.

use std::error::Error;

use axum::body::{Bytes, HttpBody};
use axum::extract::{FromRequest, FromRequestParts, Path, Request};
use axum::http::request::Parts;
use axum::http::{HeaderMap, StatusCode, header};
use dabs_campaign::{Diagnostic, diagnostic};
use dabs_core::{misfit, read_json};
use http_body_util::{BodyExt, LengthLimitError, Limited};
use serde::Deserialize;
use serde::de::DeserializeOwned;
use tower_http::timeout::TimeoutError;
use utoipa::IntoParams;
use utoipa::openapi::{KnownFormat, ObjectBuilder, RefOr, Schema, SchemaFormat, Type};
use uuid::Uuid;

use super::limits::{BODY_DEADLINE, FILE_LIMIT, JSON_LIMIT};
use super::problem::{Problem, Result};

const MAX_PAGE: usize = 200;

/// A JSON object of at most `LIMIT` bytes. No body counts as `{}`.
pub struct Body<T, const LIMIT: usize = JSON_LIMIT>(pub T);
/// A file as the raw body.
pub struct File(pub Bytes);
pub struct Query<T>(pub T);
/// The path's parameters. One that is malformed names nothing, so it is 404.
pub struct Ids<T>(pub T);

#[derive(Debug, Deserialize, IntoParams)]
#[serde(deny_unknown_fields)]
#[into_params(parameter_in = Query)]
pub struct Paging {
    /// The `next_cursor` of the page before.
    pub cursor: Option<Uuid>,
    /// 50 if left out.
    #[param(minimum = 1, maximum = 200)]
    pub limit: Option<usize>,
}

impl Paging {
    /// One more than a page, which shows whether another follows.
    pub fn to_fetch(&self) -> std::result::Result<usize, Diagnostic> {
        let limit = Some(self.limit.unwrap_or(50)).filter(|limit| (1..=MAX_PAGE).contains(limit));
        Ok(limit.ok_or_else(|| diagnostic!(OutOfRange, field "limit", "must be from 1 to {MAX_PAGE}"))? + 1)
    }

    /// Cuts what was fetched down to the page, and returns its last item if another page follows.
    pub fn trim<'a, T>(&self, items: &'a mut Vec<T>) -> Option<&'a T> {
        (Ok(items.len()) == self.to_fetch()).then(|| items.pop()).and(items.last())
    }
}

pub async fn read_body(headers: &HeaderMap, mut body: axum::body::Body, limit: usize) -> Result<Bytes> {
    let too_large = || {
        let detail = format!("the body is over this route's limit of {} MiB", limit >> 20);
        Problem::new(StatusCode::PAYLOAD_TOO_LARGE, detail)
    };
    // This client waits for a go-ahead, so it can be spared the upload.
    if headers.contains_key(header::EXPECT) && body.size_hint().lower() > limit as u64 {
        return Err(too_large());
    }
    match Limited::new(&mut body, limit).collect().await {
        Ok(whole) => Ok(whole.to_bytes()),
        Err(error) if is_caused_by::<LengthLimitError>(&*error) => {
            while let Some(Ok(_)) = body.frame().await {}
            Err(too_large())
        }
        Err(error) if is_caused_by::<TimeoutError>(&*error) => {
            let detail = format!("the body took over the limit of {BODY_DEADLINE:?} to arrive");
            Err(Problem::new(StatusCode::REQUEST_TIMEOUT, detail))
        }
        Err(_) => Err(Problem::new(StatusCode::BAD_REQUEST, "the body was cut short; send it again")),
    }
}

fn is_caused_by<E: Error + 'static>(error: &(dyn Error + 'static)) -> bool {
    error.is::<E>() || error.source().is_some_and(is_caused_by::<E>)
}

impl<S: Sync, T: DeserializeOwned, const LIMIT: usize> FromRequest<S> for Body<T, LIMIT> {
    type Rejection = Problem;

    async fn from_request(request: Request, _: &S) -> Result<Self> {
        let (parts, body) = request.into_parts();
        let bytes = read_body(&parts.headers, body, LIMIT).await?;
        Ok(Self(read_json(&bytes, "the body")?))
    }
}

impl<S: Sync> FromRequest<S> for File {
    type Rejection = Problem;

    async fn from_request(request: Request, _: &S) -> Result<Self> {
        let (parts, body) = request.into_parts();
        if parts.headers.get(header::CONTENT_TYPE).is_some_and(|kind| kind.as_bytes().starts_with(b"multipart/")) {
            return Err(diagnostic!(
                FileInForm,
                "send the file as the raw body, not as a form: curl --data-binary @FILE"
            )
            .into());
        }
        read_body(&parts.headers, body, FILE_LIMIT).await.map(Self)
    }
}

impl<S: Sync, T: DeserializeOwned> FromRequestParts<S> for Query<T> {
    type Rejection = Problem;

    async fn from_request_parts(parts: &mut Parts, _: &S) -> Result<Self> {
        parse_query(parts.uri.query().unwrap_or_default().split('&')).map(Self)
    }
}

/// Reads `KEY=VALUE` pairs. A parameter without a value counts as left out.
pub fn parse_query<'a, T: DeserializeOwned>(pairs: impl IntoIterator<Item = &'a str>) -> Result<T> {
    let given = pairs.into_iter().filter(|pair| pair.split_once('=').is_none_or(|(_, value)| !value.is_empty()));
    let query = given.collect::<Vec<_>>().join("&");
    let reader = serde_urlencoded::Deserializer::new(form_urlencoded::parse(query.as_bytes()));
    serde_path_to_error::deserialize(reader).map_err(|error| misfit("the query", &error).into())
}

/// The id of the campaign or policy that a request's path names.
pub fn resource_id(request: &Request) -> Option<Uuid> {
    request.uri().path().split('/').nth(2)?.parse().ok()
}

impl<S: Send + Sync, T: DeserializeOwned + Send> FromRequestParts<S> for Ids<T> {
    type Rejection = Problem;

    async fn from_request_parts(parts: &mut Parts, state: &S) -> Result<Self> {
        let ids = Path::from_request_parts(parts, state).await.map(|Path(ids)| Self(ids));
        ids.map_err(|_| {
            Problem::new(StatusCode::NOT_FOUND, format!("there is nothing at {}; ids are UUIDs", parts.uri.path()))
        })
    }
}

/// A file, as the OpenAPI document describes it.
pub struct Binary;

impl utoipa::ToSchema for Binary {}

impl utoipa::PartialSchema for Binary {
    fn schema() -> RefOr<Schema> {
        ObjectBuilder::new()
            .schema_type(Type::String)
            .format(Some(SchemaFormat::KnownFormat(KnownFormat::Binary)))
            .into()
    }
}
