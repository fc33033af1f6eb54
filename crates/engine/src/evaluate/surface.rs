//! Made-up responses whose truth is known. Only the plain one is in the model's own terms.

use rand::RngExt;
use rand::seq::index;

use super::curve::Curve;
use crate::model::Random;

/// The random settings over which the average and the spread are taken.
const SAMPLE: usize = 2000;
/// Each range has this many steps.
const STEPS: u32 = 20;
/// On a staircase, two factors may not both lie above one of these pairs.
const STAIRS: [[f64; 2]; 5] = [[0.0, 0.8], [0.2, 0.6], [0.4, 0.4], [0.6, 0.2], [0.8, 0.0]];

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum SurfaceKind {
    /// One peak inside the ranges.
    Hill,
    /// Each factor helps less and less, so the optimum is a corner.
    Plateau,
    /// A peak that is narrow across a diagonal, so that no factor can be set by itself.
    Ridge,
    /// Each factor has a curve of its own, such as a threshold or a cliff. These add or multiply.
    Process,
    /// Two factors help each other, but rules keep them from being high together. Any others have curves.
    Staircase,
    /// Straight effects of about one size, which add.
    Plain,
}

/// Settings go from 0 to 1.
pub struct Surface {
    kind: SurfaceKind,
    axes: Vec<Axis>,
    multiplies: bool,
    /// Random settings that are allowed.
    pub sample: Vec<Vec<f64>>,
    pub average: f64,
    pub sd: f64,
    optimum: f64,
}

/// A factor that matters. Each kind of surface uses some of these.
struct Axis {
    factor: usize,
    optimum: f64,
    width: f64,
    size: f64,
    curve: Curve,
}

impl Axis {
    fn draw(kind: SurfaceKind, factor: usize, rng: &mut Random) -> Self {
        let optimum = match kind {
            SurfaceKind::Plateau | SurfaceKind::Plain => f64::from(rng.random::<bool>()),
            _ => rng.random_range(0.2..0.8),
        };
        let size = rng.random_range(if kind == SurfaceKind::Plain { 0.6..0.9 } else { 0.4..0.9 });
        Self { factor, optimum, width: rng.random_range(0.6..1.5), size, curve: Curve::draw(rng) }
    }
}

impl Surface {
    pub const STEP: f64 = 1.0 / STEPS as f64;

    /// A ridge and a staircase need two active factors.
    pub fn draw(kind: SurfaceKind, factors: usize, active: usize, rng: &mut Random) -> Self {
        let axes =
            index::sample(rng, factors, active).into_iter().map(|factor| Axis::draw(kind, factor, rng)).collect();
        let multiplies = rng.random_bool(0.6);
        let mut surface = Self { kind, axes, multiplies, sample: Vec::new(), average: 0.0, sd: 0.0, optimum: 1.0 };
        let mut step = || f64::from(rng.random_range(0..=STEPS)) / f64::from(STEPS);
        let draws = std::iter::repeat_with(|| (0..factors).map(|_| step()).collect::<Vec<f64>>());
        surface.sample = draws.filter(|settings| surface.allows(settings)).take(SAMPLE).collect();
        let values: Vec<f64> = surface.sample.iter().map(|settings| surface.at(settings)).collect();
        (surface.average, surface.sd) = (mean(&values), variance(&values).sqrt());
        if matches!(kind, SurfaceKind::Process | SurfaceKind::Staircase) {
            surface.optimum = surface.highest(surface.sample[0].clone(), &surface.axes);
        }
        surface
    }

    /// Over every step of these axes.
    fn highest(&self, settings: Vec<f64>, axes: &[Axis]) -> f64 {
        match axes.split_first() {
            Some((axis, rest)) => line(&settings, axis.factor).map(|next| self.highest(next, rest)).fold(0.0, f64::max),
            None => f64::from(self.allows(&settings)) * self.at(&settings),
        }
    }

    /// Each forbids that both of its factors lie above their bounds.
    pub fn rules(&self) -> Vec<[(usize, f64); 2]> {
        let stairs = STAIRS.iter().filter(|_| self.kind == SurfaceKind::Staircase);
        stairs.map(|stair| [0, 1].map(|place| (self.axes[place].factor, stair[place]))).collect()
    }

