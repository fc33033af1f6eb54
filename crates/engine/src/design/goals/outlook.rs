//! What the particles expect of a run: its desirability, its chance of keeping the limits, and its expected gain.

use rand::RngExt;
use rand::seq::SliceRandom;
use rand_distr::StandardNormal;

use super::desirability::{Demand, Desirability, ScaledGoal, expected_gain, expected_gain_up_to};
use crate::design::forecast::Moments;
use crate::design::{Constraints, Forecast};
use crate::inference::Weighted;
use crate::model::{Data, Evidence, FactorSet, ModelSpace, Point, Random};

const MOST_MODELS: usize = 64;
const FEWEST_MODELS: usize = 16;
/// The entries of all models' factorisations together.
const MOST_ENTRIES: usize = 1_000_000;
/// Joint draws of several responses.
const DRAWS: usize = 128;
/// A little smoothing of each draw's gain gives the search a slope where no draw improves.
const SMOOTHING: f64 = 0.003;

/// One response's results, with its models.
pub struct Belief {
    pub data: Data,
    pub models: Weighted,
    pub demand: Demand,
}

/// One response's forecast, and what it says of the run at hand.
struct ResponseOutlook {
    forecast: Forecast,
    moments: Moments,
    desirability: Desirability,
    centre: f64,
    unit: f64,
    /// What takes a prediction from the latest run's blocks to the average of all runs' blocks.
    to_average_block: f64,
    /// Each model's variance that the run at hand is taken to share with the one that it must beat.
    shared_variances: Vec<f32>,
}

/// One model of each response, with a draw of each one's uncertainty.
struct Draw {
    parts: Vec<(usize, f64)>,
    weight: f64,
    /// The desirability to beat, under these models.
    incumbent: f64,
}

pub struct Outlook {
    responses: Vec<ResponseOutlook>,
    draws: Vec<Draw>,
    /// The response with the only goal, if that is a direction. Its uncertainty needs no draws.
    lone_direction: Option<usize>,
    /// Whether some run to beat is likely to keep the limits.
    has_incumbent: bool,
    at_hand: Point,
}

impl Belief {
    /// Forecasts are for the latest run's blocks. Their offset is known, so it adds nothing to the uncertainty.
    fn blocks(&self) -> &[u32] {
        &self.data.rows[self.data.len() - 1].blocks
    }
}

impl ResponseOutlook {
    fn new(space: &ModelSpace, region: &Constraints, belief: &Belief, to_come: usize) -> Self {
        let evidence = Evidence::new(space, &belief.data);
        let most = (MOST_ENTRIES / (evidence.runs() + to_come).pow(2)).clamp(FEWEST_MODELS, MOST_MODELS);

        let forecast = Forecast::new(space, &evidence, &belief.models.thinned(most), belief.blocks());
        let mut outlook = Self {
            shared_variances: vec![0.0; forecast.weights.len()],
            forecast,
            moments: Moments::default(),
            desirability: Desirability { demand: belief.demand, worst: 0.0, ideal: 1.0, predicted: [0.0, 1.0] },
            centre: evidence.centre(),
            unit: evidence.unit(),
            to_average_block: 0.0,
        };
        if belief.data.has_blocks() {
            let rows = &belief.data.rows;
            let misses = rows.iter().map(|row| {
                outlook.forecast.predict(&row.point, FactorSet::MAX, &mut outlook.moments);
                row.response - outlook.mean()
            });
            outlook.to_average_block = misses.sum::<f64>() / rows.len() as f64;
        }
        let noise_sds =
            outlook.models().map(|(model, weight)| weight * f64::from(outlook.forecast.noise_variance(model).sqrt()));
        let noise_sd = outlook.unit * noise_sds.sum::<f64>();
        outlook.desirability = Desirability::over_region(belief.demand, region, &belief.data, noise_sd, |point| {
            outlook.forecast.predict(point, FactorSet::MAX, &mut outlook.moments);
            outlook.mean()
        });
        outlook
    }

