//! Starting models for chains on many runs, by forward selection.
//!
//! Where many terms are active, no single one stands out, and chains that start from the prior all sink into a small
//! model and agree there. An overfitted start reaches the other mode.

use crate::model::abandon::checkpoint;
use crate::model::{Evidence, FactorSet, Fit, Heredity, Likelihood, Model, ModelSpace, Term, dot, members, set_of};

/// The terms that a round of climbing tries.
const TRIED_IN_A_ROUND: usize = 8;

fn certain_factors(space: &ModelSpace) -> FactorSet {
    set_of((0..space.factors()).filter(|&factor| space.log_odds(factor, 0) == f64::INFINITY))
}

/// A model that no obvious addition improves, and the work that finding it took.
pub fn climb(space: &ModelSpace, evidence: &Evidence, most_work: f64) -> (Model, f64) {
    let (cx, scope) = (evidence.context(space), evidence.scope());
    let mut likelihood = Likelihood::new(space, evidence);
    let mut fitting_work = 0.0;
    let mut best = (f64::NEG_INFINITY, Model::default());
    let mut values = Vec::new();
    let mut try_out = |mut model: Model, best: &mut (f64, Model), other_work: f64| {
        cx.settle(&mut model);
        if likelihood.work() + other_work < most_work || best.0 == f64::NEG_INFINITY {
            likelihood.of_each([&model], &mut values);
            let score = evidence.log_prior(space, &model) + values[0];
            if score > best.0 || best.0 == f64::NEG_INFINITY {
                *best = (score, model);
            }
        }
    };
    let start = Model { active: certain_factors(space), imputed: scope.limits.clone(), ..Model::default() };
    try_out(start, &mut best, 0.0);
    while best.0.is_finite() {
        checkpoint();
        let before = best.0;
        let mut fit = Fit::new(evidence);
        fit.load_model(space, &best.1);
        fitting_work += fit.cost_of_loading(&best.1);
        for term in promising_terms(space, evidence, &best.1, &fit.residuals()) {
            let mut grown = Model { active: best.1.active | term.set(), ..best.1.clone() };
            if space.has_pairs() && !term.is_main() && !grown.contains(term) {
                grown.pairs.push(term);
                grown.pairs.sort_unstable();
            }
            if grown != best.1 {
                try_out(grown, &mut best, fitting_work);
            }
        }
        for ladder in cx.ladders() {
            ladder.neighbours(&best.1).into_iter().for_each(|model| try_out(model, &mut best, fitting_work));
        }
        if best.0 <= before {
            break;
        }
    }
    (best.1, likelihood.work() + fitting_work)
}

/// The terms that the model lacks and that follow its residuals most closely.
fn promising_terms(space: &ModelSpace, evidence: &Evidence, model: &Model, residuals: &[f64]) -> Vec<Term> {
    let mut scored = lacking_terms(space, evidence, model, residuals);
    // Pairs of two new factors are many, and would crowd out the rest by chance alone.
    for (score, _) in scored.iter_mut().filter(|(_, term)| (term.set() & !model.active).count_ones() > 1) {
        *score *= 0.5;
    }
    scored.sort_by(|a, b| b.0.total_cmp(&a.0));
    scored.into_iter().take(TRIED_IN_A_ROUND).map(|(_, term)| term).collect()
}

/// Each term that the model lacks, after the square of its column's product with the residuals.
fn lacking_terms(space: &ModelSpace, evidence: &Evidence, model: &Model, residuals: &[f64]) -> Vec<(f64, Term)> {
    let is_lacking = |term: &Term| term.set() & !model.active != 0 || (space.has_pairs() && !model.contains(*term));
    let mut scored = Vec::new();
    for first in 0..space.factors() {
        let product: Vec<f64> =
            evidence.column(first).iter().zip(residuals).map(|(x, residual)| x * residual).collect();
        let terms = (first..space.factors()).map(|second| Term::pair(first, second)).filter(is_lacking);
        scored.extend(terms.map(|term| (dot(&product, evidence.parents(term)[1]).powi(2), term)));
    }
    scored
}

/// A list of about `size` terms that the prior allows, whether or not each improves the model.
pub fn overfit(space: &ModelSpace, evidence: &Evidence, size: usize) -> Model {
    let scale = space.prior().effect_scales.len() - 1;
    let imputed = evidence.scope().limits.clone();
    let mut model = Model { active: certain_factors(space), scale, imputed, ..Model::default() };
    let mut fit = Fit::new(evidence);
    fit.load(model.terms(), space.slab(scale));
    while model.term_count() < size {
        checkpoint();
        let new_parents = |term: Term| match space.prior().heredity {
            Heredity::None if !term.is_main() => 0,
            Heredity::Weak if !term.is_main() && term.set() & model.active != 0 => 0,
            _ => term.set() & !model.active,
        };
        let weight = 0.5 / (fit.noise_variance() * (evidence.runs() - model.term_count()) as f64);
        let gain = |(score, term): (f64, Term)| {
            let cost: f64 = members(new_parents(term)).map(|parent| space.log_odds(parent, model.active) - 2.0).sum();
            (weight * score + cost, term)
        };
        let gains = lacking_terms(space, evidence, &model, &fit.residuals()).into_iter().map(gain);
        let is_new = |term: Term| (term.is_main() || space.has_pairs()) && !model.contains(term);
        let allowed = gains.filter(|&(gain, term)| gain.is_finite() && is_new(term));
        let Some((_, term)) = allowed.max_by(|a, b| a.0.total_cmp(&b.0)) else { break };
        let (parents, pair) = (new_parents(term), (!term.is_main()).then_some(term));
        fit.extend(members(parents).map(Term::main).chain(pair), space.slab(scale));
        model.active |= parents;
        model.pairs.extend(pair);
        model.pairs.sort_unstable();
    }
    evidence.context(space).settle(&mut model);
    model
}
