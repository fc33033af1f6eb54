//! A campaign as a graph: a node for each factor, each run and each pair of runs.
//!
//! No input depends on the order of the runs or on which level is called high, nor, unless the
//! prior fixes them, on the response's origin and unit.

use super::mean_field::{self, chance};
use crate::model::{Corner, Data, Evidence, FactorSet, ModelSpace, Point, members};

pub const CONTEXT: usize = 8;
pub const FACTOR_INPUTS: usize = CONTEXT + 14;
pub const PAIR_INPUTS: usize = CONTEXT + 10;
pub const RUN_INPUTS: usize = 6;
pub const LEVEL_INPUTS: usize = 3;
/// Close pairs carry the group tests, so long campaigns keep only this many of the closest.
const MOST_PAIRS: usize = 96;

pub struct Features {
    pub factors: usize,
    /// Sorted by response, so that a seeded draw does not depend on their order either.
    pub runs: Vec<Corner>,
    /// The two runs of each pair.
    pub pairs: Vec<(usize, usize)>,
    pub factor_inputs: Vec<f32>,
    pub pair_inputs: Vec<f32>,
    pub run_inputs: Vec<f32>,
    /// For each run and factor.
    pub level_inputs: Vec<f32>,
}

impl Features {
    /// The data must hold a run.
    pub fn new(space: &ModelSpace, data: &Data, budget: usize) -> Self {
        let mut data = data.canonical();
        data.rows.sort_by(|a, b| a.response.total_cmp(&b.response));
        // The wider gap comes first, which makes the order the same for -y.
        if let [first, second, ..] = &data.rows[..]
            && let [.., before_last, last] = &data.rows[..]
            && second.response - first.response < last.response - before_last.response
        {
            data.rows.reverse();
        }
        let (factors, count, prior) = (space.factors(), data.len(), space.prior());
        let (runs, evidence): (Vec<Corner>, _) =
            (data.points().map(Point::corner).collect(), Evidence::new(&space.without_inactive_effects(), &data));
        let (y, reading) = (&evidence.responses()[..count], mean_field::read(space, &evidence));
        let chances: Vec<f64> = reading.factors.iter().map(|factor| chance(factor.log_odds)).collect();
        let spread = (y.iter().map(|y| y * y).sum::<f64>() / count as f64).sqrt().max(1e-9);
        // The yardstick is the noise level if the prior states one, and else the responses' spread.
        let yardstick = prior.noise.map_or(0.25 * spread, |noise| (noise.scale / noise.shape).sqrt() / evidence.unit());
        let (done, left) = (count as f64, budget.saturating_sub(count).max(1) as f64);
        let context: [f64; CONTEXT] = [
            1.0,
            done.ln() - 2.0,
            (factors as f64).ln() - 2.5,
            left.ln() - 1.5,
            2.0 / left,
            chances.iter().sum::<f64>().ln_1p() - 1.0,
            (spread / reading.noise_sd).min(1e3).ln_1p() - 1.5,
            reading.slab.ln() / 2.0 - 1.0,
        ];

        let mut pairs: Vec<(usize, usize)> = (0..count).flat_map(|s| (s + 1..count).map(move |t| (s, t))).collect();
        let differing = |(s, t): (usize, usize)| runs[s].0 ^ runs[t].0;
        let expected_active = |set: FactorSet| members(set).map(|factor| chances[factor]).sum::<f64>();
        if pairs.len() > MOST_PAIRS {
            pairs.sort_by_cached_key(|&(s, t)| {
                (1e6 * (expected_active(differing((s, t))) + (y[t] - y[s]).abs() / spread)) as u64
            });
            pairs.truncate(MOST_PAIRS);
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
                (gap / reading.noise_sd).asinh() - 1.5,
                2.0 * (-gap / reading.noise_sd / 2.0).exp(),
                4.0 * size / factors as f64 - 1.5,
                size.ln_1p() - 1.5,
                2.0 / (size + 1.0),
                2.0 * (-active).exp(),
                active.ln_1p(),
                absolute(y[s] + y[t]),
                absolute(y[s].abs().min(y[t].abs())),
            ])
        });

        let balances: Vec<f64> =
            (0..factors).map(|factor| runs.iter().map(|run| run.level(factor)).sum::<f64>() / done).collect();
        // Factors that always moved together look alike, so their rank in that group breaks the tie.
        let pattern =
            |factor: usize| Corner::from_highs(runs.iter().map(|run| run.is_high(factor) != runs[0].is_high(factor))).0;
        let patterns: Vec<u128> = (0..factors).map(pattern).collect();
        let factor_inputs = reading.factors.iter().enumerate().flat_map(|(index, factor)| {
            let twins = |among: &[u128]| among.iter().filter(|&&other| other == patterns[index]).count() as f64;
            let (rank, group) = (twins(&patterns[..index]), twins(&patterns));
            let levels = || runs.iter().map(|run| run.level(index));
            let correlation = levels().zip(y).map(|(level, y)| level * y).sum::<f64>() / (done * spread);
            context.into_iter().chain([
                4.0 * (rank + 0.5) / group - 2.0,
                rank.ln_1p(),
                f64::from(rank == 0.0),
                group.ln(),
                2.0 * balances[index].abs() - 1.0,
                f64::from(patterns[index] == 0),
                2.0 * correlation.abs(),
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
            let (explained, residual) = reading.runs[s];
            let apart = (0..count).map(|t| expected_active(differing((s, t)))).sum::<f64>() / done;
            [
                1.0,
                explained.ln() / 2.0 + 1.0,
                2.0 * explained,
                residual.asinh(),
                (y[s].abs() / yardstick).asinh() - 1.0,
                apart.ln_1p(),
            ]
        });
        let level_inputs = reading.novelty.iter().enumerate().flat_map(|(index, [main, pairs])| {
            let (run, factor) = (runs[index / factors], index % factors);
            [2.0 * main, (3.0 * pairs).asinh(), 2.0 * run.level(factor) * balances[factor]]
        });
        let single = |value: f64| value.clamp(-20.0, 20.0) as f32;
        let (factor_inputs, pair_inputs) = (factor_inputs.map(single).collect(), pair_inputs.map(single).collect());
        let (run_inputs, level_inputs) = (run_inputs.map(single).collect(), level_inputs.map(single).collect());
        Self { factors, runs, pairs, factor_inputs, pair_inputs, run_inputs, level_inputs }
    }
}
