//! Adaptive factor screening: which run to do next, and which factors matter.
//!
//! dabs is used through its command line, its HTTP API and its Python package, so [`run`] is all of its Rust API.

mod cli;
mod http;
mod store;
mod threads;
mod worker;

pub use cli::run;
