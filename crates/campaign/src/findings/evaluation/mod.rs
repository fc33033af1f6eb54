//! What a design can tell apart, and each factor's power. It rests on the settings alone, so it comes before any result.

mod aliases;
mod answer;
mod power;
mod stratum;
#[cfg(test)]
mod tests;

pub use answer::{DesignEvaluation, EvaluationQuery};
