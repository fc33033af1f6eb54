//! The scales on which responses are analysed, chosen so that the noise is about the same at any size.

use std::f64::consts::FRAC_PI_2;

/// Anscombe's shift, which keeps the noise of a small count's root near that of a large one's.
const COUNT_SHIFT: f64 = 3.0 / 8.0;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Scale {
    Linear,
    Log,
    /// For counts.
    SquareRoot,
    /// For shares of several trials: the arcsine of the root.
    Angle,
    /// For single trials, which stay 0 or 1.
    Share,
}

impl Scale {
    /// From the response's own unit to this scale. None for a value that has no place on it.
    pub fn forward(self, value: f64) -> Option<f64> {
        let scaled = match self {
            Self::Linear | Self::Share => value,
            Self::Log => value.ln(),
            Self::SquareRoot => (value + COUNT_SHIFT).sqrt(),
            Self::Angle => value.sqrt().asin(),
        };
        scaled.is_finite().then_some(scaled)
    }

    /// A lower and an upper bound on this scale. One that is missing, or has no place on it, is infinite.
    pub fn forward_bounds(self, [least, most]: [Option<f64>; 2]) -> [f64; 2] {
        let scaled = |bound: Option<f64>| self.forward(bound?);
        [scaled(least).unwrap_or(f64::NEG_INFINITY), scaled(most).unwrap_or(f64::INFINITY)]
    }

    /// The same for one run's result. A count is whole, so its bounds lie halfway to the first count that breaks them.
    /// None for a share, whose steps depend on a number of trials that is not known.
    pub fn bounds_of_a_run(self, [least, most]: [Option<f64>; 2]) -> Option<[f64; 2]> {
        match self {
            Self::Linear | Self::Log => Some(self.forward_bounds([least, most])),
            Self::SquareRoot => {
                Some(self.forward_bounds([least.map(|least| least.ceil() - 0.5), most.map(|most| most.floor() + 0.5)]))
            }
            Self::Angle | Self::Share => None,
        }
    }

    /// From this scale to a value that the response can have. It never falls as `scaled` rises, so it maps intervals.
    pub fn back(self, scaled: f64) -> f64 {
        match self {
            Self::Linear => scaled,
            Self::Log => scaled.exp().min(f64::MAX),
            Self::SquareRoot => (scaled.max(0.0).powi(2) - COUNT_SHIFT).max(0.0),
            Self::Angle => scaled.clamp(0.0, FRAC_PI_2).sin().powi(2),
            Self::Share => scaled.clamp(0.0, 1.0),
        }
    }

    /// How far the response moves in its own unit for one unit on this scale, at the point `scaled`.
    pub fn slope(self, scaled: f64) -> f64 {
        match self {
            Self::Linear | Self::Share => 1.0,
            Self::Log => scaled.exp(),
            Self::SquareRoot => 2.0 * scaled,
            Self::Angle => (2.0 * scaled).sin(),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_count_at_its_limit_keeps_it() {
        let [least, most] = Scale::SquareRoot.bounds_of_a_run([Some(2.0), Some(2.0)]).unwrap();
        assert!(
            (Scale::SquareRoot.back(least) - 1.5).abs() < 1e-9 && (Scale::SquareRoot.back(most) - 2.5).abs() < 1e-9
        );
        assert_eq!(Scale::SquareRoot.bounds_of_a_run([Some(0.0), None]), Some([f64::NEG_INFINITY, f64::INFINITY]));
    }
}
