//! The levels of hard-to-change factors for one batch.

use super::Situation;
use crate::model::{FactorSet, Point, Real, members};

const CANDIDATES: usize = 64;

impl Situation<'_> {
    /// An allowed run whose levels of these factors best balance those of the earlier batches, each given by one run.
    /// A batch counts once, however many runs it has, as they share its error.
    pub fn balancing_run(&self, factors: FactorSet, batches: &[Point]) -> Point {
        let likeness = |a: &Point, b: &Point| {
            let of_factor = |factor: usize| {
                let others = self.constraints.choices(factor).len().max(2) as f64 - 1.0;
                let is_same = self.constraints.nearest_choice(factor, b.level(factor)) == a.level(factor);
                if is_same { others } else { -1.0 }
            };
            1.0 + members(factors).map(of_factor).sum::<f64>()
        };
        let rng = &mut self.rng();
        let candidates = (0..CANDIDATES).map(|_| self.constraints.draw(rng));
        // The sum of squared likenesses is least where the levels are balanced, alone and in pairs.
        let imbalance = |point: &Point| Real(batches.iter().map(|other| likeness(point, other).powi(2)).sum());
        candidates.min_by_key(imbalance).expect("there are candidates")
    }
}
