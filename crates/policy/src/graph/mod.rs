//! The graph policy: one set of weights for many sizes, taught by the planner's criterion.

mod candidates;
mod change;
mod circumstances;
mod credit;
mod critic;
mod episode;
mod features;
mod inputs;
mod joint;
mod levels;
mod mean_field;
mod network;
mod position;
mod prediction;
mod proposal;
mod regression;
mod rollouts;
mod serving;
mod surroundings;
mod teacher;
mod training;
mod view;

pub use network::layout;
pub use serving::choose;
pub use training::{TrainingState, probe};
