//! Settings that screening should not hand out again.

use indexmap::IndexMap;

use super::Situation;
use crate::model::Point;

/// One repeat shows the noise, and tells a faulty run from a true one.
const USEFUL_COPIES: usize = 2;

impl Situation<'_> {
    /// The open runs, since whether a run needs repeating shows only once it has a result, and the runs that
    /// have been repeated enough.
    pub fn not_worth_repeating(&self) -> Vec<Point> {
        let mut copies: IndexMap<&Point, usize> = IndexMap::new();
        self.done.iter().for_each(|point| *copies.entry(point).or_default() += 1);
        let most = self.most_copies();
        let repeated = copies.into_iter().filter(|&(_, count)| count >= most).map(|(point, _)| point);
        repeated.chain(self.open).cloned().collect()
    }

    /// Where runs may be faulty, a surprising one would be asked for again and again.
    fn most_copies(&self) -> usize {
        if self.space.prior().faults.probability == 0.0 {
            return usize::MAX;
        }
        // Where settings are few, half of them must be able to fill the budget.
        let choices = (0..self.space.factors()).map(|factor| self.constraints.choices(factor).len());
        (2 * self.budget).div_ceil(choices.fold(1, usize::saturating_mul)).max(USEFUL_COPIES)
    }
}
