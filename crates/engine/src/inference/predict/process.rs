//! One model's predictions, as a Gaussian process on the model's own scale.
//!
//! Whatever has a flat prior is dealt with by comparing the target with an average of results that has as much of it,
//! since that difference is free of it.

use std::sync::OnceLock;

use indexmap::IndexMap;
use statrs::statistics::Statistics;

use crate::inference::own_unit::OwnUnit;
use crate::inference::posterior::Sample;
use crate::model::{Cause, Covariance, Fit, Point, dot};

/// No run shows how a response levels off beyond the last result before its floor or ceiling. So a prediction there has
/// an error of its own, with this share of its distance from that result as its standard deviation.
const DOUBT_BEYOND_THE_EDGE: f64 = 0.4;

pub struct Process<'a> {
    pub covariance: Covariance<'a>,
    pub fit: Fit<'a>,
    pub noise_variance: f64,
    /// Σ⁻¹y.
    pub residuals: Vec<f64>,
    /// Each run's covariance with the average, less that with the target's drift and blocks.
    pub with_average: Vec<f64>,
    /// The variance of the average less the target's drift and blocks.
    pub average_variance: f64,
    /// The prediction at a point that shares nothing with any run.
    pub baseline: f64,
    /// What a new day or plate adds to a run's variance, in noise variances.
    variance_of_new_blocks: f64,
    pub own_unit: OnceLock<OwnUnit>,
}

impl<'a> Process<'a> {
    /// For a run in these blocks, or in an average one.
    pub fn new(sample: &mut Sample<'a, '_>, average: &[f64], blocks: Option<&[u32]>) -> Self {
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
        let mut process = Self {
            covariance: sample.covariance.clone(),
            fit: sample.fit.clone(),
            noise_variance: sample.noise_variance(),
            baseline: dot(average, sample.fit.responses()) - dot(&with_average, &residuals),
            residuals,
            with_average,
            average_variance,
            variance_of_new_blocks: 0.0,
            own_unit: OnceLock::new(),
        };
        if blocks.is_none() {
            process.variance_of_new_blocks = process.scatter_of_blocks();
        }
        process
    }

    /// The variance of a new block against the average one. A kind of block with one label shows nothing of that.
    fn scatter_of_blocks(&self) -> f64 {
        if self.covariance.prior().has_flat_blocks() {
            return self.scatter_of_flat_blocks();
        }
        let shifts = self.covariance.shifts();
        let blocks = shifts.filter(|(_, shift, _)| matches!(shift.cause, Cause::Block(_)) && shift.amounts() > 1);
        blocks
            .map(|(_, shift, variance)| variance * (1.0 + shift.usual.iter().map(|share| share * share).sum::<f64>()))
            .sum()
    }

    /// A flat prior has no spread, so that of the blocks' average residuals stands in.
    fn scatter_of_flat_blocks(&self) -> f64 {
        let evidence = self.fit.evidence();
        let mut covariances = vec![0.0; evidence.width()];
        let mut kinds: Vec<IndexMap<u32, Vec<f64>>> = Vec::new();
        for (row, response) in
            evidence.rows().iter().zip(self.fit.responses()).filter(|(row, _)| !row.blocks.is_empty())
        {
            let residual = response - self.centre(&row.point, &mut covariances);
            kinds.resize(kinds.len().max(row.blocks.len()), IndexMap::new());
            kinds.iter_mut().zip(&row.blocks).for_each(|(kind, label)| kind.entry(*label).or_default().push(residual));
        }
        let of_kind = |kind: &IndexMap<u32, Vec<f64>>| {
            let offsets = kind.values().map(|residuals| residuals.mean());
            offsets.variance() * (1.0 + 1.0 / kind.len() as f64)
        };
        kinds.iter().filter(|kind| kind.len() > 1).map(of_kind).sum::<f64>() / self.noise_variance
    }

    /// Leaves the point's covariance with each run in `covariances`.
    pub fn centre(&self, point: &Point, covariances: &mut [f64]) -> f64 {
        self.covariance.with_runs(point, covariances);
        self.baseline + dot(covariances, &self.residuals)
    }

    /// The centre, and the variance of the true mean in noise variances.
    pub fn moments(&self, point: &Point, average: &[f64], covariances: &mut [f64]) -> (f64, f64) {
        let centre = self.centre(point, covariances);
        let prior = self.covariance.between(point, point) - 2.0 * dot(average, covariances) + self.average_variance;
        covariances.iter_mut().zip(&self.with_average).for_each(|(entry, shared)| *entry -= shared);
        let unit = self.fit.evidence().unit();
        let beyond = self.covariance.warp().map_or(0.0, |warp| warp.beyond_edge(unit * centre) / unit);
        let doubt = (DOUBT_BEYOND_THE_EDGE * beyond).powi(2) / self.noise_variance;
        (centre, (prior - self.fit.length_and_agreement(covariances).0).max(1e-12) + doubt)
    }

    /// What the mean of so many new runs adds to the variance of the true mean. They are a plot of their own.
    pub fn variance_of_new_runs(&self, repeats: usize) -> f64 {
        self.covariance.variance_of(Cause::Plot) + 1.0 / repeats as f64
    }

    /// The variance of one run in new blocks around its true mean.
    pub fn scatter(&self) -> f64 {
        (self.variance_of_new_runs(1) + self.variance_of_new_blocks) * self.noise_variance
    }

    /// A value in the data's unit on its scale.
    pub fn scaled(&self, result: f64) -> f64 {
        let evidence = self.fit.evidence();
        let warp = self.covariance.warp().filter(|_| result.is_finite());
        warp.map_or(evidence.standardised(result), |warp| warp.forward(result) / evidence.unit())
    }

    /// A value on its scale in the data's unit, and the change in that unit for a change of 1 there.
    pub fn result(&self, value: f64) -> (f64, f64) {
        let (evidence, warp) = (self.fit.evidence(), self.covariance.warp());
        (evidence.result(warp, value), evidence.unit() * warp.map_or(1.0, |warp| warp.slope(evidence.unit() * value)))
    }
}
