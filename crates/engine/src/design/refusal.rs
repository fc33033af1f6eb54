//! Why no runs can be given.

/// Why a strategy cannot serve a request, in words for the user.
#[derive(Clone, Debug, PartialEq, thiserror::Error)]
#[error("{0}")]
pub struct Refusal(pub String);
