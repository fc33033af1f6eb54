//! Moving a run onto steps that keep every sum and rule.
//!
//! The sums are first met off the steps. One factor after another is then put on a step near there, within the room
//! that the others leave. This is quick and may fail; whether there is any run at all is for the integer program to say.

use super::{Addend, Coding, Constraints, Steps, Sum};
use crate::model::{FactorSet, Point, Real, bit, members};

/// Rounds of meeting each sum in turn. They end sooner once one takes less than this share off what is missing.
const MOST_ROUNDS: usize = 200;
const LEAST_PROGRESS: f64 = 0.02;
/// After this many steps near its aim, a factor tries its choices, which lie at the edges of the rules.
const NEAR_STEPS: usize = 5;

/// A factor that is to be put on a step.
struct Open {
    factor: usize,
    coding: Coding,
    /// The sums that it is in, by their place, each with its addend.
    addends: Vec<(usize, Addend)>,
}

struct Balance<'a> {
    region: &'a Constraints,
    /// Each summed factor's value off the steps.
    aims: Vec<f64>,
    /// For each sum: how far it can still fall and rise before no value of the open factors keeps it.
    leeways: Vec<[f64; 2]>,
    /// For each sum: what rounding has taken from it so far.
    owed: Vec<f64>,
    /// The factors that no mending of rules may change.
    settled: FactorSet,
    branches: usize,
}

impl Constraints {
    /// An allowed run near `point` that keeps the `fixed` factors. Only steps back count as branches.
    pub(super) fn balanced(&self, point: Point, fixed: FactorSet, branches: usize) -> Option<Point> {
        if self.allows(&point) {
            return Some(point);
        }
        let mut order: Vec<Open> = members(self.summed & !fixed)
            .filter(|&factor| !self.is_held(factor))
            .map(|factor| self.open(factor))
            .collect();
        // The finest steps come last, where they can make up what is missing.
        order.sort_by_key(|own| Real(self.steps[own.factor].map_or(f64::MIN, |steps| -steps.size)));
        let open = order.iter().fold(0, |set, own| set | bit(own.factor));
        let leeways: Vec<[f64; 2]> = self.sums.iter().map(|sum| sum.leeway(&point, open)).collect();
        if leeways.iter().flatten().any(|&leeway| leeway < 0.0) {
            return None;
        }
        let sums = &self.sums[..self.stated_sums];
        let mut values = vec![0.0; self.factors()];
        sums.iter().flat_map(|sum| &sum.addends).for_each(|addend| values[addend.factor] = addend.value(&point));
        let mut attempt = |sums: &[Sum]| {
            approach(sums, &mut values, !open);
            let (aims, leeways, owed) = (values.clone(), leeways.clone(), vec![0.0; self.sums.len()]);
            Balance { region: self, aims, leeways, owed, settled: fixed | self.summed, branches }.assign(
                point.clone(),
                &order,
                open,
            )
        };
        // An aim on the limits of several sums is rounded off one of them, so the second aim keeps back from those.
        attempt(sums).or_else(|| {
            let inner = sums.iter().map(|sum| sum.kept_back(self.rounding_of(sum)));
            (sums.len() > 1).then(|| attempt(&inner.collect::<Vec<_>>()))?
        })
    }

    fn open(&self, factor: usize) -> Open {
        let in_sum =
            |(place, sum): (usize, &Sum)| Some((place, *sum.addends.iter().find(|addend| addend.factor == factor)?));
        let addends: Vec<(usize, Addend)> = self.sums.iter().enumerate().filter_map(in_sum).collect();
        Open { factor, coding: addends[0].1.coding, addends }
    }

    /// A summed factor's coding, and the values that leave the others a way to keep every sum.
    pub(super) fn room(&self, factor: usize) -> (Coding, [f64; 2]) {
        let leeways: Vec<[f64; 2]> = self.sums.iter().map(|sum| sum.leeway(&Point::default(), self.summed)).collect();
        let open = self.open(factor);
        (open.coding, open.room(&leeways))
    }

    /// About how far a sum moves when its addends are rounded to their steps.
    fn rounding_of(&self, sum: &Sum) -> f64 {
        let of_addend = |addend: &Addend| Some((addend.weight * self.steps[addend.factor]?.size).powi(2));
        sum.addends.iter().filter_map(of_addend).sum::<f64>().sqrt() / 2.0
    }
}

