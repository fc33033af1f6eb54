//! Policy-gradient training of the graph: on the planner's criterion, then on whole campaigns' F1.

use rand::seq::SliceRandom;

use super::features::Features;
use super::lesson::{GROUP, Lesson, Shard, State};
use super::mean_field::chance;
use super::network::forward;
use super::proposal::{Proposal, Slopes};
use crate::design::{Criterion, Forecast, NextRun, Objective as _, Scorer};
use crate::model::{Corner, Random, Stream, random};
use crate::policy::trainer::{Descent, sum_shards};
use crate::policy::weights::{Bound, Weights, values};
use crate::policy::{Compute, Diverged, Recipe, Trainer};

/// Runs drawn and scored in each state; their mean score is the baseline.
const DRAWS: usize = 24;
/// The entropy bonus at the start and at the end, in nats of the criterion per nat.
const ENTROPY: [f64; 2] = [0.015, 0.001];
const ACTIVITY_WEIGHT: f32 = 1.0;
/// Fine-tuning's share of the learning rate, and the weight of a campaign's F1 beside the criterion.
const FINETUNE_RATE: f64 = 0.04;
const FINETUNE_WEIGHT: f32 = 5.0;
const TRUST: f32 = 0.2;

/// How the steps from one `step` to the next lesson are laid out.
struct Stretch {
    steps: usize,
    shards_per_step: usize,
    /// Fresh shards to play for it.
    shards: usize,
}

#[derive(Clone, Copy)]
struct Objective {
    entropy: f32,
    campaign: f32,
}

impl Stretch {
    fn at(recipe: &Recipe, step: usize) -> Self {
        let training = &recipe.training;
        let shards_per_step = training.batch_size.div_ceil(GROUP);
        // The criterion can score a state many times over; a campaign's reward is good for one use.
        let (end, most, uses) =
            if step < training.steps { (training.steps, 400, 4) } else { (recipe.total_steps(), 100, 1) };
        let steps = (most / shards_per_step).max(1).min(end - step);
        Self { steps, shards_per_step, shards: (steps * shards_per_step).div_ceil(uses) }
    }
}

/// Trains on one lesson while the next is played, and returns the F1 of its campaigns.
pub fn advance(trainer: &mut Trainer) -> Result<f64, Diverged> {
    let Trainer { recipe, descent, player, compute, played, .. } = trainer;
    let (step, stretch) = (descent.step, Stretch::at(recipe, descent.step));
    let lesson = played.take().unwrap_or_else(|| Lesson::play(recipe, player, step, stretch.shards));
    let (next, next_player) = (step + stretch.steps, descent.weights.clone());
    let (trained, next_lesson) = rayon::join(
        || train(recipe, compute, descent, &lesson, &stretch),
        || {
            (next < recipe.total_steps())
                .then(|| Lesson::play(recipe, &next_player, next, Stretch::at(recipe, next).shards))
        },
    );
    (*player, *played) = (next_player, next_lesson);
    trained.map(|()| lesson.f1)
}

fn train(
    recipe: &Recipe,
    compute: &Compute,
    descent: &mut Descent,
    lesson: &Lesson,
    stretch: &Stretch,
) -> Result<(), Diverged> {
    let (training, device) = (&recipe.training, compute.device.clone().autodiff());
    let stream = |step: usize, shard: usize| random(training.seed, Stream::Weights, [step + 1, shard]);
    let (mut order, mut rng): (Vec<&Shard>, _) = (Vec::new(), stream(descent.step, 0));
    while order.len() < stretch.steps * stretch.shards_per_step {
        let start = order.len();
        order.extend(&lesson.shards);
        order[start..].shuffle(&mut rng);
    }
    for shards in order.chunks(stretch.shards_per_step).take(stretch.steps) {
        let step = descent.step;
        let (rate, objective) = match step.checked_sub(training.steps) {
            None => {
                let done = step as f64 / training.steps as f64;
                let entropy = (ENTROPY[0] * (ENTROPY[1] / ENTROPY[0]).powf(done)) as f32;
                ((1.0 - done) * (step as f64 / 50.0 + 0.1).min(1.0), Objective { entropy, campaign: 0.0 })
            }
            Some(step) => {
                let rate = FINETUNE_RATE
                    * (1.0 - step as f64 / training.finetune_steps as f64)
                    * (step as f64 / 200.0 + 0.02).min(1.0);
                (rate, Objective { entropy: ENTROPY[1] as f32, campaign: FINETUNE_WEIGHT })
            }
        };
        let weights = &descent.weights;
        let sum = sum_shards(shards.len(), |index| {
            let (shard, rng) = (shards[index], &mut stream(step, index + 1));
            let judge = |state: &State, proposal: &Proposal| slopes(shard, state, proposal, objective, rng);
            gradient(recipe, &weights.bind(&device), shard, shards.len(), judge).1
        });
        descent.apply(sum, training.learning_rate * rate)?;
    }
    Ok(())
}

