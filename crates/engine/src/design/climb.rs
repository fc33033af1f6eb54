//! Local search over the whole region, one factor at a time.

use std::collections::HashSet;

use super::Constraints;
use crate::model::Point;
use crate::model::abandon::checkpoint;

/// The codes at which a number with steps is first tried, besides its listed levels.
const COARSE_LEVELS: [f64; 3] = [-0.5, 0.0, 0.5];
const FIRST_STRIDE: f64 = 0.25;
/// A stride that finds nothing better is divided by this.
const SHRINKAGE: f64 = 2.5;
/// An allowance is reckoned for factors of up to this many choices. Each further one adds so many scores.
const USUAL_CHOICES: usize = 24;
const SCORES_A_FURTHER_CHOICE: usize = 3;
/// In a list of candidates, a climb tries this many around its best one at a time.
const NEIGHBOURS: usize = 24;

/// A run with its score.
#[derive(Clone)]
pub struct Summit {
    pub score: f64,
    pub point: Point,
}

/// How thorough a search is.
#[derive(Clone, Copy)]
pub struct Search {
    /// The shortest stride along a number that has steps, in coded units. None keeps to the listed levels.
    pub finest_stride: Option<f64>,
    /// A smaller gain in score is none.
    pub tolerance: f64,
    /// How many of the best starts are climbed from, at most.
    pub climbs: usize,
    /// How many runs may be scored beside the starts.
    pub allowance: usize,
}

struct Climber<'a, F> {
    region: &'a Constraints,
    score: F,
    /// Its allowance is what is left.
    search: Search,
    seen: HashSet<Point>,
}

impl Search {
    /// The best run that climbs from these starts reach. There must be one, and all must lie in the region.
    ///
    /// `score` takes a run and the score to beat. For a run that falls short, it may give any score that does too.
    /// A run that beats it is the one that the next runs are neighbours of.
    pub fn best(self, region: &Constraints, mut starts: Vec<Point>, score: impl FnMut(&Point, f64) -> f64) -> Summit {
        let further = (0..region.factors()).map(|factor| region.choices(factor).len().saturating_sub(USUAL_CHOICES));
        let allowance = self.allowance + SCORES_A_FURTHER_CHOICE * further.sum::<usize>();
        let mut climber = Climber { region, score, search: Self { allowance, ..self }, seen: HashSet::new() };
        starts.extend(region.some_candidates(allowance).cloned());
        starts.retain(|start| climber.seen.insert(start.clone()));
        let mut starts: Vec<Summit> = starts.into_iter().map(|point| climber.start(point)).collect();
        starts.sort_by(|a, b| b.score.total_cmp(&a.score));
        let summits = starts.into_iter().take(self.climbs).map(|start| climber.climb(start));
        summits.reduce(|best, other| if other.score > best.score { other } else { best }).expect("there are starts")
    }
}

impl<F: FnMut(&Point, f64) -> f64> Climber<'_, F> {
    fn start(&mut self, point: Point) -> Summit {
        Summit { score: self.score(&point, f64::MIN), point }
    }

    fn score(&mut self, point: &Point, to_beat: f64) -> f64 {
        Some((self.score)(point, to_beat)).filter(|score| !score.is_nan()).unwrap_or(f64::MIN)
    }

    fn climb(&mut self, start: Summit) -> Summit {
        if self.search.allowance == 0 {
            return start;
        }
        // Scored once more, so that its neighbours can share the work.
        let mut top = self.start(start.point);
        if self.region.candidates().is_some() {
            while self.search_around(&mut top) {}
            return top;
        }
        let factors = self.region.factors();
        let mut failures = 0;
        for factor in (0..factors).cycle() {
            if failures == factors || self.search.allowance == 0 {
                break;
            }
            checkpoint();
            let before = top.score;
            self.search_along(factor, &mut top);
            failures = if top.score > before { 1 } else { failures + 1 };
        }
        top
    }

    /// Tells whether a candidate near the top led higher.
    fn search_around(&mut self, top: &mut Summit) -> bool {
        checkpoint();
        let before = top.score;
        for point in self.region.candidates_around(&top.point, NEIGHBOURS, |point| !self.seen.contains(point)) {
            self.try_run(point.clone(), top);
        }
        top.score > before
    }

    fn search_along(&mut self, factor: usize, top: &mut Summit) {
        let region = self.region;
        for &level in region.choices(factor) {
            self.try_level(factor, level, top);
        }
        let Some(finest) = self.search.finest_stride.filter(|_| region.has_steps(factor)) else { return };
        for level in COARSE_LEVELS {
            self.try_level(factor, region.nearest_level(factor, level), top);
        }
        let mut stride = FIRST_STRIDE;
        while stride >= finest {
            let levels = [stride, -stride].map(|distance| region.step_away(factor, top.point.level(factor), distance));
            if !levels.into_iter().flatten().any(|level| self.try_level(factor, level, top)) {
                stride /= SHRINKAGE;
            }
        }
    }

    /// Tells whether it led higher.
    fn try_level(&mut self, factor: usize, level: f64, top: &mut Summit) -> bool {
        self.region.moved(&top.point, factor, level).is_some_and(|point| self.try_run(point, top))
    }

    fn try_run(&mut self, point: Point, top: &mut Summit) -> bool {
        if self.search.allowance == 0 || !self.seen.insert(point.clone()) {
            return false;
        }
        self.search.allowance -= 1;
        let to_beat = top.score + self.search.tolerance;
        let score = self.score(&point, to_beat);
        if score > to_beat {
            *top = Summit { score, point };
        }
        score > to_beat
    }
}
