//! A posterior, by whichever method is asked for or suits the size.

use std::cell::OnceCell;

use super::mixture::student_log_density;
use super::own_unit::OwnUnit;
use super::{Diagnostics, Inclusion, Method, Options, Weighted, exact, gibbs};
use crate::model::abandon::checkpoint;
use crate::model::{
    CHANCE_OF_RELATION, Covariance, Data, Evidence, Fit, HeldOut, Model, ModelSpace, Observation, Weighting,
};

/// The most models that `exact` enumerates on request.
const MOST_MODELS: f64 = 600_000.0;
/// `auto` enumerates for up to this much work: about a default sample's.
const CHEAP_WORK: f64 = 2.5e8;

#[derive(Debug, thiserror::Error)]
#[error("method=exact would enumerate {0:.1e} models, and the limit is {MOST_MODELS}; use method=auto or method=gibbs")]
pub struct TooManyModels(f64);

pub struct Posterior {
    /// With small interactions, a pair counts as active if its coefficient passes half the noise level.
    pub inclusion: Inclusion,
    /// The probability that each term's coefficient is not exactly zero.
    pub(super) presence: Inclusion,
    /// `Exact` or `Gibbs`.
    pub method: Method,
    pub diagnostics: Diagnostics,
    /// Empty where the data cannot move the prior.
    pub models: Weighted,
    /// The data in canonical order.
    pub evidence: Evidence,
    /// For each run of the evidence, its row in the data.
    pub order: Vec<usize>,
    /// The mean of τ²·Σ⁻¹y, which shows the pairs of labels that depart most. Empty if no factor has several labels.
    pub(super) dual_weights: Vec<f64>,
    /// The factors of which several labels were run, each with its lowest and its highest one.
    pub(super) compared: Vec<(usize, [f64; 2])>,
    /// Each factor's average over its listed levels.
    pub(super) averages: Vec<Weighting>,
    /// See [`Options::share`].
    share: f64,
}

/// One of the models that stand for the posterior, fitted.
pub(super) struct Sample<'a, 'f> {
    pub model: &'a Model,
    pub weight: f64,
    pub covariance: Covariance<'a>,
    pub fit: &'f mut Fit<'a>,
    /// The scale of the noise variance's inverse-gamma posterior.
    pub noise_scale: f64,
    pub averages: &'a [Weighting],
    space: &'a ModelSpace,
    /// Its place among the samples.
    index: usize,
    own_unit: OnceCell<OwnUnit>,
}

impl Sample<'_, '_> {
    /// The usual change in the response's own unit for a change of 1 on the model's scale.
    pub fn stretch(&self) -> f64 {
        self.covariance.warp().map_or(1.0, |warp| warp.stretch)
    }

    /// The same over the listed levels, where [`Sample::stretch`] is over the runs.
    pub fn slope(&self) -> f64 {
        self.own_unit().map_or(1.0, |own_unit| own_unit.slope)
    }

    /// None if the model holds on the response's own scale.
    pub fn own_unit(&self) -> Option<&OwnUnit> {
        let warp = self.covariance.warp()?;
        Some(self.own_unit.get_or_init(|| OwnUnit::new(self.space, &self.covariance, warp, self.fit, self.index)))
    }

    /// The noise's standard deviation in the response's own unit.
    pub fn noise_sd(&self) -> f64 {
        self.noise_variance().sqrt() * self.stretch() * self.fit.evidence().unit()
    }

    /// The squared scale of the Student-t of a quantity whose variance is that of the noise.
    pub fn noise_variance(&self) -> f64 {
        self.noise_scale / (self.fit.evidence().freedom() / 2.0)
    }

    /// The squared scale of a run's prediction from the others.
    pub fn held_out_variance(&self, run: HeldOut) -> f64 {
        let evidence = self.fit.evidence();
        let rest = (2.0 * self.noise_scale - run.surprise).max(1e-12 * run.surprise);
        (rest / (evidence.freedom() - 1.0)).max(evidence.least_noise_variance()) / run.precision
    }

    /// A run's log density given the others, up to a constant, and its squared t statistic.
    pub fn judge(&self, run: HeldOut) -> (f64, f64) {
        let freedom = self.fit.evidence().freedom() - 1.0;
        let variance = self.held_out_variance(run);
        let squared_t = run.error * run.error / variance;
        (student_log_density(squared_t, variance, freedom), squared_t)
    }
}

/// Only the parts that screening plans with count toward the limit. Where the others make the list too long,
/// the sampler answers.
fn check_enumerable(space: &ModelSpace, data: &Data) -> Result<(), TooManyModels> {
    let space = space.for_screening();
    let ungrouped =
        data.with_rows(data.rows.iter().map(|row| Observation { plot: None, sitting: None, ..row.clone() })).alone();
    let count = Evidence::new(&space, &ungrouped).context(&space).model_count();
    if count > MOST_MODELS { Err(TooManyModels(count)) } else { Ok(()) }
}

