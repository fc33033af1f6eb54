//! Runs that spread over the steps of every number: a Latin hypercube, built one run at a time.
//!
//! Results at the corners may all be alike, and then give a search toward a goal nothing to go by.

use std::f64::consts::PI;

use rand::RngExt;
use rand::seq::{IndexedRandom, IteratorRandom};

use super::{Choice, Constraints, Refusal, Situation, Strategy};
use crate::model::{Point, Random, Real, members};

/// The combinations of levels from which each run is picked.
const COMBINATIONS: usize = 32;

pub struct Cover<'a> {
    /// How many runs the ranges are divided among, unless a batch brings more.
    pub runs: usize,
    /// The runs that gave no result. They count as tried, so that they are not asked for again.
    pub failed: &'a [Point],
}

/// One factor's levels, and how many runs have had each.
struct Tally {
    factor: usize,
    levels: Vec<f64>,
    uses: Vec<usize>,
}

impl Strategy for Cover<'_> {
    fn choose(&self, situation: &Situation, count: usize) -> Result<Choice, Refusal> {
        let (space, region) = (situation.space, situation.constraints);
        let runs = self.runs.max(situation.step() + count);
        let mut tried: Vec<Point> = situation.known().chain(self.failed).cloned().collect();
        let mut tallies: Vec<Tally> = (0..space.factors()).map(|factor| Tally::new(region, factor, runs)).collect();
        tried.iter().for_each(|run| tallies.iter_mut().for_each(|tally| tally.count(run)));
        // The more nearly orthogonal the runs, the less the factors' effects are confounded.
        let overlap = |a: &Point, b: &Point| -> f64 {
            (0..space.factors()).map(|factor| space.kind(factor).kernel(a.level(factor), b.level(factor))).sum()
        };
        let rng = &mut situation.rng();
        for _ in 0..count {
            let due: Vec<Vec<f64>> = tallies.iter().map(Tally::least_used).collect();
            let drawn = (0..COMBINATIONS).map(|_| draw(region, &due, rng)).min_by_key(|run| {
                let staleness = tallies.iter().map(|tally| tally.staleness(run)).sum();
                (
                    tried.contains(run),
                    Real(staleness),
                    Real(tried.iter().map(|other| overlap(run, other).powi(2)).sum()),
                )
            });
            let run = drawn.expect("there are combinations");
            tallies.iter_mut().for_each(|tally| tally.count(&run));
            tried.push(run);
        }
        Ok(tried.split_off(tried.len() - count).into())
    }
}

/// An allowed run with one of its `due` levels for each factor, as far as the rules let it.
fn draw(region: &Constraints, due: &[Vec<f64>], rng: &mut Random) -> Point {
    let wanted = Point::new(due.iter().map(|levels| *levels.choose(rng).expect("a factor has a level")));
    // Mending ends on the region's border, so half of the forbidden runs give way to one from inside it.
    if !region.allows(&wanted)
        && rng.random()
        && let Some(inside) = draw_uniformly(region, rng)
    {
        return inside;
    }
    let mended = region.nearest(&wanted);
    // Mending changes the first factor of a rule, which would else never get the levels that the rule names.
    let restored = members(mended.differences(&wanted)).choose(rng).filter(|_| rng.random());
    restored.and_then(|factor| region.moved(&mended, factor, wanted.level(factor))).unwrap_or(mended)
}

/// None if the rules leave too little of the ranges to hit by chance.
fn draw_uniformly(region: &Constraints, rng: &mut Random) -> Option<Point> {
    let mut level = |factor: usize| match region.has_steps(factor) {
        true => region.nearest_level(factor, rng.random_range(-1.0..1.0)),
        false => *region.choices(factor).choose(rng).expect("a factor has a level"),
    };
    (0..COMBINATIONS).map(|_| Point::new((0..region.factors()).map(&mut level))).find(|run| region.allows(run))
}

