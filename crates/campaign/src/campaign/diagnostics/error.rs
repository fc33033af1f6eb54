//! Why a request cannot be met.

use std::fmt;

use dabs_engine::model::InvalidSetting;

use super::codes::ErrorCode;
use super::remedy::Remedy;

#[derive(Clone, Debug, PartialEq)]
pub struct Diagnostic {
    pub code: ErrorCode,
    /// The path of the request's field that is at fault, such as `factors[2].step`.
    pub field: Option<String>,
    /// What is wrong, in words that suit any client.
    pub cause: String,
    pub remedies: Vec<Remedy>,
}

/// Makes a [`Diagnostic`] from a code and the arguments of `format!`. After `field` comes the path at fault, with
/// which the message then starts: `diagnostic!(StepTooWide, field "{place}.step", "is {step}; give a smaller one")`.
#[macro_export]
macro_rules! diagnostic {
    ($code:ident, field $field:literal, $($message:tt)*) => {
        $crate::Diagnostic::of_field($crate::ErrorCode::$code, format!($field), format!($($message)*))
    };
    ($code:ident, $($message:tt)*) => {
        $crate::Diagnostic::new($crate::ErrorCode::$code, format!($($message)*))
    };
}
pub use diagnostic;

impl Diagnostic {
    pub fn new(code: ErrorCode, cause: String) -> Self {
        Self { code, field: None, cause, remedies: Vec::new() }
    }

    pub fn of_field(code: ErrorCode, field: String, predicate: String) -> Self {
        Self::new(code, format!("{field} {predicate}")).about(field)
    }

    /// Names the field at fault, and leaves the words as they are.
    pub fn about(self, field: impl Into<String>) -> Self {
        Self { field: Some(field.into()), ..self }
    }

    /// Says that the error lies inside this field of a larger request.
    pub fn at(self, outer: &str) -> Self {
        let field = self.field.as_ref().map_or(outer.into(), |inner| format!("{outer}.{inner}"));
        self.within(outer).about(field)
    }

    /// Says that the error lies in a place that is no field of the request, such as a row of a file.
    pub fn within(self, place: &str) -> Self {
        Self { cause: format!("{place}: {}", self.cause), field: None, ..self }
    }

    pub fn remedy(mut self, remedy: Remedy) -> Self {
        self.remedies.push(remedy);
        self
    }

    /// The cause and the remedies. `spell` writes an option and its value.
    pub fn worded(&self, spell: impl Fn(&str, &str) -> String) -> String {
        Remedy::clause(&self.remedies, spell).map_or(self.cause.clone(), |clause| format!("{}; {clause}", self.cause))
    }
}

/// In the API's words.
impl fmt::Display for Diagnostic {
    fn fmt(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        formatter.write_str(&self.worded(Remedy::in_query))
    }
}

impl std::error::Error for Diagnostic {}

impl From<InvalidSetting> for Diagnostic {
    fn from(InvalidSetting { field, predicate }: InvalidSetting) -> Self {
        Self::of_field(ErrorCode::InvalidSetting, field, predicate)
    }
}

pub fn check_count(field: &str, count: usize, least: usize, most: usize) -> Result<(), Diagnostic> {
    if !(least..=most).contains(&count) {
        return Err(diagnostic!(CountOutOfRange, "{count} is outside the limits of {least} to {most}").at(field));
    }
    Ok(())
}
