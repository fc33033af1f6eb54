//! Predictions at any settings, averaged over models.
//!
//! Given a model they are those of a Gaussian process. With a flat prior on the mean, the target is compared
//! with the average result: that difference is free of the mean, and of the blocks for an average block.

use super::mixture::{Component, StudentTable, summarise};
use super::{Estimate, Posterior};
use crate::model::{Covariance, Evidence, FactorSet, Fit, ModelSpace, Point, dot};

const MOST_WORK: f64 = 4.0e9;
const MOST_MODELS: usize = 256;
/// Bounds the memory of the models' inverse covariances.
const MOST_ENTRIES: usize = 8_000_000;

pub struct Predictor<'a> {
    evidence: &'a Evidence,
    processes: Vec<Process<'a>>,
    table: StudentTable,
    /// Each run's weight in the average result: 1/n, or 0 where the mean is known to be 0.
    average: Vec<f64>,
}

/// One model's process.
struct Process<'a> {
    weight: f64,
    covariance: Covariance<'a>,
    fit: Fit<'a>,
    noise_variance: f64,
    /// Σ⁻¹y.
    residuals: Vec<f64>,
    /// Each run's covariance with the average result.
    with_average: Vec<f64>,
    /// The prediction at a point that shares nothing with any run.
    baseline: f64,
}

/// On the scale of analysis.
#[derive(Clone, Copy, Debug)]
pub struct Prediction {
    pub mean: Estimate,
    /// Of one new measurement.
    pub next_run: Estimate,
}

impl Process<'_> {
    /// The point's covariance with each run. A lab that drifts is predicted as it was at its last run.
    fn covariances(&self, evidence: &Evidence, point: &Point, factors: FactorSet, out: &mut [f64]) {
        self.covariance.within(factors).with_runs(point, out);
        let drift = self.covariance.drift_variance();
        if drift > 0.0 {
            out.iter_mut().zip(&evidence.scope().times).for_each(|(entry, time)| *entry += drift * time);
        }
    }
}

impl<'a> Predictor<'a> {
    /// None while the data cannot support estimates.
    pub fn new(space: &'a ModelSpace, posterior: &'a Posterior) -> Option<Self> {
        if !posterior.can_estimate() {
            return None;
        }
        let evidence = &posterior.evidence;
        let runs = evidence.runs();
        let share = if evidence.nuisance().len() > 0 { 1.0 / runs as f64 } else { 0.0 };
        let average: Vec<f64> = evidence.ones().iter().map(|one| one * share).collect();
        let mut processes = Vec::new();
        posterior.for_each_fit(space, MOST_WORK, (MOST_ENTRIES / (runs * runs)).min(MOST_MODELS), |sample| {
            let lower = sample.covariance.of_results();
            let mut with_average = vec![0.0; evidence.width()];
            for (run, entry) in with_average[..runs].iter_mut().enumerate() {
                *entry = share * (0..runs).map(|other| lower[(run.max(other), run.min(other))]).sum::<f64>();
            }
            let residuals = sample.fit.residuals();
            processes.push(Process {
                weight: sample.weight,
                covariance: sample.covariance,
                fit: sample.fit.clone(),
                noise_variance: sample.noise_variance(),
                baseline: dot(&average, sample.fit.responses()) - dot(&with_average, &residuals),
                residuals,
                with_average,
            });
        });
        Some(Self { evidence, processes, table: StudentTable::new(evidence.freedom()), average })
    }

    /// The posterior mean alone, which is much cheaper than [`Predictor::predict`].
    pub fn mean(&self, point: &Point) -> f64 {
        self.mean_over_others(point, FactorSet::MAX)
    }

    /// The same with only these factors at the point's levels, averaged over the ends or labels of all others.
    pub fn mean_over_others(&self, point: &Point, factors: FactorSet) -> f64 {
        let mut covariances = vec![0.0; self.evidence.width()];
        let means = self.processes.iter().map(|process| {
            process.covariances(self.evidence, point, factors, &mut covariances);
            process.weight * (process.baseline + dot(&covariances, &process.residuals))
        });
        self.evidence.centre() + self.evidence.unit() * means.sum::<f64>()
    }

    /// The standard deviation of the change in the true mean from one point to another.
    pub fn spread_of_change(&self, from: &Point, to: &Point) -> f64 {
        let evidence = self.evidence;
        let [mut before, mut change] = [(); 2].map(|()| vec![0.0; evidence.width()]);
        let (mut mean, mut square) = (0.0, 0.0);
        let differing = from.differences(to);
        for process in self.processes.iter().filter(|process| process.covariance.depends_on(differing)) {
            let covariance = process.covariance;
            covariance.with_runs(from, &mut before);
            covariance.with_runs(to, &mut change);
            change.iter_mut().zip(&before).for_each(|(entry, before)| *entry -= before);
            let prior =
                covariance.between(from, from) + covariance.between(to, to) - 2.0 * covariance.between(from, to);
            let (explained, centre) = process.fit.length_and_agreement(&change);
            mean += process.weight * centre;
            square += process.weight * (centre * centre + (prior - explained) * process.noise_variance);
        }
        evidence.unit() * (square - mean * mean).max(0.0).sqrt()
    }

    /// The second interval is for the mean of `repeats` new runs.
    pub fn predict(&self, point: &Point, repeats: usize, level: f64) -> Prediction {
        let evidence = self.evidence;
        let mut covariances = vec![0.0; evidence.width()];
        let mut of_mean = Vec::new();
        let mut of_run = Vec::new();
        for process in &self.processes {
            process.covariances(evidence, point, FactorSet::MAX, &mut covariances);
            let centre = process.baseline + dot(&covariances, &process.residuals);
            let own = process.covariance.between(point, point) + process.covariance.drift_variance();
            let prior = own - 2.0 * dot(&self.average, &covariances) + dot(&self.average, &process.with_average);
            covariances.iter_mut().zip(&process.with_average).for_each(|(entry, shared)| *entry -= shared);
            let variance = (prior - process.fit.length_and_agreement(&covariances).0).max(1e-12);
            let with_variance = |variance: f64| Component {
                weight: process.weight,
                centre,
                scale: (variance * process.noise_variance).sqrt(),
            };
            of_mean.push(with_variance(variance));
            of_run.push(with_variance(variance + 1.0 / repeats as f64));
        }
        let summary = |mixture: &[Component]| {
            summarise(mixture, &self.table, (1.0 - level) / 2.0)
                .through(|value| evidence.centre() + evidence.unit() * value)
        };
        Prediction { mean: summary(&of_mean), next_run: summary(&of_run) }
    }
}
