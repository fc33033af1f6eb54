//! The head that rates drawn runs, so that the best of several is served.
//!
//! The proposal flips each factor on its own, against one earlier run. The critic sees a whole run, against all of them.

use burn::tensor::Tensor;
use burn::tensor::activation::relu;
use dabs_engine::model::{Point, members};

use super::features::Features;
use super::prediction::Prediction;
use super::view::CriticContext;
use crate::weights::{DeviceWeights, Layout};

/// The width of the layers that are evaluated for every drawn and earlier run.
const HEAD: usize = 16;
const DRAW_INPUTS: usize = 8;
const MEETING_INPUTS: usize = 8;

/// The embeddings that message passing ends with.
pub struct Nodes {
    /// [state·factor, width].
    pub factors: Tensor<2>,
    /// [state·run, width].
    pub runs: Tensor<2>,
}

#[derive(Default)]
struct Inputs {
    /// [state, draw, input].
    draws: Vec<f32>,
    /// [state, draw, factor].
    variance_reductions: Vec<f32>,
    /// [state, draw, run, input].
    meetings: Vec<f32>,
    /// [state, draw, run, factor]: 0 where the two runs agree, and else more for a likelier factor.
    contrasts: Vec<f32>,
}

pub fn extend_layout(layout: &mut Layout, width: usize) {
    layout.matrix("critic.differing", [width, HEAD], 0.5);
    layout.matrix("critic.run", [width, HEAD], 0.5);
    layout.matrix("critic.meeting", [MEETING_INPUTS, HEAD], 1.0);
    layout.matrix("critic.compared", [HEAD, HEAD], 1.0);
    layout.matrix("critic.pooled", [HEAD, width], 1.0);
    layout.matrix("critic.lessons", [width, width], 0.5);
    layout.matrix("critic.state", [width, width], 0.5);
    layout.matrix("critic.draw", [DRAW_INPUTS, width], 1.0);
    layout.matrix("critic.hidden", [width, width], 1.0);
    layout.matrix("critic.output", [width, 1], 0.1);
}

/// A rating for each of a state's draws, [state, draw]; only differences within a state mean anything.
pub fn rate(weights: &DeviceWeights, nodes: &Nodes, states: &[(&Features, &[Point])]) -> Tensor<2> {
    let (batch, draws) = (states.len(), states[0].1.len());
    let (factors, runs, width) = (states[0].0.factors, states[0].0.runs.len(), nodes.factors.dims()[1]);
    let mut inputs = Inputs::default();
    states.iter().for_each(|(state, draws)| inputs.add(state, draws));
    let map = |input: Tensor<2>, name: &str| input.matmul(weights.get(&format!("critic.{name}")));
    let of_factors = |name: &str, depth: usize| map(nodes.factors.clone(), name).reshape([batch, factors, depth]);

    let differing =
        weights.input(inputs.contrasts, [batch, draws * runs, factors]).matmul(of_factors("differing", HEAD));
    let meetings = map(weights.input(inputs.meetings, [batch * draws * runs, MEETING_INPUTS]), "meeting");
    let met = differing.reshape([batch, draws, runs * HEAD])
        + meetings.reshape([batch, draws, runs * HEAD])
        + map(nodes.runs.clone(), "run").reshape([batch, 1, runs * HEAD]);
    let compared = relu(map(relu(met).reshape([batch * draws * runs, HEAD]), "compared"));
    let pooled = compared.reshape([batch * draws, runs, HEAD]).sum_dim(1).reshape([batch * draws, HEAD]);

    let own = map(pooled / (runs as f32).sqrt(), "pooled")
        + map(weights.input(inputs.draws, [batch * draws, DRAW_INPUTS]), "draw");
    let hidden = own.reshape([batch, draws, width])
        + weights.input(inputs.variance_reductions, [batch, draws, factors]).matmul(of_factors("lessons", width))
        + map(nodes.factors.clone().reshape([batch, factors, width]).mean_dim(1).reshape([batch, width]), "state")
            .reshape([batch, 1, width]);
    let hidden = relu(hidden).reshape([batch * draws, width]);
    map(relu(map(hidden.clone(), "hidden")) + hidden, "output").reshape([batch, draws])
}

impl Inputs {
    fn add(&mut self, state: &Features, draws: &[Point]) {
        let critic_context = &state.critic_context;
        let emphases: Vec<f32> = critic_context.chances.iter().map(|chance| chance.sqrt() as f32).collect();
        for (draw, prediction) in draws.iter().zip(critic_context.predictor.predict(draws)) {
            let (mut nearest, mut repeats) = (f64::INFINITY, 0.0);
            for (run, &(row, response)) in state.runs.iter().zip(&critic_context.results) {
                let start = self.contrasts.len();
                self.contrasts.resize(start + state.factors, 0.0);
                let (mut active, mut all_inert, mut doubt) = (0.0, 1.0, 0.0);
                for factor in members(draw.differences(run)) {
                    let chance = critic_context.chances[factor];
                    self.contrasts[start + factor] = emphases[factor];
                    active += chance;
                    all_inert *= 1.0 - chance;
                    doubt += chance * (1.0 - chance);
                }
                (nearest, repeats) = (nearest.min(active), repeats + all_inert);
                let gap = (prediction.mean - response).abs() / critic_context.noise_sd;
                let meeting: [f64; MEETING_INPUTS] = [
                    1.0,
                    2.0 * active / (1.0 + active) - 1.0,
                    3.0 * all_inert,
                    8.0 * all_inert * (1.0 - all_inert),
                    3.0 * doubt / (1.0 + doubt) - 1.0,
                    2.0 * f64::from(draw == run),
                    2.0 / (1.0 + gap),
                    3.0 * prediction.weights[row].clamp(-2.0, 2.0),
                ];
                self.meetings.extend(meeting.map(|input| input as f32));
            }
            self.draws.extend(of_draw(critic_context, &prediction, nearest, repeats).map(|input| input as f32));
            self.variance_reductions.extend(prediction.variance_reductions.iter().map(|&reduction| reduction as f32));
        }
    }
}

/// `nearest` counts the active factors that part the draw from the closest run, and `repeats` the runs that it repeats
/// in all active factors; both are expectations.
fn of_draw(critic_context: &CriticContext, prediction: &Prediction, nearest: f64, repeats: f64) -> [f64; DRAW_INPUTS] {
    let variance_reductions = || critic_context.chances.iter().zip(&prediction.variance_reductions);
    [
        1.0,
        prediction.variance.ln().min(12.0) - 1.5,
        prediction.known_variance.ln().min(12.0) - 1.0,
        (prediction.variance / prediction.known_variance).ln().clamp(-6.0, 6.0),
        8.0 * variance_reductions().map(|(chance, reduction)| chance * (1.0 - chance) * reduction).sum::<f64>(),
        2.0 * variance_reductions().map(|(chance, reduction)| chance * reduction).sum::<f64>(),
        2.0 * nearest.ln_1p() - 1.0,
        2.0 * repeats.ln_1p() - 1.0,
    ]
}
