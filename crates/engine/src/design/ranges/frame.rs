//! Boxes of settings, and how they lie in a region.
//!
//! A number has a range, and a factor with labels has a list of them. A box stands for all its combinations that meet
//! the mixtures' totals. A factor that exists only with some labels has its range just where it exists.

use super::sides::{HAIR, Ranges};
use super::totals;
use crate::design::{Constraints, Stretch, Sum};
use crate::model::{FactorSet, Point, Real, bit, members, set_of};

/// Codes nearer than this are the same.
pub const SAME: f64 = 1e-9;

/// A region, with what boxes need to know of its factors.
#[derive(Clone)]
pub struct Frame<'a> {
    pub region: &'a Constraints,
    numbers: FactorSet,
    /// For each factor: the stretches of another in which it exists; empty if it always does.
    presence: Vec<Vec<Stretch>>,
    /// The sums that have one value, and share no factor. A box is cut along them.
    pub(super) totals: Vec<&'a Sum>,
    /// The other sums, which a whole box must keep.
    pub(super) bounded_sums: Vec<&'a Sum>,
    /// The factors of the totals.
    pub(super) components: FactorSet,
    pub whole: Ranges,
}

impl<'a> Frame<'a> {
    pub fn new(region: &'a Constraints, numbers: FactorSet, presence: Vec<Vec<Stretch>>) -> Self {
        let (mut totals, mut bounded_sums, mut components) = (Vec::new(), Vec::new(), 0);
        for sum in region.stated_sums() {
            if sum.least == sum.most && sum.factors() & components == 0 {
                components |= sum.factors();
                totals.push(sum);
            } else {
                bounded_sums.push(sum);
            }
        }
        let side = |factor: usize| {
            let mut levels = region.choices(factor).to_vec();
            // A factor that is held where it exists also lists the low end, for where it does not.
            if region.is_held(factor) && levels.len() > 1 {
                levels.retain(|&level| level != -1.0);
            }
            if numbers & bit(factor) == 0 { levels } else { vec![levels[0], levels[levels.len() - 1]] }
        };
        let whole = Ranges((0..region.factors()).map(side).collect());
        let mut frame = Self { region, numbers, presence, totals, bounded_sums, components, whole };
        frame.whole = frame.tightened(frame.whole.clone());
        frame
    }

    /// Only as far as these runs went: the labels that they had, and each number between its least and its most. A
    /// factor that seems inert would else pass at levels that nothing is known of.
    pub fn within_runs(&self, runs: &[Point]) -> Self {
        let mut whole = self.whole.clone();
        for factor in members(self.free()) {
            let tried = self.levels_in(runs, factor);
            let (Some(&least), Some(&most)) = (tried.first(), tried.last()) else { continue };
            if self.is_number(factor) {
                let [low, high] = self.whole.ends(factor);
                whole.0[factor] =
                    [least, most].map(|end| self.region.nearest_level(factor, end).clamp(low, high)).into();
            } else if whole.0[factor].iter().any(|label| tried.contains(label)) {
                whole.0[factor].retain(|label| tried.contains(label));
            }
        }
        Self { whole: self.tightened(whole), ..self.clone() }
    }

    /// The factor's levels in those runs that have it, rising.
    pub(super) fn levels_in(&self, runs: &[Point], factor: usize) -> Vec<f64> {
        let mut levels: Vec<f64> =
            runs.iter().filter(|run| self.exists_at(factor, run)).map(|run| run.level(factor)).collect();
        levels.sort_by(f64::total_cmp);
        levels
    }

    pub fn is_number(&self, factor: usize) -> bool {
        self.numbers & bit(factor) != 0
    }

    /// The factors to which a box can give more than one level.
    pub fn free(&self) -> FactorSet {
        set_of((0..self.region.factors()).filter(|&factor| self.whole.ends(factor)[0] < self.whole.ends(factor)[1]))
    }

    pub(super) fn parent_of(&self, factor: usize) -> Option<usize> {
        self.presence[factor].first().map(|stretch| stretch.factor)
    }

    /// Whether the factor exists at this level of its parent.
    pub(super) fn exists_with(&self, factor: usize, label: f64) -> bool {
        self.presence[factor].iter().any(|stretch| stretch.contains(label))
    }

    pub(super) fn exists_at(&self, factor: usize, point: &Point) -> bool {
        self.parent_of(factor).is_none_or(|parent| self.exists_with(factor, point.level(parent)))
    }

    /// Whether some settings in the box have this factor.
    pub fn exists_in(&self, factor: usize, ranges: &Ranges) -> bool {
        self.parent_of(factor)
            .is_none_or(|parent| ranges.0[parent].iter().any(|&label| self.exists_with(factor, label)))
    }

