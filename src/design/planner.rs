//! The planner: chooses the run that tells most about which factors are active. It needs no training.

use std::sync::Arc;

use rand::seq::index::sample;

use super::d_optimal::DOptimal;
use super::search::Search;
use super::tracker::{Tracker, particle_count, step_time};
use super::{Choice, Criterion, Forecast, Refusal, Situation, Strategy};
use crate::inference::Particles;
use crate::model::{Data, Evidence, ModelSpace, Random, Run, Stream, bit, random};

/// Imagined results guide this many unanswered runs. Further out, a few imagined labs would
/// dictate the design, so a larger batch is D-optimal under the current probabilities.
const MOST_IMAGINED_RUNS: usize = 8;
/// Imagined labs, shared among the responses.
const FANTASIES: usize = 8;
/// The search's time, as a share of the particles'.
const SEARCH_SHARE: f64 = 0.4;

pub struct Planner {
    effort: f64,
    tracker: Tracker,
}

/// One response's data, real or partly imagined, with its particles.
#[derive(Clone)]
struct World {
    data: Data,
    particles: Arc<Particles>,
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
        Self { effort, tracker: Tracker::new(effort) }
    }

    /// Chooses one run after another, each knowing imagined results of those before it.
    fn imagine_batch(
        &self,
        situation: &Situation,
        space: &ModelSpace,
        mut worlds: Vec<World>,
        count: usize,
    ) -> Vec<Run> {
        let mut known: Vec<Run> = situation.known().collect();
        let (responses, mut imagined) = (worlds.len(), situation.done.len());
        for _ in 0..count {
            if imagined == situation.done.len() && imagined < known.len() {
                let copies = FANTASIES.div_ceil(responses);
                worlds = worlds.iter().flat_map(|world| std::iter::repeat_n(world.clone(), copies)).collect();
                for (index, world) in worlds.iter_mut().enumerate() {
                    world.rng = random(situation.seed, Stream::Fantasy, [imagined, index]);
                }
            }
            for &run in &known[imagined..] {
                worlds.iter_mut().for_each(|world| world.imagine(space, run, self.effort / 3.0));
            }
            imagined = known.len();
            known.push(self.next(situation, space, &worlds, &known));
        }
        known.split_off(situation.step())
    }

    fn next(&self, situation: &Situation, space: &ModelSpace, worlds: &[World], known: &[Run]) -> Run {
        let (factors, constraints) = (space.factors(), situation.constraints);
        let rng = &mut random(situation.seed, Stream::Design, [known.len(), 0]);
        // Several responses share one forecast's memory and time.
        let most = (4 * particle_count(space, known.len(), self.effort) / worlds.len()).max(8);
        let forecasts: Vec<Forecast> = worlds.iter().filter_map(|world| world.forecast(space, most)).collect();
        match known {
            // Under a prior that treats both levels alike, all first runs are equally good.
            [] => constraints.draw(factors, rng),
            // One result says little or nothing, so a rule that looks ahead beats the greedy criterion here.
            [first] => {
                let changed = sample(rng, factors, opening_changes(factors, situation.budget));
                constraints.near(first.flipped(changed.iter().fold(0, |set, factor| set | bit(factor))))
            }
            _ if forecasts.is_empty() => DOptimal::from_prior(space, constraints).augment(known, 1, rng)[0],
            _ => {
                let criterion = Criterion::for_remaining(situation.budget.saturating_sub(known.len()));
                let time = step_time(space, known.len(), self.effort) * SEARCH_SHARE;
                Search::new(&forecasts, criterion, constraints, time).best(known, rng)
            }
        }
    }
}

impl Strategy for Planner {
    fn choose(&self, situation: &Situation, count: usize) -> Result<Choice, Refusal> {
        let space = &situation.space.without_inactive_effects();
        let (mut worlds, mut converged) = (Vec::new(), true);
        for data in situation.responses {
            let (particles, settled) = self.tracker.particles(space, data, situation.seed, situation.responses.len());
            worlds.push(World { data: data.clone(), particles, rng: situation.rng() });
            converged &= settled;
        }
        let unanswered = situation.open.len() + count;
        let can_imagine = unanswered <= MOST_IMAGINED_RUNS && Tracker::is_sequential(situation.step() + count);
        // Forecasts compare a run with the average run, which a batch in a block of its own cannot do.
        if unanswered == 1 || (can_imagine && !situation.has_blocks()) {
            return Ok(Choice { runs: self.imagine_batch(situation, space, worlds, count), converged });
        }
        let inclusions: Vec<_> =
            worlds.iter().map(|world| world.particles.weighted().inclusion(space.factors())).collect();
        let known: Vec<Run> = situation.known().collect();
        let design = DOptimal::from_posteriors(space, &inclusions, situation.constraints).in_blocks(situation.blocks);
        Ok(Choice { runs: design.augment(&known, count, &mut situation.rng()), converged })
    }
}

impl World {
    fn forecast(&self, space: &ModelSpace, most_models: usize) -> Option<Forecast> {
        let evidence = Evidence::new(space, &self.data);
        evidence.is_proper().then(|| Forecast::new(space, &evidence, &self.particles.weighted().thinned(most_models)))
    }

    fn imagine(&mut self, space: &ModelSpace, run: Run, effort: f64) {
        let evidence = Evidence::new(space, &self.data);
        let response = if evidence.is_proper() {
            let model = self.particles.draw(&mut self.rng);
            Forecast::imagine(space, &evidence, model, run, &mut self.rng)
        } else {
            // Until two responses differ, any new value only fixes the mean or the unit.
            evidence.centre() + evidence.centre().abs() + 1.0
        };
        self.data.push(run, response);
        let count = particle_count(space, self.data.len(), effort);
        self.particles =
            Arc::new(self.particles.updated(space, &Evidence::new(space, &self.data), count, &mut self.rng));
    }
}
