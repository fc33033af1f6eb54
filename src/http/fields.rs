//! The field that a refusal is about. By convention its message starts with that field's path.

use std::collections::HashSet;
use std::sync::OnceLock;

use serde_json::Value;
use utoipa::openapi::OpenApi;

/// Those of all properties and parameters in the OpenAPI document.
static NAMES: OnceLock<HashSet<String>> = OnceLock::new();

pub fn learn_names(document: &OpenApi) {
    NAMES.get_or_init(|| {
        let mut names = HashSet::new();
        collect(&serde_json::json!(document), &mut names);
        names
    });
}

fn collect(value: &Value, names: &mut HashSet<String>) {
    names.extend(value["properties"].as_object().into_iter().flat_map(|fields| fields.keys().cloned()));
    names.extend(value["name"].as_str().filter(|_| value["in"] == "query").map(String::from));
    let children = value.as_object().into_iter().flat_map(|fields| fields.values());
    children.chain(value.as_array().into_iter().flatten()).for_each(|child| collect(child, names));
}

pub fn named_field(message: &str) -> Option<String> {
    path_in(message, NAMES.get()?)
}

/// "observations[0]: response is missing" is about `observations[0].response`.
fn path_in(message: &str, names: &HashSet<String>) -> Option<String> {
    let mut path = Vec::new();
    for clause in message.split(": ") {
        let (first, rest) = clause.split_once(' ').unwrap_or((clause, ""));
        // "run 3" and "row 3" name a place, not a field.
        let is_place = ["run", "row"].contains(&first);
        if is_place || !names.contains(first.split(['.', '[']).next()?) {
            break;
        }
        // After a dot may come a name of the user's, with spaces in it.
        let is_whole_clause =
            rest.is_empty() || (first.contains('.') && !message.ends_with(clause) && !rest.contains(" is "));
        path.push(if is_whole_clause && rest.split(' ').count() < 4 { clause } else { first });
        if !rest.is_empty() {
            break;
        }
    }
    (!path.is_empty()).then(|| path.join("."))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_message_names_its_field_first() {
        let names = ["budget", "factors", "observations", "response", "responses", "run"].map(String::from).into();
        for (message, field) in [
            ("budget: 0 is outside the limits of 1 to 512", Some("budget")),
            ("factors[2].step is 0; give a positive number", Some("factors[2].step")),
            ("observations[0]: response is missing; give a number", Some("observations[0].response")),
            ("responses.cell count: -1 is no count", Some("responses.cell count")),
            ("run 3 would have no result", None),
            ("the budget of 8 runs is spent", None),
        ] {
            assert_eq!(path_in(message, &names).as_deref(), field, "{message}");
        }
    }
}
