//! Runs at the same settings that agree far better than the model fits.

use crate::inference::{Posterior, Replicates};
use crate::model::ModelSpace;

pub struct CloseReplicates {
    pub runs: Vec<usize>,
    pub spread: f64,
    pub noise_sd: f64,
    pub are_averaged: bool,
}

impl CloseReplicates {
    /// `numbers` has the number of each row's run.
    pub fn new(replicates: &Replicates, numbers: &[usize], noise_sd: f64, are_averaged: bool) -> Self {
        let repeated = replicates.groups.iter().filter(|rows| rows.len() > 1).flatten();
        let mut runs: Vec<usize> = repeated.map(|&row| numbers[row]).collect();
        runs.sort_unstable();
        Self { runs, spread: replicates.spread, noise_sd, are_averaged }
    }
}

/// The noise among the groups' averages, if the groups look like repeated readings of one run each.
pub fn noise_beyond_readings(
    space: &ModelSpace,
    replicates: &Replicates,
    of_runs: &Posterior,
    of_averages: &Posterior,
) -> Option<f64> {
    let noise_sd = of_runs.typical_noise_sd(space)?;
    let their_noise = of_averages.typical_noise_sd(space).unwrap_or(noise_sd);
    // With factors to spare, the model bends to the readings, and its noise no longer gives them away.
    let have_misled = replicates.groups.len() < 2 * space.factors()
        && replicates.agree_far_better_than(their_noise / 2.0)
        && loses_a_call(of_runs, of_averages);
    (replicates.agree_far_better_than(noise_sd) || have_misled).then_some(their_noise)
}

/// Whether the second posterior is sure of some factor, but not even in favour of another that the first is.
fn loses_a_call(first: &Posterior, second: &Posterior) -> bool {
    let [first, second] = [first, second].map(|posterior| posterior.inclusion.factors());
    second.iter().any(|&chance| chance > 0.9)
        && first.iter().zip(&second).any(|(&first, &second)| first > 0.5 && second <= 0.5)
}
