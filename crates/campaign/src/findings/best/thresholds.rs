//! How much a gain must be to count, and how sure a limit must be.

use crate::campaign::Campaign;

pub const LEVEL: f64 = 0.95;
/// More runs are worth it while some settings are expected to gain this much desirability.
const WORTH_A_RUN: f64 = 0.006;
/// Desirability spans the worst result to the best. In a mixture the worst are those of nearly pure components, which
/// lie far below any recipe that a lab would use, so a gain that counts is a smaller share of the span.
const WORTH_A_RECIPE: f64 = 0.001;
/// Confirmed settings are given up only for this many times as much, so that the advice to stop does not flicker.
pub const WORTH_STARTING_AGAIN: f64 = 3.0;
/// With this chance of keeping every limit, settings count as safe.
pub const SAFE: f64 = 0.9;

pub fn worth_a_run(campaign: &Campaign) -> f64 {
    if campaign.definition.mixtures.is_empty() { WORTH_A_RUN } else { WORTH_A_RECIPE }
}
