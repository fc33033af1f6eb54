//! Adaptive factor screening: which run to do next, and which factors matter.

mod design;
mod evaluate;
mod inference;
mod model;
