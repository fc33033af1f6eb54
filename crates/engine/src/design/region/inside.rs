//! The runs between the listed levels, and the parts of the region that no run has visited.

use rand::RngExt;

use super::Constraints;
use crate::model::{FactorKind, FactorSet, ModelSpace, Point, Random, Real, Stream, bit, members, random};

/// A number whose code is nearer to an end than this shows next to nothing of a bend.
const INSIDE: f64 = 0.9;
/// A look across a range cuts it into this many parts.
const PARTS_OF_A_RANGE: u32 = 10;
/// Runs say little of settings that lie this far from all of them, in coded units.
pub const ELSEWHERE: f64 = 0.5;
/// The random runs among which the least visited settings are sought.
const PROBES: usize = 256;

/// What no run has had of one factor.
#[derive(Clone, Debug, PartialEq)]
pub enum Untried {
    Labels(Vec<f64>),
    /// A number was run only at its ends. The level is the one to try, if the region has any in between.
    Inside(Option<f64>),
}

impl Untried {
    /// The level to try first.
    pub fn next_level(&self) -> Option<f64> {
        match self {
            Self::Labels(levels) => levels.first().copied(),
            Self::Inside(level) => *level,
        }
    }
}

impl Constraints {
    pub fn has_steps(&self, factor: usize) -> bool {
        self.steps[factor].is_some()
    }

    /// The nearest of the factor's choices and steps.
    pub fn nearest_level(&self, factor: usize, level: f64) -> f64 {
        let step = self.steps[factor].map(|steps| steps.code(steps.nearest(level)));
        let levels = [self.nearest_choice(factor, level)].into_iter().chain(step);
        levels.min_by_key(|other| Real((other - level).abs())).expect("a factor has a level")
    }

    /// The factor's choices, and steps that spread evenly over its range.
    pub fn levels_across(&self, factor: usize) -> Vec<f64> {
        let even = (1..PARTS_OF_A_RANGE).map(|part| f64::from(2 * part) / f64::from(PARTS_OF_A_RANGE) - 1.0);
        let mut levels: Vec<f64> = even.map(|level| self.nearest_level(factor, level)).collect();
        levels.extend(&self.choices[factor]);
        levels.sort_by(f64::total_cmp);
        levels.dedup();
        levels
    }

    /// The step that lies about this far from a level, and at least the next one that way.
    pub fn step_away(&self, factor: usize, level: f64, distance: f64) -> Option<f64> {
        let steps = self.steps[factor]?;
        let (from, to) = (steps.nearest(level), steps.nearest(level + distance));
        Some(steps.code(if distance > 0.0 { to.max(from + 1) } else { to.min(from.saturating_sub(1)) }))
    }

    /// A number's listed level nearest its middle. If only its ends are listed, it is the step nearest the middle,
    /// and without steps the middle itself.
    pub fn middle(&self, factor: usize, kind: &FactorKind) -> f64 {
        let listed = kind.levels().into_iter().filter(|level| level.abs() < 1.0).min_by_key(|level| Real(level.abs()));
        listed.unwrap_or(if self.has_steps(factor) { self.nearest_level(factor, 0.0) } else { 0.0 })
    }

    /// An allowed run on levels and steps that resembles `point`.
    pub fn nearest(&self, point: &Point) -> Point {
        if self.candidates.is_some() {
            return self.allowed_like(point.clone());
        }
        let snapped = Point::new((0..self.factors()).map(|factor| self.nearest_level(factor, point.level(factor))));
        self.allowed_like(snapped)
    }

    /// A random run in which each number that has steps lies anywhere on them with this chance.
    pub fn draw_inside(&self, chance: f64, rng: &mut Random) -> Point {
        let mut point = self.draw(rng);
        for factor in (0..self.factors()).filter(|&factor| self.has_steps(factor)) {
            if rng.random_bool(chance) {
                point = point.with(factor, rng.random_range(-1.0..1.0));
            }
        }
        self.nearest(&point)
    }

    /// Whether no rule, sum or list stands in the way of giving this factor any other value.
    pub fn leaves_free(&self, point: &Point, factor: usize) -> bool {
        if self.candidates.is_some() {
            return self.choices[factor].iter().all(|&level| self.allows(&point.clone().with(factor, level)));
        }
        let keeps_sums = |&level: &f64| self.sums.iter().all(|sum| sum.holds(&point.clone().with(factor, level)));
        self.choices[factor].iter().all(keeps_sums)
            && !self.rules.iter().any(|rule| {
                let mut others = rule.stretches.iter().filter(|stretch| stretch.factor != factor);
                rule.factors & bit(factor) != 0 && others.all(|stretch| stretch.contains(point.level(stretch.factor)))
            })
    }

    /// The allowed settings that lie furthest from all runs in these numbers, if they lie [`ELSEWHERE`].
    pub fn unvisited(&self, runs: &[Point], numbers: FactorSet) -> Option<Point> {
        let rng = &mut random(0, Stream::Design, [0, 6]);
        let squared_gap = |point: &Point| {
            let apart = |run: &Point| members(numbers).map(|own| (point.level(own) - run.level(own)).powi(2)).sum();
            Real(runs.iter().map(apart).fold(f64::MAX, f64::min))
        };
        let furthest = (0..PROBES).map(|_| self.draw_inside(1.0, rng)).max_by_key(squared_gap);
        furthest.filter(|point| squared_gap(point).0 >= ELSEWHERE * ELSEWHERE)
    }

    /// What these runs have left out, by factor. Factors that cannot vary, labels that the rules forbid, and labels that
    /// descriptors speak for do not count.
    pub fn untried(&self, space: &ModelSpace, runs: &[Point]) -> Vec<(usize, Untried)> {
        let is_possible = |factor: usize, level: f64| self.candidates.is_some() || self.run_with(factor, level).is_ok();
        let of_factor = |factor: usize| {
            let mut tried = runs.iter().map(|run| run.level(factor));
            if !space.kind(factor).is_number() {
                let mut labels = self.choices[factor].clone();
                labels.retain(|&label| tried.clone().all(|level| level != label) && is_possible(factor, label));
                return (!labels.is_empty()).then_some(Untried::Labels(labels));
            }
            // Where the only step in between lies near an end, it is still the inside.
            let middle = self.nearest_level(factor, 0.0);
            let has_no_more = self.candidates.is_some() || self.steps[factor].is_some_and(|steps| steps.last() == 1);
            let is_all_ends = has_no_more && middle.abs() == 1.0;
            if is_all_ends || tried.any(|level| level.abs() < INSIDE || (level == middle && middle.abs() < 1.0)) {
                return None;
            }
            if middle.abs() == 1.0 {
                return Some(Untried::Inside(None));
            }
            let levels = [middle].into_iter().chain(self.choices[factor].iter().copied());
            let mut inside = levels.filter(|&level| level == middle || level.abs() < INSIDE);
            inside.find(|&level| is_possible(factor, level)).map(|level| Untried::Inside(Some(level)))
        };
        let free = members(self.reach().varying & !space.described());
        free.filter_map(|factor| Some((factor, of_factor(factor)?))).collect()
    }
}
