//! Effects of unequal size: an active factor may be a minor one.

use super::{Context, Move, Part, Stage, is_uncertain, signed, size, subsets, ways_of};
use crate::model::prior::within;
use crate::model::{InvalidSetting, Model, ModelSpace, Prior, Random, bit, draw_subset, log_choice, logit};

pub struct Minor;

/// w, by which a factor's kernel is multiplied: 1 if it is active, less if it is minor, and 0 if it is inactive.
#[inline]
pub fn weight(prior: &Prior, model: &Model, factor: usize) -> f64 {
    if model.minor & bit(factor) != 0 && !model.is_plain {
        prior.minor.scale.powi(2)
    } else {
        f64::from(model.active & bit(factor) != 0)
    }
}

impl Part for Minor {
    fn validate(&self, prior: &Prior) -> Result<(), InvalidSetting> {
        within("minor.probability", prior.minor.probability, 0.0, 1.0)?;
        within("minor.scale", prior.minor.scale, 0.01, 1.0)
    }

    fn log_prior(&self, cx: Context, model: &Model) -> f64 {
        log_choice(size(model.minor), size(model.active), cx.prior().minor.probability)
    }

    fn draw(&self, space: &ModelSpace, model: &mut Model, rng: &mut Random) {
        model.minor = draw_subset(model.active, space.prior().minor.probability, rng);
    }

    fn settle(&self, cx: Context, model: &mut Model) {
        if cx.prior().minor.probability >= 1.0 {
            model.minor = model.active;
        }
    }

    fn states(&self, cx: Context, model: Model) -> Vec<Model> {
        let choices = subsets(model.active, cx.prior().minor.probability);
        choices.into_iter().map(|minor| Model { minor, ..model.clone() }).collect()
    }

    fn forms(&self, cx: Context, _: usize) -> f64 {
        ways_of(cx.prior().minor.probability)
    }

    fn moves<'a>(&self, cx: Context<'a>) -> Vec<Move<'a>> {
        let chance = cx.prior().minor.probability;
        let step = |factor: usize| {
            Move::switch(Stage::Factor(factor), move |from, _| {
                (from.active & bit(factor) != 0).then(|| {
                    let model = Model { minor: from.minor ^ bit(factor), ..from.clone() };
                    (model, signed(logit(chance), from.minor & bit(factor) == 0))
                })
            })
        };
        (0..cx.space.factors()).filter(|_| is_uncertain(chance)).map(step).collect()
    }

    fn follow_flip(&self, cx: Context, factor: usize, model: &mut Model, rng: &mut Random) -> f64 {
        let born = model.active & bit(factor);
        model.minor = (model.minor & model.active) | draw_subset(born, cx.prior().minor.probability, rng);
        0.0
    }

    fn follow_swap(&self, _: Context, [from, to]: [usize; 2], model: &mut Model, _: &mut Random) {
        if model.minor & bit(from) != 0 {
            model.minor ^= bit(from) | bit(to);
        }
    }
}