    fn models(&self) -> impl Iterator<Item = (usize, f64)> + '_ {
        self.forecast.weights.iter().map(|&weight| f64::from(weight)).enumerate().filter(|(_, weight)| *weight > 0.0)
    }

    fn mean_of(&self, model: usize) -> f64 {
        self.centre + self.to_average_block + self.unit * f64::from(self.moments.means[model])
    }

    fn mean(&self) -> f64 {
        self.models().map(|(model, weight)| weight * self.mean_of(model)).sum()
    }

    /// Of the true mean, in standardised units.
    fn variance_of(&self, model: usize) -> f32 {
        (self.moments.variances[model] - self.forecast.noise_variance(model)).max(0.0)
    }

    /// The standard deviation of the change from the run to beat.
    fn spread_of(&self, model: usize) -> f64 {
        self.unit * f64::from((self.variance_of(model) - self.shared_variances[model]).abs().sqrt())
    }

    fn chance_within_limits(&self) -> f64 {
        let demand = &self.desirability.demand;
        let chance = |(model, weight): (usize, f64)| {
            weight * demand.chance_within(self.mean_of(model), self.unit * f64::from(self.variance_of(model).sqrt()))
        };
        if demand.has_limit() { self.models().map(chance).sum() } else { 1.0 }
    }

    /// `DRAWS` models, each about as often as its weight asks, in a random order.
    fn spread_models(&self, rng: &mut Random) -> Vec<usize> {
        let mut models = Vec::new();
        let mut reached = 0.5;
        for (model, weight) in self.models() {
            reached += weight * DRAWS as f64;
            models.resize((reached as usize).max(models.len()), model);
        }
        models.resize(DRAWS, 0);
        models.shuffle(rng);
        models
    }
}

impl Outlook {
    /// Each belief's evidence must be proper. `region` sets the goals' scales, and `to_come` results will be imagined.
    pub fn new(space: &ModelSpace, region: &Constraints, beliefs: &[Belief], to_come: usize, rng: &mut Random) -> Self {
        let responses: Vec<ResponseOutlook> =
            beliefs.iter().map(|belief| ResponseOutlook::new(space, region, belief, to_come)).collect();
        let goals =
            responses.iter().enumerate().filter_map(|(index, one)| Some((index, one.desirability.demand.goal?)));
        let lone_direction = match goals.collect::<Vec<_>>()[..] {
            [(index, ScaledGoal::Highest | ScaledGoal::Lowest)] => Some(index),
            _ => None,
        };
        let draw = |parts, weight| Draw { parts, weight, incumbent: 0.0 };
        let draws = if let Some(index) = lone_direction {
            responses[index].models().map(|(model, weight)| draw(vec![(model, 0.0)], weight)).collect()
        } else {
            let models: Vec<Vec<usize>> = responses.iter().map(|one| one.spread_models(rng)).collect();
            let mut parts =
                |index: usize| models.iter().map(|models| (models[index], rng.sample(StandardNormal))).collect();
            (0..DRAWS).map(|index| draw(parts(index), 1.0 / DRAWS as f64)).collect()
        };
        let mut outlook = Self { responses, draws, lone_direction, has_incumbent: false, at_hand: Point::default() };
        outlook.predict(FactorSet::MAX);
        outlook
    }

    /// Roughly the nanoseconds that judging one run takes.
    pub fn cost(&self) -> f64 {
        self.responses.iter().map(|one| one.forecast.cost()).sum::<f64>() + 40.0 * self.draws.len() as f64
    }

    /// Makes this the run at hand.
    pub fn look_at(&mut self, point: &Point) {
        let changed = point.differences(&self.at_hand);
        self.at_hand.clone_from(point);
        self.predict(changed);
    }

    fn predict(&mut self, changed: FactorSet) {
        self.responses.iter_mut().for_each(|one| one.forecast.predict(&self.at_hand, changed, &mut one.moments));
    }

