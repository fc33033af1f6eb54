//! Model-averaged means and credible intervals of the coefficients and the noise level.
//!
//! Given a model, a coefficient is Student-t and the noise variance inverse gamma, so the averages
//! are finite mixtures, whose quantiles need no sampling.

use serde::Serialize;
use statrs::distribution::{ContinuousCDF, StudentsT};
use statrs::function::gamma::{gamma_ur, ln_gamma};
use utoipa::ToSchema;

use super::Posterior;
use crate::model::{Fit, ModelSpace, Term};

const MOST_MODELS: usize = 2_000;
const MOST_WORK: f64 = 4.0e9;
const TABLE_STEPS: usize = 4096;

/// A posterior mean with an equal-tailed credible interval.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, ToSchema)]
pub struct Estimate {
    pub mean: f64,
    pub lower: f64,
    pub upper: f64,
}

impl Estimate {
    pub fn times(self, factor: f64) -> Self {
        Self { mean: self.mean * factor, lower: self.lower * factor, upper: self.upper * factor }
    }
}

pub struct Estimates {
    /// One for each term asked for.
    pub coefficients: Vec<Estimate>,
    pub noise_sd: Estimate,
}

struct Component {
    weight: f64,
    centre: f64,
    scale: f64,
}

impl Posterior {
    /// None while the data cannot support them: with one degree of freedom or less there is no mean.
    pub fn estimates(&self, space: &ModelSpace, terms: &[Term], level: f64) -> Option<Estimates> {
        let evidence = &self.evidence;
        if self.is_prior() || evidence.freedom() <= 1.0 {
            return None;
        }
        let inactive = space.prior().inactive_scale.powi(2);
        let mut mixtures: Vec<Vec<Component>> = terms.iter().map(|_| Vec::new()).collect();
        let (mut fit, mut solved, mut noise) = (Fit::new(evidence), vec![0.0; evidence.width()], Vec::new());
        // Inactive terms have coefficients too if their scale is not zero, each at a dense solve.
        let dense_work = if inactive > 0.0 { (terms.len() * evidence.runs().pow(2)) as f64 } else { 1.0 };
        let most = ((MOST_WORK / dense_work) as usize).clamp(4, MOST_MODELS);
        for (model, weight) in self.representatives(MOST_WORK, most) {
            let slab = space.slab(model.scale);
            fit.load(model.terms(), slab);
            noise.push((weight, fit.noise_scale()));
            for (&term, mixture) in terms.iter().zip(&mut mixtures) {
                let variance = inactive + if model.contains(term) { slab } else { 0.0 };
                if variance > 0.0 {
                    let (length, agreement) = fit.solve(evidence.parents(term), &mut solved);
                    let spread = (variance * (1.0 - variance * length)).max(1e-18);
                    mixture.push(Component {
                        weight,
                        centre: variance * agreement,
                        scale: (spread * fit.noise_variance()).sqrt(),
                    });
                }
            }
        }
        let (tail, table) = ((1.0 - level) / 2.0, StudentTable::new(evidence.freedom()));
        let coefficients = terms.iter().zip(&mut mixtures).map(|(&term, mixture)| {
            // Thinning blurs the weight on zero, which the full list of models knows exactly.
            let away_from_zero = if inactive > 0.0 { 1.0 } else { self.inclusion.of(term) };
            let total: f64 = mixture.iter().map(|component| component.weight).sum();
            mixture.iter_mut().for_each(|component| component.weight *= away_from_zero / total);
            coefficient(mixture, &table, tail).times(evidence.unit())
        });
        let noise_sd = noise_sd(&noise, evidence.freedom() / 2.0, tail).times(evidence.unit());
        Some(Estimates { coefficients: coefficients.collect(), noise_sd })
    }
}

