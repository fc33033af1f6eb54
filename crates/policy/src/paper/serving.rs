//! Choosing a run with the paper's trained network.

use dabs_engine::model::{Corner, Data, Evidence, ModelSpace};

use super::network::{History, noise_unit};
use crate::weights::DeviceWeights;
use crate::{Encoder, Recipe};

/// One forward pass, with the logits cut at zero.
pub fn choose(recipe: &Recipe, weights: &DeviceWeights, data: &Data) -> Corner {
    let factors = recipe.factors.max();
    let mut history = History::new(recipe, weights, 1);
    let data = if recipe.training.encoder == Encoder::Set { data.clone() } else { data.canonical() };
    // Single precision would lose a small spread around a large mean, so the host standardises first.
    let evidence = Evidence::new(&ModelSpace::new(recipe.prior.clone(), factors), &data);
    let unit = recipe.prior.noise.map_or(1.0, |noise| evidence.unit() / noise_unit(noise));
    for (run, &response) in evidence.responses()[..data.len()].iter().enumerate() {
        let levels = (0..factors).map(|factor| evidence.column(factor)[run] as f32).collect();
        history.record(
            weights.input(levels, [1, factors]),
            weights.input(vec![(response * unit).clamp(-1e6, 1e6) as f32], [1, 1]),
        );
    }
    Corner::from_highs(weights.compute.read(history.logits(None)).into_iter().map(|logit| logit > 0.0))
}
