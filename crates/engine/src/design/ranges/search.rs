//! The search for the largest box.
//!
//! A box is judged at a few witnesses: the weak points of earlier boxes, which move along with its faces. It is widened
//! one face at a time, and where a witness then fails, other faces give way if that still gains volume. The result is
//! searched for weak points afresh, and each that fails becomes another witness.

use super::frame::{Frame, SAME};
use super::sides::Ranges;
use super::weak_points::{Judge, Thoroughness};
use crate::design::Addend;
use crate::model::{Point, Random, Real, Stream, bit, logit, members, random};

/// A witness has this level, or its negative, where it stays at an end of the range.
const AT_THE_END: f64 = 9.0;
/// A smaller gain in the logarithm of the volume is none.
const TOLERANCE: f64 = 1e-4;
/// Faces give way in pieces of this share of the stride.
const GIVING_WAY: f64 = 0.3;
const MOST_ROUNDS: usize = 4;
const MOST_SWEEPS: usize = 12;

/// What a box must keep to. Each is given by its place in a list.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Check {
    Rule(usize),
    /// With 0 for its lower bound, and 1 for its upper one.
    Sum(usize, usize),
    Witness(usize),
}

pub struct Breach {
    pub check: Check,
    pub at: Point,
    /// How far the box is from passing the check.
    size: f64,
}

/// One way to make a box larger.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Opening {
    /// With 0 for the low end of a number's codes, and 1 for the high end.
    End(usize),
    Label(f64),
}

pub struct BoxSearch<'a> {
    pub frame: &'a Frame<'a>,
    pub judge: Judge<'a>,
    /// An allowed run that passes, and that every box holds. So a box can always shrink until it passes.
    pub anchor: Point,
    pub witnesses: Vec<Point>,
    /// The runs, from which the search for weak points also starts.
    tried: &'a [Point],
    /// The witness that failed last, and so is likely to fail next.
    suspect: usize,
    rng: Random,
}

impl<'a> BoxSearch<'a> {
    pub fn new(frame: &'a Frame, judge: Judge<'a>, anchor: Point, tried: &'a [Point]) -> Self {
        Self { frame, judge, anchor, witnesses: Vec::new(), tried, suspect: 0, rng: random(0, Stream::Design, [0, 11]) }
    }

    fn breach_of(&mut self, check: Check, ranges: &Ranges) -> Option<Breach> {
        let frame = self.frame;
        let (at, size) = match check {
            Check::Rule(rule) => (frame.forbidden_in(&frame.region.rules()[rule], ranges, &self.anchor)?, 1.0),
            Check::Sum(sum, side) => frame.beyond_in(frame.bounded_sums[sum], side, ranges, &self.anchor)?,
            Check::Witness(witness) => {
                let at = frame.placed(ranges, &self.witnesses[witness], 0);
                let risk = Some(self.judge.risk(&at).total).filter(|&risk| risk > self.judge.allowed)?;
                self.suspect = witness;
                (at, logit(risk.min(1.0 - 1e-15)) - logit(self.judge.allowed))
            }
        };
        Some(Breach { check, at, size })
    }

    pub fn first_breach(&mut self, ranges: &Ranges) -> Option<Breach> {
        let rules = (0..self.frame.region.rules().len()).map(Check::Rule);
        let sums = (0..self.frame.bounded_sums.len()).flat_map(|sum| [Check::Sum(sum, 0), Check::Sum(sum, 1)]);
        let (count, first) = (self.witnesses.len(), self.suspect);
        let witnesses = (0..count).map(|place| Check::Witness((first + place) % count));
        rules.chain(sums).chain(witnesses).find_map(|check| self.breach_of(check, ranges))
    }

    /// The box with this factor's side cut back from `point` toward the anchor. None where the two agree.
    fn cut(&self, ranges: &Ranges, factor: usize, point: &Point, stride: f64) -> Option<Ranges> {
        let (frame, level) = (self.frame, point.level(factor));
        let furthest = || ranges.0[factor].iter().copied().max_by_key(|own| Real((own - level).abs()));
        let kept = if frame.exists_at(factor, &self.anchor) { self.anchor.level(factor) } else { furthest()? };
        if !frame.exists_at(factor, point) || (level - kept).abs() < SAME {
            return None;
        }
        let mut ranges = ranges.clone();
        if !frame.is_number(factor) {
            ranges.0[factor].retain(|&label| label != level);
        } else if level > kept {
            ranges.0[factor][1] = frame.level_away(factor, level, -stride).max(kept);
        } else {
            ranges.0[factor][0] = frame.level_away(factor, level, stride).min(kept);
        }
        Some(ranges)
    }

