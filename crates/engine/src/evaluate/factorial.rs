//! A real complete factorial, replayed as a lab.

use rand::RngExt;
use rand::seq::index::sample;

use crate::model::{Corner, Data, FactorSet, Model, Random, bit};

/// A factor with this share of the variance counts as active; one below `INERT_SHARE` as inert.
const ACTIVE_SHARE: f64 = 0.05;
const INERT_SHARE: f64 = 0.01;

#[derive(Debug)]
pub struct Factorial {
    /// Indexed by the run's bits.
    responses: Vec<f64>,
    /// Each factor's total-effect share of the variance.
    shares: Vec<f64>,
    spread: f64,
}

/// The factorial's factors in random places and with random signs.
pub struct Hidden<'a> {
    factorial: &'a Factorial,
    places: Vec<(usize, bool)>,
}

impl Factorial {
    /// Replicates are averaged.
    pub fn new(factors: usize, data: &Data) -> Result<Self, String> {
        if factors > 20 || data.len() < 1 << factors {
            return Err(format!("{} runs are not a complete factorial of {factors} factors", data.len()));
        }
        if data.points().any(|point| point.off_ends() != 0) {
            return Err("a run has a level other than low and high".into());
        }
        let mut cells = vec![(0.0, 0.0); 1 << factors];
        for observation in &data.rows {
            let cell = &mut cells[observation.point.corner().0 as usize];
            *cell = (cell.0 + observation.response, cell.1 + 1.0);
        }
        let missing = cells.iter().filter(|(_, count)| *count == 0.0).count();
        if missing > 0 {
            return Err(format!("the factorial lacks {missing} of its {} combinations", cells.len()));
        }
        if !data.has_distinct_responses() {
            return Err("the response is constant".into());
        }
        let responses: Vec<f64> = cells.iter().map(|(sum, count)| sum / count).collect();
        let average =
            |value: &dyn Fn(usize) -> f64| (0..responses.len()).map(value).sum::<f64>() / responses.len() as f64;
        let mean = average(&|run| responses[run]);
        let variance = average(&|run| (responses[run] - mean).powi(2));
        let share = |factor: usize| {
            average(&|run| (responses[run] - responses[run ^ (1 << factor)]).powi(2)) / (4.0 * variance)
        };
        Ok(Self { shares: (0..factors).map(share).collect(), spread: variance.sqrt(), responses })
    }

    pub fn factors(&self) -> usize {
        self.shares.len()
    }

    /// The standard deviation of its responses.
    pub fn spread(&self) -> f64 {
        self.spread
    }

    pub fn hide(&self, among: usize, rng: &mut Random) -> Hidden<'_> {
        let places = sample(rng, among, self.factors());
        Hidden { factorial: self, places: places.iter().map(|place| (place, rng.random())).collect() }
    }
}

impl Hidden<'_> {
    pub fn response(&self, run: Corner) -> f64 {
        let real = Corner::from_highs(self.places.iter().map(|&(place, mirrored)| run.is_high(place) != mirrored));
        self.factorial.responses[real.0 as usize]
    }

    pub fn model(&self) -> Model {
        Model { active: self.with_share(|share| share >= ACTIVE_SHARE), ..Model::default() }
    }

    /// The factors that count as neither active nor inert.
    pub fn unclear(&self) -> FactorSet {
        self.with_share(|share| (INERT_SHARE..ACTIVE_SHARE).contains(&share))
    }

    fn with_share(&self, test: impl Fn(f64) -> bool) -> FactorSet {
        self.places
            .iter()
            .zip(&self.factorial.shares)
            .filter(|(_, share)| test(**share))
            .fold(0, |set, ((place, _), _)| set | bit(*place))
    }
}
