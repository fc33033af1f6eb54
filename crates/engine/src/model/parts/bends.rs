//! Numbers that bend between their ends: as a parabola, or unevenly, like a cliff or two hills.
//!
//! Every shape is zero at both ends, so runs there say nothing about it.

use super::{Context, Move, Part, Stage, is_uncertain, signed, size, subsets, ways_of};
use crate::model::prior::within;
use crate::model::{
    Data, FactorKind, FactorSet, InvalidSetting, Model, ModelSpace, Prior, Random, Scope, bit, draw_subset, log_choice,
    logit, members,
};

pub struct Bends;

/// How much of the parabola's kernel a factor has, and of the uneven one: 0 or 1. Where no run can tell,
/// the parabola counts at its prior probability.
pub fn shares(cx: Context, model: &Model, factor: usize) -> [f64; 2] {
    if cx.scope.bendable & bit(factor) != 0 {
        [model.curved, model.uneven].map(|set| f64::from(set & bit(factor) != 0))
    } else {
        [f64::from(cx.space.kind(factor).is_number()) * cx.prior().curvature_probability, 0.0]
    }
}

/// Draws the bends of these factors from the prior, and forgets those of inactive ones.
fn draw_for(cx: Context, factors: FactorSet, model: &mut Model, rng: &mut Random) {
    let curved = draw_subset(factors & model.active & cx.scope.bendable, cx.prior().curvature_probability, rng);
    model.curved = (model.curved & model.active) | curved;
    model.uneven = (model.uneven & model.active) | draw_subset(curved, cx.prior().uneven_bend_probability, rng);
}

impl Part for Bends {
    fn validate(&self, prior: &Prior) -> Result<(), InvalidSetting> {
        within("curvature_probability", prior.curvature_probability, 0.0, 1.0)?;
        within("uneven_bend_probability", prior.uneven_bend_probability, 0.0, 1.0)
    }

    fn survey(&self, space: &ModelSpace, data: &Data, scope: &mut Scope) {
        if space.prior().curvature_probability > 0.0 || space.prior().peak_probability > 0.0 {
            let designed = space.factors_where(|kind| kind.level_count() > 2);
            let off_ends = data.points().fold(designed, |set, point| set | point.off_ends());
            scope.bendable = off_ends & space.factors_where(FactorKind::is_number);
        }
    }

    fn log_prior(&self, cx: Context, model: &Model) -> f64 {
        log_choice(size(model.curved), size(model.active & cx.scope.bendable), cx.prior().curvature_probability)
            + log_choice(size(model.uneven), size(model.curved), cx.prior().uneven_bend_probability)
    }

    fn widen(&self, cx: Context, earlier: &Scope, model: &mut Model, rng: &mut Random) {
        draw_for(cx, !earlier.bendable, model, rng);
    }

    fn settle(&self, cx: Context, model: &mut Model) {
        if cx.prior().curvature_probability >= 1.0 {
            model.curved = model.active & cx.scope.bendable;
        }
        if cx.prior().uneven_bend_probability >= 1.0 {
            model.uneven = model.curved;
        }
    }

    fn states(&self, cx: Context, model: Model) -> Vec<Model> {
        let mut models = Vec::new();
        for curved in subsets(model.active & cx.scope.bendable, cx.prior().curvature_probability) {
            let choices = subsets(curved, cx.prior().uneven_bend_probability);
            models.extend(choices.into_iter().map(|uneven| Model { curved, uneven, ..model.clone() }));
        }
        models
    }

    fn forms(&self, cx: Context, factor: usize) -> f64 {
        let chance = cx.prior().curvature_probability;
        if cx.scope.bendable & bit(factor) == 0 || chance == 0.0 {
            return 1.0;
        }
        ways_of(chance) - 1.0 + ways_of(cx.prior().uneven_bend_probability)
    }

    fn moves<'a>(&self, cx: Context<'a>) -> Vec<Move<'a>> {
        let (curving, uneven) = (cx.prior().curvature_probability, cx.prior().uneven_bend_probability);
        let mut moves = Vec::new();
        for factor in members(cx.scope.bendable) {
            let own = bit(factor);
            if is_uncertain(curving) {
                moves.push(Move::switch(Stage::Factor(factor), move |from, dice| {
                    (from.active & own != 0).then(|| {
                        let curved = from.curved ^ own;
                        let uneven = (from.uneven & curved) | draw_subset(curved & own, uneven, dice.rng);
                        (Model { curved, uneven, ..from.clone() }, signed(logit(curving), curved & own != 0))
                    })
                }));
            }
            if is_uncertain(uneven) {
                moves.push(Move::switch(Stage::Factor(factor), move |from, _| {
                    (from.curved & own != 0).then(|| {
                        let model = Model { uneven: from.uneven ^ own, ..from.clone() };
                        (model, signed(logit(uneven), from.uneven & own == 0))
                    })
                }));
            }
        }
        moves
    }

    fn follow_flip(&self, cx: Context, factor: usize, model: &mut Model, rng: &mut Random) -> f64 {
        draw_for(cx, bit(factor), model, rng);
        0.0
    }

    fn follow_swap(&self, cx: Context, [_, to]: [usize; 2], model: &mut Model, rng: &mut Random) {
        draw_for(cx, bit(to), model, rng);
    }
}
