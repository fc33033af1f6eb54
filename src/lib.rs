//! Adaptive factor screening: which run to do next, and which factors matter.

mod design;
mod evaluate;
#[cfg(test)]
mod fuzz;
mod inference;
mod model;
mod policy;
