//! The settings whose predictions are most desirable, among those that safely keep the limits.

use std::cmp::Reverse;
use std::collections::HashMap;

use statrs::distribution::{ContinuousCDF, Normal};

use super::desirability::{Desirability, expected_gain_up_to, softened};
use crate::design::Constraints;
use crate::design::climb::Search;
use crate::design::passing::{Limit, MODELS_FOR_SLOPES, Passing, Strays, quantile};
use crate::inference::{Predictor, Trail};
use crate::model::{Point, Real, Stream, members, random};

const RANDOM_STARTS: usize = 8;
const CLIMBS: usize = 2;
/// In coded units.
const FINEST_STRIDE: f64 = 0.002;
/// A smaller gain in desirability is not worth a move.
const TOLERANCE: f64 = 5e-5;
const MOST_SCORES_A_FACTOR: usize = 150;
const LEAST_SCORES_A_FACTOR: usize = 15;
/// Roughly the nanoseconds that one pass over many settings may take. Only hundreds of runs bring a search near it.
const MOST_TIME: f64 = 1.0e9;
/// A limit is safely kept if it lies this many standard deviations away, which is just outside a 95% interval.
const SAFE_MARGIN: f64 = 2.2;
/// Settings count as assured up to this many times the risk that the assurance leaves, since the search judges
/// each limit by itself, and strays by their slopes.
const TOLERATED_RISK: f64 = 1.5;
/// A search by single factors sticks where it meets a hard limit. So it first goes under softer ones, along which it
/// can slide: these are the weights of the squared excess, in desirability.
const SOFT_PENALTIES: [f64; 3] = [3.0, 20.0, 150.0];
/// The weight of the excess itself in the last search. No desirability makes up for it.
const HARD_PENALTY: f64 = 1000.0;

const WORTH_OF_ROOM: f64 = 0.02;
/// Three-point Gauss-Hermite quadrature has its outer nodes this many standard deviations out, each with this weight.
const OUTER_NODES: (f64, f64) = (1.732, 1.0 / 6.0);

/// The random settings over which the region's average is taken.
const SAMPLE_OF_THE_REGION: usize = 32;
/// How many of those tell how uncertain that average is.
const COMPARED: usize = 8;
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
    /// Of the responses' limits.
    passing: Passing<'a>,
    setting_strays: Strays,
    /// For each response: a few of its models.
    for_slopes: Vec<Predictor<'a>>,
    losses_to_strays: HashMap<Point, f64>,
    /// What a margin from the limits of a whole span is worth, in desirability.
    worth_of_room: f64,
}

fn passing<'a>(responses: &[(&'a Predictor<'a>, Desirability)], strays: Strays, only_of_runs: bool) -> Passing<'a> {
    let demands = responses.iter().map(|(predictor, wanted)| (*predictor, wanted.demand));
    let assurance = demands.clone().find_map(|(_, demand)| demand.assurance).unwrap_or(SHOWN);
    let limited = demands.filter(|(_, demand)| demand.has_limit() && (demand.assurance.is_some() || !only_of_runs));
    let limits = limited.map(|(predictor, demand)| Limit {
        predictor: predictor.clone(),
        bounds: demand.limits,
        is_for_runs: demand.assurance.is_some(),
    });
    Passing::new(limits.collect(), strays, assurance)
}

impl<'a> Goals<'a> {
    pub fn new(responses: Vec<(&'a Predictor<'a>, Desirability)>, region: &'a Constraints, strays: Strays) -> Self {
        Self {
            trails: vec![Trail::default(); responses.len()],
            for_slopes: responses.iter().map(|(predictor, _)| predictor.sketch(MODELS_FOR_SLOPES)).collect(),
            setting_strays: strays.of_settings(),
            passing: passing(&responses, strays, false),
            responses,
            region,
            means: HashMap::new(),
            limited: HashMap::new(),
            losses_to_strays: HashMap::new(),
            worth_of_room: 0.0,
        }
    }

    /// For one of the responses, without its limits.
    pub fn alone(&self, response: usize) -> Self {
        let (predictor, wanted) = self.responses[response];
        Self::new(vec![(predictor, wanted.without_limits())], self.region, self.setting_strays.clone())
    }

