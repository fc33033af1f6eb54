//! Mixtures and linear constraints: weighted sums of numbers, in the lab's units.

use super::Coding;
use crate::model::{FactorSet, MAX_FACTORS, Point, bit, set_of};

/// The share of a sum's size that is only the noise of floating point.
const ROUNDING: f64 = 1e-10;
/// Rounding to steps moves a sum by far more than this share of its size.
const NEARLY_MET: f64 = 1e-5;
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

    /// How much it takes of a correction of its sum by `missing`. Parts of a whole take it in proportion to how far
    /// they are above their least amounts.
    fn share(&self, value: f64, missing: f64, in_proportion: bool) -> f64 {
        let end = self.ends()[usize::from(missing * self.weight > 0.0)];
        match in_proportion {
            _ if (end - value).abs() <= ROUNDING * self.coding.width() => 0.0,
            true => (value - self.ends()[0]).max(0.0),
            false => self.weight * self.coding.width().powi(2),
        }
    }

    /// The least and the most that it can add.
    pub(in crate::design) fn reach(&self) -> [f64; 2] {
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
    fn span(&self, point: &Point, open: FactorSet) -> [f64; 2] {
        self.addends.iter().fold([0.0; 2], |[least, most], addend| {
            let is_open = open & bit(addend.factor) != 0;
            let own = if is_open { addend.reach() } else { [addend.weight * addend.value(point); 2] };
            [least + own[0], most + own[1]]
        })
    }

    /// Sums that differ by less are equal.
    pub(in crate::design) fn slack(&self) -> f64 {
        ROUNDING * self.addends.iter().flat_map(Addend::reach).map(f64::abs).sum::<f64>()
    }

    /// With each limit moved inward by a margin, or by as much as leaves a third of the room between them.
    pub(super) fn kept_back(&self, margin: f64) -> Self {
        let margin = margin.min((self.most - self.least) / 3.0);
        Self { least: self.least + margin, most: self.most - margin, ..self.clone() }
    }

    pub fn holds(&self, point: &Point) -> bool {
        self.leeway(point, 0).iter().all(|&leeway| leeway >= 0.0)
    }

    /// How far the most that it can come to lies above its lower limit, and the least below its upper one.
    pub(super) fn leeway(&self, point: &Point, open: FactorSet) -> [f64; 2] {
        let ([least, most], slack) = (self.span(point, open), self.slack());
        [most - self.least + slack, self.most - least + slack]
    }

    /// The point with the factors outside `fixed` moved, off their steps, until the sum holds or they reach their ends.
    pub fn approached(&self, point: Point, fixed: FactorSet) -> Point {
        let mut values = [0.0; MAX_FACTORS];
        self.addends.iter().for_each(|addend| values[addend.factor] = addend.value(&point));
        self.approach(&mut values, fixed);
        let free = self.addends.iter().filter(|addend| fixed & bit(addend.factor) == 0);
        free.fold(point, |point, addend| point.with(addend.factor, addend.coding.code(values[addend.factor])))
    }

    /// Moves the values, which go by factor, as [`Sum::approached`] does. Returns what was missing, as a share of the
    /// sum's size, or 0 if that was next to nothing.
    pub(super) fn approach(&self, values: &mut [f64], fixed: FactorSet) -> f64 {
        let total: f64 = self.addends.iter().map(|addend| addend.weight * values[addend.factor]).sum();
        let mut missing = total.clamp(self.least, self.most) - total;
        if missing == 0.0 {
            return 0.0;
        }
        let slack = self.slack();
        let share_missed = missing.abs() / slack * ROUNDING;
        let free = || self.addends.iter().filter(|addend| fixed & bit(addend.factor) == 0);
        // Each round either closes the gap or takes another factor to its end.
        for _ in 0..=self.addends.len() {
            let way = missing;
            let in_proportion = self.is_mixture
                && free().map(|addend| addend.share(values[addend.factor], way, true)).sum::<f64>() > slack;
            let slope: f64 =
                free().map(|addend| addend.weight * addend.share(values[addend.factor], way, in_proportion)).sum();
            if missing.abs() <= slack || slope == 0.0 {
                break;
            }
            for addend in free() {
                let ([least, most], value) = (addend.ends(), &mut values[addend.factor]);
                let moved = (*value + way / slope * addend.share(*value, way, in_proportion)).clamp(least, most);
                missing -= addend.weight * (moved - std::mem::replace(value, moved));
            }
        }
        if share_missed < NEARLY_MET { 0.0 } else { share_missed }
    }
}
