//! Campaigns that change, and campaigns that follow from others.

mod amend;
mod amendment;
mod follow_up;
mod former_names;
mod mapping;
mod redefine;
mod reshape;

pub use amendment::{Amendment, MaybeGoal};
pub use follow_up::{FactorStanding, FollowUp, FollowUpSummary};
