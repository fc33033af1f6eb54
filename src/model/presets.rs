//! The presets, and the prior as users state it: a preset with some keys changed.

use serde::{Deserialize, Deserializer};
use utoipa::ToSchema;

use super::{Activity, Departure, Heredity, Noise, Preset, Prior};

/// What is believed before any run. `preset` supplies the keys that are left out.
#[derive(Clone, Debug, Default, PartialEq, Deserialize, ToSchema)]
#[serde(deny_unknown_fields)]
#[schema(as = Prior)]
pub struct PriorRequest {
    /// If left out: `sparse` where `interaction_probability`, `heredity`, `effect_scales`, `inactive_scale`,
    /// `noise` or `intercept` is given, and otherwise `lab`.
    pub preset: Option<Preset>,
    pub activity: Option<Activity>,
    /// The chance that a pair which heredity allows stands out.
    #[schema(minimum = 0, maximum = 1)]
    pub interaction_probability: Option<f64>,
    pub heredity: Option<Heredity>,
    /// Sizes of active coefficients in noise standard deviations; one of them holds for all terms.
    #[schema(min_items = 1, max_items = 16)]
    pub effect_scales: Option<Vec<f64>>,
    /// The size of inactive coefficients, in noise standard deviations.
    #[schema(minimum = 0)]
    pub inactive_scale: Option<f64>,
    /// Null leaves the noise level, and so the response's unit, free.
    #[serde(default, deserialize_with = "given")]
    #[schema(value_type = Option<Noise>)]
    pub noise: Option<Option<Noise>>,
    /// Whether the response has an unknown mean.
    pub intercept: Option<bool>,
    /// The variance of each order of interaction as a share of the order below; one of them holds.
    #[schema(min_items = 1, max_items = 16)]
    pub interaction_ratios: Option<Vec<f64>>,
    /// The chance that an active factor is minor, and its size beside the others.
    pub minor: Option<DepartureRequest>,
    /// The chance that an active number bends between its ends.
    #[schema(minimum = 0, maximum = 1)]
    pub curvature_probability: Option<f64>,
    /// The chance that a run is faulty, and the size of its error.
    pub faults: Option<DepartureRequest>,
    /// The chance that the lab drifts over the order of the runs, and the size of that drift.
    pub drift: Option<DepartureRequest>,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Deserialize, ToSchema)]
#[serde(deny_unknown_fields)]
pub struct DepartureRequest {
    #[schema(minimum = 0, maximum = 1)]
    pub probability: Option<f64>,
    pub scale: Option<f64>,
}

/// Tells a null that was sent from a key that was left out.
fn given<'de, D: Deserializer<'de>>(deserializer: D) -> Result<Option<Option<Noise>>, D::Error> {
    Option::deserialize(deserializer).map(Some)
}

/// What a stored prior has for the keys that it lacks.
impl Default for Prior {
    fn default() -> Self {
        Self::sparse()
    }
}

impl Prior {
    pub fn sparse() -> Self {
        Self {
            preset: Preset::Sparse,
            activity: Activity::beta(2.0, 8.0),
            interaction_probability: 0.3,
            heredity: Heredity::Strong,
            effect_scales: vec![1.0, 2.0, 4.0, 8.0],
            inactive_scale: 0.0,
            noise: None,
            intercept: true,
            interaction_ratios: vec![0.0],
            minor: Departure { probability: 0.0, scale: 0.33 },
            curvature_probability: 0.0,
            faults: Departure { probability: 0.0, scale: 4.0 },
            drift: Departure { probability: 0.0, scale: 1.0 },
        }
    }

    /// A few factors are expected to be active, however many are studied.
    pub fn lab(factors: usize) -> Self {
        Self {
            preset: Preset::Lab,
            activity: Activity::Beta { a: 2.5, b: (2.0 * factors as f64 / 5.0).max(2.5), none: 0.2 },
            interaction_probability: 0.0,
            interaction_ratios: vec![0.03, 0.1, 0.3],
            minor: Departure { probability: 0.4, scale: 0.33 },
            curvature_probability: 0.3,
            faults: Departure { probability: 0.01, scale: 4.0 },
            drift: Departure { probability: 0.15, scale: 1.5 },
            ..Self::sparse()
        }
    }

    /// The paper's model: every pair of active factors interacts, with one scale and no intercept.
    pub fn paper(a: f64, b: f64, effect_scale: f64, noise_scale: f64) -> Self {
        Self {
            activity: Activity::beta(a, b),
            interaction_probability: 1.0,
            effect_scales: vec![effect_scale],
            noise: Some(Noise { shape: 3.0, scale: noise_scale }),
            intercept: false,
            ..Self::sparse()
        }
    }
}

impl PriorRequest {
    /// The preset that is named or that the keys imply.
    pub fn preset(&self) -> Preset {
        let has_sparse_key = self.interaction_probability.is_some()
            || self.heredity.is_some()
            || self.effect_scales.is_some()
            || self.inactive_scale.is_some()
            || self.noise.is_some()
            || self.intercept.is_some();
        self.preset.unwrap_or(if has_sparse_key { Preset::Sparse } else { Preset::Lab })
    }

    /// The result still needs [`Prior::validate`].
    pub fn resolve(&self, factors: usize) -> Prior {
        let base = match self.preset() {
            Preset::Lab => Prior::lab(factors),
            Preset::Sparse => Prior::sparse(),
        };
        let departure = |given: Option<DepartureRequest>, base: Departure| Departure {
            probability: given.and_then(|given| given.probability).unwrap_or(base.probability),
            scale: given.and_then(|given| given.scale).unwrap_or(base.scale),
        };
        Prior {
            preset: base.preset,
            activity: self.activity.unwrap_or(base.activity),
            interaction_probability: self.interaction_probability.unwrap_or(base.interaction_probability),
            heredity: self.heredity.unwrap_or(base.heredity),
            effect_scales: self.effect_scales.clone().unwrap_or(base.effect_scales),
            inactive_scale: self.inactive_scale.unwrap_or(base.inactive_scale),
            noise: self.noise.unwrap_or(base.noise),
            intercept: self.intercept.unwrap_or(base.intercept),
            interaction_ratios: self.interaction_ratios.clone().unwrap_or(base.interaction_ratios),
            minor: departure(self.minor, base.minor),
            curvature_probability: self.curvature_probability.unwrap_or(base.curvature_probability),
            faults: departure(self.faults, base.faults),
            drift: departure(self.drift, base.drift),
        }
    }
}

impl From<Prior> for PriorRequest {
    fn from(prior: Prior) -> Self {
        let departure =
            |Departure { probability, scale }| DepartureRequest { probability: Some(probability), scale: Some(scale) };
        Self {
            preset: Some(prior.preset),
            activity: Some(prior.activity),
            interaction_probability: Some(prior.interaction_probability),
            heredity: Some(prior.heredity),
            effect_scales: Some(prior.effect_scales),
            inactive_scale: Some(prior.inactive_scale),
            noise: Some(prior.noise),
            intercept: Some(prior.intercept),
            interaction_ratios: Some(prior.interaction_ratios),
            minor: Some(departure(prior.minor)),
            curvature_probability: Some(prior.curvature_probability),
            faults: Some(departure(prior.faults)),
            drift: Some(departure(prior.drift)),
        }
    }
}
