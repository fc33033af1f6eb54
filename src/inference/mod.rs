//! Posteriors over models: enumeration, Gibbs sampling, particles, and their summaries.

mod checks;
mod estimates;
mod exact;
mod gibbs;
mod greedy;
mod moves;
mod particles;
#[cfg(test)]
mod tests;
mod weighted;

use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

pub use checks::{aliases, log_scale_gain, outliers};
pub use estimates::Estimate;
pub use gibbs::Diagnostics;
pub use particles::Particles;
pub use weighted::{Inclusion, Weighted};

use crate::model::{Data, Evidence, Model, ModelSpace};

/// The most models that `exact` enumerates on request.
const MOST_MODELS: f64 = 600_000.0;
/// `auto` enumerates up to this many models at 16 runs, and fewer on more runs.
const CHEAP_MODELS: f64 = 170_000.0;

/// How a posterior is computed. An answer says `prior` where the data cannot yet move it.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize, ToSchema)]
#[serde(rename_all = "lowercase")]
pub enum Method {
    #[default]
    Auto,
    Gibbs,
    Exact,
}

#[derive(Clone, Debug)]
pub struct Options {
    pub method: Method,
    /// Draws to keep over all chains; by default as many as the problem's size allows.
    pub samples: Option<usize>,
    pub burn_in: Option<usize>,
    pub seed: u64,
    /// Scales the default length of sampling, and the size up to which `auto` enumerates.
    pub effort: f64,
}

impl Default for Options {
    fn default() -> Self {
        Self { method: Method::Auto, samples: None, burn_in: None, seed: 0, effort: 1.0 }
    }
}

#[derive(Debug, thiserror::Error)]
#[error("method=exact would enumerate {0:.1e} models, and the limit is {MOST_MODELS}; use method=auto or method=gibbs")]
pub struct TooManyModels(f64);

pub struct Posterior {
    pub inclusion: Inclusion,
    /// `Exact` or `Gibbs`.
    pub method: Method,
    pub diagnostics: Diagnostics,
    /// Empty where the data cannot move the prior.
    pub models: Weighted,
    /// The data in canonical order.
    pub evidence: Evidence,
}

impl Posterior {
    pub fn compute(space: &ModelSpace, data: &Data, options: &Options) -> Result<Self, TooManyModels> {
        let count = exact::model_count(space);
        if options.method == Method::Exact && count > MOST_MODELS {
            return Err(TooManyModels(count));
        }
        let evidence = Evidence::new(space, &data.canonical());
        let settled = Diagnostics { converged: true, ..Diagnostics::default() };
        if !(data.has_distinct_responses() && evidence.is_proper()) {
            let (inclusion, models) = (Inclusion::prior(space), Weighted::default());
            return Ok(Self { inclusion, method: Method::Exact, diagnostics: settled, models, evidence });
        }
        // With every pair active, a model adds half of the factors' terms to its parent, not one.
        let terms = if space.prior().interaction_probability >= 1.0 { space.factors() as f64 / 3.0 } else { 1.0 };
        let cheap = count * terms * (data.len() as f64 / 64.0).max(1.0) <= CHEAP_MODELS * options.effort;
        let (method, (models, diagnostics)) = match options.method {
            // Whoever names the sampler wants it checked, not quick.
            Method::Gibbs => (Method::Gibbs, gibbs::sample(space, &evidence, options, 3.0)),
            Method::Auto if !cheap => (Method::Gibbs, gibbs::sample(space, &evidence, options, 1.0)),
            Method::Auto | Method::Exact => (Method::Exact, (exact::enumerate(space, &evidence), settled)),
        };
        Ok(Self { inclusion: models.inclusion(space.factors()), method, diagnostics, models, evidence })
    }

    /// By whichever method suits the size.
    pub fn auto(space: &ModelSpace, data: &Data, seed: u64, effort: f64) -> Self {
        Self::compute(space, data, &Options { seed, effort, ..Options::default() }).expect("auto takes any size")
    }

    pub fn is_prior(&self) -> bool {
        self.models.0.is_empty()
    }

    /// The most probable sets of terms, summed over the effect scales.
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

    /// As many representative models as can be refitted in about `work` multiplications.
    fn representatives(&self, work: f64, most: usize) -> Vec<(&Model, f64)> {
        let terms: f64 = self.models.0.iter().map(|(model, weight)| weight * model.term_count() as f64).sum();
        let runs = self.evidence.runs() as f64;
        let each = 3.0 * (terms + 1.0) * (2.0 * terms + 2.0).min(runs) * runs;
        self.models.thinned(((work / each) as usize).clamp(4, most))
    }
}
