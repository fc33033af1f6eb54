//! Priors as versions 0.1.0 to 0.3.0 stored them: resolved, with no mark on the keys that a user had set.
//!
//! Those keys are found by comparing with the presets of that time. The copies here must never change.

use serde_json::{Value, json};

use super::keys::{Preset, Prior, StatedPrior};

/// What each preset changed in the one before it. The first also switches off the parts that came later.
fn released_changes(factors: usize) -> [(Preset, Value); 3] {
    let activity = |least_b: f64| json!({"a": 2.5, "b": (2.0 * factors as f64 / 5.0).max(least_b), "none": 0.2});
    let sparse = json!({
        "activity": {"a": 2, "b": 8}, "interaction_probability": 0.3, "heredity": "strong",
        "effect_scales": [1, 2, 4, 8], "inactive_scale": 0, "noise": null, "intercept": true,
        "interaction_ratios": [0], "minor": {"probability": 0, "scale": 0.33}, "curvature_probability": 0,
        "faults": {"probability": 0, "scale": 4}, "drift": {"probability": 0, "scale": 1},
        "effect_scale_weights": [], "interaction_ratio_weights": [], "any_pairs_probability": 1,
        "uneven_bend_probability": 0, "peak_probability": 0, "sweet_spot_probability": 0,
        "log_scale_probability": 0, "block_scales": [], "readings_probability": 0, "plain_lab_probability": 0
    });
    let lab = json!({
        "activity": activity(2.5), "interaction_probability": 0, "interaction_ratios": [0.03, 0.1, 0.3],
        "minor": {"probability": 0.4}, "curvature_probability": 0.3, "faults": {"probability": 0.01},
        "drift": {"probability": 0.15, "scale": 1.5}, "readings_probability": 0.01
    });
    let broad = json!({
        "activity": activity((factors as f64 - 2.0).clamp(1.0, 2.0)),
        "interaction_probability": 0.4, "any_pairs_probability": 0.3,
        "effect_scales": [1, 2, 4, 8, 16, 48, 200], "effect_scale_weights": [6, 6, 6, 6, 2, 1, 0.5],
        "interaction_ratios": [0, 0.03, 0.1, 0.3, 1], "interaction_ratio_weights": [1, 2, 2, 2, 1],
        "curvature_probability": 0.5, "uneven_bend_probability": 0.5, "peak_probability": 0.2,
        "sweet_spot_probability": 0.15, "log_scale_probability": 0.3,
        "block_scales": [0, 0.5, 1, 2, 4, 8, 16, 64, 256, 2048], "readings_probability": 0.1
    });
    [(Preset::Sparse, sparse), (Preset::Lab, lab), (Preset::Broad, broad)]
}

fn released_preset(preset: Preset, factors: usize) -> Prior {
    let mut prior = Prior::of_preset(preset, factors);
    for (step, changes) in released_changes(factors) {
        prior =
            serde_json::from_value::<StatedPrior>(changes).expect("the keys are those of a prior").overriding(prior);
        if step == preset {
            break;
        }
    }
    prior
}

impl StatedPrior {
    /// Takes these keys for a resolved prior of a released version, and keeps only those that its user had set.
    pub fn upgraded_from_resolved(self, factors: usize) -> Self {
        // Version 0.1.0 had no presets. A key that was left out had the sparse preset's value, but for the last.
        let preset = self.preset.unwrap_or(Preset::Sparse);
        let readings_probability = if preset == Preset::Sparse { 0.0 } else { 0.01 };
        let resolved =
            self.overriding(Prior { preset, readings_probability, ..released_preset(Preset::Sparse, factors) });
        let usual = released_preset(preset, factors);
        let mut own = Self::from(resolved.clone()).beyond(&usual);
        own.list_what_is_weighted(resolved.clone());
        // Three keys reset another one, which must then be stated even where it has the preset's value.
        let reset = own.resolve_over(usual);
        let lost = Self::from(resolved).beyond(&reset);
        Self {
            effect_scale_weights: own.effect_scale_weights.or(lost.effect_scale_weights),
            interaction_ratio_weights: own.interaction_ratio_weights.or(lost.interaction_ratio_weights),
            any_pairs_probability: own.any_pairs_probability.or(lost.any_pairs_probability),
            ..own
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn stated(keys: Value) -> StatedPrior {
        serde_json::from_value(keys).unwrap()
    }

    #[test]
    fn a_released_prior_keeps_its_meaning_and_only_the_keys_that_were_set() {
        let cases = [
            json!({"preset": "broad"}),
            json!({"preset": "lab", "faults": {"probability": 0.2}, "activity": {"probability": 0.5}}),
            json!({"preset": "sparse", "noise": {"shape": 3, "scale": 1}, "heredity": "weak"}),
            json!({"preset": "broad", "effect_scales": [1, 2, 3, 4, 5, 6, 7], "effect_scale_weights": [6, 6, 6, 6, 2, 1, 0.5]}),
            json!({"preset": "broad", "interaction_ratios": [0, 0.03, 0.1, 0.3, 1], "interaction_ratio_weights": [5, 4, 3, 2, 1]}),
            json!({"preset": "broad", "interaction_probability": 0.9, "any_pairs_probability": 0.3}),
        ];
        for (keys, factors) in
            cases.into_iter().flat_map(|keys| [2, 3, 40].map(|factors| (stated(keys.clone()), factors)))
        {
            let stored = keys.resolve_over(released_preset(keys.preset(), factors));
            assert_eq!(StatedPrior::from(stored).upgraded_from_resolved(factors), keys);
        }
        assert_eq!(stated(json!({})).upgraded_from_resolved(9), stated(json!({"preset": "sparse"})));
    }

    #[test]
    fn weights_outlast_a_preset_whose_list_has_grown() {
        let weights = vec![1.0; Prior::broad(9).effect_scales.len()];
        let own = stated(json!({"effect_scale_weights": weights})).for_storing(9);
        let mut retuned = Prior::broad(9);
        retuned.effect_scales.push(300.0);
        retuned.effect_scale_weights.push(1.0);
        assert_eq!(own.resolve_over(retuned), own.resolve(9));
    }
}
