//! A region that is a list of runs, for a lab that can only do what is on its shelf.

use std::cmp::Reverse;
use std::collections::BinaryHeap;
use std::iter::from_fn;
use std::sync::Arc;

use super::Constraints;
use crate::design::refusal::NoRun;
use crate::model::{FactorKind, FactorSet, ModelSpace, Point, Real, bit, members};

/// A number with more values among the candidates keeps this many as its choices.
const MOST_CHOICES: usize = 25;

#[derive(Clone, Debug, PartialEq)]
pub(super) struct Candidates {
    /// Sorted and distinct. All keep to the region's rules, sums and holds.
    runs: Arc<[Point]>,
    /// Each factor's levels in those runs.
    columns: Arc<[Vec<f64>]>,
    numbers: FactorSet,
    /// The labels that no run has, by factor.
    pub missing: Vec<(usize, f64)>,
}

impl Candidates {
    pub fn contains(&self, point: &Point) -> bool {
        self.runs.binary_search(point).is_ok()
    }

    /// From the point to each run: squared, in coded units. Two labels are as far apart as the ends of a range.
    fn distances(&self, point: &Point) -> Vec<f64> {
        let mut distances = vec![0.0; self.runs.len()];
        for (factor, column) in self.columns.iter().enumerate() {
            let (own, is_number) = (point.level(factor), self.numbers & bit(factor) != 0);
            for (distance, &level) in distances.iter_mut().zip(column) {
                *distance += if is_number || level == own { (level - own).powi(2) } else { 4.0 };
            }
        }
        distances
    }

    /// The nearest that has the point's levels of the `fixed` factors.
    pub fn nearest(&self, point: &Point, fixed: FactorSet) -> Option<Point> {
        if self.contains(point) {
            return Some(point.clone());
        }
        let agrees = |run: &Point| members(fixed).all(|factor| run.level(factor) == point.level(factor));
        let runs = self.runs.iter().zip(self.distances(point)).filter(|(run, _)| agrees(run));
        runs.min_by_key(|&(_, distance)| Real(distance)).map(|(run, _)| run.clone())
    }
}

impl Constraints {
    /// Only those of these runs that the region allows. They need not lie on its steps.
    pub fn among(self, space: &ModelSpace, mut runs: Vec<Point>) -> Result<Self, NoRun> {
        runs.sort_unstable();
        runs.dedup();
        self.listing(runs, space.factors_where(FactorKind::is_number), Vec::new())
    }

    pub(super) fn keeping_to(self, all: &Candidates) -> Result<Self, NoRun> {
        self.listing(all.runs.to_vec(), all.numbers, all.missing.clone())
    }

    fn listing(
        mut self,
        mut runs: Vec<Point>,
        numbers: FactorSet,
        mut missing: Vec<(usize, f64)>,
    ) -> Result<Self, NoRun> {
        runs.retain(|run| self.keeps_rules(run));
        let column = |factor: usize| runs.iter().map(|run| run.level(factor)).collect();
        let columns: Arc<[Vec<f64>]> = (0..self.factors()).map(column).collect();
        self.witness = runs.first().ok_or(NoRun::Proven)?.clone();
        for (factor, choices) in self.choices.iter_mut().enumerate() {
            let mut levels = columns[factor].clone();
            levels.sort_unstable_by(f64::total_cmp);
            levels.dedup();
            let is_number = numbers & bit(factor) != 0;
            let is_missing = |label: &&f64| !is_number && levels.binary_search_by(|own| own.total_cmp(label)).is_err();
            missing.extend(choices.iter().filter(is_missing).map(|&label| (factor, label)));
            let count = if is_number { levels.len().min(MOST_CHOICES) } else { levels.len() };
            *choices = (0..count).map(|place| levels[place * (levels.len() - 1) / (count - 1).max(1)]).collect();
        }
        self.steps.fill(None);
        missing.sort_by_key(|&(factor, label)| (factor, Real(label)));
        missing.dedup();
        Ok(Self { candidates: Some(Candidates { runs: runs.into(), columns, numbers, missing }), ..self })
    }

    /// None unless the region is a list.
    pub fn candidates(&self) -> Option<&[Point]> {
        self.candidates.as_ref().map(|candidates| &*candidates.runs)
    }

    /// At most about this many candidates, from all over the list.
    pub fn some_candidates(&self, most: usize) -> impl Iterator<Item = &Point> {
        let all = self.candidates().unwrap_or_default();
        all.iter().step_by(all.len().div_ceil(most.max(1)).max(1))
    }

    /// Up to `count` of the candidates that pass the test, which lie nearest to the point.
    pub fn candidates_around(&self, point: &Point, count: usize, test: impl Fn(&Point) -> bool) -> Vec<&Point> {
        let Some(candidates) = &self.candidates else { return Vec::new() };
        let distances = candidates.distances(point).into_iter().enumerate();
        let mut queue: BinaryHeap<_> = distances.map(|(place, distance)| Reverse((Real(distance), place))).collect();
        let nearest_first = from_fn(|| queue.pop()).map(|Reverse((_, place))| &candidates.runs[place]);
        nearest_first.filter(|run| test(run)).take(count).collect()
    }
}
