//! The operating ranges that the runs prove, what bounds them, and why there may be none.
//!
//! The search goes by a sketch of the posterior. The whole posterior then judges its box, and has the last word.

use super::frame::Frame;
use super::search::{BoxSearch, Check, Opening};
use super::sides::Ranges;
use super::weak_points::{Judge, Thoroughness};
use crate::design::climb::Search;
use crate::design::{Passing, Risk};
use crate::model::{Point, Real, Stream, bit, logit, random};

/// In coded units. All starts get the first stride, and the largest box gets the others.
const STRIDES: [f64; 4] = [0.4, 0.2, 0.08, 0.02];
const FINEST_STRIDE: f64 = STRIDES[STRIDES.len() - 1];
const RANDOM_STARTS: usize = 64;
/// The most runs that serve as starts, and the most boxes that are grown from different ones.
const MOST_RUNS: usize = 48;
const MOST_BOXES: usize = 3;
/// Roughly the nanoseconds after which a search settles for what it has.
const MOST_TIME: f64 = 3.0e9;
const ROUGHLY: Thoroughness = Thoroughness { random_starts: 8, by_limit: true, climbs: 1, parts: 2 };
const ON_A_SKETCH: Thoroughness = Thoroughness { random_starts: 32, by_limit: true, climbs: 3, parts: 4 };
const IN_FULL: Thoroughness = Thoroughness { random_starts: 0, by_limit: false, climbs: 2, parts: 4 };
/// The witnesses that the whole posterior takes over from the sketch.
const MOST_WITNESSES: usize = 16;
/// An error of the model strikes every batch alike, so a good chance on average is not enough. A point may be truly poor
/// with this chance at most, or with this share of the risk that a low assurance allows.
const MAYBE_POOR: (f64, f64) = (0.03, 0.6);
/// With less of a chance than this of truly passing, settings are given up.
pub const LAST_HOPE: f64 = 0.1;

pub struct Prover<'a> {
    pub passing: &'a Passing<'a>,
    pub frame: &'a Frame<'a>,
    pub tried: &'a [Point],
}

pub struct Proven {
    pub ranges: Ranges,
    /// An allowed run in the box.
    pub(super) anchor: Point,
    /// Where the box came nearest to failing its proof.
    weak_points: Vec<Point>,
    pub bounds: Vec<Bound>,
}

/// What keeps one side of the box from growing.
pub struct Bound {
    pub factor: usize,
    /// The end of the number's range, or the label that is left out.
    pub level: f64,
    /// For a number: whether that is the high end of its codes.
    pub is_high: bool,
    pub obstacle: Obstacle,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Obstacle {
    /// One of the limits, by its place, with 0 for the lower side and 1 for the upper.
    Limit(usize, usize),
    /// A rule or a sum.
    Region,
}

/// What it would take for some settings to pass.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Lack {
    Runs,
    /// The true means can keep the limits, but single runs scatter too much.
    Precision,
    /// Not even the true means can.
    Ranges,
}

/// A box by some measure of risk, with what its search has learned.
pub(super) struct Draft {
    pub ranges: Ranges,
    pub anchor: Point,
    pub witnesses: Vec<Point>,
}

