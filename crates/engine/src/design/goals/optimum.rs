//! The settings whose predictions are most desirable, among those that safely keep the limits.

use std::collections::HashMap;

use statrs::distribution::{ContinuousCDF, Normal};

use super::desirability::{Desirability, expected_gain_up_to};
use crate::design::Constraints;
use crate::design::climb::Search;
use crate::inference::{Predictor, Trail};
use crate::model::{Point, Stream, random};

const RANDOM_STARTS: usize = 8;
const CLIMBS: usize = 2;
/// In coded units.
const FINEST_STRIDE: f64 = 0.002;
/// A smaller gain in desirability is not worth a move.
const TOLERANCE: f64 = 5e-5;
const MOST_SCORES_A_FACTOR: usize = 150;
/// A limit is safely kept if it lies this many standard deviations away, which is just outside a 95% interval.
const SAFE_MARGIN: f64 = 2.2;
/// A search by single factors sticks where it meets a hard limit. So it first goes under softer ones, along which it
/// can slide: these are the weights of the squared excess, in desirability.
const SOFT_PENALTIES: [f64; 3] = [3.0, 20.0, 150.0];
/// The weight of the excess itself in the last search. No desirability makes up for it.
const HARD_PENALTY: f64 = 1000.0;

/// The random settings over which the region's average is taken.
const SAMPLE_OF_THE_REGION: usize = 32;
/// How many settings near that average the best ones are compared with.
const STAND_INS: usize = 4;
/// The runs show that settings are better if they are so with this chance.
const SHOWN: f64 = 0.95;
/// Settings are better than the average if their chance of keeping the limits is higher by this much.
const CLEARLY_SAFER: f64 = 0.25;

/// A response with a limit, and the mean and the standard deviation of its true mean.
type Limited = (Desirability, (f64, f64));

/// The responses that have a goal or a limit.
pub struct Goals<'a> {
    pub responses: Vec<(&'a Predictor<'a>, Desirability)>,
    pub region: &'a Constraints,
    trails: Vec<Trail>,
    means: HashMap<Point, Vec<f64>>,
    limited: HashMap<Point, Vec<Limited>>,
}

impl<'a> Goals<'a> {
    pub fn new(responses: Vec<(&'a Predictor<'a>, Desirability)>, region: &'a Constraints) -> Self {
        Self {
            trails: vec![Trail::default(); responses.len()],
            responses,
            region,
            means: HashMap::new(),
            limited: HashMap::new(),
        }
    }

    /// Each response's desirability with its posterior mean.
    fn means(&mut self, point: &Point) -> impl Iterator<Item = (&Desirability, f64)> {
        let responses = &self.responses;
        let trails = responses.iter().zip(&mut self.trails);
        let predict = || trails.map(|((predictor, _), trail)| predictor.mean_along(trail, point)).collect();
        responses
            .iter()
            .map(|(_, wanted)| wanted)
            .zip(self.means.entry(point.clone()).or_insert_with(predict).iter().copied())
    }

    fn limited(&mut self, point: &Point) -> &[Limited] {
        let limited = self.responses.iter().filter(|(_, wanted)| wanted.demand.has_limit());
        let predict = || limited.map(|(predictor, wanted)| (*wanted, predictor.mean_and_sd(point))).collect();
        self.limited.entry(point.clone()).or_insert_with(predict)
    }

    /// The overall desirability of the posterior means.
    pub fn value(&mut self, point: &Point) -> f64 {
        Desirability::overall(self.means(point).map(|(wanted, mean)| (wanted, wanted.ramp(mean))))
    }

    pub fn has_limits(&self) -> bool {
        self.responses.iter().any(|(_, wanted)| wanted.demand.has_limit())
    }

    fn has_goals(&self) -> bool {
        self.responses.iter().any(|(_, wanted)| wanted.demand.goal.is_some())
    }

    /// The chance that the true means keep every limit.
    pub fn chance_within_limits(&mut self, point: &Point) -> f64 {
        self.limited(point).iter().map(|(wanted, (mean, sd))| wanted.demand.chance_within(*mean, *sd)).product()
    }

    /// How far the posterior mean that is furthest beyond its limits lies beyond them, as a share of its span.
    pub fn excess(&mut self, point: &Point) -> f64 {
        self.means(point).map(|(wanted, mean)| wanted.excess(mean, mean)).fold(f64::MIN, f64::max)
    }

    /// The desirability, less a penalty for each limit's excess. Without goals, the wider the margin the better.
    fn score(&mut self, point: &Point, to_beat: f64, penalty: &impl Fn(f64) -> f64) -> f64 {
        let (value, has_goals) = (self.value(point), self.has_goals());
        let penalised = |excesses: &mut dyn Iterator<Item = f64>| match has_goals {
            true => value - excesses.map(|excess| penalty(excess.max(0.0))).sum::<f64>(),
            false => -excesses.fold(f64::MIN, f64::max),
        };
        // Standard deviations are slow to find, and can only add to the excess of the means.
        let at_most = penalised(&mut self.means(point).map(|(wanted, mean)| wanted.excess(mean, mean)));
        if at_most <= to_beat || !self.has_limits() {
            return at_most;
        }
        let limited = self.limited(point).iter();
        penalised(
            &mut limited.map(|(wanted, (mean, sd))| wanted.excess(mean - SAFE_MARGIN * sd, mean + SAFE_MARGIN * sd)),
        )
    }

