//! Settings along the Pareto front of several goals.
//!
//! Each next one adds the most hypervolume: the room under the front, with each goal from its worst in the region to its best. That
//! is the average, over all directions from 0, of how far the front reaches, to the power of the number of goals.

use std::collections::HashMap;

use indexmap::IndexMap;
use rand::RngExt;
use rand_distr::StandardNormal;

use super::optimum::Goals;
use crate::design::climb::Search;
use crate::model::{Point, Stream, random};

const OPTIONS_A_GOAL: usize = 12;
const MOST_OPTIONS: usize = 48;
const DIRECTIONS: usize = 512;
/// Hypervolume counts from this far below the worst, so that the ends of the front add some too.
const BELOW_THE_WORST: f64 = 0.05;
/// An option that adds less than this share of the hypervolume is as good as one that is listed.
const NEGLIGIBLE: f64 = 2e-4;
const RANDOM_STARTS: usize = 48;
const SCORES_A_FACTOR: usize = 20;
/// The whole search may take as long as this many passes of that for the best settings.
const PASSES: usize = 3;

/// Unit vectors with positive entries, each with how far the options so far reach along it.
struct Rays(Vec<(Vec<f64>, f64)>);

impl Rays {
    fn new(goals: usize) -> Self {
        let rng = &mut random(0, Stream::Design, [0, 9]);
        let ray = |_| {
            let entries: Vec<f64> = (0..goals).map(|_| rng.sample::<f64, _>(StandardNormal).abs()).collect();
            let length = entries.iter().map(|entry| entry * entry).sum::<f64>().sqrt();
            (entries.iter().map(|entry| entry / length).collect(), 0.0)
        };
        Self((0..DIRECTIONS).map(ray).collect())
    }

    fn volume_along(direction: &[f64], ramps: &[f64]) -> f64 {
        let reaches = ramps.iter().zip(direction).map(|(ramp, entry)| (ramp + BELOW_THE_WORST).max(0.0) / entry);
        reaches.fold(f64::MAX, f64::min).powi(ramps.len() as i32) / DIRECTIONS as f64
    }

    fn volume(&self) -> f64 {
        self.0.iter().map(|(_, volume)| volume).sum()
    }

    fn gain(&self, ramps: &[f64]) -> f64 {
        self.0.iter().map(|(direction, volume)| (Self::volume_along(direction, ramps) - volume).max(0.0)).sum()
    }

    fn add(&mut self, ramps: &[f64]) {
        self.0.iter_mut().for_each(|(direction, volume)| *volume = volume.max(Self::volume_along(direction, ramps)));
    }
}

/// A search that remembers all settings that it has met, to start from them again.
struct Explorer<'g, 'a> {
    goals: &'g mut Goals<'a>,
    met: IndexMap<Point, Vec<f64>>,
    keeps_limits: HashMap<Point, bool>,
    allowance: usize,
}

impl Explorer<'_, '_> {
    fn ramps(&mut self, point: &Point) -> &[f64] {
        let means = self.goals.means(point).filter(|(wanted, _)| wanted.demand.goal.is_some());
        self.met
            .entry(point.clone())
            .or_insert_with(|| means.map(|(wanted, mean)| wanted.unstated().ramp(mean)).collect())
    }

    fn keeps_limits(&mut self, point: &Point) -> bool {
        let goals = &mut *self.goals;
        let check =
            || goals.excess(point) <= 0.0 && goals.excesses_with_margins(point).iter().all(|&excess| excess <= 0.0);
        *self.keeps_limits.entry(point.clone()).or_insert_with(check)
    }

    /// The settings within the limits whose ramps have the most merit. None if no settings that were met keep them.
    fn best(&mut self, merit: impl Fn(&[f64]) -> f64) -> Option<(Point, f64)> {
        let mut ranked: Vec<(Point, f64)> =
            self.met.iter().map(|(point, ramps)| (point.clone(), merit(ramps))).collect();
        ranked.sort_by(|a, b| b.1.total_cmp(&a.1));
        let (start, _) = ranked.into_iter().find(|(point, _)| self.keeps_limits(point))?;
        let search = Search { finest_stride: Some(0.01), tolerance: 1e-6, climbs: 1, allowance: self.allowance };
        let summit = search.best(self.goals.region, vec![start], |point, to_beat| {
            let score = merit(self.ramps(point));
            if score <= to_beat || self.keeps_limits(point) { score } else { f64::MIN }
        });
        Some((summit.point, summit.score))
    }
}

impl Goals<'_> {
    /// Settings within the limits that spread along the front. They start with `best`, if that keeps the limits. One may
    /// be dominated by a later one.
    pub fn front(&mut self, best: &Point, tried: &[Point]) -> Vec<Point> {
        let (region, rng) = (self.region, &mut random(0, Stream::Design, [0, 10]));
        let count = self.responses.iter().filter(|(_, wanted)| wanted.demand.goal.is_some()).count();
        let most = (OPTIONS_A_GOAL * count).min(MOST_OPTIONS);
        let affordable = self.affordable(self.has_limits());
        let allowance = (SCORES_A_FACTOR * region.factors()).min(PASSES * affordable / most);
        let mut starts: Vec<Point> = tried.iter().map(|point| region.nearest(point)).collect();
        starts.sort();
        let starts = starts.iter().step_by(starts.len() / affordable + 1).chain([best]).cloned();
        let starts: Vec<Point> = starts.chain((0..RANDOM_STARTS).map(|_| region.draw_inside(0.7, rng))).collect();

        let mut explorer = Explorer { goals: self, met: IndexMap::new(), keeps_limits: HashMap::new(), allowance };
        starts.iter().for_each(|start| _ = explorer.ramps(start));
        let mut options = Vec::from_iter(Some(best.clone()).filter(|best| explorer.keeps_limits(best)));
        for goal in 0..count {
            let alone = explorer.best(|ramps| ramps[goal] + 0.01 * ramps.iter().sum::<f64>());
            options.extend(alone.map(|(point, _)| point));
        }
        let mut rays = Rays::new(count);
        options.iter().for_each(|option| rays.add(explorer.ramps(option)));
        while options.len() < most
            && let Some((option, gain)) = explorer.best(|ramps| rays.gain(ramps))
            && gain > NEGLIGIBLE * rays.volume()
        {
            rays.add(explorer.ramps(&option));
            options.push(option);
        }
        options
    }
}
