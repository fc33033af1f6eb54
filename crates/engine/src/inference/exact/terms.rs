//! Enumeration of models that are lists of terms, each by rank-one updates of its parent.

use crate::inference::Weighted;
use crate::model::abandon::is_abandoned;
use crate::model::{Evidence, FactorSet, Fit, Model, ModelSpace, Term, all_factors, bit, members};

/// Models this many nats below the best one so far cannot move any reported figure.
const NEGLIGIBLE: f64 = 36.0;

/// Roughly the work for one model, in the units of [`Fit::work`].
pub fn cost(space: &ModelSpace, evidence: &Evidence) -> f64 {
    let (factors, runs) = (space.factors() as f64, evidence.runs() as f64);
    // With every pair active, a model adds a third of the factors' terms to its parent, not one.
    let added = if space.prior().interaction_probability >= 1.0 { factors / 3.0 + 1.0 } else { 1.0 };
    let depth = if space.has_pairs() { factors * factors / 4.0 } else { factors / 2.0 };
    let rows = if space.prior().inactive_scale > 0.0 { runs } else { (2.0 * depth).min(runs) };
    added * (1000.0 + 3.0 * rows * runs)
}

pub fn enumerate(space: &ModelSpace, evidence: &Evidence) -> Weighted {
    let mut walk = Walk { space, slab: 0.0, scale: 0, best: f64::NEG_INFINITY, found: Vec::new() };
    let mut fits = vec![Fit::new(evidence); space.factors() + 1];
    let every_pair = space.prior().interaction_probability >= 1.0;
    for scale in 0..space.prior().effect_scales.len() {
        (walk.scale, walk.slab) = (scale, space.slab(scale));
        fits[0].load(space.allowed_pairs(0).filter(|_| every_pair), walk.slab);
        walk.factors(&mut fits, 0, 0);
    }
    Weighted::from_log_weights(walk.found)
}

/// A depth-first walk in which each model costs only the terms that it adds to its parent.
struct Walk<'a> {
    space: &'a ModelSpace,
    slab: f64,
    scale: usize,
    best: f64,
    found: Vec<(Model, f64)>,
}

impl Walk<'_> {
    /// Visits `active`, fitted in `fits[0]`, and its supersets that add factors from `next` on.
    fn factors(&mut self, fits: &mut [Fit], active: FactorSet, next: usize) {
        if is_abandoned() {
            return;
        }
        let space = self.space;
        let (fit, deeper) = fits.split_first_mut().expect("there is a fit for each depth");
        let every_pair = space.prior().interaction_probability >= 1.0;
        let allowed: Vec<Term> = space.allowed_pairs(active).collect();
        if every_pair {
            self.record(active, &allowed, space.log_activity(active) + fit.log_likelihood());
        } else {
            self.pairs(fit, (active, space.log_activity(active)), &allowed, 0, &mut Vec::new());
        }
        for factor in members(all_factors(space.factors()) & !all_factors(next)) {
            let grown = active | bit(factor);
            deeper[0].copy_from(fit);
            deeper[0].add(Term::main(factor), self.slab);
            if every_pair {
                let gated = space.allowed_partners(factor, grown) & !space.allowed_partners(factor, active);
                members(gated).for_each(|partner| deeper[0].add(Term::pair(factor, partner), self.slab));
            }
            if factor + 1 < space.factors() {
                deeper[0].settle();
            }
            self.factors(deeper, grown, factor + 1);
        }
    }

    /// Visits `chosen` and its supersets that add pairs from `allowed[next]` on.
    fn pairs(&mut self, fit: &mut Fit, set: (FactorSet, f64), allowed: &[Term], next: usize, chosen: &mut Vec<Term>) {
        let (active, log_activity) = set;
        self.record(
            active,
            chosen,
            log_activity + self.space.log_pairs(chosen.len(), allowed.len()) + fit.log_likelihood(),
        );
        for index in next..allowed.len() {
            let mark = fit.mark();
            fit.add(allowed[index], self.slab);
            chosen.push(allowed[index]);
            self.pairs(fit, set, allowed, index + 1, chosen);
            chosen.pop();
            fit.undo(mark);
        }
    }

    fn record(&mut self, active: FactorSet, pairs: &[Term], log_weight: f64) {
        if log_weight > self.best - NEGLIGIBLE {
            self.best = self.best.max(log_weight);
            self.found
                .push((Model { active, pairs: pairs.to_vec(), scale: self.scale, ..Model::default() }, log_weight));
        }
    }
}
