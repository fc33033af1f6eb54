//! The response's own scale. Effects may multiply the distance from a floor, or the distance left to a ceiling.
//!
//! Such a model holds for the logarithm of that distance. Following Box and Cox, the logarithm is multiplied by the
//! distances' geometric mean. The Jacobian is then 1, so all scales share one unit and their likelihoods compare.

use super::{Dial, Odds, Part};
use crate::model::prior::within;
use crate::model::{Covariance, Data, InvalidSetting, ModelSpace, NoiseHint, Prior, Random, Scope, Truth};

/// How far the floor lies below the least result, or the ceiling above the greatest, as a share of their range.
/// These are also their weights, since a floor that was there before the runs seldom lies just below one of them.
pub const GAPS: [f64; 3] = [0.4, 0.12, 0.03];
/// Beyond this many times the furthest result's distance the scale goes on straight, so that no prediction explodes.
const REACH: f64 = 4.0;
/// The range of a simulated lab's results, in their standard deviations.
const USUAL_RANGE: f64 = 3.5;

pub struct ResponseScale;

/// One of the other scales.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Warp {
    /// 1 for a floor, and -1 for a ceiling.
    side: f64,
    /// The result nearest to it, and that result's distance. Nearer still the scale goes on straight, since
    /// the runs cannot prove that nothing lies beyond.
    edge: f64,
    gap: f64,
    reach: f64,
    /// The distances' geometric mean.
    typical: f64,
    /// The root mean square, over the runs, of the change in the result for a change of 1 on this scale.
    pub stretch: f64,
}

impl Warp {
    /// The results must differ.
    fn new(results: impl Iterator<Item = f64> + Clone, side: f64, gap_share: f64) -> Self {
        let turned = results.map(|result| side * result);
        let (least, most) = turned.clone().fold((f64::MAX, f64::MIN), |(low, high), y| (low.min(y), high.max(y)));
        let range = most - least;
        let shares = turned.map(|result| (result - least) / range + gap_share);
        let count = shares.clone().count() as f64;
        let typical = (shares.clone().map(f64::ln).sum::<f64>() / count).exp();
        Self {
            side,
            edge: side * least,
            gap: gap_share * range,
            reach: REACH * (1.0 + gap_share) * range,
            typical: typical * range,
            stretch: (shares.map(|share| share * share).sum::<f64>() / count).sqrt() / typical,
        }
    }

    pub fn has_floor(&self) -> bool {
        self.side > 0.0
    }

    /// From a result to this scale, on which the results average 0.
    pub fn forward(&self, result: f64) -> f64 {
        let distance = self.side * (result - self.edge) + self.gap;
        let curved = distance.clamp(self.gap, self.reach);
        self.side * self.typical * ((curved / self.typical).ln() + (distance - curved) / curved)
    }

    pub fn back(&self, scaled: f64) -> f64 {
        let curved = self.typical * self.slope(scaled);
        let beyond = self.side * scaled / self.typical - (curved / self.typical).ln();
        self.edge + self.side * (curved * (1.0 + beyond) - self.gap)
    }

    /// The derivative of [`Warp::back`].
    pub fn slope(&self, scaled: f64) -> f64 {
        (self.side * scaled / self.typical).exp().clamp(self.gap / self.typical, self.reach / self.typical)
    }

    /// The change on this scale that multiplies the distance by e.
    pub fn unit(&self) -> f64 {
        self.typical
    }
}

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
    fn simulate(&self, covariance: &Covariance, truth: &mut Truth, _: &mut Random) {
        if let Some(warp) = covariance.warp() {
            let gap_share = GAPS[(truth.model.warp - 1) % GAPS.len()];
            let typical = USUAL_RANGE * truth.spread() / (1.0 / gap_share).ln_1p();
            let (gap, reach) = (typical / 50.0, typical * 50.0);
            truth.warp = Some(Warp { edge: warp.side * (gap - typical), gap, reach, typical, stretch: 1.0, ..*warp });
        }
    }
}
