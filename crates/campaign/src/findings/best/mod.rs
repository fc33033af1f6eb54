//! The settings that best meet a campaign's goals and limits.

mod answer;
mod find;
mod search;
mod sentences;
mod thresholds;

pub use answer::{Best, Check};
pub use thresholds::worth_a_run;
