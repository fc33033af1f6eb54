//! The presets, and the prior as users state it: a preset with some keys changed.

use serde::{Deserialize, Deserializer};

use super::parts::groups::SPREADS;
use super::{Activity, Departure, Heredity, Noise, Preset, Prior};

/// What is believed before any run. `preset` supplies the keys that are left out.
#[derive(Clone, Debug, Default, PartialEq, Deserialize)]
#[cfg_attr(feature = "openapi", derive(utoipa::ToSchema))]
#[serde(deny_unknown_fields)]
#[cfg_attr(feature = "openapi", schema(as = Prior))]
pub struct PriorRequest {
    /// If left out: `sparse` where `interaction_probability`, `heredity`, `effect_scales`, `inactive_scale`,
    /// `noise` or `intercept` is given, and otherwise `broad`.
    pub preset: Option<Preset>,
    pub activity: Option<Activity>,
    /// The chance that a pair which heredity allows stands out.
    #[cfg_attr(feature = "openapi", schema(minimum = 0, maximum = 1))]
    pub interaction_probability: Option<f64>,
    pub heredity: Option<Heredity>,
    /// Sizes of active coefficients in noise standard deviations; one of them holds for all terms.
    #[cfg_attr(feature = "openapi", schema(min_items = 1, max_items = 16))]
    pub effect_scales: Option<Vec<f64>>,
    /// The size of inactive coefficients, in noise standard deviations.
    #[cfg_attr(feature = "openapi", schema(minimum = 0))]
    pub inactive_scale: Option<f64>,
    /// Null leaves the noise level, and so the response's unit, free.
    #[serde(default, deserialize_with = "given")]
    #[cfg_attr(feature = "openapi", schema(value_type = Option<Noise>))]
    pub noise: Option<Option<Noise>>,
    /// Whether the response has an unknown mean.
    pub intercept: Option<bool>,
    /// The variance of each order of interaction as a share of the order below; one of them holds.
    #[cfg_attr(feature = "openapi", schema(min_items = 1, max_items = 16))]
    pub interaction_ratios: Option<Vec<f64>>,
    /// The chance that an active factor is minor, and its size beside the others.
    pub minor: Option<DepartureRequest>,
    /// The chance that an active number bends between its ends.
    #[cfg_attr(feature = "openapi", schema(minimum = 0, maximum = 1))]
    pub curvature_probability: Option<f64>,
    /// The chance that a run is faulty, and the size of its error.
    pub faults: Option<DepartureRequest>,
    /// The chance that the lab drifts over the order of the runs, and the size of that drift.
    pub drift: Option<DepartureRequest>,
    /// The weight of each effect scale. They are equal if the list is empty, or if only `effect_scales` is given.
    #[cfg_attr(feature = "openapi", schema(max_items = 16))]
    pub effect_scale_weights: Option<Vec<f64>>,
    /// The same for `interaction_ratios`.
    #[cfg_attr(feature = "openapi", schema(max_items = 16))]
    pub interaction_ratio_weights: Option<Vec<f64>>,
    /// The chance that the lab is one in which pairs can stand out. It is 1 if only `interaction_probability` is given.
    #[cfg_attr(feature = "openapi", schema(minimum = 0.01, maximum = 1))]
    pub any_pairs_probability: Option<f64>,
    /// The chance that a bend is no parabola.
    #[cfg_attr(feature = "openapi", schema(minimum = 0, maximum = 1))]
    pub uneven_bend_probability: Option<f64>,
    /// The chance that all active numbers share a bend.
    #[cfg_attr(feature = "openapi", schema(minimum = 0, maximum = 1))]
    pub peak_probability: Option<f64>,
    /// The chance that one combination of levels has a result of its own.
    #[cfg_attr(feature = "openapi", schema(minimum = 0, maximum = 0.9))]
    pub sweet_spot_probability: Option<f64>,
    /// The chance that effects multiply the distance from a floor or a ceiling.
    #[cfg_attr(feature = "openapi", schema(minimum = 0, maximum = 0.9))]
    pub log_scale_probability: Option<f64>,
    /// Sizes of blocks' offsets in noise standard deviations; one holds for each kind of block. An empty list gives
    /// each offset a flat prior.
    #[cfg_attr(feature = "openapi", schema(max_items = 16))]
    pub block_scales: Option<Vec<f64>>,
    /// The chance that runs at the same settings are readings of one run.
    #[cfg_attr(feature = "openapi", schema(minimum = 0, maximum = 0.9))]
    pub readings_probability: Option<f64>,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Deserialize)]
