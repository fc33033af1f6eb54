//! Designs that ignore the responses.

use std::sync::Arc;

use quick_cache::sync::Cache;
use rand::seq::SliceRandom;

use super::d_optimal::DOptimal;
use super::discriminate::polish;
use super::{Choice, Refusal, Situation, Strategy, hadamard};
use crate::model::{Run, Stream, all_factors, random};

/// A Bayesian D-optimal design for the whole budget, in an order drawn from the seed.
pub struct Static {
    plans: Cache<String, Arc<Vec<Run>>>,
}

impl Default for Static {
    fn default() -> Self {
        Self { plans: Cache::new(256) }
    }
}

impl Strategy for Static {
    fn choose(&self, situation: &Situation, count: usize) -> Result<Choice, Refusal> {
        let Situation { space, budget, constraints, .. } = *situation;
        let design = DOptimal::from_prior(space, constraints);
        let known: Vec<Run> = situation.known().collect();
        // Later blocks are unknown, so each request is made the best addition within its own.
        if situation.has_blocks() {
            return Ok(design.in_blocks(situation.blocks).augment(&known, count, &mut situation.rng()).into());
        }
        // The plan is the same for every seed, so campaigns of one shape share it.
        let key = format!("{budget} {space:?} {constraints:?}");
        let plan = self.plans.get_or_insert_with(&key, || {
            let rng = &mut random(0, Stream::Design, [0, 0]);
            Ok::<_, Refusal>(Arc::new(polish(space, constraints, design.augment(&[], budget, rng), rng)))
        })?;
        let (mut left, off_plan) = unused(shuffled(plan.to_vec(), situation.seed), situation);
        if off_plan || left.len() < count {
            left = design.augment(&known, budget.saturating_sub(known.len()).max(count), &mut situation.rng());
        }
        left.truncate(count);
        Ok(left.into())
    }
}

/// The largest Plackett-Burman design within the budget, then its mirror image.
pub struct PlackettBurman;

impl PlackettBurman {
    pub fn size(factors: usize, budget: usize) -> Result<usize, Refusal> {
        let mut fitting = hadamard::SIZES.into_iter().filter(|&size| size > factors).peekable();
        let smallest = *fitting
            .peek()
            .ok_or_else(|| Refusal(format!("Plackett-Burman designs take at most 47 factors, not {factors}")))?;
        fitting.rfind(|&size| size <= budget).ok_or_else(|| {
            Refusal(format!(
                "a Plackett-Burman design for {factors} factors needs a budget of {smallest} runs, not {budget}"
            ))
        })
    }
}

impl Strategy for PlackettBurman {
    fn choose(&self, situation: &Situation, count: usize) -> Result<Choice, Refusal> {
        if !situation.constraints.is_empty() {
            return Err(Refusal(
                "a Plackett-Burman design is fixed, so it cannot avoid forbidden or impossible runs or hold a factor"
                    .into(),
            ));
        }
        let factors = all_factors(situation.space.factors());
        let size = Self::size(situation.space.factors(), situation.budget)?;
        let design =
            shuffled(hadamard::design(size).into_iter().map(|run| Run(run.0 & factors)).collect(), situation.seed);
        let with_mirror = design.iter().copied().chain(design.iter().map(|run| run.flipped(factors)));
        let (left, _) = unused(with_mirror.cycle().take(situation.step() + count).collect(), situation);
        Ok(left[..count].to_vec().into())
    }
}

fn shuffled(mut plan: Vec<Run>, seed: u64) -> Vec<Run> {
    plan.shuffle(&mut random(seed, Stream::Design, [0, 1]));
    plan
}

/// The planned runs that nobody has done or taken, and whether any known run is not in the plan.
fn unused(mut plan: Vec<Run>, situation: &Situation) -> (Vec<Run>, bool) {
    let mut off_plan = false;
    for run in situation.known() {
        match plan.iter().position(|&planned| planned == run) {
            Some(index) => drop(plan.remove(index)),
            None => off_plan = true,
        }
    }
    (plan, off_plan)
}
