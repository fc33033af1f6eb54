//! Names, labels and notes as users write them.

use serde::Serialize;
use unicode_normalization::UnicodeNormalization;

use super::fault::{Fault, invalid};

const MAX_NAME_LENGTH: usize = 200;

/// Checks a name or label: one line of visible text, of bounded length.
pub fn check_text(field: &str, text: &str) -> Result<(), Fault> {
    if text.trim().is_empty() {
        Err(invalid!("{field} is empty; give it some text"))
    } else if text.chars().count() > MAX_NAME_LENGTH {
        Err(invalid!("{field} is longer than the limit of {MAX_NAME_LENGTH} characters"))
    } else if text.chars().any(char::is_control) {
        Err(invalid!("{field} holds a line break or another control character; remove it"))
    } else {
        Ok(())
    }
}

/// A name without the differences that people and spreadsheets do not keep: case, spacing, Unicode form.
pub fn folded(name: &str) -> String {
    let plain: String =
        name.nfkc().flat_map(char::to_lowercase).filter(|c| !matches!(c, '\u{feff}' | '\u{200b}')).collect();
    let words: Vec<&str> =
        plain.split(|c: char| c.is_whitespace() || c == '_').filter(|word| !word.is_empty()).collect();
    if words.is_empty() { plain.trim().to_owned() } else { words.join(" ") }
}

/// What the API calls a status, source or strategy.
pub fn api_name(value: impl Serialize) -> String {
    serde_json::json!(value).as_str().unwrap_or_default().to_owned()
}
