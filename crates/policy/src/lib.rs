//! Trained design policies: networks, losses, training and checkpoints. Only this crate knows burn.

mod architecture;
mod bundled;
mod checkpoint;
mod descent;
mod device;
mod evaluation;
mod graph;
mod networks;
mod optimiser;
mod paper;
mod policy;
mod probe;
mod recipe;
mod record;
mod settings;
mod spce_static;
#[cfg(test)]
mod tests;
mod trainer;
mod upgrade;
mod weights;

pub use architecture::Architecture;
pub use bundled::Bundled;
pub use device::{Compute, DeviceChoice};
pub use paper::bounds;
pub use policy::Policy;
pub use recipe::Recipe;
pub use record::{CurvePoint, Record};
pub use settings::{Encoder, Estimator, Information, Reward, Start, TrainingOptions};
pub use spce_static::SpceStatic;
pub use trainer::Trainer;
