//! The network's inputs on blocks, the other responses, a floor under the noise, and a factor's place among many.

use dabs_engine::model::NoiseHint;

use super::inputs::{Inputs, bounded};
use super::position::Position;
use super::view::View;

const SHARED: usize = 6;
pub const FACTOR_INPUTS: usize = SHARED + 6;
pub const PAIR_INPUTS: usize = SHARED + 2;
pub const RUN_INPUTS: usize = 2;

/// Factors with the same `pattern` have always moved together.
pub fn inputs(
    position: &Position,
    views: &[View],
    response: usize,
    pairs: &[(usize, usize)],
    patterns: &[u128],
) -> Inputs {
    let view = &views[response];
    let factors = 0..patterns.len();
    let chance_in = |view: &View, factor: usize| view.critic_context.chances[factor];
    let doubt_in = |view: &View, factor: usize| chance_in(view, factor) * (1.0 - chance_in(view, factor));
    let others = || views.iter().enumerate().filter(|(index, _)| *index != response).map(|(_, view)| view);
    let of_others = |figure: &dyn Fn(&View) -> f64| others().map(figure).sum::<f64>() / (views.len() - 1).max(1) as f64;
    let all_doubt = |view: &View| factors.clone().map(|factor| doubt_in(view, factor)).sum::<f64>();

    let blocks_of = |run: usize| &view.blocks[run];
    let has_blocks = !position.blocks.is_empty();
    let is_in_block = |run: usize| has_blocks && blocks_of(run) == position.blocks;
    let in_block = (0..view.runs.len()).filter(|&run| is_in_block(run)).count();
    let floor = match view.noise {
        NoiseHint::AtLeast(sd) => sd / view.unit / view.estimate.noise_sd,
        _ => 0.0,
    };
    let shared: [f64; SHARED] = [
        2.0 * (views.len() as f64).ln(),
        if views.len() > 1 { of_others(&all_doubt).ln_1p() - all_doubt(view).ln_1p() } else { 0.0 },
        f64::from(has_blocks),
        2.0 * f64::from(has_blocks && in_block == 0),
        if in_block > 0 { 2.0 / in_block as f64 } else { 0.0 },
        2.0 * floor,
    ];

    // A group test takes factors in some order until it is as likely to hit as to miss.
    let mut doubt_before = vec![0.0; patterns.len()];
    let mut doubt = 0.0;
    for factor in view.estimate.likeliest_first() {
        doubt_before[factor] = doubt;
        doubt += doubt_in(view, factor);
    }
    let of_factor = |factor: usize| {
        let twins = |among: &[u128]| among.iter().filter(|&&other| other == patterns[factor]).count() as f64;
        shared.into_iter().chain([
            3.0 * of_others(&|view| chance_in(view, factor)),
            6.0 * of_others(&|view| doubt_in(view, factor)),
            2.0 * doubt_before[factor].ln_1p() - 1.5,
            2.0 * doubt_before[factor] / doubt - 1.0,
            2.0 * (twins(&patterns[..factor]) * chance_in(view, factor)).ln_1p(),
            2.0 * (twins(patterns) * chance_in(view, factor)).ln_1p() - 1.0,
        ])
    };
    let of_pair = |&(s, t): &(usize, usize)| {
        shared.into_iter().chain(
            [blocks_of(s).iter().ne(blocks_of(t)), is_in_block(s) && is_in_block(t)].map(|is| 2.0 * f64::from(is)),
        )
    };
    let of_run = |run: usize| [2.0 * f64::from(is_in_block(run)), 2.0 * f64::from(in_block > 0 && !is_in_block(run))];
    Inputs {
        factors: bounded(factors.clone().flat_map(of_factor)),
        pairs: bounded(pairs.iter().flat_map(of_pair)),
        runs: bounded((0..view.runs.len()).flat_map(of_run)),
        levels: Vec::new(),
    }
}
