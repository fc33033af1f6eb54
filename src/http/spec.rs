//! What the OpenAPI document says of all routes alike: errors, keys and idempotency.

use axum::http::Method;
use utoipa::openapi::path::{Operation, ParameterBuilder, ParameterIn};
use utoipa::openapi::security::{Http, HttpAuthScheme, SecurityRequirement, SecurityScheme};
use utoipa::openapi::{Content, InfoBuilder, OpenApi, Ref, ResponseBuilder};
use utoipa::{PartialSchema, ToSchema};

use super::access::required_role;
use super::problem::{CONTENT_TYPE, Problem};

const DESCRIPTION: &str = "Adaptive factor screening. Create a campaign, then repeat: ask for the next design, do the run, \
    send the observation. Read the posterior at any time. The examples fit each other: create the example campaign and \
    paste its id into the other routes.";

pub fn complete(mut document: OpenApi) -> OpenApi {
    document.info =
        InfoBuilder::new().title("dabs").version(env!("CARGO_PKG_VERSION")).description(Some(DESCRIPTION)).build();
    let components = document.components.get_or_insert_default();
    components.schemas.insert(Problem::name().into(), Problem::schema());
    components.add_security_scheme("key", SecurityScheme::Http(Http::new(HttpAuthScheme::Bearer)));
    for (route, item) in &mut document.paths.paths {
        for (method, operation) in
            [(Method::GET, &mut item.get), (Method::POST, &mut item.post), (Method::PATCH, &mut item.patch)]
        {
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
        let note = format!("Role: {}.", crate::campaign::word(role));
        operation.description =
            Some(operation.description.take().map_or(note.clone(), |text| format!("{text}\n\n{note}")));
    }
    if method == Method::POST && route != "/plans" && !route.ends_with("/cancel") {
        let description =
            "Any unique text. The same request sent again with it gets the first answer and stores nothing.";
        let key = ParameterBuilder::new()
            .name("Idempotency-Key")
            .parameter_in(ParameterIn::Header)
            .description(Some(description));
        operation
            .parameters
            .get_or_insert_default()
            .push(key.required(utoipa::openapi::Required::False).schema(Some(String::schema())).build().into());
    }
}
