//! A peak or a hollow: all active numbers bend the same way, as they do around an optimum.

use super::{Context, Dial, Odds, Part, minor, strength};
use crate::model::covariance::Contributions;
use crate::model::pattern::{Pattern, Profile};
use crate::model::prior::within;
use crate::model::{Model, ModelSpace, Prior, Scope, members};

pub struct Peak;

impl Part for Peak {
    fn validate(&self, prior: &Prior) -> Result<(), String> {
        within("peak_probability", prior.peak_probability, 0.0, 1.0)
    }

    fn dials(&self, space: &ModelSpace, scope: &Scope) -> Vec<Dial> {
        let chance = space.prior().peak_probability;
        Vec::from_iter((chance > 0.0 && scope.bendable != 0).then(|| Dial {
            odds: Odds::Switch(chance),
            slot: 0,
            get: |model, _| model.peaks.into(),
            set: |model, _, value| model.peaks = value == 1,
        }))
    }

    fn contribute(&self, cx: Context, model: &Model, out: &mut Contributions) {
        if model.peaks {
            let numbers = members(model.active).filter(|&factor| cx.space.kind(factor).is_number());
            let arch = |factor: usize| (factor, Profile::Arch(minor::weight(cx.prior(), model, factor).sqrt()));
            out.patterns.push(Pattern::sum(strength::variance(cx.prior(), model), numbers.map(arch).collect()));
        }
    }
}
