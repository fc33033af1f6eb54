//! τ, the size of an active coefficient in noise standard deviations. One value holds for the whole lab.

use super::{Dial, Odds, Part};
use crate::model::prior::{all_within, weights_for, within};
use crate::model::{InvalidSetting, Model, ModelSpace, Prior, Random, Scope};

/// Beyond this, rounding begins to swamp the noise.
const LARGEST: f64 = 300.0;

pub struct Strength;

pub(super) fn dial(prior: &Prior) -> Dial {
    Dial {
        odds: Odds::of_list(&prior.effect_scales, &prior.effect_scale_weights),
        slot: 0,
        get: |model, _| model.scale,
        set: |model, _, value| model.scale = value,
    }
}

/// τ².
pub(super) fn variance(prior: &Prior, model: &Model) -> f64 {
    prior.effect_scales[model.scale].powi(2)
}

impl Part for Strength {
    fn validate(&self, prior: &Prior) -> Result<(), InvalidSetting> {
        all_within("effect_scales", &prior.effect_scales, 0.01, LARGEST)?;
        weights_for("effect_scale_weights", &prior.effect_scale_weights, &prior.effect_scales)?;
        within("inactive_scale", prior.inactive_scale, 0.0, LARGEST)?;
        match prior.effect_scales.iter().find(|&&scale| scale <= prior.inactive_scale) {
            Some(scale) => Err(InvalidSetting::new(
                "prior.inactive_scale",
                format!("must be below every effect scale, and {scale} is not above it"),
            )),
            None => Ok(()),
        }
    }

    fn dials(&self, space: &ModelSpace, _: &Scope) -> Vec<Dial> {
        vec![dial(space.prior())]
    }

    fn draw(&self, space: &ModelSpace, model: &mut Model, rng: &mut Random) {
        dial(space.prior()).draw(model, rng);
    }
}