    /// Cuts the box back, each time where that helps most for its volume, until it passes all checks. None once its log
    /// volume is down to `least`. The factor `spared` is never cut.
    fn mended(&mut self, mut ranges: Ranges, stride: f64, spared: Option<usize>, least: f64) -> Option<Ranges> {
        let frame = self.frame;
        let factors = || members(frame.free()).filter(|&factor| Some(factor) != spared);
        while let Some(Breach { check, at, size }) = self.first_breach(&ranges) {
            let volume = frame.log_volume(&ranges);
            let stride = if matches!(check, Check::Rule(_)) { SAME } else { stride };
            let mut best: Option<(f64, Ranges)> = None;
            for factor in factors() {
                let Some(smaller) = self.cut(&ranges, factor, &at, stride).map(|own| frame.tightened(own)) else {
                    continue;
                };
                let left = frame.log_volume(&smaller);
                if left > least {
                    let help = size - self.breach_of(check, &smaller).map_or(0.0, |breach| breach.size);
                    let worth = help / (volume - left).max(TOLERANCE);
                    if help > 1e-3 * size && best.as_ref().is_none_or(|(most, _)| worth > *most) {
                        best = Some((worth, smaller));
                    }
                }
            }
            // Deep in a place that fails, no single cut helps.
            let all_cuts = |search: &Self| {
                let cut = |ranges: Ranges, factor| search.cut(&ranges, factor, &at, stride).unwrap_or(ranges);
                frame.tightened(factors().fold(ranges.clone(), cut))
            };
            let smaller = best.map_or_else(|| all_cuts(self), |(_, smaller)| smaller);
            if smaller == ranges || frame.log_volume(&smaller) <= least {
                return None;
            }
            ranges = smaller;
        }
        Some(ranges)
    }

    /// A part of the box that passes all checks.
    pub fn cut_to_pass(&mut self, ranges: Ranges, stride: f64) -> Ranges {
        self.mended(ranges, stride, None, f64::MIN).unwrap_or_else(|| self.frame.around(&self.anchor))
    }

    /// Each side's ways to grow, as far as the factor's own range or list goes.
    pub fn openings(&self, ranges: &Ranges) -> Vec<(usize, Opening)> {
        let frame = self.frame;
        let of_factor = |factor: usize| {
            let (own, whole) = (&ranges.0[factor], &frame.whole.0[factor]);
            let openings: Vec<Opening> = match frame.is_number(factor) {
                true => (0..2).filter(|&end| (own[end] - whole[end]).abs() > SAME).map(Opening::End).collect(),
                false => {
                    whole.iter().filter(|label| !own.contains(label)).map(|&label| Opening::Label(label)).collect()
                }
            };
            openings.into_iter().map(move |opening| (factor, opening))
        };
        members(frame.free()).filter(|&factor| frame.exists_in(factor, ranges)).flat_map(of_factor).collect()
    }

    /// The larger box. A component can have more only if others can have less, so `with_partners` lowers those too.
    pub fn opened(&self, ranges: &Ranges, factor: usize, opening: Opening, stride: f64, with_partners: bool) -> Ranges {
        let (frame, mut ranges) = (self.frame, ranges.clone());
        let mut push = |factor: usize, end: usize| {
            let level = &mut ranges.0[factor][end];
            *level = frame.level_away(factor, *level, [-stride, stride][end]);
        };
        match opening {
            Opening::End(end) => {
                push(factor, end);
                for total in frame.totals.iter().filter(|total| with_partners && total.factors() & bit(factor) != 0) {
                    let rises = |own: &Addend| own.weight * (own.coding.high - own.coding.low) > 0.0;
                    let way = total.addends.iter().any(|own| own.factor == factor && rises(own));
                    for partner in total.addends.iter().filter(|own| own.factor != factor) {
                        push(partner.factor, if rises(partner) == way { 1 - end } else { end });
                    }
                }
            }
            Opening::Label(label) => {
                let side = &mut ranges.0[factor];
                side.insert(side.partition_point(|&own| own < label), label);
            }
        }
        frame.tightened(ranges)
    }

