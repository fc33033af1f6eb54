//! What to do next: one function of a campaign's progress, for all of its responses.

mod inside;
mod progress;
mod rules;
#[cfg(test)]
mod tests;

pub use rules::Advice;
