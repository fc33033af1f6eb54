//! The planner: chooses the run that tells most about which factors are active. It needs no training.

use std::sync::Arc;

use rand::RngExt;
use rand::seq::IndexedRandom;
use rand::seq::index::sample;

use super::climb::Search;
use super::d_optimal::DOptimal;
use super::tracker::{Tracker, particle_count, step_time};
use super::{Choice, Constraints, Forecast, Refusal, Scorer, Situation, Static, Strategy};
use crate::inference::Particles;
use crate::model::{
    Data, Evidence, ModelSpace, Observation, Point, Random, Stream, all_factors, draw_subset, random, set_of,
};

/// Imagined labs, shared among the responses.
const FANTASIES: usize = 8;
/// The search's time, as a share of the particles'.
const SEARCH_SHARE: f64 = 0.4;

pub struct Planner {
    effort: f64,
    tracker: Tracker,
    fixed: Static,
}

/// One response's data, real or partly imagined, with its particles.
#[derive(Clone)]
pub(super) struct Belief {
    pub data: Data,
    particles: Arc<Particles>,
    /// The place in the order of the runs that all imagined results share.
    position: u32,
    rng: Random,
}

/// How many factors the second run changes: nearly half, but no more than the remaining runs can
/// narrow down to one by halving.
pub fn opening_changes(factors: usize, budget: usize) -> usize {
    (9 * factors).div_ceil(20).min(1 << budget.saturating_sub(2).min(7))
}

impl Default for Planner {
    fn default() -> Self {
        Self::with_effort(1.0)
    }
}

impl Planner {
    /// `effort` scales the particles and the search; the service runs at 1.
    pub fn with_effort(effort: f64) -> Self {
        Self { effort, tracker: Tracker::new(effort), fixed: Static::default() }
    }

    /// Each response's belief, and whether all their samplers converged. `space` must be one for planning.
    pub(super) fn beliefs(&self, situation: &Situation, space: &ModelSpace) -> (Vec<Belief>, bool) {
        let mut beliefs = Vec::new();
        let mut converged = true;
        for data in situation.responses {
            let (particles, settled) = self.tracker.particles(space, data, situation.seed, situation.responses.len());
            beliefs.push(Belief {
                data: data.clone(),
                particles,
                position: data.next_position(),
                rng: situation.rng(),
            });
            converged &= settled;
        }
        (beliefs, converged)
    }

    /// Chooses one run after another, each knowing imagined results of those before it.
    fn imagine_batch(
        &self,
        situation: &Situation,
        space: &ModelSpace,
        mut beliefs: Vec<Belief>,
        count: usize,
    ) -> Vec<Point> {
        let mut known: Vec<Point> = situation.known().cloned().collect();
        let mut imagined = situation.done.len();
        for _ in 0..count {
            if imagined == situation.done.len() && imagined < known.len() {
                let copies = FANTASIES.div_ceil(beliefs.len());
                beliefs = beliefs.iter().flat_map(|belief| std::iter::repeat_n(belief.clone(), copies)).collect();
                for (index, belief) in beliefs.iter_mut().enumerate() {
                    belief.rng = random(situation.seed, Stream::Fantasy, [imagined, index]);
                }
            }
            for (index, point) in known.iter().enumerate().skip(imagined) {
                let blocks = situation.blocks_of(index);
                beliefs.iter_mut().for_each(|belief| belief.imagine(space, point, blocks, self.effort / 3.0));
            }
            imagined = known.len();
            known.push(self.next(situation, space, &beliefs, &known));
        }
        known.split_off(situation.step())
    }

