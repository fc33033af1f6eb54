//! The screening model: prior, coded runs, marginal likelihood and simulator. No I/O.

pub mod abandon;
mod covariance;
mod data;
mod evidence;
mod fit;
mod kind;
mod likelihood;
mod noise;
mod point;
mod presets;
mod prior;
#[cfg(test)]
pub mod reference;
mod scope;
mod seed;
mod simulate;
mod space;
mod state;
mod terms;
mod vectors;

pub use covariance::Covariance;
pub use data::{Censored, Data, Observation};
pub use evidence::Evidence;
pub use fit::{Fit, HeldOut};
pub use kind::{FactorKind, bend};
pub use likelihood::{Factorisation, Likelihood};
pub use noise::NoiseHint;
pub use point::{Corner, Point, Real};
pub use presets::PriorRequest;
pub use prior::{Activity, Departure, Heredity, Noise, Preset, Prior, logit};
pub use scope::Scope;
pub use seed::{Random, Stream, random};
pub use simulate::{Shape, Simulator, Truth};
pub use space::{ModelSpace, draw_subset, happens, log_choice};
pub use state::Model;
pub use terms::{FactorSet, MAX_FACTORS, Term, all_factors, bit, members, set_of};
pub use vectors::dot;
