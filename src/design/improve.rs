//! Runs chosen by expected improvement over the best settings tried so far.

use rand::RngExt;
use rand::seq::SliceRandom;
use rand_distr::StandardNormal;

use super::forecast::Moments;
use super::goal::{Desirability, Wish, expected_gain};
use super::planner::World;
use super::search::Search;
use super::{Choice, Forecast, Objective, Planner, Refusal, Situation, Strategy};
use crate::model::abandon::is_abandoned;
use crate::model::{Evidence, ModelSpace, Point, Random, Stream, random};

/// With fewer contrasts the models know too little to aim, so runs are chosen to learn.
const FEWEST_CONTRASTS: usize = 3;
const MOST_RUNS: usize = 96;
const MOST_MODELS: usize = 256;
/// The entries of all models' factorisations together.
const MOST_ENTRIES: usize = 1_000_000;
/// Roughly the nanoseconds for one run's search.
const SEARCH_TIME: f64 = 8.0e6;
/// Expected improvement looks only one run ahead, and so explores too little. Widening the uncertainty makes up for that.
const EXPLORATION: f64 = 1.5;
/// Joint draws of several responses.
const DRAWS: usize = 256;

/// Improves the responses that have a wish; the list has an entry for each of a situation's responses.
pub struct Improver<'a> {
    pub planner: &'a Planner,
    pub wishes: &'a [Option<Wish>],
}

/// One response's models, and what they say of the run at hand.
struct Outlook {
    forecast: Forecast,
    moments: Moments,
    desirability: Desirability,
    centre: f64,
    unit: f64,
}

/// One model of each response, with a draw of each one's uncertainty.
struct Draw {
    parts: Vec<(usize, f64)>,
    weight: f64,
    /// The best desirability among the runs so far, under these models.
    incumbent: f64,
}

struct ExpectedImprovement {
    outlooks: Vec<Outlook>,
    draws: Vec<Draw>,
    /// A lone response with a direction needs no draws of its uncertainty.
    has_closed_form: bool,
}

impl Outlook {
    fn new(world: &World, space: &ModelSpace, situation: &Situation, desirability: Desirability) -> Option<Self> {
        let evidence = Evidence::new(space, &world.data);
        let most = (MOST_ENTRIES / evidence.runs().pow(2)).clamp(16, MOST_MODELS);
        let forecast = world.forecast(space, most, situation.next_run())?;
        Some(Self {
            forecast,
            moments: Moments::default(),
            desirability,
            centre: evidence.centre(),
            unit: evidence.unit(),
        })
    }

    fn look_at(&mut self, point: &Point) {
        self.forecast.predict(point, u128::MAX, &mut self.moments);
    }

    /// The response's ramp, this many of the model's widened standard deviations from its mean.
    fn ramp(&self, model: usize, deviations: f64) -> f64 {
        let variance = (self.moments.variances[model] - self.forecast.noise_variance(model)).max(0.0);
        let standard = f64::from(self.moments.means[model]) + EXPLORATION * deviations * f64::from(variance.sqrt());
        self.desirability.ramp(self.centre + self.unit * standard)
    }

    fn mean(&self) -> f64 {
        let standard: f32 =
            self.forecast.weights.iter().zip(&self.moments.means).map(|(weight, mean)| weight * mean).sum();
        self.centre + self.unit * f64::from(standard)
    }

    /// `DRAWS` models, each about as often as its weight asks, in a random order.
    fn spread_models(&self, rng: &mut Random) -> Vec<usize> {
        let mut models = Vec::new();
        let mut reached = 0.5;
        for (model, weight) in self.forecast.weights.iter().enumerate() {
            reached += weight * DRAWS as f32;
            models.resize((reached as usize).max(models.len()), model);
        }
        models.resize(DRAWS, 0);
        models.shuffle(rng);
        models
    }
}

