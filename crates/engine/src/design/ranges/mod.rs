//! Operating ranges: the largest box of settings in which a run keeps every limit with the assurance that is asked for.

mod aliases;
mod characterise;
mod frame;
mod prover;
mod rules;
mod search;
mod set_point;
mod sides;
mod totals;
mod weak_points;

pub use characterise::Hope;
pub use frame::Frame;
pub use prover::{Bound, Lack, Obstacle, Proven, Prover};
pub use sides::Ranges;
