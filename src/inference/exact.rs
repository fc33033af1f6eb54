//! The posterior by enumeration of every model.

use super::Weighted;
use crate::model::{Evidence, FactorSet, Fit, Heredity, Model, ModelSpace, Term, all_factors, bit, members};

/// Models this many nats below the best one so far cannot move any reported figure.
const NEGLIGIBLE: f64 = 36.0;

/// How many models the prior allows. A float, since it overflows any integer.
pub fn model_count(space: &ModelSpace) -> f64 {
    let (prior, factors) = (space.prior(), space.factors());
    let pairs = |count: usize| (count * count.saturating_sub(1) / 2) as i32;
    let uncertain = prior.interaction_probability > 0.0 && prior.interaction_probability < 1.0;
    let (mut sets, mut total) = (1.0, 0.0);
    for active in 0..=factors {
        let allowed = match prior.heredity {
            Heredity::Strong => pairs(active),
            Heredity::Weak => pairs(factors) - pairs(factors - active),
            Heredity::None => pairs(factors),
        };
        total += sets * if uncertain { 2f64.powi(allowed) } else { 1.0 };
        sets *= (factors - active) as f64 / (active + 1) as f64;
    }
    total * prior.effect_scales.len() as f64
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
            self.found.push((Model { active, pairs: pairs.to_vec(), scale: self.scale }, log_weight));
        }
    }
}
