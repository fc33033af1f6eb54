//! How well the model fits each run, with the run and without it.

use super::mixture::{Component, Results, StudentTable};
use super::{Estimate, Posterior};
use crate::model::parts::faults;
use crate::model::{Cause, Covariance, ModelSpace, Warp};

const MOST_WORK: f64 = 4.0e9;
const MOST_MODELS: usize = 400;

/// In the data's unit.
#[derive(Clone, Copy, Debug, Default)]
pub struct RunFit {
    /// What the factors, the blocks and the drift explain.
    pub fitted: f64,
    /// The part of that which is the mean and the run's blocks.
    pub offset: f64,
    /// From the other runs alone, with an interval for a sound run.
    pub held_out: Option<Estimate>,
}

/// What a kind of shift adds to each run, given Σ⁻¹y.
fn shifted(covariance: &Covariance, residuals: &[f64], is_wanted: fn(Cause) -> bool) -> Vec<f64> {
    let mut moved = vec![0.0; residuals.len()];
    for (_, shift, variance) in covariance.shifts().filter(|(_, shift, _)| is_wanted(shift.cause)) {
        let mut amounts = vec![0.0; shift.amounts()];
        shift
            .loads
            .iter()
            .zip(residuals)
            .for_each(|(&(amount, load), residual)| amounts[amount] += variance * load * residual);
        moved.iter_mut().zip(&shift.loads).for_each(|(moved, &(amount, load))| *moved += load * amounts[amount]);
    }
    moved
}

impl Posterior {
    /// One for each row of the data. None while the data cannot support estimates.
    pub fn run_fits(&self, space: &ModelSpace, level: f64) -> Option<Vec<RunFit>> {
        if !self.can_estimate() {
            return None;
        }
        let evidence = &self.evidence;
        let runs = evidence.runs();
        let mut fits = vec![RunFit::default(); runs];
        // A model's weight without a run is its weight over that run's density; here in logarithms.
        let mut mixtures: Vec<Vec<(Option<&Warp>, Component)>> = vec![Vec::new(); runs];
        self.for_each_fit(space, MOST_WORK, MOST_MODELS, |sample| {
            let (covariance, warp) = (&sample.covariance, sample.covariance.warp());
            let residuals = sample.fit.residuals();
            let lower = covariance.of_results();
            let own_variances = covariance.own_variances();
            let blocks = shifted(covariance, &residuals, |cause| matches!(cause, Cause::Block(_)));
            // The error that readings share is their run's noise, which the fit does not explain.
            let shared_noise = shifted(covariance, &residuals, |cause| cause == Cause::Setup);
            for (run, held_out) in sample.fit.held_out().into_iter().enumerate() {
                let response = sample.fit.responses()[run];
                let explained: f64 =
                    (0..runs).map(|other| lower[(run.max(other), run.min(other))] * residuals[other]).sum();
                let fitted = response - own_variances[run] * residuals[run] - shared_noise[run];
                fits[run].fitted += sample.weight * (evidence.result(warp, fitted) - evidence.centre());
                fits[run].offset +=
                    sample.weight * evidence.unit() * sample.stretch() * (response - explained + blocks[run]);
                if let Some(held_out) = held_out {
                    let is_faulty = sample.model.faults.contains(&(run as u16));
                    let fault = f64::from(is_faulty) * faults::variance(space.prior(), sample.model);
                    let variance = sample.held_out_variance(held_out) * (1.0 - fault * held_out.precision).max(1e-12);
                    let slope = warp.map_or(1.0, |warp| warp.slope(evidence.unit() * response));
                    let weight = sample.weight.ln() - sample.judge(held_out).0 + slope.ln();
                    let component = Component { weight, centre: response - held_out.error, scale: variance.sqrt() };
                    mixtures[run].push((warp, component));
                }
            }
        });
        let table = (evidence.freedom() > 2.0).then(|| StudentTable::new(evidence.freedom() - 1.0));
        let mut in_data_order = fits.clone();
        for ((fit, mixture), &row) in fits.iter().zip(&mixtures).zip(&self.order) {
            let top = mixture.iter().fold(f64::NEG_INFINITY, |top, (_, part)| top.max(part.weight));
            let total: f64 = mixture.iter().map(|(_, part)| (part.weight - top).exp()).sum();
            let mut results = Results::new(evidence);
            for &(warp, part) in mixture {
                results.add(warp, Component { weight: (part.weight - top).exp() / total, ..part });
            }
            let held_out =
                table.as_ref().filter(|_| top.is_finite()).map(|table| results.summarise(table, (1.0 - level) / 2.0));
            in_data_order[row] =
                RunFit { fitted: evidence.centre() + fit.fitted, offset: evidence.centre() + fit.offset, held_out };
        }
        Some(in_data_order)
    }
}
