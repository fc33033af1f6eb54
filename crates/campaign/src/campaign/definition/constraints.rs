//! Mixtures and linear constraints, as the lab states them.

use indexmap::IndexMap;
use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

/// Parts of a whole. They sum to `total` in every design and in the best settings.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, ToSchema)]
#[serde(deny_unknown_fields)]
pub struct Mixture {
    /// Numbers. One that has neither a step nor further levels gets a step of about a hundredth of its range.
    #[schema(min_items = 2)]
    pub factors: Vec<String>,
    pub total: f64,
}

/// Limits on a weighted sum of numbers.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, ToSchema)]
#[serde(deny_unknown_fields)]
pub struct LinearConstraint {
    /// By factor name.
    pub weights: IndexMap<String, f64>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub at_least: Option<f64>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub at_most: Option<f64>,
}