impl Posterior {
    pub fn compute(space: &ModelSpace, data: &Data, options: &Options) -> Result<Self, TooManyModels> {
        let evidence = Evidence::new(space, &data.canonical());
        if options.method == Method::Exact {
            check_enumerable(space, data)?;
        }
        let is_informed = data.has_distinct_responses() && evidence.is_proper() && evidence.contrasts() > 0;
        let enumerated = match options.method {
            _ if !is_informed => Some(Weighted::default()),
            Method::Exact => exact::enumerate(space, &evidence, 2.0 * gibbs::MOST_WORK),
            Method::Auto => exact::enumerate(space, &evidence, CHEAP_WORK * options.effort),
            Method::Gibbs => None,
        };
        let (method, (models, diagnostics)) = match enumerated {
            Some(models) => (Method::Exact, (models, Diagnostics { converged: true, ..Diagnostics::default() })),
            // Whoever names a method wants the answer precise, not quick.
            None if options.method == Method::Auto => (Method::Gibbs, gibbs::sample(space, &evidence, options, 1.0)),
            None => (Method::Gibbs, gibbs::sample(space, &evidence, options, 3.0)),
        };
        let inclusion =
            if is_informed { models.inclusion(space.factors()) } else { Inclusion::prior(space, &data.precedents) };
        let presence = inclusion.clone();
        let order = data.canonical_order();
        let averages = Weighting::averages(space, &evidence);
        let mut posterior = Self {
            inclusion,
            presence,
            method,
            diagnostics,
            models,
            evidence,
            order,
            dual_weights: Vec::new(),
            compared: Vec::new(),
            averages,
            share: options.share,
        };
        if is_informed {
            posterior.compare_labels(space);
            posterior.weigh_small_pairs(space, options.effort);
        }
        Ok(posterior)
    }

    /// By whichever method suits the size.
    pub fn auto(space: &ModelSpace, data: &Data, seed: u64, effort: f64) -> Self {
        Self::compute(space, data, &Options { seed, effort, ..Options::default() }).expect("auto takes any size")
    }

    pub fn is_prior(&self) -> bool {
        self.models.0.is_empty()
    }

    /// The most probable sets of terms, summed over all else.
    pub fn top_models(&self, count: usize) -> Vec<(&Model, f64)> {
        let mut models: Vec<(&Model, f64)> =
            self.models.0.iter().filter(|(_, weight)| *weight > 1e-9).map(|(model, weight)| (model, *weight)).collect();
        models.sort_by(|a, b| a.0.cmp(b.0));
        let mut merged: Vec<(&Model, f64)> = (models
            .chunk_by(|a, b| (a.0.active, &a.0.pairs) == (b.0.active, &b.0.pairs)))
        .map(|same| (same[0].0, same.iter().map(|(_, weight)| weight).sum::<f64>().min(1.0)))
        .collect();
        merged.sort_by(|a, b| b.1.total_cmp(&a.1));
        merged.truncate(count);
        merged
    }

    /// The probability that the lab is related to the precedent at this place.
    pub fn relatedness(&self, precedent: usize) -> f64 {
        if self.is_prior() {
            let count = self.evidence.scope().precedents.len() as f64;
            return CHANCE_OF_RELATION * (count + 1.0) / (2.0 * count);
        }
        self.models.probability(|model| model.related >> precedent & 1 == 1)
    }

    /// For each row of the data, the probability that the run was faulty.
    pub fn faults(&self) -> Vec<f64> {
        let mut chances = vec![0.0; self.order.len()];
        for (model, weight) in &self.models.0 {
            model.faults.iter().for_each(|&run| chances[self.order[usize::from(run)]] += weight);
        }
        chances.into_iter().map(|chance| chance.min(1.0)).collect()
    }

    /// Fits as many representative models as take about `work` multiplications, up to `most`.
    pub(super) fn for_each_fit<'a>(
        &'a self,
        space: &'a ModelSpace,
        work: f64,
        most: usize,
        mut visit: impl FnMut(&mut Sample<'a, '_>),
    ) {
        let terms: f64 = self.models.0.iter().map(|(model, weight)| weight * model.term_count() as f64).sum();
        let affordable = self.share * (work / Fit::load_cost(&self.evidence, terms)).max(4.0);
        let mut fit = Fit::new(&self.evidence);
        for (index, (model, weight)) in
            self.models.thinned((affordable as usize).clamp(2, most.max(4))).into_iter().enumerate()
        {
            fit.load_model(space, model);
            // Steps of the golden ratio spread the models evenly over the parts of the noise's posterior.
            let noise_scale = fit.noise_scale_at((0.5 + 0.618_034 * index as f64).fract());
            let covariance = Covariance::new(space, &self.evidence, model);
            let (averages, own_unit) = (&self.averages[..], OnceCell::new());
            visit(&mut Sample {
                model,
                weight,
                covariance,
                fit: &mut fit,
                noise_scale,
                averages,
                space,
                index,
                own_unit,
            });
            checkpoint();
        }
    }
}
