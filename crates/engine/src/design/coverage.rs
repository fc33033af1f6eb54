//! The campaigns that a trained policy can serve.

use super::Refusal;
use super::span::Span;
use super::support::Support;
use crate::model::{ModelSpace, Prior, StatedPrior};

#[derive(Clone, Debug)]
pub struct Coverage {
    pub factors: Span,
    pub budget: Span,
    pub prior: StatedPrior,
    pub support: Support,
}

impl Coverage {
    /// Whether the policy suits a campaign's size and prior, and if not, why.
    pub fn fits(&self, space: &ModelSpace, budget: usize) -> Result<(), Refusal> {
        // A policy sees only the parts that screening plans with.
        let own = space.with_prior(self.prior.resolve(space.factors()));
        let reason = if !self.factors.contains(space.factors()) {
            format!("it was trained for {} factors, and the campaign has {}", self.factors, space.factors())
        } else if !self.budget.contains(budget) {
            format!("it was trained for a budget of {} runs, and the campaign has {budget}", self.budget)
        } else if let Some(key) = first_difference(own.narrowed().prior(), space.narrowed().prior()) {
            format!("it was trained under another prior.{key}")
        } else if space.has_own_probabilities() {
            "it cannot take a prior_probability for a single factor".into()
        } else {
            return Ok(());
        };
        Err(Refusal(format!("the policy does not fit: {reason}")))
    }

    /// Whether the policy's evaluation speaks for campaigns that are analysed under this prior.
    pub fn has_prior_of(&self, space: &ModelSpace) -> bool {
        first_difference(&self.prior.resolve(space.factors()), space.prior()).is_none()
    }
}

fn first_difference(a: &Prior, b: &Prior) -> Option<String> {
    if a == b {
        return None;
    }
    let (a, b) = (serde_json::to_value(a).ok()?, serde_json::to_value(b).ok()?);
    a.as_object()?.keys().chain(b.as_object()?.keys()).find(|key| *key != "preset" && a[key] != b[key]).cloned()
}
