//! Whole campaigns that follow the advice in made-up labs, with what they claim held against the truth.

mod cells;
mod lab;
mod marks;
mod ranges;

pub use cells::{AuditCell, CLAIMS, GOALS};
pub use marks::Marks;
pub use ranges::{RANGES, RangesCell};
