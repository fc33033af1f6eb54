//! Writing the OpenAPI document's unions in the forms that OpenAPI Generator can follow.

use serde_json::{Map, Value, json};

type Schemas = Map<String, Value>;

/// The branches of the union that a schema refers to, if it refers to one.
fn referred<'a>(schema: &Value, schemas: &'a Schemas) -> Option<&'a Vec<Value>> {
    schemas.get(schema["$ref"].as_str()?.rsplit('/').next()?)?["oneOf"].as_array()
}

fn is_null(branch: &Value) -> bool {
    branch["type"] == "null"
}

/// To a generator that is no union, but a type that may be null.
fn is_one_type_or_null(branches: &[Value]) -> bool {
    branches.iter().filter(|branch| !is_null(branch)).count() == 1
}

/// A generated client cannot test whether a value belongs to an inner union. So that gives way to its own branches, and
/// a list of it is declared with its first branch alone. A client takes every choice of words for any text, so several
/// such choices become one.
fn flattened(branches: &[Value], schemas: &Schemas) -> Vec<Value> {
    let mut flat: Vec<Value> = Vec::new();
    for branch in branches {
        let words = flat.iter_mut().find_map(|earlier| earlier.get_mut("enum")?.as_array_mut());
        match (referred(branch, schemas), referred(&branch["items"], schemas), words.zip(branch["enum"].as_array())) {
            (Some(inner), ..) => flat.extend(inner.iter().filter(|branch| !is_null(branch)).cloned()),
            (_, Some(items), _) => flat.push(json!({"type": "array", "items": items[0]})),
            (.., Some((words, more))) => words.extend(more.iter().cloned()),
            _ => flat.push(branch.clone()),
        }
    }
    flat
}

/// A client makes an empty class of a name that only adds null to a type, so each use of the name spells it out.
fn spell_out_nullables(schema: &mut Value, schemas: &Schemas) {
    match (referred(schema, schemas).filter(|branches| is_one_type_or_null(branches)), schema) {
        (Some(branches), schema) => *schema = json!({"oneOf": branches}),
        (_, Value::Object(fields)) => fields.values_mut().for_each(|field| spell_out_nullables(field, schemas)),
        (_, Value::Array(items)) => items.iter_mut().for_each(|item| spell_out_nullables(item, schemas)),
        _ => {}
    }
}

/// A branch that is copied into another union would give a client two classes of one name, so it becomes a schema.
fn name_titled_branches(schemas: &mut Schemas) {
    let mut named = Schemas::new();
    let branches = schemas.values_mut().filter_map(|schema| schema.get_mut("oneOf")?.as_array_mut()).flatten();
    for branch in branches.filter(|branch| branch["type"] == "object") {
        if let Some(title) = branch["title"].as_str().map(String::from) {
            let reference = json!({"$ref": format!("#/components/schemas/{title}")});
            named.insert(title, std::mem::replace(branch, reference));
        }
    }
    for (title, schema) in named {
        assert!(schemas.insert(title, schema).is_none(), "a branch has the title of another schema");
    }
}

pub fn flatten(document: &mut Value) {
    let Some(schemas) = document["components"]["schemas"].as_object_mut() else { return };
    name_titled_branches(schemas);
    let derived = schemas.clone();
    schemas.retain(|_, schema| !schema["oneOf"].as_array().is_some_and(|branches| is_one_type_or_null(branches)));
    for schema in schemas.values_mut() {
        if let Some(Value::Array(branches)) = schema.as_object_mut().and_then(|fields| fields.shift_remove("oneOf")) {
            // A Python client lets null match every branch, which `oneOf` forbids.
            let keyword = if branches.iter().any(is_null) { "anyOf" } else { "oneOf" };
            schema[keyword] = flattened(&branches, &derived).into();
        }
        spell_out_nullables(schema, &derived);
    }
}
