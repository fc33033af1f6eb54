//! Which factors are active. The other parts follow each factor that comes or goes.

use rand::RngExt;
use rand_distr::{Beta, Distribution};

use super::{Context, Move, Part, Stage, signed};
use crate::model::prior::within;
use crate::model::{
    FactorSet, InvalidSetting, Model, ModelSpace, Precedents, Prior, Random, all_factors, beliefs, bit, happens, logit,
    pick, set_of,
};

/// Swaps carry a chain between factors that the runs have hardly told apart.
const SWAPS: usize = 4;

pub struct Activity;

/// Switches a factor on or off, and returns the log ratio of priors and proposals.
pub(super) fn flip(cx: Context, factor: usize, model: &mut Model, rng: &mut Random) -> f64 {
    let mut log_ratio = cx.log_odds(model, factor, model.active);
    model.active ^= bit(factor);
    cx.parts.iter().for_each(|part| log_ratio += part.follow_flip(cx, factor, model, rng));
    signed(log_ratio, model.active & bit(factor) != 0)
}

/// An active and an inactive factor trade places.
fn swap(cx: Context, model: &Model, rng: &mut Random) -> Option<(Model, f64)> {
    let inactive = all_factors(cx.space.factors()) & !model.active;
    if model.active == 0 || inactive == 0 {
        return None;
    }
    let (from, to) = (pick(model.active, rng), pick(inactive, rng));
    let others = model.active & !bit(from);
    let mut model = Model { active: others | bit(to), ..model.clone() };
    cx.parts.iter().for_each(|part| part.follow_swap(cx, [from, to], &mut model, rng));
    let log_ratio = cx.log_odds(&model, to, others) - cx.log_odds(&model, from, others);
    Some((model, log_ratio))
}

/// Draws the active factors, given the kind of lab and its relatives.
pub(super) fn draw(space: &ModelSpace, precedents: &Precedents, model: &mut Model, rng: &mut Random) {
    let share = match model.own_space(space).prior().activity {
        beliefs::Activity::Beta { none, .. } if happens(none, rng) => 0.0,
        beliefs::Activity::Beta { a, b, .. } => Beta::new(a, b).expect("the prior is validated").sample(rng),
        beliefs::Activity::Fixed { probability } => probability,
    };
    let chance = |factor: usize| match model.related {
        0 => space.own_probability(factor).unwrap_or(share),
        related => precedents.chance(space, related, factor),
    };
    model.active = set_of((0..space.factors()).filter(|&factor| rng.random::<f64>() < chance(factor)));
}

/// In a lab with relatives, each factor is active independently of the others.
impl Context<'_> {
    /// The prior log odds that a factor is active in the model's kind of lab, given the other active ones.
    fn log_odds(self, model: &Model, factor: usize, others: FactorSet) -> f64 {
        match model.related {
            0 => model.own_space(self.space).log_odds(factor, others),
            related => logit(self.scope.precedents.chance(self.space, related, factor)),
        }
    }

    /// The log prior probability of the model's active factors, in its kind of lab.
    pub(super) fn log_activity(self, model: &Model) -> f64 {
        if model.related == 0 {
            return model.own_space(self.space).log_activity(model.active);
        }
        let of_factor = |factor: usize| {
            let chance = self.scope.precedents.chance(self.space, model.related, factor);
            (if model.active & bit(factor) != 0 { chance } else { 1.0 - chance }).ln()
        };
        (0..self.space.factors()).map(of_factor).sum()
    }
}

impl Part for Activity {
    fn validate(&self, prior: &Prior) -> Result<(), InvalidSetting> {
        match prior.activity {
            beliefs::Activity::Beta { a, b, none } => {
                within("activity.a", a, 0.01, 1e6)?;
                within("activity.b", b, 0.01, 1e6)?;
                within("activity.none", none, 0.0, 0.99)
            }
            beliefs::Activity::Fixed { probability } => within("activity.probability", probability, 1e-6, 0.999_999),
        }
    }

    fn log_prior(&self, cx: Context, model: &Model) -> f64 {
        cx.log_activity(model)
    }

    fn states(&self, cx: Context, model: Model) -> Vec<Model> {
        (0..bit(cx.space.factors())).map(|active| Model { active, ..model.clone() }).collect()
    }

    fn moves<'a>(&self, cx: Context<'a>) -> Vec<Move<'a>> {
        let flips = (0..cx.space.factors()).map(|factor| {
            Move::switch(Stage::Factor(factor), move |from, dice| {
                let mut model = from.clone();
                let log_ratio = flip(cx, factor, &mut model, dice.rng);
                Some((model, log_ratio))
            })
        });
        let swaps = (0..SWAPS.min(cx.space.factors() / 2))
            .map(|_| Move::new(Stage::Last, move |from, dice| swap(cx, from, dice.rng)));
        flips.chain(swaps).collect()
    }
}
