//! Why a request cannot be met.

use serde::Serialize;

/// Why a request cannot be met, in words for the user.
#[derive(Clone, Debug, PartialEq, thiserror::Error)]
pub enum Fault {
    /// The request is wrong in itself.
    #[error("{0}")]
    Invalid(String),
    /// The request is at odds with what is stored.
    #[error("{0}")]
    Conflict(String),
    #[error("{0}")]
    NotFound(String),
    /// One that a client may want to word, or mend, in its own way.
    #[error("{cause}; {fix}")]
    Known { code: FaultCode, cause: String, fix: String },
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize)]
#[serde(rename_all = "snake_case")]
pub enum FaultCode {
    /// The run has another result, which only a correction can change.
    ResultStored,
    BudgetSpent,
    Archived,
    /// A request holds a fixed factor at another level.
    FactorFixed,
    /// The campaign's strategy cannot choose these runs, or serve it after this change.
    StrategyCannot,
}

impl FaultCode {
    pub fn fault(self, cause: impl ToString, fix: impl ToString) -> Fault {
        Fault::Known { code: self, cause: cause.to_string(), fix: fix.to_string() }
    }
}

impl Fault {
    /// Says where in a larger request the fault lies.
    pub fn at(self, place: &str) -> Self {
        match self {
            Self::Invalid(message) => Self::Invalid(format!("{place}: {message}")),
            Self::Conflict(message) => Self::Conflict(format!("{place}: {message}")),
            Self::NotFound(message) => Self::NotFound(format!("{place}: {message}")),
            Self::Known { code, cause, fix } => code.fault(format!("{place}: {cause}"), fix),
        }
    }
}

#[macro_export]
macro_rules! invalid {
    ($($message:tt)*) => { $crate::Fault::Invalid(format!($($message)*)) };
}
#[macro_export]
macro_rules! conflict {
    ($($message:tt)*) => { $crate::Fault::Conflict(format!($($message)*)) };
}
pub use {conflict, invalid};

pub fn check_count(field: &str, count: usize, least: usize, most: usize) -> Result<(), Fault> {
    if !(least..=most).contains(&count) {
        return Err(invalid!("{field}: {count} is outside the limits of {least} to {most}"));
    }
    Ok(())
}
