//! The runs that widen the operating ranges most.
//!
//! The *hopeful* box is the largest in which every point may well truly pass. What keeps it from being proven is the
//! doubt at its weak points, so each run is put where it takes the most of that doubt away.

use super::frame::Frame;
use super::prover::{Draft, LAST_HOPE, Prover};
use super::sides::Ranges;
use super::weak_points::Thoroughness;
use crate::design::{Constraints, Risk};
use crate::inference::Joint;
use crate::model::abandon::checkpoint;
use crate::model::{Point, Real, Stream, members, random};

/// Settings belong to the hopeful box while they have this chance of truly passing.
const HOPE: f64 = 0.3;
/// Little more can be proven once the ranges have this share of the hopeful box's volume.
const ENOUGH: f64 = 0.8;
/// A run shows the inside of a range if it lies this share of it away from both ends.
const INSIDE: f64 = 0.05;
/// The hopeful box's weak points are joined by this many random ones on its faces.
const RANDOM_TARGETS: usize = 48;
/// Runs outside the box can show a slope better, so this many random ones are candidates too.
const RANDOM_CANDIDATES: usize = 48;
/// A target that is riskier than this counts no more, since it may just as well lie outside the true ranges.
const FULL_WEIGHT: f64 = 0.3;
const SEARCH: Thoroughness = Thoroughness { random_starts: 32, by_limit: true, climbs: 8, parts: 4 };

/// What more runs could prove.
pub struct Hope {
    ranges: Ranges,
    targets: Vec<(Point, Risk)>,
}

impl Prover<'_> {
    /// None if no settings are likely to pass, however many runs are done.
    pub fn hope(&self) -> Option<Hope> {
        let (frame, sketch) = (self.frame, self.passing.sketch());
        let hopeful = Self::judge(&sketch, |passing, point| passing.risk_of_no_room(point), 1.0 - HOPE);
        let Draft { ranges, witnesses, anchor } = self.draft(hopeful)?;
        if sketch.risk_of_no_room(&anchor).total > 1.0 - LAST_HOPE {
            return None;
        }
        let mut judge = Self::judge_of_proof(&sketch);
        let rng = &mut random(0, Stream::Design, [self.tried.len(), 13]);
        let mut points = judge.weak_points(frame, &ranges, &witnesses, SEARCH, rng);
        points.extend((0..RANDOM_TARGETS).map(|_| frame.draw(&ranges, rng)));
        points.sort();
        points.dedup();
        let targets = points.into_iter().map(|point| (point.clone(), judge.risk(&point).clone())).collect();
        Some(Hope { ranges, targets })
    }
}

impl Hope {
    /// Whether more runs are likely to prove much more than this box.
    pub fn goes_beyond(&self, proven: &Ranges, prover: &Prover) -> bool {
        let share = (prover.frame.log_volume(proven) - prover.frame.log_volume(&self.ranges)).exp();
        share < ENOUGH || !self.untried(prover.frame, prover.tried).is_empty()
    }

    /// For each factor, a level in the hopeful box that these runs leave to a guess: a label, an end that they do not
    /// reach, or the middle of a range that they only have at its ends. Two factors that they alias are parted first.
    fn untried(&self, frame: &Frame, runs: &[Point]) -> Vec<(usize, f64)> {
        if let Some(pair) = frame.aliased_pair(runs) {
            return pair.into();
        }
        let reached = frame.within_runs(runs).whole;
        let untried = |factor: usize| {
            let (tried, side) = (frame.levels_in(runs, factor), &self.ranges.0[factor]);
            if !frame.is_number(factor) {
                return side.iter().copied().find(|label| !tried.contains(label));
            }
            let ([low, high], [least, most]) = (self.ranges.ends(factor), reached.ends(factor));
            let [first, last] = frame.whole.ends(factor);
            let is_inside = |level: &f64| (level - first).min(last - level) > INSIDE * (last - first);
            let middle = Some(frame.region.nearest_level(factor, (low + high) / 2.0)).filter(is_inside);
            let ends = [(low, tried.is_empty() || low < least), (high, high > most)]
                .map(|(end, is_new)| is_new.then_some(end));
            ends[0].or(ends[1]).or(middle.filter(|_| !tried.iter().any(is_inside)))
        };
        let factors = members(frame.free()).filter(|&factor| frame.exists_in(factor, &self.ranges));
        let levels = factors.filter_map(|factor| Some((factor, untried(factor)?)));
        levels.filter(|&(factor, level)| frame.region.run_with(factor, level).is_ok()).collect()
    }

    /// `count` runs in a part of the frame's region, beside those that are open.
    pub fn runs(&self, prover: &Prover, region: &Constraints, open: &[Point], count: usize) -> Vec<Point> {
        let (passing, mut known) = (prover.passing, [prover.tried, open].concat());
        let rng = &mut random(0, Stream::Design, [known.len(), 14]);
        let targets = || self.targets.iter().map(|(point, _)| point);
        let drawn = (0..RANDOM_CANDIDATES).map(|_| region.draw_inside(0.5, rng));
        let candidates: Vec<Point> = targets().map(|target| region.nearest(target)).chain(drawn).collect();
        let points: Vec<Point> = targets().chain(&candidates).chain(open).cloned().collect();
        let places = self.targets.len()..self.targets.len() + candidates.len();
        let mut joints: Vec<Joint> = passing.sketch().limits().map(|limit| limit.predictor.joint(&points)).collect();
        let add_run = |joints: &mut [Joint], place: usize| {
            checkpoint();
            joints.iter_mut().for_each(|joint| joint.add_run(place));
        };
        (places.end..points.len()).for_each(|place| add_run(&mut joints, place));
        let next = |_| {
            let place =
                places.clone().max_by_key(|&place| Real(self.worth(&joints, place))).expect("there are candidates");
            add_run(&mut joints, place);
            let mut untried = self.untried(prover.frame, &known);
            untried.retain(|&(factor, _)| !region.is_held(factor));
            let run = region.held_where_possible(&untried).nearest(&points[place]);
            known.push(run.clone());
            run
        };
        (0..count).map(next).collect()
    }

    /// The share of a new run's variance that a run at this place takes away, summed over the targets by their risks.
    fn worth(&self, joints: &[Joint], place: usize) -> f64 {
        let of_limit = |(limit, Joint { covariance, noise }): (usize, &Joint)| {
            let variance = |place: usize| covariance[(place, place)].max(0.0) + noise[place];
            let of_target = |(target, (_, risk)): (usize, &(Point, Risk))| {
                let weight = risk.sides[limit].iter().sum::<f64>().min(FULL_WEIGHT);
                weight * covariance[(target, place)].powi(2) / variance(target)
            };
            self.targets.iter().enumerate().map(of_target).sum::<f64>() / variance(place)
        };
        joints.iter().enumerate().map(of_limit).sum()
    }
}
