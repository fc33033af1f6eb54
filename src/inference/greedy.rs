//! A starting model for a chain, by forward selection.
//!
//! With many runs and many active terms, no single term stands out, and chains that start from the
//! prior all sink into a small model and agree there. An overfitted start reaches the other mode.

use crate::model::{Evidence, FactorSet, Fit, Heredity, Model, ModelSpace, Term, bit, dot, members};

/// A model of about `size` terms that the prior allows.
pub fn forward_selection(space: &ModelSpace, evidence: &Evidence, size: usize) -> Model {
    let (prior, factors) = (space.prior(), space.factors());
    let (rate, scale) = (prior.interaction_probability, prior.effect_scales.len() - 1);
    let certain = (0..factors).filter(|&factor| space.log_odds(factor, 0) == f64::INFINITY);
    let mut model = Model { active: certain.fold(0, |set, factor| set | bit(factor)), pairs: Vec::new(), scale };
    let (mut fit, mut residual, mut product) =
        (Fit::new(evidence), vec![0.0; evidence.width()], vec![0.0; evidence.width()]);
    fit.load(model.terms(), space.slab(scale));
    while model.term_count() < size {
        fit.solve([evidence.responses(), evidence.ones()], &mut residual);
        let weight = 0.5 / (fit.noise_variance() * (evidence.runs() - model.term_count()) as f64);
        let mut best: Option<(f64, Term, FactorSet)> = None;
        for first in 0..factors {
            product
                .iter_mut()
                .zip(evidence.column(first).iter().zip(&residual))
                .for_each(|(product, (x, r))| *product = x * r);
            for term in (first..factors)
                .map(|second| Term::pair(first, second))
                .filter(|term| term.is_main() || space.has_pairs())
            {
                let parents = match prior.heredity {
                    Heredity::None if !term.is_main() => 0,
                    Heredity::Weak if !term.is_main() && term.set() & model.active != 0 => 0,
                    _ => term.set() & !model.active,
                };
                let cost: f64 = members(parents).map(|parent| space.log_odds(parent, model.active) - 2.0).sum();
                let gain = weight * dot(&product, evidence.parents(term)[1]).powi(2) + cost;
                if gain > best.map_or(f64::NEG_INFINITY, |best| best.0) && !model.contains(term) {
                    best = Some((gain, term, parents));
                }
            }
        }
        let Some((_, term, parents)) = best else { break };
        for added in members(parents).map(Term::main).chain((!term.is_main()).then_some(term)) {
            fit.add(added, space.slab(scale));
            fit.settle();
        }
        model.active |= parents;
        model.pairs.extend((!term.is_main()).then_some(term));
        model.pairs.sort_unstable();
    }
    if rate >= 1.0 {
        model.pairs = space.allowed_pairs(model.active).collect();
    }
    model
}
