//! Runs that spread over the steps of every number: a Latin hypercube, built one run at a time.
//!
//! Results at the corners may all be alike, and then give a search toward a goal nothing to go by.

use std::f64::consts::PI;

use rand::seq::IndexedRandom;

use super::{Choice, Refusal, Situation, Strategy};
use crate::model::{Point, Real};

/// The combinations of levels from which each run is picked.
const COMBINATIONS: usize = 32;

pub struct Cover<'a> {
    /// How many runs the ranges are divided among, unless a batch brings more.
    pub runs: usize,
    /// The runs that gave no result. They count as tried, so that they are not asked for again.
    pub failed: &'a [Point],
}

impl Strategy for Cover<'_> {
    fn choose(&self, situation: &Situation, count: usize) -> Result<Choice, Refusal> {
        let (space, region) = (situation.space, situation.constraints);
        let runs = self.runs.max(situation.step() + count);
        let levels: Vec<Vec<f64>> = (0..space.factors()).map(|factor| levels(situation, factor, runs)).collect();
        let mut tried: Vec<Point> = situation.known().chain(self.failed).cloned().collect();
        let rng = &mut situation.rng();
        for _ in 0..count {
            let due: Vec<Vec<f64>> =
                levels.iter().enumerate().map(|(factor, levels)| least_tried(levels, factor, &tried)).collect();
            let drawn = (0..COMBINATIONS).map(|_| {
                region.nearest(&Point::new(due.iter().map(|levels| *levels.choose(rng).expect("a factor has a level"))))
            });
            // The more nearly orthogonal the runs, the less the factors' effects are confounded.
            let overlap = |a: &Point, b: &Point| -> f64 {
                (0..space.factors()).map(|factor| space.kind(factor).kernel(a.level(factor), b.level(factor))).sum()
            };
            let best = drawn.min_by_key(|run| {
                (tried.contains(run), Real(tried.iter().map(|other| overlap(run, other).powi(2)).sum()))
            });
            tried.extend(best);
        }
        Ok(tried.split_off(tried.len() - count).into())
    }
}

/// A number with steps gets a level for each run. They lie closer toward the ends, where a slope shows best.
fn levels(situation: &Situation, factor: usize, runs: usize) -> Vec<f64> {
    let region = situation.constraints;
    let choices = region.choices(factor);
    if !region.has_steps(factor) {
        return choices.to_vec();
    }
    let node = |index: usize| -(PI * index as f64 / (runs.max(2) - 1) as f64).cos();
    let mut levels: Vec<f64> = (0..runs).map(|index| region.nearest_level(factor, node(index))).collect();
    levels.dedup();
    levels
}

/// A run counts for the level that is nearest to its own.
fn least_tried(levels: &[f64], factor: usize, tried: &[Point]) -> Vec<f64> {
    let mut uses = vec![0; levels.len()];
    for run in tried {
        let nearest = (0..levels.len()).min_by_key(|&place| Real((levels[place] - run.level(factor)).abs()));
        uses[nearest.expect("a factor has a level")] += 1;
    }
    let fewest = uses.iter().min();
    levels.iter().zip(&uses).filter(|(_, uses)| Some(*uses) == fewest).map(|(level, _)| *level).collect()
}
