//! A number's values in the lab's unit, and the codes that the model sees of them.

/// Codes are rounded to one part in this many, so that 7.0 between 6.8 and 7.2 is exactly the centre.
const CODE_PRECISION: f64 = 1e12;
/// A value on a step keeps this many significant digits, which drops the noise of floating point.
const DIGITS: i32 = 14;
/// Up to this power, ten is exact in floating point.
const LARGEST_EXACT_POWER: i32 = 22;

/// Takes `low` to -1 and `high` to 1. Either may be the larger.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Coding {
    pub low: f64,
    pub high: f64,
    /// Whether codes go by the logarithm.
    pub is_log: bool,
}

/// `low`, every whole number of steps from `origin` toward `high`, and `high`. They are numbered from 0 to `last`.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Steps {
    pub coding: Coding,
    pub size: f64,
    /// `low`, or a value less than one step before it.
    pub(super) origin: f64,
}

impl Coding {
    /// Not finite for a value that has no logarithm.
    pub fn code(&self, value: f64) -> f64 {
        let (centre, half_range) = self.centre_and_half_range();
        // Adding zero turns -0 into 0.
        ((self.stretched(value) - centre) / half_range * CODE_PRECISION).round() / CODE_PRECISION + 0.0
    }

    pub fn value(&self, code: f64) -> f64 {
        let (centre, half_range) = self.centre_and_half_range();
        let stretched = centre + code * half_range;
        (if self.is_log { stretched.exp() } else { stretched }).clamp(f64::MIN, f64::MAX)
    }

    pub fn width(&self) -> f64 {
        (self.high - self.low).abs().min(f64::MAX)
    }

    fn stretched(&self, value: f64) -> f64 {
        if self.is_log { value.max(0.0).ln() } else { value }
    }

    /// Halving first keeps the largest numbers from overflowing.
    fn centre_and_half_range(&self) -> (f64, f64) {
        let [low, high] = [self.low, self.high].map(|end| self.stretched(end) / 2.0);
        (high + low, high - low)
    }
}

impl Steps {
    pub fn from_low(coding: Coding, size: f64) -> Self {
        Self { coding, size, origin: coding.low }
    }

    /// The ends, and the multiples of `size` between them.
    pub fn multiples(coding: Coding, size: f64) -> Self {
        let stride = size.copysign(coding.high - coding.low);
        let count = coding.low / stride;
        let is_multiple = (count - count.round()).abs() <= 1e-6 * count.abs().min(1.0);
        Self { coding, size, origin: if is_multiple { coding.low } else { count.floor() * stride } }
    }

    /// How many steps from the origin a value lies.
    pub(super) fn position(&self, value: f64) -> f64 {
        (value - self.origin).abs().min(f64::MAX) / self.size
    }

    pub fn last(&self) -> u64 {
        // A width that is a whole number of steps may seem a hair more.
        (self.position(self.coding.high) - 1e-6).ceil().max(1.0) as u64
    }

    pub fn value(&self, index: u64) -> f64 {
        let Coding { low, high, .. } = self.coding;
        if index == 0 {
            return low;
        }
        if index >= self.last() {
            return high;
        }
        let value = self.origin + (index as f64 * self.size).copysign(high - low);
        let magnitude = value.abs().max(self.origin.abs()).log10().floor() as i32;
        rounded_to_power(value, magnitude + 1 - DIGITS)
    }

    pub fn code(&self, index: u64) -> f64 {
        match index {
            0 => -1.0,
            _ if index >= self.last() => 1.0,
            _ => self.coding.code(self.value(index)),
        }
    }

    /// The index of the step whose code is nearest.
    pub fn nearest(&self, code: f64) -> u64 {
        let below = (self.position(self.coding.value(code.clamp(-1.0, 1.0))) as u64).min(self.last() - 1);
        if code - self.code(below) <= self.code(below + 1) - code { below } else { below + 1 }
    }

    /// The codes of the nearest steps at or below a code, and at or above it, as far as there are any.
    pub fn around(&self, code: f64) -> [Option<f64>; 2] {
        let nearest = self.nearest(code);
        let codes = [nearest.saturating_sub(1), nearest, nearest + 1].map(|index| self.code(index));
        [codes.into_iter().rfind(|&step| step <= code), codes.into_iter().find(|&step| step >= code)]
    }
}

/// The nearest multiple of a power of ten, without stray digits.
pub fn rounded_to_power(value: f64, power: i32) -> f64 {
    let rounded = if (-LARGEST_EXACT_POWER..=0).contains(&power) {
        let factor = 10_f64.powi(-power);
        (value * factor).round() / factor
    } else {
        format!("{}e{power}", (value / 10_f64.powi(power)).round()).parse().unwrap_or(value)
    };
    if rounded.is_finite() { rounded + 0.0 } else { value }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn steps(low: f64, high: f64, size: f64, is_log: bool) -> Steps {
        Steps::from_low(Coding { low, high, is_log }, size)
    }

    fn multiples(low: f64, high: f64, size: f64) -> Steps {
        Steps::multiples(Coding { low, high, is_log: false }, size)
    }

    fn values(steps: Steps) -> Vec<f64> {
        (0..=steps.last()).map(|index| steps.value(index)).collect()
    }

    #[test]
    fn steps_go_from_low_and_end_at_high_without_rounding_noise() {
        assert_eq!(values(steps(0.1, 0.7, 0.1, false)), [0.1, 0.2, 0.3, 0.4, 0.5, 0.6, 0.7]);
        assert_eq!(values(steps(-0.3, 0.25, 0.1, false)), [-0.3, -0.2, -0.1, 0.0, 0.1, 0.2, 0.25]);
        assert_eq!(values(steps(10.0, 3.0, 3.0, false)), [10.0, 7.0, 4.0, 3.0]);
        assert_eq!(values(steps(1e-30, 4e-30, 1e-30, true)), [1e-30, 2e-30, 3e-30, 4e-30]);
    }

    #[test]
    fn multiples_lie_between_ends_that_are_none() {
        assert_eq!(values(multiples(0.01, 7.5, 2.0)), [0.01, 2.0, 4.0, 6.0, 7.5]);
        assert_eq!(values(multiples(0.25, -0.2, 0.1)), [0.25, 0.2, 0.1, 0.0, -0.1, -0.2]);
        assert_eq!(values(multiples(1e-7, 4.0, 2.0)), [1e-7, 2.0, 4.0]);
        assert_eq!(values(multiples(-3.5, 2.0, 2.0)), [-3.5, -2.0, 0.0, 2.0]);
        assert_eq!(values(multiples(0.3, 0.6, 0.1)), [0.3, 0.4, 0.5, 0.6]);
    }

    #[test]
    fn the_nearest_step_is_the_one_that_trying_all_finds() {
        let from_low = [steps(0.1, 100.0, 0.7, true), steps(9.0, -4.0, 0.3, false), steps(50.0, 2.0, 5.0, true)];
        for steps in from_low.into_iter().chain([multiples(0.01, 9.9, 2.0), multiples(7.3, -4.1, 0.5)]) {
            for code in (-130..130).map(|place| f64::from(place) / 101.3) {
                let distance = |index: u64| (steps.code(index) - code).abs();
                let least = (0..=steps.last()).map(distance).fold(f64::MAX, f64::min);
                assert_eq!(distance(steps.nearest(code)), least, "{steps:?} at {code}");
            }
        }
    }
}
