//! A campaign as a graph: a node for each factor, each run and each pair of runs.
//!
//! No input depends on which level is called high, nor, unless the prior fixes them, on the response's
//! origin and unit. Only a prior with drift makes the order of the runs count.

use std::sync::Arc;

use dabs_engine::model::{FactorSet, Point, bit, members};

use super::inputs::{Inputs, bounded};
use super::levels::Levels;
use super::position::Position;
use super::view::{CriticContext, View};
use super::{circumstances, mean_field, surroundings};

/// Close pairs of runs carry the group tests, so only the closest become nodes.
const MOST_PAIR_NODES: usize = 64;
/// Earlier campaigns favour a factor if they lift its prior probability above this.
const FAVOURED: f64 = 0.45;

pub const CONTEXT: usize = 8;
pub const FACTOR_INPUTS: usize = CONTEXT + 14;
pub const PAIR_INPUTS: usize = CONTEXT + 10;
pub const RUN_INPUTS: usize = 6;
pub const LEVEL_INPUTS: usize = 3;

pub struct Features {
    pub factors: usize,
    pub runs: Vec<Point>,
    /// The two runs of each pair.
    pub pairs: Vec<(usize, usize)>,
    pub inputs: Inputs,
    /// The inputs for open runs, holds, a guess at the noise, faults and drift.
    pub circumstances: Inputs,
    /// The inputs for blocks, counts and the other responses.
    pub surroundings: Inputs,
    pub critic_context: Arc<CriticContext>,
}

impl Features {
    /// One graph for each response.
    pub fn of_each(position: &Position) -> Vec<Self> {
        let views: Vec<View> = position.responses.iter().map(|data| View::new(position, data)).collect();
        (0..views.len()).map(|response| Self::new(position, &views, response)).collect()
    }

    fn new(position: &Position, views: &[View], response: usize) -> Self {
        let view = &views[response];
        let View { estimate, runs, .. } = view;
        let (factors, prior, count) = (position.space.factors(), position.space.prior(), runs.len());
        let y: &[f64] = &estimate.runs.iter().map(|run| run.response).collect::<Vec<f64>>();
        let chances = &view.critic_context.chances;
        let spread = (y.iter().map(|y| y * y).sum::<f64>() / count as f64).sqrt().max(1e-9);
        // The yardstick is the noise level if the prior states one, and else the responses' spread.
        let yardstick = prior.noise.map_or(0.25 * spread, |noise| (noise.scale / noise.shape).sqrt() / view.unit);
        let (done, left) = (count as f64, view.left as f64);
        let context: [f64; CONTEXT] = [
            1.0,
            done.ln() - 2.0,
            (factors as f64).ln() - 2.5,
            left.ln() - 1.5,
            2.0 / left,
            chances.iter().sum::<f64>().ln_1p() - 1.0,
            (spread / estimate.noise_sd).min(1e3).ln_1p() - 1.5,
            estimate.slab.ln() / 2.0 - 1.0,
        ];

        let mut pairs: Vec<(usize, usize)> = (0..count).flat_map(|s| (s + 1..count).map(move |t| (s, t))).collect();
        let differing = |(s, t): (usize, usize)| runs[s].differences(&runs[t]);
        let expected_active = |set: FactorSet| members(set).map(|factor| chances[factor]).sum::<f64>();
        if pairs.len() > MOST_PAIR_NODES {
            pairs.sort_by_cached_key(|&(s, t)| {
                (1e6 * (expected_active(differing((s, t))) + (y[t] - y[s]).abs() / spread)) as u64
            });
            pairs.truncate(MOST_PAIR_NODES);
        }
        // A lone run is paired with itself, since tensors cannot be empty.
        pairs.extend((count == 1).then_some((0, 0)));
        // With an intercept, only differences of responses mean anything.
        let absolute = |value: f64| if prior.intercept { 0.0 } else { (value.abs() / yardstick).asinh() - 1.0 };
        let pair_inputs = pairs.iter().flat_map(|&(s, t)| {
            let (set, gap) = (differing((s, t)), (y[s] - y[t]).abs());
            let (size, active) = (f64::from(set.count_ones()), expected_active(set));
            context.into_iter().chain([
                (gap / yardstick).asinh() - 1.5,
                (gap / estimate.noise_sd).asinh() - 1.5,
                2.0 * (-gap / estimate.noise_sd / 2.0).exp(),
                4.0 * size / factors as f64 - 1.5,
                size.ln_1p() - 1.5,
                2.0 / (size + 1.0),
                2.0 * (-active).exp(),
                active.ln_1p(),
                absolute(y[s] + y[t]),
                absolute(y[s].abs().min(y[t].abs())),
            ])
        });

        let levels = &Levels::new(position.space, runs);
        let (balances, correlations) =
            (levels.correlations_with(|_| 1.0, done), levels.correlations_with(|run| y[run], done * spread));
        // Factors that always moved together look alike, so their rank in that group breaks the tie.
        let mut patterns = vec![0_u128; factors];
        for run in 0..count {
            members(differing((0, run))).for_each(|factor| patterns[factor] |= bit(run));
        }
        // Those that earlier campaigns favour are split among themselves, as they are no twins of the others.
        let precedents = &position.responses[response].precedents;
        let is_favoured = |factor| !precedents.is_empty() && precedents.probability(position.space, factor) > FAVOURED;
        let favoured: &Vec<bool> = &(0..factors).map(is_favoured).collect();
        let factor_inputs = estimate.factors.iter().enumerate().flat_map(|(index, factor)| {
            let is_twin = |&other: &usize| patterns[other] == patterns[index] && favoured[other] == favoured[index];
            let [rank, group] = [index, factors].map(|end| (0..end).filter(is_twin).count() as f64);
            context.into_iter().chain([
                4.0 * (rank + 0.5) / group - 2.0,
                rank.ln_1p(),
                f64::from(rank == 0.0),
                group.ln(),
                2.0 * balances.size(index) - 1.0,
                f64::from(patterns[index] == 0),
                2.0 * correlations.size(index),
                factor.early_log_odds / 2.0,
                factor.log_odds / 3.0,
                3.0 * chances[index] - 1.0,
                6.0 * chances[index] * (1.0 - chances[index]),
                factor.resolution.ln_1p() / 2.0,
                factor.signal.ln_1p(),
                factor.interactions.ln_1p(),
            ])
        });

        let run_inputs = (0..count).flat_map(|s| {
            let mean_field::RunEstimate { explained, studentised, .. } = estimate.runs[s];
            let apart = (0..count).map(|t| expected_active(differing((s, t)))).sum::<f64>() / done;
            [
                1.0,
                explained.ln() / 2.0 + 1.0,
                2.0 * explained,
                studentised.asinh(),
                (y[s].abs() / yardstick).asinh() - 1.0,
                apart.ln_1p(),
            ]
        });
        let level_inputs = estimate.novelty.iter().enumerate().flat_map(|(index, [main, pairs])| {
            [2.0 * main, (3.0 * pairs).asinh(), 2.0 * balances.toward(index / factors, index % factors)]
        });
        let inputs = Inputs {
            factors: bounded(factor_inputs),
            pairs: bounded(pair_inputs),
            runs: bounded(run_inputs),
            levels: bounded(level_inputs),
        };
        let circumstances = circumstances::inputs(view, position.holds, &pairs, levels, spread);
        let surroundings = surroundings::inputs(position, views, response, &pairs, &patterns);
        Self {
            factors,
            runs: runs.clone(),
            pairs,
            inputs,
            circumstances,
            surroundings,
            critic_context: view.critic_context.clone(),
        }
    }
}
