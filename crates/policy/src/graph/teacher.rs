//! What a shard teaches: the slopes of the objective in the network's logits, and from them the gradient.

use burn::tensor::Tensor;
use dabs_engine::design::{Forecast, Scorer, opening_changes};
use dabs_engine::model::{Corner, Point, Random};
use rayon::prelude::*;

use super::credit::credits;
use super::critic::{self, Nodes};
use super::features::Features;
use super::mean_field::chance;
use super::network::forward;
use super::proposal::{Logits, Proposal};
use super::rollouts::{Shard, State};
use crate::Recipe;
use crate::weights::DeviceWeights;

/// Runs drawn and scored in each state.
pub const DRAWS: usize = 24;
/// The planner's criterion counts for the best of this many draws, since the critic will choose among several.
const RIVAL_DRAWS: usize = 5;
/// The weights of the activity head's loss and of the critic's, beside the planner's criterion.
const ACTIVITY_WEIGHT: f32 = 3.0;
const CRITIC_WEIGHT: f32 = 2.0;
/// The critic's errors above this count in proportion, or the last runs' wide scores would drown all others.
const SMALL_ERROR: f32 = 0.2;
/// How far a run's chance may move from that under which it was taken, as a share.
const TRUST: f32 = 0.2;

#[derive(Clone, Copy)]
pub struct Objective {
    /// The weights of the entropy and of a whole campaign's F1, beside the planner's criterion.
    pub entropy: f32,
    pub campaign: f32,
}

/// What the teacher makes of a state's proposal.
pub struct Feedback {
    /// The objective's gradient in the proposal's logits.
    pub slopes: Logits,
    /// The runs that were drawn, and by how much each beat their mean.
    pub draws: Vec<Point>,
    pub advantages: Vec<f32>,
}

/// One of `shards` shares of a step's gradient, followed by the activity head's cross-entropy.
/// `judge` gives the feedback on the proposal of the state at an index.
pub fn gradient(
    recipe: &Recipe,
    weights: &DeviceWeights,
    shard: &Shard,
    shards: usize,
    judge: impl Fn(usize, &Proposal) -> Feedback + Sync,
) -> Tensor<1> {
    let states = &shard.states;
    let (factors, responses) = (shard.spaces.planned.factors(), states[0].features.len());
    let outputs =
        forward(recipe, weights, &states.iter().flat_map(|state| &state.features).collect::<Vec<&Features>>());
    let read = outputs.read(weights);
    let feedback: Vec<Feedback> = (states.par_iter().zip(read.logits.par_chunks(responses)).enumerate())
        .map(|(index, (state, logits))| judge(index, &state.joint.proposal(logits, state.holds)))
        .collect();

    let beliefs = states.iter().flat_map(|state| &state.beliefs);
    let targets: Vec<f64> = beliefs.flat_map(|(_, models)| models.inclusion(factors).factors()).collect();
    let guesses = read.activity.iter().map(|&logit| chance(logit.into()).clamp(1e-9, 1.0 - 1e-9));
    let pairs = || targets.iter().zip(guesses.clone());
    let cross_entropy =
        -pairs().map(|(target, guess)| target * guess.ln() + (1.0 - target) * (1.0 - guess).ln()).sum::<f64>();

    let slopes: Vec<Logits> =
        states.iter().zip(&feedback).flat_map(|(state, feedback)| state.joint.shared_out(&feedback.slopes)).collect();
    let mut all_slopes: Vec<f32> = slopes.iter().flat_map(|slopes| &slopes.bases).copied().collect();
    all_slopes.extend(slopes.iter().flat_map(|slopes| &slopes.flips));
    all_slopes.extend(
        pairs().map(|(target, guess)| (target - guess) as f32 * ACTIVITY_WEIGHT / (factors * responses) as f32),
    );
    let joined = outputs.joined();
    let shape = joined.dims();
    let loss =
        -(joined * weights.input(all_slopes, shape)).sum() + critic_loss(weights, &outputs.nodes, states, &feedback);
    let figure = weights.input(vec![(cross_entropy / (shards * targets.len()) as f64) as f32], [1]);
    weights.gradient(loss / (shards * states.len()) as f32, figure)
}

