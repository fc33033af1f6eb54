//! The graph policy: one set of weights for many sizes, taught by the planner's criterion.

mod features;
mod lesson;
mod mean_field;
mod network;
mod proposal;
mod training;

pub use lesson::Lesson;
pub use network::layout;
pub use training::{advance, probe};

use super::Recipe;
use super::weights::Bound;
use crate::design::Situation;
use crate::model::{Corner, Data};
use features::Features;

/// One forward pass and a seeded draw.
pub fn choose(recipe: &Recipe, weights: &Bound, situation: &Situation, data: &Data) -> Corner {
    let rng = &mut situation.rng();
    if data.is_empty() {
        return Corner::draw(situation.space.factors(), rng);
    }
    let features = Features::new(situation.space, data, situation.budget);
    network::forward(recipe, weights, &[&features]).proposals(&[&features])[0].draw(rng)
}
