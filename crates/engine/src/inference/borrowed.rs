//! Which findings a campaign has only on the word of earlier ones.

use super::{MOST_RIVALS, Posterior, RIVAL, SETTLED, aliases};
use crate::model::{Data, FactorSet, ModelSpace, bit, set_of};

impl Posterior {
    /// The factors that the campaign's runs alone put on the other side of one half, and those that are settled only
    /// because the precedents break a tie between aliases. `data` is this posterior's own.
    pub fn borrowed(&self, space: &ModelSpace, data: &Data, seed: u64, effort: f64) -> FactorSet {
        if data.precedents.is_empty() {
            return 0;
        }
        let data = data.alone();
        let alone = Posterior::auto(space, &data, seed, effort);
        let mut tied = 0;
        if !alone.is_prior() {
            let rivals = alone.inclusion.terms().filter(|&term| term.is_main() || alone.inclusion.of(term) >= RIVAL);
            let groups = aliases(space, &data, rivals.take(MOST_RIVALS)).1;
            tied = groups.iter().flatten().filter(|term| term.is_main()).fold(0, |set, term| set | term.set());
        }
        let (all, own) = (self.inclusion.factors(), alone.inclusion.factors());
        set_of((0..space.factors()).filter(|&factor| {
            // Aliases are only found among factors of two levels.
            let may_be_tied = tied & bit(factor) != 0 || space.kind(factor).level_count() > 2;
            let is_settled_by_precedents = all[factor] >= 1.0 - SETTLED && own[factor] < 1.0 - SETTLED;
            (all[factor] > 0.5) != (own[factor] > 0.5) || (is_settled_by_precedents && may_be_tied)
        }))
    }
}
