//! The posterior by enumeration of every model.

mod terms;
mod whole;

use super::Weighted;
use crate::model::{Context, Evidence, ModelSpace};

/// None if it would take more than `work`, or if censored values would have to be integrated out.
pub fn enumerate(space: &ModelSpace, evidence: &Evidence, work: f64) -> Option<Weighted> {
    let count = Context::new(space, evidence).model_count();
    if evidence.is_low_rank() {
        (count * terms::cost(space, evidence) <= work).then(|| terms::enumerate(space, evidence))
    } else if evidence.scope().limits.is_empty() {
        whole::enumerate(space, evidence, count, work)
    } else {
        None
    }
}
