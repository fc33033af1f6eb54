//! The part of a box in which a sum has its total, as the parts of a mixture do.

use super::sides::{HAIR, Ranges};
use crate::design::{Addend, Sum};
use crate::model::{FactorSet, Point, bit};

/// No wanted level lies further from a range than this.
const FURTHEST_SHIFT: f64 = 32.0;
/// The pieces in which a volume is summed up.
const PIECES: usize = 96;

/// The least and the most that it adds within the box.
fn amounts(addend: &Addend, ranges: &Ranges) -> [f64; 2] {
    let [first, second] = ranges.ends(addend.factor).map(|level| addend.weight * addend.coding.value(level));
    [first.min(second), first.max(second)]
}

/// The level in the box at which it adds about this much.
fn level_for(addend: &Addend, ranges: &Ranges, amount: f64) -> f64 {
    let [low, high] = ranges.ends(addend.factor);
    addend.coding.code(amount / addend.weight).clamp(low, high)
}

/// `point` with the wanted levels of the addends all shifted alike, as far as their ranges let them, until the total is met.
pub fn met(total: &Sum, ranges: &Ranges, wanted: &Point, kept: FactorSet, point: Point) -> Point {
    let level = |addend: &Addend, shift: f64| {
        let way = (addend.weight * (addend.coding.high - addend.coding.low)).signum();
        let shift = if kept & bit(addend.factor) == 0 { way * shift } else { 0.0 };
        let [low, high] = ranges.ends(addend.factor);
        (wanted.level(addend.factor) + shift).clamp(low, high)
    };
    let (mut low, mut high) = (-FURTHEST_SHIFT, FURTHEST_SHIFT);
    for _ in 0..48 {
        let middle = (low + high) / 2.0;
        let sum: f64 =
            total.addends.iter().map(|addend| addend.weight * addend.coding.value(level(addend, middle))).sum();
        *(if sum < total.least { &mut low } else { &mut high }) = middle;
    }
    total.addends.iter().fold(point, |point, addend| point.with(addend.factor, level(addend, high)))
}

/// Narrows each addend's range to what the others leave it.
pub fn tighten(total: &Sum, ranges: &mut Ranges) {
    let all: Vec<[f64; 2]> = total.addends.iter().map(|addend| amounts(addend, ranges)).collect();
    let [least, most] = [0, 1].map(|end| all.iter().map(|own| own[end]).sum::<f64>());
    for (addend, own) in total.addends.iter().zip(all) {
        let left = [total.least - (most - own[1]), total.least - (least - own[0])];
        let [first, second] = left.map(|amount| level_for(addend, ranges, amount));
        ranges.0[addend.factor] = vec![first.min(second), first.max(second)];
    }
}

/// The recipe in the box at which the addends' amounts, each times its price, come to the most.
pub fn dearest(total: &Sum, ranges: &Ranges, price: impl Fn(&Addend) -> f64, mut point: Point) -> Point {
    let mut addends: Vec<&Addend> = total.addends.iter().collect();
    addends.sort_by(|a, b| price(b).total_cmp(&price(a)));
    let mut left = total.least - addends.iter().map(|addend| amounts(addend, ranges)[0]).sum::<f64>();
    for addend in addends {
        let [least, most] = amounts(addend, ranges);
        let extra = left.clamp(0.0, most - least);
        left -= extra;
        point = point.with(addend.factor, level_for(addend, ranges, least + extra));
    }
    point
}

/// The logarithm of the volume of the recipes in the box, up to a constant. It convolves the addends' ranges.
pub fn log_volume(total: &Sum, ranges: &Ranges) -> f64 {
    let size = total.addends.iter().map(|addend| addend.reach()[1] - addend.reach()[0]).fold(f64::MAX, f64::min);
    let all = || total.addends.iter().map(|addend| amounts(addend, ranges));
    let widths: Vec<f64> = all().map(|[least, most]| (most - least) / size + HAIR).collect();
    let left = (total.least - all().map(|[least, _]| least).sum::<f64>()) / size + widths.len() as f64 * HAIR / 2.0;
    // The density is symmetric, and the nearer tail needs the finer pieces.
    let piece = left.min(widths.iter().sum::<f64>() - left).max(HAIR / 2.0) / PIECES as f64;
    let (mut below, mut density, mut log_scale) = (vec![1.0; PIECES + 1], Vec::new(), 0.0);
    for width in widths {
        let before = |place: f64| match place {
            ..0.0 => 0.0,
            _ => {
                below[place as usize]
                    + place.fract() * (below[(place as usize + 1).min(PIECES)] - below[place as usize])
            }
        };
        density = (0..=PIECES).map(|place| below[place] - before(place as f64 - width / piece)).collect();
        let largest = density.iter().fold(f64::MIN_POSITIVE, |largest, own| own.max(largest));
        density.iter_mut().for_each(|own| *own /= largest);
        log_scale += largest.ln();
        below[0] = 0.0;
        (1..=PIECES)
            .for_each(|place| below[place] = below[place - 1] + piece * (density[place - 1] + density[place]) / 2.0);
    }
    log_scale + density[PIECES].max(f64::MIN_POSITIVE).ln()
}

#[cfg(test)]
mod tests {
    use rand::RngExt;

    use super::*;
    use crate::design::Coding;
    use crate::model::{Stream, random};

    #[test]
    fn the_volume_of_recipes_is_the_share_of_random_ones_that_lie_in_the_box() {
        let rng = &mut random(0, Stream::Evaluation, [0, 0]);
        for parts in [2, 3, 3, 4, 5] {
            let coding = Coding { low: 0.0, high: 1.0, is_log: false };
            let addends = (0..parts).map(|factor| Addend { factor, weight: 1.0, coding }).collect();
            let total = Sum { addends, least: 1.0, most: 1.0, is_mixture: true };
            let ends: Vec<[f64; 2]> =
                (0..parts).map(|_| [rng.random_range(0.0..0.1), rng.random_range(0.6..0.9)]).collect();
            let is_inside = |_: &u32| {
                let shares: Vec<f64> = (0..parts).map(|_| -rng.random::<f64>().ln()).collect();
                let sum: f64 = shares.iter().sum();
                shares.iter().zip(&ends).all(|(share, [least, most])| (least..=most).contains(&&(share / sum)))
            };
            let counted = (0..40_000).filter(is_inside).count() as f64 / 40_000.0;
            let ranges = Ranges(ends.iter().map(|ends| ends.map(|end| coding.code(end)).into()).collect());
            let share = (log_volume(&total, &ranges) - log_volume(&total, &Ranges(vec![vec![-1.0, 1.0]; parts]))).exp();
            assert!((share - counted).abs() < 0.02, "{parts} parts: {share} against {counted}");
        }
    }
}
