//! Where chains start.

use super::greedy::{climb, overfit};
use crate::model::{Evidence, Likelihood, Model, ModelSpace, Random, Scope, set_of};

/// From this many contrasts on, a chain that starts from the prior may never reach a long list of terms.
const MANY_CONTRASTS: usize = 48;
/// The lengths of the first chains' overfitted lists, as shares of the contrasts.
const OVERFITTED: [f64; 2] = [0.625, 0.25];
/// More contrasts than this make those lists no longer.
const MOST_CONTRASTS: usize = 640;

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
        if Likelihood::takes_lanes(evidence) {
            return Self { space, evidence, summit: None, work: 0.0 };
        }
        let (summit, work) = climb(space, evidence, work);
        Self { space, evidence, summit: Some(summit), work }
    }

    /// Draws from the prior are overdispersed. On many runs they are small ones, which are cheap.
    pub fn draw(&self, rng: &mut Random) -> Model {
        let draws =
            (0..=self.evidence.runs() / 32).map(|_| self.space.draw_after(&self.evidence.scope().precedents, rng));
        let mut model = draws.min_by_key(Model::term_count).expect("there is a draw");
        self.evidence.context(self.space).widen(&Scope::default(), &mut model, rng);
        model
    }

    /// Whether every chain starts at a fitted model.
    pub fn are_fitted(&self) -> bool {
        self.summit.is_some()
    }

    /// On many runs, a start that has seen the data. An overfitted one reaches the mode in which many
    /// terms are active and no single one stands out.
    pub fn fitted(&self, chain: usize) -> Option<Model> {
        let contrasts = self.evidence.contrasts();
        let is_list = self.space.prior().is_list_of_terms() && self.space.is_two_level();
        if let Some(share) = OVERFITTED.get(chain).filter(|_| is_list && contrasts >= MANY_CONTRASTS) {
            return Some(overfit(self.space, self.evidence, (share * contrasts.min(MOST_CONTRASTS) as f64) as usize));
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
        self.evidence.context(self.space).settle(&mut model);
        model
    }
}
