//! What a shard teaches: the slopes of the objective in the network's logits, and from them the gradient.

use burn::tensor::Tensor;
use rayon::prelude::*;

use super::features::Features;
use super::lesson::{Shard, State};
use super::mean_field::chance;
use super::network::forward;
use super::proposal::{Logits, Proposal};
use crate::design::{Forecast, NextRun, Objective as _, Scorer, opening_changes};
use crate::model::{Corner, Random};
use crate::policy::Recipe;
use crate::policy::weights::Bound;

/// Runs drawn and scored in each state; their mean score is the baseline.
const DRAWS: usize = 24;
/// How far a run's chance may move from that under which it was taken, as a share.
const TRUST: f32 = 0.2;

/// The weights of the entropy and of a whole campaign's F1, beside the planner's criterion.
#[derive(Clone, Copy)]
pub struct Objective {
    pub entropy: f32,
    pub campaign: f32,
}

/// One of `shards` shares of a step's gradient, followed by the activity head's cross-entropy.
/// `judge` gives the slopes of the objective in the logits of the state at an index.
pub fn gradient<Prepared: Send>(
    recipe: &Recipe,
    weights: &Bound,
    shard: &Shard,
    shards: usize,
    prepare: impl Fn(&State) -> Prepared + Sync,
    judge: impl Fn(usize, Prepared, &Proposal) -> Logits + Sync,
) -> Tensor<1> {
    let states = &shard.states;
    let (factors, responses) = (shard.spaces.planned.factors(), states[0].features.len());
    let outputs =
        forward(recipe, weights, &states.iter().flat_map(|state| &state.features).collect::<Vec<&Features>>());
    let of_state = |logits: &[Logits], index: usize, prepared: Prepared| {
        let State { joint, holds, .. } = &states[index];
        joint.shared_out(&judge(index, prepared, &joint.proposal(&logits[index * responses..][..responses], *holds)))
    };
    let (read, slopes): (_, Vec<Logits>) = if weights.compute.is_cpu() {
        // The other cores have shards of their own.
        let read = outputs.read(weights);
        let prepared = states.iter().map(&prepare).enumerate();
        let slopes = prepared.flat_map(|(index, prepared)| of_state(&read.logits, index, prepared)).collect();
        (read, slopes)
    } else {
        // The forward pass is only queued, so the device does it while the cores prepare.
        weights.compute.flush();
        let prepared: Vec<Prepared> = states.par_iter().map(&prepare).collect();
        let read = outputs.read(weights);
        let prepared = prepared.into_par_iter().enumerate();
        let slopes = prepared.flat_map_iter(|(index, prepared)| of_state(&read.logits, index, prepared)).collect();
        (read, slopes)
    };

    let beliefs = states.iter().flat_map(|state| &state.beliefs);
    let targets: Vec<f64> = beliefs.flat_map(|(_, models)| models.inclusion(factors).factors()).collect();
    let guesses = read.activity.iter().map(|&logit| chance(logit.into()).clamp(1e-9, 1.0 - 1e-9));
    let pairs = || targets.iter().zip(guesses.clone());
    let cross_entropy =
        -pairs().map(|(target, guess)| target * guess.ln() + (1.0 - target) * (1.0 - guess).ln()).sum::<f64>();

    let mut all_slopes: Vec<f32> = slopes.iter().flat_map(|slopes| &slopes.bases).copied().collect();
    all_slopes.extend(slopes.iter().flat_map(|slopes| &slopes.flips));
    all_slopes.extend(pairs().map(|(target, guess)| (target - guess) as f32 / (factors * responses) as f32));
    let joined = outputs.joined();
    let shape = joined.dims();
    let loss = (joined * weights.input(all_slopes, shape)).sum() / -((shards * states.len()) as f32);
    weights.gradient(loss, weights.input(vec![(cross_entropy / (shards * targets.len()) as f64) as f32], [1]))
}

/// For each response that has one. Without any, the planner follows a rule, not its criterion.
pub fn forecasts(shard: &Shard, state: &State) -> Vec<Forecast> {
    let next = NextRun { blocks: &state.blocks, may_be_off_ends: false };
    let informed = state.beliefs.iter().filter(|(evidence, _)| evidence.is_proper() && evidence.runs() > 1);
    informed
        .map(|(evidence, models)| Forecast::new(&shard.spaces.planned, evidence, &models.thinned(usize::MAX), next))
        .collect()
}

pub fn slopes(
    shard: &Shard,
    state: &State,
    forecasts: &[Forecast],
    proposal: &Proposal,
    objective: Objective,
    rng: &mut Random,
) -> Logits {
    let mut slopes = proposal.entropy_slopes(objective.entropy);
    let mut runs: Vec<Corner> = (0..DRAWS).map(|_| proposal.draw(rng)).collect();
    // A confident network draws the same few runs, and each is scored once.
    runs.sort_unstable();
    let distinct: Vec<(Corner, f32)> = runs.chunk_by(|a, b| a == b).map(|same| (same[0], same.len() as f32)).collect();
    let scores: Vec<f32> = if forecasts.is_empty() {
        let factors = shard.spaces.planned.factors();
        let changed = |run: Corner| (run.0 ^ state.features[0].runs[0].0).count_ones() as f32;
        let wanted = opening_changes(factors, shard.remaining + 1) as f32;
        distinct.iter().map(|&(run, _)| -(changed(run) - wanted).abs() / factors as f32).collect()
    } else {
        let scorer = |forecast| Scorer::for_screening(forecast, &shard.spaces.analysed, shard.remaining);
        let mut scorers: Vec<Scorer> = forecasts.iter().map(scorer).collect();
        distinct.iter().map(|&(run, _)| scorers.score(&run.into())).collect()
    };
    let baseline = distinct.iter().zip(&scores).map(|((_, copies), score)| copies * score).sum::<f32>() / DRAWS as f32;
    for (&(run, copies), score) in distinct.iter().zip(scores).filter(|_| baseline.is_finite()) {
        proposal.reinforce(run, copies * (score - baseline) / (DRAWS - 1) as f32, &mut slopes);
    }
    if objective.campaign > 0.0 {
        // The run was taken by older weights, so its pull ends once its chance has moved far enough.
        let ratio = (proposal.log_chance(state.taken) - state.log_chance).exp();
        if (ratio - 1.0) * state.advantage.signum() < TRUST {
            proposal.reinforce(state.taken, objective.campaign * state.advantage * ratio.min(2.0), &mut slopes);
        }
    }
    slopes
}
