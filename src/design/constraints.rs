//! Which runs a lab can do: forbidden combinations, and factors held at one level.

use rand::RngExt;

use super::Refusal;
use crate::model::{FactorSet, Random, Run, all_factors, bit, members};

/// Branches that one search may try, so that contrived rules cannot hold up the server.
const MOST_BRANCHES: usize = 20_000;

/// Forbids every run that has all of `factors` at the levels in `levels`.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Rule {
    pub factors: FactorSet,
    pub levels: Run,
}

/// A set of rules that is known to leave at least one run.
#[derive(Clone, Debug, Default)]
pub struct Constraints {
    rules: Vec<Rule>,
    witness: Run,
}

impl Rule {
    /// Holds a factor at one level by forbidding the other.
    pub fn hold(factor: usize, high: bool) -> Self {
        Self { factors: bit(factor), levels: Run(if high { 0 } else { bit(factor) }) }
    }

    pub fn forbids(&self, run: Run) -> bool {
        (run.0 ^ self.levels.0) & self.factors == 0
    }
}

impl Constraints {
    pub fn new(rules: Vec<Rule>) -> Result<Self, Refusal> {
        let mut branches = MOST_BRANCHES;
        match complete(&rules, Run(0), 0, &mut branches) {
            Some(witness) => Ok(Self { rules, witness }),
            None if branches == 0 => {
                Err(Refusal("the rules are too intricate to find an allowed run; simplify them".into()))
            }
            None => Err(Refusal("the rules leave no run that can be done; remove one of them".into())),
        }
    }

    pub fn is_empty(&self) -> bool {
        self.rules.is_empty()
    }

    pub fn allows(&self, run: Run) -> bool {
        !self.rules.iter().any(|rule| rule.forbids(run))
    }

    /// An allowed run that resembles `run`.
    pub fn near(&self, run: Run) -> Run {
        complete(&self.rules, run, 0, &mut { MOST_BRANCHES }).unwrap_or(self.witness)
    }

    /// `run` with one factor changed, and whichever others the rules then force.
    pub fn flip(&self, run: Run, factor: usize) -> Option<Run> {
        complete(&self.rules, run.flipped(bit(factor)), bit(factor), &mut 64)
    }

    pub fn draw(&self, factors: usize, rng: &mut Random) -> Run {
        self.near(Run(rng.random::<u128>() & all_factors(factors)))
    }
}

/// Changes factors outside `fixed` until no rule forbids the run, mending the tightest broken rule first.
fn complete(rules: &[Rule], run: Run, mut fixed: FactorSet, branches: &mut usize) -> Option<Run> {
    let broken = rules.iter().filter(|rule| rule.forbids(run));
    let Some(free) = broken.map(|rule| rule.factors & !fixed).min_by_key(|free| free.count_ones()) else {
        return Some(run);
    };
    members(free).find_map(|factor| {
        *branches = branches.checked_sub(1)?;
        // If changing this factor fails, later branches must leave it as it is.
        fixed |= bit(factor);
        complete(rules, run.flipped(bit(factor)), fixed, branches)
    })
}
