//! Finding a run on the steps that keeps every sum and rule.
//!
//! The sums are first met off the steps. A depth-first search then puts one factor after another on a step near
//! there, within the room that the others leave. It tries everything before it gives up.

use std::collections::HashSet;

use super::{Addend, Constraints, Steps};
use crate::model::{FactorSet, Point, Real, bit, members};

/// Rounds of meeting each sum in turn, where there are several.
const ROUNDS: usize = 6;
/// After this many steps near its aim, a factor tries its choices, which lie at the edges of the rules.
const NEAR_STEPS: usize = 5;

struct Balance<'a> {
    region: &'a Constraints,
    aim: Point,
    /// The factors that no mending of rules may change.
    settled: FactorSet,
    /// What failed before: the open factors, each sum so far, and which rules could still be broken.
    dead_ends: HashSet<(FactorSet, Vec<i64>, Vec<bool>)>,
}

impl Constraints {
    /// An allowed run near `point` that keeps the `fixed` factors. Only steps back count as branches.
    pub(super) fn balanced(&self, point: Point, fixed: FactorSet, branches: &mut usize) -> Option<Point> {
        if self.allows(&point) {
            return Some(point);
        }
        let mut order: Vec<usize> = members(self.summed & !fixed).filter(|&factor| !self.is_held(factor)).collect();
        let open = order.iter().fold(0, |set, &factor| set | bit(factor));
        // The finest steps come last, where they can make up what is missing.
        order.sort_by_key(|&factor| Real(self.steps[factor].map_or(f64::MIN, |steps| -steps.size)));
        let rounds = self.sums.iter().cycle().take(if self.sums.len() > 1 { ROUNDS * self.sums.len() } else { 1 });
        let aim = rounds.fold(point.clone(), |aim, sum| sum.approached(aim, !open));
        let mut search = Balance { region: self, aim, settled: fixed | self.summed, dead_ends: HashSet::new() };
        search.assign(point, &order, open, branches)
    }

    /// A summed factor's coding, and the values that leave the other `open` ones a way to keep every sum.
    pub(super) fn room(&self, factor: usize, point: &Point, open: FactorSet) -> (Addend, [f64; 2]) {
        let of_sums = self.sums.iter().filter_map(|sum| {
            let addend = sum.addends.iter().find(|addend| addend.factor == factor)?;
            Some((*addend, sum.room(addend, point, open)))
        });
        let overlap = of_sums.reduce(|(addend, a), (_, b)| (addend, [a[0].max(b[0]), a[1].min(b[1])]));
        overlap.expect("the factor is in a sum")
    }
}

impl Balance<'_> {
    fn assign(&mut self, point: Point, order: &[usize], open: FactorSet, branches: &mut usize) -> Option<Point> {
        let region = self.region;
        let known = self.settled & !open;
        let breaks_rule = region.rules.iter().any(|rule| rule.factors & !known == 0 && rule.forbids(&point));
        if breaks_rule || !region.sums.iter().all(|sum| sum.can_hold(&point, open)) {
            return None;
        }
        let Some((&factor, rest)) = order.split_first() else { return region.mended(point, self.settled, branches) };
        if !self.dead_ends.is_empty() && self.dead_ends.contains(&self.state(&point, open)) {
            return None;
        }
        let (addend, [least, most]) = region.room(factor, &point, open);
        let fits = move |&level: &f64| (least..=most).contains(&addend.coding.value(level));
        let aim = addend.coding.code((addend.value(&self.aim) + self.owed(factor, &point, open)).max(least).min(most));
        let mut choices: Vec<f64> = region.choices[factor].iter().copied().filter(fits).collect();
        choices.sort_by_key(|level| Real((level - aim).abs()));
        let steps = || region.steps[factor].into_iter().flat_map(move |steps| outward(steps, aim, fits));
        for level in steps().take(NEAR_STEPS).chain(choices).chain(steps().skip(NEAR_STEPS)) {
            let found = self.assign(point.clone().with(factor, level), rest, open & !bit(factor), branches);
            if found.is_some() {
                return found;
            }
            *branches = branches.checked_sub(1)?;
        }
        self.dead_ends.insert(self.state(&point, open));
        None
    }

    /// What rounding has taken so far from the factor's mixture. Carrying it on keeps it from piling up on the last one.
    fn owed(&self, factor: usize, point: &Point, open: FactorSet) -> f64 {
        let mixture = self.region.sums.iter().find(|sum| sum.is_mixture && sum.factors() & bit(factor) != 0);
        mixture.map_or(0.0, |sum| sum.span(&self.aim, open)[0] - sum.span(point, open)[0])
    }

    fn state(&self, point: &Point, open: FactorSet) -> (FactorSet, Vec<i64>, Vec<bool>) {
        let sums = self.region.sums.iter().map(|sum| (sum.span(point, open)[0] / sum.slack()).round() as i64);
        let threats = self.region.rules.iter().map(|rule| {
            let mut known = rule.stretches.iter().filter(|stretch| self.settled & !open & bit(stretch.factor) != 0);
            known.all(|stretch| stretch.contains(point.level(stretch.factor)))
        });
        (open, sums.collect(), threats.collect())
    }
}

/// The codes of the steps that fit, from the one nearest the aim outward. Those that fit are neighbours.
fn outward(steps: Steps, aim: f64, fits: impl Fn(&f64) -> bool + Copy) -> impl Iterator<Item = f64> {
    let start = steps.nearest(aim);
    let code = move |index: Option<u64>| Some(steps.code(index.filter(|&index| index <= steps.last())?)).filter(fits);
    let pairs = (1..).map(move |distance| [code(start.checked_add(distance)), code(start.checked_sub(distance))]);
    code(Some(start)).into_iter().chain(pairs.take_while(|pair| *pair != [None; 2]).flatten().flatten())
}
