//! Policy-gradient training of the graph: on the planner's criterion, then on whole campaigns' F1.

use std::ops::Range;

use burn::tensor::Tensor;
use dabs_engine::model::{Corner, Stream, random};
use rand::seq::SliceRandom;

use super::rollouts::{Rollouts, Shard};
use super::teacher::{DRAWS, Feedback, Objective, feedback_on, gradient};
use crate::Recipe;
use crate::descent::{Descent, ShardSum, TrainingError};
use crate::optimiser::{Rule, StepSettings};
use crate::weights::Weights;

/// The states in a shard, which all have one size and run index. They are few, so that a step mixes several of those.
const SHARD: usize = 16;
/// The entropy bonus at the start and at the end, in nats of the criterion per nat.
const ENTROPY: [f64; 2] = [0.01, 0.001];
/// Fine-tuning's share of the learning rate, and the weight of a campaign's F1 beside the criterion.
const FINETUNE_RATE: f64 = 0.04;
const FINETUNE_WEIGHT: f32 = 5.0;

/// The rollouts in use and the next ones, which are played meanwhile.
pub struct TrainingState {
    /// The weights that play the current rollouts and the next. Each is a copy from one set of rollouts earlier.
    pub players: [Weights; 2],
    current: Option<Rollouts>,
    next: Option<Rollouts>,
    sum: ShardSum,
}

/// The steps that one set of rollouts serves.
struct Schedule {
    steps: Range<usize>,
    shards_per_step: usize,
    /// The fresh shards to play for these steps.
    shards: usize,
}

impl Schedule {
    fn around(recipe: &Recipe, step: usize) -> Self {
        let training = &recipe.training;
        // The criterion can score a state many times over; a campaign's reward is good for one use.
        let (phase, states, uses) = if step < training.steps {
            (0..training.steps, 6400, 4)
        } else {
            (training.steps..recipe.total_steps(), 1600, 1)
        };
        let batch = training.batch_size.next_multiple_of(SHARD);
        let length = (states / batch).max(1);
        let start = step - (step - phase.start) % length;
        let steps = start..phase.end.min(start + length);
        let shards_per_step = batch / SHARD;
        Self { shards: (steps.len() * shards_per_step).div_ceil(uses), steps, shards_per_step }
    }

    fn rollouts(&self, recipe: &Recipe, player: &Weights) -> Rollouts {
        Rollouts::plan(recipe, player, self.steps.start, self.shards, SHARD)
    }

    /// The shards of one step. Each is used once before any is used again.
    fn shards_at<'a>(&self, recipe: &Recipe, rollouts: &'a Rollouts, step: usize) -> Vec<&'a Shard> {
        let rng = &mut random(recipe.training.seed, Stream::Weights, [self.steps.start + 1, 0]);
        let first = (step - self.steps.start) * self.shards_per_step;
        let mut order: Vec<&Shard> = Vec::new();
        while order.len() < first + self.shards_per_step {
            let start = order.len();
            order.extend(rollouts.shards());
            order[start..].shuffle(rng);
        }
        order[first..first + self.shards_per_step].to_vec()
    }
}

impl TrainingState {
    pub fn new(players: [Weights; 2]) -> Self {
        Self { players, current: None, next: None, sum: ShardSum::default() }
    }

    /// Trains on the rollouts while some of the next are played. At their end it gives the F1 of their campaigns.
    pub fn advance(&mut self, recipe: &Recipe, descent: &mut Descent) -> Result<Option<f64>, TrainingError> {
        let compute = descent.compute.clone();
        let schedule = Schedule::around(recipe, descent.step);
        let rollouts = self.current.get_or_insert_with(|| schedule.rollouts(recipe, &self.players[0]));
        let cores = rayon::current_num_threads();
        if rollouts.unplayed() > 0 {
            rollouts.play(recipe, cores);
            return Ok(None);
        }
        if self.next.is_none() && schedule.steps.end < recipe.total_steps() {
            self.next = Some(Schedule::around(recipe, schedule.steps.end).rollouts(recipe, &self.players[1]));
        }
        let steps_left = schedule.steps.end - descent.step;
        let shards = schedule.shards_at(recipe, rollouts, descent.step);
        let (trained, ()) = rayon::join(
            || compute.on_stream(|| train(recipe, descent, &shards, &mut self.sum)),
            || self.next.iter_mut().for_each(|next| next.play(recipe, next.unplayed().div_ceil(steps_left).min(cores))),
        );
        trained?;
        if descent.step < schedule.steps.end {
            return Ok(None);
        }
        let f1 = rollouts.f1();
        self.current = self.next.take();
        self.players.swap(0, 1);
        self.players[1] = descent.weights.clone();
        Ok(Some(f1))
    }
}