#[cfg_attr(feature = "openapi", derive(utoipa::ToSchema))]
#[serde(deny_unknown_fields)]
pub struct DepartureRequest {
    #[cfg_attr(feature = "openapi", schema(minimum = 0, maximum = 1))]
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
            effect_scale_weights: Vec::new(),
            interaction_ratio_weights: Vec::new(),
            any_pairs_probability: 1.0,
            uneven_bend_probability: 0.0,
            peak_probability: 0.0,
            sweet_spot_probability: 0.0,
            log_scale_probability: 0.0,
            block_scales: Vec::new(),
            readings_probability: None,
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

    /// The lab preset, with each further picture of a lab at a small probability.
    pub fn broad(factors: usize) -> Self {
        // Whoever lists only two or three factors has mostly chosen those that matter.
        let least_b = (factors as f64 - 2.0).clamp(1.0, 2.0);
        Self {
            preset: Preset::Broad,
            activity: Activity::Beta { a: 2.5, b: (2.0 * factors as f64 / 5.0).max(least_b), none: 0.2 },
            interaction_probability: 0.4,
            any_pairs_probability: 0.3,
            effect_scales: vec![1.0, 2.0, 4.0, 8.0, 16.0, 48.0, 200.0],
            effect_scale_weights: vec![6.0, 6.0, 6.0, 6.0, 2.0, 1.0, 0.5],
            interaction_ratios: vec![0.0, 0.03, 0.1, 0.3, 1.0],
            interaction_ratio_weights: vec![1.0, 2.0, 2.0, 2.0, 1.0],
            curvature_probability: 0.5,
            uneven_bend_probability: 0.5,
            peak_probability: 0.2,
            sweet_spot_probability: 0.15,
            log_scale_probability: 0.3,
            block_scales: SPREADS.to_vec(),
            readings_probability: Some(0.1),
            ..Self::lab(factors)
        }
    }

    pub fn of_preset(preset: Preset, factors: usize) -> Self {
        match preset {
            Preset::Broad => Self::broad(factors),
            Preset::Lab => Self::lab(factors),
            Preset::Sparse => Self::sparse(),
        }
    }

    /// For a campaign that goes from one number of factors to another. Only the share of active factors depends on
    /// the size, and it follows unless the user chose another than the preset's.
    pub fn resized(&self, [before, after]: [usize; 2]) -> Self {
        let [usual, resized] = [before, after].map(|factors| Self::of_preset(self.preset, factors).activity);
        Self { activity: if self.activity == usual { resized } else { self.activity }, ..self.clone() }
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
        self.preset.unwrap_or(if has_sparse_key { Preset::Sparse } else { Preset::Broad })
    }

    /// The result still needs [`Prior::validate`].
    pub fn resolve(&self, factors: usize) -> Prior {
        let base = Prior::of_preset(self.preset(), factors);
        // The preset's weights belong to its own list.
        let weights = |given: &Option<Vec<f64>>, list: &Option<Vec<f64>>, base: Vec<f64>| {
            given.clone().unwrap_or(if list.is_some() { Vec::new() } else { base })
        };
        let any_pairs = if self.interaction_probability.is_some() { 1.0 } else { base.any_pairs_probability };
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
            effect_scale_weights: weights(&self.effect_scale_weights, &self.effect_scales, base.effect_scale_weights),
            interaction_ratio_weights: weights(
                &self.interaction_ratio_weights,
                &self.interaction_ratios,
                base.interaction_ratio_weights,
            ),
            any_pairs_probability: self.any_pairs_probability.unwrap_or(any_pairs),
            uneven_bend_probability: self.uneven_bend_probability.unwrap_or(base.uneven_bend_probability),
            peak_probability: self.peak_probability.unwrap_or(base.peak_probability),
            sweet_spot_probability: self.sweet_spot_probability.unwrap_or(base.sweet_spot_probability),
            log_scale_probability: self.log_scale_probability.unwrap_or(base.log_scale_probability),
            block_scales: self.block_scales.clone().unwrap_or(base.block_scales),
            readings_probability: self.readings_probability.or(base.readings_probability),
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
            effect_scale_weights: Some(prior.effect_scale_weights),
            interaction_ratio_weights: Some(prior.interaction_ratio_weights),
            any_pairs_probability: Some(prior.any_pairs_probability),
            uneven_bend_probability: Some(prior.uneven_bend_probability),
            peak_probability: Some(prior.peak_probability),
            sweet_spot_probability: Some(prior.sweet_spot_probability),
            log_scale_probability: Some(prior.log_scale_probability),
            block_scales: Some(prior.block_scales),
            readings_probability: prior.readings_probability,
        }
    }
}
