//! Polishing a fixed design so that it tells similar models apart.
//!
//! A D-optimal design is best for estimating all likely terms, and gladly aliases some of them. Where many
//! factors are active, that leaves neighbouring models with the same predictions, and random runs do better.

use rand::RngExt;

use super::Constraints;
use crate::model::{Data, Evidence, Fit, Model, ModelSpace, Point, Random, bit};

/// With a quarter as many, the design fits its own sample of rivals, and its F1 varies by 0.04 with the seed.
const COMPARISONS: usize = 1600;
const PASSES: usize = 3;
/// Sparser priors show no consistent gain, and larger designs take too long.
const DENSE_SHARE: f64 = 0.3;
const MOST_LEVELS: usize = 200;

/// Flips single levels for as long as that makes the models easier to tell apart.
pub fn polish(space: &ModelSpace, constraints: &Constraints, mut runs: Vec<Point>, rng: &mut Random) -> Vec<Point> {
    // Where all active factors interact a little, no two models make the same predictions.
    let are_lists_of_terms = space.prior().is_list_of_terms() && space.is_two_level() && constraints.has_corners_only();
    if !are_lists_of_terms || space.prior().activity.mean() < DENSE_SHARE || space.factors() * runs.len() > MOST_LEVELS
    {
        return runs;
    }
    let space = &space.without_inactive_effects();
    let rivals: Vec<[Model; 2]> = (0..COMPARISONS).map(|_| neighbours(space, rng)).collect();
    let flips = constraints.shifts();
    let mut least = confusion(space, &runs, &rivals);
    for index in (0..space.factors() * runs.len()).cycle().take(PASSES * space.factors() * runs.len()) {
        let (row, factor) = (index % runs.len(), index / runs.len());
        let Some(flipped) = constraints.shifted(&runs[row], flips[factor]) else { continue };
        let kept = std::mem::replace(&mut runs[row], flipped);
        match confusion(space, &runs, &rivals) {
            tried if tried < least * (1.0 - 1e-6) => least = tried,
            _ => runs[row] = kept,
        }
    }
    runs
}

/// A model from the prior, and one that differs from it in one or two factors.
fn neighbours(space: &ModelSpace, rng: &mut Random) -> [Model; 2] {
    let (model, first) = (space.draw(rng), bit(rng.random_range(0..space.factors())));
    let second = if rng.random() { bit(rng.random_range(0..space.factors())) } else { first };
    let (active, allowed): (_, Vec<_>) = (model.active ^ (first | second), space.allowed_pairs(model.active).collect());
    let is_active = |pair: &_| match allowed.contains(pair) {
        true => model.contains(*pair),
        false => rng.random_bool(space.prior().interaction_probability),
    };
    [
        Model {
            active,
            pairs: space.allowed_pairs(active).filter(is_active).collect(),
            scale: model.scale,
            ..Model::default()
        },
        model,
    ]
}

/// The summed Bhattacharyya coefficients of the rivals' predictions, which bound the chance of mistaking them.
fn confusion(space: &ModelSpace, runs: &[Point], rivals: &[[Model; 2]]) -> f64 {
    let evidence = Evidence::new(space, &runs.iter().map(|run| (run.clone(), 0.0)).collect::<Data>());
    let mut fit = Fit::new(&evidence);
    let overlap = |[a, b]: &[Model; 2]| {
        let slab = space.slab(a.scale);
        fit.load(a.terms().filter(|&term| b.contains(term)), slab);
        let shared = fit.mark();
        let mut log_determinant = |shares: [f64; 2]| {
            fit.undo(shared);
            for ((own, other), share) in [(a, b), (b, a)].into_iter().zip(shares).filter(|(_, share)| *share > 0.0) {
                own.terms().filter(|&term| !other.contains(term)).for_each(|term| fit.add(term, share * slab));
            }
            fit.log_determinant()
        };
        (0.25 * (log_determinant([1.0, 0.0]) + log_determinant([0.0, 1.0])) - 0.5 * log_determinant([0.5; 2])).exp()
    };
    rivals.iter().map(overlap).sum()
}