    /// Moves faces outward while the witnesses pass. With `may_trade`, others give way where that gains volume.
    fn widened(&mut self, mut ranges: Ranges, stride: f64, may_trade: bool) -> Ranges {
        let frame = self.frame;
        for _ in 0..MOST_SWEEPS {
            let before = ranges.clone();
            for (factor, opening) in self.openings(&ranges) {
                for with_partners in
                    [false, true].into_iter().take(1 + usize::from(frame.components & bit(factor) != 0))
                {
                    let least = frame.log_volume(&ranges) + TOLERANCE;
                    let is_stale = matches!(opening, Opening::Label(label) if ranges.0[factor].contains(&label));
                    let larger = self.opened(&ranges, factor, opening, stride, with_partners);
                    if is_stale || self.judge.is_spent() || frame.log_volume(&larger) <= least {
                        continue;
                    }
                    let passing = match may_trade {
                        true => self.mended(larger, GIVING_WAY * stride, Some(factor), least),
                        false => self.first_breach(&larger).is_none().then_some(larger),
                    };
                    ranges = passing.unwrap_or(ranges);
                }
            }
            if ranges == before {
                break;
            }
        }
        ranges
    }

    /// The weak points of the box, the riskiest first. Those that fail become witnesses.
    pub fn examine(&mut self, ranges: &Ranges, thoroughness: Thoroughness) -> Vec<Point> {
        let frame = self.frame;
        let inside = self.tried.iter().filter(|run| frame.contains(ranges, run));
        let starts: Vec<Point> = self.witnesses.iter().chain(inside).chain([&self.anchor]).cloned().collect();
        let weak_points = self.judge.weak_points(frame, ranges, &starts, thoroughness, &mut self.rng);
        for point in &weak_points {
            if !self.judge.passes(point) {
                self.witnesses.push(self.witness_of(ranges, point));
            }
        }
        weak_points
    }

    /// The point, such that it stays on the faces of the box that it lies on.
    pub fn witness_of(&self, ranges: &Ranges, point: &Point) -> Point {
        let level = |factor: usize| match (point.level(factor), ranges.ends(factor)) {
            (level, [low, high]) if !self.frame.is_number(factor) || low == high => level,
            (level, [low, _]) if level < low + SAME => -AT_THE_END,
            (level, [_, high]) if level > high - SAME => AT_THE_END,
            (level, _) => level,
        };
        Point::new((0..self.frame.region.factors()).map(level))
    }

    /// A larger box that passes all witnesses, and mostly has no other point that fails.
    pub fn improved(&mut self, mut ranges: Ranges, stride: f64, may_trade: bool, thoroughness: Thoroughness) -> Ranges {
        for round in 0..MOST_ROUNDS {
            let known = self.witnesses.len();
            let cut = self.cut_to_pass(ranges.clone(), GIVING_WAY * stride);
            let centre = self.frame.centre(&cut, &self.anchor);
            if self.frame.contains(&cut, &centre) && self.judge.passes(&centre) {
                self.anchor = centre;
            }
            ranges = self.widened(cut, stride, may_trade);
            self.examine(&ranges, thoroughness);
            if self.witnesses.len() == known || (round > 0 && self.judge.is_spent()) {
                break;
            }
        }
        self.cut_to_pass(ranges, GIVING_WAY * stride)
    }

    /// Cuts the box until no point that fails is found in it. Returns it with its weak points, the weakest first.
    pub fn proven(&mut self, mut ranges: Ranges, mut stride: f64, thoroughness: Thoroughness) -> (Ranges, Vec<Point>) {
        while stride < 4.0 {
            ranges = self.cut_to_pass(ranges, stride);
            let weak_points = self.examine(&ranges, thoroughness);
            if self.judge.passes(&weak_points[0]) {
                return (ranges, weak_points);
            }
            stride *= 1.5;
        }
        (self.frame.around(&self.anchor), vec![self.anchor.clone()])
    }
}
