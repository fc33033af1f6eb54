//! Single runs against limits: in a new block, and at settings that may stray.

use super::{Member, Predictor, Trail};
use crate::inference::mixture::{Component, Results};
use crate::model::Point;

/// How one model sees a run against two limits, on the model's own scale.
#[derive(Clone, Copy, Debug, Default)]
pub struct Leeway {
    pub weight: f64,
    /// How far the expected result lies above the lower limit, and below the upper one.
    pub room: [f64; 2],
    /// The variance of the true mean.
    pub doubt: f64,
    /// The variance of a run around that mean: its noise, and that of its plot and its blocks.
    pub scatter: f64,
    /// The change in the data's unit for a change of 1 on this scale.
    pub slope: f64,
}

impl Predictor<'_> {
    fn leeway_of(&self, process: &Member, point: &Point, limits: [f64; 2], covariances: &mut [f64]) -> Leeway {
        let (centre, variance) = process.moments(point, &self.average, covariances);
        Leeway {
            weight: process.weight,
            room: [centre - process.scaled(limits[0]), process.scaled(limits[1]) - centre],
            doubt: variance * process.noise_variance,
            scatter: process.scatter(),
            slope: process.result(centre).1,
        }
    }

    /// That of the model at this place among all. Either limit may be infinite.
    pub fn leeway(&self, model: usize, point: &Point, limits: [f64; 2]) -> Leeway {
        self.leeway_of(&self.processes[model], point, limits, &mut self.room())
    }

    /// That of each model, along a search under the same limits.
    pub fn leeways_along<'t>(&self, trail: &'t mut Trail<Leeway>, point: &Point, limits: [f64; 2]) -> &'t [Leeway] {
        self.along(trail, point, |process, covariances| self.leeway_of(process, point, limits, covariances))
    }

    /// The chance that a result falls more than this many of its scales short of what a model expects.
    pub fn tail(&self, distance: f64) -> f64 {
        self.table.cdf(-distance)
    }

    /// The results that one run falls below, and rises above, with the chance `tail` each. `sways` are further standard
    /// deviations downward and upward.
    pub fn reach_of_a_run(&self, point: &Point, tail: f64, sways: [f64; 2]) -> [f64; 2] {
        let mut covariances = self.room();
        let mut sides = [(); 2].map(|()| Results::new(&self.posterior.evidence));
        for process in &self.processes {
            let (centre, variance) = process.moments(point, &self.average, &mut covariances);
            let variance = variance * process.noise_variance + process.scatter();
            let slope = process.result(centre).1;
            for (results, sway) in sides.iter_mut().zip(sways) {
                let scale = (variance + (sway / slope).powi(2)).sqrt();
                results.add(process.covariance.warp(), Component { weight: process.weight, centre, scale });
            }
        }
        [sides[0].summarise(&self.table, tail).lower, sides[1].summarise(&self.table, tail).upper]
    }
}
