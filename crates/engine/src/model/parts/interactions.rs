//! r: all active factors interact, each order with r times the variance of the one below.

use super::{Dial, Odds, Part};
use crate::model::prior::{all_within, weights_for};
use crate::model::{InvalidSetting, Model, ModelSpace, Prior, Random, Scope};

pub struct Interactions;

impl Part for Interactions {
    fn validate(&self, prior: &Prior) -> Result<(), InvalidSetting> {
        all_within("interaction_ratios", &prior.interaction_ratios, 0.0, 1.0)?;
        if let Some(ratio) = prior.interaction_ratios.iter().find(|&&ratio| ratio > 0.0 && ratio < 1e-3) {
            return Err(InvalidSetting::new(
                "prior.interaction_ratios",
                format!("has {ratio:?}; give 0, or a number from 0.001 to 1"),
            ));
        }
        weights_for("interaction_ratio_weights", &prior.interaction_ratio_weights, &prior.interaction_ratios)
    }

    fn dials(&self, space: &ModelSpace, _: &Scope) -> Vec<Dial> {
        let prior = space.prior();
        let dial = || Dial {
            odds: Odds::of_list(&prior.interaction_ratios, &prior.interaction_ratio_weights),
            slot: 0,
            get: |model, _| model.ratio,
            set: |model, _, value| model.ratio = value,
        };
        Vec::from_iter((prior.interaction_ratios.len() > 1).then(dial))
    }

    fn draw(&self, space: &ModelSpace, model: &mut Model, rng: &mut Random) {
        self.dials(space, &Scope::default()).iter().for_each(|dial| dial.draw(model, rng));
    }
}
