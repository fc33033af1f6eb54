//! The OpenAPI document and its viewer, and what it says of all routes alike: errors, keys, tags and idempotency.

use std::sync::Arc;

use axum::http::{HeaderMap, HeaderValue, Method, header};
use axum::middleware::map_response;
use axum::response::Response;
use axum::routing::get;
use axum::{Json, Router};
use serde_json::{Value, json};
use utoipa::openapi::path::{Operation, ParameterBuilder, ParameterIn};
use utoipa::openapi::security::{Http, HttpAuthScheme, SecurityRequirement, SecurityScheme};
use utoipa::openapi::{Content, InfoBuilder, OpenApi, Ref, ResponseBuilder, Server};
use utoipa::{PartialSchema, ToSchema};
use utoipa_swagger_ui::{Config, SwaggerUi};

use super::access::required_role;
use super::etag::Subject;
use super::problem::{CONTENT_TYPE, Problem};

const DESCRIPTION: &str = "Adaptive factor screening. Create a campaign, then repeat: ask for the next design, do the run, \
    send the observation. Read the posterior at any time. The examples fit each other: create the example campaign and \
    paste its id into the other routes.";

pub fn routes<S: Clone + Send + Sync + 'static>(document: OpenApi) -> Router<S> {
    let mut document = json!(complete(document));
    super::unions::flatten(&mut document);
    let document = Arc::new(document);
    let served_from = move |base: Option<&str>| {
        let mut document = Value::clone(&document);
        if let Some(base) = base {
            document["servers"] = json!([Server::new(base)]);
        }
        Json(document)
    };
    // The viewer's copy finds the API by a relative address, which code generators would not follow.
    let for_viewer = served_from.clone();
    // Swagger UI would otherwise send the document's address to an online validator.
    let config = Config::from("openapi.json").validator_url("none").try_it_out_enabled(true);
    Router::from(SwaggerUi::new("/docs").config(config))
        .layer(map_response(redirect_relatively))
        .route("/docs/openapi.json", get(async move || for_viewer(Some(".."))))
        .route("/openapi.json", get(async move |headers: HeaderMap| served_from(forwarded_prefix(&headers))))
}

/// The sub-path under which a proxy says that it serves dabs. It is a path on the same host, or it is ignored.
pub(super) fn forwarded_prefix(headers: &HeaderMap) -> Option<&str> {
    let prefix = headers.get("x-forwarded-prefix")?.to_str().ok()?.trim_end_matches('/');
    (prefix.starts_with('/') && !prefix.starts_with("//") && !prefix.contains('\\')).then_some(prefix)
}

/// The viewer's own redirect, from /docs to /docs/, would leave a proxy's sub-path.
async fn redirect_relatively(mut response: Response) -> Response {
    if let Some(location) = response.headers_mut().get_mut(header::LOCATION) {
        *location = HeaderValue::from_static("docs/");
    }
    response
}

fn complete(mut document: OpenApi) -> OpenApi {
    document.info =
        InfoBuilder::new().title("dabs").version(env!("CARGO_PKG_VERSION")).description(Some(DESCRIPTION)).build();
    let components = document.components.get_or_insert_default();
    components.schemas.insert(Problem::name().into(), Problem::schema());
    components.add_security_scheme("key", SecurityScheme::Http(Http::new(HttpAuthScheme::Bearer)));
    for (route, item) in &mut document.paths.paths {
        for (method, operation) in [
            (Method::GET, &mut item.get),
            (Method::POST, &mut item.post),
            (Method::PATCH, &mut item.patch),
            (Method::DELETE, &mut item.delete),
        ] {
            operation.iter_mut().for_each(|operation| complete_operation(operation, &method, route));
        }
    }
    document
}

fn complete_operation(operation: &mut Operation, method: &Method, route: &str) {
    for (status, description) in [
        ("4XX", "Refused; `detail` says why. 429 has Retry-After."),
        ("503", "The database is unavailable; has Retry-After."),
    ] {
        let response = ResponseBuilder::new()
            .description(description)
            .content(CONTENT_TYPE, Content::new(Some(Ref::from_schema_name(Problem::name()))));
        operation.responses.responses.insert(status.into(), response.into());
    }
    if let Some(role) = required_role(method, route) {
        // The empty requirement stands for a server without keys.
        operation.security =
            Some(vec![SecurityRequirement::new("key", Vec::<String>::new()), SecurityRequirement::default()]);
        let note = format!("Role: {}.", dabs_campaign::api_name(role));
        operation.description =
            Some(operation.description.take().map_or(note.clone(), |text| format!("{text}\n\n{note}")));
    }
    let Some(subject) = Subject::of(method, route) else {
        if method == Method::GET && ["/campaigns", "/policies"].iter().any(|start| route.starts_with(start)) {
            add_header(operation, "If-None-Match", "The ETag of an earlier answer; 304 if it still holds.");
            operation.responses.responses.insert("304".into(), ResponseBuilder::new().description("Unchanged").into());
        }
        return;
    };
    let tag = match subject {
        Subject::Campaign => Some("The campaign's ETag"),
        Subject::Run => Some("The run's ETag, or the campaign's"),
        Subject::Policy => Some("The policy's ETag"),
        Subject::Nothing => None,
    };
    let if_match = tag.map(|tag| ("If-Match", format!("{tag}; 412 if it has changed since.")));
    let retried = "Any unique text. The same request sent again with it gets the first answer and stores nothing.";
    // Cancelling again changes nothing, with or without a key.
    let key = (!route.ends_with("/cancel")).then(|| ("Idempotency-Key", retried.to_owned()));
    for (name, description) in [key, if_match].into_iter().flatten() {
        add_header(operation, name, &description);
    }
}

fn add_header(operation: &mut Operation, name: &str, description: &str) {
    let header = ParameterBuilder::new()
        .name(name)
        .parameter_in(ParameterIn::Header)
        .description(Some(description))
        .required(utoipa::openapi::Required::False)
        .schema(Some(String::schema()));
    operation.parameters.get_or_insert_default().push(header.build().into());
}
