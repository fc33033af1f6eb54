//! The posterior by enumeration of every model.
//!
//! Sets of faulty runs are too many to list. Starting from no fault, each set that holds a noticeable share
//! of the posterior is extended by every other run, so what is left out is a small part of a small share.

use std::collections::HashSet;

use super::Weighted;
use crate::model::abandon::checkpoint;
use crate::model::{Evidence, Likelihood, Model, ModelSpace, logit};

/// A set of faulty runs with this share of the posterior is extended.
const NOTICEABLE: f64 = 0.004;
/// Models this many nats below the best one so far are not kept; even a million of them weigh next to nothing.
const NEGLIGIBLE: f64 = 22.0;
/// Bounds the memory of the kept models.
const MOST_EVALUATIONS: f64 = 2.0e6;

/// None if it would take more than `work`, or if censored values would have to be integrated out.
pub fn enumerate(space: &ModelSpace, evidence: &Evidence, work: f64) -> Option<Weighted> {
    let count = evidence.context(space).model_count();
    let each = Likelihood::cost(evidence, space.factors() as f64 * 0.75);
    let affordable_sets = ((work / each).min(MOST_EVALUATIONS) / count) as usize;
    let suspects = &evidence.scope().suspects;
    if affordable_sets <= suspects.len() || !evidence.scope().limits.is_empty() {
        return None;
    }
    let mut sum = Sum::new(space, evidence);
    let mut seen = HashSet::from([Vec::new()]);
    let mut unextended = vec![(Vec::<u16>::new(), sum.add(&[]))];
    let mut log_total = unextended[0].1;
    while let Some((faults, _)) = unextended.pop().filter(|(_, log_mass)| *log_mass > log_total + NOTICEABLE.ln()) {
        for &run in suspects.iter().filter(|run| !faults.contains(run)) {
            let mut grown = [&faults[..], &[run]].concat();
            grown.sort_unstable();
            if seen.insert(grown.clone()) {
                if seen.len() > affordable_sets {
                    return None;
                }
                let log_mass = sum.add(&grown);
                log_total = log_sum(&[log_total, log_mass]);
                unextended.push((grown, log_mass));
            }
        }
        unextended.sort_by(|a, b| a.1.total_cmp(&b.1));
    }
    Some(Weighted::from_log_weights(sum.found))
}

fn log_sum(logs: &[f64]) -> f64 {
    let top = logs.iter().copied().fold(f64::MIN, f64::max);
    top + logs.iter().map(|log| (log - top).exp()).sum::<f64>().ln()
}

struct Sum<'a> {
    likelihood: Likelihood<'a>,
    /// Every model without faults, and its log prior.
    models: Vec<Model>,
    log_priors: Vec<f64>,
    fault_log_odds: f64,
    best: f64,
    found: Vec<(Model, f64)>,
}

impl<'a> Sum<'a> {
    fn new(space: &'a ModelSpace, evidence: &'a Evidence) -> Self {
        let mut models = evidence.context(space).models();
        models.retain(|model| evidence.log_prior(space, model).is_finite());
        Self {
            likelihood: Likelihood::new(space, evidence),
            log_priors: models.iter().map(|model| evidence.log_prior(space, model)).collect(),
            models,
            fault_log_odds: logit(space.prior().faults.probability),
            best: f64::NEG_INFINITY,
            found: Vec::new(),
        }
    }

    /// Adds every model with exactly these faulty runs, and returns their log mass.
    fn add(&mut self, faults: &[u16]) -> f64 {
        self.models.iter_mut().for_each(|model| faults.clone_into(&mut model.faults));
        let mut log_weights = Vec::new();
        self.likelihood.of_each(self.models.iter().inspect(|_| checkpoint()), &mut log_weights);
        let log_faults: f64 = faults.iter().map(|_| self.fault_log_odds).sum();
        log_weights.iter_mut().zip(&self.log_priors).for_each(|(weight, prior)| *weight += prior + log_faults);
        self.best = log_weights.iter().copied().fold(self.best, f64::max);
        let kept = self.models.iter().zip(&log_weights).filter(|(_, weight)| **weight > self.best - NEGLIGIBLE);
        self.found.extend(kept.map(|(model, weight)| (model.clone(), *weight)));
        log_sum(&log_weights)
    }
}
