//! The network's inputs on open runs, held factors, a known noise level, faults and drift.

use dabs_engine::design::SMALL_BATCH;
use dabs_engine::model::{NoiseHint, Point, bit, members};

use super::inputs::{Inputs, bounded};
use super::levels::{Leanings, Levels};
use super::mean_field::{MeanField, chance};
use super::proposal::Holds;
use super::view::View;

const SHARED: usize = 7;
pub const FACTOR_INPUTS: usize = SHARED + 3;
pub const PAIR_INPUTS: usize = SHARED + 5;
pub const RUN_INPUTS: usize = 5;
pub const LEVEL_INPUTS: usize = 2;

pub struct Circumstances<'a> {
    reading: &'a MeanField,
    runs: &'a [Point],
    results: usize,
    holds: Holds,
    times: &'a [f64],
    shared: [f64; SHARED],
}

impl<'a> Circumstances<'a> {
    /// `spread` is that of the standardised responses.
    pub fn new(holds: Holds, view: &'a View, spread: f64) -> Self {
        let View { reading, runs, times, .. } = view;
        let guess = match view.noise {
            NoiseHint::Guess(sd) => Some(sd / view.unit),
            _ => None,
        };
        // The network serves larger batches than it is trained on, and does best if this input stays in its range.
        let open = (runs.len() - view.results).min(SMALL_BATCH - 1);
        let shared = [
            (open as f64).sqrt(),
            f64::from(guess.is_some()),
            guess.map_or(0.0, |sd| (spread / sd).asinh() - 1.5),
            2.0 * reading.drift_chance,
            2.0 * reading.runs.iter().map(|run| run.fault_chance).sum::<f64>().ln_1p(),
            4.0 * f64::from(holds.factors.count_ones()) / reading.factors.len() as f64,
            2.0 * reading.factors.iter().map(|factor| chance(-factor.log_odds)).product::<f64>(),
        ];
        Self { reading, runs, results: view.results, holds, times, shared }
    }

    pub fn inputs(&self, pairs: &[(usize, usize)], levels: &Levels) -> Inputs {
        let factors = 0..self.reading.factors.len();
        let cleaned: Vec<f64> = self.reading.runs.iter().map(|run| run.cleaned).collect();
        let trends = correlations(levels, self.times);
        let effects = correlations(levels, &cleaned);
        let of_factor = |factor: usize| {
            let is_held = self.holds.factors & bit(factor) != 0;
            self.shared.into_iter().chain([
                2.0 * f64::from(is_held),
                2.0 * trends.size(factor),
                2.0 * effects.size(factor),
            ])
        };
        // A level that has gone with the later runs should change, or drift will pass for its effect.
        let of_level = |run: usize, factor: usize| {
            let is_forced = self.holds.broken_by(self.runs[run].corner()) & bit(factor) != 0;
            [f64::from(is_forced), 2.0 * trends.toward(run, factor)]
        };
        Inputs {
            factors: bounded(factors.clone().flat_map(of_factor)),
            pairs: bounded(pairs.iter().flat_map(|&(s, t)| self.shared.into_iter().chain(self.of_pair(s, t)))),
            runs: bounded((0..self.runs.len()).flat_map(|run| self.of_run(run))),
            levels: bounded(
                (0..self.runs.len()).flat_map(|run| factors.clone().flat_map(move |factor| of_level(run, factor))),
            ),
        }
    }

    fn of_pair(&self, s: usize, t: usize) -> [f64; PAIR_INPUTS - SHARED] {
        let [first, second] = [&self.reading.runs[s], &self.reading.runs[t]];
        let gap = (first.cleaned - second.cleaned).abs();
        let wait = (self.times[s] - self.times[t]).abs();
        [
            2.0 * f64::from(s.max(t) >= self.results),
            (gap / self.reading.noise_sd).asinh() - 1.5,
            2.0 * first.fault_chance.max(second.fault_chance).sqrt(),
            wait,
            2.0 * wait * self.reading.drift_chance,
        ]
    }

    fn of_run(&self, run: usize) -> [f64; RUN_INPUTS] {
        let forced = members(self.holds.broken_by(self.runs[run].corner()));
        [
            2.0 * f64::from(run >= self.results),
            2.0 * self.reading.runs[run].fault_chance.sqrt(),
            self.times[run],
            2.0 * self.times[run] * self.reading.drift_chance,
            forced.map(|factor| chance(self.reading.factors[factor].log_odds)).sum(),
        ]
    }
}

/// Of each factor's levels with a value for each run.
fn correlations<'a>(levels: &'a Levels, values: &[f64]) -> Leanings<'a> {
    let count = values.len() as f64;
    let mean = values.iter().sum::<f64>() / count;
    let spread = (values.iter().map(|value| (value - mean).powi(2)).sum::<f64>() / count).sqrt().max(1e-6);
    levels.leanings(|run| values[run] - mean, count * spread)
}
