//! Where runs fail.
//!
//! Either failures strike anywhere at one low rate, or most runs fail within a box: a side of up to three factors.
//! Every box that holds two failures or more is weighed against that, so a lone failure teaches nothing.

use std::collections::HashSet;

use statrs::function::beta::ln_beta;

use super::{Rule, Stretch};
use crate::model::{FactorSet, ModelSpace, Point, Real, members};

/// Beta priors, as failures and successes, for the rate inside a box and for that elsewhere.
const INSIDE: [f64; 2] = [9.0, 1.0];
const ELSEWHERE: [f64; 2] = [1.0, 9.0];
/// The prior chance of no box. The rest is shared evenly among the numbers of sides.
const NO_BOX: f64 = 0.7;
const MOST_SIDES: usize = 3;
/// The boxes of each size that are kept, and given a further side.
const KEPT: usize = 64;
const MOST_SIDES_A_FACTOR: usize = 16;
/// Settings are avoided once boxes give them this chance of failure.
const TOO_RISKY: f64 = 0.35;

pub struct Hazard {
    /// The most probable first.
    boxes: Vec<Picture>,
    /// The chance of failure outside every box.
    base_rate: f64,
    failed: Vec<Point>,
}

#[derive(Clone)]
struct Picture {
    sides: Vec<Stretch>,
    /// Places in the list of all sides, rising.
    places: Vec<usize>,
    /// The failed runs and the successful ones that lie inside.
    runs: [Vec<usize>; 2],
    /// Its logarithm while boxes are searched for, and then a probability.
    weight: f64,
    /// The chance of failure inside, and elsewhere.
    rates: [f64; 2],
}

/// The log probability of so many failures and successes, and the chance that the next run fails.
fn judge([failures, successes]: [usize; 2], [a, b]: [f64; 2]) -> (f64, f64) {
    let (failures, successes) = (a + failures as f64, b + successes as f64);
    (ln_beta(failures, successes) - ln_beta(a, b), failures / (failures + successes))
}

/// A failed run's label, or its number and all beyond. Nothing is known of the gap up to the next level that is listed or was run,
/// so the side takes that in too.
fn sides(space: &ModelSpace, factor: usize, runs: [&[Point]; 2]) -> Vec<Stretch> {
    let listed = space.kind(factor).levels();
    let levels = || runs.into_iter().flatten().map(|point| point.level(factor)).chain(listed.iter().copied());
    let mut sides = Vec::new();
    for level in runs[0].iter().map(|point| point.level(factor)) {
        let whole = Stretch { factor, above: f64::NEG_INFINITY, below: f64::INFINITY };
        let found = if space.kind(factor).is_number() {
            let lower = levels().filter(|&other| other < level).reduce(f64::max);
            let higher = levels().filter(|&other| other > level).reduce(f64::min);
            [lower.map(|above| Stretch { above, ..whole }), higher.map(|below| Stretch { below, ..whole })]
        } else {
            [Some(Stretch::at(factor, level)), None]
        };
        for side in found.into_iter().flatten() {
            if !sides.contains(&side) && sides.len() < MOST_SIDES_A_FACTOR {
                sides.push(side);
            }
        }
    }
    sides
}

impl Picture {
    fn contains(&self, point: &Point) -> bool {
        self.sides.iter().all(|side| side.contains(point.level(side.factor)))
    }

    /// What it adds to the chance of failure inside it.
    fn risk(&self) -> f64 {
        self.weight * (self.rates[0] - self.rates[1])
    }

