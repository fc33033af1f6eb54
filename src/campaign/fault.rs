//! Why a request cannot be met.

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
}

impl Fault {
    /// Says where in a larger request the fault lies.
    pub fn at(self, place: &str) -> Self {
        match self {
            Self::Invalid(message) => Self::Invalid(format!("{place}: {message}")),
            Self::Conflict(message) => Self::Conflict(format!("{place}: {message}")),
            Self::NotFound(message) => Self::NotFound(format!("{place}: {message}")),
        }
    }
}

macro_rules! invalid {
    ($($message:tt)*) => { $crate::campaign::Fault::Invalid(format!($($message)*)) };
}
macro_rules! conflict {
    ($($message:tt)*) => { $crate::campaign::Fault::Conflict(format!($($message)*)) };
}
pub(crate) use {conflict, invalid};

pub fn check_count(field: &str, count: usize, least: usize, most: usize) -> Result<(), Fault> {
    if !(least..=most).contains(&count) {
        return Err(invalid!("{field}: {count} is outside the limits of {least} to {most}"));
    }
    Ok(())
}
