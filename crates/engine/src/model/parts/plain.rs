//! A plain lab, as in many screens of media: many factors are active, and their effects are of one size and only add.
//!
//! Without it such a lab needs three unlikely things at once, and passes for one with much noise and nothing active.

use std::rc::Rc;

use rand::RngExt;

use super::regression::Regression;
use super::{Context, Dial, Move, Odds, PARTS_THAT_COME_FIRST, Part, Stage, activity, size};
use crate::model::prior::within;
use crate::model::{InvalidSetting, Model, ModelSpace, Prior, Random, Scope, happens};

const LEAPS: usize = 6;
/// The share of the leaps that take their factors from the prior, which serves where the runs say little: of those to
/// the usual kind of lab, and of those to a plain one.
const FROM_THE_PRIOR: [f64; 2] = [0.6, 0.15];

pub struct PlainLab;

fn log_prior_of_kind(space: &ModelSpace, model: &Model) -> f64 {
    let plain = space.prior().plain_lab_probability;
    (if model.is_plain { plain } else { 1.0 - plain }).ln()
}

/// The other kind of lab, with the same factors active.
fn switch(cx: Context, from: &Model) -> Option<(Model, f64)> {
    let model = from.pairs.is_empty().then(|| Model { is_plain: !from.is_plain, ..from.clone() })?;
    let log_prior = |model: &Model| {
        let lab = model.own_space(cx.space);
        log_prior_of_kind(cx.space, model)
            + cx.log_activity(model)
            + lab.log_pairs(0, lab.allowed_pair_count(size(model.active)))
    };
    let log_ratio = log_prior(&model) - log_prior(from);
    Some((model, log_ratio))
}

/// A leap to the other kind of lab, with all but its relatives, the groups' spreads and the censored values drawn
/// afresh. No path of single flips leads from "all is noise" to "most are active", since each factor alone hardly lowers the noise.
fn leap(cx: Context, regression: &Regression, from: &Model, rng: &mut Random) -> (Model, f64) {
    let Model { related, own_share, .. } = *from;
    let mut model = Model { is_plain: !from.is_plain, related, own_share, ..Model::default() };
    if rng.random_bool(FROM_THE_PRIOR[usize::from(model.is_plain)]) {
        activity::draw(cx.space, &cx.scope.precedents, &mut model, rng);
    } else {
        model.active = regression.draw(rng);
    }
    // The rest comes from the prior, and so cancels from the ratio.
    cx.parts[PARTS_THAT_COME_FIRST..].iter().for_each(|part| part.draw(cx.space, &mut model, rng));
    cx.parts.iter().for_each(|part| part.widen(cx, &Scope::default(), &mut model, rng));
    model.faults = cx.scope.suspects.iter().copied().filter(|_| happens(cx.prior().faults.probability, rng)).collect();
    (model.spreads, model.imputed) = (from.spreads, from.imputed.clone());

    let log_weight = |model: &Model| {
        let (share, log_activity) = (FROM_THE_PRIOR[usize::from(model.is_plain)], cx.log_activity(model));
        let proposal = share * log_activity.exp() + (1.0 - share) * regression.probability(model.active);
        log_prior_of_kind(cx.space, model) + log_activity - proposal.ln()
    };
    let log_ratio = log_weight(&model) - log_weight(from);
    (model, log_ratio)
}

impl Part for PlainLab {
    fn validate(&self, prior: &Prior) -> Result<(), InvalidSetting> {
        within("plain_lab_probability", prior.plain_lab_probability, 0.0, 0.9)
    }

    fn dials(&self, space: &ModelSpace, _: &Scope) -> Vec<Dial> {
        Vec::from_iter(space.plain_lab().map(|_| Dial {
            odds: Odds::Switch(space.prior().plain_lab_probability),
            slot: 0,
            get: |model, _| model.is_plain.into(),
            set: |model, _, value| model.is_plain = value == 1,
        }))
    }

    fn draw(&self, space: &ModelSpace, model: &mut Model, rng: &mut Random) {
        self.dials(space, &Scope::default()).iter().for_each(|dial| dial.draw(model, rng));
    }

    fn moves<'a>(&self, cx: Context<'a>) -> Vec<Move<'a>> {
        if cx.space.plain_lab().is_none() {
            return Vec::new();
        }
        let regression = Rc::new(Regression::new(cx));
        let leaps = std::iter::repeat_n(regression, LEAPS)
            .map(|regression| Move::new(Stage::Last, move |from, dice| Some(leap(cx, &regression, from, dice.rng))));
        leaps.chain([Move::new(Stage::Last, move |from, _| switch(cx, from))]).collect()
    }
}
