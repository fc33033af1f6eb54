//! The statistics of dabs: the model, inference, the choice of runs, and simulated labs. No I/O.

pub mod design;
pub mod evaluate;
pub mod inference;
pub mod model;
pub mod unwind;
