//! Runs and settings that serve a goal: what is wanted, the next runs toward it, and the best settings.

mod climb;
mod desirability;
mod improve;
mod optimum;
mod outlook;

pub use desirability::{Demand, Desirability, ScaledGoal};
pub use improve::{Improver, Pursuit};
pub use optimum::Goals;

pub fn knob(name: &str, default: f64) -> f64 {
    std::env::var(name).ok().and_then(|text| text.parse().ok()).unwrap_or(default)
}

fn tuned(space: crate::model::ModelSpace) -> crate::model::ModelSpace {
    let Ok(text) = std::env::var("SPRIOR") else { return space };
    let mut prior = serde_json::json!(space.prior());
    let more: serde_json::Map<String, serde_json::Value> = serde_json::from_str(&text).unwrap();
    prior.as_object_mut().unwrap().extend(more);
    space.with_prior(serde_json::from_value(prior).unwrap())
}
