//! Message passing between factors and pairs of runs, and the heads that propose a run.
//!
//! Sums over neighbours are batched products with small constant matrices built on the host.

use burn::tensor::Tensor;
use burn::tensor::activation::relu;
use dabs_engine::model::members;

use super::critic::{self, Nodes};
use super::features::{FACTOR_INPUTS, Features, LEVEL_INPUTS, PAIR_INPUTS, RUN_INPUTS};
use super::inputs::Inputs;
use super::proposal::Logits;
use super::{circumstances, surroundings};
use crate::Recipe;
use crate::weights::{DeviceWeights, Layout};

/// The width of the head, which is evaluated for every run and factor.
const HEAD: usize = 16;

pub struct Outputs {
    /// The logit of starting from each earlier run, [state·run, 1].
    pub bases: Tensor<2>,
    /// The logit of flipping each factor against each run, [state·run·factor, 1].
    pub flips: Tensor<2>,
    /// The logit that each factor is active, [state·factor, 1].
    pub activity: Tensor<2>,
    pub nodes: Nodes,
    states: usize,
}

/// The network's outputs, read back to the host.
pub struct HostOutputs {
    /// One entry for each state.
    pub logits: Vec<Logits>,
    pub activity: Vec<f32>,
}

pub fn layout(recipe: &Recipe) -> Layout {
    let (width, mut layout) = (recipe.training.width, Layout::default());
    layout.matrix("factor.input", [FACTOR_INPUTS, width], 1.0);
    layout.matrix("pair.input", [PAIR_INPUTS, width], 1.0);
    for round in 0..recipe.training.rounds {
        layout.matrix(format!("{round}.pair.own"), [width, width], 0.7);
        layout.matrix(format!("{round}.pair.factors"), [width, 2 * width], 0.5);
        layout.linear(&format!("{round}.factor.hidden"), [4 * width, 2 * width], 1.0);
        layout.matrix(format!("{round}.factor.output"), [2 * width, width], 0.5);
    }
    layout.matrix("run.hidden", [RUN_INPUTS + 2 * width, width], 1.0);
    layout.matrix("run.base", [width, 1], 0.1);
    layout.matrix("head.run", [width, HEAD], 0.5);
    layout.matrix("head.factor", [width, HEAD], 1.0);
    layout.matrix("head.pair", [width, HEAD], 0.5);
    layout.matrix("head.level", [LEVEL_INPUTS, HEAD], 1.0);
    layout.matrix("head.output", [HEAD, 1], 0.1);
    layout.matrix("head.direct", [width, 2], 0.1);
    layout.matrix("factor.circumstances", [circumstances::FACTOR_INPUTS, width], 0.1);
    layout.matrix("pair.circumstances", [circumstances::PAIR_INPUTS, width], 0.1);
    layout.matrix("run.circumstances", [circumstances::RUN_INPUTS, width], 0.1);
    layout.matrix("level.circumstances", [circumstances::LEVEL_INPUTS, HEAD], 0.1);
    layout.matrix("factor.surroundings", [surroundings::FACTOR_INPUTS, width], 0.5);
    layout.matrix("pair.surroundings", [surroundings::PAIR_INPUTS, width], 0.1);
    layout.matrix("run.surroundings", [surroundings::RUN_INPUTS, width], 0.1);
    critic::extend_layout(&mut layout, width);
    layout
}

type Pick = fn(&Inputs) -> &[f32];

/// The constant matrices of a batch of states of one shape.
#[derive(Default)]
struct Adjacency {
    /// [state, pair, factor, 2]: whether the factor differs in the pair, and a share for the mean of all.
    to_pairs: Vec<f32>,
    /// [state, factor, 2, pair]: the pairs that the factor differs in, and those that it agrees in.
    to_factors: Vec<f32>,
    /// [state, run, pair]: the pairs that hold the run.
    to_runs: Vec<f32>,
    /// [state, run, other run]: the row of their pair.
    pair_rows: Vec<i32>,
    /// [state, run, factor, other run]: whether the two runs differ or agree in the factor.
    contrasts: Vec<f32>,
}

