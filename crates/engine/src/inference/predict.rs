//! Predictions at any settings, averaged over models, in the unit of the data.
//!
//! Given a model they are those of a Gaussian process. Whatever has a flat prior is dealt with by comparing the
//! target with an average of results that has as much of it, since that difference is free of it.

use std::sync::OnceLock;

use super::mixture::{Component, Results, StudentTable};
use super::own_unit::OwnUnit;
use super::posterior::Sample;
use super::{Estimate, Posterior};
use crate::model::{Cause, Covariance, FactorSet, Fit, ModelSpace, Point, Weighting, dot, members};

const MOST_WORK: f64 = 4.0e9;
const MOST_MODELS: usize = 256;
/// Bounds the memory of the models' inverse covariances.
const MOST_ENTRIES: usize = 8_000_000;
/// No run shows how a response levels off beyond the last result before its floor or ceiling. So a prediction there has
/// an error of its own, with this share of its distance from that result as its standard deviation.
const DOUBT_BEYOND_THE_EDGE: f64 = 0.4;

pub struct Predictor<'a> {
    space: &'a ModelSpace,
    posterior: &'a Posterior,
    processes: Vec<Process<'a>>,
    table: StudentTable,
    /// Each run's weight in the average that the target is compared with; all 0 where the mean is known to be 0.
    average: Vec<f64>,
}

/// One model's process, on its own scale.
struct Process<'a> {
    weight: f64,
    covariance: Covariance<'a>,
    fit: Fit<'a>,
    noise_variance: f64,
    /// Σ⁻¹y.
    residuals: Vec<f64>,
    /// Each run's covariance with the average, less that with the target's drift and blocks.
    with_average: Vec<f64>,
    /// The variance of the average less the target's drift and blocks.
    average_variance: f64,
    /// The prediction at a point that shares nothing with any run.
    baseline: f64,
    own_unit: OnceLock<OwnUnit>,
}

/// The point that a search last asked about, and each model's result there.
#[derive(Clone, Default)]
pub struct Trail {
    point: Point,
    results: Vec<f64>,
}

#[derive(Clone, Copy, Debug)]
pub struct Prediction {
    pub mean: Estimate,
    /// Of one new measurement.
    pub next_run: Estimate,
}

impl<'a> Process<'a> {
    /// For a run in these blocks, or in an average one.
    fn new(sample: &mut Sample<'a, '_>, average: &[f64], blocks: Option<&[u32]>) -> Self {
        let (evidence, runs) = (sample.fit.evidence(), sample.fit.evidence().runs());
        let lower = sample.covariance.of_results();
        let mut with_average = vec![0.0; evidence.width()];
        for run in 0..runs {
            let (own, later) = lower.col_as_slice(run)[run..].split_first().expect("it has a diagonal");
            with_average[run] += own * average[run];
            for (other, shared) in (run + 1..).zip(later) {
                with_average[run] += shared * average[other];
                with_average[other] += shared * average[run];
            }
        }
        let mut average_variance = dot(average, &with_average);
        for (_, shift, variance) in sample.covariance.shifts() {
            let weights = match (blocks, shift.cause) {
                (None, _) => Some(shift.usual.clone()),
                (Some(_), Cause::Drift) => Some(vec![1.0]),
                (Some(blocks), _) => shift.weights_in(blocks),
            };
            // A block without a run is an offset that nothing is known of.
            let Some(covariances) = weights.map(|weights| shift.covariances(&weights)) else {
                average_variance += variance;
                continue;
            };
            average_variance += variance * covariances[runs];
            for run in 0..runs {
                average_variance -= 2.0 * variance * average[run] * covariances[run];
                with_average[run] -= variance * covariances[run];
            }
        }
        let residuals = sample.fit.residuals();
        Self {
            weight: sample.weight,
            covariance: sample.covariance.clone(),
            fit: sample.fit.clone(),
            noise_variance: sample.noise_variance(),
            baseline: dot(average, sample.fit.responses()) - dot(&with_average, &residuals),
            residuals,
            with_average,
            average_variance,
            own_unit: OnceLock::new(),
        }
    }

    /// Leaves the point's covariance with each run in `covariances`.
    fn centre(&self, point: &Point, covariances: &mut [f64]) -> f64 {
        self.covariance.with_runs(point, covariances);
        self.baseline + dot(covariances, &self.residuals)
    }

