//! The matrices of a recipe's network, whichever its architecture.

use std::sync::Arc;

use super::weights::{Layout, Weights};
use super::{Architecture, Recipe, graph, paper};

pub fn layout(recipe: &Recipe) -> Arc<Layout> {
    Arc::new(match recipe.architecture {
        Architecture::Paper => paper::layout(recipe),
        Architecture::Graph => graph::layout(recipe),
    })
}

pub fn initial_weights(recipe: &Recipe) -> Weights {
    Weights::draw(layout(recipe), recipe.training.seed)
}
