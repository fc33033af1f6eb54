//! Made-up smooth responses whose optimum is known. None is a polynomial, so none is in the model's own terms.

use rand::RngExt;
use rand::seq::index;

use crate::model::Random;

/// The random settings over which the average and the spread are taken.
const SAMPLE: usize = 2000;

#[derive(Clone, Copy, Debug)]
pub enum SurfaceKind {
    /// One peak inside the ranges.
    Hill,
    /// Each factor helps less and less, so the optimum is a corner.
    Plateau,
    /// A peak that is narrow across a diagonal, so that no factor can be set by itself.
    Ridge,
}

/// A response that is 1 at its optimum. Settings go from 0 to 1.
pub struct Surface {
    shape: SurfaceKind,
    axes: Vec<Axis>,
    pub average: f64,
    pub sd: f64,
}

/// A factor that matters.
struct Axis {
    factor: usize,
    optimum: f64,
    width: f64,
}

impl Surface {
    /// At least two of the factors must be active.
    pub fn draw(shape: SurfaceKind, factors: usize, active: usize, rng: &mut Random) -> Self {
        let axes = index::sample(rng, factors, active).into_iter().map(|factor| {
            let optimum = match shape {
                SurfaceKind::Plateau => f64::from(rng.random::<bool>()),
                SurfaceKind::Hill | SurfaceKind::Ridge => rng.random_range(0.2..0.8),
            };
            Axis { factor, optimum, width: rng.random_range(0.6..1.5) }
        });
        let mut surface = Self { shape, axes: axes.collect(), average: 0.0, sd: 0.0 };
        let sample: Vec<f64> =
            (0..SAMPLE).map(|_| surface.at(&(0..factors).map(|_| rng.random()).collect::<Vec<_>>())).collect();
        surface.average = sample.iter().sum::<f64>() / SAMPLE as f64;
        surface.sd = (sample.iter().map(|value| (value - surface.average).powi(2)).sum::<f64>() / SAMPLE as f64).sqrt();
        surface
    }

    pub fn at(&self, settings: &[f64]) -> f64 {
        let offsets: Vec<f64> =
            self.axes.iter().map(|axis| (settings[axis.factor] - axis.optimum) / axis.width).collect();
        let squares: f64 = offsets.iter().map(|offset| offset * offset).sum();
        match self.shape {
            SurfaceKind::Hill => (-squares).exp(),
            SurfaceKind::Plateau => offsets.iter().map(|offset| 1.0 / (1.0 + offset.abs().powi(3))).product(),
            SurfaceKind::Ridge => 1.0 / (1.0 + squares + 2.0 * (offsets[0] - offsets[1]).powi(2)),
        }
    }

    /// 0 at the surface's average, and 1 at its optimum.
    pub fn gain(&self, settings: &[f64]) -> f64 {
        (self.at(settings) - self.average) / (1.0 - self.average)
    }

    /// The first factor that the response ignores. There must be one below the number of factors.
    pub fn inert_factor(&self) -> usize {
        (0..).find(|&factor| self.axes.iter().all(|axis| axis.factor != factor)).expect("the axes are finitely many")
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::model::{Stream, random};

    #[test]
    fn no_settings_gain_more_than_the_optimum_and_inert_factors_do_nothing() {
        let rng = &mut random(1, Stream::Evaluation, [0, 0]);
        for shape in [SurfaceKind::Hill, SurfaceKind::Plateau, SurfaceKind::Ridge] {
            let surface = Surface::draw(shape, 6, 3, rng);
            let mut best = [0.0; 6];
            surface.axes.iter().for_each(|axis| best[axis.factor] = axis.optimum);
            best[surface.inert_factor()] = 0.7;
            assert_eq!(surface.gain(&best), 1.0);
            let gains: Vec<f64> = (0..1000).map(|_| surface.gain(&rng.random::<[f64; 6]>())).collect();
            assert!(gains.iter().all(|&gain| gain <= 1.0) && (gains.iter().sum::<f64>() / 1000.0).abs() < 0.1);
        }
    }
}
