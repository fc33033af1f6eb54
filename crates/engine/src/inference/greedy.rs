//! A starting model for chains on many runs, by forward selection.

use crate::model::abandon::checkpoint;
use crate::model::{Evidence, FactorSet, Fit, Likelihood, Model, ModelSpace, Term, dot, set_of};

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
    let is_lacking = |term: Term| term.set() & !model.active != 0 || (space.has_pairs() && !model.contains(term));
    let mut scored = Vec::new();
    for first in 0..space.factors() {
        let product: Vec<f64> =
            evidence.column(first).iter().zip(residuals).map(|(x, residual)| x * residual).collect();
        for term in (first..space.factors()).map(|second| Term::pair(first, second)).filter(|&term| is_lacking(term)) {
            // Pairs of two new factors are many, and would crowd out the rest by chance alone.
            let share = if (term.set() & !model.active).count_ones() > 1 { 0.5 } else { 1.0 };
            scored.push((share * dot(&product, evidence.parents(term)[1]).powi(2), term));
        }
    }
    scored.sort_by(|a, b| b.0.total_cmp(&a.0));
    scored.into_iter().take(TRIED_IN_A_ROUND).map(|(_, term)| term).collect()
}
