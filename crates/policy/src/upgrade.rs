//! Bringing the weights of an earlier revision of a network into today's layout.
//!
//! Each revision only added matrices whose products are added to something that was there. With those at zero,
//! today's network computes what the earlier one did.

use super::Recipe;
use super::networks::initial_weights;
use super::weights::{Layout, Weights};

/// The revision that first had this matrix.
fn first_revision_with(matrix: &str) -> u8 {
    if matrix.ends_with(".surroundings") || matrix.starts_with("critic.") {
        3
    } else if matrix.ends_with(".circumstances") || matrix == "encoder.magnitude" {
        2
    } else {
        1
    }
}

/// The part of today's layout that a checkpoint holds: all that its revision had, and what `is_stored` of the rest.
pub fn stored_layout(today: &Layout, revision: u8, is_stored: impl Fn(&str) -> bool) -> Layout {
    let mut stored = Layout::default();
    for slot in today.0.iter().filter(|slot| first_revision_with(&slot.name) <= revision || is_stored(&slot.name)) {
        stored.matrix(&slot.name, slot.shape, 0.0);
    }
    stored
}

/// What stands in for the matrices that a checkpoint lacks. The critic's inner layers get random weights, since at
/// zero they could never learn; behind an output of zero they change nothing.
pub fn neutral_weights(recipe: &Recipe) -> Weights {
    let mut weights = initial_weights(recipe);
    let is_inner = |name: &str| name.starts_with("critic.") && name != "critic.output";
    for slot in weights.layout.0.iter().filter(|slot| !is_inner(&slot.name)) {
        weights.values[slot.range.clone()].fill(0.0);
    }
    weights
}
