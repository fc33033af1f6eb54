//! Predictions at any settings, averaged over models, in the unit of the data.

mod joint;
mod new_runs;
mod process;

use std::ops::Deref;
use std::sync::Arc;

pub use joint::Joint;
pub use new_runs::Leeway;
use process::Process;

use super::mixture::{Component, Results, StudentTable};
use super::own_unit::OwnUnit;
use super::weighted::thinned;
use super::{Estimate, Posterior};
use crate::model::{FactorSet, ModelSpace, Point, Weighting, dot, members};

const MOST_WORK: f64 = 4.0e9;
const MOST_MODELS: usize = 256;
/// Bounds the memory of the models' inverse covariances.
const MOST_ENTRIES: usize = 8_000_000;

#[derive(Clone)]
pub struct Predictor<'a> {
    space: &'a ModelSpace,
    posterior: &'a Posterior,
    processes: Vec<Member<'a>>,
    table: Arc<StudentTable>,
    /// Each run's weight in the average that the target is compared with; all 0 where the mean is known to be 0.
    average: Vec<f64>,
}

/// A process with its weight in the mixture.
#[derive(Clone)]
struct Member<'a> {
    weight: f64,
    process: Arc<Process<'a>>,
}

impl<'a> Deref for Member<'a> {
    type Target = Process<'a>;

    fn deref(&self) -> &Process<'a> {
        &self.process
    }
}

/// The point that a search last asked about, and each model's answer there.
#[derive(Clone, Default)]
pub struct Trail<T = f64> {
    point: Point,
    answers: Vec<T>,
}

#[derive(Clone, Copy, Debug)]
pub struct Prediction {
    pub mean: Estimate,
    /// Of one new measurement.
    pub next_run: Estimate,
}

impl<'a> Predictor<'a> {
    /// For an average block, and the lab as it was at its last run. None while the data cannot support estimates.
    pub fn new(space: &'a ModelSpace, posterior: &'a Posterior) -> Option<Self> {
        Self::with_blocks(space, posterior, None)
    }

    /// For a run in these blocks. Also None if blocks have a flat prior, and no run has been in these.
    pub fn in_blocks(space: &'a ModelSpace, posterior: &'a Posterior, blocks: &[u32]) -> Option<Self> {
        Self::with_blocks(space, posterior, Some(blocks))
    }

    fn with_blocks(space: &'a ModelSpace, posterior: &'a Posterior, blocks: Option<&[u32]>) -> Option<Self> {
        let evidence = &posterior.evidence;
        let flat = blocks.filter(|_| space.prior().has_flat_blocks());
        let alike: Vec<bool> =
            evidence.rows().iter().map(|row| flat.is_none_or(|blocks| row.blocks == blocks)).collect();
        let count = alike.iter().filter(|&&is_alike| is_alike).count();
        if !posterior.can_estimate() || count == 0 {
            return None;
        }
        let share = f64::from(evidence.nuisance().len() > 0) / count as f64;
        let mut average: Vec<f64> = alike.iter().map(|&is_alike| share * f64::from(is_alike)).collect();
        average.resize(evidence.width(), 0.0);
        let mut processes = Vec::new();
        let most = (MOST_ENTRIES / evidence.runs().pow(2)).min(MOST_MODELS);
        posterior.for_each_fit(space, MOST_WORK, most, |sample| {
            processes.push(Member { weight: sample.weight, process: Arc::new(Process::new(sample, &average, blocks)) });
        });
        Some(Self { space, posterior, processes, table: Arc::new(StudentTable::new(evidence.freedom())), average })
    }

    /// With about this many models that stand for all, for a search that must ask often.
    pub fn sketch(&self, most: usize) -> Self {
        let weighted: Vec<_> = self.processes.iter().map(|member| (&member.process, member.weight)).collect();
        let kept = thinned(&weighted, most).into_iter();
        let processes = kept.map(|(process, weight)| Member { weight, process: Arc::clone(process) }).collect();
        Self { processes, ..self.clone() }
    }

    /// The factors that some model depends on.
    pub fn involved(&self) -> FactorSet {
        self.processes.iter().fold(0, |set, process| set | process.covariance.involved())
    }

    /// The noise's usual standard deviation.
    pub fn noise_sd(&self) -> f64 {
        let stretch = |process: &Member| process.covariance.warp().map_or(1.0, |warp| warp.stretch);
        let sds =
            self.processes.iter().map(|process| process.weight * process.noise_variance.sqrt() * stretch(process));
        self.posterior.evidence.unit() * sds.sum::<f64>()
    }

