//! Screening quality, measured on simulated and replayed campaigns.

mod cell;
mod factorial;
mod metrics;
mod power;
pub mod studies;
#[cfg(test)]
mod tests;

pub use cell::{Cell, Lab, Protocol};
pub use factorial::Factorial;
pub use metrics::{Figure, Metrics};
pub use power::{PowerPoint, power_curve};
