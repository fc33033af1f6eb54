//! The presets, and how a stated prior is resolved over one.
//!
//! They can be retuned freely: what is stored is a preset's name and the keys that its user set.

use super::beliefs::{Activity, Departure, Heredity, Noise};
use super::keys::{Preset, Prior, StatedPrior};
use super::parts::groups::SPREADS;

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
            plain_lab_probability: 0.0,
            readings_probability: 0.0,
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
            readings_probability: 0.01,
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
            uneven_bend_probability: 0.8,
            peak_probability: 0.2,
            sweet_spot_probability: 0.15,
            log_scale_probability: 0.3,
            block_scales: SPREADS.to_vec(),
            plain_lab_probability: 0.1,
            readings_probability: 0.1,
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

impl StatedPrior {
    pub fn preset(&self) -> Preset {
        self.preset.unwrap_or_default()
    }

    /// The result still needs [`Prior::validate`].
    pub fn resolve(&self, factors: usize) -> Prior {
        self.resolve_over(Prior::of_preset(self.preset(), factors))
    }

    pub fn resolve_over(&self, mut preset: Prior) -> Prior {
        // The preset's weights belong to its own lists, and its chance of any pairs to its own chance of one.
        if self.effect_scales.is_some() {
            preset.effect_scale_weights.clear();
        }
        if self.interaction_ratios.is_some() {
            preset.interaction_ratio_weights.clear();
        }
        if self.interaction_probability.is_some() {
            preset.any_pairs_probability = 1.0;
        }
        self.overriding(preset)
    }

    /// The same prior in a form that keeps its meaning when defaults change: it names its preset, and it lists the
    /// values that its weights are for.
    pub fn for_storing(mut self, factors: usize) -> Self {
        let resolved = self.resolve(factors);
        self.preset = Some(resolved.preset);
        self.list_what_is_weighted(resolved);
        self
    }

    pub(super) fn list_what_is_weighted(&mut self, resolved: Prior) {
        let has_entries = |weights: &Option<Vec<f64>>| weights.as_ref().is_some_and(|weights| !weights.is_empty());
        if has_entries(&self.effect_scale_weights) {
            self.effect_scales = Some(resolved.effect_scales);
        }
        if has_entries(&self.interaction_ratio_weights) {
            self.interaction_ratios = Some(resolved.interaction_ratios);
        }
    }
}
