//! Why no runs can be given.

/// Why a strategy cannot serve a request, in words for the user.
#[derive(Clone, Debug, PartialEq, thiserror::Error)]
#[error("{0}")]
pub struct Refusal(pub String);

/// Why a region gave no run.
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
pub enum NoRun {
    #[error("the rules leave no run that can be done; remove one of them")]
    Proven,
    /// The solver used up its branches.
    #[error("the rules are too intricate to find an allowed run; simplify them")]
    NoneFound,
}