/// The critic's loss. The ratings of a state's responses should add up to each draw's advantage.
fn critic_loss(weights: &DeviceWeights, nodes: &Nodes, states: &[State], feedback: &[Feedback]) -> Tensor<1> {
    let graphs = states
        .iter()
        .zip(feedback)
        .flat_map(|(state, feedback)| state.features.iter().map(|it| (it, &feedback.draws[..])));
    let ratings = critic::rate(weights, nodes, &graphs.collect::<Vec<_>>());
    let shape = [states.len(), feedback[0].draws.len()];
    let ratings = ratings.reshape([shape[0], states[0].features.len(), shape[1]]).sum_dim(1).reshape(shape);
    let advantages = feedback.iter().flat_map(|feedback| &feedback.advantages).copied().collect();
    let errors = ratings.clone() - ratings.mean_dim(1) - weights.input(advantages, shape);
    (errors.square() + SMALL_ERROR.powi(2)).sqrt().sum() * (CRITIC_WEIGHT / shape[1] as f32)
}

/// The forecasts of the responses with enough results. Without any, the planner follows a rule, not its criterion.
fn forecasts(shard: &Shard, state: &State) -> Vec<Forecast> {
    let informed = state.beliefs.iter().filter(|(evidence, _)| evidence.is_proper() && evidence.runs() > 1);
    informed
        .map(|(evidence, models)| {
            Forecast::new(&shard.spaces.planned, evidence, &models.thinned(usize::MAX), &state.blocks)
        })
        .collect()
}

pub fn feedback_on(
    shard: &Shard,
    state: &State,
    proposal: &Proposal,
    objective: Objective,
    rng: &mut Random,
) -> Feedback {
    let forecasts = forecasts(shard, state);
    let mut slopes = proposal.entropy_slopes(objective.entropy);
    let mut runs: Vec<Corner> = (0..DRAWS).map(|_| proposal.draw(rng)).collect();
    // A confident network draws the same few runs, and each is scored once.
    runs.sort_unstable();
    let distinct: Vec<(Corner, f32)> = runs.chunk_by(|a, b| a == b).map(|same| (same[0], same.len() as f32)).collect();
    let scores: Vec<f32> = if forecasts.is_empty() {
        let factors = shard.spaces.planned.factors();
        let changed = |run: Corner| (run.0 ^ state.features[0].runs[0].corner().0).count_ones() as f32;
        let wanted = opening_changes(factors, shard.remaining + 1) as f32;
        distinct.iter().map(|&(run, _)| -(changed(run) - wanted).abs() / factors as f32).collect()
    } else {
        let scorer = |forecast| Scorer::for_screening(forecast, &shard.spaces.analysed, shard.remaining);
        let mut scorers: Vec<Scorer> = forecasts.iter().map(scorer).collect();
        distinct.iter().map(|&(run, _)| scorers.iter_mut().map(|scorer| scorer.score(&run.into())).sum()).collect()
    };
    let baseline = distinct.iter().zip(&scores).map(|((_, copies), score)| copies * score).sum::<f32>() / DRAWS as f32;
    let advantage = |score: f32| if baseline.is_finite() { score - baseline } else { 0.0 };
    let advantages: Vec<f32> = (distinct.iter().zip(&scores))
        .flat_map(|(&(_, copies), &score)| std::iter::repeat_n(advantage(score), copies as usize))
        .collect();
    let credits = credits(&advantages, RIVAL_DRAWS);
    let mut start = 0;
    for &(run, copies) in &distinct {
        proposal.reinforce(run, credits[start..][..copies as usize].iter().sum(), &mut slopes);
        start += copies as usize;
    }
    if objective.campaign > 0.0 {
        // The run was taken by older weights, so it stops counting once its chance has moved far enough.
        let ratio = (proposal.log_chance(state.taken) - state.log_chance).exp();
        if (ratio - 1.0) * state.advantage.signum() < TRUST {
            proposal.reinforce(state.taken, objective.campaign * state.advantage * ratio.min(2.0), &mut slopes);
        }
    }
    Feedback { slopes, draws: runs.into_iter().map(Point::from).collect(), advantages }
}
