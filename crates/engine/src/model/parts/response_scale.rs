//! The response's own scale. Effects may multiply the distance from a floor, or the distance left to a ceiling.
//!
//! Such a model holds for the logarithm of that distance. Following Box and Cox, the logarithm is multiplied by the
//! distances' geometric mean. The Jacobian is then 1, so all scales share one unit and their likelihoods compare.

use super::{Context, Dial, Odds, Part};
use crate::model::prior::within;
use crate::model::{Data, InvalidSetting, ModelSpace, NoiseHint, Prior, Random, Scope, Truth, Warp};

/// How far the floor lies below the least result, or the ceiling above the greatest, as a share of their range.
/// These are also their weights, since a floor that was there before the runs seldom lies just below one of them.
pub const GAPS: [f64; 3] = [0.4, 0.12, 0.03];
/// The range of a simulated lab's results, in their standard deviations.
const USUAL_RANGE: f64 = 3.5;

pub struct ResponseScale;

impl Part for ResponseScale {
    fn validate(&self, prior: &Prior) -> Result<(), InvalidSetting> {
        within("log_scale_probability", prior.log_scale_probability, 0.0, 0.9)
    }

    /// Counts and proportions have a scale already, and a censored result could lie beyond any floor.
    fn survey(&self, space: &ModelSpace, data: &Data, scope: &mut Scope) {
        let is_free = space.prior().intercept && !matches!(data.noise, NoiseHint::AtLeast(_)) && !data.has_censored();
        if space.prior().log_scale_probability > 0.0 && is_free && data.has_distinct_responses() {
            let warps = [1.0, -1.0].map(|side| GAPS.map(|gap| Warp::new(data.responses(), side, gap)));
            scope.warps = warps.concat();
        }
    }

    fn dials(&self, space: &ModelSpace, scope: &Scope) -> Vec<Dial> {
        Vec::from_iter((!scope.warps.is_empty()).then(|| Dial {
            odds: Odds::of_departures(space.prior().log_scale_probability, &[GAPS, GAPS].concat()),
            slot: 0,
            get: |model, _| model.warp,
            set: |model, _, value| model.warp = value,
        }))
    }

    /// A lab has no results yet, so the floor is placed by the range that they will probably have.
    fn simulate(&self, cx: Context, truth: &mut Truth, _: &mut Random) {
        if let Some(index) = truth.model.warp.checked_sub(1) {
            let typical = USUAL_RANGE * truth.spread() / (1.0 / GAPS[index % GAPS.len()]).ln_1p();
            truth.warp = Some(cx.scope.warps[index].around(typical));
        }
    }
}