    /// The box that holds just this run.
    pub(super) fn around(&self, point: &Point) -> Ranges {
        let side = |factor: usize| {
            let level = if self.exists_at(factor, point) { point.level(factor) } else { self.whole.ends(factor)[0] };
            vec![level; 1 + usize::from(self.is_number(factor))]
        };
        Ranges((0..self.region.factors()).map(side).collect())
    }

    fn nearest_in(&self, ranges: &Ranges, factor: usize, level: f64) -> f64 {
        let [low, high] = ranges.ends(factor);
        let label = || *ranges.0[factor].iter().min_by_key(|&own| Real((own - level).abs())).expect("it has a label");
        if self.is_number(factor) { level.clamp(low, high) } else { label() }
    }

    /// Covariates and other held factors are not judged.
    pub fn contains(&self, ranges: &Ranges, point: &Point) -> bool {
        let is_inside =
            |factor: usize| (self.nearest_in(ranges, factor, point.level(factor)) - point.level(factor)).abs() < SAME;
        (0..self.region.factors())
            .all(|factor| self.region.is_held(factor) || !self.exists_at(factor, point) || is_inside(factor))
    }

    /// The settings in the box that are nearest to these levels, which may lie far outside it. Those in `kept` do not give
    /// way to a total.
    pub(super) fn placed(&self, ranges: &Ranges, wanted: &Point, kept: FactorSet) -> Point {
        let factors = 0..self.region.factors();
        let mut point = Point::new(factors.clone().map(|factor| self.nearest_in(ranges, factor, wanted.level(factor))));
        for total in &self.totals {
            point = totals::met(total, ranges, wanted, kept, point);
        }
        for factor in factors {
            if !self.exists_at(factor, &point) {
                point = point.with(factor, -1.0);
            }
        }
        point
    }

    /// The run on steps that is nearest to the middle of the box. It need not lie inside.
    pub(super) fn centre(&self, ranges: &Ranges, labels: &Point) -> Point {
        let level = |factor: usize| match self.is_number(factor) {
            true => ranges.ends(factor).iter().sum::<f64>() / 2.0,
            false => labels.level(factor),
        };
        self.region.nearest(&self.placed(ranges, &Point::new((0..self.region.factors()).map(level)), 0))
    }

    /// Without the parts of the components' ranges that no recipe in the box reaches.
    pub(super) fn tightened(&self, mut ranges: Ranges) -> Ranges {
        self.totals.iter().for_each(|total| totals::tighten(total, &mut ranges));
        for factor in members(self.components) {
            for end in &mut ranges.0[factor] {
                let step = self.region.nearest_level(factor, *end);
                *end = if (step - *end).abs() < SAME { step } else { *end };
            }
        }
        ranges
    }

    /// The level that a number can be set to about this far from another, and at least the next one that way.
    pub(super) fn level_away(&self, factor: usize, level: f64, distance: f64) -> f64 {
        let listed = self.region.choices(factor).iter().copied().filter(|other| (other - level) * distance > 0.0);
        let next = self.region.step_away(factor, level, distance);
        let [low, high] = self.whole.ends(factor);
        next.or_else(|| listed.min_by_key(|other| Real((other - level).abs())))
            .unwrap_or(level + distance)
            .clamp(low, high)
    }

    /// The factor's share of its whole range or list. A number without steps counts its listed levels.
    fn share(&self, ranges: &Ranges, factor: usize) -> f64 {
        let ([low, high], [least, most]) = (ranges.ends(factor), self.whole.ends(factor));
        let listed = self.region.choices(factor);
        if least == most {
            1.0
        } else if !self.is_number(factor) {
            ranges.0[factor].len() as f64 / listed.len() as f64
        } else if self.region.has_steps(factor) {
            ((high - low) / (most - least) + HAIR) / (1.0 + HAIR)
        } else {
            listed.iter().filter(|level| (low..=high).contains(level)).count() as f64 / listed.len() as f64
        }
    }

    /// The logarithm of the box's volume, up to a constant.
    pub(super) fn log_volume(&self, ranges: &Ranges) -> f64 {
        let factors = 0..self.region.factors();
        let optional: Vec<(usize, usize)> =
            factors.clone().filter_map(|own| Some((own, self.parent_of(own)?))).collect();
        let of_factor = |factor: usize| {
            let children = || optional.iter().filter(move |(_, parent)| *parent == factor).map(|(child, _)| *child);
            let at_label = |&label: &f64| {
                children()
                    .filter(|&child| self.exists_with(child, label))
                    .map(|child| self.share(ranges, child))
                    .product::<f64>()
            };
            let side = &ranges.0[factor];
            (self.share(ranges, factor) * side.iter().map(at_label).sum::<f64>() / side.len() as f64).ln()
        };
        let plain = factors.filter(|&factor| self.components & bit(factor) == 0 && self.parent_of(factor).is_none());
        plain.map(of_factor).chain(self.totals.iter().map(|total| totals::log_volume(total, ranges))).sum()
    }
}
