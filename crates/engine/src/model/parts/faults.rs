//! Runs that went wrong: each has a large error of its own.

use rand::RngExt;

use super::{Context, Contributions, Move, Part, Stage, signed, strength, toggle};
use crate::model::prior::within;
use crate::model::{Data, InvalidSetting, Model, ModelSpace, Prior, Random, Scope, Truth, log_choice, logit};

pub struct Faults;

/// What a fault adds to a run's variance.
pub fn variance(prior: &Prior, model: &Model) -> f64 {
    prior.faults.scale.powi(2) * (1.0 + strength::variance(prior, model))
}

/// Sets of faulty runs are too many to list, so enumeration adds them by a search of its own.
impl Part for Faults {
    fn validate(&self, prior: &Prior) -> Result<(), InvalidSetting> {
        within("faults.probability", prior.faults.probability, 0.0, 0.5)?;
        within("faults.scale", prior.faults.scale, 0.01, 100.0)
    }

    fn survey(&self, space: &ModelSpace, data: &Data, scope: &mut Scope) {
        if space.prior().faults.probability > 0.0 {
            scope.suspects = (0..).zip(&data.rows).filter(|(_, row)| !row.trusted).map(|(run, _)| run).collect();
        }
    }

    fn log_prior(&self, cx: Context, model: &Model) -> f64 {
        log_choice(model.faults.len(), cx.scope.suspects.len(), cx.prior().faults.probability)
    }

    fn moves<'a>(&self, cx: Context<'a>) -> Vec<Move<'a>> {
        let suspects = &cx.scope.suspects;
        let count = if suspects.is_empty() { 0 } else { (suspects.len() / 5).clamp(2, 6) };
        let step = |_| {
            Move::new(Stage::Last, move |from, dice| {
                let run = suspects[dice.rng.sample(dice.suspicion?)];
                let mut model = from.clone();
                let is_birth = toggle(&mut model.faults, run);
                Some((model, signed(logit(cx.prior().faults.probability), is_birth)))
            })
        };
        (0..count).map(step).collect()
    }

    fn contribute(&self, cx: Context, model: &Model, out: &mut Contributions) {
        out.own.extend(model.faults.iter().map(|&run| (usize::from(run), variance(cx.prior(), model))));
    }

    fn simulate(&self, cx: Context, truth: &mut Truth, _: &mut Random) {
        let prior = cx.prior();
        truth.faults = (prior.faults.probability, truth.noise_sd * variance(prior, &truth.model).sqrt());
    }
}