    /// Climbs from the most promising runs so far, and from a few random ones.
    pub fn best(&mut self, tried: &[Point]) -> Point {
        let rng = &mut random(0, Stream::Design, [0, 3]);
        let region = self.region;
        let mut starts: Vec<Point> = tried.iter().map(|point| region.nearest(point)).collect();
        starts.sort();
        starts.extend((0..RANDOM_STARTS).map(|_| region.draw_inside(0.5, rng)));
        if !self.has_limits() || !self.has_goals() {
            return self.climb(starts, |_| 0.0);
        }
        let mut top = starts.clone();
        for weight in SOFT_PENALTIES {
            top = vec![self.climb(top, |excess| weight * excess * excess)];
        }
        // A run that was done may be the only safe one.
        self.climb([top, starts].concat(), |excess| HARD_PENALTY * excess)
    }

    fn climb(&mut self, starts: Vec<Point>, penalty: impl Fn(f64) -> f64) -> Point {
        let region = self.region;
        let score = |point: &Point, to_beat: f64| self.score(point, to_beat, &penalty);
        let allowance = MOST_SCORES_A_FACTOR * region.factors();
        Search { finest_stride: Some(FINEST_STRIDE), tolerance: TOLERANCE, climbs: CLIMBS, allowance }
            .best(region, starts, score)
            .point
    }

    /// The most that one of `others`, or a change of one factor, is expected to gain in desirability over `best`.
    /// `region` is that of the runs which could find out.
    pub fn room_to_improve(&mut self, best: &Point, others: &[Point], region: &Constraints) -> f64 {
        let nearest_run = region.nearest(best);
        let mut rivals = others.to_vec();
        for factor in 0..region.factors() {
            let nearby = [-0.4, 0.4].map(|distance| region.step_away(factor, best.level(factor), distance));
            let levels = region.choices(factor).iter().copied().chain(nearby.into_iter().flatten());
            rivals.extend(levels.filter_map(|level| region.moved(&nearest_run, factor, level)));
        }
        let ceiling = Desirability::overall(self.responses.iter().map(|(_, wanted)| (wanted, wanted.ceiling())));
        let value = self.value(best);
        let mut room = 0.0_f64;
        for rival in &rivals {
            let spread = self.spread_of_change(best, rival);
            let gain = expected_gain_up_to(self.value(rival) - value, spread, ceiling - value);
            if gain > room {
                // Only a rival that could prove safe is a gain, and one that stands on the limit cannot.
                room = room.max(gain * self.chance_within_limits(rival).powi(2));
            }
        }
        room
    }

    /// The largest change in desirability between two points that the runs leave plausible.
    pub fn plausible_change(&mut self, from: &Point, to: &Point) -> f64 {
        (self.value(to) - self.value(from)).abs() + 2.0 * self.spread_of_change(from, to)
    }

    /// The chance that `to` is more desirable than `from`.
    pub fn chance_of_gain(&mut self, from: &Point, to: &Point) -> f64 {
        let gain = self.value(to) - self.value(from);
        Normal::standard().cdf(gain / self.spread_of_change(from, to).max(1e-12))
    }

    /// Whether the runs show that `best` beats the region's average: in desirability, or in keeping the limits.
    pub fn is_shown_better(&mut self, best: &Point, tried: &[Point]) -> bool {
        let (region, rng) = (self.region, &mut random(0, Stream::Design, [0, 5]));
        let sample: Vec<Point> = (0..SAMPLE_OF_THE_REGION).map(|_| region.draw_inside(1.0, rng)).collect();
        let mean = |total: f64| total / sample.len() as f64;
        if self.has_limits() {
            let usual = mean(sample.iter().map(|point| self.chance_within_limits(point)).sum());
            if self.chance_within_limits(best) > usual + CLEARLY_SAFER {
                return true;
            }
        }
        // Settings that are no better than the average stand in for it. Those that were run are known best.
        let average = mean(sample.iter().map(|point| self.value(point)).sum());
        let mut ordinary: Vec<(f64, Point)> = (tried.iter().map(|run| region.nearest(run)).chain(sample))
            .map(|point| (self.value(&point), point))
            .filter(|(value, _)| *value <= average)
            .collect();
        ordinary.sort_by(|a, b| b.0.total_cmp(&a.0));
        let chances: Vec<f64> =
            ordinary.iter().take(STAND_INS).map(|(_, point)| self.chance_of_gain(point, best)).collect();
        chances.iter().sum::<f64>() > SHOWN * chances.len() as f64
    }

    /// The standard deviation of the change in overall desirability.
    fn spread_of_change(&self, from: &Point, to: &Point) -> f64 {
        let goals = || self.responses.iter().filter(|(_, wanted)| wanted.demand.goal.is_some());
        let weights: f64 = goals().map(|(_, wanted)| wanted.demand.weight).sum();
        let variances = goals().map(|(predictor, wanted)| {
            let (mean, sd) = (predictor.mean(from), predictor.spread_of_change(from, to));
            let change = |to: f64| (wanted.ramp(to) - wanted.ramp(mean)).abs();
            (change(mean + sd).max(change(mean - sd)) * wanted.demand.weight / weights).powi(2)
        });
        variances.sum::<f64>().sqrt()
    }
}
