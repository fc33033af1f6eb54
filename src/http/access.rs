//! Who may call what.

use std::sync::Arc;

use axum::extract::{MatchedPath, Request, State};
use axum::http::{Method, StatusCode, header};
use axum::middleware::Next;
use axum::response::Response;
use axum::{Extension, Json};
use dabs_campaign::Author;
use serde::Serialize;
use utoipa::ToSchema;
use utoipa_axum::routes;

use super::exposure::refuse_proxies;
use super::problem::{Problem, Result};
use super::{App, Routes};
use crate::store::{Credentials, Role};

pub fn routes() -> Routes {
    Routes::new().routes(routes!(get_access))
}

#[derive(Clone, Serialize, ToSchema)]
struct Access {
    /// It is `admin` on a server without keys.
    role: Role,
}

/// Read what your key allows.
#[utoipa::path(get, path = "/access", tag = "operations", responses((status = 200, body = Access, description = "The key's role")))]
async fn get_access(Extension(access): Extension<Access>) -> Json<Access> {
    Json(access)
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
    let of_a_campaign = route.strip_prefix("/campaigns/{id}/");
    method.is_safe()
        || ["/plans", "/steps"].contains(&route)
        || of_a_campaign.is_some_and(|rest| ["predict", "paste", "doubts", "transfers"].contains(&rest))
}

pub async fn guard(State(app): State<Arc<App>>, mut request: Request, next: Next) -> Result<Response> {
    let needed =
        request.extensions().get::<MatchedPath>().and_then(|route| required_role(request.method(), route.as_str()));
    let (foreign, mut author) = (app.exposure.foreign_header(request.headers()), Author::default());
    let mut access = Access { role: Role::Admin };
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
            (Credentials::Key { name, role }, Some(needed), _) if role >= needed => {
                (author.key, access.role) = (Some(name), role)
            }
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
    request.extensions_mut().insert(access);
    Ok(next.run(request).await)
}