fn train(recipe: &Recipe, descent: &mut Descent, shards: &[&Shard], sum: &mut ShardSum) -> Result<(), TrainingError> {
    let training = &recipe.training;
    let step = descent.step;
    let (rate, objective) = pace(recipe, step);
    let share = |index: usize| {
        let shard = shards[index];
        gradient(recipe, &descent.on_device().tracked(), shard, shards.len(), |place, proposal| {
            let rng = &mut random(training.seed, Stream::Weights, [step + 1, 1 + index * shard.states.len() + place]);
            feedback_on(shard, &shard.states[place], proposal, objective, rng)
        })
    };
    let Some(sum) = sum.add_next(&descent.compute, shards.len(), ShardSum::for_all_cores(), share) else {
        return Ok(());
    };
    let learning_rate = training.learning_rate * rate;
    descent
        .apply(sum, StepSettings { rule: Rule::Muon, learning_rate, weight_decay: training.weight_decay, age: step })
        .map(drop)
}

/// A step's share of the learning rate, which is warmed up in each phase, and its objective.
fn pace(recipe: &Recipe, step: usize) -> (f64, Objective) {
    let training = &recipe.training;
    match step.checked_sub(training.steps) {
        None => {
            let done = step as f64 / training.steps as f64;
            let entropy = (ENTROPY[0] * (ENTROPY[1] / ENTROPY[0]).powf(done)) as f32;
            (training.cooling(step) * (step as f64 / 50.0 + 0.1).min(1.0), Objective { entropy, campaign: 0.0 })
        }
        Some(step) => {
            let left = 1.0 - step as f64 / training.finetune_steps as f64;
            let rate = FINETUNE_RATE * left * (step as f64 / 200.0 + 0.02).min(1.0);
            (rate, Objective { entropy: ENTROPY[1] as f32, campaign: FINETUNE_WEIGHT })
        }
    }
}

/// The gradient of a first step's batch, followed by the activity head's loss. In place of the network's draws, whose
/// scores would jump with rounding, it has runs and advantages that follow from the seed alone.
pub fn probe(recipe: &Recipe, descent: &Descent) -> Tensor<1> {
    let schedule = Schedule::around(recipe, 0);
    let mut rollouts = schedule.rollouts(recipe, &descent.weights);
    while rollouts.unplayed() > 0 {
        rollouts.play(recipe, rayon::current_num_threads());
    }
    let shards = schedule.shards_at(recipe, &rollouts, 0);
    let share = |index: usize| {
        let shard = shards[index];
        gradient(recipe, &descent.on_device().tracked(), shard, shards.len(), |place, proposal| {
            let (taken, factors) = (shard.states[place].taken, shard.spaces.planned.factors());
            let mut slopes = proposal.entropy_slopes(ENTROPY[0] as f32);
            proposal.reinforce(taken, 0.1, &mut slopes);
            let rng = &mut random(recipe.training.seed, Stream::Weights, [1, 1 + index * SHARD + place]);
            let draws: Vec<Corner> =
                (0..DRAWS).map(|draw| taken.flipped(Corner::draw(1 + draw % factors, rng).0)).collect();
            // Advantages that a critic could learn give it a gradient that does not cancel out.
            let advantage = |draw: &Corner| (draw.0 ^ taken.0).count_ones() as f32 / factors as f32 - 0.25;
            Feedback {
                slopes,
                advantages: draws.iter().map(advantage).collect(),
                draws: draws.into_iter().map(Into::into).collect(),
            }
        })
    };
    ShardSum::complete(|sum| sum.add_next(&descent.compute, shards.len(), ShardSum::for_all_cores(), share))
}
