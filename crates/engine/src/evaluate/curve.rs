//! The ways in which one factor of a made-up process acts. Most are far from any polynomial.

use rand::RngExt;

use crate::model::Random;

/// Goes from about 0 to about 1, over settings from 0 to 1.
pub(super) struct Curve {
    shape: Shape,
    is_mirrored: bool,
}

enum Shape {
    Line,
    Saturation {
        half: f64,
    },
    Growth {
        rate: f64,
    },
    Threshold {
        at: f64,
    },
    Peak {
        at: f64,
        width: f64,
    },
    /// It rises, and then drops to nothing.
    Cliff {
        at: f64,
    },
    /// A broad low hill, and a narrow high one.
    TwoHills {
        low: f64,
        high: f64,
    },
}

impl Curve {
    pub fn draw(rng: &mut Random) -> Self {
        let shape = match rng.random_range(0..8) {
            0 => Shape::Line,
            1 => Shape::Saturation { half: rng.random_range(0.05..0.4) },
            2 => Shape::Growth { rate: rng.random_range(2.0..4.0) },
            3 => Shape::Threshold { at: rng.random_range(0.3..0.7) },
            4 => Shape::Cliff { at: rng.random_range(0.55..0.85) },
            5 => Shape::TwoHills { low: rng.random_range(0.1..0.25), high: rng.random_range(0.7..0.85) },
            _ => Shape::Peak { at: rng.random_range(0.3..0.7), width: rng.random_range(0.2..0.45) },
        };
        Self { shape, is_mirrored: rng.random() }
    }

    pub fn at(&self, setting: f64) -> f64 {
        let setting = if self.is_mirrored { 1.0 - setting } else { setting };
        let hill = |at: f64, width: f64| (-((setting - at) / width).powi(2)).exp();
        let rise = |at: f64, width: f64| 0.5 + 0.5 * ((setting - at) / width).tanh();
        match self.shape {
            Shape::Line => setting,
            Shape::Saturation { half } => setting / (setting + half),
            Shape::Growth { rate } => (rate * (setting - 1.0)).exp(),
            Shape::Threshold { at } => rise(at, 0.12),
            Shape::Peak { at, width } => hill(at, width),
            Shape::Cliff { at } => (0.3 + 0.9 * setting) * (1.0 - rise(at, 0.06)),
            Shape::TwoHills { low, high } => hill(high, 0.15).max(0.7 * hill(low, 0.2)),
        }
    }
}
