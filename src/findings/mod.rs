//! What a campaign's results say, in the lab's names and units: analysis, warnings, conclusion and plans.

mod analysis;
mod conclusion;
mod planning;
mod warnings;

pub use analysis::{Analysis, AnalysisQuery, Trajectory};
pub use planning::{Plan, PlanRequest};
