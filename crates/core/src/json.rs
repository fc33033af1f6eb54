//! Reading a request from JSON, with errors that name the field.

use std::fmt::Display;

use dabs_campaign::{Diagnostic, diagnostic};
use serde::de::DeserializeOwned;

/// Reads one object, and refuses any field that it does not know. No text counts as `{}`. `what` names the whole in
/// errors, as "the body" does.
pub fn read_json<T: DeserializeOwned>(bytes: &[u8], what: &str) -> Result<T, Diagnostic> {
    let text = bytes.strip_prefix("\u{feff}".as_bytes()).unwrap_or(bytes).trim_ascii();
    let text = if text.is_empty() { b"{}" } else { text };
    let malformed = |cause: &dyn Display| diagnostic!(Malformed, "{what} is not a valid JSON object: {cause}");
    if text[0] != b'{' {
        return Err(malformed(&"it must start with {"));
    }
    let (mut reader, mut unknown) = (serde_json::Deserializer::from_slice(text), None);
    // Stored types tolerate unknown fields, and also stand in requests.
    let mut note = |path: serde_ignored::Path| {
        unknown = Some(diagnostic!(SchemaMismatch, field "{path}", "is an unknown field; remove it"))
    };
    match serde_path_to_error::deserialize(serde_ignored::Deserializer::new(&mut reader, &mut note)) {
        Ok(value) => {
            reader.end().map_err(|error| malformed(&error))?;
            unknown.map_or(Ok(value), Err)
        }
        Err(error) if error.inner().is_data() => Err(misfit(what, &error)),
        Err(error) => Err(malformed(&error)),
    }
}

/// A value that does not have the form of its field.
pub fn misfit<E: Display>(what: &str, error: &serde_path_to_error::Error<E>) -> Diagnostic {
    let fault = diagnostic!(SchemaMismatch, "{}", error.inner());
    if error.path().iter().len() == 0 { fault.within(what) } else { fault.at(&error.path().to_string()) }
}
