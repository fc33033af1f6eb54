//! Names, labels and notes as users write them.

use serde::{Deserialize, Deserializer, Serialize};
use unicode_normalization::UnicodeNormalization;

use super::diagnostics::{Diagnostic, diagnostic};

pub const MAX_NAME_LENGTH: usize = 200;
const MAX_REMARK_LENGTH: usize = 2000;
/// XML, and so a picture, cannot hold these.
pub const NONCHARACTERS: [char; 2] = ['\u{fffe}', '\u{ffff}'];

/// Checks a name or label: one line of visible text, of bounded length.
pub fn check_text(field: &str, text: &str) -> Result<(), Diagnostic> {
    if text.trim().is_empty() {
        Err(diagnostic!(TextEmpty, field "{field}", "is empty; give it some text"))
    } else if text.chars().count() > MAX_NAME_LENGTH {
        Err(diagnostic!(TextTooLong, field "{field}", "is longer than the limit of {MAX_NAME_LENGTH} characters"))
    } else if text.chars().any(char::is_control) || text.contains(NONCHARACTERS) {
        Err(
            diagnostic!(ControlCharacter, field "{field}", "holds a line break or another control character; remove it"),
        )
    } else {
        Ok(())
    }
}

/// Checks a note or reason, which may have several lines.
pub fn check_remark(field: &str, text: &str) -> Result<(), Diagnostic> {
    if text.chars().count() > MAX_REMARK_LENGTH || text.contains('\0') {
        return Err(
            diagnostic!(RemarkUnfit, field "{field}", "must be text within the limit of {MAX_REMARK_LENGTH} characters, without NUL"),
        );
    }
    Ok(())
}

/// Checks a unit, which may be missing or empty.
pub fn check_unit(place: &str, unit: Option<&str>) -> Result<(), Diagnostic> {
    match unit {
        None | Some("") => Ok(()),
        Some(unit) => check_text(&format!("{place}.unit"), unit),
    }
}

/// A name without the differences that nobody can see: spacing and Unicode form.
pub fn normalised(name: &str) -> String {
    let plain: String = name.nfkc().filter(|c| !matches!(c, '\u{feff}' | '\u{200b}')).collect();
    let words: Vec<&str> =
        plain.split(|c: char| c.is_whitespace() || c == '_').filter(|word| !word.is_empty()).collect();
    if words.is_empty() { plain.trim().to_owned() } else { words.join(" ") }
}

/// A normalised name without its case, which people often do not keep.
pub fn folded(name: &str) -> String {
    normalised(name).chars().flat_map(char::to_lowercase).collect()
}

/// For a field in which null would pass as "left out", while its sender means something else by it.
pub fn not_null<'de, D: Deserializer<'de>, T: Deserialize<'de>>(deserializer: D) -> Result<Option<T>, D::Error> {
    T::deserialize(deserializer).map(Some)
}

/// What the API calls a status, source or strategy.
pub fn api_name(value: impl Serialize) -> String {
    serde_json::json!(value).as_str().unwrap_or_default().to_owned()
}
