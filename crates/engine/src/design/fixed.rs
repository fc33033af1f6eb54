//! Optimal designs that ignore the responses, with and without centre runs.

use std::sync::Arc;

use quick_cache::sync::Cache;
use rand::seq::SliceRandom;

use super::d_optimal::DOptimal;
use super::discriminate::polish;
use super::{Choice, Constraints, Refusal, Situation, Strategy};

use crate::model::{FactorKind, ModelSpace, Point, Stream, members, random};

/// A Bayesian D-optimal design for the whole budget, in an order drawn from the seed.
pub struct Static {
    /// By budget, prior and region.
    plans: Cache<(usize, ModelSpace, Constraints), Arc<Vec<Point>>>,
}

/// That design, with a few of its runs given to the middle of every number.
pub struct WithCentreRuns<'a>(pub &'a Static);

impl Default for Static {
    fn default() -> Self {
        Self { plans: Cache::new(256) }
    }
}

impl Strategy for Static {
    fn choose(&self, situation: &Situation, count: usize) -> Result<Choice, Refusal> {
        let Situation { space, budget, constraints, .. } = *situation;
        let planned = space.for_screening();
        let design = DOptimal::from_prior(&planned, constraints);
        let known: Vec<Point> = situation.known().cloned().collect();
        // Later blocks are unknown, so each request is made the best addition within its own.
        if situation.has_blocks() {
            return Ok(design.in_blocks(situation.blocks).augment(&known, count, &mut situation.rng()).into());
        }
        // The plan is the same for every seed, so campaigns of one shape share it.
        let key = (budget, space.clone(), constraints.clone());
        let plan = self.plans.get_or_insert_with(&key, || {
            let rng = &mut random(0, Stream::Design, [0, 0]);
            Ok::<_, Refusal>(Arc::new(polish(space, constraints, design.augment(&[], budget, rng), rng)))
        })?;
        let (mut left, off_plan) = unused(shuffled(plan.to_vec(), situation.seed), situation);
        if off_plan > 0 || left.len() < count {
            left = design.augment(&known, budget.saturating_sub(known.len()).max(count), &mut situation.rng());
        }
        left.truncate(count);
        Ok(left.into())
    }
}

impl WithCentreRuns<'_> {
    /// How many centre runs a budget gets: two to five, so that the other runs come in fours where they can.
    pub fn count(budget: usize) -> Result<usize, Refusal> {
        match budget {
            ..6 => Err(Refusal(format!("a design with centre runs needs a budget of 6 runs, not {budget}"))),
            _ => Ok(Some(2 + (budget - 2) % 4).filter(|count| 3 * count <= budget).unwrap_or(2)),
        }
    }
}

impl Strategy for WithCentreRuns<'_> {
    fn choose(&self, situation: &Situation, count: usize) -> Result<Choice, Refusal> {
        let (space, constraints) = (situation.space, situation.constraints);
        let free = members(space.factors_where(FactorKind::is_number)).filter(|&factor| !constraints.is_held(factor));
        let mut middles: Vec<(usize, f64)> =
            free.map(|factor| (factor, constraints.middle(factor, space.kind(factor)))).collect();
        middles.retain(|(_, level)| level.abs() < 1.0);
        // A rule may keep some numbers from their middle.
        let centred = constraints.held_where_possible(&middles);
        middles.retain(|&(factor, _)| centred.is_held(factor));
        // A change or a hold can leave no centre, and the other runs are still of use.
        if middles.is_empty() {
            return self.0.choose(situation, count);
        }
        // A measured value may miss the middle a little.
        let is_centre =
            |point: &Point| middles.iter().all(|&(factor, level)| (point.level(factor) - level).abs() < 0.2);

        let total = Self::count(situation.budget)?;
        let mut centres = situation.known().filter(|point| is_centre(point)).count();
        let rng = &mut situation.rng();
        let mut runs: Vec<Option<Point>> = Vec::new();
        for step in situation.step()..situation.step() + count {
            // Spread evenly, they also show a drift.
            let is_due = centres < total && (2 * centres + 1) * situation.budget <= 2 * total * (step + 1);
            runs.push(is_due.then(|| centred.near(constraints.draw(rng))));
            centres += usize::from(is_due);
        }

        let others = |points: &[Point]| points.iter().filter(|point| !is_centre(point)).cloned().collect::<Vec<_>>();
        let is_kept = situation.known().map(|point| !is_centre(point)).chain(std::iter::repeat(true));
        let blocks: Vec<Vec<u32>> = situation
            .blocks
            .iter()
            .zip(is_kept)
            .filter(|(_, is_kept)| *is_kept)
            .map(|(blocks, _)| blocks.clone())
            .collect();
        let (done, open) = (others(situation.done), others(situation.open));
        let rest =
            Situation { budget: situation.budget - total, done: &done, open: &open, blocks: &blocks, ..*situation };
        let missing = runs.iter().filter(|run| run.is_none()).count();
        let mut chosen = if missing > 0 { self.0.choose(&rest, missing)?.runs } else { Vec::new() }.into_iter();
        let runs: Vec<Point> = runs.into_iter().filter_map(|run| run.or_else(|| chosen.next())).collect();
        Ok(runs.into())
    }
}

pub(super) fn shuffled(mut plan: Vec<Point>, seed: u64) -> Vec<Point> {
    plan.shuffle(&mut random(seed, Stream::Design, [0, 1]));
    plan
}

/// The planned runs that nobody has done or taken, and how many known runs are not in the plan.
pub(super) fn unused(mut plan: Vec<Point>, situation: &Situation) -> (Vec<Point>, usize) {
    // A run counts as done if its measured values came close.
    let is_close = |a: &Point, b: &Point| {
        let is_near =
            |factor: usize| situation.space.kind(factor).is_number() && (a.level(factor) - b.level(factor)).abs() < 0.1;
        members(a.differences(b)).all(is_near)
    };
    let mut off_plan = 0;
    for point in situation.known() {
        let exact = plan.iter().position(|planned| planned == point);
        match exact.or_else(|| plan.iter().position(|planned| is_close(planned, point))) {
            Some(index) => drop(plan.remove(index)),
            None => off_plan += 1,
        }
    }
    (plan, off_plan)
}
