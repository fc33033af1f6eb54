//! Training material: groups of campaigns that the policy plays itself.

use std::sync::Arc;

use dabs_engine::design::Span;
use dabs_engine::inference::Weighted;
use dabs_engine::model::{Activity, Corner, Evidence, ModelSpace, Prior, Random, Simulator, Stream, random};
use rand::RngExt;
use rayon::prelude::*;

use super::episode::Episode;
use super::features::Features;
use super::joint::Joint;
use super::network::forward;
use super::proposal::Holds;
use super::view::MOST_RUN_NODES;
use crate::Recipe;
use crate::weights::{DeviceWeights, Weights};

/// In fine-tuning, this many campaigns meet the same lab, and are ranked against each other.
const RIVALS: usize = 4;
/// Faults and drift come this much more often than the prior says, and labs with nothing active less often.
const NUISANCE_BOOST: f64 = 2.5;
/// The shares of groups with a second response, and with a third as well.
const FURTHER_RESPONSES: [f64; 2] = [0.14, 0.03];
/// At 1 the groups' sizes are spread evenly over the range's logarithm; at 0 its ends hardly ever come up.
const EVENNESS: f64 = 0.35;

/// A campaign before one of its runs.
pub struct State {
    /// `features` and `beliefs` have an entry for each response.
    pub features: Vec<Features>,
    pub beliefs: Vec<(Evidence, Weighted)>,
    pub joint: Joint,
    pub holds: Holds,
    /// The blocks of the run.
    pub blocks: Vec<u32>,
    /// The run that the policy took here, how likely it was to, and by how much the campaign then beat its rivals.
    pub taken: Corner,
    pub log_chance: f32,
    pub advantage: f32,
}

/// The states of one group after the same number of runs.
pub struct Shard {
    pub spaces: Arc<Spaces>,
    pub remaining: usize,
    pub states: Vec<State>,
}

pub struct Spaces {
    /// The space that labs are drawn from.
    pub analysed: ModelSpace,
    /// The part of the analysed space that screening plans with.
    pub planned: ModelSpace,
}

/// Groups of campaigns, played a run at a time. What they give does not depend on the pace.
pub struct Rollouts {
    player: DeviceWeights,
    groups: Vec<Group>,
}

/// Campaigns of one size that are played, and trained on, together.
struct Group {
    spaces: Arc<Spaces>,
    responses: usize,
    budget: usize,
    size: usize,
    /// The first step that the rollouts serve, and the group's place among them.
    place: [usize; 2],
    campaigns: Vec<Episode>,
    shards: Vec<Shard>,
    /// The final F1 of each campaign with an active factor.
    scores: Vec<f64>,
}

impl Rollouts {
    /// Plans groups of `size` campaigns that will give about `shards` shards.
    pub fn plan(recipe: &Recipe, player: &Weights, step: usize, shards: usize, size: usize) -> Self {
        let rng = &mut random(recipe.training.seed, Stream::Training, [step, 0]);
        let offset: f64 = rng.random();
        let mut rollouts = Self { player: player.on_cpu(), groups: Vec::new() };
        while rollouts.unplayed() < shards {
            let index = rollouts.groups.len();
            // Steps of the golden ratio spread even a few groups over the range of factors.
            let (factors, budget) = sizes(recipe, (offset + 0.618_034 * index as f64).fract(), rng);
            let analysed = ModelSpace::new(recipe.prior_for(factors), factors);
            let rarity = rng.random::<f64>();
            rollouts.groups.push(Group {
                spaces: Arc::new(Spaces { planned: analysed.for_screening(), analysed }),
                responses: 1 + FURTHER_RESPONSES.iter().filter(|&&share| rarity < share).count(),
                budget,
                size,
                place: [step, index],
                campaigns: Vec::new(),
                shards: Vec::new(),
                scores: Vec::new(),
            });
        }
        rollouts
    }

    /// The shards that are still to be played.
    pub fn unplayed(&self) -> usize {
        self.groups.iter().map(Group::unplayed).sum()
    }

    /// Plays up to `shards` more, each in another group, on all cores.
    pub fn play(&mut self, recipe: &Recipe, shards: usize) {
        let unfinished: Vec<&mut Group> =
            self.groups.iter_mut().filter(|group| group.unplayed() > 0).take(shards).collect();
        unfinished.into_par_iter().for_each(|group| group.play(recipe, &self.player));
    }

    pub fn shards(&self) -> impl Iterator<Item = &Shard> {
        self.groups.iter().flat_map(|group| &group.shards)
    }

    /// The mean F1 of the campaigns.
    pub fn f1(&self) -> f64 {
        let scores = || self.groups.iter().flat_map(|group| &group.scores);
        scores().sum::<f64>() / scores().count() as f64
    }
}

