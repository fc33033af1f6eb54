//! Screening quality, measured on simulated and replayed campaigns, and surfaces for campaigns with a goal.

mod cell;
mod curve;
mod evaluation;
mod factorial;
mod lab;
mod metrics;
mod power;
pub mod studies;
mod surface;
#[cfg(test)]
mod tests;

pub use cell::{Cell, Protocol};
pub use evaluation::{Bounds, CampaignSize, Evaluation, SizeEvaluation};
pub use factorial::Factorial;
pub use lab::{Lab, Trouble};
pub use metrics::{Figure, Metrics, Outcome};
pub use power::PowerStudy;
pub use surface::{Surface, SurfaceKind};
