//! How the real settings of a run differ from those that were asked for.

use crate::design::region::{Coding, Stretch, Sum};
use crate::inference::{Predictor, Trail};
use crate::model::{FactorSet, Point, members};

/// The code of a number that lies half the range beyond an end. No model knows anything further out.
const FURTHEST: f64 = 2.0;
/// The distances, in standard deviations, over which slopes are read at least and at most.
const SECANT: [f64; 2] = [1.0, 4.0];

/// One normal error that is independent of the others.
#[derive(Clone, Debug)]
pub enum Stray {
    /// `sd` is in the factor's own unit. It exists only in these stretches of another factor, if there are any.
    Setting { factor: usize, coding: Coding, sd: f64, presence: Vec<Stretch> },
    /// The change in each of these covariates' codes for one standard deviation.
    Covariates(Vec<(usize, f64)>),
}

#[derive(Clone, Debug, Default)]
pub struct Strays {
    pub all: Vec<Stray>,
    /// A weighing error changes a recipe's proportions, so its components are scaled back to their total.
    pub mixtures: Vec<Sum>,
}

impl Stray {
    fn moved(&self, point: Point, size: f64) -> Point {
        let bounded = |from: f64, to: f64| to.clamp(from.min(-FURTHEST), from.max(FURTHEST));
        match self {
            Self::Setting { factor, coding, sd, presence } => {
                if !presence.is_empty() && !presence.iter().any(|own| own.contains(point.level(own.factor))) {
                    return point;
                }
                let level = point.level(*factor);
                point.with(*factor, bounded(level, coding.code(coding.value(level) + size * sd)))
            }
            Self::Covariates(loads) => loads.iter().fold(point, |point, &(factor, load)| {
                let level = point.level(factor);
                point.with(factor, level + size * load)
            }),
        }
    }
}

impl Strays {
    pub fn len(&self) -> usize {
        self.all.len()
    }

    pub fn is_empty(&self) -> bool {
        self.all.is_empty()
    }

    pub fn of_settings(&self) -> Self {
        let all = self.all.iter().filter(|stray| matches!(stray, Stray::Setting { .. }));
        Self { all: all.cloned().collect(), mixtures: self.mixtures.clone() }
    }

    /// The real settings, given each stray's size in standard deviations.
    pub fn applied(&self, point: &Point, sizes: &[f64]) -> Point {
        let moved = self.all.iter().zip(sizes).fold(point.clone(), |point, (stray, &size)| stray.moved(point, size));
        self.rescaled(point, moved)
    }

    /// The real settings with one stray this many standard deviations down, and up.
    pub fn both_ways(&self, point: &Point, stray: usize, size: f64) -> [Point; 2] {
        [-size, size].map(|size| self.rescaled(point, self.all[stray].moved(point.clone(), size)))
    }

    fn rescaled(&self, asked: &Point, mut real: Point) -> Point {
        let moved: FactorSet = real.differences(asked);
        for mixture in self.mixtures.iter().filter(|mixture| mixture.factors() & moved != 0) {
            let ratio = mixture.at(asked) / mixture.at(&real);
            for addend in mixture.addends.iter().filter(|_| ratio.is_normal() && ratio > 0.0) {
                let level = addend.coding.code(ratio * addend.value(&real));
                real = real.with(addend.factor, level.clamp(-FURTHEST, FURTHEST));
            }
        }
        real
    }

    /// For each stray: how the predicted mean changes for one standard deviation down, and up. It is read over `reach`
    /// of them, so that it feels a cliff that far away.
    pub fn slopes(&self, predictor: &Predictor, point: &Point, reach: f64) -> Vec<[f64; 2]> {
        let (reach, involved) = (reach.clamp(SECANT[0], SECANT[1]), predictor.involved());
        let (mut trail, mut here) = (Trail::default(), None);
        let mut slope = |other: Point| {
            if other.differences(point) & involved == 0 {
                return 0.0;
            }
            let here = *here.get_or_insert_with(|| predictor.mean_along(&mut trail, point));
            (predictor.mean_along(&mut trail, &other) - here) / reach
        };
        (0..self.len()).map(|stray| self.both_ways(point, stray, reach).map(&mut slope)).collect()
    }

    /// The standard deviations that all strays add to a result, downward and upward.
    pub fn sways(&self, predictor: &Predictor, point: &Point, reach: f64) -> [f64; 2] {
        let slopes = self.slopes(predictor, point, reach);
        [-1.0, 1.0].map(|way| {
            let worse = |[down, up]: &[f64; 2]| (way * down).max(way * up).max(0.0).powi(2);
            slopes.iter().map(worse).sum::<f64>().sqrt()
        })
    }

    /// How far a factor's code moves from this level for one standard deviation.
    pub fn coded_sd(&self, factor: usize, level: f64) -> Option<f64> {
        self.all.iter().find_map(|stray| match stray {
            Stray::Setting { factor: own, coding, sd, .. } if *own == factor => {
                Some((coding.code(coding.value(level) + sd) - level).abs())
            }
            _ => None,
        })
    }
}

impl Stray {
    /// Errors that together vary as these covariates did over the runs.
    pub fn of_covariates(covariates: FactorSet, runs: &[Point]) -> Vec<Self> {
        let count = runs.len() as f64;
        // A new run differs from the average by its own error, and by that of the average.
        let scale = ((1.0 + 1.0 / count) / (count - 1.0).max(1.0)).sqrt();
        let centred = |factor: usize| {
            let average = runs.iter().map(|run| run.level(factor)).sum::<f64>() / count;
            (factor, runs.iter().map(|run| (run.level(factor) - average) * scale).collect::<Vec<f64>>())
        };
        // By Gram and Schmidt, each takes what is left of one covariate, and what the later ones share with that.
        let mut left: Vec<(usize, Vec<f64>)> = members(covariates).map(centred).collect();
        let mut strays = Vec::new();
        while let Some((first, column)) = left.pop() {
            let length = column.iter().map(|value| value * value).sum::<f64>().sqrt();
            if length > 1e-9 {
                let mut loads = vec![(first, length)];
                for (factor, other) in &mut left {
                    let load = other.iter().zip(&column).map(|(a, b)| a * b).sum::<f64>() / length;
                    other.iter_mut().zip(&column).for_each(|(entry, value)| *entry -= load * value / length);
                    loads.push((*factor, load));
                }
                strays.push(Self::Covariates(loads));
            }
        }
        strays
    }
}