    fn allows(&self, settings: &[f64]) -> bool {
        !self.rules().iter().any(|rule| rule.iter().all(|&(factor, bound)| settings[factor] > bound))
    }

    pub fn at(&self, settings: &[f64]) -> f64 {
        let axes = self.axes.iter();
        let offset = |axis: &Axis| (settings[axis.factor] - axis.optimum) / axis.width;
        let squares = || axes.clone().map(|axis| offset(axis).powi(2)).sum::<f64>();
        let curved = |axis: &Axis| 1.0 - axis.size * (1.0 - axis.curve.at(settings[axis.factor]));
        match self.kind {
            SurfaceKind::Hill => (-squares()).exp(),
            SurfaceKind::Plateau => axes.map(|axis| 1.0 / (1.0 + offset(axis).abs().powi(3))).product(),
            SurfaceKind::Ridge => {
                1.0 / (1.0 + squares() + 2.0 * (offset(&self.axes[0]) - offset(&self.axes[1])).powi(2))
            }
            SurfaceKind::Process if self.multiplies => axes.map(curved).product(),
            SurfaceKind::Process => axes.map(curved).sum(),
            SurfaceKind::Staircase => {
                let [first, second] = [0, 1].map(|place| settings[self.axes[place].factor] + 0.1);
                first / (first + self.axes[0].width) * second * axes.skip(2).map(curved).product::<f64>()
            }
            SurfaceKind::Plain => {
                1.0 - axes.map(|axis| axis.size * (settings[axis.factor] - axis.optimum).abs()).sum::<f64>()
            }
        }
    }

    /// 0 at the surface's average, and 1 at its optimum.
    pub fn gain(&self, settings: &[f64]) -> f64 {
        (self.at(settings) - self.average) / (self.optimum - self.average)
    }

    /// The most gain that a change of this factor alone can cost.
    pub fn loss_along(&self, settings: &[f64], factor: usize) -> f64 {
        line(settings, factor).map(|other| self.gain(settings) - self.gain(&other)).fold(0.0, f64::max)
    }

    /// The factor's share of the variance, with its interactions.
    pub fn share(&self, factor: usize) -> f64 {
        let along = |settings: &Vec<f64>| variance(&line(settings, factor).map(|at| self.at(&at)).collect::<Vec<_>>());
        mean(&self.sample[..64].iter().map(along).collect::<Vec<_>>()) / self.sd.powi(2)
    }

    pub fn is_inert(&self, factor: usize) -> bool {
        self.axes.iter().all(|axis| axis.factor != factor)
    }
}

/// The settings with this factor at each of its steps.
fn line(settings: &[f64], factor: usize) -> impl Iterator<Item = Vec<f64>> {
    (0..=STEPS).map(move |step| {
        let mut settings = settings.to_vec();
        settings[factor] = f64::from(step) / f64::from(STEPS);
        settings
    })
}

fn mean(values: &[f64]) -> f64 {
    values.iter().sum::<f64>() / values.len() as f64
}

fn variance(values: &[f64]) -> f64 {
    let average = mean(values);
    values.iter().map(|value| (value - average).powi(2)).sum::<f64>() / values.len() as f64
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::model::{Stream, random};

    #[test]
    fn the_best_allowed_settings_gain_about_one_and_inert_factors_do_nothing() {
        use SurfaceKind::*;
        let rng = &mut random(1, Stream::Evaluation, [0, 0]);
        for kind in [Hill, Plateau, Ridge, Process, Process, Process, Staircase, Plain] {
            let surface = Surface::draw(kind, 6, 3, rng);
            let top = surface.highest(surface.sample[0].clone(), &surface.axes);
            assert!(
                (0.97..=1.0).contains(&((top - surface.average) / (surface.optimum - surface.average))),
                "{kind:?}"
            );
            assert!(surface.sample.iter().all(|settings| surface.gain(settings) <= 1.0 + 1e-12), "{kind:?}");
            assert!((0..6).all(|factor| surface.is_inert(factor) == (surface.share(factor) < 1e-9)), "{kind:?}");
            assert!((0..6).map(|factor| surface.share(factor)).sum::<f64>() > 0.8, "{kind:?}");
        }
    }
}