/// The weight that the components leave sits at zero.
fn coefficient(mixture: &[Component], table: &StudentTable, tail: f64) -> Estimate {
    let reach = mixture.iter().fold(0.0_f64, |reach, part| reach.max(part.centre.abs() + part.scale));
    let at_zero = 1.0 - mixture.iter().map(|part| part.weight).sum::<f64>();
    // The upper end is the lower end of the mirrored mixture.
    let end = |side: f64| {
        let below = |x: f64| {
            mixture.iter().map(|part| part.weight * table.cdf((x - side * part.centre) / part.scale)).sum::<f64>()
        };
        let negative = below(0.0);
        if negative > tail {
            -side * solve_rising(|x| -below(-x), -tail, reach)
        } else if negative + at_zero >= tail {
            0.0
        } else {
            side * solve_rising(below, tail - at_zero, reach)
        }
    };
    Estimate {
        mean: mixture.iter().fold(0.0, |sum, part| sum + part.weight * part.centre),
        lower: end(1.0),
        upper: end(-1.0),
    }
}

/// `mixture` holds weights and scales of inverse gammas of the variance.
fn noise_sd(mixture: &[(f64, f64)], shape: f64, tail: f64) -> Estimate {
    let mean_root: f64 = mixture.iter().map(|(weight, scale)| weight * scale.sqrt()).sum();
    // The incomplete gamma function is slow, so scales within 2% of each other count as one.
    let mut sorted = mixture.to_vec();
    sorted.sort_by(|a, b| a.1.total_cmp(&b.1));
    let bin = |scale: f64| (scale.ln() * 50.0).floor();
    let merged: Vec<(f64, f64)> = (sorted.chunk_by(|a, b| bin(a.1) == bin(b.1)))
        .map(|same| same.iter().fold((0.0, 0.0), |sum, (weight, scale)| (sum.0 + weight, sum.1 + weight * scale)))
        .filter(|(weight, _)| *weight > 0.0)
        .map(|(weight, total)| (weight, total / weight))
        .collect();
    let below = |sd: f64| -> f64 {
        merged.iter().map(|(weight, scale)| weight * gamma_ur(shape, (scale / (sd * sd)).clamp(1e-300, 1e300))).sum()
    };
    let mean = mean_root * (ln_gamma(shape - 0.5) - ln_gamma(shape)).exp();
    Estimate { mean, lower: solve_rising(below, tail, mean), upper: solve_rising(below, 1.0 - tail, mean) }
}

/// The positive x at which a rising function reaches `target`, by bisection from a guess of its size.
fn solve_rising(function: impl Fn(f64) -> f64, target: f64, guess: f64) -> f64 {
    let (mut low, mut high) = (0.0, guess);
    for _ in 0..64 {
        if function(high) >= target {
            break;
        }
        (low, high) = (high, 2.0 * high);
    }
    for _ in 0..26 {
        let middle = (low + high) / 2.0;
        if function(middle) < target { low = middle } else { high = middle }
    }
    (low + high) / 2.0
}

/// The Student-t distribution function, tabulated over |t| / (2 + |t|).
struct StudentTable(Vec<f64>);

impl StudentTable {
    fn new(freedom: f64) -> Self {
        let student = StudentsT::new(0.0, 1.0, freedom).expect("the degrees of freedom are positive");
        let tails = (0..TABLE_STEPS).map(|step| student.sf(2.0 * step as f64 / (TABLE_STEPS - step) as f64));
        Self(tails.chain([0.0, 0.0]).collect())
    }

    fn cdf(&self, t: f64) -> f64 {
        let position = TABLE_STEPS as f64 * t.abs() / (2.0 + t.abs());
        let step = position as usize;
        let tail = self.0[step] + (position - step as f64) * (self.0[step + 1] - self.0[step]);
        if t < 0.0 { tail } else { 1.0 - tail }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_table_matches_the_distribution_function() {
        for freedom in [1.5, 3.0, 15.0, 500.0] {
            let (table, student) = (StudentTable::new(freedom), StudentsT::new(0.0, 1.0, freedom).unwrap());
            for t in (-400..400).map(|step| (f64::from(step) / 57.0).sinh()) {
                assert!((table.cdf(t) - student.cdf(t)).abs() < 1e-6, "{freedom} degrees at {t}");
            }
        }
    }
}
