//! The true means at many points together, as one normal distribution with the mixture's moments.

use faer::Mat;

use super::Predictor;
use crate::model::abandon::checkpoint;
use crate::model::{Point, dot};

/// In the data's unit.
pub struct Joint {
    pub covariance: Mat<f64>,
    /// The variance of a run at each point around its true mean.
    pub noise: Vec<f64>,
}

impl Predictor<'_> {
    pub fn joint(&self, points: &[Point]) -> Joint {
        let count = points.len();
        let column = |factor: usize| points.iter().map(|point| point.level(factor)).collect();
        let columns: Vec<Vec<f64>> = (0..self.space.factors()).map(column).collect();
        let means: Vec<f64> = points.iter().map(|point| self.mean(point)).collect();
        let mut joint = Joint { covariance: Mat::zeros(count, count), noise: vec![0.0; count] };
        let [mut compared, mut solved] = [(); 2].map(|()| Mat::zeros(self.average.len(), count));
        for process in &self.processes {
            checkpoint();
            let (mut results, mut with_average) = (Vec::new(), Vec::new());
            for (place, point) in points.iter().enumerate() {
                let covariances = compared.col_as_slice_mut(place);
                results.push(process.result(process.centre(point, covariances)));
                with_average.push(dot(&self.average, covariances));
                covariances.iter_mut().zip(&process.with_average).for_each(|(entry, shared)| *entry -= shared);
                solved.col_as_slice_mut(place).copy_from_slice(&process.fit.solved(covariances));
            }
            let explained = compared.transpose() * &solved;
            let signal = process.covariance.of_signal(count, |factor| &columns[factor]);
            for (a, &(result, slope)) in results.iter().enumerate() {
                for (b, &(other, other_slope)) in results.iter().enumerate() {
                    let prior =
                        signal[(a.max(b), a.min(b))] - with_average[a] - with_average[b] + process.average_variance;
                    let own = (prior - explained[(b, a)]) * process.noise_variance * slope * other_slope;
                    joint.covariance[(b, a)] += process.weight * (own + (result - means[a]) * (other - means[b]));
                }
                joint.noise[a] +=
                    process.weight * process.variance_of_new_runs(1) * process.noise_variance * slope * slope;
            }
        }
        joint
    }
}

impl Joint {
    /// Takes a run at this point to be done. What it shows does not depend on its result.
    pub fn add_run(&mut self, place: usize) {
        let shared = self.covariance.col(place).to_owned();
        let variance = shared[place].max(0.0) + self.noise[place];
        self.covariance -= &shared * shared.transpose() / variance;
    }
}
