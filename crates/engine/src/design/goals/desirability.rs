//! What a lab wants of its responses, as desirabilities and limits.

use crate::model::Data;

/// Below this desirability the ramp bends, so that it never reaches zero and a search always has a slope.
const KNEE: f64 = 0.05;
/// What is left of the ramp's slope beyond the possible results, for the same reason.
const SLOPE_BEYOND_POSSIBLE: f64 = 0.02;
/// The scale of a logistic distribution whose standard deviation is 1.
const LOGISTIC_SCALE: f64 = 0.5513;

/// A goal on the scale of analysis.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum ScaledGoal {
    Highest,
    Lowest,
    Near(f64),
}

/// What is wanted of one response, on its scale of analysis. A side without a bound is infinite.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Demand {
    pub goal: Option<ScaledGoal>,
    pub weight: f64,
    /// The least and the most that the best settings may give.
    pub limits: [f64; 2],
    /// The chance with which one run must keep the limits. None if they are for the true mean.
    pub assurance: Option<f64>,
    /// The least and the most that the response can be.
    pub possible: [f64; 2],
}

/// 0 at the worst result so far and 1 at the best, or at the target. Better than the best is above 1.
#[derive(Clone, Copy, Debug)]
pub struct Desirability {
    pub demand: Demand,
    least: f64,
    most: f64,
}

impl Demand {
    /// For the spread of a response that should be steady.
    pub fn steadiness(weight: f64) -> Self {
        let anything = [f64::NEG_INFINITY, f64::INFINITY];
        Self { goal: Some(ScaledGoal::Lowest), weight, limits: anything, assurance: None, possible: anything }
    }

    pub fn has_limit(&self) -> bool {
        self.limits.iter().any(|limit| limit.is_finite())
    }

    /// The chance that a value of this mean and standard deviation keeps the limits.
    pub fn chance_within(&self, mean: f64, sd: f64) -> f64 {
        let scale = (LOGISTIC_SCALE * sd).max(f64::MIN_POSITIVE);
        let logistic = |distance: f64| 1.0 / (1.0 + (-distance / scale).exp());
        let [least, most] = self.limits;
        // This product equals the difference of the distribution function, and stays exact far from the limits.
        logistic(mean - least) * logistic(most - mean) * -((least - most) / scale).exp_m1()
    }
}

impl Desirability {
    /// `faults` has each row's chance of being faulty. A result that probably is must not set the scale.
    /// The responses must differ.
    pub fn new(demand: Demand, data: &Data, faults: &[f64]) -> Self {
        let sound = data.responses().zip(faults).filter(|(_, fault)| **fault <= 0.5).map(|(response, _)| response);
        let (least, most) =
            Some(extremes(sound)).filter(|(least, most)| least < most).unwrap_or(extremes(data.responses()));
        Self { demand, least, most }
    }

    pub fn without_limits(self) -> Self {
        Self { demand: Demand { limits: [f64::NEG_INFINITY, f64::INFINITY], assurance: None, ..self.demand }, ..self }
    }

    /// From the least result to the greatest.
    pub fn span(&self) -> f64 {
        self.most - self.least
    }

    /// 1 for a response that has only limits.
    pub fn ramp(&self, response: f64) -> f64 {
        let possible = response.clamp(self.demand.possible[0], self.demand.possible[1]);
        let response = possible + SLOPE_BEYOND_POSSIBLE * (response - possible);
        match self.demand.goal {
            None => 1.0,
            Some(ScaledGoal::Highest) => (response - self.least) / self.span(),
            Some(ScaledGoal::Lowest) => (self.most - response) / self.span(),
            Some(ScaledGoal::Near(target)) => {
                1.0 - (response - target).abs() / (target - self.least).max(self.most - target)
            }
        }
    }

    /// The most that the ramp can reach.
    pub fn ceiling(&self) -> f64 {
        match self.demand.goal {
            Some(ScaledGoal::Highest) => (self.demand.possible[1] - self.least) / self.span(),
            Some(ScaledGoal::Lowest) => (self.most - self.demand.possible[0]) / self.span(),
            Some(ScaledGoal::Near(_)) | None => 1.0,
        }
    }

    /// How far an interval reaches beyond the limits, as a share of the span. It is negative inside them.
    pub fn excess(&self, lower: f64, upper: f64) -> f64 {
        (self.demand.limits[0] - lower).max(upper - self.demand.limits[1]) / self.span()
    }

    /// The weighted geometric mean of the goals' ramps, so that one poor response spoils the whole. 1 without goals.
    pub fn overall<'a>(ramps: impl Iterator<Item = (&'a Self, f64)>) -> f64 {
        let mut logarithms = 0.0;
        let mut weights = 0.0;
        for (wanted, ramp) in ramps.filter(|(wanted, _)| wanted.demand.goal.is_some()) {
            let softened = if ramp >= KNEE { ramp } else { KNEE * KNEE / (2.0 * KNEE - ramp) };
            logarithms += wanted.demand.weight * softened.ln();
            weights += wanted.demand.weight;
        }
        if weights > 0.0 { (logarithms / weights).exp() } else { 1.0 }
    }
}

fn extremes(values: impl Iterator<Item = f64>) -> (f64, f64) {
    values.fold((f64::MAX, f64::MIN), |(least, most), value| (least.min(value), most.max(value)))
}

/// The mean of max(0, gain), for a gain of this mean and standard deviation. A logistic distribution has a
/// closed form, and tails that are nearer a Student-t's than a normal's are.
pub fn expected_gain(mean: f64, sd: f64) -> f64 {
    let scale = (LOGISTIC_SCALE * sd).max(1e-12);
    mean.max(0.0) + scale * (-(mean / scale).abs()).exp().ln_1p()
}

/// The expectation of a gain that cannot pass `headroom`.
pub fn expected_gain_up_to(mean: f64, sd: f64, headroom: f64) -> f64 {
    let beyond = if headroom.is_finite() { expected_gain(mean - headroom.max(0.0), sd) } else { 0.0 };
    expected_gain(mean, sd) - beyond
}
