//! The paper's policy: an MLP over sufficient statistics, trained on sPCE through relaxed designs.

mod batch;
mod bound;
mod network;
mod serving;
mod spce;
#[cfg(test)]
mod tests;
mod training;

pub use network::layout;
pub use serving::choose;
pub use spce::bounds;
pub use training::{TrainingState, probe};
