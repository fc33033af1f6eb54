//! Enumeration in which each model is factorised whole.
//!
//! Sets of faulty runs are too many to list. Starting from no fault, each set that holds a noticeable share
//! of the posterior is extended by every other run, so what is left out is a small part of a small share.

use std::collections::HashSet;

use crate::inference::Weighted;
use crate::model::abandon::is_abandoned;
use crate::model::{Evidence, FactorSet, Likelihood, Model, ModelSpace, Term, all_factors, bit, logit, members};

/// A set of faulty runs with this share of the posterior is extended.
const NOTICEABLE: f64 = 0.004;
/// Models this many nats below the best one so far are not kept; even a million of them weigh next to nothing.
const NEGLIGIBLE: f64 = 22.0;
/// Bounds the memory of the kept models.
const MOST_EVALUATIONS: f64 = 2.0e6;

pub fn enumerate(space: &ModelSpace, evidence: &Evidence, count: f64, work: f64) -> Option<Weighted> {
    let each = Likelihood::cost(evidence, space.factors() as f64 * 0.75);
    let affordable_sets = ((work / each).min(MOST_EVALUATIONS) / count) as usize;
    let suspects = &evidence.scope().suspects;
    if affordable_sets <= suspects.len() {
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
                if seen.len() > affordable_sets || is_abandoned() {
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
        let mut models = sound_models(space, evidence);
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
        self.likelihood.of_each(self.models.iter().take_while(|_| !is_abandoned()), &mut log_weights);
        let log_faults: f64 = faults.iter().map(|_| self.fault_log_odds).sum();
        log_weights.iter_mut().zip(&self.log_priors).for_each(|(weight, prior)| *weight += prior + log_faults);
        self.best = log_weights.iter().copied().fold(self.best, f64::max);
        let kept = self.models.iter().zip(&log_weights).filter(|(_, weight)| **weight > self.best - NEGLIGIBLE);
        self.found.extend(kept.map(|(model, weight)| (model.clone(), *weight)));
        log_sum(&log_weights)
    }
}

/// The subsets that can come of taking each member with this chance.
fn subsets(set: FactorSet, chance: f64) -> Vec<FactorSet> {
    match chance {
        ..=0.0 => vec![0],
        1.0.. => vec![set],
        _ => std::iter::successors(Some(set), |&subset| (subset != 0).then(|| (subset - 1) & set)).collect(),
    }
}

fn sound_models(space: &ModelSpace, evidence: &Evidence) -> Vec<Model> {
    let (prior, scope) = (space.prior(), evidence.scope());
    let mut models: Vec<Model> = (0..bit(space.factors())).map(|active| Model { active, ..Model::default() }).collect();
    let mut vary = |change: &dyn Fn(&Model) -> Vec<Model>| models = models.iter().flat_map(change).collect();
    vary(&|model| {
        let allowed: Vec<Term> = space.allowed_pairs(model.active).collect();
        if prior.interaction_probability >= 1.0 {
            return vec![Model { pairs: allowed, ..model.clone() }];
        }
        let with = |chosen| Model { pairs: members(chosen).map(|index| allowed[index]).collect(), ..model.clone() };
        subsets(all_factors(allowed.len()), prior.interaction_probability).into_iter().map(with).collect()
    });
    vary(&|model| {
        subsets(model.active, prior.minor.probability)
            .into_iter()
            .map(|minor| Model { minor, ..model.clone() })
            .collect()
    });
    vary(&|model| {
        let choices = subsets(model.active & scope.bendable, prior.curvature_probability);
        choices.into_iter().map(|curved| Model { curved, ..model.clone() }).collect()
    });
    vary(&|model| {
        let choices = subsets(scope.can_drift().into(), prior.drift.probability);
        choices.into_iter().map(|drifts| Model { drifts: drifts != 0, ..model.clone() }).collect()
    });
    vary(&|model| (0..prior.effect_scales.len()).map(|scale| Model { scale, ..model.clone() }).collect());
    vary(&|model| (0..prior.interaction_ratios.len()).map(|ratio| Model { ratio, ..model.clone() }).collect());
    models
}
