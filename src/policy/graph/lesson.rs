//! Training material: campaigns that the policy plays itself, with particles that follow each one.

use std::sync::Arc;

use rand::RngExt;
use rand::seq::index::sample;
use rand_distr::StandardNormal;
use rayon::prelude::*;

use super::MOST_UNANSWERED;
use super::features::{Features, Position};
use super::network::forward;
use super::proposal::Holds;
use crate::design::particle_count;
use crate::inference::{Particles, Weighted};
use crate::model::{
    Activity, Corner, Data, Evidence, ModelSpace, NoiseHint, Observation, Point, Prior, Random, Simulator, Stream,
    Truth, members, random, set_of,
};
use crate::policy::Recipe;
use crate::policy::weights::{Bound, Weights};

/// In fine-tuning, this many campaigns meet the same lab, and are ranked against each other.
const RIVALS: usize = 4;
/// The teacher's particles, as a share of the planner's.
const TEACHER_EFFORT: f64 = 0.2;
/// The shares of campaigns with a guess at the noise, with batches, and with held factors.
const GUESSING: f64 = 0.2;
const BATCHED: f64 = 0.15;
const HOLDING: f64 = 0.1;
/// Faults and drift come this much more often than the prior says, and labs with nothing active less often.
const TROUBLE_BOOST: f64 = 2.5;

