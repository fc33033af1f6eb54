//! Training material: campaigns that the policy plays itself, with particles that follow each one.

use std::sync::Arc;

use burn::tensor::Device;
use rand::RngExt;
use rayon::prelude::*;

use super::features::Features;
use super::network::forward;
use crate::design::particle_count;
use crate::inference::{Particles, Weighted};
use crate::model::{Corner, Data, Evidence, ModelSpace, Random, Simulator, Stream, Truth, random};
use crate::policy::Recipe;
use crate::policy::weights::{Bound, Weights};

/// Campaigns of one size that are played, and trained on, together.
pub const GROUP: usize = 16;
/// In fine-tuning, this many campaigns meet the same lab, and are ranked against each other.
const RIVALS: usize = 4;
/// The teacher's particles, as a share of the planner's.
const TEACHER_EFFORT: f64 = 0.2;

pub struct State {
    pub features: Features,
    pub evidence: Evidence,
    pub models: Weighted,
    /// The run that the policy took here, how likely it was to, and by how much the campaign then beat its rivals.
    pub taken: Corner,
    pub log_chance: f32,
    pub advantage: f32,
}

/// The states of one group after the same number of runs.
pub struct Shard {
    pub space: Arc<ModelSpace>,
    pub remaining: usize,
    pub states: Vec<State>,
}

pub struct Lesson {
    pub shards: Vec<Shard>,
    /// The mean F1 of the campaigns.
    pub f1: f64,
}

struct Campaign {
    truth: Truth,
    data: Data,
    particles: Particles,
    rng: Random,
}

impl Lesson {
    /// Plays groups of campaigns, on all cores, until there are about `shards` shards. Inference on a
    /// few small states is no work for a GPU, so the network plays on the CPU.
    pub fn play(recipe: &Recipe, player: &Weights, step: usize, shards: usize) -> Self {
        let (rng, mut sizes) = (&mut random(recipe.training.seed, Stream::Training, [step, 0]), Vec::new());
        let (mut planned, offset) = (0, rng.random::<f64>());
        while planned < shards {
            // Steps of the golden ratio spread even a few groups over the range of factors.
            let factors = recipe.factors.at((offset + 0.618_034 * sizes.len() as f64).fract().powf(0.7));
            let budget = recipe.budget.at(rng.random::<f64>().powf(0.8));
            planned += budget - 1;
            sizes.push((factors, budget));
        }
        let weights = player.bind(&Device::flex());
        let group = |(index, size)| play_group(recipe, &weights, size, [step, index]);
        let (shards, scores): (Vec<Vec<Shard>>, Vec<Vec<f64>>) = sizes.into_par_iter().enumerate().map(group).unzip();
        let scores = scores.concat();
        Self { shards: shards.into_iter().flatten().collect(), f1: scores.iter().sum::<f64>() / scores.len() as f64 }
    }
}

fn play_group(
    recipe: &Recipe,
    weights: &Bound,
    (factors, budget): (usize, usize),
    [step, group]: [usize; 2],
) -> (Vec<Shard>, Vec<f64>) {
    let space = Arc::new(ModelSpace::new(recipe.prior_for(factors), factors).without_inactive_effects());
    let (simulator, rivals) = (Simulator::from_prior(&space), if step < recipe.training.steps { 1 } else { RIVALS });
    let stream = |index: usize, part: usize| {
        random(recipe.training.seed, Stream::Training, [step, 1 + 2 * (group * GROUP + index) + part])
    };
    let start = |index: usize| {
        let (truth, mut rng) = (simulator.draw(&mut stream(index / rivals, 0)), stream(index, 1));
        let particles = Particles::from_prior(&space, particle_count(&space, 0, TEACHER_EFFORT), &mut rng);
        let first = Corner::draw(factors, &mut rng);
        let mut campaign = Campaign { truth, data: Data::default(), particles, rng };
        campaign.measure(&space, first);
        campaign
    };
    let mut campaigns: Vec<Campaign> = (0..GROUP).into_par_iter().map(start).collect();
    let mut shards = Vec::new();
    for done in 1..budget {
        let features: Vec<Features> =
            campaigns.par_iter().map(|campaign| Features::new(&space, &campaign.data, budget)).collect();
        let views: Vec<&Features> = features.iter().collect();
        let proposals = forward(recipe, weights, &views).proposals(&views);
        let draws = proposals
            .iter()
            .zip(&mut campaigns)
            .map(|(proposal, campaign)| (proposal, proposal.draw(&mut campaign.rng)));
        let runs: Vec<(Corner, f32)> = draws.map(|(proposal, run)| (run, proposal.log_chance(run))).collect();
        let states =
            campaigns.par_iter_mut().zip(features).zip(runs).map(|((campaign, features), (taken, log_chance))| {
                let (evidence, models) = (Evidence::new(&space, &campaign.data), campaign.particles.weighted());
                campaign.measure(&space, taken);
                State { features, evidence, models, taken, log_chance, advantage: 0.0 }
            });
        shards.push(Shard { space: space.clone(), remaining: budget - done, states: states.collect() });
    }

    let rewards: Vec<f64> =
        campaigns.iter().map(|campaign| campaign.f1(factors, |chance| (5.0 * chance - 2.0).clamp(0.0, 1.0))).collect();
    for shard in &mut shards {
        for (states, rewards) in shard.states.chunks_mut(rivals).zip(rewards.chunks(rivals)) {
            let mean = rewards.iter().sum::<f64>() / rivals as f64;
            states.iter_mut().zip(rewards).for_each(|(state, reward)| state.advantage = (reward - mean) as f32);
        }
    }
    let with_active = campaigns.iter().filter(|campaign| campaign.truth.model.active != 0);
    (shards, with_active.map(|campaign| campaign.f1(factors, |chance| f64::from(chance > 0.5))).collect())
}

impl Campaign {
    fn measure(&mut self, space: &ModelSpace, run: Corner) {
        self.data.push(run, self.truth.measure(&run.into(), &mut self.rng));
        let count = particle_count(space, self.data.len(), TEACHER_EFFORT);
        self.particles = self.particles.updated(space, &Evidence::new(space, &self.data), count, &mut self.rng);
    }

    /// `call` turns a factor's probability into how far it is called active.
    fn f1(&self, factors: usize, call: impl Fn(f64) -> f64) -> f64 {
        let calls: Vec<f64> = self.particles.weighted().inclusion(factors).factors().into_iter().map(call).collect();
        let hits: f64 = crate::model::members(self.truth.model.active).map(|factor| calls[factor]).sum();
        2.0 * hits / (calls.iter().sum::<f64>() + f64::from(self.truth.model.active.count_ones())).max(1.0)
    }
}
