//! The paper's policy: an MLP over sufficient statistics, trained on sPCE through relaxed designs.

mod fixed;
mod network;
mod spce;
mod training;

pub use fixed::SpceStatic;
pub use network::layout;
pub use spce::{Bounds, bounds};
pub use training::{advance, probe};

use super::Recipe;
use super::weights::{Bound, values};
use crate::model::{Corner, Data};
use network::History;

/// One forward pass, with the logits cut at zero.
pub fn choose(recipe: &Recipe, weights: &Bound, data: &Data) -> Corner {
    let factors = recipe.factors.max();
    let mut history = History::new(recipe, weights, 1);
    // Single precision would lose a small spread around a large mean, so the host standardises first.
    let evidence =
        crate::model::Evidence::new(&crate::model::ModelSpace::new(recipe.prior.clone(), factors), &data.canonical());
    let unit = recipe.prior.noise.map_or(1.0, |noise| evidence.unit() / network::noise_unit(noise));
    for (run, &response) in evidence.responses()[..data.len()].iter().enumerate() {
        let levels = (0..factors).map(|factor| evidence.column(factor)[run] as f32).collect();
        history.record(
            weights.input(levels, [1, factors]),
            weights.input(vec![(response * unit).clamp(-1e6, 1e6) as f32], [1, 1]),
        );
    }
    Corner::from_highs(values(history.logits(None)).into_iter().map(|logit| logit > 0.0))
}