impl Tally {
    /// A number with steps gets a level for each run. They lie closer toward the ends, where a slope shows best.
    fn new(region: &Constraints, factor: usize, runs: usize) -> Self {
        let node = |index: usize| region.nearest_level(factor, -(PI * index as f64 / (runs.max(2) - 1) as f64).cos());
        let mut levels: Vec<f64> =
            if region.has_steps(factor) { (0..runs).map(node).collect() } else { region.choices(factor).to_vec() };
        levels.dedup();
        Self { factor, uses: vec![0; levels.len()], levels }
    }

    /// That of the level which is nearest to the run's.
    fn place_of(&self, run: &Point) -> usize {
        let distance = |&place: &usize| Real((self.levels[place] - run.level(self.factor)).abs());
        (0..self.levels.len()).min_by_key(distance).expect("a factor has a level")
    }

    /// How often the run's level was used. That counts for less where there are many, since their neighbours are alike.
    fn staleness(&self, run: &Point) -> f64 {
        self.uses[self.place_of(run)] as f64 / self.levels.len() as f64
    }

    fn count(&mut self, run: &Point) {
        let place = self.place_of(run);
        self.uses[place] += 1;
    }

    fn least_used(&self) -> Vec<f64> {
        let fewest = self.uses.iter().min();
        self.levels.iter().zip(&self.uses).filter(|(_, uses)| Some(*uses) == fewest).map(|(level, _)| *level).collect()
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::design::{Coding, Rule, Steps, Stretch};
    use crate::model::{Data, ModelSpace, Prior};

    /// Of three factors, the second and third have steps.
    fn cover(rules: Vec<Rule>, failed: &[Point], seed: u64) -> Vec<Point> {
        let space = &ModelSpace::new(Prior::broad(3), 3);
        let steps = Some(Steps::from_low(Coding { low: 0.0, high: 100.0, is_log: false }, 1.0));
        let constraints = &Constraints::with_steps(space, vec![None, steps, steps], rules, Vec::new(), &[]).unwrap();
        let responses = &[Data::default()];
        let situation = Situation {
            space,
            budget: 20,
            responses,
            done: &[],
            open: &[],
            blocks: &[],
            is_one_plot: false,
            constraints,
            seed,
        };
        let runs = Cover { runs: 8, failed }.choose(&situation, 8).unwrap().runs;
        assert!(runs.iter().all(|run| constraints.nearest(run) == *run));
        runs
    }

    #[test]
    fn a_rule_does_not_starve_the_level_that_it_names() {
        let stretch = |factor, above| Stretch { factor, above, below: f64::INFINITY };
        for seed in 0..20 {
            let runs = cover(vec![Rule::new(vec![stretch(0, 0.0), stretch(1, -0.99)])], &[], seed);
            let high = runs.iter().filter(|run| run.level(0) > 0.0).count();
            assert!((3..=5).contains(&high), "seed {seed}: {high} of 8");
        }
    }

    #[test]
    fn runs_lie_inside_a_region_that_a_staircase_of_rules_has_cut() {
        let stretch = |factor, above| Stretch { factor, above, below: f64::INFINITY };
        let stairs = [(-1.0, 0.2), (-0.8, -0.2), (-0.5, -0.5), (-0.2, -0.8), (0.2, -1.0)];
        let rules = stairs.map(|(first, second)| Rule::new(vec![stretch(1, first), stretch(2, second)]));
        for seed in 0..20 {
            let runs = cover(rules.to_vec(), &[], seed);
            let inside = runs.iter().filter(|run| run.level(1) > -0.95 && run.level(2) > -0.95).count();
            assert!(inside >= 2, "seed {seed}: {inside} of 8");
        }
    }

    #[test]
    fn a_failed_run_is_not_asked_for_again() {
        for seed in 0..20 {
            let first = cover(Vec::new(), &[], seed).remove(0);
            assert!(!cover(Vec::new(), std::slice::from_ref(&first), seed).contains(&first), "seed {seed}");
        }
    }
}
