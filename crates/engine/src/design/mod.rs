//! Strategies that choose runs: the planner, fixed designs and the paper's baselines.

mod baselines;
mod batches;
mod classical;
mod climb;
mod cover;
mod coverage;
mod criterion;
mod d_optimal;
mod discriminate;
mod fixed;
mod forecast;
mod goals;
mod hadamard;
mod hazard;
mod passing;
mod planner;
mod plots;
mod ranges;
mod refusal;
mod region;
mod repeats;
mod span;
mod support;
#[cfg(test)]
mod tests;
mod tracker;

pub use baselines::{Myopic, Pruning, RandomRuns};
pub use classical::{DefinitiveScreening, PlackettBurman};
pub use cover::Cover;
pub use coverage::Coverage;
pub use criterion::{Criterion, Scorer};
pub use d_optimal::DOptimal;
pub use fixed::{Static, WithCentreRuns};
pub use forecast::Forecast;
pub use goals::{Demand, Desirability, Goals, Improver, Prospect, Pursuit, ScaledGoal};
pub use hazard::Hazard;
pub use passing::{Limit, Passing, Risk, Stray, Strays};
pub use planner::{Planner, opening_changes};
pub use ranges::{Bound, Frame, Hope, Lack, Obstacle, Proven, Prover, Ranges};
pub use refusal::{NoRun, Refusal};
pub use region::{Addend, Coding, Constraints, ELSEWHERE, Reach, Rule, Steps, Stretch, Sum, Untried, rounded_to_power};
pub use span::Span;
pub use support::{Requirement, SMALL_BATCH, Support};
pub use tracker::particle_count;

use crate::model::{Data, ModelSpace, Point, Random, Stream, random};

/// All that a strategy may know about a campaign.
#[derive(Clone, Copy)]
pub struct Situation<'a> {
    pub space: &'a ModelSpace,
    pub budget: usize,
    /// One entry a response, each in the order of the runs.
    pub responses: &'a [Data],
    /// The runs with at least one response.
    pub done: &'a [Point],
    /// The runs handed out and not yet answered.
    pub open: &'a [Point],
    /// The blocks of each known run and then those of the new runs; may be empty if there are none.
    /// The responses' rows must number the blocks in the same way.
    pub blocks: &'a [Vec<u32>],
    /// Whether the new runs share one set-up of hard-to-change factors, which their mean must judge.
    pub is_one_plot: bool,
    pub constraints: &'a Constraints,
    pub seed: u64,
}

impl Situation<'_> {
    pub fn known(&self) -> impl Iterator<Item = &Point> + '_ {
        self.done.iter().chain(self.open)
    }

    /// The blocks of the run at this place among the known and the new ones.
    pub fn blocks_of(&self, index: usize) -> &[u32] {
        self.blocks.get(index).or(self.blocks.last()).map_or(&[], Vec::as_slice)
    }

    /// The blocks of the new runs.
    pub fn next_blocks(&self) -> &[u32] {
        self.blocks_of(self.step())
    }

    pub fn has_precedents(&self) -> bool {
        self.responses.iter().any(|data| !data.precedents.is_empty())
    }

    pub fn has_blocks(&self) -> bool {
        self.blocks.iter().any(|blocks| !blocks.is_empty())
    }

    /// Whether the new runs are the first of some block, and earlier runs lie in others.
    pub fn opens_a_block(&self) -> bool {
        let is_new = |block: &u32| (0..self.step()).all(|index| !self.blocks_of(index).contains(block));
        !self.done.is_empty() && self.blocks_of(self.step()).iter().any(is_new)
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
    pub runs: Vec<Point>,
    /// False if the runs rest on a posterior that did not converge.
    pub converged: bool,
}

impl From<Vec<Point>> for Choice {
    fn from(runs: Vec<Point>) -> Self {
        Self { runs, converged: true }
    }
}

pub trait Strategy: Send + Sync {
    /// The next `count` runs: a function of the situation alone.
    fn choose(&self, situation: &Situation, count: usize) -> Result<Choice, Refusal>;
}
