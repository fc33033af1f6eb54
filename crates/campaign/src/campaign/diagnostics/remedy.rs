//! What a client can do about an error or a warning.

use serde::Serialize;
use utoipa::ToSchema;

/// One way to mend an error, or to follow a warning.
#[derive(Clone, Debug, PartialEq, Serialize, ToSchema)]
#[serde(tag = "kind", rename_all = "snake_case")]
pub enum Remedy {
    /// Send the file again, with an option in the query.
    #[schema(title = "OptionRemedy")]
    Option {
        /// What that does, such as "leave it out".
        purpose: String,
        option: &'static str,
        /// Words in capitals stand for what the user must fill in.
        value: String,
    },
    /// Send another request.
    #[schema(title = "RequestRemedy")]
    Request { advice: String },
}

impl Remedy {
    pub fn option(purpose: impl Into<String>, option: &'static str, value: impl ToString) -> Self {
        Self::Option { purpose: purpose.into(), option, value: value.to_string() }
    }

    pub fn request(advice: impl Into<String>) -> Self {
        Self::Request { advice: advice.into() }
    }

    /// The remedies as alternatives in one clause. `spell` writes an option and its value.
    pub fn clause(remedies: &[Self], spell: impl Fn(&str, &str) -> String) -> Option<String> {
        let worded = |remedy: &Self| match remedy {
            Self::Option { purpose, option, value } => format!("{purpose} with {}", spell(option, value)),
            Self::Request { advice } => advice.clone(),
        };
        (!remedies.is_empty()).then(|| remedies.iter().map(worded).collect::<Vec<_>>().join(", or "))
    }

    /// How the API writes an option.
    pub fn in_query(option: &str, value: &str) -> String {
        format!("?{option}={value}")
    }
}
