//! What a lab wants of its responses, as desirabilities and limits.

use crate::design::Constraints;
use crate::design::climb::Search;
use crate::model::{Data, Point, Stream, random};

/// Below this desirability the ramp bends, so that it never reaches zero and a search always has a slope.
const KNEE: f64 = 0.05;
/// What is left of the ramp's slope beyond the possible results or a stated ideal, for the same reason.
const SLOPE_BEYOND_POSSIBLE: f64 = 0.02;
/// The scale of a logistic distribution whose standard deviation is 1.
const LOGISTIC_SCALE: f64 = 0.5513;

/// Differences within the noise are not blown up: a goal's scale spans at least this many of its standard deviations.
const LEAST_SPAN: f64 = 3.0;
/// Beside a stated end of the scale, the other one lies at least this share of the predictions' span away.
const LEAST_SHARE: f64 = 0.1;
/// The search for a response's extremes starts from this many runs at either end, and as many random ones.
const STARTS: usize = 4;
const SCORES_A_FACTOR: usize = 12;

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
    /// Where the lab has put the ends of the goal's scale.
    pub worst: Option<f64>,
    pub ideal: Option<f64>,
    /// The least and the most that the best settings may give.
    pub limits: [f64; 2],
    /// The chance with which one run must keep the limits. None if they are for the true mean.
    pub assurance: Option<f64>,
    /// The least and the most that the response can be.
    pub possible: [f64; 2],
}

/// 0 at `worst` and 1 at `ideal`. It goes on rising beyond an ideal that the lab has not stated.
#[derive(Clone, Copy, Debug)]
pub struct Desirability {
    pub demand: Demand,
    pub worst: f64,
    pub ideal: f64,
    /// The least and the most in the region.
    pub(super) predicted: [f64; 2],
}

impl ScaledGoal {
    /// The better a result meets the goal, the higher this is.
    pub fn merit(self, result: f64) -> f64 {
        match self {
            Self::Highest => result,
            Self::Lowest => -result,
            Self::Near(target) => -(result - target).abs(),
        }
    }
}

impl Demand {
    /// For the spread of a response that should be steady.
    pub fn steadiness(weight: f64) -> Self {
        let anything = [f64::NEG_INFINITY, f64::INFINITY];
        let goal = Some(ScaledGoal::Lowest);
        Self { goal, weight, worst: None, ideal: None, limits: anything, assurance: None, possible: anything }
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
    /// What the lab has not stated of the scale comes from the least and the most that `mean` predicts in the region.
    /// So neither a faulty run nor one outside the region sets it.
    pub fn over_region(
        demand: Demand,
        region: &Constraints,
        data: &Data,
        noise_sd: f64,
        mut mean: impl FnMut(&Point) -> f64,
    ) -> Self {
        let mut rows: Vec<_> = data.rows.iter().collect();
        rows.sort_by(|a, b| a.response.total_cmp(&b.response).then_with(|| a.point.cmp(&b.point)));
        let ends = rows.iter().take(STARTS).chain(rows.iter().rev().take(STARTS));
        let rng = &mut random(0, Stream::Design, [0, 8]);
        let drawn = (0..STARTS).map(|_| region.draw_inside(0.5, rng));
        let starts: Vec<Point> = ends.map(|row| region.nearest(&row.point)).chain(drawn).collect();
        let allowance = SCORES_A_FACTOR * region.factors();
        let search = Search { finest_stride: Some(0.1), tolerance: 0.01 * noise_sd, climbs: 1, allowance };
        let [floor, ceiling] = demand.possible;
        let extreme = |way: f64| way * search.best(region, starts.clone(), |point, _| way * mean(point)).score;
        let [least, most] = [-1.0, 1.0].map(extreme).map(|result| result.clamp(floor, ceiling));

        let span = (most - least).max(LEAST_SPAN * noise_sd).min(ceiling - floor);
        let least = (least - (span - (most - least)) / 2.0).min(ceiling - span).max(floor);
        Self::between(demand, least, least + span)
    }

    fn between(demand: Demand, least: f64, most: f64) -> Self {
        let directed = |from: f64, to: f64| {
            let way = (to - from).signum();
            let length = |from: f64, to: f64| way * (way * (to - from)).max(LEAST_SHARE * (most - least));
            let worst = demand.worst.unwrap_or(demand.ideal.map_or(from, |ideal| ideal - length(from, ideal)));
            (worst, demand.ideal.unwrap_or(worst + length(worst, to)))
        };
        let (worst, ideal) = match demand.goal {
            None => (least, most),
            Some(ScaledGoal::Highest) => directed(least, most),
            Some(ScaledGoal::Lowest) => directed(most, least),
            Some(ScaledGoal::Near(target)) => {
                (demand.worst.unwrap_or(if target - least > most - target { least } else { most }), target)
            }
        };
        Self { demand, worst, ideal, predicted: [least, most] }
    }

    /// On the scale that it would have if the lab had stated none.
    pub(super) fn unstated(self) -> Self {
        Self::between(Demand { worst: None, ideal: None, ..self.demand }, self.predicted[0], self.predicted[1])
    }

    pub fn without_limits(self) -> Self {
        Self { demand: Demand { limits: [f64::NEG_INFINITY, f64::INFINITY], assurance: None, ..self.demand }, ..self }
    }

    pub fn span(&self) -> f64 {
        (self.ideal - self.worst).abs().max(f64::MIN_POSITIVE)
    }

    /// The results between which a change counts in full: those that are possible, and short of a stated ideal.
    fn counted(&self) -> [f64; 2] {
        let Demand { goal, ideal, possible: [least, most], .. } = self.demand;
        match goal {
            Some(ScaledGoal::Highest) => [least, ideal.unwrap_or(most)],
            Some(ScaledGoal::Lowest) => [ideal.unwrap_or(least), most],
            _ => [least, most],
        }
    }

    /// 1 for a response that has only limits.
    pub fn ramp(&self, response: f64) -> f64 {
        let Some(goal) = self.demand.goal else { return 1.0 };
        let [least, most] = self.counted();
        let counted = response.max(least).min(most);
        (goal.merit(counted + SLOPE_BEYOND_POSSIBLE * (response - counted)) - goal.merit(self.worst)) / self.span()
    }

    /// The most that the ramp can reach.
    pub fn ceiling(&self) -> f64 {
        match self.demand.goal {
            Some(ScaledGoal::Highest) => (self.counted()[1] - self.worst) / self.span(),
            Some(ScaledGoal::Lowest) => (self.worst - self.counted()[0]) / self.span(),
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
            logarithms += wanted.demand.weight * softened(ramp).ln();
            weights += wanted.demand.weight;
        }
        if weights > 0.0 { (logarithms / weights).exp() } else { 1.0 }
    }
}

pub fn softened(ramp: f64) -> f64 {
    if ramp >= KNEE { ramp } else { KNEE * KNEE / (2.0 * KNEE - ramp) }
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