impl Prover<'_> {
    pub(super) fn judge<'p>(passing: &'p Passing, measure: fn(&Passing, &Point) -> Risk, allowed: f64) -> Judge<'p> {
        Judge::new(move |point| measure(passing, point), allowed, (MOST_TIME / passing.cost()) as usize)
    }

    /// It goes by the risk of a run, or by that of being poor where that is nearer to its own bound.
    pub(super) fn judge_of_proof<'p>(passing: &'p Passing) -> Judge<'p> {
        let strain = |passing: &Passing, point: &Point| {
            let (allowed, of_a_run) = (1.0 - passing.assurance, passing.risk(point));
            let poor =
                passing.risk_of_being_poor(point).with_odds_moved(MAYBE_POOR.0.max(MAYBE_POOR.1 * allowed), allowed);
            if poor.total > of_a_run.total { poor } else { of_a_run }
        };
        Self::judge(passing, strain, 1.0 - passing.assurance)
    }

    /// Some of the runs, whatever their order.
    fn some_runs(&self) -> Vec<Point> {
        let mut runs = self.tried.to_vec();
        runs.sort();
        runs.dedup();
        runs.iter().step_by(runs.len() / MOST_RUNS + 1).cloned().collect()
    }

    /// Allowed runs within the frame. Intricate rules can leave none.
    fn starts(&self) -> Vec<Point> {
        let (frame, rng) = (self.frame, &mut random(0, Stream::Design, [0, 12]));
        let drawn = (0..RANDOM_STARTS).map(|_| frame.region.draw_inside(0.8, rng));
        let inside = |start: Point| frame.region.nearest(&frame.placed(&frame.whole, &start, 0));
        self.some_runs()
            .into_iter()
            .chain(drawn)
            .map(inside)
            .filter(|start| frame.contains(&frame.whole, start))
            .collect()
    }

    /// The allowed run with the least risk that climbs from these starts find.
    fn safest(&self, judge: &mut Judge, starts: Vec<Point>, climbs: usize) -> Option<Point> {
        let (frame, region) = (self.frame, self.frame.region);
        let search = Search {
            finest_stride: Some(FINEST_STRIDE),
            tolerance: 0.01,
            climbs,
            allowance: 25 * climbs * region.factors(),
        };
        let odds = |point: &Point, _| match judge.is_spent() || !frame.contains(&frame.whole, point) {
            true => f64::MIN,
            false => -logit(judge.risk(point).total.clamp(1e-15, 1.0 - 1e-15)),
        };
        (!starts.is_empty()).then(|| search.best(region, starts, odds).point)
    }

    /// The largest box that the judge lets pass. If nothing does, it holds just the safest run.
    pub(super) fn draft(&self, mut judge: Judge) -> Option<Draft> {
        let (frame, starts, runs) = (self.frame, self.starts(), self.some_runs());
        let mut passing: Vec<Point> = starts.iter().filter(|start| judge.passes(start)).cloned().collect();
        if passing.is_empty() {
            let safest = self.safest(&mut judge, starts, 3)?;
            if !judge.passes(&safest) {
                return Some(Draft { ranges: frame.around(&safest), anchor: safest, witnesses: Vec::new() });
            }
            passing.push(safest);
        }
        passing.sort_by_cached_key(|start| Real(judge.risk(start).total));
        let mut search = BoxSearch::new(frame, judge, passing[0].clone(), &runs);
        let mut boxes: Vec<(Ranges, Point)> = Vec::new();
        while let Some(start) =
            passing.first().filter(|_| boxes.is_empty() || (boxes.len() < MOST_BOXES && !search.judge.is_spent()))
        {
            search.anchor = start.clone();
            let ranges = search.cut_to_pass(frame.whole.clone(), STRIDES[1]);
            let ranges = search.improved(ranges, STRIDES[0], true, ROUGHLY);
            passing.remove(0);
            // A start that is joined to this box by settings that pass would mostly grow into it again.
            let anchor = search.anchor.clone();
            passing.retain(|start| {
                !frame.contains(&ranges, start) && frame.is_apart(start, &anchor, &ranges, &mut search.judge)
            });
            boxes.push((ranges, search.anchor.clone()));
        }
        let largest = boxes.into_iter().max_by_key(|(ranges, _)| Real(frame.log_volume(ranges)));
        let mut ranges;
        (ranges, search.anchor) = largest.expect("some start passes");
        for &stride in &STRIDES[1..] {
            ranges = search.improved(ranges, stride, true, if stride == FINEST_STRIDE { ON_A_SKETCH } else { ROUGHLY });
        }
        let mut points = search.examine(&ranges, ON_A_SKETCH);
        points.extend(search.witnesses.iter().map(|witness| frame.placed(&ranges, witness, 0)));
        search.judge.rank(&mut points);
        let witnesses = points.iter().take(MOST_WITNESSES).map(|point| search.witness_of(&ranges, point)).collect();
        Some(Draft { ranges, anchor: search.anchor, witnesses })
    }

    fn judge_of_runs<'p>(passing: &'p Passing) -> Judge<'p> {
        Self::judge(passing, |passing, point| passing.risk(point), 1.0 - passing.assurance)
    }

    /// None if no settings pass. Where all that do are in doubt, the box goes by the risk of a run alone.
    pub fn ranges(&self) -> Option<Proven> {
        let sketch = self.passing.sketch();
        let by_proof = self.ranges_by(Self::judge_of_proof(&sketch), Self::judge_of_proof(self.passing));
        by_proof.or_else(|| self.ranges_by(Self::judge_of_runs(&sketch), Self::judge_of_runs(self.passing)))
    }

    fn ranges_by(&self, of_sketch: Judge, mut judge: Judge) -> Option<Proven> {
        let frame = self.frame;
        let Draft { mut ranges, mut anchor, witnesses } = self.draft(of_sketch)?;
        if !judge.passes(&anchor) {
            anchor = self.safest(&mut judge, vec![anchor], 1).filter(|safest| judge.passes(safest))?;
            if !frame.contains(&ranges, &anchor) {
                ranges = frame.around(&anchor);
            }
        }
        let runs = self.some_runs();
        let mut search = BoxSearch::new(frame, judge, anchor, &runs);
        search.witnesses = witnesses;
        let ranges = search.improved(ranges, FINEST_STRIDE, false, IN_FULL);
        let (ranges, weak_points) = search.proven(ranges, FINEST_STRIDE, IN_FULL);
        let bounds = search
            .openings(&ranges)
            .into_iter()
            .map(|(factor, opening)| bound(&mut search, &ranges, &weak_points[0], factor, opening));
        Some(Proven { bounds: bounds.collect(), ranges, anchor: search.anchor, weak_points })
    }

    /// Where in the box a run is likeliest to fail, and its risk there.
    pub fn weakest(&self, proven: &Proven) -> (Point, Risk) {
        let (sketch, rng) = (self.passing.sketch(), &mut random(0, Stream::Design, [0, 15]));
        let sketched =
            Self::judge_of_runs(&sketch).weak_points(self.frame, &proven.ranges, &proven.weak_points, ON_A_SKETCH, rng);
        let mut judge = Self::judge_of_runs(self.passing);
        let starts = proven.weak_points.iter().cloned().chain(sketched);
        let start = starts.max_by_key(|start| Real(judge.risk(start).total)).expect("a box has weak points");
        let weakest = judge.climb(self.frame, &proven.ranges, start, IN_FULL.parts, |risk| risk.total);
        (weakest.clone(), judge.risk(&weakest).clone())
    }

    /// Why no settings pass.
    pub fn lack(&self) -> Lack {
        let sketch = self.passing.sketch();
        let has_hope = |measure| {
            let mut judge = Self::judge(&sketch, measure, 1.0 - LAST_HOPE);
            self.safest(&mut judge, self.starts(), 3).is_none_or(|safest| judge.passes(&safest))
        };
        if has_hope(|passing, point| passing.risk_of_no_room(point)) {
            Lack::Runs
        } else if has_hope(|passing, point| passing.risk_of_the_means(point)) {
            Lack::Precision
        } else {
            Lack::Ranges
        }
    }
}