    /// None if fewer than two failures are left inside.
    fn with_side(&self, place: usize, side: Stretch, runs: [&[Point]; 2], log_prior: f64) -> Option<Self> {
        let inside = |outcome: usize| -> Vec<usize> {
            let earlier = self.runs[outcome].iter().copied();
            earlier.filter(|&run| side.contains(runs[outcome][run].level(side.factor))).collect()
        };
        let own = [Some(inside(0)).filter(|failures| failures.len() > 1)?, inside(1)];
        let within = judge([own[0].len(), own[1].len()], INSIDE);
        let elsewhere = judge([0, 1].map(|outcome| runs[outcome].len() - own[outcome].len()), ELSEWHERE);
        let mut places = [&self.places[..], &[place]].concat();
        places.sort_unstable();
        Some(Self {
            sides: [&self.sides[..], &[side]].concat(),
            places,
            runs: own,
            weight: log_prior + within.0 + elsewhere.0,
            rates: [within.1, elsewhere.1],
        })
    }
}

impl Hazard {
    /// Only `factors` can be to blame.
    pub fn learn(space: &ModelSpace, factors: FactorSet, failed: Vec<Point>, succeeded: &[Point]) -> Self {
        let runs = [&failed[..], succeeded];
        let all_sides: Vec<Stretch> = members(factors).flat_map(|factor| sides(space, factor, runs)).collect();
        let (evidence, rate) = judge(runs.map(<[Point]>::len), ELSEWHERE);
        let anywhere = Picture {
            sides: Vec::new(),
            places: Vec::new(),
            runs: runs.map(|points| (0..points.len()).collect()),
            weight: NO_BOX.ln() + evidence,
            rates: [rate; 2],
        };
        let (mut boxes, mut latest) = (vec![anywhere.clone()], vec![anywhere]);
        let mut log_prior = ((1.0 - NO_BOX) / MOST_SIDES as f64).ln();
        let choices = all_sides.len().max(2 * factors.count_ones() as usize) as f64;
        for size in 1..=MOST_SIDES {
            log_prior -= (choices / size as f64).ln();
            let mut seen = HashSet::new();
            let narrowed = latest.iter().flat_map(|picture| {
                let is_new = |side: &Stretch| picture.sides.iter().all(|own| own.factor != side.factor);
                let others = all_sides.iter().enumerate().filter(move |(_, side)| is_new(side));
                others.filter_map(move |(place, side)| picture.with_side(place, *side, runs, log_prior))
            });
            latest = narrowed.filter(|picture| seen.insert(picture.places.clone())).collect();
            latest.sort_by_key(|picture| Real(-picture.weight));
            latest.truncate(KEPT);
            boxes.extend(latest.iter().cloned());
        }
        boxes.sort_by_key(|picture| Real(-picture.weight));
        let top = boxes[0].weight;
        let total: f64 = boxes.iter().map(|picture| (picture.weight - top).exp()).sum();
        boxes.iter_mut().for_each(|picture| picture.weight = (picture.weight - top).exp() / total);
        let base_rate = boxes.iter().map(|picture| picture.weight * picture.rates[1]).sum();
        boxes.retain(|picture| !picture.sides.is_empty());
        Self { boxes, base_rate, failed }
    }

    pub fn chance(&self, point: &Point) -> f64 {
        self.base_rate + self.boxes.iter().filter(|picture| picture.contains(point)).map(Picture::risk).sum::<f64>()
    }

    /// Around each failure: what its most probable boxes have in common, once they make it too risky.
    pub fn rules(&self) -> Vec<Rule> {
        let mut rules: Vec<Rule> = Vec::new();
        for point in &self.failed {
            if rules.iter().any(|rule| rule.forbids(point)) {
                continue;
            }
            let (mut risk, mut sides) = (0.0, Vec::<Stretch>::new());
            for picture in self.boxes.iter().filter(|picture| picture.contains(point)) {
                for side in &picture.sides {
                    match sides.iter_mut().find(|own| own.factor == side.factor) {
                        Some(own) => (own.above, own.below) = (own.above.max(side.above), own.below.min(side.below)),
                        None => sides.push(*side),
                    }
                }
                risk += picture.risk();
                if risk >= TOO_RISKY {
                    sides.sort_by_key(|side| side.factor);
                    rules.push(Rule::new(sides));
                    break;
                }
            }
        }
        rules
    }
}
