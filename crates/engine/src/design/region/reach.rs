//! Which factors can still vary in a region, and which of their listed levels no run can have.

use std::sync::LazyLock;

use quick_cache::sync::Cache;

use super::{Constraints, Rule, Stretch};
use crate::design::refusal::NoRun;
use crate::model::abandon::checkpoint;
use crate::model::{FactorSet, Point, bit, members, set_of};

/// Branches for a question about one factor. Where they do not settle it, nothing is claimed.
const BRANCHES_FOR_A_FACTOR: u64 = 250;
/// The regions whose reach is kept.
const REMEMBERED: usize = 256;

#[derive(Clone, Debug, Default, PartialEq)]
pub struct Reach {
    /// The factors that have more than one level among the allowed runs.
    pub varying: FactorSet,
    /// The listed levels that no allowed run has, of those factors that vary and have no steps.
    pub barred: Vec<(usize, f64)>,
    /// An allowed run, which shows the one level of each other factor.
    pub run: Point,
}

impl Constraints {
    pub fn reach(&self) -> Reach {
        static REACHES: LazyLock<Cache<Constraints, Reach>> = LazyLock::new(|| Cache::new(REMEMBERED));
        let free = set_of((0..self.factors()).filter(|&factor| !self.is_held(factor)));
        if self.candidates.is_some() || (self.rules.is_empty() && !self.has_sums()) {
            let missing = self.candidates.iter().flat_map(|candidates| &candidates.missing);
            let barred = missing.filter(|(factor, _)| free & bit(*factor) != 0).copied().collect();
            return Reach { varying: free, barred, run: self.witness.clone() };
        }
        REACHES.get(self).unwrap_or_else(|| {
            let reach = self.explore(free);
            REACHES.insert(self.clone(), reach.clone());
            reach
        })
    }

    fn explore(&self, free: FactorSet) -> Reach {
        let mut reach = Reach { run: self.witness.clone(), ..Reach::default() };
        for factor in members(free) {
            checkpoint();
            let own = self.witness.level(factor);
            if !self.has_steps(factor) {
                let is_barred = |level: &f64| self.run_with(factor, *level) == Err(NoRun::Proven);
                let barred: Vec<f64> = self.choices[factor].iter().copied().filter(is_barred).collect();
                if barred.len() + 1 < self.choices[factor].len() {
                    reach.varying |= bit(factor);
                    reach.barred.extend(barred.into_iter().map(|level| (factor, level)));
                }
            } else if reach.varying & bit(factor) == 0 {
                let mut neighbours = [1e-9, -1e-9].into_iter().filter_map(|way| self.step_away(factor, own, way));
                let moved = neighbours.find_map(|level| self.moved(&self.witness, factor, level));
                let elsewhere = || {
                    let rule = Rule::new(vec![Stretch::at(factor, own)]);
                    Ok(self.clone().narrowed_within(&[], vec![rule], BRANCHES_FOR_A_FACTOR)?.witness)
                };
                reach.varying |= match moved.map_or_else(elsewhere, Ok) {
                    Ok(other) => other.differences(&self.witness) & free,
                    Err(NoRun::NoneFound) => bit(factor),
                    Err(NoRun::Proven) => 0,
                };
            }
        }
        reach
    }

    /// An allowed run with the factor at this level.
    pub(in crate::design) fn run_with(&self, factor: usize, level: f64) -> Result<Point, NoRun> {
        if self.witness.level(factor) == level {
            return Ok(self.witness.clone());
        }
        let solved =
            || Ok(self.clone().narrowed_within(&[(factor, level)], Vec::new(), BRANCHES_FOR_A_FACTOR)?.witness);
        self.moved(&self.witness, factor, level).map_or_else(solved, Ok)
    }
}
