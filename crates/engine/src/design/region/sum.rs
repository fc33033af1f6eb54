//! Mixtures and linear constraints: weighted sums of numbers, in the lab's units.

use super::Coding;
use crate::model::{FactorSet, Point, bit, set_of};

/// The share of a sum's size that is only the noise of floating point.
const ROUNDING: f64 = 1e-10;
/// For one constraint and one mixture. More would slow every search.
const MOST_IMPLIED: usize = 4;

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Addend {
    pub factor: usize,
    pub weight: f64,
    pub coding: Coding,
}

/// It must lie from `least` to `most`, either of which may be infinite.
#[derive(Clone, Debug, PartialEq)]
pub struct Sum {
    pub addends: Vec<Addend>,
    pub least: f64,
    pub most: f64,
    /// Whether the addends are parts of a whole, which give way to each other in proportion.
    pub is_mixture: bool,
}

impl Addend {
    pub fn value(&self, point: &Point) -> f64 {
        self.coding.value(point.level(self.factor))
    }

    /// The smaller end of its range, and the larger.
    pub fn ends(&self) -> [f64; 2] {
        let Coding { low, high, .. } = self.coding;
        [low.min(high), low.max(high)]
    }

    /// The least and the most that it can add.
    fn reach(&self) -> [f64; 2] {
        let [first, second] = self.ends().map(|end| self.weight * end);
        [first.min(second), first.max(second)]
    }
}

impl Sum {
    pub fn factors(&self) -> FactorSet {
        set_of(self.addends.iter().map(|addend| addend.factor))
    }

    /// This constraint less multiples of a mixture, each of which cancels some of its addends. They forbid nothing more,
    /// but show what the two leave of each range: with 100 in all, `oil + resin ≥ 95` is `wax ≤ 5`.
    pub(super) fn implied_by(&self, mixture: &Self) -> Vec<Self> {
        let shared = self.addends.iter().filter(|addend| mixture.factors() & bit(addend.factor) != 0);
        let mut multiples: Vec<f64> = shared.map(|addend| addend.weight).collect();
        if self.is_mixture || !mixture.is_mixture || multiples.len() < 2 {
            return Vec::new();
        }
        multiples.sort_by(f64::total_cmp);
        multiples.dedup();
        let less = |multiple: f64| {
            let mut addends = self.addends.clone();
            for component in &mixture.addends {
                match addends.iter_mut().find(|addend| addend.factor == component.factor) {
                    Some(addend) => addend.weight -= multiple,
                    None => addends.push(Addend { weight: -multiple, ..*component }),
                }
            }
            addends.retain(|addend| addend.weight != 0.0);
            let (taken, slack) = (multiple * mixture.least, self.slack() + multiple.abs() * mixture.slack());
            Self { addends, least: self.least - taken - slack, most: self.most - taken + slack, is_mixture: false }
        };
        multiples.into_iter().take(MOST_IMPLIED).map(less).collect()
    }

    pub fn at(&self, point: &Point) -> f64 {
        self.span(point, 0)[0]
    }

    /// The least and the most that it can come to, if the `open` factors may be anywhere in their ranges.
    pub(super) fn span(&self, point: &Point, open: FactorSet) -> [f64; 2] {
        self.addends.iter().fold([0.0; 2], |[least, most], addend| {
            let is_open = open & bit(addend.factor) != 0;
            let own = if is_open { addend.reach() } else { [addend.weight * addend.value(point); 2] };
            [least + own[0], most + own[1]]
        })
    }

    /// Sums that differ by less are equal.
    pub(super) fn slack(&self) -> f64 {
        ROUNDING * self.addends.iter().flat_map(Addend::reach).map(f64::abs).sum::<f64>()
    }

    pub fn holds(&self, point: &Point) -> bool {
        self.can_hold(point, 0)
    }

    pub(super) fn can_hold(&self, point: &Point, open: FactorSet) -> bool {
        let ([least, most], slack) = (self.span(point, open), self.slack());
        least <= self.most + slack && most >= self.least - slack
    }

    /// The values of one open addend that leave the others a way to keep the sum.
    pub(super) fn room(&self, addend: &Addend, point: &Point, open: FactorSet) -> [f64; 2] {
        let ([least, most], own, slack) = (self.span(point, open), addend.reach(), self.slack());
        let bounds = [self.least - (most - own[1]) - slack, self.most - (least - own[0]) + slack];
        let [first, second] = bounds.map(|bound| bound / addend.weight);
        [first.min(second), first.max(second)]
    }

    /// The point with the factors outside `fixed` moved, off their steps, until the sum holds or they reach their ends.
    pub fn approached(&self, point: Point, fixed: FactorSet) -> Point {
        let free: Vec<&Addend> = self.addends.iter().filter(|addend| fixed & bit(addend.factor) == 0).collect();
        let mut values: Vec<f64> = free.iter().map(|addend| addend.value(&point)).collect();
        let total = self.at(&point);
        let mut missing = total.clamp(self.least, self.most) - total;
        // Each round either closes the gap or takes another factor to its end.
        for _ in 0..=free.len() {
            let shares = self.shares(&free, &values, missing);
            let slope: f64 = free.iter().zip(&shares).map(|(addend, share)| addend.weight * share).sum();
            if missing.abs() <= self.slack() || slope == 0.0 {
                break;
            }
            let stride = missing / slope;
            for ((addend, value), share) in free.iter().zip(&mut values).zip(shares) {
                let [least, most] = addend.ends();
                let moved = (*value + stride * share).clamp(least, most);
                missing -= addend.weight * (moved - std::mem::replace(value, moved));
            }
        }
        free.iter()
            .zip(values)
            .fold(point, |point, (addend, value)| point.with(addend.factor, addend.coding.code(value)))
    }

    /// How much of a correction each factor takes. Components take it by how far they are above their least amounts.
    fn shares(&self, free: &[&Addend], values: &[f64], missing: f64) -> Vec<f64> {
        let by = |share: &dyn Fn(&Addend, f64) -> f64| -> Vec<f64> {
            let of_factor = |(addend, &value): (&&Addend, &f64)| {
                let end = addend.ends()[usize::from(missing * addend.weight > 0.0)];
                if (end - value).abs() <= ROUNDING * addend.coding.width() { 0.0 } else { share(addend, value) }
            };
            free.iter().zip(values).map(of_factor).collect()
        };
        let in_proportion = self.is_mixture.then(|| by(&|addend, value| (value - addend.ends()[0]).max(0.0)));
        in_proportion
            .filter(|shares| shares.iter().sum::<f64>() > self.slack())
            .unwrap_or_else(|| by(&|addend, _| addend.weight * addend.coding.width().powi(2)))
    }
}
