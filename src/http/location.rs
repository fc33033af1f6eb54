//! The Location header, which says where to read what a request made.

use axum::extract::{MatchedPath, Request};
use axum::http::header;
use axum::middleware::Next;
use axum::response::Response;
use serde::Deserialize;
use uuid::Uuid;

use super::extract::resource_id;
use super::spec::forwarded_prefix;

/// What an answer of 201 or 202 says that it made. It is read from the body, which is all that a replayed answer has.
#[derive(Clone, Deserialize)]
pub struct Made {
    id: Option<Uuid>,
}

pub async fn locate(request: Request, next: Next) -> Response {
    let (route, campaign) = (request.extensions().get::<MatchedPath>().cloned(), resource_id(&request));
    let prefix = forwarded_prefix(request.headers()).unwrap_or_default().to_owned();
    let mut response = next.run(request).await;
    let Some((route, Made { id })) = route.zip(response.extensions_mut().remove::<Made>()) else { return response };
    let place = match (route.as_str(), campaign, id) {
        ("/campaigns/{id}/observations", Some(campaign), Some(run)) => format!("/campaigns/{campaign}/runs/{run}"),
        (route, _, Some(policy)) if route.starts_with("/policies") => format!("/policies/{policy}"),
        (_, _, Some(campaign)) => format!("/campaigns/{campaign}"),
        (_, Some(campaign), None) => format!("/campaigns/{campaign}/runs"),
        (_, None, None) => return response,
    };
    response.headers_mut().insert(header::LOCATION, (prefix + &place).parse().expect("the prefix came in a header"));
    response
}
