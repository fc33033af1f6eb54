//! Reading requests, with errors that name the field.

use std::time::Duration;

use axum::body::Bytes;
use axum::extract::{FromRequest, FromRequestParts, Path, Request};
use axum::http::request::Parts;
use axum::http::{HeaderMap, StatusCode, header};
use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};
use utoipa::IntoParams;
use utoipa::openapi::{KnownFormat, ObjectBuilder, RefOr, Schema, SchemaFormat, Type};
use uuid::Uuid;

use super::problem::{Problem, Result};
use crate::campaign::{Fault, invalid};

pub const JSON_LIMIT: usize = 2 << 20;
pub const FILE_LIMIT: usize = 16 << 20;
const BODY_TIMEOUT: Duration = Duration::from_secs(60);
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
    pub fn to_fetch(&self) -> std::result::Result<usize, Fault> {
        let limit = Some(self.limit.unwrap_or(50)).filter(|limit| (1..=MAX_PAGE).contains(limit));
        Ok(limit.ok_or_else(|| invalid!("limit must be from 1 to {MAX_PAGE}"))? + 1)
    }

    /// Cuts what was fetched down to the page, and returns the next cursor.
    pub fn trim<T: Serialize>(&self, items: &mut Vec<T>, id: impl Fn(&T) -> Uuid) -> Option<Uuid> {
        (Ok(items.len()) == self.to_fetch()).then(|| items.pop()).and(items.last().map(id))
    }
}

pub async fn read_body(headers: &HeaderMap, body: axum::body::Body, limit: usize) -> Result<Bytes> {
    let too_large = || {
        Problem::new(
            StatusCode::PAYLOAD_TOO_LARGE,
            format!("the body is over this route's limit of {} MiB", limit >> 20),
        )
    };
    let declared = headers.get(header::CONTENT_LENGTH).and_then(|length| length.to_str().ok()?.parse::<usize>().ok());
    // A client that is still sending would see a broken connection in place of the refusal, so a moderate excess is read out.
    let readable = declared
        .filter(|&length| length <= 4 * FILE_LIMIT && !headers.contains_key(header::EXPECT))
        .unwrap_or(0)
        .max(limit);
    if declared.is_some_and(|length| length > readable) {
        return Err(too_large());
    }
    let read = async {
        let (mut body, mut kept, mut length) = (body, Vec::new(), 0);
        while let Some(frame) = http_body_util::BodyExt::frame(&mut body).await {
            let data = frame
                .map_err(|_| Problem::new(StatusCode::BAD_REQUEST, "the body was cut short; send it again"))?
                .into_data()
                .unwrap_or_default();
            length += data.len();
            match length {
                _ if length > readable => break,
                _ if length > limit => kept = Vec::new(),
                _ => kept.extend_from_slice(&data),
            }
        }
        if length > limit { Err(too_large()) } else { Ok(kept.into()) }
    };
    let late = |_| {
        Problem::new(StatusCode::REQUEST_TIMEOUT, format!("the body took over the limit of {BODY_TIMEOUT:?} to arrive"))
    };
    tokio::time::timeout(BODY_TIMEOUT, read).await.map_err(late)?
}

fn misfit(place: &str, path: &serde_path_to_error::Path, cause: impl std::fmt::Display) -> Problem {
    let place = if path.iter().len() == 0 { place.to_owned() } else { path.to_string() };
    invalid!("{place}: {cause}").into()
}

impl<S: Sync, T: DeserializeOwned, const LIMIT: usize> FromRequest<S> for Body<T, LIMIT> {
    type Rejection = Problem;

    async fn from_request(request: Request, _: &S) -> Result<Self> {
        let (parts, body) = request.into_parts();
        let bytes = read_body(&parts.headers, body, LIMIT).await?;
        let text = bytes.strip_prefix("\u{feff}".as_bytes()).unwrap_or(&bytes).trim_ascii();
        let text = if text.is_empty() { b"{}" } else { text };
        let malformed = |cause: &dyn std::fmt::Display| {
            Problem::new(StatusCode::BAD_REQUEST, format!("the body is not a valid JSON object: {cause}"))
        };
        if text[0] != b'{' {
            return Err(malformed(&"it must start with {"));
        }
        let (mut reader, mut unknown) = (serde_json::Deserializer::from_slice(text), None);
        // Stored types tolerate unknown fields, and also stand in request bodies.
        let mut note = |path: serde_ignored::Path| unknown = Some(invalid!("{path} is an unknown field; remove it"));
        match serde_path_to_error::deserialize(serde_ignored::Deserializer::new(&mut reader, &mut note)) {
            Ok(value) => {
                reader.end().map_err(|error| malformed(&error))?;
                unknown.map_or(Ok(Self(value)), |fault| Err(fault.into()))
            }
            Err(error) if error.inner().is_data() => Err(misfit("the body", error.path(), error.inner())),
            Err(error) => Err(malformed(&error)),
        }
    }
}

impl<S: Sync> FromRequest<S> for File {
    type Rejection = Problem;

    async fn from_request(request: Request, _: &S) -> Result<Self> {
        let (parts, body) = request.into_parts();
        if parts.headers.get(header::CONTENT_TYPE).is_some_and(|kind| kind.as_bytes().starts_with(b"multipart/")) {
            return Err(invalid!("send the file as the raw body, not as a form: curl --data-binary @FILE").into());
        }
        read_body(&parts.headers, body, FILE_LIMIT).await.map(Self)
    }
}

impl<S: Sync, T: DeserializeOwned> FromRequestParts<S> for Query<T> {
    type Rejection = Problem;

    async fn from_request_parts(parts: &mut Parts, _: &S) -> Result<Self> {
        // A parameter without a value counts as left out.
        let given: Vec<&str> = parts
            .uri
            .query()
            .unwrap_or_default()
            .split('&')
            .filter(|pair| pair.split_once('=').is_none_or(|(_, value)| !value.is_empty()))
            .collect();
        let query = given.join("&");
        let reader = serde_urlencoded::Deserializer::new(form_urlencoded::parse(query.as_bytes()));
        serde_path_to_error::deserialize(reader)
            .map(Self)
            .map_err(|error| misfit("the query", error.path(), error.inner()))
    }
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
