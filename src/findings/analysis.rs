//! The posterior in the lab's names and units.

use serde::{Deserialize, Serialize};
use utoipa::{IntoParams, ToSchema};

use super::conclusion::{Stopping, conclude};
use super::warnings::{Warning, warnings};
use crate::campaign::{Campaign, Fault, Transform, check_count, invalid};
use crate::inference::{Diagnostics, Estimate, Method, Options, Posterior};
use crate::model::{Term, members};

const MAX_SAMPLES: usize = 200_000;
const MAX_BURN_IN: usize = 50_000;
const TOP_MODELS: usize = 10;
const SHOWN_INTERACTION: f64 = 0.01;
/// A factor is settled once its probability is this close to 0 or 1.
const SETTLED: f64 = 0.1;
const TRAJECTORY_POINTS: usize = 32;

#[derive(Clone, Debug, Default, Deserialize, IntoParams)]
#[serde(deny_unknown_fields)]
#[into_params(parameter_in = Query)]
pub struct AnalysisQuery {
    /// `auto` enumerates where that is cheap, and samples otherwise.
    #[param(inline)]
    pub method: Option<Method>,
    /// Draws to keep, over all chains. The default depends on the campaign's size.
    #[param(minimum = 8, maximum = 200_000)]
    pub samples: Option<usize>,
    /// Sweeps to discard at the start of each chain.
    #[param(maximum = 50_000)]
    pub burn_in: Option<usize>,
    /// The sampler's seed; 0 if left out.
    pub seed: Option<u64>,
    /// The probability within the credible intervals; 0.95 if left out.
    #[param(minimum = 0.01, maximum = 0.999)]
    pub level: Option<f64>,
    /// The response's name; the first if left out.
    pub response: Option<String>,
    /// Tries another scale without changing the campaign.
    #[param(inline)]
    pub transform: Option<Transform>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, ToSchema)]
#[serde(rename_all = "lowercase")]
pub enum Verdict {
    /// Probability 0.9 or more.
    Active,
    /// Probability 0.1 or less.
    Inactive,
    Open,
}

#[derive(Clone, Debug, Serialize, ToSchema)]
pub struct Finding {
    pub probability: f64,
    /// Whether the probability is above 0.5.
    pub active: bool,
    /// On the -1/+1 column, averaged over all models.
    pub coefficient: Option<Estimate>,
    /// Twice the coefficient: the change from low to high, in the response's unit.
    pub effect: Option<Estimate>,
}

#[derive(Clone, Debug, Serialize, ToSchema)]
pub struct FactorFinding {
    pub name: String,
    #[serde(flatten)]
    pub finding: Finding,
    pub verdict: Verdict,
}

#[derive(Clone, Debug, Serialize, ToSchema)]
pub struct InteractionFinding {
    pub factors: Vec<String>,
    #[serde(flatten)]
    pub finding: Finding,
}

#[derive(Clone, Debug, Serialize, ToSchema)]
pub struct LikelyModel {
    pub factors: Vec<String>,
    pub interactions: Vec<Vec<String>>,
    pub probability: f64,
}

#[derive(Clone, Debug, Serialize, ToSchema)]
#[schema(as = Posterior)]
pub struct Analysis {
    pub response: String,
    /// With `log`, effects and noise are differences of natural logarithms.
    pub transform: Transform,
    /// The runs that have this response.
    pub observed: usize,
    /// `exact` or `gibbs`.
    pub method: Method,
    pub level: f64,
    /// In the campaign's order.
    pub factors: Vec<FactorFinding>,
    /// The most probable first; those below 0.01 are left out.
    pub interactions: Vec<InteractionFinding>,
    pub noise_sd: Option<Estimate>,
    pub nothing_active_probability: f64,
    /// The most probable sets of active terms.
    pub models: Vec<LikelyModel>,
    pub stopping: Stopping,
    /// The result in plain sentences.
    pub conclusion: Vec<String>,
    pub diagnostics: Diagnostics,
    pub warnings: Vec<String>,
    /// The same warnings, for programs.
    pub warning_details: Vec<Warning>,
}

/// Each factor's probability as the results came in.
#[derive(Clone, Debug, Serialize, ToSchema)]
pub struct Trajectory {
    pub factors: Vec<String>,
    /// From no runs on. The last is the posterior's own; earlier ones come from a shorter sampler.
    pub points: Vec<TrajectoryPoint>,
}

#[derive(Clone, Debug, Serialize, ToSchema)]
pub struct TrajectoryPoint {
    pub observed: usize,
    pub probabilities: Vec<f64>,
}

