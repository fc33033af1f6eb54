//! The settings whose predictions are most desirable.

use std::collections::HashMap;

use statrs::distribution::{ContinuousCDF, Normal};

use super::Constraints;
use super::goal::{Desirability, Wish, expected_gain};
use crate::inference::Predictor;
use crate::model::abandon::is_abandoned;
use crate::model::{FactorSet, Point, Real, Stream, members, random, set_of};

const TRIED_STARTS: usize = 3;
const RANDOM_STARTS: usize = 2;
/// A number that may lie between its levels is tried at this many steps from end to end, then twice more finely.
const STEPS: usize = 8;

/// The responses that have a goal.
pub struct Goals<'a> {
    pub responses: Vec<(&'a Predictor<'a>, Desirability)>,
    pub constraints: &'a Constraints,
    known: HashMap<Point, f64>,
}

impl<'a> Goals<'a> {
    pub fn new(responses: Vec<(&'a Predictor<'a>, Desirability)>, constraints: &'a Constraints) -> Self {
        Self { responses, constraints, known: HashMap::new() }
    }

    /// The overall desirability of the posterior means.
    pub fn value(&mut self, point: &Point) -> f64 {
        let responses = &self.responses;
        *self.known.entry(point.clone()).or_insert_with(|| {
            Desirability::overall(responses.iter().map(|(predictor, wanted)| wanted.ramp(predictor.mean(point))))
        })
    }

    /// Climbs from the most promising runs so far, and from a few random ones. The factors in `between`
    /// may end between their levels.
    pub fn best(&mut self, tried: &[Point], between: FactorSet) -> Point {
        let mut starts: Vec<Point> = tried.iter().map(|point| self.constraints.near(point.clone())).collect();
        starts.sort();
        starts.dedup();
        starts.sort_by_cached_key(|point| Real(-self.value(point)));
        starts.truncate(TRIED_STARTS);
        let rng = &mut random(0, Stream::Design, [0, 3]);
        starts.extend((0..RANDOM_STARTS).map(|_| self.constraints.draw(rng)));
        let tops: Vec<Point> = starts.into_iter().map(|start| self.climb(start, between)).collect();
        tops.into_iter().min_by_key(|top| Real(-self.value(top))).expect("there are starts")
    }

    fn climb(&mut self, mut top: Point, between: FactorSet) -> Point {
        let shifts = self.constraints.shifts();
        let between = set_of(members(between).filter(|&factor| self.constraints.choices(factor).len() > 1));
        loop {
            let before = top.clone();
            for &shift in &shifts {
                let candidate = self.constraints.shifted(&top, shift);
                self.try_out(candidate, &mut top);
            }
            for factor in members(between) {
                let mut step = 2.0 / STEPS as f64;
                let mut levels: Vec<f64> = (0..=STEPS).map(|index| index as f64 * step - 1.0).collect();
                for _ in 0..3 {
                    for level in levels.into_iter().filter(|level| level.abs() <= 1.0) {
                        self.try_out(Some(top.clone().with(factor, level)), &mut top);
                    }
                    step /= 4.0;
                    levels = (-3..=3).map(|index| top.level(factor) + f64::from(index) * step).collect();
                }
            }
            if top == before || is_abandoned() {
                return top;
            }
        }
    }

    fn try_out(&mut self, candidate: Option<Point>, top: &mut Point) {
        if let Some(candidate) = candidate.filter(|candidate| self.constraints.allows(candidate))
            && self.value(&candidate) > self.value(top) + 1e-9
        {
            *top = candidate;
        }
    }

    /// The most that changing one factor might yet gain, as an expected improvement in desirability.
    pub fn room_to_improve(&mut self, best: &Point) -> f64 {
        let shifts = self.constraints.shifts().into_iter();
        let neighbours: Vec<Point> = shifts.filter_map(|shift| self.constraints.shifted(best, shift)).collect();
        let headroom = self.headroom(best);
        let gains = neighbours.iter().map(|neighbour| {
            expected_gain(self.value(neighbour) - self.value(best), self.spread_of_change(best, neighbour))
                .min(headroom)
        });
        gains.fold(0.0, f64::max)
    }

    /// The chance that `to` is more desirable than `from`.
    pub fn chance_of_gain(&mut self, from: &Point, to: &Point) -> f64 {
        let gain = self.value(to) - self.value(from);
        Normal::standard().cdf(gain / self.spread_of_change(from, to).max(1e-12))
    }

    /// The standard deviation of the change in overall desirability.
    fn spread_of_change(&self, from: &Point, to: &Point) -> f64 {
        let variances = self.responses.iter().map(|(predictor, wanted)| {
            let (mean, sd) = (predictor.mean(from), predictor.spread_of_change(from, to));
            let change = |to: f64| (wanted.ramp(to) - wanted.ramp(mean)).abs();
            (change(mean + sd).max(change(mean - sd)) / self.responses.len() as f64).powi(2)
        });
        variances.sum::<f64>().sqrt()
    }

    /// Targets cannot be bettered once they are met.
    fn headroom(&mut self, best: &Point) -> f64 {
        let are_all_targets = self.responses.iter().all(|(_, wanted)| matches!(wanted.wish, Wish::Near(_)));
        if are_all_targets { 1.0 - self.value(best) } else { f64::INFINITY }
    }
}
