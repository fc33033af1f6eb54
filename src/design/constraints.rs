//! Which runs a lab can do: each factor's levels, forbidden combinations, and factors held at one level.

use rand::RngExt;
use rand::seq::IndexedRandom;

use super::Refusal;
use crate::model::{Corner, FactorSet, ModelSpace, Point, Random, Real, bit, members, set_of};

/// Branches that one search may try, so that contrived rules cannot hold up the server.
const MOST_BRANCHES: usize = 20_000;

/// Forbids every run that has all of `factors` at the levels in `levels`.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Rule {
    pub factors: FactorSet,
    pub levels: Point,
}

/// Levels and rules that are known to leave at least one run.
#[derive(Clone, Debug)]
pub struct Constraints {
    /// The levels that each factor may take; a held factor has one.
    choices: Vec<Vec<f64>>,
    /// The factors whose choices are just their two ends.
    two_level: FactorSet,
    rules: Vec<Rule>,
    witness: Point,
}

/// A change of one factor, by this many places round its list of levels.
#[derive(Clone, Copy, Debug)]
pub struct Shift {
    pub factor: usize,
    places: usize,
}

impl Rule {
    pub fn forbids(&self, point: &Point) -> bool {
        point.differences(&self.levels) & self.factors == 0
    }
}

impl Constraints {
    /// `holds` keeps factors at coded values, which need not be among their levels.
    pub fn new(space: &ModelSpace, rules: Vec<Rule>, holds: &[(usize, f64)]) -> Result<Self, Refusal> {
        let mut choices: Vec<Vec<f64>> = (0..space.factors()).map(|factor| space.kind(factor).levels()).collect();
        holds.iter().for_each(|&(factor, level)| choices[factor] = vec![level]);
        let two_level = set_of((0..choices.len()).filter(|&factor| choices[factor].len() == 2));
        let mut constraints = Self { choices, two_level, rules, witness: Point::default() };
        let mut branches = MOST_BRANCHES;
        match constraints.complete(constraints.snapped(Point::default()), 0, &mut branches) {
            Some(witness) => constraints.witness = witness,
            None if branches == 0 => {
                return Err(Refusal("the rules are too intricate to find an allowed run; simplify them".into()));
            }
            None => return Err(Refusal("the rules leave no run that can be done; remove one of them".into())),
        }
        Ok(constraints)
    }

    /// Every combination of the listed levels.
    pub fn none(space: &ModelSpace) -> Self {
        Self::new(space, Vec::new(), &[]).expect("without rules every run is allowed")
    }

    /// Whether there is no rule and no hold.
    pub fn is_empty(&self) -> bool {
        self.rules.is_empty() && self.choices.iter().all(|levels| levels.len() > 1)
    }

    /// Whether every allowed run has each factor at one of its ends.
    pub fn has_corners_only(&self) -> bool {
        self.choices.iter().flatten().all(|level| level.abs() == 1.0)
    }

    pub fn choices(&self, factor: usize) -> &[f64] {
        &self.choices[factor]
    }

    /// A value between a factor's levels falls under the rules for the nearest of them.
    pub fn allows(&self, point: &Point) -> bool {
        let nearest = self.snapped(point.clone());
        let is_held = |factor: usize| self.choices[factor].len() == 1;
        !members(nearest.differences(point)).any(is_held) && self.allows_exactly(&nearest) && self.allows_exactly(point)
    }

    /// Whether no rule names this very run.
    pub fn allows_exactly(&self, point: &Point) -> bool {
        !self.rules.iter().any(|rule| rule.forbids(point))
    }

    /// An allowed run at listed levels that resembles `point`.
    pub fn near(&self, point: Point) -> Point {
        self.complete(self.snapped(point), 0, &mut { MOST_BRANCHES }).unwrap_or_else(|| self.witness.clone())
    }

    /// Every change of one factor.
    pub fn shifts(&self) -> Vec<Shift> {
        let of_factor =
            |factor: usize| (1..self.choices[factor].len().max(2)).map(move |places| Shift { factor, places });
        (0..self.choices.len()).flat_map(of_factor).collect()
    }

    /// The level that a shift leads to from a run at listed levels.
    pub fn level_after(&self, point: &Point, shift: Shift) -> f64 {
        let levels = &self.choices[shift.factor];
        let place = levels.iter().position(|&level| level == point.level(shift.factor)).unwrap_or(0);
        levels[(place + shift.places) % levels.len()]
    }

    /// `point` with one factor changed, and whichever others the rules then force.
    pub fn shifted(&self, point: &Point, shift: Shift) -> Option<Point> {
        let level = Some(self.level_after(point, shift)).filter(|&level| level != point.level(shift.factor))?;
        self.complete(point.clone().with(shift.factor, level), bit(shift.factor), &mut 64)
    }

    /// An allowed run with about these factors changed, each to any other of its levels.
    pub fn changed(&self, point: &Point, factors: FactorSet, rng: &mut Random) -> Point {
        let mut point = self.snapped(point.clone());
        for factor in members(factors) {
            let count = self.choices[factor].len();
            let places = if count > 2 { rng.random_range(1..count) } else { 1 };
            let level = self.level_after(&point, Shift { factor, places });
            point = point.with(factor, level);
        }
        self.near(point)
    }

    pub fn draw(&self, rng: &mut Random) -> Point {
        let mut point = Point::from(Corner::draw(self.choices.len(), rng));
        for (factor, levels) in self.choices.iter().enumerate().filter(|(_, levels)| levels.len() > 2) {
            point = point.with(factor, *levels.choose(rng).expect("there are levels"));
        }
        self.near(point)
    }

    /// Each factor at the nearest of its choices.
    fn snapped(&self, mut point: Point) -> Point {
        let plain = self.two_level & !point.off_ends();
        for factor in (0..self.choices.len()).filter(|&factor| plain & bit(factor) == 0) {
            let nearest = self.choices[factor].iter().min_by_key(|&level| Real((level - point.level(factor)).abs()));
            point = point.with(factor, *nearest.expect("a factor has a level"));
        }
        point
    }

    /// Changes factors outside `fixed` until no rule forbids the run, mending the tightest broken rule first.
    fn complete(&self, point: Point, mut fixed: FactorSet, branches: &mut usize) -> Option<Point> {
        let broken = self.rules.iter().filter(|rule| rule.forbids(&point));
        let Some(free) = broken.map(|rule| rule.factors & !fixed).min_by_key(|free| free.count_ones()) else {
            return Some(point);
        };
        members(free).find_map(|factor| {
            // If changing this factor fails, later branches must leave it as it is.
            fixed |= bit(factor);
            self.choices[factor].iter().filter(|&&level| level != point.level(factor)).find_map(|&level| {
                *branches = branches.checked_sub(1)?;
                self.complete(point.clone().with(factor, level), fixed, branches)
            })
        })
    }
}