    /// Each response's desirability with its posterior mean.
    pub(super) fn means(&mut self, point: &Point) -> impl Iterator<Item = (&Desirability, f64)> {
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

    /// The overall desirability of the posterior means, on average over the real settings.
    pub fn value(&mut self, point: &Point) -> f64 {
        let value = Desirability::overall(self.means(point).map(|(wanted, mean)| (wanted, wanted.ramp(mean))));
        if self.setting_strays.is_empty() || !self.has_goals() { value } else { value - self.loss_to_strays(point) }
    }

    /// Each stray counts by itself. A few models tell how the means change.
    fn loss_to_strays(&mut self, point: &Point) -> f64 {
        if let Some(&loss) = self.losses_to_strays.get(point) {
            return loss;
        }
        let (reach, weight) = OUTER_NODES;
        let means: Vec<(Desirability, f64)> = self.means(point).map(|(wanted, mean)| (*wanted, mean)).collect();
        let slopes = self.for_slopes.iter().map(|predictor| self.setting_strays.slopes(predictor, point, reach));
        let slopes: Vec<Vec<[f64; 2]>> = slopes.collect();
        let value = |stray: usize, way: usize, distance: f64| {
            let ramps = means.iter().zip(&slopes);
            Desirability::overall(
                ramps.map(|((wanted, mean), own)| (wanted, wanted.ramp(mean + distance * own[stray][way]))),
            )
        };
        let of_stray = |stray: usize| 2.0 * value(stray, 0, 0.0) - value(stray, 0, reach) - value(stray, 1, reach);
        let loss = weight * (0..self.setting_strays.len()).map(of_stray).sum::<f64>();
        self.losses_to_strays.insert(point.clone(), loss);
        loss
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

    /// Whether a run there keeps the limits that are for single runs about as surely as they ask.
    pub fn is_assured(&self, point: &Point) -> bool {
        let of_runs = passing(&self.responses, self.passing.strays().clone(), true);
        of_runs.risk(point).total <= TOLERATED_RISK * (1.0 - of_runs.assurance)
    }

    pub fn has_assurance(&self) -> bool {
        self.passing.limits().any(|limit| limit.is_for_runs)
    }

    /// From now on, all limits hold for the true means. Where it costs next to nothing, settings still keep back from them.
    pub fn give_up_assurance(&mut self) {
        self.worth_of_room = WORTH_OF_ROOM;
        self.responses.iter_mut().for_each(|(_, wanted)| wanted.demand.assurance = None);
        self.passing = passing(&self.responses, self.passing.strays().clone(), false);
    }

    /// For each response with a limit: how far the results that must keep it reach beyond it, as a share of its span.
    pub(super) fn excesses_with_margins(&self, point: &Point) -> Vec<f64> {
        // A run must keep all limits at once, so each response gets its share of the risk.
        let shares = self.passing.limits().filter(|limit| limit.is_for_runs).count() as f64;
        let limited = self.responses.iter().zip(&self.for_slopes).filter(|((_, wanted), _)| wanted.demand.has_limit());
        let excess = |((predictor, wanted), for_slopes): (&(&Predictor, Desirability), &Predictor)| {
            let Some(chance) = wanted.demand.assurance.map(|assurance| assurance.powf(1.0 / shares)) else {
                let (mean, sd) = predictor.mean_and_sd(point);
                return wanted.excess(mean - SAFE_MARGIN * sd, mean + SAFE_MARGIN * sd);
            };
            let sways = self.passing.strays().sways(for_slopes, point, quantile(predictor, chance));
            let [lower, upper] = predictor.reach_of_a_run(point, 1.0 - chance, sways);
            wanted.excess(lower, upper)
        };
        limited.map(excess).collect()
    }

    /// How far the posterior mean that is furthest beyond its limits lies beyond them, as a share of its span.
    pub fn excess(&mut self, point: &Point) -> f64 {
        self.means(point).map(|(wanted, mean)| wanted.excess(mean, mean)).fold(f64::MIN, f64::max)
    }

    /// The desirability, less a penalty for each limit's excess. Without goals, the wider the margin the better.
    fn score(&mut self, point: &Point, to_beat: f64, penalty: &impl Fn(f64) -> f64) -> f64 {
        let room = if self.worth_of_room > 0.0 && self.has_limits() { -self.excess(point) } else { 0.0 };
        let (value, has_goals) = (self.value(point) + self.worth_of_room * room, self.has_goals());
        let penalised = |excesses: &mut dyn Iterator<Item = f64>| match has_goals {
            true => value - excesses.map(|excess| penalty(excess.max(0.0))).sum::<f64>(),
            false => -excesses.fold(f64::MIN, f64::max),
        };
        // Standard deviations are slow to find, and can only add to the excess of the means.
        let at_most = penalised(&mut self.means(point).map(|(wanted, mean)| wanted.excess(mean, mean)));
        if at_most <= to_beat || !self.has_limits() {
            return at_most;
        }
        penalised(&mut self.excesses_with_margins(point).into_iter())
    }

    /// Climbs from the most promising runs so far, and from a few random ones.
    pub fn best(&mut self, tried: &[Point]) -> Point {
        let rng = &mut random(0, Stream::Design, [0, 3]);
        let region = self.region;
        let mut starts: Vec<Point> = tried.iter().map(|point| region.nearest(point)).collect();
        starts.sort();
        let mut starts: Vec<Point> =
            starts.iter().step_by(starts.len() / self.affordable(self.has_limits()) + 1).cloned().collect();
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

    /// How many settings one pass can judge.
    pub(super) fn affordable(&self, needs_deviations: bool) -> usize {
        let cost: f64 =
            self.responses.iter().map(|(predictor, _)| predictor.costs()[usize::from(needs_deviations)]).sum();
        let of_a_stray: f64 = self.for_slopes.iter().map(|predictor| 2.0 * predictor.costs()[0]).sum();
        (MOST_TIME / (cost + of_a_stray * self.setting_strays.len() as f64)) as usize + 1
    }

    fn climb(&mut self, starts: Vec<Point>, penalty: impl Fn(f64) -> f64) -> Point {
        let region = self.region;
        let allowance = (MOST_SCORES_A_FACTOR * region.factors())
            .min(self.affordable(false).max(LEAST_SCORES_A_FACTOR * region.factors()));
        let score = |point: &Point, to_beat: f64| self.score(point, to_beat, &penalty);
        Search { finest_stride: Some(FINEST_STRIDE), tolerance: TOLERANCE, climbs: CLIMBS, allowance }
            .best(region, starts, score)
            .point
    }

    /// Whether `other`, or a change of one factor, is expected to gain more than this much desirability over `best`.
    /// `region` is that of the runs which could find out.
    pub fn has_room_to_improve(&mut self, best: &Point, other: Point, region: &Constraints, worth: f64) -> bool {
        let nearest_run = &region.nearest(best);
        let along = |factor: usize| {
            region.levels_across(factor).into_iter().filter_map(move |level| region.moved(nearest_run, factor, level))
        };
        let ceiling = Desirability::overall(self.responses.iter().map(|(_, wanted)| (wanted, wanted.ceiling())));
        let value = self.value(best);
        let mut rivals: Vec<Point> = (0..region.factors()).flat_map(along).collect();
        let affordable = self.affordable(true);
        if rivals.len() > affordable {
            rivals.sort_by_cached_key(|rival| Reverse(Real(self.value(rival))));
            rivals.truncate(affordable);
        }
        [other].into_iter().chain(rivals).any(|rival| {
            let spread = self.spread_of_change(best, &rival);
            let gain = expected_gain_up_to(self.value(&rival) - value, spread, ceiling - value);
            // Only a rival that could prove safe is a gain, and one that stands on the limit cannot.
            gain > worth && gain * (1.0 - self.passing.risk_of_no_room(&rival).total).powi(2) > worth
        })
    }

    /// The chance that `to` is more desirable than `from`.
    pub fn chance_of_gain(&mut self, from: &Point, to: &Point) -> f64 {
        let gain = self.value(to) - self.value(from);
        Normal::standard().cdf(gain / self.spread_of_change(from, to).max(1e-12))
    }

    /// Whether the runs show that `best` beats the region's average: in desirability, or in keeping the limits.
    /// Without a goal, it is enough that they surely keep the limits.
    pub fn is_shown_better(&mut self, best: &Point, tried: &[Point]) -> bool {
        if !self.has_goals() && self.chance_within_limits(best) > SHOWN {
            return true;
        }
        let (region, rng) = (self.region, &mut random(0, Stream::Design, [0, 5]));
        // The average is over what was studied, since nothing can be shown of an inside that no run has tried.
        let inside = tried.iter().fold(0, |inside, run| inside | run.off_ends());
        let studied = |_| {
            let (listed, anywhere) = (region.draw(rng), region.draw_inside(1.0, rng));
            region.nearest(&members(inside).fold(listed, |point, factor| point.with(factor, anywhere.level(factor))))
        };
        let sample: Vec<Point> = (0..SAMPLE_OF_THE_REGION).map(studied).collect();
        let mean = |total: f64| total / sample.len() as f64;
        if self.has_limits() {
            let usual = mean(sample.iter().map(|point| self.chance_within_limits(point)).sum());
            if self.chance_within_limits(best) > usual + CLEARLY_SAFER {
                return true;
            }
        }
        let gain = self.value(best) - mean(sample.iter().map(|point| self.value(point)).sum());
        // The variance of a difference from an average is that from its members, less half of that among them.
        let [mut from_members, mut among] = [0.0; 2];
        for pair in sample.windows(2).take(COMPARED) {
            from_members += self.spread_of_change(&pair[0], best).powi(2) / COMPARED as f64;
            among += self.spread_of_change(&pair[0], &pair[1]).powi(2) / COMPARED as f64;
        }
        let variance = (from_members - among / 2.0).max(from_members / COMPARED as f64);
        Normal::standard().cdf(gain / variance.sqrt().max(1e-12)) > SHOWN
    }

    /// The standard deviation of the change in overall desirability.
    fn spread_of_change(&self, from: &Point, to: &Point) -> f64 {
        let goals = || self.responses.iter().filter(|(_, wanted)| wanted.demand.goal.is_some());
        let weights: f64 = goals().map(|(_, wanted)| wanted.demand.weight).sum();
        let means: Vec<f64> = goals().map(|(predictor, _)| predictor.mean(from)).collect();
        let overall =
            Desirability::overall(goals().zip(&means).map(|((_, wanted), &mean)| (wanted, wanted.ramp(mean))));
        let variances = goals().zip(&means).map(|((predictor, wanted), &mean)| {
            let (own, sd) = (softened(wanted.ramp(mean)), predictor.spread_of_change(from, to));
            let change = |to: f64| (softened(wanted.ramp(to)) - own).abs();
            // Where another goal is far from met, this one moves the whole by less.
            let share = wanted.demand.weight / weights * (overall / own).min(1.0);
            (change(mean + sd).max(change(mean - sd)) * share).powi(2)
        });
        variances.sum::<f64>().sqrt()
    }
}
