//! Where a box leaves the region.

use super::frame::{Frame, SAME};
use super::sides::Ranges;
use super::totals;
use crate::design::{Addend, Rule, Sum};
use crate::model::Point;

impl Frame<'_> {
    /// The factor's levels in the box that lie in all of the rule's stretches on it. For a number, that is one near `level`.
    fn levels_within(&self, rule: &Rule, ranges: &Ranges, factor: usize, level: f64) -> Vec<f64> {
        let stretches = || rule.stretches().iter().filter(|stretch| stretch.factor == factor);
        let mut levels = ranges.0[factor].clone();
        if self.is_number(factor) {
            let above = stretches().map(|stretch| stretch.above).fold(f64::MIN, f64::max);
            let below = stretches().map(|stretch| stretch.below).fold(f64::MAX, f64::min);
            let inset = (10.0 * SAME).min((below - above) / 2.0);
            levels = vec![level.max(above + inset).min(below - inset).clamp(levels[0], levels[1])];
        }
        levels.retain(|&level| stretches().all(|stretch| stretch.contains(level)));
        levels
    }

    /// Settings in the box that the rule forbids, as near to `anchor` as can be. Totals are not minded, which forbids more.
    pub(super) fn forbidden_in(&self, rule: &Rule, ranges: &Ranges, anchor: &Point) -> Option<Point> {
        let stretches = rule.stretches();
        let with_child = |point: Point, child: usize| {
            if !self.exists_at(child, &point) {
                let names_the_low_end = stretches.iter().all(|own| own.factor != child || own.contains(-1.0));
                return names_the_low_end.then(|| point.with(child, -1.0));
            }
            Some(point.with(child, *self.levels_within(rule, ranges, child, anchor.level(child)).first()?))
        };
        let mut roots = stretches.iter().map(|stretch| self.parent_of(stretch.factor).unwrap_or(stretch.factor));
        roots.try_fold(anchor.clone(), |point, root| {
            let children = || stretches.iter().map(|own| own.factor).filter(|&own| self.parent_of(own) == Some(root));
            let levels = self.levels_within(rule, ranges, root, anchor.level(root));
            levels.into_iter().find_map(|level| children().try_fold(point.clone().with(root, level), with_child))
        })
    }

    /// The settings in the box that lie furthest beyond one of the sum's bounds, and by how much. 0 is the lower bound.
    pub(super) fn beyond_in(&self, sum: &Sum, side: usize, ranges: &Ranges, anchor: &Point) -> Option<(Point, f64)> {
        let way = [-1.0, 1.0][side];
        let weight =
            |factor: usize| sum.addends.iter().find(|own| own.factor == factor).map_or(0.0, |own| way * own.weight);
        let furthest = |point: Point, addend: &Addend| {
            let rises = way * addend.weight * (addend.coding.high - addend.coding.low) > 0.0;
            point.with(addend.factor, ranges.ends(addend.factor)[usize::from(rises)])
        };
        let mut point = sum.addends.iter().fold(anchor.clone(), furthest);
        for total in self.totals.iter().filter(|total| total.factors() & sum.factors() != 0) {
            point = totals::dearest(total, ranges, |addend| weight(addend.factor) / addend.weight, point);
        }
        let excess = way * (sum.at(&point) - [sum.least, sum.most][side]);
        (excess > sum.slack()).then_some((point, excess))
    }
}