    fn next(&self, situation: &Situation, space: &ModelSpace, beliefs: &[Belief], known: &[Point]) -> Point {
        let constraints = situation.constraints;
        let rng = &mut random(situation.seed, Stream::Design, [known.len(), 0]);
        match known {
            // Under a prior that treats all levels alike, all first runs are equally good.
            [] => return constraints.draw(rng),
            // One result says little or nothing, so a rule that looks ahead beats the greedy criterion here.
            [first] => {
                let changed = sample(rng, space.factors(), opening_changes(space.factors(), situation.budget));
                return constraints.changed(first, set_of(changed), rng);
            }
            _ => {}
        }
        // Several responses share one forecast's memory and time.
        let most = (4 * particle_count(space, known.len(), self.effort) / beliefs.len()).max(8);
        let forecasts: Vec<Forecast> =
            beliefs.iter().filter_map(|belief| belief.forecast(space, most, situation.next_blocks())).collect();
        if forecasts.is_empty() {
            return DOptimal::before_results(space, situation.responses, constraints)
                .in_blocks(situation.blocks)
                .augment(known, 1, rng)
                .remove(0);
        }
        let remaining = situation.budget.saturating_sub(known.len());
        let scorer = |forecast| Scorer::for_screening(forecast, situation.space, remaining);
        let mut scorers: Vec<Scorer> = forecasts.iter().map(scorer).collect();
        let time = step_time(space, known.len(), self.effort) * SEARCH_SHARE;
        let affordable = time / forecasts.iter().map(Forecast::cost).sum::<f64>();
        let so_far = Situation { open: &known[situation.done.len()..], ..*situation };
        let avoided = so_far.not_worth_repeating();
        best_run(constraints, known, affordable as usize, rng, |point, to_beat| {
            if avoided.contains(point) {
                return f64::MIN;
            }
            let score = scorers.iter_mut().map(|scorer| f64::from(scorer.score(point))).sum();
            if score > to_beat {
                scorers.iter_mut().for_each(Scorer::keep);
            }
            score
        })
    }
}

/// Searches the listed levels with about as many scores as are `affordable`. Each start changes a group of factors
/// against an earlier run, since such group tests are what informative runs usually are.
fn best_run(
    region: &Constraints,
    earlier: &[Point],
    affordable: usize,
    rng: &mut Random,
    score: impl FnMut(&Point, f64) -> f64,
) -> Point {
    let neighbours = region.shifts().len();
    let scores = affordable.clamp(4 * neighbours, 40 * neighbours).max(5);
    let start = |_| {
        let base = earlier.choose(rng).expect("the opening runs are known");
        let group = draw_subset(all_factors(region.factors()), rng.random_range(0.05..0.55), rng);
        region.changed(base, group, rng)
    };
    let starts: Vec<Point> = (0..scores / 5).map(start).collect();
    let search = Search { finest_stride: None, tolerance: 0.0, climbs: starts.len(), allowance: scores - starts.len() };
    search.best(region, starts, score).point
}

impl Strategy for Planner {
    fn choose(&self, situation: &Situation, count: usize) -> Result<Choice, Refusal> {
        if situation.stands_alone(count) && !situation.has_precedents() {
            return self.fixed.choose(&Situation { budget: count, ..*situation }, count);
        }
        let space = &situation.space.for_screening();
        let (beliefs, converged) = self.beliefs(situation, space);
        let can_imagine = !situation.needs_balance(count) && Tracker::is_sequential(situation.step() + count);
        if can_imagine || situation.open.len() + count == 1 {
            return Ok(Choice { runs: self.imagine_batch(situation, space, beliefs, count), converged });
        }
        let inclusions: Vec<_> =
            beliefs.iter().map(|belief| belief.particles.weighted().inclusion(space.factors())).collect();
        let known: Vec<Point> = situation.known().cloned().collect();
        let design = DOptimal::from_posteriors(space, &inclusions, situation.constraints).in_blocks(situation.blocks);
        Ok(Choice { runs: design.augment(&known, count, &mut situation.rng()), converged })
    }
}

impl Belief {
    pub fn forecast(&self, space: &ModelSpace, most_models: usize, blocks: &[u32]) -> Option<Forecast> {
        let evidence = Evidence::new(space, &self.data);
        let models = self.particles.weighted();
        evidence.is_proper().then(|| Forecast::new(space, &evidence, &models.thinned(most_models), blocks))
    }

    fn imagine(&mut self, space: &ModelSpace, point: &Point, blocks: &[u32], effort: f64) {
        let evidence = Evidence::new(space, &self.data);
        let response = if evidence.is_proper() {
            let model = self.particles.draw(&mut self.rng);
            Forecast::imagine(space, &evidence, model, point, blocks, &mut self.rng)
        } else {
            // Until two responses differ, any new value only fixes the mean or the unit.
            evidence.centre() + evidence.centre().abs() + 1.0
        };
        self.add(point, response, blocks);
        let count = particle_count(space, self.data.len(), effort);
        self.particles =
            Arc::new(self.particles.updated(space, &Evidence::new(space, &self.data), count, &mut self.rng));
    }

    /// Adds a result without moving the particles.
    pub fn add(&mut self, point: &Point, response: f64, blocks: &[u32]) {
        let (blocks, position) = (blocks.to_vec(), Some(self.position));
        self.data.rows.push(Observation {
            blocks,
            position,
            trusted: true,
            ..Observation::new(point.clone(), response)
        });
    }
}