/// Moves the values outside `fixed`, off their steps, until all sums hold or come no nearer.
fn approach(sums: &[Sum], values: &mut [f64], fixed: FactorSet) {
    let mut missing = f64::INFINITY;
    for _ in 0..if sums.len() > 1 { MOST_ROUNDS } else { 1 } {
        let earlier = std::mem::replace(&mut missing, sums.iter().map(|sum| sum.approach(values, fixed)).sum());
        if missing == 0.0 || missing > (1.0 - LEAST_PROGRESS) * earlier {
            break;
        }
    }
}

impl Open {
    /// The values that use up no more than the sums' leeways.
    fn room(&self, leeways: &[[f64; 2]]) -> [f64; 2] {
        self.addends.iter().fold([f64::MIN, f64::MAX], |[least, most], (sum, addend)| {
            let ([lowest, highest], [fall, rise]) = (addend.reach(), leeways[*sum]);
            let [first, second] = [highest - fall, lowest + rise].map(|bound| bound / addend.weight);
            let [lower, upper] = if addend.weight > 0.0 { [first, second] } else { [second, first] };
            [least.max(lower), most.min(upper)]
        })
    }
}

impl Balance<'_> {
    fn assign(&mut self, point: Point, order: &[Open], open: FactorSet) -> Option<Point> {
        let region = self.region;
        let known = self.settled & !open;
        if region.rules.iter().any(|rule| rule.factors & !known == 0 && rule.forbids(&point)) {
            return None;
        }
        let Some((own, rest)) = order.split_first() else {
            let keeps_sums = region.sums[..region.stated_sums].iter().all(|sum| sum.holds(&point));
            return keeps_sums.then(|| region.mended(point, self.settled, &mut self.branches))?;
        };
        let (factor, coding, [least, most]) = (own.factor, own.coding, own.room(&self.leeways));
        let fits = move |&level: &f64| (least..=most).contains(&coding.value(level));
        // Carrying on what a mixture is owed keeps that from piling up on its last part.
        let owed =
            own.addends.iter().find(|(sum, _)| region.sums[*sum].is_mixture).map_or(0.0, |(sum, _)| self.owed[*sum]);
        let aim = coding.code((self.aims[factor] + owed).max(least).min(most));
        let mut choices: Vec<f64> = region.choices[factor].iter().copied().filter(fits).collect();
        choices.sort_by_key(|level| Real((level - aim).abs()));
        let steps = || region.steps[factor].into_iter().flat_map(move |steps| outward(steps, aim, fits));
        for level in steps().take(NEAR_STEPS).chain(choices).chain(steps().skip(NEAR_STEPS)) {
            self.count_in(own, coding.value(level), 1.0);
            let found = self.assign(point.clone().with(factor, level), rest, open & !bit(factor));
            if found.is_some() {
                return found;
            }
            self.count_in(own, coding.value(level), -1.0);
            self.branches = self.branches.checked_sub(1)?;
        }
        None
    }

    /// Books a factor's value in its sums, or with a `sign` of -1 takes it out again.
    fn count_in(&mut self, own: &Open, value: f64, sign: f64) {
        for (sum, addend) in &own.addends {
            let ([lowest, highest], added) = (addend.reach(), addend.weight * value);
            self.leeways[*sum][0] -= sign * (highest - added);
            self.leeways[*sum][1] -= sign * (added - lowest);
            self.owed[*sum] += sign * (self.aims[own.factor] - value);
        }
    }
}

/// The codes of the steps that fit, from the one nearest the aim outward. Those that fit are neighbours.
fn outward(steps: Steps, aim: f64, fits: impl Fn(&f64) -> bool + Copy) -> impl Iterator<Item = f64> {
    let start = steps.nearest(aim);
    let code = move |index: Option<u64>| Some(steps.code(index.filter(|&index| index <= steps.last())?)).filter(fits);
    let pairs = (1..).map(move |distance| [code(start.checked_add(distance)), code(start.checked_sub(distance))]);
    code(Some(start)).into_iter().chain(pairs.take_while(|pair| *pair != [None; 2]).flatten().flatten())
}
