//! The prior over models for a given number of factors.

use rand::RngExt;
use rand_distr::{Beta, Distribution};

use super::{Activity, FactorSet, Heredity, Model, Prior, Random, Term, all_factors, bit, members};

/// A validated prior applied to a campaign's factors.
#[derive(Clone, Debug, PartialEq)]
pub struct ModelSpace {
    prior: Prior,
    /// A factor with a probability of its own is independent of the others.
    own: Vec<Option<f64>>,
    /// The factors that share the prior's activity.
    shared: FactorSet,
    /// Log odds that a sharing factor is active, by how many of the other sharing factors are.
    shared_log_odds: Vec<f64>,
    /// The log probability that no sharing factor is active.
    log_none_shared: f64,
}

impl ModelSpace {
    pub fn new(prior: Prior, factors: usize) -> Self {
        Self::with_own_probabilities(prior, vec![None; factors])
    }

    pub fn with_own_probabilities(prior: Prior, own: Vec<Option<f64>>) -> Self {
        let shared = (0..own.len()).filter(|&k| own[k].is_none()).fold(0, |set, k| set | bit(k));
        let count = shared.count_ones() as usize;
        let log_odds = |others: usize| match prior.activity {
            Activity::Beta { a, b } => ((a + others as f64) / (b + (count - 1 - others) as f64)).ln(),
            Activity::Fixed { probability } => logit(probability),
        };
        let log_none_shared = (0..shared.count_ones()).map(|seen| prior.activity.inactive_after(seen).ln()).sum();
        Self { shared_log_odds: (0..count).map(log_odds).collect(), log_none_shared, prior, own, shared }
    }

    pub fn prior(&self) -> &Prior {
        &self.prior
    }

    pub fn factors(&self) -> usize {
        self.own.len()
    }

    pub fn has_own_probabilities(&self) -> bool {
        self.shared != all_factors(self.factors())
    }

    pub fn has_pairs(&self) -> bool {
        self.prior.interaction_probability > 0.0
    }

    /// The same space with inactive terms exactly zero.
    pub fn without_inactive_effects(&self) -> Self {
        Self { prior: Prior { inactive_scale: 0.0, ..self.prior.clone() }, ..self.clone() }
    }

    /// What an active term adds to the variance of an inactive one, in noise variances.
    pub fn slab(&self, scale: usize) -> f64 {
        self.prior.effect_scales[scale].powi(2) - self.prior.inactive_scale.powi(2)
    }

    /// Prior log odds that `factor` is active, given the other active factors.
    pub fn log_odds(&self, factor: usize, active: FactorSet) -> f64 {
        match self.own[factor] {
            Some(probability) => logit(probability),
            None => self.shared_log_odds[(active & self.shared & !bit(factor)).count_ones() as usize],
        }
    }

    /// The log prior probability that exactly these factors are active.
    pub fn log_activity(&self, active: FactorSet) -> f64 {
        let shared: f64 = self.shared_log_odds[..(active & self.shared).count_ones() as usize].iter().sum();
        let own = self.own.iter().enumerate().filter_map(|(k, own)| {
            own.map(|probability| if active & bit(k) != 0 { probability.ln() } else { (1.0 - probability).ln() })
        });
        self.log_none_shared + shared + own.sum::<f64>()
    }

    /// The log prior probability of one choice of `chosen` active pairs among `allowed`.
    pub fn log_pairs(&self, chosen: usize, allowed: usize) -> f64 {
        let rate = self.prior.interaction_probability;
        let part = |count: usize, chance: f64| if count == 0 { 0.0 } else { count as f64 * chance.ln() };
        part(chosen, rate) + part(allowed - chosen, 1.0 - rate)
    }

    pub fn log_prior(&self, model: &Model) -> f64 {
        self.log_activity(model.active) + self.log_pairs(model.pairs.len(), self.allowed_pairs(model.active).count())
            - (self.prior.effect_scales.len() as f64).ln()
    }

    /// The factors that heredity lets `factor` interact with.
    pub fn allowed_partners(&self, factor: usize, active: FactorSet) -> FactorSet {
        let partners = match (self.prior.heredity, active & bit(factor) != 0) {
            _ if !self.has_pairs() => 0,
            (Heredity::Strong, false) => 0,
            (Heredity::Strong, true) | (Heredity::Weak, false) => active,
            (Heredity::Weak, true) | (Heredity::None, _) => all_factors(self.factors()),
        };
        partners & !bit(factor)
    }

    /// The pairs that heredity allows, sorted.
    pub fn allowed_pairs(&self, active: FactorSet) -> impl Iterator<Item = Term> + '_ {
        let firsts = if self.prior.heredity == Heredity::Strong { active } else { all_factors(self.factors()) };
        members(firsts).flat_map(move |a| {
            members(self.allowed_partners(a, active) & !all_factors(a)).map(move |b| Term::pair(a, b))
        })
    }

    /// The prior probability that a term is active.
    pub fn probability(&self, term: Term) -> f64 {
        let single = |k: usize| self.own[k].unwrap_or(self.prior.activity.mean());
        let (a, b) = term.factors();
        if term.is_main() {
            return single(a);
        }
        let neither = match self.shared & term.set() == term.set() {
            true => self.prior.activity.inactive_after(0) * self.prior.activity.inactive_after(1),
            false => (1.0 - single(a)) * (1.0 - single(b)),
        };
        let allowed = match self.prior.heredity {
            Heredity::Strong => (single(a) + single(b) + neither - 1.0).max(0.0),
            Heredity::Weak => 1.0 - neither,
            Heredity::None => 1.0,
        };
        allowed * self.prior.interaction_probability
    }

    /// The number of terms in a typical model, which sets the cost of inference.
    pub fn expected_terms(&self) -> f64 {
        let mains = (0..self.factors()).map(Term::main);
        mains.chain(Term::pairs(self.factors())).map(|term| self.probability(term)).sum()
    }

    pub fn draw(&self, rng: &mut Random) -> Model {
        let share = match self.prior.activity {
            Activity::Beta { a, b } => Beta::new(a, b).expect("the prior is validated").sample(rng),
            Activity::Fixed { probability } => probability,
        };
        let active = (0..self.factors())
            .filter(|&k| rng.random::<f64>() < self.own[k].unwrap_or(share))
            .fold(0, |set, k| set | bit(k));
        let rate = self.prior.interaction_probability;
        let pairs = self.allowed_pairs(active).filter(|_| rng.random::<f64>() < rate).collect();
        Model { active, pairs, scale: rng.random_range(0..self.prior.effect_scales.len()) }
    }
}

fn logit(probability: f64) -> f64 {
    (probability / (1.0 - probability)).ln()
}
