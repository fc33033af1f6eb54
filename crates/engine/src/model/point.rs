//! Design points: one coded level for each factor.

use std::cmp::Ordering;
use std::hash::{Hash, Hasher};

use rand::RngExt;

use super::{FactorSet, Random, Term, all_factors, bit, members, set_of};

/// A finite number that can be sorted and hashed.
#[derive(Clone, Copy, Debug)]
pub struct Real(pub f64);

/// A design point with every factor at one of its ends: the set of those at the high one.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Corner(pub FactorSet);

/// A level for each factor, coded so that its first is -1 and its last +1. A corner needs no heap.
#[derive(Clone, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Point {
    /// The factors above their middle.
    high: FactorSet,
    /// The factors at neither end, whose levels are in `values`.
    off_ends: FactorSet,
    values: Vec<Real>,
}

impl Ord for Real {
    fn cmp(&self, other: &Self) -> Ordering {
        self.0.total_cmp(&other.0)
    }
}

impl PartialOrd for Real {
    fn partial_cmp(&self, other: &Self) -> Option<Ordering> {
        Some(self.cmp(other))
    }
}

impl PartialEq for Real {
    fn eq(&self, other: &Self) -> bool {
        self.0.to_bits() == other.0.to_bits()
    }
}

impl Eq for Real {}

impl Hash for Real {
    fn hash<H: Hasher>(&self, state: &mut H) {
        self.0.to_bits().hash(state);
    }
}

impl Corner {
    pub fn from_highs(highs: impl IntoIterator<Item = bool>) -> Self {
        Self(set_of(highs.into_iter().enumerate().filter(|(_, high)| *high).map(|(factor, _)| factor)))
    }

    pub fn draw(factors: usize, rng: &mut Random) -> Self {
        Self(rng.random::<u128>() & all_factors(factors))
    }

    pub fn is_high(self, factor: usize) -> bool {
        self.0 & bit(factor) != 0
    }

    /// The factor's level, coded -1 or +1.
    pub fn level(self, factor: usize) -> f64 {
        if self.is_high(factor) { 1.0 } else { -1.0 }
    }

    pub fn flipped(self, factors: FactorSet) -> Self {
        Self(self.0 ^ factors)
    }
}

impl From<Corner> for Point {
    fn from(corner: Corner) -> Self {
        Self { high: corner.0, ..Self::default() }
    }
}

impl Point {
    pub fn new(levels: impl IntoIterator<Item = f64>) -> Self {
        levels.into_iter().enumerate().fold(Self::default(), |point, (factor, level)| point.with(factor, level))
    }

    #[inline]
    pub fn level(&self, factor: usize) -> f64 {
        if self.off_ends & bit(factor) == 0 { self.corner().level(factor) } else { self.values[self.slot(factor)].0 }
    }

    /// The same point with one factor moved.
    pub fn with(mut self, factor: usize, level: f64) -> Self {
        if self.off_ends & bit(factor) != 0 {
            self.values.remove(self.slot(factor));
        }
        self.off_ends &= !bit(factor);
        self.high &= !bit(factor);
        if level > 0.0 {
            self.high |= bit(factor);
        }
        if level.abs() != 1.0 {
            self.off_ends |= bit(factor);
            // Adding zero turns -0 into 0, so that equal levels have equal bits.
            self.values.insert(self.slot(factor), Real(level + 0.0));
        }
        self
    }

    /// The nearest corner.
    pub fn corner(&self) -> Corner {
        Corner(self.high)
    }

    /// The factors at neither end.
    pub fn off_ends(&self) -> FactorSet {
        self.off_ends
    }

    /// The factors at which the two points differ.
    #[inline]
    pub fn differences(&self, other: &Self) -> FactorSet {
        let both_off = members(self.off_ends & other.off_ends);
        let moved = set_of(both_off.filter(|&factor| self.level(factor) != other.level(factor)));
        (self.high ^ other.high) | (self.off_ends ^ other.off_ends) | moved
    }

    /// The point with all other factors low.
    pub fn restricted_to(&self, factors: FactorSet) -> Self {
        let off_ends = self.off_ends & factors;
        let values = members(off_ends).map(|factor| Real(self.level(factor))).collect();
        Self { high: self.high & factors, off_ends, values }
    }

    /// The term's column here: the product of its factors' levels.
    pub fn value(&self, term: Term) -> f64 {
        members(term.set()).map(|factor| self.level(factor)).product()
    }

    fn slot(&self, factor: usize) -> usize {
        (self.off_ends & all_factors(factor)).count_ones() as usize
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::model::{Stream, random};

    #[test]
    fn a_point_behaves_like_a_list_of_levels() {
        let rng = &mut random(0, Stream::Evaluation, [0, 0]);
        let mut levels = [-1.0; 128];
        let mut point = Point::default();
        for _ in 0..2000 {
            let (before, earlier) = (levels, point.clone());
            let factor = rng.random_range(0..128);
            levels[factor] = [-1.0, 1.0, 0.0, -0.0, 0.5, 0.25, -1.7][rng.random_range(0..7)];
            point = point.with(factor, levels[factor]);
            assert!((0..128).all(|factor| point.level(factor) == levels[factor]));
            assert_eq!(point, Point::new(levels));
            assert_eq!(point.differences(&earlier), set_of((0..128).filter(|&k| levels[k] != before[k])));
        }
    }
}
