//! Adaptive factor screening: which run to do next, and which factors matter.

mod inference;
mod model;
