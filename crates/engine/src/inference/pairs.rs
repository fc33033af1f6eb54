//! Which pairs matter, where all active factors interact a little.
//!
//! A pair's probability is that of its coefficient passing half the noise level on its likelier side. So a
//! pair that the runs leave undetermined stays below one half.

use std::collections::BTreeMap;

use statrs::function::erf::erfc;
use statrs::function::gamma::ln_gamma;

use super::estimates::Scratch;
use super::{Contrast, Posterior};
use crate::model::{ModelSpace, Term};

const MOST_WORK: f64 = 2.0e9;
/// Pairs whose factors are seldom both active are not worth a solve, nor shown.
const RARE: f64 = 0.01;
const MOST_PAIRS: usize = 600;

impl Posterior {
    pub(super) fn weigh_small_pairs(&mut self, space: &ModelSpace, effort: f64) {
        let prior = space.prior();
        if !prior.has_small_interactions() {
            return;
        }
        for (model, weight) in &self.models.0 {
            let all_interact = model.interaction_ratio(space) > 0.0 || model.warp > 0;
            let in_spot = model.sweet_spot.as_ref().map_or(0, |spot| spot.factors);
            for pair in Term::pairs_within(if all_interact { model.active } else { in_spot })
                .filter(|&pair| !model.contains(pair))
            {
                let presence = self.presence.entry(pair);
                *presence = (*presence + weight).min(1.0);
            }
        }
        let mut pairs: Vec<Term> =
            Term::pairs(space.factors()).filter(|&pair| self.presence.of(pair) >= RARE).collect();
        pairs.sort_by(|&a, &b| self.presence.of(b).total_cmp(&self.presence.of(a)));
        pairs.truncate(MOST_PAIRS);
        let chances = self.chances_of_passing(space, &pairs, effort);
        for pair in Term::pairs(space.factors()) {
            *self.inclusion.entry(pair) = self.presence.of(pair) * chances.get(&pair).unwrap_or(&0.0);
        }
    }

    /// Each pair's chance, given that its coefficient is not zero.
    fn chances_of_passing(&self, space: &ModelSpace, pairs: &[Term], effort: f64) -> BTreeMap<Term, f64> {
        let contrasts: Vec<Contrast> = pairs.iter().map(|&pair| self.contrast(space, pair)).collect();
        // The mean of 1/σ, squared, as a share of the mean of 1/σ².
        let shape = self.evidence.freedom() / 2.0;
        let sharpness = (2.0 * (ln_gamma(shape + 0.5) - ln_gamma(shape))).exp() / shape;
        let mut scratch = Scratch::new(&self.evidence);
        // Weight, and weighted chances above and below.
        let mut sums = vec![[0.0; 3]; pairs.len()];
        let most = (self.most_samples(pairs.len()) as f64 * 0.6 * effort.sqrt().min(1.0)) as usize;
        self.for_each_fit(space, MOST_WORK * effort.min(1.0), most, |sample| {
            for (contrast, sum) in contrasts.iter().zip(&mut sums) {
                if let Some((centre, variance)) = sample.moments(contrast, &mut scratch) {
                    // β/σ is close to normal, with the noise level's own uncertainty in its variance.
                    let standard = centre / (sample.noise_variance().sqrt() * sample.stretch());
                    let mean = standard * sharpness.sqrt();
                    let spread = (2.0 * (variance + standard * standard * (1.0 - sharpness))).sqrt();
                    sum[0] += sample.weight;
                    sum[1] += sample.weight * 0.5 * erfc((0.5 - mean) / spread);
                    sum[2] += sample.weight * 0.5 * erfc((0.5 + mean) / spread);
                }
            }
        });
        let chance = |[weight, above, below]: [f64; 3]| if weight > 0.0 { above.max(below) / weight } else { 0.0 };
        pairs.iter().copied().zip(sums.into_iter().map(chance)).collect()
    }
}