/// The factors at `share` of the rollouts, and a budget. Middling numbers of factors are the most common, more factors
/// tend to get more runs, and no campaign is longer than the network can see.
fn sizes(recipe: &Recipe, share: f64, rng: &mut Random) -> (usize, usize) {
    let peaked = if share < 0.5 { (share / 2.0).sqrt() } else { 1.0 - ((1.0 - share) / 2.0).sqrt() };
    let place = peaked + EVENNESS * (share - peaked);
    let longest = recipe.budget.max().min(MOST_RUN_NODES);
    let budgets = Span::Range { min: recipe.budget.min().min(longest), max: longest };
    (recipe.factors.at(place), budgets.at(rng.random::<f64>().powf(1.5 - 1.25 * place)))
}

/// The criterion is right in any state, so rollouts may dwell on the rare ones.
fn with_more_nuisances(mut prior: Prior) -> Prior {
    for nuisance in [&mut prior.faults, &mut prior.drift] {
        nuisance.probability = (nuisance.probability * NUISANCE_BOOST).min(nuisance.probability.max(0.5));
    }
    if let Activity::Beta { none, .. } = &mut prior.activity {
        *none /= NUISANCE_BOOST;
    }
    prior
}

impl Group {
    fn unplayed(&self) -> usize {
        self.budget - 1 - self.shards.len()
    }

    fn rivals(&self, recipe: &Recipe) -> usize {
        if self.place[0] < recipe.training.steps { 1 } else { RIVALS }
    }

    fn start(&mut self, recipe: &Recipe) {
        let rivals = self.rivals(recipe);
        let Spaces { analysed, planned: space } = &*self.spaces;
        let prior = analysed.prior().clone();
        let labs =
            Simulator::from_prior(&analysed.with_prior(if rivals > 1 { prior } else { with_more_nuisances(prior) }));
        let [step, group] = self.place;
        let stream = |index: usize, part: usize| {
            random(recipe.training.seed, Stream::Training, [step, 1 + 2 * (group * self.size + index) + part])
        };
        let start = |index: usize| {
            let lab = &mut stream(index / rivals, 0);
            let truths = (0..self.responses).map(|_| labs.draw(lab)).collect();
            let mut campaign = Episode::new(space, truths, self.budget, stream(index, 1));
            campaign.draw_circumstances(space.factors(), lab);
            let first = Corner::draw(space.factors(), &mut campaign.rng);
            campaign.measure(space, first.flipped(campaign.holds().broken_by(first)));
            campaign
        };
        self.campaigns = (0..self.size).into_par_iter().map(start).collect();
    }

    fn play(&mut self, recipe: &Recipe, player: &DeviceWeights) {
        if self.shards.is_empty() {
            self.start(recipe);
        }
        let space = &self.spaces.planned;
        let features: Vec<Vec<Features>> = self.campaigns.par_iter().map(|campaign| campaign.features(space)).collect();
        let outputs = forward(recipe, player, &features.iter().flatten().collect::<Vec<_>>()).read(player);
        let remaining = self.unplayed();
        let campaigns = self.campaigns.par_iter_mut().zip(features).zip(outputs.logits.par_chunks(self.responses));
        let states = campaigns.map(|((campaign, features), logits)| {
            let (joint, holds, blocks) = (Joint::new(&features), campaign.holds(), campaign.blocks());
            let proposal = joint.proposal(logits, holds);
            let taken = proposal.draw(&mut campaign.rng);
            let log_chance = proposal.log_chance(taken);
            let beliefs = campaign.beliefs(space);
            campaign.measure(space, taken);
            State { features, beliefs, joint, holds, blocks, taken, log_chance, advantage: 0.0 }
        });
        self.shards.push(Shard { spaces: self.spaces.clone(), remaining, states: states.collect() });
        if self.unplayed() == 0 {
            self.finish(self.rivals(recipe));
        }
    }

    fn finish(&mut self, rivals: usize) {
        let factors = self.spaces.planned.factors();
        let campaigns = std::mem::take(&mut self.campaigns);
        let reward = |campaign: &Episode| campaign.f1(factors, |chance| (5.0 * chance - 2.0).clamp(0.0, 1.0));
        let rewards: Vec<f64> = campaigns.iter().map(reward).collect();
        for shard in &mut self.shards {
            for (states, rewards) in shard.states.chunks_mut(rivals).zip(rewards.chunks(rivals)) {
                let mean = rewards.iter().sum::<f64>() / rivals as f64;
                states.iter_mut().zip(rewards).for_each(|(state, reward)| state.advantage = (reward - mean) as f32);
            }
        }
        let with_active = campaigns.iter().filter(|campaign| campaign.has_active());
        self.scores = with_active.map(|campaign| campaign.f1(factors, |chance| f64::from(chance > 0.5))).collect();
    }
}