    /// The centre, and the variance of the true mean in noise variances.
    fn moments(&self, point: &Point, average: &[f64], covariances: &mut [f64]) -> (f64, f64) {
        let centre = self.centre(point, covariances);
        let prior = self.covariance.between(point, point) - 2.0 * dot(average, covariances) + self.average_variance;
        covariances.iter_mut().zip(&self.with_average).for_each(|(entry, shared)| *entry -= shared);
        let unit = self.fit.evidence().unit();
        let beyond = self.covariance.warp().map_or(0.0, |warp| warp.beyond_edge(unit * centre) / unit);
        let doubt = (DOUBT_BEYOND_THE_EDGE * beyond).powi(2) / self.noise_variance;
        (centre, (prior - self.fit.length_and_agreement(covariances).0).max(1e-12) + doubt)
    }

    /// What the mean of so many new runs adds to the variance of the true mean. They are a plot of their own.
    fn variance_of_new_runs(&self, repeats: usize) -> f64 {
        self.covariance.variance_of(Cause::Plot) + 1.0 / repeats as f64
    }

    /// A value on its scale in the data's unit, and the change in that unit for a change of 1 there.
    fn result(&self, value: f64) -> (f64, f64) {
        let (evidence, warp) = (self.fit.evidence(), self.covariance.warp());
        (evidence.result(warp, value), evidence.unit() * warp.map_or(1.0, |warp| warp.slope(evidence.unit() * value)))
    }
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
        posterior.for_each_fit(space, MOST_WORK, most, |sample| processes.push(Process::new(sample, &average, blocks)));
        Some(Self { space, posterior, processes, table: StudentTable::new(evidence.freedom()), average })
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

    /// The predicted mean along a search. It asks again only the models that depend on a factor which has moved.
    pub fn mean_along(&self, trail: &mut Trail, point: &Point) -> f64 {
        let moved = (!trail.results.is_empty()).then(|| point.differences(&trail.point));
        trail.point.clone_from(point);
        trail.results.resize(self.processes.len(), 0.0);
        let mut covariances = self.room();
        let mut results = trail.results.iter_mut();
        self.average_of(|process| {
            let result = results.next().expect("each model has one");
            if moved.is_none_or(|moved| process.covariance.involved() & moved != 0) {
                *result = process.result(process.centre(point, &mut covariances)).0;
            }
            *result
        })
    }

    /// Averages differences from the centre, so that a large mean costs no digits.
    fn average_of(&self, mut result: impl FnMut(&Process) -> f64) -> f64 {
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
    fn mixed(&self, moments: impl FnMut(&Process) -> (f64, f64)) -> (f64, f64) {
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
        let moments = |process: &Process| {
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

    /// The mean and the standard deviation of one new run's result.
    pub fn mean_and_sd_of_a_run(&self, point: &Point) -> (f64, f64) {
        let mut covariances = self.room();
        self.mixed(|process| {
            let (centre, variance) = process.moments(point, &self.average, &mut covariances);
            let (result, slope) = process.result(centre);
            (result, slope * slope * (variance + process.variance_of_new_runs(1)) * process.noise_variance)
        })
    }

    /// The degrees of freedom of its Student-t predictions.
    pub fn freedom(&self) -> f64 {
        self.posterior.evidence.freedom()
    }

    /// The chance that one new run's result lies between these limits, which may be infinite.
    pub fn chance_of_a_run_within(&self, point: &Point, limits: [f64; 2]) -> f64 {
        let mut covariances = self.room();
        let mut results = Results::new(&self.posterior.evidence);
        for process in &self.processes {
            let (centre, variance) = process.moments(point, &self.average, &mut covariances);
            let scale = ((variance + process.variance_of_new_runs(1)) * process.noise_variance).sqrt();
            results.add(process.covariance.warp(), Component { weight: process.weight, centre, scale });
        }
        let below = |limit: f64| match limit.is_finite() {
            true => results.below(&self.table, self.posterior.evidence.standardised(limit)),
            false => f64::from(limit > 0.0),
        };
        (below(limits[1]) - below(limits[0])).clamp(0.0, 1.0)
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
