//! Means and quantiles of mixtures of Student-t and inverse-gamma distributions.

use serde::Serialize;
use statrs::distribution::{ContinuousCDF, StudentsT};
use statrs::function::gamma::{gamma_ur, ln_gamma};

use crate::model::{Evidence, Warp};

const TABLE_STEPS: usize = 4096;

/// A posterior mean with an equal-tailed credible interval.
#[derive(Clone, Copy, Debug, PartialEq, Serialize)]
#[cfg_attr(feature = "openapi", derive(utoipa::ToSchema))]
pub struct Estimate {
    pub mean: f64,
    pub lower: f64,
    pub upper: f64,
}

impl Estimate {
    pub fn times(self, factor: f64) -> Self {
        Self { mean: self.mean * factor, lower: self.lower * factor, upper: self.upper * factor }
    }

    /// On another scale, given a rising function. The mean then stands for a typical value.
    pub fn through(self, function: impl Fn(f64) -> f64) -> Self {
        Self { mean: function(self.mean), lower: function(self.lower), upper: function(self.upper) }
    }
}

#[derive(Clone, Copy)]
pub struct Component {
    pub weight: f64,
    pub centre: f64,
    pub scale: f64,
}

/// A mixture for a result, whose components are standardised and may lie on different scales.
pub struct Results<'a> {
    evidence: &'a Evidence,
    scales: Vec<(Option<&'a Warp>, Vec<Component>)>,
}

impl<'a> Results<'a> {
    pub fn new(evidence: &'a Evidence) -> Self {
        Self { evidence, scales: Vec::new() }
    }

    pub fn add(&mut self, warp: Option<&'a Warp>, component: Component) {
        match self.scales.iter_mut().find(|(own, _)| *own == warp) {
            Some((_, components)) => components.push(component),
            None => self.scales.push((warp, vec![component])),
        }
    }

    /// The probability below a standardised value.
    pub fn below(&self, table: &StudentTable, value: f64) -> f64 {
        let evidence = self.evidence;
        let of_scale = |(warp, parts): &(Option<&Warp>, Vec<Component>)| {
            let value = warp.map_or(value, |warp| warp.forward(evidence.result(None, value)) / evidence.unit());
            parts.iter().map(|part| part.weight * table.cdf((value - part.centre) / part.scale)).sum::<f64>()
        };
        self.scales.iter().map(of_scale).sum()
    }

    /// In the data's unit. The weights must sum to 1. A component on another scale counts with its typical value.
    pub fn summarise(&self, table: &StudentTable, tail: f64) -> Estimate {
        let evidence = self.evidence;
        let parts = || self.scales.iter().flat_map(|(warp, parts)| parts.iter().map(move |part| (*warp, part)));
        let own = |warp: Option<&Warp>, value: f64| match warp {
            Some(_) => evidence.standardised(evidence.result(warp, value)),
            None => value,
        };
        let mean: f64 = parts().map(|(warp, part)| part.weight * own(warp, part.centre)).sum();
        let below = |value: f64| self.below(table, value);
        let reach = parts().map(|(_, part)| part.weight * ((part.centre - mean).abs() + part.scale)).sum::<f64>();
        let quantile = |share: f64| {
            let side = if below(mean) < share { 1.0 } else { -1.0 };
            mean + side * solve_rising(|distance| side * below(mean + side * distance), side * share, reach)
        };
        Estimate { mean, lower: quantile(tail), upper: quantile(1.0 - tail) }
            .through(|value| evidence.result(None, value))
    }
}

/// Up to a constant that depends on the degrees of freedom alone. `variance` is the squared scale.
pub fn student_log_density(squared_t: f64, variance: f64, freedom: f64) -> f64 {
    -0.5 * variance.ln() - (freedom + 1.0) / 2.0 * (squared_t / freedom).ln_1p()
}

/// Scales the weights to this total.
pub fn reweigh(mixture: &mut [Component], total: f64) {
    let sum: f64 = mixture.iter().map(|component| component.weight).sum();
    mixture.iter_mut().for_each(|component| component.weight *= total / sum);
}

/// The weight that the components leave sits at zero.
pub fn summarise(mixture: &[Component], table: &StudentTable, tail: f64) -> Estimate {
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
pub fn noise_sd(mixture: &[(f64, f64)], shape: f64, tail: f64) -> Estimate {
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
pub struct StudentTable(Vec<f64>);

impl StudentTable {
    pub fn new(freedom: f64) -> Self {
        let student = StudentsT::new(0.0, 1.0, freedom).expect("the degrees of freedom are positive");
        let tails = (0..TABLE_STEPS).map(|step| student.sf(2.0 * step as f64 / (TABLE_STEPS - step) as f64));
        Self(tails.chain([0.0, 0.0]).collect())
    }

    pub fn cdf(&self, t: f64) -> f64 {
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