pub struct State {
    pub features: Features,
    /// These two include the results of the open runs, which the network does not see. Over many
    /// states that averages the criterion over those results, as the planner does by imagining them.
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

/// Groups of campaigns, played a run at a time. What they give does not depend on the pace.
pub struct Lesson {
    player: Bound,
    groups: Vec<Group>,
}

/// Campaigns of one size that are played, and trained on, together.
struct Group {
    space: Arc<ModelSpace>,
    budget: usize,
    size: usize,
    /// The lesson's first step, and the group's place in the lesson.
    place: [usize; 2],
    campaigns: Vec<Campaign>,
    shards: Vec<Shard>,
    /// The final F1 of each campaign with an active factor.
    scores: Vec<f64>,
}

struct Campaign {
    truth: Truth,
    budget: usize,
    batch: usize,
    /// The holds, and the run from which they apply.
    holds: (Holds, usize),
    data: Data,
    particles: Particles,
    rng: Random,
}

impl Lesson {
    /// Plans groups of `size` campaigns that will give about `shards` shards.
    pub fn plan(recipe: &Recipe, player: &Weights, step: usize, shards: usize, size: usize) -> Self {
        let rng = &mut random(recipe.training.seed, Stream::Training, [step, 0]);
        let offset: f64 = rng.random();
        let mut lesson = Self { player: player.on_cpu(), groups: Vec::new() };
        while lesson.unplayed() < shards {
            let index = lesson.groups.len();
            // Steps of the golden ratio spread even a few groups over the range of factors.
            let factors = recipe.factors.at((offset + 0.618_034 * index as f64).fract().powf(0.7));
            lesson.groups.push(Group {
                space: Arc::new(ModelSpace::new(recipe.prior_for(factors), factors).for_screening()),
                budget: recipe.budget.at(rng.random::<f64>().powf(0.8)),
                size,
                place: [step, index],
                campaigns: Vec::new(),
                shards: Vec::new(),
                scores: Vec::new(),
            });
        }
        lesson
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

/// The criterion is right in any state, so lessons may dwell on the rare ones.
fn with_more_trouble(mut prior: Prior) -> Prior {
    for trouble in [&mut prior.faults, &mut prior.drift] {
        trouble.probability = (trouble.probability * TROUBLE_BOOST).min(trouble.probability.max(0.5));
    }
    if let Activity::Beta { none, .. } = &mut prior.activity {
        *none /= TROUBLE_BOOST;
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
        let prior = self.space.prior().clone();
        let labs =
            Simulator::from_prior(&self.space.with_prior(if rivals > 1 { prior } else { with_more_trouble(prior) }));
        let [step, group] = self.place;
        let stream = |index: usize, part: usize| {
            random(recipe.training.seed, Stream::Training, [step, 1 + 2 * (group * self.size + index) + part])
        };
        let start = |index: usize| {
            let lab = &mut stream(index / rivals, 0);
            let mut campaign = Campaign::new(&self.space, labs.draw(lab), self.budget, stream(index, 1));
            if recipe.revision > 1 {
                campaign.draw_circumstances(self.space.factors(), lab);
            }
            let first = Corner::draw(self.space.factors(), &mut campaign.rng);
            campaign.measure(&self.space, first.flipped(campaign.holds().broken_by(first)));
            campaign
        };
        self.campaigns = (0..self.size).into_par_iter().map(start).collect();
    }

    fn play(&mut self, recipe: &Recipe, player: &Bound) {
        if self.shards.is_empty() {
            self.start(recipe);
        }
        let space = &self.space;
        let features: Vec<Features> = self.campaigns.par_iter().map(|campaign| campaign.features(space)).collect();
        let logits = forward(recipe, player, &features.iter().collect::<Vec<_>>()).read(player);
        let remaining = self.unplayed();
        let states = self.campaigns.par_iter_mut().zip(features).enumerate().map(|(index, (campaign, features))| {
            let proposal = logits.proposal(index, &features);
            let taken = proposal.draw(&mut campaign.rng);
            let log_chance = proposal.log_chance(taken);
            let evidence = Evidence::new(space, &campaign.data);
            let models = campaign.particles.weighted();
            campaign.measure(space, taken);
            State { features, evidence, models, taken, log_chance, advantage: 0.0 }
        });
        self.shards.push(Shard { space: space.clone(), remaining, states: states.collect() });
        if self.unplayed() == 0 {
            self.finish(self.rivals(recipe));
        }
    }

    fn finish(&mut self, rivals: usize) {
        let factors = self.space.factors();
        let campaigns = std::mem::take(&mut self.campaigns);
        let reward = |campaign: &Campaign| campaign.f1(factors, |chance| (5.0 * chance - 2.0).clamp(0.0, 1.0));
        let rewards: Vec<f64> = campaigns.iter().map(reward).collect();
        for shard in &mut self.shards {
            for (states, rewards) in shard.states.chunks_mut(rivals).zip(rewards.chunks(rivals)) {
                let mean = rewards.iter().sum::<f64>() / rivals as f64;
                states.iter_mut().zip(rewards).for_each(|(state, reward)| state.advantage = (reward - mean) as f32);
            }
        }
        let with_active = campaigns.iter().filter(|campaign| campaign.truth.model.active != 0);
        self.scores = with_active.map(|campaign| campaign.f1(factors, |chance| f64::from(chance > 0.5))).collect();
    }
}

impl Campaign {
    fn new(space: &ModelSpace, truth: Truth, budget: usize, mut rng: Random) -> Self {
        let particles = Particles::from_prior(space, particle_count(space, 0, TEACHER_EFFORT), &mut rng);
        Self { truth, budget, batch: 1, holds: Default::default(), data: Data::default(), particles, rng }
    }

    fn draw_circumstances(&mut self, factors: usize, rng: &mut Random) {
        if rng.random_bool(GUESSING) {
            let error = (0.2 + 0.4 * rng.sample::<f64, _>(StandardNormal)).exp();
            self.data.noise = NoiseHint::Guess(self.truth.noise_sd * error);
        }
        if rng.random_bool(BATCHED) {
            self.batch = rng.random_range(2..=MOST_UNANSWERED);
        }
        if rng.random_bool(HOLDING) {
            let count = rng.random_range(1..=factors.div_ceil(4));
            let holds = Holds { factors: set_of(sample(rng, factors, count)), levels: Corner::draw(factors, rng) };
            self.holds = (holds, if rng.random() { 0 } else { rng.random_range(0..self.budget) });
        }
    }

    fn holds(&self) -> Holds {
        let (holds, from) = self.holds;
        if self.data.len() >= from { holds } else { Holds::default() }
    }

    fn features(&self, space: &ModelSpace) -> Features {
        let answered = self.data.len() / self.batch * self.batch;
        let open: Vec<Corner> = self.data.points().skip(answered).map(Point::corner).collect();
        let data = &self.data.prefix(answered);
        Features::new(&Position { space, data, open: &open, holds: self.holds(), budget: self.budget })
    }

    fn measure(&mut self, space: &ModelSpace, run: Corner) {
        let index = self.data.len();
        let response = self.truth.measure_at(&run.into(), index, self.budget, &mut self.rng);
        let position = Some((index / self.batch) as u32);
        self.data.rows.push(Observation { position, ..Observation::new(run.into(), response) });
        let count = particle_count(space, self.data.len(), TEACHER_EFFORT);
        self.particles = self.particles.updated(space, &Evidence::new(space, &self.data), count, &mut self.rng);
    }

    /// `call` turns a factor's probability into how far it is called active. Where nothing is active, calling
    /// nothing is a perfect score.
    fn f1(&self, factors: usize, call: impl Fn(f64) -> f64) -> f64 {
        let calls: Vec<f64> = self.particles.weighted().inclusion(factors).factors().into_iter().map(call).collect();
        let called: f64 = calls.iter().sum();
        let active = self.truth.model.active;
        if active == 0 {
            return (1.0 - called).max(0.0);
        }
        2.0 * members(active).map(|factor| calls[factor]).sum::<f64>() / (called + f64::from(active.count_ones()))
    }
}
