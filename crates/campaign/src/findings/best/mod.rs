//! The settings that best meet a campaign's goals and limits.

mod answer;
mod find;
mod front;
mod goals;
mod search;
mod sentences;
mod thresholds;

pub use answer::{Best, Check};
pub use front::Front;
pub use thresholds::{LEVEL, worth_a_run};
