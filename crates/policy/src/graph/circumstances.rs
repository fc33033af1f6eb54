//! The network's inputs on open runs, held factors, a known noise level, faults and drift.

use dabs_engine::design::SMALL_BATCH;
use dabs_engine::model::{NoiseHint, bit, members};

use super::inputs::{Inputs, bounded};
use super::levels::{Correlations, Levels};
use super::mean_field::chance;
use super::proposal::Holds;
use super::view::View;

const SHARED: usize = 7;
pub const FACTOR_INPUTS: usize = SHARED + 3;
pub const PAIR_INPUTS: usize = SHARED + 5;
pub const RUN_INPUTS: usize = 5;
pub const LEVEL_INPUTS: usize = 2;

/// `spread` is that of the standardised responses.
pub fn inputs(view: &View, holds: Holds, pairs: &[(usize, usize)], levels: &Levels, spread: f64) -> Inputs {
    let View { estimate, runs, times, results, .. } = view;
    let shared = shared_inputs(view, holds, spread);
    let factors = 0..estimate.factors.len();
    let cleaned: Vec<f64> = estimate.runs.iter().map(|run| run.cleaned).collect();
    let trends = correlations(levels, times);
    let effects = correlations(levels, &cleaned);
    let forced_in = |run: usize| holds.broken_by(runs[run].corner());
    let of_factor = |factor: usize| {
        let is_held = holds.factors & bit(factor) != 0;
        shared.into_iter().chain([2.0 * f64::from(is_held), 2.0 * trends.size(factor), 2.0 * effects.size(factor)])
    };
    let of_pair = |&(s, t): &(usize, usize)| {
        let [first, second] = [&estimate.runs[s], &estimate.runs[t]];
        let gap = (first.cleaned - second.cleaned).abs();
        let wait = (times[s] - times[t]).abs();
        shared.into_iter().chain([
            2.0 * f64::from(s.max(t) >= *results),
            (gap / estimate.noise_sd).asinh() - 1.5,
            2.0 * first.fault_chance.max(second.fault_chance).sqrt(),
            wait,
            2.0 * wait * estimate.drift_chance,
        ])
    };
    let of_run = |run: usize| -> [f64; RUN_INPUTS] {
        [
            2.0 * f64::from(run >= *results),
            2.0 * estimate.runs[run].fault_chance.sqrt(),
            times[run],
            2.0 * times[run] * estimate.drift_chance,
            members(forced_in(run)).map(|factor| view.critic_context.chances[factor]).sum(),
        ]
    };
    // A level that has gone with the later runs should change, or drift will pass for its effect.
    let of_level =
        |run: usize, factor: usize| [f64::from(forced_in(run) & bit(factor) != 0), 2.0 * trends.toward(run, factor)];
    Inputs {
        factors: bounded(factors.clone().flat_map(of_factor)),
        pairs: bounded(pairs.iter().flat_map(of_pair)),
        runs: bounded((0..runs.len()).flat_map(of_run)),
        levels: bounded((0..runs.len()).flat_map(|run| factors.clone().flat_map(move |factor| of_level(run, factor)))),
    }
}

/// The inputs that every factor and every pair of runs gets.
fn shared_inputs(view: &View, holds: Holds, spread: f64) -> [f64; SHARED] {
    let estimate = &view.estimate;
    let guess = match view.noise {
        NoiseHint::Guess(sd) => Some(sd / view.unit),
        _ => None,
    };
    // The network serves larger batches than it is trained on, and does best if this input stays in its range.
    let open = (view.runs.len() - view.results).min(SMALL_BATCH - 1);
    [
        (open as f64).sqrt(),
        f64::from(guess.is_some()),
        guess.map_or(0.0, |sd| (spread / sd).asinh() - 1.5),
        2.0 * estimate.drift_chance,
        2.0 * estimate.runs.iter().map(|run| run.fault_chance).sum::<f64>().ln_1p(),
        4.0 * f64::from(holds.factors.count_ones()) / estimate.factors.len() as f64,
        2.0 * estimate.factors.iter().map(|factor| chance(-factor.log_odds)).product::<f64>(),
    ]
}

/// The correlation of each factor's levels with a value that each run has.
fn correlations<'a>(levels: &'a Levels, values: &[f64]) -> Correlations<'a> {
    let count = values.len() as f64;
    let mean = values.iter().sum::<f64>() / count;
    let spread = (values.iter().map(|value| (value - mean).powi(2)).sum::<f64>() / count).sqrt().max(1e-6);
    levels.correlations_with(|run| values[run] - mean, count * spread)
}
