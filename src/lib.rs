//! Adaptive factor screening: which run to do next, and which factors matter.
//!
//! dabs is used through its command line and its HTTP API, so [`run`] is all of its Rust API.

mod campaign;
mod cli;
mod design;
mod evaluate;
mod findings;
#[cfg(test)]
mod fuzz;
mod http;
mod inference;
mod model;
mod plot;
mod policy;
mod report;
mod sheet;
mod store;
mod threads;
mod words;
mod worker;

pub use cli::run;

/// For this package's own benchmarks. It is no part of the API, and changes without notice.
#[doc(hidden)]
pub mod internal {
    pub use crate::design::{Constraints, Planner, Situation, Static, Strategy};
    pub use crate::evaluate::studies::Setting;
    pub use crate::evaluate::{Cell, Lab};
    pub use crate::inference::Posterior;
    pub use crate::model::{Data, Point, Stream, random};
    pub use crate::policy::{Architecture, Bundled, Compute, Recipe, Span, Trainer, TrainingOptions};
}
