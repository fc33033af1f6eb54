//! The chance that one run keeps every limit.
//!
//! It allows for the doubt about the model, for the noise, for the scatter of blocks, and for settings and covariates
//! that stray. At given real settings, the responses' errors are taken to be independent.

mod sampling;
mod strays;

use std::cell::RefCell;

use statrs::distribution::{ContinuousCDF, StudentsT};
pub use strays::{Stray, Strays};

use crate::inference::{Leeway, Predictor, Trail};
use crate::model::Point;

/// The models of a sketch, and those from which a response's slopes are read.
const MODELS_OF_A_SKETCH: usize = 24;
pub const MODELS_FOR_SLOPES: usize = 8;
/// Settings are poor if their true odds of failing are this many times those that the assurance allows.
const POOR: f64 = 3.0;

/// One response's limits, on its scale of analysis. Either may be infinite.
#[derive(Clone)]
pub struct Limit<'a> {
    pub predictor: Predictor<'a>,
    pub bounds: [f64; 2],
    /// False if only the true mean must keep them.
    pub is_for_runs: bool,
}

/// The chances that a run breaks limits.
#[derive(Clone, Debug, Default)]
pub struct Risk {
    /// That it breaks any.
    pub total: f64,
    /// For each response: that it breaks the lower limit, and the upper one.
    pub sides: Vec<[f64; 2]>,
}

/// A limit, with what saves time in judging it.
struct Gauge<'a> {
    limit: Limit<'a>,
    for_slopes: Predictor<'a>,
    /// The Student-t quantile of the assurance, and that of the chance at which settings are poor.
    margin: f64,
    poor_margin: f64,
    trail: RefCell<Trail<Leeway>>,
}

pub struct Passing<'a> {
    gauges: Vec<Gauge<'a>>,
    strays: Strays,
    pub assurance: f64,
    /// Standard normal strays to sample from. A sketch has none, and goes by the slopes alone.
    draws: Vec<Vec<f64>>,
}

impl Risk {
    fn of_sides(sides: Vec<[f64; 2]>) -> Self {
        let total = sides.iter().fold(0.0, |total, [lower, upper]| total + (1.0 - total) * (lower + upper).min(1.0));
        Self { total, sides }
    }

    /// With all odds multiplied by what takes the chance `from` to the chance `to`.
    pub(super) fn with_odds_moved(mut self, from: f64, to: f64) -> Self {
        let ratio = to / (1.0 - to) * (1.0 - from) / from;
        let chances = self.sides.as_flattened_mut().iter_mut().chain([&mut self.total]);
        chances.for_each(|chance| *chance = ratio * *chance / (1.0 + (ratio - 1.0) * *chance));
        self
    }

    /// The response, and its side, that a run is likeliest to break.
    pub fn likeliest(&self) -> (usize, usize) {
        let all = (0..self.sides.len()).flat_map(|limit| [(limit, 0), (limit, 1)]);
        all.max_by(|a, b| self.sides[a.0][a.1].total_cmp(&self.sides[b.0][b.1])).expect("there is a limit")
    }
}

impl Gauge<'_> {
    /// The average over the models of a chance for each side. That is given the side's room, the doubt, and the
    /// scatter with what the strays add.
    fn average(&self, point: &Point, sways: [f64; 2], chance: impl Fn(f64, f64, f64) -> f64) -> [f64; 2] {
        let mut trail = self.trail.borrow_mut();
        let leeways = self.limit.predictor.leeways_along(&mut trail, point, self.limit.bounds);
        [0, 1].map(|side| {
            let of_model = |own: &Leeway| {
                let scatter =
                    if self.limit.is_for_runs { own.scatter + (sways[side] / own.slope).powi(2) } else { 0.0 };
                own.weight * chance(own.room[side], own.doubt, scatter)
            };
            if self.limit.bounds[side].is_finite() { leeways.iter().map(of_model).sum() } else { 0.0 }
        })
    }

    fn chance_beyond(&self, room: f64, variance: f64) -> f64 {
        if room.is_finite() { self.limit.predictor.tail(room / variance.sqrt()) } else { 0.0 }
    }

    fn risks(&self, point: &Point, sways: [f64; 2]) -> [f64; 2] {
        self.average(point, sways, |room, doubt, scatter| self.chance_beyond(room, doubt + scatter))
    }

    /// The chances that the true mean lies nearer to a limit than this many standard deviations of the scatter.
    fn lack_of_room(&self, point: &Point, strays: &Strays, margin: f64) -> [f64; 2] {
        let chance = |room: f64, doubt, scatter: f64| self.chance_beyond(room - margin * scatter.sqrt(), doubt);
        self.average(point, self.sways(point, strays), chance)
    }

    fn sways(&self, point: &Point, strays: &Strays) -> [f64; 2] {
        if self.limit.is_for_runs { strays.sways(&self.for_slopes, point, self.margin) } else { [0.0; 2] }
    }
}

