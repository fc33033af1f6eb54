//! Local search over the whole region, one factor at a time.

use std::collections::HashSet;

use crate::design::Constraints;
use crate::model::Point;
use crate::model::abandon::is_abandoned;

/// The codes at which a number with steps is first tried, besides its listed levels.
const COARSE_LEVELS: [f64; 3] = [-0.5, 0.0, 0.5];
const FIRST_STRIDE: f64 = 0.25;
/// A stride that finds nothing better is divided by this.
const SHRINKAGE: f64 = 2.5;

/// A run with its score.
#[derive(Clone)]
pub struct Summit {
    pub score: f64,
    pub point: Point,
}

pub struct Climber<'a, F> {
    region: &'a Constraints,
    /// Takes a run and the score to beat. For a run that falls short, it may give any score that does too.
    score: F,
    /// The shortest stride along a number, in coded units.
    finest: f64,
    /// A smaller gain in score is none.
    tolerance: f64,
    seen: HashSet<Point>,
    /// How many more runs may be scored.
    allowance: usize,
}

impl<'a, F: FnMut(&Point, f64) -> f64> Climber<'a, F> {
    pub fn new(region: &'a Constraints, score: F, finest: f64, tolerance: f64, allowance: usize) -> Self {
        Self { region, score, finest, tolerance, seen: HashSet::new(), allowance }
    }

    /// Climbs from up to `climbs` of the best starts. There must be one, and all must lie in the region.
    pub fn best(mut self, mut starts: Vec<Point>, climbs: usize) -> Summit {
        starts.retain(|start| self.seen.insert(start.clone()));
        let scored = starts.into_iter().map(|point| Summit { score: self.score(&point, f64::MIN), point });
        let mut starts: Vec<Summit> = scored.collect();
        starts.sort_by(|a, b| b.score.total_cmp(&a.score));
        starts.truncate(climbs);
        let summits = starts.into_iter().map(|start| self.climb(start));
        summits.reduce(|best, other| if other.score > best.score { other } else { best }).expect("there are starts")
    }

    fn score(&mut self, point: &Point, to_beat: f64) -> f64 {
        Some((self.score)(point, to_beat)).filter(|score| !score.is_nan()).unwrap_or(f64::MIN)
    }

    fn climb(&mut self, mut top: Summit) -> Summit {
        let factors = self.region.factors();
        let mut failures = 0;
        for factor in (0..factors).cycle() {
            if failures == factors || self.allowance == 0 || is_abandoned() {
                break;
            }
            let before = top.score;
            self.search_along(factor, &mut top);
            failures = if top.score > before { 1 } else { failures + 1 };
        }
        top
    }

    fn search_along(&mut self, factor: usize, top: &mut Summit) {
        let region = self.region;
        for &level in region.choices(factor) {
            self.try_level(factor, level, top);
        }
        if !region.has_steps(factor) {
            return;
        }
        for level in COARSE_LEVELS {
            self.try_level(factor, region.nearest_level(factor, level), top);
        }
        let mut stride = FIRST_STRIDE;
        while stride >= self.finest {
            let levels = [stride, -stride].map(|distance| region.step_away(factor, top.point.level(factor), distance));
            if !levels.into_iter().flatten().any(|level| self.try_level(factor, level, top)) {
                stride /= SHRINKAGE;
            }
        }
    }

    /// Tells whether it led higher.
    fn try_level(&mut self, factor: usize, level: f64, top: &mut Summit) -> bool {
        let Some(point) = self.region.moved(&top.point, factor, level) else { return false };
        if self.allowance == 0 || !self.seen.insert(point.clone()) {
            return false;
        }
        self.allowance -= 1;
        let to_beat = top.score + self.tolerance;
        let score = self.score(&point, to_beat);
        if score > to_beat {
            *top = Summit { score, point };
        }
        score > to_beat
    }
}
