//! The marginal likelihood of any models, each from a factorisation of its whole covariance.

mod lanes;
mod pooled;

use ahash::AHashMap;
pub use lanes::Factorisation;

use super::{Evidence, Model, ModelSpace};

/// Past this many runs, pooling equal settings and a blocked Cholesky beat eight models side by side.
const MOST_RUNS_IN_LANES: usize = 80;

/// On many runs chains stay among few models, and propose the same ones again and again. This many are remembered.
const MOST_REMEMBERED: usize = 1 << 15;
/// The work of proposing a model and recalling its likelihood.
const RECALL_WORK: f64 = 4.0e3;

pub struct Likelihood<'a> {
    space: &'a ModelSpace,
    evidence: &'a Evidence,
    lanes: Option<Factorisation<'a>>,
    remembered: AHashMap<Model, f64>,
    work: f64,
}

impl<'a> Likelihood<'a> {
    pub fn new(space: &'a ModelSpace, evidence: &'a Evidence) -> Self {
        let lanes = Self::takes_lanes(evidence).then(|| Factorisation::new(space, evidence));
        Self { space, evidence, lanes, remembered: AHashMap::new(), work: 0.0 }
    }

    /// Whether models are cheapest eight at a time.
    pub fn takes_lanes(evidence: &Evidence) -> bool {
        evidence.runs() <= MOST_RUNS_IN_LANES
    }

    /// Up to a constant that all models of the same evidence share; minus infinity where rounding prevents it.
    pub fn of_each<'m>(&mut self, models: impl IntoIterator<Item = &'m Model>, out: &mut Vec<f64>) {
        out.clear();
        let mut models = models.into_iter().peekable();
        let Some(lanes) = &mut self.lanes else {
            return out.extend(models.map(|model| self.of_pooled(model)));
        };
        while models.peek().is_some() {
            let mut terms = 0;
            let count = lanes.factorise(models.by_ref().inspect(|model| terms += model.term_count()));
            self.work += Factorisation::cost(lanes.size(), terms as f64);
            out.extend((0..count).map(|lane| lanes.log_likelihood(lane)));
        }
    }

    fn of_pooled(&mut self, model: &Model) -> f64 {
        if let Some(&known) = self.remembered.get(model) {
            self.work += RECALL_WORK;
            return known;
        }
        let (log_likelihood, work) = pooled::log_likelihood(self.space, self.evidence, model);
        let log_likelihood = log_likelihood.filter(|value| value.is_finite()).unwrap_or(f64::NEG_INFINITY);
        self.work += work;
        // Imputed values never come again, and would fill the memory.
        if model.imputed.is_empty() {
            if self.remembered.len() == MOST_REMEMBERED {
                self.remembered.clear();
            }
            self.remembered.insert(model.clone(), log_likelihood);
        }
        log_likelihood
    }

    /// Roughly the work for one model of this many terms.
    pub fn cost(evidence: &Evidence, terms: f64) -> f64 {
        if Self::takes_lanes(evidence) {
            Self::cost_in_lanes(evidence.runs() + evidence.nuisance().len() + 1, terms)
        } else {
            pooled::cost(evidence, (evidence.runs() as f64).min(terms.exp2()), terms, 0)
        }
    }

    /// The cost of one likelihood whose bordered matrix has this many rows.
    pub fn cost_in_lanes(rows: usize, terms: f64) -> f64 {
        let lanes = Factorisation::LANES as f64;
        Factorisation::cost(rows, lanes * terms) / lanes
    }

    /// The work done so far, in about twelfths of a nanosecond. Budgets count it in place of a clock, so that answers
    /// do not depend on the machine.
    pub fn work(&self) -> f64 {
        self.work
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::model::{Covariance, Fit, reference};

    #[test]
    fn a_remembered_likelihood_is_the_same_and_costs_less() {
        for seed in 0..12 {
            let (space, data, mut rng) = reference::broad_problem(seed, 2..4, 81..100);
            let evidence = Evidence::new(&space, &data);
            let models: Vec<Model> = (0..11).map(|_| reference::draw(&space, &evidence, &mut rng)).collect();
            let (mut likelihood, mut first, mut second) = (Likelihood::new(&space, &evidence), Vec::new(), Vec::new());
            likelihood.of_each(&models, &mut first);
            let first_work = likelihood.work();
            likelihood.of_each(&models, &mut second);
            assert_eq!(first, second, "seed {seed}");
            assert_eq!(likelihood.work() < 1.5 * first_work, !data.has_censored(), "seed {seed}");
        }
    }

    #[test]
    fn every_factorisation_matches_the_textbook_likelihood() {
        let plain = (0..150).map(|seed| reference::problem(seed, 2..7, 4..40));
        let broad = (0..150).map(|seed| reference::broad_problem(seed, 2..7, 4..40));
        let long = (0..12).map(|seed| reference::broad_problem(seed, 2..4, 81..100));
        for (seed, (space, data, mut rng)) in plain.chain(broad).chain(long).enumerate() {
            let evidence = Evidence::new(&space, &data);
            let models: Vec<Model> = (0..11).map(|_| reference::draw(&space, &evidence, &mut rng)).collect();
            let slow: Vec<f64> = models.iter().map(|model| reference::log_likelihood(&space, &data, model)).collect();
            let mut in_lanes = Vec::new();
            Likelihood::new(&space, &evidence).of_each(&models, &mut in_lanes);
            let pooled = models.iter().map(|model| pooled::log_likelihood(&space, &evidence, model).0.unwrap());
            let mut fit = Fit::new(&evidence);
            let inverted = models.iter().map(|model| {
                fit.load_model(&space, model);
                fit.log_likelihood() + Covariance::new(&space, &evidence, model).log_agreement()
            });
            for (name, fast) in [("lanes", in_lanes), ("pooled", pooled.collect()), ("fit", inverted.collect())] {
                for index in 1..models.len() {
                    let error = (fast[index] - fast[0]) - (slow[index] - slow[0]);
                    // An explicit inverse loses more digits to the broad preset's widest scales and offsets.
                    let tolerance = if name == "fit" && seed >= 150 { 1e-3 } else { 1e-4 };
                    assert!(error.abs() < tolerance, "seed {seed}, {name}: off by {error}");
                }
            }
        }
    }
}