impl AnalysisQuery {
    fn options(&self) -> Result<(Options, f64), Fault> {
        self.samples.iter().try_for_each(|&samples| check_count("samples", samples, 8, MAX_SAMPLES))?;
        self.burn_in.iter().try_for_each(|&sweeps| check_count("burn_in", sweeps, 0, MAX_BURN_IN))?;
        let level = self.level.unwrap_or(0.95);
        if !(0.01..=0.999).contains(&level) {
            return Err(invalid!("level is {level}; give a number from 0.01 to 0.999"));
        }
        let Self { samples, burn_in, .. } = *self;
        Ok((
            Options {
                method: self.method.unwrap_or_default(),
                samples,
                burn_in,
                seed: self.seed.unwrap_or(0),
                effort: 1.0,
            },
            level,
        ))
    }
}

impl Campaign {
    pub fn analyse(&self, query: &AnalysisQuery) -> Result<Analysis, Fault> {
        let (definition, (options, level)) = (&self.definition, query.options()?);
        let response = query
            .response
            .as_ref()
            .map_or(Ok(0), |name| definition.response_index(name))
            .map_err(|fault| fault.at("response"))?;
        let transform = query.transform.unwrap_or(definition.responses[response].transform);
        let (space, (data, numbers)) = (definition.space(), self.data(response, transform));
        let posterior = Posterior::compute(&space, &data, &options).map_err(|error| invalid!("{error}"))?;

        let inclusion = &posterior.inclusion;
        let mut terms: Vec<Term> =
            inclusion.terms().filter(|&term| term.is_main() || inclusion.of(term) >= SHOWN_INTERACTION).collect();
        terms[space.factors()..].sort_by(|&a, &b| inclusion.of(b).total_cmp(&inclusion.of(a)));
        let contrasts: Vec<_> = terms.iter().map(|&term| posterior.contrast(&space, term)).collect();
        let estimates = posterior.estimates(&space, &contrasts, level);
        let finding = |index: usize| {
            let (probability, coefficient) =
                (inclusion.of(terms[index]), estimates.as_ref().map(|estimates| estimates.coefficients[index].overall));
            Finding {
                probability,
                active: probability > 0.5,
                coefficient,
                effect: coefficient.map(|coefficient| coefficient.times(2.0)),
            }
        };
        let names = |set| members(set).map(|factor| definition.factors[factor].name.clone()).collect::<Vec<_>>();
        let factors = definition.factors.iter().enumerate().map(|(index, factor)| {
            let verdict = match inclusion.of(terms[index]) {
                // A prior alone settles nothing.
                _ if estimates.is_none() => Verdict::Open,
                probability if probability >= 1.0 - SETTLED => Verdict::Active,
                probability if probability <= SETTLED => Verdict::Inactive,
                _ => Verdict::Open,
            };
            FactorFinding { name: factor.name.clone(), finding: finding(index), verdict }
        });
        let factors: Vec<FactorFinding> = factors.collect();
        let interactions = (space.factors()..terms.len())
            .map(|index| InteractionFinding { factors: names(terms[index].set()), finding: finding(index) });
        let models = posterior.top_models(TOP_MODELS).into_iter().map(|(model, probability)| LikelyModel {
            factors: names(model.active),
            interactions: model.pairs.iter().map(|pair| names(pair.set())).collect(),
            probability,
        });
        let warning_details = warnings(self, (response, transform), &space, (&data, &numbers), &posterior);
        let mut analysis = Analysis {
            response: definition.responses[response].name.clone(),
            transform,
            observed: data.len(),
            method: posterior.method,
            level,
            interactions: interactions.collect(),
            noise_sd: estimates.as_ref().map(|estimates| estimates.noise_sd),
            nothing_active_probability: inclusion.nothing_active,
            models: models.collect(),
            stopping: Stopping::judge(
                &factors,
                posterior.diagnostics.converged,
                self.remaining() + self.tally().pending,
            ),
            factors,
            conclusion: Vec::new(),
            diagnostics: posterior.diagnostics.clone(),
            warnings: warning_details.iter().map(|warning| warning.message.clone()).collect(),
            warning_details,
        };
        analysis.conclusion = conclude(&analysis, definition, response);
        Ok(analysis)
    }

    /// `analysis` must be this campaign's.
    pub fn trajectory(&self, analysis: &Analysis) -> Result<Trajectory, Fault> {
        let space = self.definition.space();
        let (data, _) = self.data(self.definition.response_index(&analysis.response)?, analysis.transform);
        let earlier = (0..data.len()).step_by(data.len().div_ceil(TRAJECTORY_POINTS).max(1));
        // Small campaigns can afford a smoother line; large ones spend about two posteriors on it.
        let effort = if space.factors() * data.len() <= 500 { 0.15 } else { 2.0 / earlier.len() as f64 };
        let point = |observed| TrajectoryPoint {
            observed,
            probabilities: Posterior::auto(&space, &data.prefix(observed), 0, effort).inclusion.factors(),
        };
        let last = TrajectoryPoint {
            observed: data.len(),
            probabilities: analysis.factors.iter().map(|factor| factor.finding.probability).collect(),
        };
        Ok(Trajectory {
            factors: analysis.factors.iter().map(|factor| factor.name.clone()).collect(),
            points: earlier.map(point).chain([last]).collect(),
        })
    }
}
