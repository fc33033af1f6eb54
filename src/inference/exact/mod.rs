//! The posterior by enumeration of every model.

mod terms;
mod whole;

use super::Weighted;
use crate::model::{Evidence, Heredity, ModelSpace, bit};

/// How many models the prior allows, faulty runs aside. A float, since it overflows any integer.
pub fn model_count(space: &ModelSpace, evidence: &Evidence) -> f64 {
    let (prior, factors) = (space.prior(), space.factors());
    let ways = |chance: f64| if chance > 0.0 && chance < 1.0 { 2.0 } else { 1.0 };
    // The ways in which exactly this many factors can be active.
    let mut by_size = vec![0.0; factors + 1];
    by_size[0] = 1.0;
    for factor in 0..factors {
        let may_bend = evidence.scope().bendable & bit(factor) != 0;
        let forms = ways(prior.minor.probability) * if may_bend { ways(prior.curvature_probability) } else { 1.0 };
        (1..=factors).rev().for_each(|size| by_size[size] += forms * by_size[size - 1]);
    }
    let pairs = |count: usize| (count * count.saturating_sub(1) / 2) as i32;
    let with_pairs = by_size.iter().enumerate().map(|(active, sets)| {
        let allowed = match prior.heredity {
            Heredity::Strong => pairs(active),
            Heredity::Weak => pairs(factors) - pairs(factors - active),
            Heredity::None => pairs(factors),
        };
        sets * f64::powi(ways(prior.interaction_probability), allowed)
    });
    let drifts = if evidence.scope().can_drift() { ways(prior.drift.probability) } else { 1.0 };
    with_pairs.sum::<f64>() * (prior.effect_scales.len() * prior.interaction_ratios.len()) as f64 * drifts
}

/// None if it would take more than `work`, or if censored values would have to be integrated out.
pub fn enumerate(space: &ModelSpace, evidence: &Evidence, work: f64) -> Option<Weighted> {
    let count = model_count(space, evidence);
    if evidence.is_low_rank() {
        (count * terms::cost(space, evidence) <= work).then(|| terms::enumerate(space, evidence))
    } else if evidence.scope().limits.is_empty() {
        whole::enumerate(space, evidence, count, work)
    } else {
        None
    }
}
