//! Forbidden combinations.

use crate::model::{FactorSet, Point, set_of};

/// Codes nearer than this are the same level.
const SAME_LEVEL: f64 = 1e-13;

/// The coded levels of one factor that lie strictly between two bounds, which may be infinite.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Stretch {
    pub factor: usize,
    pub above: f64,
    pub below: f64,
}

/// Forbids every run that lies in all of its stretches.
#[derive(Clone, Debug, PartialEq)]
pub struct Rule {
    pub(super) factors: FactorSet,
    pub(super) stretches: Vec<Stretch>,
}

impl Stretch {
    /// One level alone.
    pub fn at(factor: usize, level: f64) -> Self {
        Self { factor, above: level - SAME_LEVEL, below: level + SAME_LEVEL }
    }

    /// The levels below this one, and those above it.
    pub fn all_but(factor: usize, level: f64) -> [Self; 2] {
        [Self { factor, above: f64::NEG_INFINITY, below: level }, Self { factor, above: level, below: f64::INFINITY }]
    }

    /// One of a number's rising `levels`, with this share of the gaps beside it and all that lies beyond an end.
    pub fn beside(factor: usize, level: f64, levels: &[f64], share: f64) -> Self {
        let reach = |neighbour: &f64| neighbour + (1.0 - share) * (level - neighbour);
        Self {
            factor,
            above: levels.iter().rfind(|&&other| other < level).map_or(f64::NEG_INFINITY, reach),
            below: levels.iter().find(|&&other| other > level).map_or(f64::INFINITY, reach),
        }
    }

    pub fn contains(&self, level: f64) -> bool {
        self.above < level && level < self.below
    }
}

impl Rule {
    pub fn new(stretches: Vec<Stretch>) -> Self {
        Self { factors: set_of(stretches.iter().map(|stretch| stretch.factor)), stretches }
    }

    /// Forbids these factors at just the levels that they have in `point`.
    pub fn at(factors: FactorSet, point: &Point) -> Self {
        Self::new(crate::model::members(factors).map(|factor| Stretch::at(factor, point.level(factor))).collect())
    }

    pub fn stretches(&self) -> &[Stretch] {
        &self.stretches
    }

    pub fn forbids(&self, point: &Point) -> bool {
        self.stretches.iter().all(|stretch| stretch.contains(point.level(stretch.factor)))
    }
}
