//! The network's output as a distribution over runs: pick an earlier run, then flip each factor or not.

use dabs_engine::design::Constraints;
use dabs_engine::model::{Corner, FactorSet, Random, members, set_of};
use rand::RngExt;

/// Logits are cut here, so that no probability is exactly 0 or 1.
const LOGIT_LIMIT: f32 = 15.0;

/// The factors that must stay at one level.
#[derive(Clone, Copy, Default)]
pub struct Holds {
    pub factors: FactorSet,
    pub levels: Corner,
}

pub struct Proposal<'a> {
    runs: &'a [Corner],
    factors: usize,
    base_chances: Vec<f32>,
    /// [run, factor].
    flip_logits: Vec<f32>,
    flip_chances: Vec<f32>,
    /// For each run, the log probability that no factor flips.
    log_unchanged: Vec<f32>,
}

/// For each run, the logit of starting from it and those of flipping each factor; or a gradient in them.
pub struct Logits {
    pub bases: Vec<f32>,
    pub flips: Vec<f32>,
}

impl Holds {
    pub fn of(constraints: &Constraints, factors: usize) -> Self {
        Self {
            factors: set_of((0..factors).filter(|&factor| constraints.choices(factor).len() == 1)),
            levels: Corner::from_highs((0..factors).map(|factor| constraints.choices(factor)[0] > 0.0)),
        }
    }

    /// The held factors that this run has at the other level.
    pub fn broken_by(self, run: Corner) -> FactorSet {
        (run.0 ^ self.levels.0) & self.factors
    }
}

impl<'a> Proposal<'a> {
    pub fn new(runs: &'a [Corner], bases: &[f32], flips: &[f32], holds: Holds) -> Self {
        let factors = flips.len() / runs.len();
        let mut flip_logits: Vec<f32> = flips.iter().map(|logit| logit.clamp(-LOGIT_LIMIT, LOGIT_LIMIT)).collect();
        for (row, &run) in flip_logits.chunks_exact_mut(factors).zip(runs) {
            members(holds.factors).for_each(|factor| row[factor] = -LOGIT_LIMIT);
            members(holds.broken_by(run)).for_each(|factor| row[factor] = LOGIT_LIMIT);
        }
        let odds: Vec<f32> = flip_logits.iter().map(|logit| logit.exp()).collect();
        let log_unchanged =
            odds.chunks_exact(factors).map(|row| -row.iter().map(|odds| odds.ln_1p()).sum::<f32>()).collect();
        let flip_chances = odds.iter().map(|odds| odds / (1.0 + odds)).collect();
        Self { runs, factors, base_chances: softmax(bases), flip_logits, flip_chances, log_unchanged }
    }

    /// For factors of two levels.
    pub fn draw(&self, rng: &mut Random) -> Corner {
        let (base, flips) = self.draw_change(rng);
        self.runs[base].flipped(flips)
    }

    /// The place of an earlier run, and the factors to change in it.
    pub fn draw_change(&self, rng: &mut Random) -> (usize, FactorSet) {
        let mut left: f32 = rng.random();
        let passed = self.base_chances.iter().position(|chance| {
            left -= chance;
            left < 0.0
        });
        let base = passed.unwrap_or(0);
        let chances = &self.flip_chances[base * self.factors..][..self.factors];
        (base, Corner::from_highs(chances.iter().map(|&chance| rng.random::<f32>() < chance)).0)
    }

    /// For each base, the log probability of picking it and arriving at `run`.
    fn log_paths(&self, run: Corner) -> Vec<f32> {
        let path = |(base, logits): (usize, &[f32])| {
            let flips: f32 = members(run.0 ^ self.runs[base].0).map(|factor| logits[factor]).sum();
            self.base_chances[base].ln() + self.log_unchanged[base] + flips
        };
        self.flip_logits.chunks_exact(self.factors).enumerate().map(path).collect()
    }

    pub fn log_chance(&self, run: Corner) -> f32 {
        let paths = self.log_paths(run);
        let top = paths.iter().copied().fold(f32::NEG_INFINITY, f32::max);
        top + paths.iter().map(|path| (path - top).exp()).sum::<f32>().ln()
    }

