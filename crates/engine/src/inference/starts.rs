//! Where chains start.

use super::greedy::{climb, forward_selection};
use crate::model::{Context, Evidence, Likelihood, Model, ModelSpace, Random, Scope, set_of};

/// From this many contrasts on, a chain that starts from the prior may never reach the data's mode.
const MANY_CONTRASTS: usize = 48;

pub struct Starts<'a> {
    space: &'a ModelSpace,
    evidence: &'a Evidence,
    /// A good model, where proposals are too costly for each chain to find its own.
    summit: Option<Model>,
    pub work: f64,
}

impl<'a> Starts<'a> {
    /// `work` bounds the search for a good model.
    pub fn new(space: &'a ModelSpace, evidence: &'a Evidence, work: f64) -> Self {
        if evidence.is_low_rank() || Likelihood::takes_lanes(evidence) {
            return Self { space, evidence, summit: None, work: 0.0 };
        }
        let (summit, work) = climb(space, evidence, work);
        Self { space, evidence, summit: Some(summit), work }
    }

    /// Draws from the prior are overdispersed. On many runs they are small ones, which are cheap.
    pub fn draw(&self, rng: &mut Random) -> Model {
        let draws = (0..=self.evidence.runs() / 32).map(|_| self.space.draw(rng));
        let mut model = draws.min_by_key(Model::term_count).expect("there is a draw");
        Context::new(self.space, self.evidence).widen(&Scope::default(), &mut model, rng);
        model
    }

    /// On many runs, a start that has seen the data. An overfitted one reaches the mode in which many
    /// terms are active and no single one stands out.
    pub fn fitted(&self, chain: usize) -> Option<Model> {
        let (space, contrasts) = (self.space, self.evidence.contrasts());
        if self.evidence.is_low_rank() {
            let is_fitted = contrasts >= MANY_CONTRASTS && chain < 2;
            return is_fitted
                .then(|| forward_selection(space, self.evidence, contrasts.min(640) * (5 - 3 * chain) / 8));
        }
        let summit = self.summit.as_ref()?;
        Some(if chain == 0 { self.with_every_factor(summit) } else { summit.clone() })
    }

    fn with_every_factor(&self, summit: &Model) -> Model {
        let prior = self.space.prior();
        let possible = (0..self.space.factors()).filter(|&factor| self.space.log_odds(factor, 0) > f64::NEG_INFINITY);
        let active = set_of(possible);
        let ratios = &prior.interaction_ratios;
        let ratio = (0..ratios.len()).min_by(|&a, &b| ratios[a].total_cmp(&ratios[b])).unwrap_or(0);
        let mut model = Model { active, ratio, ..summit.clone() };
        Context::new(self.space, self.evidence).settle(&mut model);
        model
    }
}
