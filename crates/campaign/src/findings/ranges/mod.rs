//! Operating ranges in the lab's names and units, and the runs that widen them.

mod answer;
mod characterise;
mod doubts;
mod find;
mod sentences;
#[cfg(test)]
mod tests;

pub use answer::OperatingRanges;
pub use find::RangesQuery;
