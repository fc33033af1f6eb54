//! Likely sets of active factors by stepwise regression, for a sampler to propose whole.
//!
//! Each size of model that fits better than its neighbours leaves its own estimate of the noise, against which every
//! factor gets a chance. They are rough, which only costs a sampler time.

use ahash::AHashMap;
use rand::seq::IndexedRandom;
use statrs::function::factorial::ln_binomial;

use super::Context;
use crate::model::{FactorSet, Observation, Random, Real, bit, happens, logit, set_of};

const MOST_SIZES: usize = 3;
/// A column or a residual with less than this share of its squared length left is used up.
const USED_UP: f64 = 1e-9;

/// For each size of model, each factor's log chances of being inactive and of being active.
pub struct Regression(Vec<Vec<[f64; 2]>>);

fn dot(a: &[f64], b: &[f64]) -> f64 {
    a.iter().zip(b).map(|(a, b)| a * b).sum()
}

/// Each run's value, less the mean of the runs in the same blocks. Also returns how many such means there are.
fn centred(rows: &[Observation], value: impl Fn(&Observation) -> f64) -> (Vec<f64>, usize) {
    let mut totals: AHashMap<&[u32], (f64, f64)> = AHashMap::new();
    for row in rows {
        let (sum, count) = totals.entry(&row.blocks).or_default();
        (*sum, *count) = (*sum + value(row), *count + 1.0);
    }
    let mean = |row: &Observation| totals[&row.blocks[..]].0 / totals[&row.blocks[..]].1;
    (rows.iter().map(|row| value(row) - mean(row)).collect(), totals.len())
}

/// The factors in the order in which they enter, each with the share of the sum of squares that it explains.
fn forward_selection(mut columns: Vec<Vec<f64>>, mut residuals: Vec<f64>, most: usize) -> Vec<(usize, f64)> {
    let total = dot(&residuals, &residuals);
    let mut entered = Vec::new();
    while entered.len() < most && dot(&residuals, &residuals) > USED_UP * total {
        let share = |column: &[f64]| dot(column, &residuals).powi(2) / dot(column, column) / total;
        let left = columns.iter().enumerate().filter(|(_, column)| dot(column, column) > USED_UP);
        // Rounded, so that factors which tie keep one order in any unit.
        let shares = left.map(|(factor, column)| (factor, (share(column) / USED_UP).round() * USED_UP));
        let Some((factor, share)) = shares.max_by_key(|(_, share)| Real(*share)) else { break };
        entered.push((factor, share));
        let direction = columns[factor].clone();
        for other in columns.iter_mut().chain([&mut residuals]) {
            let slope = dot(other, &direction) / dot(&direction, &direction);
            other.iter_mut().zip(&direction).for_each(|(entry, along)| *entry -= slope * along);
        }
    }
    entered
}

impl Regression {
    pub fn new(cx: Context) -> Self {
        let factors = cx.space.factors();
        let columns = (0..factors).map(|factor| centred(cx.rows, |row| row.point.level(factor)).0).collect();
        let (responses, means) = centred(cx.rows, |row| row.response);
        let contrasts = cx.rows.len() - means;
        let entered = forward_selection(columns, responses, contrasts.saturating_sub(2));
        let mut shares = vec![0.0; factors];
        entered.iter().for_each(|&(factor, share)| shares[factor] = share);

        // The noise variance that a size of model leaves, and the log of what each of its terms multiplies |Σ| by.
        let fit = |size: usize| {
            let explained: f64 = entered[..size].iter().map(|(_, share)| share).sum();
            let noise = (1.0 - explained).max(USED_UP) / (contrasts - size).max(1) as f64;
            (noise, (explained / size.max(1) as f64 / noise).max(contrasts as f64).ln_1p())
        };
        let log_evidence = |size: usize| {
            let (noise, cost) = fit(size);
            -0.5 * (contrasts as f64 * noise.ln() + size as f64 * cost) - ln_binomial(factors as u64, size as u64)
        };
        let is_peak = |&size: &usize| {
            (size.saturating_sub(1)..=entered.len().min(size + 1))
                .all(|other| log_evidence(other) <= log_evidence(size))
        };
        let mut sizes: Vec<usize> = (0..=entered.len()).filter(is_peak).collect();
        sizes.sort_by_key(|&size| Real(-log_evidence(size)));

        let doubt = (0.4 / factors as f64).min(0.03);
        let chances = |size: usize| {
            let (noise, cost) = fit(size);
            let prior = logit((size as f64 + 0.5) / (factors as f64 + 1.0));
            let chance = |share: &f64| 1.0 / (1.0 + (0.5 * (cost - share / noise) - prior).exp());
            let clamped = shares.iter().map(chance).map(|chance| chance.clamp(doubt, 1.0 - doubt));
            clamped.map(|chance| [(-chance).ln_1p(), chance.ln()]).collect()
        };
        Self(sizes.into_iter().take(MOST_SIZES).map(chances).collect())
    }

    pub fn draw(&self, rng: &mut Random) -> FactorSet {
        let chances = self.0.choose(rng).expect("there is a size");
        set_of((0..chances.len()).filter(|&factor| happens(chances[factor][1].exp(), rng)))
    }

    /// The probability of drawing this set.
    pub fn probability(&self, active: FactorSet) -> f64 {
        let at_size = |chances: &Vec<[f64; 2]>| {
            let own = chances.iter().enumerate().map(|(factor, own)| own[usize::from(active & bit(factor) != 0)]);
            own.sum::<f64>().exp()
        };
        self.0.iter().map(at_size).sum::<f64>() / self.0.len() as f64
    }
}
