//! A peak or a hollow: all active numbers bend the same way, as they do around an optimum.

use super::{Context, Contributions, Dial, Odds, Part, strength};
use crate::model::pattern::{Pattern, Profile};
use crate::model::prior::within;
use crate::model::{InvalidSetting, Model, ModelSpace, Prior, Scope, members};

/// The variance of each arch's height, as a multiple of τ². A minor factor has as high an arch as any: near an
/// optimum the slopes vanish, and the bends do not.
const SIZE: f64 = 2.0;

pub struct Peak;

impl Part for Peak {
    fn validate(&self, prior: &Prior) -> Result<(), InvalidSetting> {
        within("peak_probability", prior.peak_probability, 0.0, 1.0)
    }

    fn dials(&self, space: &ModelSpace, scope: &Scope) -> Vec<Dial> {
        let chance = space.prior().peak_probability;
        Vec::from_iter((chance > 0.0 && scope.bendable != 0).then_some(Dial {
            odds: Odds::Switch(chance),
            slot: 0,
            get: |model, _| model.peaks.into(),
            set: |model, _, value| model.peaks = value == 1,
        }))
    }

    fn contribute(&self, cx: Context, model: &Model, out: &mut Contributions) {
        if model.peaks {
            // A number that was only run at its ends gets no peak on the word of the others.
            let numbers = members(model.active & cx.scope.bendable);
            let arches = numbers.map(|factor| (factor, Profile::Arch)).collect();
            out.patterns.push(Pattern::sum(SIZE * strength::variance(cx.prior(), model), arches));
        }
    }
}
