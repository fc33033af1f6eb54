//! An estimate, given that its value lies within a range.
//!
//! Each side of the estimate is taken for half of a logistic distribution, whose tails are like a Student-t's.

use super::Estimate;
use crate::model::logit;

/// Further out, in scales, the logistic tail is a plain exponential to working precision.
const FAR: f64 = 30.0;

impl Estimate {
    /// The scales of the two halves. `level` is the probability within the interval.
    fn scales(&self, level: f64) -> [f64; 2] {
        let reach = logit((1.0 + level) / 2.0);
        [self.mean - self.lower, self.upper - self.mean].map(|width| (width / reach).max(f64::MIN_POSITIVE))
    }

    fn standardised(&self, value: f64, level: f64) -> f64 {
        (value - self.mean) / self.scales(level)[usize::from(value > self.mean)]
    }

    /// On condition that the value lies from `least` to `most`. Cutting the interval off there would claim
    /// certainty just where the model is most wrong.
    pub fn confined(self, [least, most]: [f64; 2], level: f64) -> Self {
        let [from, to] = [least, most].map(|bound| self.standardised(bound, level));
        if from < -FAR && to > FAR {
            return self;
        }
        if from > 0.0 {
            let mirrored = |of: Self| Self { mean: -of.mean, lower: -of.upper, upper: -of.lower };
            return mirrored(mirrored(self).confined([-most, -least], level));
        }
        let scales = self.scales(level);
        let quantile = |share: f64| {
            let value = if to < -FAR {
                most + scales[0] * (share + (1.0 - share) * ((least - most) / scales[0]).exp()).ln()
            } else {
                let standard = logit(logistic(from) + share * (logistic(to) - logistic(from)));
                self.mean + standard * scales[usize::from(standard > 0.0)]
            };
            value.clamp(least, most)
        };
        Self { mean: quantile(0.5), lower: quantile((1.0 - level) / 2.0), upper: quantile((1.0 + level) / 2.0) }
    }
}

fn logistic(x: f64) -> f64 {
    1.0 / (1.0 + (-x).exp())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_confined_estimate_stays_in_its_range_and_keeps_some_doubt() {
        let around = |mean: f64| Estimate { mean, lower: mean - 4.0, upper: mean + 6.0 };
        let inside = around(50.0).confined([0.0, 100.0], 0.95);
        assert!((inside.lower - 46.0).abs() < 1e-6 && (inside.upper - 56.0).abs() < 1e-6, "{inside:?}");
        for mean in [-500.0, -3.0, 1.0, 99.0, 114.0, 900.0] {
            let Estimate { mean, lower, upper } = around(mean).confined([0.0, 100.0], 0.95);
            assert!(0.0 < lower && lower < mean && mean < upper && upper < 100.0 && upper - lower > 3.0);
        }
    }
}
