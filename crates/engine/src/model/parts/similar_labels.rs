//! Labels whose descriptors are alike may act alike. Each active factor with descriptors takes one similarity, or none.

use rand::RngExt;

use super::{Context, Move, Part, Stage};
use crate::model::descriptors::SIMILARITIES;
use crate::model::{InvalidSetting, Model, ModelSpace, Prior, Random, bit, members};

/// The chance that the descriptors say anything of the response.
const CHANCE_OF_USE: f64 = 0.8;
/// The similarities that a sweep tries for each factor.
const TRIES: usize = 3;

pub struct SimilarLabels;

/// Draws the factor's similarity from the prior. An inactive factor has none.
fn redraw(space: &ModelSpace, factor: usize, model: &mut Model, rng: &mut Random) {
    model.similarities.retain(|&(own, _)| usize::from(own) != factor);
    if model.active & space.described() & bit(factor) != 0 && rng.random_bool(CHANCE_OF_USE) {
        model.similarities.push((factor as u8, rng.random_range(0..SIMILARITIES)));
        model.similarities.sort_unstable();
    }
}

impl Part for SimilarLabels {
    fn validate(&self, _: &Prior) -> Result<(), InvalidSetting> {
        Ok(())
    }

    fn log_prior(&self, cx: Context, model: &Model) -> f64 {
        let with = model.similarities.len() as f64;
        let without = f64::from((model.active & cx.space.described()).count_ones()) - with;
        with * (CHANCE_OF_USE / f64::from(SIMILARITIES)).ln() + without * (1.0 - CHANCE_OF_USE).ln()
    }

    fn draw(&self, space: &ModelSpace, model: &mut Model, rng: &mut Random) {
        members(space.described()).for_each(|factor| redraw(space, factor, model, rng));
    }

    fn ways(&self, cx: Context, _: usize) -> f64 {
        if cx.space.described() == 0 { 1.0 } else { f64::INFINITY }
    }

    fn moves<'a>(&self, cx: Context<'a>) -> Vec<Move<'a>> {
        let step = |factor: usize| {
            Move::new(Stage::Factor(factor), move |from, dice| {
                let mut model = (from.active & bit(factor) != 0).then(|| from.clone())?;
                redraw(cx.space, factor, &mut model, dice.rng);
                Some((model, 0.0))
            })
        };
        members(cx.space.described()).flat_map(|factor| [factor; TRIES]).map(step).collect()
    }

    fn follow_flip(&self, cx: Context, factor: usize, model: &mut Model, rng: &mut Random) -> f64 {
        redraw(cx.space, factor, model, rng);
        0.0
    }

    fn follow_swap(&self, cx: Context, from_and_to: [usize; 2], model: &mut Model, rng: &mut Random) {
        from_and_to.into_iter().for_each(|factor| redraw(cx.space, factor, model, rng));
    }
}