impl ExpectedImprovement {
    fn new(outlooks: Vec<Outlook>, tried: &[&Point], rng: &mut Random) -> Self {
        let has_closed_form = matches!(&outlooks[..], [only] if !matches!(only.desirability.wish, Wish::Near(_)));
        let draw = |parts, weight| Draw { parts, weight, incumbent: f64::MIN };
        let draws = if has_closed_form {
            let weights = outlooks[0].forecast.weights.iter().enumerate().filter(|(_, weight)| **weight > 0.0);
            weights.map(|(model, &weight)| draw(vec![(model, 0.0)], weight.into())).collect()
        } else {
            let models: Vec<Vec<usize>> = outlooks.iter().map(|outlook| outlook.spread_models(rng)).collect();
            let mut parts =
                |index: usize| models.iter().map(|models| (models[index], rng.sample(StandardNormal))).collect();
            (0..DRAWS).map(|index| draw(parts(index), 1.0 / DRAWS as f64)).collect()
        };
        let mut improvement = Self { outlooks, draws, has_closed_form };
        for point in tried {
            improvement.outlooks.iter_mut().for_each(|outlook| outlook.look_at(point));
            for index in 0..improvement.draws.len() {
                let value = improvement.value(&improvement.draws[index], 0.0);
                improvement.draws[index].incumbent = improvement.draws[index].incumbent.max(value);
            }
        }
        improvement
    }

    /// The desirability under a draw, with this share of its deviations.
    fn value(&self, draw: &Draw, share: f64) -> f64 {
        let mut ramps =
            self.outlooks.iter().zip(&draw.parts).map(|(outlook, &(model, z))| outlook.ramp(model, share * z));
        if self.has_closed_form { ramps.next().unwrap_or(0.0) } else { Desirability::overall(ramps) }
    }
}

impl Objective for &mut ExpectedImprovement {
    fn score(&mut self, point: &Point) -> f32 {
        self.outlooks.iter_mut().for_each(|outlook| outlook.look_at(point));
        let gain = |draw: &Draw| {
            let value = self.value(draw, 1.0);
            if self.has_closed_form {
                expected_gain(value - draw.incumbent, (self.outlooks[0].ramp(draw.parts[0].0, 1.0) - value).abs())
            } else {
                // A little smoothing gives the search a slope where no draw improves.
                expected_gain(value - draw.incumbent, 0.03)
            }
        };
        self.draws.iter().map(|draw| draw.weight * gain(draw)).sum::<f64>() as f32
    }
}

impl Strategy for Improver<'_> {
    /// Each unanswered run is taken to come out as predicted, which steers later ones away from it.
    fn choose(&self, situation: &Situation, count: usize) -> Result<Choice, Refusal> {
        if count > MOST_RUNS {
            return Err(Refusal(format!("runs to improve come at most {MOST_RUNS} at a time")));
        }
        let space = &situation.space.for_goals();
        let wished = || situation.responses.iter().zip(self.wishes).filter_map(|(data, wish)| Some((data, (*wish)?)));
        let can_aim = wished().all(|(data, _)| {
            let evidence = Evidence::new(space, data);
            data.has_distinct_responses() && evidence.is_proper() && evidence.contrasts() >= FEWEST_CONTRASTS
        });
        if !can_aim {
            return self.planner.choose(situation, count);
        }
        let desirabilities: Vec<Desirability> =
            wished().map(|(data, wish)| Desirability::new(wish, data.responses())).collect();
        let responses: Vec<_> = wished().map(|(data, _)| data.clone()).collect();
        let (mut worlds, converged) = self.planner.worlds(&Situation { responses: &responses, ..*situation }, space);

        let mut known: Vec<Point> = situation.done.to_vec();
        while known.len() < situation.step() + count {
            let outlooks = worlds
                .iter()
                .zip(&desirabilities)
                .map(|(world, &wanted)| Outlook::new(world, space, situation, wanted));
            let outlooks =
                outlooks.collect::<Option<Vec<_>>>().filter(|_| !is_abandoned()).ok_or_else(Refusal::abandoned)?;
            let rng = &mut random(situation.seed, Stream::Design, [known.len(), 2]);
            let allowed: Vec<&Point> = known.iter().filter(|point| situation.constraints.allows(point)).collect();
            let tried = if allowed.is_empty() { known.iter().collect() } else { allowed };
            let cost: f64 = outlooks.iter().map(|outlook| outlook.forecast.cost()).sum();
            let mut improvement = ExpectedImprovement::new(outlooks, &tried, rng);
            let point = match situation.open.get(known.len() - situation.done.len()) {
                Some(open) => open.clone(),
                None => Search::new(&mut improvement, situation.constraints, SEARCH_TIME / cost).best(&known, rng),
            };
            for (world, outlook) in worlds.iter_mut().zip(&mut improvement.outlooks) {
                outlook.look_at(&point);
                world.add(&point, outlook.mean(), situation.blocks_of(known.len()));
            }
            known.push(point);
        }
        Ok(Choice { runs: known.split_off(situation.step()), converged })
    }
}