impl Adjacency {
    fn add(&mut self, state: &Features, first_row: usize) {
        let (factors, runs, pairs) = (state.factors, state.runs.len(), &state.pairs);
        let differing: Vec<u128> = pairs.iter().map(|&(s, t)| state.runs[s].differences(&state.runs[t])).collect();
        let mut counts = vec![0.0_f32; factors];
        let mut differs = vec![false; factors * pairs.len()];
        for (pair, &set) in differing.iter().enumerate() {
            let (start, weight) = (self.to_pairs.len(), (set.count_ones() as f32 + 1.0).sqrt().recip());
            self.to_pairs.extend((0..factors).flat_map(|_| [0.0, 1.0 / factors as f32]));
            for factor in members(set) {
                self.to_pairs[start + 2 * factor] = weight;
                differs[factor * pairs.len() + pair] = true;
                counts[factor] += 1.0;
            }
        }
        for (differs, count) in differs.chunks_exact(pairs.len()).zip(counts) {
            for (side, count) in [(true, count), (false, pairs.len() as f32 - count)] {
                let weight = (count + 1.0).powf(-0.75);
                self.to_factors.extend(differs.iter().map(|&differs| if differs == side { weight } else { 0.0 }));
            }
        }
        for run in 0..runs {
            let mut rows = vec![None; runs];
            for (pair, &(s, t)) in pairs.iter().enumerate().filter(|(_, (s, t))| *s == run || *t == run) {
                rows[s + t - run] = Some(first_row + pair);
            }
            let weight = (rows.iter().flatten().count() as f32 + 1.0).powf(-0.75);
            self.to_runs.extend(pairs.iter().map(|&(s, t)| if s == run || t == run { weight } else { 0.0 }));
            self.pair_rows.extend(rows.iter().map(|row| row.unwrap_or(0) as i32));
            let start = self.contrasts.len();
            for _ in 0..factors {
                self.contrasts.extend(rows.iter().map(|row| if row.is_some() { -weight } else { 0.0 }));
            }
            for (other, _) in rows.iter().enumerate().filter(|(_, row)| row.is_some()) {
                members(state.runs[run].differences(&state.runs[other]))
                    .for_each(|factor| self.contrasts[start + factor * runs + other] = weight);
            }
        }
    }
}

