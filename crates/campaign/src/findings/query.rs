//! What a request may say about how a response is analysed.

use std::hash::{Hash, Hasher};

use dabs_engine::inference::{Method, Options};
use serde::Deserialize;
use utoipa::IntoParams;

use crate::campaign::{Campaign, Diagnostic, Transform, check_count, diagnostic};

const MAX_SAMPLES: usize = 200_000;
const MAX_BURN_IN: usize = 50_000;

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

/// The level is compared by its bits, so that a query with NaN equals itself, as a cache's key must.
impl PartialEq for AnalysisQuery {
    fn eq(&self, other: &Self) -> bool {
        let Self { method, samples, burn_in, seed, level, response, transform } = self;
        (*method, *samples, *burn_in, *seed) == (other.method, other.samples, other.burn_in, other.seed)
            && level.map(f64::to_bits) == other.level.map(f64::to_bits)
            && (response, transform) == (&other.response, &other.transform)
    }
}

impl Eq for AnalysisQuery {}

impl Hash for AnalysisQuery {
    fn hash<H: Hasher>(&self, state: &mut H) {
        (&self.response, self.samples, self.seed).hash(state);
    }
}

/// The probability within intervals; 0.95 if none is given.
pub fn checked_level(level: Option<f64>) -> Result<f64, Diagnostic> {
    let level = level.unwrap_or(0.95);
    if (0.01..=0.999).contains(&level) {
        Ok(level)
    } else {
        Err(diagnostic!(OutOfRange, field "level", "is {level}; give a number from 0.01 to 0.999"))
    }
}

impl AnalysisQuery {
    pub fn of_response(name: &str) -> Self {
        Self { response: Some(name.into()), ..Self::default() }
    }

    /// Whether it asks for the campaign's own analysis of a response.
    pub(super) fn is_usual(&self) -> bool {
        let Self { method, samples, burn_in, seed, transform, level: _, response: _ } = self;
        method.is_none_or(|method| method == Method::Auto)
            && samples.or(*burn_in).is_none()
            && seed.is_none_or(|seed| seed == 0)
            && transform.is_none()
    }

    pub(super) fn options(&self) -> Result<Options, Diagnostic> {
        self.samples.iter().try_for_each(|&samples| check_count("samples", samples, 8, MAX_SAMPLES))?;
        self.burn_in.iter().try_for_each(|&sweeps| check_count("burn_in", sweeps, 0, MAX_BURN_IN))?;
        Ok(Options {
            method: self.method.unwrap_or_default(),
            samples: self.samples,
            burn_in: self.burn_in,
            seed: self.seed.unwrap_or(0),
            ..Options::default()
        })
    }

    /// The response's index, and the transform to analyse it under.
    pub(super) fn subject(&self, campaign: &Campaign) -> Result<(usize, Transform), Diagnostic> {
        let definition = &campaign.definition;
        let named = self.response.as_ref().map(|name| definition.response_index(name));
        let response = named.unwrap_or(Ok(0)).map_err(|fault| fault.at("response"))?;
        Ok((response, self.transform.unwrap_or(definition.responses[response].transform)))
    }
}
