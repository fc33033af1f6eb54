//! Local search for the run that scores best across several forecasts.

use std::collections::HashSet;

use rand::RngExt;
use rand::seq::{IndexedRandom, SliceRandom};

use super::{Constraints, Criterion, Forecast, Scorer};
use crate::model::{Random, Run, bit};

pub struct Search<'a> {
    scorers: Vec<Scorer<'a>>,
    constraints: &'a Constraints,
    factors: usize,
    seen: HashSet<Run>,
    /// How many runs the search may score.
    allowance: usize,
}

impl<'a> Search<'a> {
    /// `time` is roughly the nanoseconds to spend, as `Forecast::cost` counts them.
    pub fn new(forecasts: &'a [Forecast], criterion: Criterion, constraints: &'a Constraints, time: f64) -> Self {
        let factors = forecasts[0].factors;
        let affordable = time / forecasts.iter().map(Forecast::cost).sum::<f64>();
        let scorers = forecasts.iter().map(|forecast| Scorer::new(forecast, criterion)).collect();
        let allowance = (affordable as usize).clamp(4 * factors, 40 * factors);
        Self { scorers, constraints, factors, seen: HashSet::new(), allowance }
    }

    /// Climbs from the best of many starts. Most starts change a group of factors against an earlier
    /// run, since such group tests are what informative runs usually are.
    pub fn best(mut self, earlier: &[Run], rng: &mut Random) -> Run {
        let mut starts: Vec<(f32, Run)> = Vec::new();
        for _ in 0..self.allowance / 5 {
            let base = earlier.choose(rng).copied().unwrap_or_default();
            let share = rng.random_range(0.05..0.55);
            let group = (0..self.factors).filter(|_| rng.random_bool(share)).fold(0, |set, factor| set | bit(factor));
            let run = self.constraints.near(base.flipped(group));
            starts.extend(self.score_if_new(run).map(|score| (score, run)));
        }
        starts.sort_by(|a, b| b.0.total_cmp(&a.0));
        let mut best = starts[0];
        for start in starts {
            if self.seen.len() >= self.allowance {
                break;
            }
            let top = self.climb(start.1, rng);
            if top.0 > best.0 {
                best = top;
            }
        }
        best.1
    }

    fn climb(&mut self, start: Run, rng: &mut Random) -> (f32, Run) {
        let mut top = (self.score(start), start);
        self.scorers.iter_mut().for_each(Scorer::keep);
        let mut order: Vec<usize> = (0..self.factors).collect();
        order.shuffle(rng);
        let mut failures = 0;
        for &factor in order.iter().cycle() {
            if failures == self.factors || self.seen.len() >= self.allowance + self.factors {
                break;
            }
            failures += 1;
            if let Some(run) = self.constraints.flip(top.1, factor)
                && let Some(score) = self.score_if_new(run).filter(|score| *score > top.0)
            {
                (top, failures) = ((score, run), 0);
                self.scorers.iter_mut().for_each(Scorer::keep);
            }
        }
        top
    }

    fn score_if_new(&mut self, run: Run) -> Option<f32> {
        self.seen.insert(run).then(|| self.score(run))
    }

    fn score(&mut self, run: Run) -> f32 {
        let score: f32 = self.scorers.iter_mut().map(|scorer| scorer.score(run)).sum();
        if score.is_nan() { f32::MIN } else { score }
    }
}
