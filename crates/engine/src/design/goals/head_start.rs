//! The first runs toward a goal, from what earlier campaigns showed, while this one's results are too few to aim by.

use super::desirability::{Demand, ScaledGoal};
use crate::design::climb::Search;
use crate::design::{Constraints, Situation};
use crate::model::{Point, Precedent, Random};

/// What a repeat of a known run loses, in standard deviations of the earlier results. The labs may be little alike, so
/// the runs must also differ from each other.
const REPEAT_PENALTY: f64 = 4.5;
const STARTS: usize = 16;
const SCORES_A_FACTOR: usize = 200;

pub struct HeadStart<'a> {
    situation: &'a Situation<'a>,
    /// Each precedent that bears on a demand, with its weight.
    guides: Vec<(&'a Precedent, Demand, f64)>,
    /// Each factor's share in telling two runs apart.
    shares: Vec<f64>,
}

/// In standard deviations of the earlier results. A target and a limit mean nothing in another unit.
fn merit(precedent: &Precedent, demand: Demand, point: &Point) -> f64 {
    let value = precedent.at(|factor| point.level(factor));
    let Some([centre, spread]) = precedent.unit else {
        return demand.goal.filter(|goal| !matches!(goal, ScaledGoal::Near(_))).map_or(0.0, |goal| goal.merit(value));
    };
    let (result, [least, most]) = (centre + spread * value, demand.limits);
    let gain = demand.goal.map_or(0.0, |goal| goal.merit(result) - goal.merit(centre));
    (gain - 2.0 * (least - result).max(result - most).max(0.0)) / spread
}

impl<'a> HeadStart<'a> {
    /// `demands` has an entry for each response. None if nothing was learned of any that is wanted.
    pub fn new(situation: &'a Situation<'a>, demands: &[Option<Demand>]) -> Option<Self> {
        let wanted = situation.responses.iter().zip(demands).filter_map(|(data, demand)| Some((data, (*demand)?)));
        let mut guides = Vec::new();
        for (data, demand) in wanted {
            let weight = demand.weight / (data.precedents.len() as f64).sqrt();
            guides.extend(data.precedents.iter().map(|precedent| (precedent, demand, weight)));
        }
        let heaviest = guides.iter().map(|(_, demand, _)| demand.weight).reduce(f64::max)?;
        guides.iter_mut().for_each(|(.., weight)| *weight /= heaviest);
        let space = situation.space;
        let chance = |factor| guides.iter().map(|(precedent, ..)| precedent.chance(space, factor)).sum::<f64>();
        let total: f64 = (0..space.factors()).map(chance).sum();
        let shares = (0..space.factors()).map(|factor| chance(factor) / total.max(f64::MIN_POSITIVE)).collect();
        Some(Self { situation, guides, shares })
    }

    /// How good the earlier campaigns make these settings.
    pub fn merit(&self, point: &Point) -> f64 {
        self.guides.iter().map(|&(precedent, demand, weight)| weight * merit(precedent, demand, point)).sum()
    }

    /// 1 for the same settings, and 0 for opposite ones.
    fn likeness(&self, a: &Point, b: &Point) -> f64 {
        let alike = |factor: usize| match self.situation.space.kind(factor).is_number() {
            true => (1.0 - (a.level(factor) - b.level(factor)).abs()).max(0.0),
            false => f64::from(a.level(factor) == b.level(factor)),
        };
        self.shares.iter().enumerate().map(|(factor, share)| share * alike(factor)).sum()
    }

    /// The best settings by the earlier campaigns that are unlike those `tried`.
    pub fn next(&self, region: &Constraints, tried: &[Point], rng: &mut Random) -> Point {
        let score = |point: &Point, _| {
            self.merit(point) - REPEAT_PENALTY * tried.iter().map(|run| self.likeness(point, run)).sum::<f64>()
        };
        let allowance = (SCORES_A_FACTOR * region.factors()).max(region.candidates().map_or(0, <[_]>::len));
        let starts = (0..STARTS).map(|_| region.draw_inside(0.5, rng)).collect();
        Search { finest_stride: Some(0.03), tolerance: 1e-6, climbs: STARTS, allowance }
            .best(region, starts, score)
            .point
    }
}
