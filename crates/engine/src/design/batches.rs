//! Whether a batch is chosen run by run, or as one balanced design.
//!
//! Runs that are chosen in turn stay near each other, and so show the noise and clear whole groups of factors. A
//! balanced design cannot tell noise from many interactions until it has runs to spare.

use super::Situation;

/// The unanswered runs that may be chosen in turn. Further out, guesses at their results would dictate the design.
const USUALLY_IN_TURN: usize = 8;
const MOST_IN_TURN: usize = 24;
/// With more runs than this for each factor, a balanced design does as well.
const RUNS_TO_SPARE: usize = 2;

impl Situation<'_> {
    /// Whether so few runs will follow a first batch of this size that it must be a good design by itself.
    pub fn stands_alone(&self, count: usize) -> bool {
        self.step() == 0 && count > 2 && (2 * count >= self.budget || count > self.space.factors())
    }

    /// Whether `count` new runs should form a balanced design.
    pub fn needs_balance(&self, count: usize) -> bool {
        self.is_one_plot || self.stands_alone(count) || self.open.len() + count > self.most_in_turn()
    }

    /// Labels and middle levels gain nothing from a longer chain of guesses.
    fn most_in_turn(&self) -> usize {
        if !self.constraints.has_corners_only() {
            return USUALLY_IN_TURN;
        }
        let free = (0..self.space.factors()).filter(|&factor| !self.constraints.is_held(factor)).count();
        (RUNS_TO_SPARE * free).clamp(USUALLY_IN_TURN, MOST_IN_TURN)
    }
}
