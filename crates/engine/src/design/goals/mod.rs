//! Runs and settings that serve a goal: what is wanted, the next runs toward it, the best settings, and the trade-offs.

mod desirability;
mod front;
mod head_start;
mod improve;
mod optimum;
mod outlook;

pub use desirability::{Demand, Desirability, ScaledGoal};
pub use improve::{Improver, Prospect, Pursuit};
pub use optimum::Goals;