    /// The gradient of `entropy_weight` times the entropy of base and flips.
    pub fn entropy_slopes(&self, entropy_weight: f32) -> Logits {
        let rows = || self.flip_logits.chunks_exact(self.factors).zip(self.flip_chances.chunks_exact(self.factors));
        let surprises: Vec<f32> = (rows().zip(&self.log_unchanged).zip(&self.base_chances))
            .map(|(((logits, chances), unchanged), base)| {
                -base.ln() - unchanged - logits.iter().zip(chances).map(|(logit, chance)| logit * chance).sum::<f32>()
            })
            .collect();
        let entropy: f32 = surprises.iter().zip(&self.base_chances).map(|(surprise, base)| surprise * base).sum();
        let bases = surprises
            .iter()
            .zip(&self.base_chances)
            .map(|(surprise, base)| entropy_weight * base * (surprise - entropy));
        let flips = rows().zip(&self.base_chances).flat_map(|((logits, chances), base)| {
            logits
                .iter()
                .zip(chances)
                .map(move |(logit, chance)| -entropy_weight * base * logit * chance * (1.0 - chance))
        });
        Logits { bases: bases.collect(), flips: flips.collect() }
    }

    /// Adds the gradient of `weight` times the log probability of `run`, over all paths to it.
    pub fn reinforce(&self, run: Corner, weight: f32, slopes: &mut Logits) {
        for (base, share) in softmax(&self.log_paths(run)).into_iter().enumerate() {
            slopes.bases[base] += weight * (share - self.base_chances[base]);
            if share > 1e-5 {
                let (row, step) = (base * self.factors..(base + 1) * self.factors, weight * share);
                slopes.flips[row.clone()]
                    .iter_mut()
                    .zip(&self.flip_chances[row.clone()])
                    .for_each(|(slope, chance)| *slope -= step * chance);
                members(run.0 ^ self.runs[base].0).for_each(|factor| slopes.flips[row.start + factor] += step);
            }
        }
    }
}

fn softmax(logits: &[f32]) -> Vec<f32> {
    let top = logits.iter().copied().fold(f32::NEG_INFINITY, f32::max);
    let weights: Vec<f32> = logits.iter().map(|logit| (logit - top).max(-30.0).exp()).collect();
    let total: f32 = weights.iter().sum();
    weights.into_iter().map(|weight| weight / total).collect()
}

#[cfg(test)]
mod tests {
    use super::*;
    use dabs_engine::model::{Stream, random};

    /// 0.7 × log p(run) + 0.3 × entropy, by summing over every base and every set of flips.
    fn objective(runs: &[Corner], logits: &[f32], run: Corner) -> f64 {
        let (bases, flips) = logits.split_at(runs.len());
        let (mut chance_of_run, mut entropy) = (0.0, 0.0);
        for (base, picked) in softmax(bases).into_iter().enumerate() {
            for set in (0..16).map(Corner) {
                let each = (0..4).map(|k| 1.0 / (1.0 + (-set.level(k) * f64::from(flips[4 * base + k])).exp()));
                let chance = f64::from(picked) * each.product::<f64>();
                entropy -= chance * chance.ln();
                chance_of_run += if runs[base].flipped(set.0) == run { chance } else { 0.0 };
            }
        }
        0.7 * chance_of_run.ln() + 0.3 * entropy
    }

    #[test]
    fn slopes_match_finite_differences() {
        let (runs, rng) = ([Corner(3), Corner(9), Corner(14)], &mut random(1, Stream::Evaluation, [0, 0]));
        let logits: Vec<f32> = (0..15).map(|_| rng.random_range(-2.0..2.0)).collect();
        let proposal = Proposal::new(&runs, &logits[..3], &logits[3..], Holds::default());
        let (run, mut slopes) = (proposal.draw(rng), proposal.entropy_slopes(0.3));
        proposal.reinforce(run, 0.7, &mut slopes);
        for (index, slope) in slopes.bases.iter().chain(&slopes.flips).enumerate() {
            let nudged = |by: f32| {
                let mut logits = logits.clone();
                logits[index] += by;
                objective(&runs, &logits, run)
            };
            assert!((f64::from(*slope) - (nudged(0.01) - nudged(-0.01)) / 0.02).abs() < 1e-3, "logit {index}");
        }
    }
}