/// All states must have the same numbers of factors and runs.
pub fn forward(recipe: &Recipe, weights: &DeviceWeights, states: &[&Features]) -> Outputs {
    let (batch, width) = (states.len(), recipe.training.width);
    let (factors, runs, pairs) = (states[0].factors, states[0].runs.len(), states[0].pairs.len());
    let mut adjacency = Adjacency::default();
    states.iter().enumerate().for_each(|(index, state)| adjacency.add(state, index * pairs));
    let to_pairs = weights.input(adjacency.to_pairs, [batch, pairs, 2 * factors]);
    let to_factors = weights.input(adjacency.to_factors, [batch, 2 * factors, pairs]);
    let stacked = |of_states: Vec<&[f32]>, rows: usize| {
        let columns = of_states[0].len() / rows;
        weights.input(of_states.concat(), [batch * rows, columns])
    };
    let inputs = |pick: Pick, rows: usize| stacked(states.iter().map(|state| pick(&state.inputs)).collect(), rows);
    let map = |input: &Tensor<2>, name: &str| input.clone().matmul(weights.get(name));
    let with_circumstances = |nodes: Tensor<2>, pick: Pick, kind: &str| {
        let rows = nodes.dims()[0] / batch;
        let inputs = stacked(states.iter().map(|state| pick(&state.circumstances)).collect(), rows);
        let nodes = nodes + map(&inputs, &format!("{kind}.circumstances"));
        if pick(&states[0].surroundings).is_empty() {
            return nodes;
        }
        let inputs = stacked(states.iter().map(|state| pick(&state.surroundings)).collect(), rows);
        nodes + map(&inputs, &format!("{kind}.surroundings"))
    };
    let embed = |pick: Pick, rows: usize, matrix: &str, kind: &str| {
        with_circumstances(map(&inputs(pick, rows), matrix), pick, kind)
    };
    // Weighs the nodes of each state by the rows of `wiring`, and lays the sums out `columns` wide.
    let gather = |adjacency: &Tensor<3>, nodes: Tensor<2>, columns: usize| {
        let [batch, rows, sources] = adjacency.dims();
        let depth = nodes.shape().num_elements() / (batch * sources);
        adjacency
            .clone()
            .matmul(nodes.reshape([batch, sources, depth]))
            .reshape([batch * rows * depth / columns, columns])
    };
    let averaging =
        |rows: usize| weights.input(vec![1.0 / factors as f32; batch * rows * factors], [batch, rows, factors]);
    let (to_mean, mean_square) = (averaging(factors), weights.input(vec![1.0 / width as f32; width], [width, 1]));

    let mut factor = embed(|inputs| &inputs.factors, factors, "factor.input", "factor");
    let mut pair = embed(|inputs| &inputs.pairs, pairs, "pair.input", "pair");
    for round in 0..recipe.training.rounds {
        let name = |part: &str| format!("{round}.{part}");
        pair =
            relu(map(&pair, &name("pair.own")) + gather(&to_pairs, map(&factor, &name("pair.factors")), width)) + pair;
        let messages =
            vec![factor.clone(), gather(&to_factors, pair.clone(), 2 * width), gather(&to_mean, factor.clone(), width)];
        factor = map(&relu(weights.linear(&name("factor.hidden"), Tensor::cat(messages, 1))), &name("factor.output"))
            + factor;
        factor = factor.clone() / (factor.square().matmul(mean_square.clone()) + 1e-4).sqrt();
    }

    let messages = vec![
        inputs(|inputs| &inputs.runs, runs),
        gather(&weights.input(adjacency.to_runs, [batch, runs, pairs]), pair.clone(), width),
        gather(&averaging(runs), factor.clone(), width),
    ];
    let run = relu(with_circumstances(map(&Tensor::cat(messages, 1), "run.hidden"), |inputs| &inputs.runs, "run"));
    let neighbours = map(&pair, "head.pair").select(0, weights.indices(adjacency.pair_rows));
    let local = gather(&weights.input(adjacency.contrasts, [batch * runs, factors, runs]), neighbours, HEAD)
        + embed(|inputs| &inputs.levels, runs * factors, "head.level", "level");
    let hidden =
        local.reshape([batch, runs, factors * HEAD]) + map(&factor, "head.factor").reshape([batch, 1, factors * HEAD]);
    let hidden =
        relu(hidden.reshape([batch * runs, factors, HEAD]) + map(&run, "head.run").reshape([batch * runs, 1, HEAD]));
    let direct = map(&factor, "head.direct");
    let flips = map(&hidden.reshape([batch * runs * factors, HEAD]), "head.output").reshape([batch, runs, factors])
        + direct.clone().narrow(1, 0, 1).reshape([batch, 1, factors]);
    Outputs {
        bases: map(&run, "run.base"),
        flips: flips.reshape([batch * runs * factors, 1]),
        activity: direct.narrow(1, 1, 1),
        nodes: Nodes { factors: factor, runs: run },
        states: batch,
    }
}

impl Outputs {
    /// All heads in one column, so that one read fetches them.
    pub fn joined(&self) -> Tensor<2> {
        Tensor::cat(vec![self.bases.clone(), self.flips.clone(), self.activity.clone()], 0)
    }

    pub fn read(&self, weights: &DeviceWeights) -> HostOutputs {
        let values = weights.compute.read(self.joined());
        let (bases, rest) = values.split_at(self.bases.dims()[0]);
        let (flips, activity) = rest.split_at(self.flips.dims()[0]);
        let of_states =
            bases.chunks_exact(bases.len() / self.states).zip(flips.chunks_exact(flips.len() / self.states));
        let logits = of_states.map(|(bases, flips)| Logits { bases: bases.to_vec(), flips: flips.to_vec() });
        HostOutputs { logits: logits.collect(), activity: activity.to_vec() }
    }
}
