//! The settings in a box at which a run is likeliest to fail.

use std::collections::HashMap;

use rand::RngExt;
use rand::seq::IndexedRandom;

use super::frame::{Frame, SAME};
use super::sides::Ranges;
use crate::design::Risk;
use crate::model::abandon::checkpoint;
use crate::model::{Point, Random, Real, bit, members};

/// The chance with which a random start has a number at an end of its range, where boxes mostly fail.
const AT_AN_END: f64 = 0.7;
const MOST_SWEEPS: usize = 4;
/// A limit whose risk at all starts is below this share of the allowed one gets no climb of its own.
const REMOTE: f64 = 0.02;

/// A measure of risk, which remembers what it was asked.
pub struct Judge<'a> {
    measure: Box<dyn Fn(&Point) -> Risk + 'a>,
    known: HashMap<Point, Risk>,
    /// The most risk that a box may have anywhere.
    pub allowed: f64,
    /// How many points a search may ask about before it must come to an end.
    affordable: usize,
}

/// How thoroughly a box is searched.
#[derive(Clone, Copy)]
pub struct Thoroughness {
    pub random_starts: usize,
    /// Whether each limit's own risk is climbed first.
    pub by_limit: bool,
    /// The riskiest points from which the risk of all limits is climbed.
    pub climbs: usize,
    /// The parts into which a look along a range cuts it.
    pub parts: u32,
}

impl<'a> Judge<'a> {
    pub fn new(measure: impl Fn(&Point) -> Risk + 'a, allowed: f64, affordable: usize) -> Self {
        Self { measure: Box::new(measure), known: HashMap::new(), allowed, affordable }
    }

    pub fn risk(&mut self, point: &Point) -> &Risk {
        if !self.known.contains_key(point) {
            checkpoint();
            self.known.insert(point.clone(), (self.measure)(point));
        }
        &self.known[point]
    }

    pub fn passes(&mut self, point: &Point) -> bool {
        self.risk(point).total <= self.allowed
    }

    pub fn is_spent(&self) -> bool {
        self.known.len() > self.affordable
    }

    /// The ends of climbs from these starts and from random ones, the riskiest first.
    pub fn weak_points(
        &mut self,
        frame: &Frame,
        ranges: &Ranges,
        starts: &[Point],
        thoroughness: Thoroughness,
        rng: &mut Random,
    ) -> Vec<Point> {
        let drawn: Vec<Point> = (0..thoroughness.random_starts).map(|_| frame.draw(ranges, rng)).collect();
        let mut starts: Vec<Point> = starts.iter().map(|start| frame.placed(ranges, start, 0)).chain(drawn).collect();
        self.rank(&mut starts);
        let mut summits: Vec<Point> = starts.iter().take(thoroughness.climbs).cloned().collect();
        // Each limit fails in a place of its own, which a start that is led by another would miss.
        let sides = if thoroughness.by_limit { 2 * self.risk(&starts[0]).sides.len() } else { 0 };
        for side in 0..sides {
            let of_side = |risk: &Risk| risk.sides.as_flattened()[side];
            let start = starts.iter().max_by_key(|start| Real(of_side(self.risk(start)))).expect("there are starts");
            // Limits that fail together need one climb.
            let is_known = summits.iter().any(|summit| of_side(self.risk(summit)) > of_side(self.risk(start)));
            if !is_known && of_side(self.risk(start)) > REMOTE * self.allowed {
                summits.push(self.climb(frame, ranges, start.clone(), thoroughness.parts, of_side));
            }
        }
        self.rank(&mut summits);
        for summit in summits.iter_mut().take(thoroughness.climbs) {
            *summit = self.climb(frame, ranges, summit.clone(), thoroughness.parts, |risk| risk.total);
        }
        self.rank(&mut summits);
        summits
    }

    /// Puts the riskiest first, and drops repeats.
    pub fn rank(&mut self, points: &mut Vec<Point>) {
        points.sort_by_cached_key(|point| (Real(-self.risk(point).total), point.clone()));
        points.dedup();
    }

    pub fn climb(
        &mut self,
        frame: &Frame,
        ranges: &Ranges,
        mut top: Point,
        parts: u32,
        height: impl Fn(&Risk) -> f64,
    ) -> Point {
        let mut highest = height(self.risk(&top));
        let free: Vec<usize> = members(frame.free()).collect();
        let (mut failures, sweeps) = (0, if self.is_spent() { 1 } else { MOST_SWEEPS });
        for &factor in free.iter().cycle().take(sweeps * free.len()) {
            if failures == free.len() {
                break;
            }
            let [low, high] = ranges.ends(factor);
            let (before, parts) = (highest, if self.is_spent() { parts.min(2) } else { parts });
            let mut try_level = |level: f64, top: &mut Point| {
                let point = frame.placed(ranges, &top.clone().with(factor, level), bit(factor));
                let own = height(self.risk(&point));
                if own > highest * (1.0 + 1e-6) {
                    (*top, highest) = (point, own);
                }
            };
            if frame.is_number(factor) {
                let part = (high - low) / f64::from(parts);
                (0..parts)
                    .map(|place| low + f64::from(place) * part)
                    .chain([high])
                    .for_each(|level| try_level(level, &mut top));
                for distance in [0.5, -0.5, 0.25, -0.25] {
                    if low + SAME < top.level(factor) && top.level(factor) < high - SAME {
                        try_level(top.level(factor) + distance * part, &mut top);
                    }
                }
            } else {
                ranges.0[factor].iter().for_each(|&label| try_level(label, &mut top));
            }
            // A change that hardly matters is no reason for another sweep.
            failures = if highest > before * 1.01 { 1 } else { failures + 1 };
        }
        top
    }
}

impl Frame<'_> {
    /// Random settings in the box, most of them on its faces.
    pub(super) fn draw(&self, ranges: &Ranges, rng: &mut Random) -> Point {
        let level = |(factor, side): (usize, &Vec<f64>)| match self.is_number(factor) && !rng.random_bool(AT_AN_END) {
            true => rng.random_range(side[0]..=side[1]),
            false => *side.choose(rng).expect("a side has a level"),
        };
        self.placed(ranges, &Point::new(ranges.0.iter().enumerate().map(level)), 0)
    }
}
