//! Checks of the prior's keys, and what follows from them.

use super::keys::Prior;

const MAX_LIST: usize = 16;

/// A setting of a prior or of a training that cannot be used.
#[derive(Clone, Debug, PartialEq, thiserror::Error)]
#[error("{field} {predicate}")]
pub struct InvalidSetting {
    /// Its path, such as `prior.faults.scale`.
    pub field: String,
    /// The rest of the sentence that starts with the path.
    pub predicate: String,
}

impl InvalidSetting {
    pub fn new(field: impl Into<String>, predicate: impl Into<String>) -> Self {
        Self { field: field.into(), predicate: predicate.into() }
    }
}

pub(super) fn within(key: &str, value: f64, low: f64, high: f64) -> Result<(), InvalidSetting> {
    if (low..=high).contains(&value) {
        Ok(())
    } else {
        Err(InvalidSetting::new(
            format!("prior.{key}"),
            format!("is {value:?}; give a number from {low:?} to {high:?}"),
        ))
    }
}

pub(super) fn all_within(key: &str, values: &[f64], low: f64, high: f64) -> Result<(), InvalidSetting> {
    if !(1..=MAX_LIST).contains(&values.len()) {
        return Err(InvalidSetting::new(format!("prior.{key}"), format!("needs 1 to {MAX_LIST} values")));
    }
    values.iter().try_for_each(|&value| within(key, value, low, high))
}

/// Weights may be left out.
pub(super) fn weights_for(key: &str, weights: &[f64], values: &[f64]) -> Result<(), InvalidSetting> {
    if !weights.is_empty() && weights.len() != values.len() {
        return Err(InvalidSetting::new(
            format!("prior.{key}"),
            format!("has {} values; give {}, or none for equal weights", weights.len(), values.len()),
        ));
    }
    weights.iter().try_for_each(|&weight| within(key, weight, 1e-6, 1e6))
}

impl Prior {
    /// Whether active factors always interact a little, apart from the pairs that stand out.
    pub fn has_small_interactions(&self) -> bool {
        self.interaction_ratios.iter().any(|&ratio| ratio > 0.0)
    }

    /// Whether a model of two-level factors is just a list of terms of one size.
    pub fn is_list_of_terms(&self) -> bool {
        self.interaction_ratios == [0.0]
            && [self.minor, self.faults, self.drift].iter().all(|departure| departure.probability == 0.0)
            && self.effect_scale_weights.is_empty()
            && !self.has_rival_pictures()
    }

    /// Whether it has parts that explain the same runs in far different ways, between which chains move slowly.
    pub fn has_rival_pictures(&self) -> bool {
        self.any_pairs_probability < 1.0
            || self.sweet_spot_probability > 0.0
            || self.log_scale_probability > 0.0
            || self.plain_lab_probability > 0.0
    }

    pub fn has_flat_blocks(&self) -> bool {
        self.block_scales.is_empty()
    }
}