    /// Each model's answer at the next point of a search. It asks again only those that depend on a factor which has moved.
    fn along<'t, T: Clone + Default>(
        &self,
        trail: &'t mut Trail<T>,
        point: &Point,
        answer: impl Fn(&Member, &mut [f64]) -> T,
    ) -> &'t [T] {
        let moved = (!trail.answers.is_empty()).then(|| point.differences(&trail.point));
        trail.point.clone_from(point);
        trail.answers.resize(self.processes.len(), T::default());
        let mut covariances = self.room();
        for (process, own) in self.processes.iter().zip(&mut trail.answers) {
            if moved.is_none_or(|moved| process.covariance.involved() & moved != 0) {
                *own = answer(process, &mut covariances);
            }
        }
        &trail.answers
    }

    fn room(&self) -> Vec<f64> {
        vec![0.0; self.posterior.evidence.width()]
    }

    /// The posterior mean alone, which is much cheaper than [`Predictor::predict`]. A model on another scale counts
    /// with its typical value.
    pub fn mean(&self, point: &Point) -> f64 {
        let mut covariances = self.room();
        self.average_of(|process| process.result(process.centre(point, &mut covariances)).0)
    }

    /// The predicted mean along a search.
    pub fn mean_along(&self, trail: &mut Trail, point: &Point) -> f64 {
        let result = |process: &Member, covariances: &mut [f64]| process.result(process.centre(point, covariances)).0;
        let mut results = self.along(trail, point, result).iter();
        self.average_of(|_| *results.next().expect("each model has one"))
    }

    /// Averages differences from the centre, so that a large mean costs no digits.
    fn average_of(&self, mut result: impl FnMut(&Member) -> f64) -> f64 {
        let centre = self.posterior.evidence.centre();
        centre + self.processes.iter().map(|process| process.weight * (result(process) - centre)).sum::<f64>()
    }

    /// The mean and the standard deviation of the true mean, which are cheaper than its interval.
    pub fn mean_and_sd(&self, point: &Point) -> (f64, f64) {
        let mut covariances = self.room();
        self.mixed(|process| {
            let (centre, variance) = process.moments(point, &self.average, &mut covariances);
            let (result, slope) = process.result(centre);
            (result, slope * slope * variance * process.noise_variance)
        })
    }

    /// The mean and the standard deviation of a mixture, given each model's mean and variance.
    fn mixed(&self, moments: impl FnMut(&Member) -> (f64, f64)) -> (f64, f64) {
        let moments: Vec<(f64, f64)> = self.processes.iter().map(moments).collect();
        let weighted = || self.processes.iter().map(|process| process.weight).zip(&moments);
        let mean: f64 = weighted().map(|(weight, (mean, _))| weight * mean).sum();
        (
            mean,
            weighted().map(|(weight, (own, variance))| weight * ((own - mean).powi(2) + variance)).sum::<f64>().sqrt(),
        )
    }

    /// The mean with only these factors at the point's levels, averaged over the listed levels of all others.
    pub fn mean_over_others(&self, point: &Point, factors: FactorSet) -> f64 {
        let Posterior { evidence, averages, .. } = self.posterior;
        let at_level = |factor: usize| Weighting::new(self.space, evidence, factor, vec![(point.level(factor), 1.0)]);
        let chosen: Vec<Weighting> = members(factors).map(at_level).collect();
        let mut covariances = self.room();
        let mut index = 0;
        self.average_of(|process| {
            index += 1;
            process.covariance.of_weightings(&chosen, averages, &mut covariances);
            let signal = dot(&covariances, &process.residuals);
            let own_unit = process.covariance.warp().map(|warp| {
                process
                    .own_unit
                    .get_or_init(|| OwnUnit::new(self.space, &process.covariance, warp, &process.fit, index))
            });
            evidence
                .result(None, own_unit.map_or(process.baseline + signal, |unit| unit.sum(signal, &chosen, averages)))
        })
    }

    /// The standard deviation of the change in the true mean from one point to another.
    pub fn spread_of_change(&self, from: &Point, to: &Point) -> f64 {
        let [mut before, mut change] = [self.room(), self.room()];
        let differing = from.differences(to);
        let moments = |process: &Member| {
            let covariance = &process.covariance;
            if covariance.involved() & differing == 0 {
                return (0.0, 0.0);
            }
            let (start, start_slope) = process.result(process.centre(from, &mut before));
            let (end, end_slope) = process.result(process.centre(to, &mut change));
            change.iter_mut().zip(&before).for_each(|(entry, before)| *entry -= before);
            let prior =
                covariance.between(from, from) + covariance.between(to, to) - 2.0 * covariance.between(from, to);
            let variance = (prior - process.fit.length_and_agreement(&change).0).max(0.0) * process.noise_variance;
            (end - start, variance * (start_slope * start_slope + end_slope * end_slope) / 2.0)
        };
        self.mixed(moments).1
    }

    /// The degrees of freedom of its Student-t predictions.
    pub fn freedom(&self) -> f64 {
        self.posterior.evidence.freedom()
    }

    /// Roughly the nanoseconds for one mean, and for one standard deviation.
    pub fn costs(&self) -> [f64; 2] {
        let entries = (self.processes.len() * self.average.len()) as f64;
        [30.0 * entries, entries * (30.0 + self.average.len() as f64 / 3.0)]
    }

    /// The second interval is for the mean of `repeats` new runs.
    pub fn predict(&self, point: &Point, repeats: usize, level: f64) -> Prediction {
        let evidence = &self.posterior.evidence;
        let mut covariances = self.room();
        let [mut of_mean, mut of_run] = [(); 2].map(|()| Results::new(evidence));
        for process in &self.processes {
            let (centre, variance) = process.moments(point, &self.average, &mut covariances);
            let with_variance = |variance: f64| Component {
                weight: process.weight,
                centre,
                scale: (variance * process.noise_variance).sqrt(),
            };
            let of_new_runs = process.variance_of_new_runs(repeats);
            of_mean.add(process.covariance.warp(), with_variance(variance));
            of_run.add(process.covariance.warp(), with_variance(variance + of_new_runs));
        }
        let tail = (1.0 - level) / 2.0;
        Prediction { mean: of_mean.summarise(&self.table, tail), next_run: of_run.summarise(&self.table, tail) }
    }
}