impl<'a> Passing<'a> {
    pub fn new(limits: Vec<Limit<'a>>, strays: Strays, assurance: f64) -> Self {
        let draws = sampling::draws(&limits, strays.len());
        Self::with_draws(limits, strays, assurance, draws)
    }

    fn with_draws(limits: Vec<Limit<'a>>, strays: Strays, assurance: f64, draws: Vec<Vec<f64>>) -> Self {
        let gauge = |limit: Limit<'a>| Gauge {
            for_slopes: limit.predictor.sketch(MODELS_FOR_SLOPES),
            margin: quantile(&limit.predictor, assurance),
            poor_margin: quantile(&limit.predictor, assurance / (assurance + POOR * (1.0 - assurance))),
            trail: RefCell::default(),
            limit,
        };
        Self { gauges: limits.into_iter().map(gauge).collect(), strays, assurance, draws }
    }

    /// Rougher, and about ten times as quick.
    pub fn sketch(&self) -> Self {
        let sketch = |limit: &Limit<'a>| Limit { predictor: limit.predictor.sketch(MODELS_OF_A_SKETCH), ..*limit };
        Self::with_draws(self.limits().map(sketch).collect(), self.strays.clone(), self.assurance, Vec::new())
    }

    pub fn limits(&self) -> impl Iterator<Item = &Limit<'a>> {
        self.gauges.iter().map(|gauge| &gauge.limit)
    }

    pub fn strays(&self) -> &Strays {
        &self.strays
    }

    /// Roughly the nanoseconds that judging one point takes.
    pub fn cost(&self) -> f64 {
        let of_gauge = |gauge: &Gauge| {
            let slopes = 2.0 * self.strays.len() as f64 * gauge.for_slopes.costs()[0];
            gauge.limit.predictor.costs()[1] * if self.draws.is_empty() { 1.0 } else { 3.0 } + slopes
        };
        self.gauges.iter().map(of_gauge).sum()
    }

    pub fn risk(&self, point: &Point) -> Risk {
        if !self.draws.is_empty() {
            return self.sampled_risk(point);
        }
        Risk::of_sides(self.gauges.iter().map(|gauge| gauge.risks(point, gauge.sways(point, &self.strays))).collect())
    }

    /// The chance that no number of runs could prove the point, since its true means leave too little room for the scatter.
    pub fn risk_of_no_room(&self, point: &Point) -> Risk {
        Risk::of_sides(self.gauges.iter().map(|gauge| gauge.lack_of_room(point, &self.strays, gauge.margin)).collect())
    }

    /// The chance that the point is truly poor for single runs.
    pub fn risk_of_being_poor(&self, point: &Point) -> Risk {
        let of_gauge = |gauge: &Gauge| match gauge.limit.is_for_runs {
            true => gauge.lack_of_room(point, &self.strays, gauge.poor_margin),
            false => [0.0; 2],
        };
        Risk::of_sides(self.gauges.iter().map(of_gauge).collect())
    }

    /// The chance that the true means break a limit.
    pub fn risk_of_the_means(&self, point: &Point) -> Risk {
        let of_gauge =
            |gauge: &Gauge| gauge.average(point, [0.0; 2], |room, doubt, _| gauge.chance_beyond(room, doubt));
        Risk::of_sides(self.gauges.iter().map(of_gauge).collect())
    }
}

/// How many scales above its expectation a result stays with this chance.
pub fn quantile(predictor: &Predictor, chance: f64) -> f64 {
    StudentsT::new(0.0, 1.0, predictor.freedom()).expect("a predictor has contrasts").inverse_cdf(chance)
}