fn bound(search: &mut BoxSearch, ranges: &Ranges, weakest: &Point, factor: usize, opening: Opening) -> Bound {
    let larger = search.opened(ranges, factor, opening, FINEST_STRIDE, true);
    let (level, beyond) = match opening {
        Opening::End(end) => (ranges.0[factor][end], larger.0[factor][end]),
        Opening::Label(label) => (label, label),
    };
    let at = match search.first_breach(&larger) {
        Some(breach) => matches!(breach.check, Check::Witness(_)).then_some(breach.at),
        None => Some(search.frame.placed(&larger, &weakest.clone().with(factor, beyond), bit(factor))),
    };
    let limit = at.map(|at| search.judge.risk(&at).likeliest());
    let obstacle = limit.map_or(Obstacle::Region, |(limit, side)| Obstacle::Limit(limit, side));
    Bound { factor, level, is_high: opening == Opening::End(1), obstacle }
}

impl Frame<'_> {
    /// Whether the start has a label that the box lacks, or the way to the anchor fails halfway.
    fn is_apart(&self, start: &Point, anchor: &Point, ranges: &Ranges, judge: &mut Judge) -> bool {
        let factors = 0..self.region.factors();
        let is_new_label = |factor: usize| !self.is_number(factor) && !ranges.0[factor].contains(&start.level(factor));
        let halfway = |factor: usize| match self.is_number(factor) {
            true => (start.level(factor) + anchor.level(factor)) / 2.0,
            false => start.level(factor),
        };
        factors.clone().any(is_new_label)
            || !judge.passes(&self.placed(&self.whole, &Point::new(factors.map(halfway)), 0))
    }
}
