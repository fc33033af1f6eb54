//! The fixed runs that open a campaign with a goal.
//!
//! Adaptive screening stays near earlier runs, where one factor's effect shows most clearly. That finds
//! what matters, but can leave the best combination unvisited.

use dabs_engine::design::{DefinitiveScreening, PlackettBurman};

use super::definition::{Definition, Factor, Response, StrategyName};

/// Two-level designs are most efficient at multiples of this.
const EFFICIENT_RUNS: usize = 4;
/// A search toward the goal starts after this many runs, and one more for so many factors.
const FEWEST_BEFORE_SEARCH: usize = 5;
const FACTORS_A_FURTHER_RUN: usize = 4;

/// Each with its number of runs.
#[derive(Clone, Copy)]
pub enum Opening {
    /// They spread over the steps of the numbers.
    Cover(usize),
    /// They come from the static design.
    Static(usize),
    /// They start from the best settings of earlier campaigns.
    HeadStart(usize),
}

impl Opening {
    /// Whether it has `count` runs to give after the first `known`. A cover grows to fill a batch.
    pub fn serves(self, known: usize, count: usize) -> bool {
        match self {
            Self::Cover(runs) | Self::HeadStart(runs) => known < runs,
            Self::Static(runs) => known + count <= runs,
        }
    }
}

impl Definition {
    /// A static one must be able to estimate every main effect, and leave a third of the budget to adapt.
    /// It also serves mixtures and constraints, whose edges a cover would miss.
    pub fn opening(&self) -> Option<Opening> {
        if self.strategy != StrategyName::Auto || !self.has_goal() {
            return None;
        }
        let has_precedents =
            |(index, own): (usize, &Response)| own.is_wanted() && !self.precedents(index, own.transform).is_empty();
        if self.responses.iter().enumerate().any(has_precedents) {
            return Some(Opening::HeadStart(self.runs_before_search()));
        }
        if self.varied().any(|factor| factor.step.is_some()) && self.mixtures.is_empty() && self.constraints.is_empty()
        {
            return Some(Opening::Cover(self.runs_before_search()));
        }
        let needed = 1 + self.varied().map(contrasts).sum::<usize>();
        let affordable = 2 * self.budget / 3;
        (needed <= affordable).then(|| Opening::Static(needed.next_multiple_of(EFFICIENT_RUNS).min(affordable)))
    }

    /// How many runs the advice spends on screening before it turns toward the goal. A textbook design that was
    /// asked for is only of use whole.
    pub fn runs_before_search(&self) -> usize {
        let textbook = match self.strategy {
            StrategyName::PlackettBurman => PlackettBurman::size(&self.space(), self.budget).ok(),
            StrategyName::DefinitiveScreening => DefinitiveScreening::size(&self.space(), self.budget).ok(),
            _ => None,
        };
        textbook.unwrap_or(FEWEST_BEFORE_SEARCH + self.varied().count() / FACTORS_A_FURTHER_RUN)
    }

    /// The factors that a design sets.
    fn varied(&self) -> impl Iterator<Item = &Factor> {
        self.factors.iter().filter(|factor| !self.fixed.contains_key(&factor.name) && !factor.measured)
    }

    /// What to add to the reason for the campaign's strategy.
    pub(super) fn opening_note(&self) -> Option<String> {
        let (runs, kind) = match self.opening()? {
            Opening::Cover(runs) => (runs.min(self.budget), "that spread over the steps of every number"),
            Opening::Static(runs) => (runs, "of a D-optimal design, which cover the whole range"),
            Opening::HeadStart(runs) => {
                (runs.min(self.budget), "that start from the best settings of the earlier campaigns")
            }
        };
        Some(format!(" With a goal, screening opens with {runs} runs {kind}."))
    }
}

/// A number has a slope and at most a bend, however many levels it lists. Labels with descriptors count as such a number.
fn contrasts(factor: &Factor) -> usize {
    let kind = factor.kind();
    if kind.is_number() || factor.is_described() { kind.level_count().min(3) - 1 } else { kind.level_count() - 1 }
}
