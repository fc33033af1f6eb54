//! The lab may be related to some of the earlier ones. Then much the same factors are active, and the earlier effects
//! come again as one pattern of unknown size, so that units need not match.

use rand::RngExt;
use rand::seq::IndexedRandom;
use rand::seq::index::sample;
use statrs::function::factorial::ln_binomial;

use super::activity::flip;
use super::{Context, Contributions, Dial, Move, Odds, Part, Stage, strength};
use crate::model::precedent::CHANCE_OF_RELATION;
use crate::model::{
    Data, InvalidSetting, Model, ModelSpace, Pattern, Precedents, Prior, Random, Scope, all_factors, bit, draw_subset,
    happens, members, set_of,
};

/// The share of their usual variance that a related lab's own terms keep, beside the pattern.
const OWN_SHARES: [f64; 3] = [1.0, 0.5, 0.15];
/// The variance of the pattern's size, as a multiple of τ².
const SIZE: f64 = 3.0;
/// The chance that the pattern comes with its earlier sign.
const SAME_SIGN: f64 = 0.9;
/// A leap to other relatives draws each factor afresh with one of these chances.
const REDRAWN_SHARES: [f64; 4] = [0.0, 0.3, 0.6, 1.0];
const LEAPS: usize = 6;

pub struct Relation;

pub fn own_share(model: &Model) -> f64 {
    if model.related == 0 { 1.0 } else { OWN_SHARES[usize::from(model.own_share)] }
}

/// The log of what a pattern's usual sign makes of a likelihood that treats both signs alike. How the pattern's
/// values correlate with the results stands in for the posterior of its size, which keeps the model conjugate.
pub fn log_agreement(values: &[f64], results: &[f64]) -> f64 {
    let count = values.len() as f64;
    let covariance = |a: &[f64], b: &[f64]| {
        let [mean_a, mean_b] = [a, b].map(|column| column.iter().sum::<f64>() / count);
        a.iter().zip(b).map(|(a, b)| (a - mean_a) * (b - mean_b)).sum::<f64>()
    };
    let spreads = (covariance(values, values) + 1e-9) * (covariance(results, results) + 1e-18);
    let score = covariance(values, results) * ((count - 1.0).max(0.0) / spreads).sqrt();
    // The logistic curve of this slope is close to the normal distribution function.
    let is_positive = 1.0 / (1.0 + (-1.7 * score).exp());
    (2.0 * (SAME_SIGN * is_positive + (1.0 - SAME_SIGN) * (1.0 - is_positive))).ln()
}

pub fn draw_sign(rng: &mut Random) -> f64 {
    if rng.random_bool(SAME_SIGN) { 1.0 } else { -1.0 }
}

/// Given that there are relatives, each number of them is as likely.
fn log_prior_of(related: u8, count: usize) -> f64 {
    match related.count_ones() {
        0 if count == 0 => 0.0,
        0 => (1.0 - CHANCE_OF_RELATION).ln(),
        size => (CHANCE_OF_RELATION / count as f64).ln() - ln_binomial(count as u64, size.into()),
    }
}

fn draw_related(count: usize, rng: &mut Random) -> u8 {
    let size = if happens(CHANCE_OF_RELATION, rng) { rng.random_range(1..=count) } else { 0 };
    set_of(sample(rng, count, size)) as u8
}

/// Draws the lab's relatives from the prior.
pub(super) fn draw(precedents: &Precedents, model: &mut Model, rng: &mut Random) {
    if !precedents.is_empty() {
        model.related = draw_related(precedents.len(), rng);
        dial().draw(model, rng);
    }
}

fn dial() -> Dial {
    Dial {
        odds: Odds::Equal(OWN_SHARES.len()),
        slot: 0,
        get: |model, _| model.own_share.into(),
        set: |model, _, value| model.own_share = value as u8,
    }
}

/// The model with other relatives, and the log ratio of the priors of its active factors.
fn with_related(cx: Context, from: &Model, related: u8) -> (Model, f64) {
    let model = Model { related, ..from.clone() };
    let log_ratio = cx.log_activity(&model) - cx.log_activity(from);
    (model, log_ratio)
}

