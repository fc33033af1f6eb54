//! Choosing runs with a trained graph.

use std::collections::HashSet;

use dabs_engine::design::{DOptimal, Situation};
use dabs_engine::inference::Inclusion;
use dabs_engine::model::{Data, FactorSet, ModelSpace, Point, Random, Stream, Term, bit, random};
use rand::RngExt;

use super::change::Changer;
use super::critic;
use super::features::Features;
use super::joint::Joint;
use super::mean_field::chance;
use super::network::{HostOutputs, Outputs, forward};
use super::position::{OpenRun, Position};
use super::proposal::{Holds, Logits};
use crate::Recipe;
use crate::weights::DeviceWeights;

/// Draws that may break a rule, or repeat a run in vain, before they are mended instead.
const MOST_DRAWS: usize = 32;
/// The critic chooses from a draw for each factor, and at least from this many.
const FEWEST_RATED: usize = 20;

pub fn choose(recipe: &Recipe, weights: &DeviceWeights, situation: &Situation, count: usize) -> Vec<Point> {
    let mut responses: Vec<&Data> = situation.responses.iter().filter(|data| !data.is_empty()).collect();
    if responses.is_empty() {
        responses.push(&situation.responses[0]);
    }
    let server = Server { recipe, weights, situation, space: situation.space.narrowed(), responses };
    if situation.needs_balance(count) { server.balance(count) } else { server.draw(count) }
}

struct Server<'a> {
    recipe: &'a Recipe,
    weights: &'a DeviceWeights,
    situation: &'a Situation<'a>,
    space: ModelSpace,
    /// The responses with a result, or else the first.
    responses: Vec<&'a Data>,
}

impl Server<'_> {
    fn holds(&self) -> Holds {
        Holds::of(self.situation.constraints, self.space.factors())
    }

    /// One forward pass for each response.
    fn pass(&self, open: &[Point]) -> (Vec<Features>, Vec<Outputs>) {
        let in_its_blocks = |(levels, index)| OpenRun { levels, blocks: self.situation.blocks_of(index).to_vec() };
        let open: &Vec<OpenRun> = &open.iter().cloned().zip(self.situation.done.len()..).map(in_its_blocks).collect();
        let position = Position {
            space: &self.space,
            responses: &self.responses,
            open,
            blocks: self.situation.blocks_of(self.situation.done.len() + open.len()),
            holds: self.holds(),
            budget: self.situation.budget,
        };
        let graphs = Features::of_each(&position);
        let outputs = graphs.iter().map(|graph| forward(self.recipe, self.weights, &[graph])).collect();
        (graphs, outputs)
    }

    /// The run that the critic rates highest over all responses. Of equals it takes the first, which is a plain draw.
    fn best(&self, graphs: &[Features], outputs: &[Outputs], mut runs: Vec<Point>) -> Option<Point> {
        let mut seen = HashSet::new();
        runs.retain(|run| seen.insert(run.clone()));
        if runs.len() < 2 {
            return runs.pop();
        }
        let rate =
            |(graph, outputs): (&Features, &Outputs)| critic::rate(self.weights, &outputs.nodes, &[(graph, &runs)]);
        let ratings = self.weights.compute.read(graphs.iter().zip(outputs).map(rate).reduce(|sum, more| sum + more)?);
        runs.into_iter().zip(ratings).min_by(|a, b| b.1.total_cmp(&a.1)).map(|(run, _)| run)
    }

    /// For each run, one forward pass and seeded draws.
    fn draw(&self, count: usize) -> Vec<Point> {
        let Self { situation, space, .. } = self;
        let constraints = situation.constraints;
        let mut open = situation.open.to_vec();
        let used = situation.not_worth_repeating();
        for step in situation.step()..situation.step() + count {
            let rng = &mut random(situation.seed, Stream::Design, [step, 0]);
            if self.responses[0].is_empty() && open.is_empty() {
                open.push(constraints.draw(rng));
                continue;
            }
            let (graphs, outputs) = self.pass(&open);
            let logits: Vec<Logits> = outputs.iter().flat_map(|outputs| outputs.read(self.weights).logits).collect();
            let joint = Joint::new(&graphs);
            let proposal = joint.proposal(&logits, self.holds());
            let changer = Changer::new(space, constraints, &situation.done.iter().chain(&open).collect::<Vec<_>>());
            let draw = |nudge: FactorSet, rng: &mut Random| {
                let (base, flips) = proposal.draw_change(rng);
                changer.changed(&joint.runs[base], flips ^ nudge, rng)
            };
            let is_usable = |run: &Point| constraints.allows(run) && !used.contains(run) && !open.contains(run);
            let rated = FEWEST_RATED.max(space.factors());
            let usable = (0..MOST_DRAWS.max(rated)).map(|_| draw(0, rng)).filter(is_usable).take(rated).collect();
            let drawn = self.best(&graphs, &outputs, usable);
            let mut mended = (0..MOST_DRAWS).map(|attempt| {
                let nudge = if attempt == 0 { 0 } else { bit(rng.random_range(0..space.factors())) };
                constraints.near(draw(nudge, rng))
            });
            let run = drawn.or_else(|| mended.find(is_usable));
            open.push(run.unwrap_or_else(|| constraints.draw(rng)));
        }
        open.split_off(situation.open.len())
    }

    /// One forward pass gives each factor's probability, and the batch is D-optimal under those.
    fn balance(&self, count: usize) -> Vec<Point> {
        let Self { situation, space, .. } = self;
        let outputs = if self.responses[0].is_empty() { Vec::new() } else { self.pass(&[]).1 };
        let outputs: Vec<HostOutputs> = outputs.iter().map(|outputs| outputs.read(self.weights)).collect();
        let of_factor = |factor: usize| {
            outputs.iter().map(|outputs| chance(outputs.activity[factor].into())).sum::<f64>() / outputs.len() as f64
        };
        let chances: Vec<f64> = (0..space.factors()).map(of_factor).collect();
        let prior = |data: &Data| Inclusion::prior(space, &data.precedents);
        let before: Vec<Inclusion> = situation.responses.iter().filter(|_| outputs.is_empty()).map(prior).collect();
        let of_term = |term: Term| match term.factors() {
            _ if outputs.is_empty() => before.iter().map(|prior| prior.of(term)).sum::<f64>() / before.len() as f64,
            (factor, _) if term.is_main() => chances[factor],
            (a, b) => space.prior().interaction_probability * chances[a] * chances[b],
        };
        let known: Vec<Point> = situation.known().cloned().collect();
        let design = DOptimal::from_chances(space, of_term, situation.constraints).in_blocks(situation.blocks);
        design.augment(&known, count, &mut situation.rng())
    }
}
