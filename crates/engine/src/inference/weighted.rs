//! A posterior as a list of models with weights, and the probabilities that follow from it.

use crate::model::{CHANCE_OF_RELATION, Model, ModelSpace, Precedent, Precedents, Term, members};

/// Distinct models whose weights sum to 1.
#[derive(Clone, Debug, Default)]
pub struct Weighted(pub Vec<(Model, f64)>);

/// The probability that each term is active.
#[derive(Clone, Debug)]
pub struct Inclusion {
    factors: usize,
    /// Row-major over (first factor, second factor), with main effects on the diagonal.
    table: Vec<f64>,
    pub nothing_active: f64,
}

impl Weighted {
    pub fn from_log_weights(mut models: Vec<(Model, f64)>) -> Self {
        let best = models.iter().fold(f64::NEG_INFINITY, |best, (_, log_weight)| best.max(*log_weight));
        models.iter_mut().for_each(|(_, weight)| *weight = (*weight - best).exp());
        let total: f64 = models.iter().map(|(_, weight)| weight).sum();
        models.iter_mut().for_each(|(_, weight)| *weight /= total);
        Self(models)
    }

    /// Merges equally weighted draws.
    pub fn from_draws<'a>(draws: impl Iterator<Item = &'a Model>) -> Self {
        let mut draws: Vec<&Model> = draws.collect();
        draws.sort_unstable();
        let share = |same: &[&Model]| (same[0].clone(), same.len() as f64 / draws.len() as f64);
        Self(draws.chunk_by(|a, b| a == b).map(share).collect())
    }

    pub fn inclusion(&self, factors: usize) -> Inclusion {
        Inclusion::tally(factors, self.0.iter().map(|(model, weight)| (model, *weight)))
    }

    /// The probability that the test holds.
    pub fn probability(&self, test: impl Fn(&Model) -> bool) -> f64 {
        self.0.iter().filter(|(model, _)| test(model)).fold(0.0, |sum, (_, weight)| sum + weight).min(1.0)
    }

    /// At most about `most` models that stand for all.
    pub fn thinned(&self, most: usize) -> Vec<(&Model, f64)> {
        thinned(&self.0, most)
    }
}

/// At most about `most` items that stand for all: heavy ones as they are, the rest sampled evenly.
pub(super) fn thinned<T>(all: &[(T, f64)], most: usize) -> Vec<(&T, f64)> {
    let step = if all.len() <= most { 0.0 } else { 1.0 / most as f64 };
    let mut carried = step / 2.0;
    let mut kept: Vec<(&T, f64)> = Vec::new();
    for (item, weight) in all {
        if *weight >= step {
            kept.push((item, *weight));
        } else if carried + weight >= step {
            carried += weight - step;
            kept.push((item, step));
        } else {
            carried += weight;
        }
    }
    let total: f64 = kept.iter().map(|(_, weight)| weight).sum();
    kept.into_iter().map(|(item, weight)| (item, weight / total)).collect()
}

impl Inclusion {
    pub fn tally<'a>(factors: usize, models: impl Iterator<Item = (&'a Model, f64)>) -> Self {
        let mut inclusion = Self { factors, table: vec![0.0; factors * factors], nothing_active: 0.0 };
        for (model, weight) in models {
            model.terms().for_each(|term| *inclusion.entry(term) += weight);
            if model.term_count() == 0 {
                inclusion.nothing_active += weight;
            }
        }
        // A sum of weights can pass 1 by rounding.
        inclusion.table.iter_mut().chain([&mut inclusion.nothing_active]).for_each(|entry| *entry = entry.min(1.0));
        inclusion
    }

    /// With precedents, the pairs' probabilities and that of nothing being active are approximate.
    pub fn prior(space: &ModelSpace, precedents: &Precedents) -> Self {
        let mut inclusion = Self::tally(space.factors(), std::iter::empty());
        for term in inclusion.terms() {
            *inclusion.entry(term) = space.probability(term);
        }
        inclusion.nothing_active = space.probability_of_nothing();
        if precedents.is_empty() {
            return inclusion;
        }
        let alone = inclusion.factors();
        let learned: Vec<f64> = (0..space.factors()).map(|factor| precedents.probability(space, factor)).collect();
        for term in inclusion.terms() {
            let lift = members(term.set()).map(|factor| learned[factor] / alone[factor].max(f64::MIN_POSITIVE));
            *inclusion.entry(term) = (inclusion.of(term) * lift.product::<f64>()).min(1.0);
        }
        let of_nothing = |precedent: &Precedent| -> f64 {
            (0..space.factors()).map(|factor| 1.0 - precedent.chance(space, factor)).product()
        };
        let if_related = precedents.iter().map(of_nothing).sum::<f64>() / precedents.len() as f64;
        inclusion.nothing_active += CHANCE_OF_RELATION * (if_related - inclusion.nothing_active);
        inclusion
    }

    /// Every main effect, then every pair.
    pub fn terms(&self) -> impl Iterator<Item = Term> + use<> {
        (0..self.factors).map(Term::main).chain(Term::pairs(self.factors))
    }

    pub fn of(&self, term: Term) -> f64 {
        let (a, b) = term.factors();
        self.table[a * self.factors + b]
    }

    pub fn factors(&self) -> Vec<f64> {
        (0..self.factors).map(|factor| self.of(Term::main(factor))).collect()
    }

    pub(super) fn entry(&mut self, term: Term) -> &mut f64 {
        let (a, b) = term.factors();
        &mut self.table[a * self.factors + b]
    }
}
