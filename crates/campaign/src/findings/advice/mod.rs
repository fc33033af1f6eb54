//! What to do next: one function of a campaign's progress, for all of its responses.

mod progress;
mod rules;
#[cfg(test)]
mod tests;

pub use rules::Advice;
