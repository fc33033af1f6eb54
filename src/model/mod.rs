//! The screening model: prior, coded runs, marginal likelihood and simulator. No I/O.

mod data;
mod evidence;
mod fit;
mod kernels;
mod prior;
#[cfg(test)]
pub mod reference;
mod run;
mod seed;
mod simulate;
mod space;

pub use data::{Data, Observation};
pub use evidence::Evidence;
pub use fit::Fit;
pub use kernels::dot;
pub use prior::{Activity, Heredity, Noise, Prior};
pub use run::{FactorSet, MAX_FACTORS, Model, Run, Term, all_factors, bit, members};
pub use seed::{Random, Stream, random};
pub use simulate::{Simulator, Truth};
pub use space::ModelSpace;