/// The activity head's loss, with the gradient of that and of the runs taken in a fixed lesson.
pub fn probe(recipe: &Recipe, compute: &Compute, weights: &Weights) -> (f64, Vec<f32>) {
    let lesson = Lesson::play(recipe, weights, 0, 1);
    let shard = lesson.shards.last().expect("a campaign has two runs or more");
    gradient(recipe, &weights.bind(&compute.device.clone().autodiff()), shard, 1, |state, proposal| {
        let mut slopes = proposal.entropy_slopes(ENTROPY[0] as f32);
        proposal.reinforce(state.taken, 0.1, &mut slopes);
        slopes
    })
}

/// The activity head's cross-entropy, and the shard's share of the step's gradient. `judge` gives the
/// slopes of the objective in a state's logits, which burn carries back to the weights.
fn gradient(
    recipe: &Recipe,
    weights: &Bound,
    shard: &Shard,
    shards: usize,
    mut judge: impl FnMut(&State, &Proposal) -> Slopes,
) -> (f64, Vec<f32>) {
    let (states, factors) = (&shard.states, shard.space.factors());
    let features: Vec<&Features> = states.iter().map(|state| &state.features).collect();
    let outputs = forward(recipe, weights, &features);
    let slopes: Vec<Slopes> =
        states.iter().zip(outputs.proposals(&features)).map(|(state, proposal)| judge(state, &proposal)).collect();

    let targets: Vec<f64> = states.iter().flat_map(|state| state.models.inclusion(factors).factors()).collect();
    let guesses: Vec<f64> = values(outputs.activity.clone())
        .into_iter()
        .map(|logit| chance(logit.into()).clamp(1e-9, 1.0 - 1e-9))
        .collect();
    let pairs = || targets.iter().zip(&guesses);
    let loss = -pairs().map(|(target, guess)| target * guess.ln() + (1.0 - target) * (1.0 - guess).ln()).sum::<f64>()
        / targets.len() as f64;
    let activity = pairs().map(|(target, guess)| ACTIVITY_WEIGHT * (target - guess) as f32 / factors as f32).collect();

    let bases = slopes.iter().map(|slopes| &slopes.bases[..]).collect::<Vec<_>>().concat();
    let flips = slopes.iter().map(|slopes| &slopes.flips[..]).collect::<Vec<_>>().concat();
    let gains =
        [(outputs.bases, bases), (outputs.flips, flips), (outputs.activity, activity)].map(|(logits, slopes)| {
            let shape = logits.dims();
            (logits * weights.input(slopes, shape)).sum()
        });
    let gain = gains.into_iter().reduce(|sum, gain| sum + gain).expect("there are three heads");
    (loss, weights.gradient(&(gain / -((shards * states.len()) as f32)).backward()))
}

fn slopes(shard: &Shard, state: &State, proposal: &Proposal, objective: Objective, rng: &mut Random) -> Slopes {
    let mut slopes = proposal.entropy_slopes(objective.entropy);
    let runs: Vec<Corner> = (0..DRAWS).map(|_| proposal.draw(rng)).collect();
    let scores: Vec<f32> = if state.evidence.is_proper() && state.evidence.runs() > 1 {
        let forecast =
            Forecast::new(&shard.space, &state.evidence, &state.models.thinned(usize::MAX), NextRun::default());
        let mut scorer = Scorer::new(&forecast, Criterion::for_remaining(shard.remaining));
        runs.iter().map(|&run| scorer.score(&run.into())).collect()
    } else {
        // The planner's second run follows a rule, not its criterion.
        let changed = |run: &Corner| (run.0 ^ state.features.runs[0].0).count_ones() as f32;
        let wanted = crate::design::opening_changes(shard.space.factors(), shard.remaining + 1) as f32;
        runs.iter().map(|run| -(changed(run) - wanted).abs() / shard.space.factors() as f32).collect()
    };
    let baseline = scores.iter().sum::<f32>() / DRAWS as f32;
    for (&run, score) in runs.iter().zip(scores).filter(|_| baseline.is_finite()) {
        proposal.reinforce(run, (score - baseline) / (DRAWS - 1) as f32, &mut slopes);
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
