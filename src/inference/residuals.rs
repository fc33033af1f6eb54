//! How well the model fits each run, with the run and without it.

use super::mixture::{Component, StudentTable, reweigh, summarise};
use super::{Estimate, Posterior};
use crate::model::ModelSpace;

const MOST_WORK: f64 = 4.0e9;
const MOST_MODELS: usize = 400;

/// On the scale of analysis.
#[derive(Clone, Copy, Debug, Default)]
pub struct RunFit {
    /// What the factors, the blocks and the drift explain.
    pub fitted: f64,
    /// The part of that which is the mean and the run's blocks.
    pub offset: f64,
    /// From the other runs alone, with an interval for a sound run.
    pub held_out: Option<Estimate>,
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
        let mut mixtures: Vec<Vec<Component>> = vec![Vec::new(); runs];
        self.for_each_fit(space, MOST_WORK, MOST_MODELS, |sample| {
            let residuals = sample.fit.residuals();
            let lower = sample.covariance.of_results();
            let own_variances = sample.covariance.own_variances();
            for (run, held_out) in sample.fit.held_out().into_iter().enumerate() {
                let response = sample.fit.responses()[run];
                let explained: f64 =
                    (0..runs).map(|other| lower[(run.max(other), run.min(other))] * residuals[other]).sum();
                fits[run].fitted += sample.weight * (response - own_variances[run] * residuals[run]);
                fits[run].offset += sample.weight * (response - explained);
                if let Some(held_out) = held_out {
                    let fault = own_variances[run] - 1.0 / evidence.rows()[run].weight;
                    let variance = sample.held_out_variance(held_out) * (1.0 - fault * held_out.precision).max(1e-12);
                    let weight = sample.weight.ln() - sample.judge(held_out).0;
                    mixtures[run].push(Component { weight, centre: response - held_out.error, scale: variance.sqrt() });
                }
            }
        });
        let table = (evidence.freedom() > 2.0).then(|| StudentTable::new(evidence.freedom() - 1.0));
        let unscaled = |value: f64| evidence.centre() + evidence.unit() * value;
        let mut in_data_order = fits.clone();
        for ((fit, mixture), &row) in fits.iter().zip(&mut mixtures).zip(&self.order) {
            let top = mixture.iter().fold(f64::NEG_INFINITY, |top, component| top.max(component.weight));
            mixture.iter_mut().for_each(|component| component.weight = (component.weight - top).exp());
            reweigh(mixture, 1.0);
            let table = table.as_ref().filter(|_| top.is_finite());
            let held_out = table.map(|table| summarise(mixture, table, (1.0 - level) / 2.0).through(unscaled));
            in_data_order[row] = RunFit { fitted: unscaled(fit.fitted), offset: unscaled(fit.offset), held_out };
        }
        Some(in_data_order)
    }
}
