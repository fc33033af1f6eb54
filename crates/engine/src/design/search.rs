//! Local search for the run that scores best.

use std::collections::HashSet;

use rand::RngExt;
use rand::seq::{IndexedRandom, SliceRandom};

use super::Constraints;
use super::region::Shift;
use crate::model::abandon::is_abandoned;
use crate::model::{Point, Random, set_of};

/// What a run is worth.
pub trait Objective {
    fn score(&mut self, point: &Point) -> f32;

    /// Makes the run scored last the base of later ones, which may then share its work.
    fn keep(&mut self) {}
}

/// The sum of several objectives.
impl<O: Objective> Objective for Vec<O> {
    fn score(&mut self, point: &Point) -> f32 {
        self.iter_mut().map(|objective| objective.score(point)).sum()
    }

    fn keep(&mut self) {
        self.iter_mut().for_each(O::keep);
    }
}

pub struct Search<'a, O> {
    objective: O,
    constraints: &'a Constraints,
    shifts: Vec<Shift>,
    seen: HashSet<Point>,
    avoided: &'a [Point],
    /// How many runs the search may score.
    allowance: usize,
}

impl<'a, O: Objective> Search<'a, O> {
    /// `affordable` is the number of scores that there is time for.
    pub fn new(objective: O, constraints: &'a Constraints, affordable: f64) -> Self {
        let shifts = constraints.shifts();
        let allowance = (affordable as usize).clamp(4 * shifts.len(), 40 * shifts.len()).max(5);
        Self { objective, constraints, shifts, seen: HashSet::new(), avoided: &[], allowance }
    }

    /// Gives one of these runs only if it finds no other.
    pub fn avoiding(self, avoided: &'a [Point]) -> Self {
        Self { avoided, ..self }
    }

    /// Climbs from the best of many starts. Most starts change a group of factors against an earlier
    /// run, since such group tests are what informative runs usually are.
    pub fn best(mut self, earlier: &[Point], rng: &mut Random) -> Point {
        let factors = self.shifts.last().map_or(0, |shift| shift.factor + 1);
        let mut starts: Vec<(f32, Point)> = Vec::new();
        for _ in 0..self.allowance / 5 {
            let base = earlier.choose(rng).cloned().unwrap_or_default();
            let share = rng.random_range(0.05..0.55);
            let group = set_of((0..factors).filter(|_| rng.random_bool(share)));
            let point = self.constraints.changed(&base, group, rng);
            starts.extend(self.score_if_new(&point).map(|score| (score, point)));
        }
        starts.sort_by(|a, b| b.0.total_cmp(&a.0));
        let mut best = starts[0].clone();
        for (_, start) in starts {
            if self.seen.len() >= self.allowance || is_abandoned() {
                break;
            }
            let top = self.climb(start, rng);
            if top.0 > best.0 {
                best = top;
            }
        }
        best.1
    }

    fn climb(&mut self, start: Point, rng: &mut Random) -> (f32, Point) {
        let mut top = (self.score(&start), start);
        self.objective.keep();
        let mut order = self.shifts.clone();
        order.shuffle(rng);
        let mut failures = 0;
        for &shift in order.iter().cycle() {
            if failures == order.len() || self.seen.len() >= self.allowance + order.len() {
                break;
            }
            failures += 1;
            if let Some(point) = self.constraints.shifted(&top.1, shift)
                && let Some(score) = self.score_if_new(&point).filter(|score| *score > top.0)
            {
                top = (score, point);
                failures = 0;
                self.objective.keep();
            }
        }
        top
    }

    fn score_if_new(&mut self, point: &Point) -> Option<f32> {
        self.seen.insert(point.clone()).then(|| self.score(point))
    }

    fn score(&mut self, point: &Point) -> f32 {
        let score = self.objective.score(point);
        if score.is_nan() || self.avoided.contains(point) { f32::MIN } else { score }
    }
}
