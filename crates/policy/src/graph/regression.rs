//! A regression under Gaussian priors, and what it says of each of its columns.

use faer::linalg::solvers::DenseSolveCore;
use faer::{Col, Mat, Side};

/// The regression under Gaussian priors of given variances.
pub struct Solution {
    pub variances: Vec<f64>,
    /// Σ⁻¹, Σ⁻¹X and Σ⁻¹y.
    pub precision: Mat<f64>,
    pub solved: Mat<f64>,
    pub alpha: Col<f64>,
}

/// What the data says of one candidate, once the others have explained what they can.
#[derive(Clone, Copy)]
pub struct PartialFit {
    /// The factor that takes its own prior out of the solution.
    pub alone: f64,
    /// What the others leave of its column's squared length.
    pub length: f64,
    /// Its squared agreement with the responses, in noise variances.
    pub surprise: f64,
}

/// A candidate's posterior, given that it is active.
#[derive(Default)]
pub struct IfActive {
    pub bayes_factor: f64,
    /// The coefficient's second moment, as it is and rescaled to the size of a main effect.
    pub moment: f64,
    pub moment_as_main: f64,
}

impl Solution {
    pub fn new(x: &Mat<f64>, y: &Col<f64>, variances: &[f64]) -> Self {
        let mut scaled = x.clone();
        for (index, variance) in variances.iter().enumerate() {
            scaled.col_as_slice_mut(index).iter_mut().for_each(|entry| *entry *= variance);
        }
        let mut covariance = &scaled * x.transpose();
        (0..x.nrows()).for_each(|run| covariance[(run, run)] += 1.0);
        let precision = covariance.llt(Side::Lower).expect("I + XDXᵀ is positive definite").inverse();
        Self { variances: variances.to_vec(), solved: &precision * x, alpha: &precision * y, precision }
    }

    pub fn partial_fit(&self, x: &Mat<f64>, index: usize, noise_sd: f64) -> PartialFit {
        let alpha = self.alpha.try_as_col_major().expect("a column is contiguous").as_slice();
        let (mut length, mut agreement) = (0.0_f64, 0.0);
        for ((x, solved), alpha) in x.col_as_slice(index).iter().zip(self.solved.col_as_slice(index)).zip(alpha) {
            length += x * solved;
            agreement += x * alpha;
        }
        let alone = 1.0 / (1.0 - self.variances[index] * length).max(1e-9);
        PartialFit { alone, length: length.max(0.0) * alone, surprise: (agreement * alone / noise_sd).powi(2) }
    }
}

impl PartialFit {
    pub fn if_active(self, slab: f64, sizes: &[(f64, f64)]) -> IfActive {
        let mut sum = IfActive::default();
        for &(chance, size) in sizes {
            let spread = slab * size / (1.0 + slab * size * self.length);
            let weight = chance * (spread / (slab * size)).sqrt() * (0.5 * spread * self.surprise).min(15.0).exp();
            let moment = spread * (1.0 + spread * self.surprise);
            sum.bayes_factor += weight;
            sum.moment += weight * moment;
            sum.moment_as_main += weight * moment / size;
        }
        IfActive { moment: sum.moment / sum.bayes_factor, moment_as_main: sum.moment_as_main / sum.bayes_factor, ..sum }
    }

    /// The variance of the Gaussian prior whose posterior has this second moment.
    pub fn matching(self, moment: f64) -> f64 {
        let matched = 2.0 * moment / (1.0 + (1.0 + 4.0 * self.surprise * moment).sqrt());
        matched / (1.0 - self.length * matched).max(1e-9)
    }
}
