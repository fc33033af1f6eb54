//! Strategies that choose runs: the planner, fixed designs and the paper's baselines.

mod baselines;
mod constraints;
mod criterion;
mod d_optimal;
mod discriminate;
mod fixed;
mod forecast;
mod hadamard;
mod planner;
mod search;
#[cfg(test)]
mod tests;
mod tracker;

pub use baselines::{Myopic, Pruning, RandomRuns};
pub use constraints::{Constraints, Rule};
pub use criterion::{Criterion, Scorer};
pub use fixed::{PlackettBurman, Static};
pub use forecast::Forecast;
pub use planner::{Planner, opening_changes};
pub use tracker::particle_count;

use crate::model::{Data, ModelSpace, Random, Run, Stream, random};

/// All that a strategy may know about a campaign.
#[derive(Clone, Copy)]
pub struct Situation<'a> {
    pub space: &'a ModelSpace,
    pub budget: usize,
    /// One entry a response, each in the order of the runs.
    pub responses: &'a [Data],
    /// The runs with at least one response.
    pub done: &'a [Run],
    /// The runs handed out and not yet answered.
    pub open: &'a [Run],
    /// The blocks of each known run and then those of the new runs; may be empty if there are none.
    pub blocks: &'a [Vec<u32>],
    pub constraints: &'a Constraints,
    pub seed: u64,
}

impl Situation<'_> {
    pub fn known(&self) -> impl Iterator<Item = Run> + '_ {
        self.done.iter().chain(self.open).copied()
    }

    pub fn has_blocks(&self) -> bool {
        self.blocks.iter().any(|blocks| !blocks.is_empty())
    }

    /// The index of the next run.
    pub fn step(&self) -> usize {
        self.done.len() + self.open.len()
    }

    /// The random stream that belongs to the next run.
    pub fn rng(&self) -> Random {
        random(self.seed, Stream::Design, [self.step(), 0])
    }
}

#[derive(Clone, Debug, PartialEq)]
pub struct Choice {
    pub runs: Vec<Run>,
    /// False if the runs rest on a posterior that did not converge.
    pub converged: bool,
}

impl From<Vec<Run>> for Choice {
    fn from(runs: Vec<Run>) -> Self {
        Self { runs, converged: true }
    }
}

/// Why a strategy cannot serve a request, in words for the user.
#[derive(Clone, Debug, PartialEq, thiserror::Error)]
#[error("{0}")]
pub struct Refusal(pub String);

pub trait Strategy: Send + Sync {
    /// The next `count` runs: a function of the situation alone.
    fn choose(&self, situation: &Situation, count: usize) -> Result<Choice, Refusal>;
}