    /// Takes the run at hand to come out as predicted.
    pub fn imagine_result(&mut self) {
        for one in &mut self.responses {
            let expected = one.models().map(|(model, weight)| weight as f32 * one.moments.means[model]).sum();
            one.forecast.add_result(&self.at_hand, expected, &mut one.moments);
        }
    }

    /// The overall desirability of the expected results.
    pub fn desirability(&self) -> f64 {
        Desirability::overall(self.responses.iter().map(|one| (&one.desirability, one.desirability.ramp(one.mean()))))
    }

    pub fn chance_within_limits(&self) -> f64 {
        self.responses.iter().map(ResponseOutlook::chance_within_limits).product()
    }

    /// Makes the run at hand one of those to beat, if it is likely to keep the limits.
    pub fn count_as_tried(&mut self) {
        if self.chance_within_limits() < 0.5 {
            return;
        }
        for index in 0..self.draws.len() {
            let value = self.value(&self.draws[index], 0.0);
            let incumbent = &mut self.draws[index].incumbent;
            *incumbent = if self.has_incumbent { incumbent.max(value) } else { value };
        }
        self.has_incumbent = true;
    }

    /// Makes the run at hand the only one to beat. A run near it shares its uncertainty, which is then no gain.
    pub fn count_as_best(&mut self) {
        self.count_as_tried();
        for one in &mut self.responses {
            let models = one.models().count();
            one.shared_variances = (0..models).map(|model| one.variance_of(model)).collect();
        }
    }

    /// The expected gain in desirability, with the standard deviations widened by this factor. Breaking a limit
    /// gains nothing, and while no run is likely to keep them, keeping them is all the gain.
    pub fn expected_gain(&self, widening: f64) -> f64 {
        let chance = self.chance_within_limits();
        if !self.has_incumbent {
            return chance;
        }
        let gain = |draw: &Draw| match self.lone_direction {
            Some(index) => {
                let (one, wanted) = (&self.responses[index], &self.responses[index].desirability);
                let spread = widening * one.spread_of(draw.parts[0].0) / wanted.span();
                expected_gain_up_to(self.value(draw, 0.0) - draw.incumbent, spread, wanted.ceiling() - draw.incumbent)
            }
            None => expected_gain(self.value(draw, widening) - draw.incumbent, SMOOTHING),
        };
        chance * self.draws.iter().map(|draw| draw.weight * gain(draw)).sum::<f64>()
    }

    /// The expected gain over the best run, from the mean and the spread of the change over all models together. The
    /// posterior's room to improve is reckoned in the same way, so the two mostly agree.
    pub fn room(&self) -> f64 {
        let chance = self.chance_within_limits();
        if !self.has_incumbent {
            return chance;
        }
        let [mut mean, mut square, mut incumbent] = [0.0; 3];
        for draw in &self.draws {
            let change = self.value(draw, 1.0) - draw.incumbent;
            let own = self.lone_direction.map(|index| &self.responses[index]);
            let spread = own.map_or(0.0, |one| one.spread_of(draw.parts[0].0) / one.desirability.span());
            mean += draw.weight * change;
            square += draw.weight * (change * change + spread * spread);
            incumbent += draw.weight * draw.incumbent;
        }
        let ceiling =
            Desirability::overall(self.responses.iter().map(|one| (&one.desirability, one.desirability.ceiling())));
        chance * expected_gain_up_to(mean, (square - mean * mean).max(0.0).sqrt(), ceiling - incumbent)
    }

    /// The desirability under a draw, with its deviations widened by this factor.
    fn value(&self, draw: &Draw, widening: f64) -> f64 {
        if let Some(index) = self.lone_direction {
            let one = &self.responses[index];
            return one.desirability.ramp(one.mean_of(draw.parts[0].0));
        }
        Desirability::overall(self.responses.iter().zip(&draw.parts).map(|(one, &(model, deviation))| {
            let response = one.mean_of(model) + widening * deviation * one.spread_of(model);
            (&one.desirability, one.desirability.ramp(response))
        }))
    }
}
