//! Campaigns that change, and campaigns that follow from others.

mod amend;
mod follow_up;
mod mapping;
mod ranges;
mod reshape;

pub use amend::Amendment;
pub use follow_up::{FactorStanding, FollowUp, FollowUpSummary};