/// Other relatives from the prior, with some factors drawn afresh. While the runs say little, a related lab and an
/// unrelated one have few sets of active factors in common.
fn leap(cx: Context, from: &Model, rng: &mut Random) -> Option<(Model, f64)> {
    let precedents = &cx.scope.precedents;
    let related = Some(draw_related(precedents.len(), rng)).filter(|&related| related != from.related)?;
    let (mut model, mut log_ratio) = with_related(cx, from, related);
    let share = *REDRAWN_SHARES.choose(rng).expect("there are shares");
    let mut redrawn: Vec<usize> = members(draw_subset(all_factors(cx.space.factors()), share, rng)).collect();
    // The way back must be able to undo the flips in reverse.
    if rng.random() {
        redrawn.reverse();
    }
    let chance = |related: u8, factor: usize| match related {
        0 => cx.space.own_probability(factor).unwrap_or(cx.prior().activity.mean()),
        _ => precedents.chance(cx.space, related, factor),
    };
    let log_chance = |chance: f64, is_active: bool| (if is_active { chance } else { 1.0 - chance }).ln();
    for factor in redrawn {
        let (was_active, is_active) = (from.active & bit(factor) != 0, happens(chance(related, factor), rng));
        log_ratio +=
            log_chance(chance(from.related, factor), was_active) - log_chance(chance(related, factor), is_active);
        if is_active != was_active {
            log_ratio += flip(cx, factor, &mut model, rng);
        }
    }
    Some((model, log_ratio))
}

impl Part for Relation {
    fn validate(&self, _: &Prior) -> Result<(), InvalidSetting> {
        Ok(())
    }

    fn survey(&self, _: &ModelSpace, data: &Data, scope: &mut Scope) {
        scope.precedents = data.precedents.clone();
    }

    fn dials(&self, _: &ModelSpace, scope: &Scope) -> Vec<Dial> {
        Vec::from_iter((!scope.precedents.is_empty()).then(dial))
    }

    fn log_prior(&self, cx: Context, model: &Model) -> f64 {
        let of_dials: f64 = self.dials(cx.space, cx.scope).iter().map(|dial| dial.log_prior(model)).sum();
        of_dials + log_prior_of(model.related, cx.scope.precedents.len())
    }

    /// The relatives decide which factors are likely, so they are drawn before those and never later.
    fn widen(&self, _: Context, _: &Scope, _: &mut Model, _: &mut Random) {}

    fn states(&self, cx: Context, model: Model) -> Vec<Model> {
        if cx.scope.precedents.is_empty() {
            return vec![model];
        }
        let sets = (0..bit(cx.scope.precedents.len())).map(|related| Model { related: related as u8, ..model.clone() });
        sets.flat_map(|model| dial().states(&model)).collect()
    }

    fn ways(&self, cx: Context, _: usize) -> f64 {
        match cx.scope.precedents.len() {
            0 => 1.0,
            count => (OWN_SHARES.len() << count) as f64,
        }
    }

    fn moves<'a>(&self, cx: Context<'a>) -> Vec<Move<'a>> {
        let count = cx.scope.precedents.len();
        if count == 0 {
            return Vec::new();
        }
        let switches = (0..count).map(|index| {
            Move::switch(Stage::Lab, move |from, _| {
                let (model, log_ratio) = with_related(cx, from, from.related ^ 1 << index);
                let of_relatives = log_prior_of(model.related, count) - log_prior_of(from.related, count);
                Some((model, log_ratio + of_relatives))
            })
        });
        let leaps = (0..LEAPS).map(|_| Move::new(Stage::Last, move |from, dice| leap(cx, from, dice.rng)));
        switches.chain(dial().into_move()).chain(leaps).collect()
    }

    fn contribute(&self, cx: Context, model: &Model, out: &mut Contributions) {
        if model.related != 0 {
            // The variance of a sum of k patterns lies between k and k² times that of one, as they are more or less alike.
            let count = f64::from(model.related.count_ones());
            let variance = SIZE * strength::variance(cx.prior(), model) / (count * count.sqrt());
            out.patterns.push(Pattern::learned(variance, &cx.scope.precedents, model.related, model.active));
        }
    }
}
