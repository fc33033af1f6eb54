//! The prior over models for a given number of factors.

use std::hash::{Hash, Hasher};
use std::sync::Arc;

use super::beliefs::logit;
use super::{
    Activity, Descriptors, FactorKind, FactorSet, Heredity, Prior, Term, all_factors, bit, log_choice, members, set_of,
};

/// The share of the factors that are active in a plain lab.
const PLAIN_ACTIVITY: Activity = Activity::Beta { a: 2.0, b: 2.0, none: 0.0 };

/// A validated prior applied to a campaign's factors.
#[derive(Clone, Debug, PartialEq)]
pub struct ModelSpace {
    prior: Prior,
    kinds: Vec<FactorKind>,
    /// A factor with a probability of its own is independent of the others.
    own: Vec<Option<f64>>,
    /// The factors that share the prior's activity.
    shared: FactorSet,
    /// Log odds that a sharing factor is active, by how many of the other sharing factors are.
    shared_log_odds: Vec<f64>,
    /// The log probability that no sharing factor is active.
    log_none_shared: f64,
    /// The same factors in a plain lab, if the prior allows for one.
    plain_lab: Option<Arc<Self>>,
    /// The factors whose labels have descriptors, each with those.
    descriptors: Vec<(usize, Arc<Descriptors>)>,
}

impl ModelSpace {
    pub fn new(prior: Prior, factors: usize) -> Self {
        Self::with_own_probabilities(prior, vec![None; factors])
    }

    pub fn with_own_probabilities(prior: Prior, own: Vec<Option<f64>>) -> Self {
        Self::with_factors(prior, vec![FactorKind::two_levels(); own.len()], own)
    }

    pub fn with_factors(prior: Prior, kinds: Vec<FactorKind>, own: Vec<Option<f64>>) -> Self {
        let shared = set_of((0..own.len()).filter(|&factor| own[factor].is_none()));
        let count = shared.count_ones() as usize;
        let shared_log_odds = (0..count).map(|others| prior.activity.log_odds(others, count)).collect();
        let log_none_shared = prior.activity.log_all_inactive(shared.count_ones());
        let plain_lab = (prior.plain_lab_probability > 0.0).then(|| {
            let plain = Prior {
                activity: PLAIN_ACTIVITY,
                interaction_probability: 0.0,
                plain_lab_probability: 0.0,
                ..prior.clone()
            };
            Arc::new(Self::with_factors(plain, kinds.clone(), own.clone()))
        });
        Self { prior, kinds, own, shared, shared_log_odds, log_none_shared, plain_lab, descriptors: Vec::new() }
    }

    /// With descriptors for these factors, and for no others.
    pub fn with_descriptors(self, descriptors: Vec<(usize, Arc<Descriptors>)>) -> Self {
        Self { descriptors, ..self }
    }

    /// The factors whose labels have descriptors.
    #[inline]
    pub fn described(&self) -> FactorSet {
        set_of(self.descriptors.iter().map(|(factor, _)| *factor))
    }

    pub fn descriptors(&self, factor: usize) -> Option<&Arc<Descriptors>> {
        self.descriptors.iter().find(|(own, _)| *own == factor).map(|(_, descriptors)| descriptors)
    }

    /// The same factors under another prior.
    pub fn with_prior(&self, prior: Prior) -> Self {
        Self::with_factors(prior, self.kinds.clone(), self.own.clone()).with_descriptors(self.descriptors.clone())
    }

    pub fn plain_lab(&self) -> Option<&Self> {
        self.plain_lab.as_deref()
    }

    /// The average of a prior probability over the two kinds of lab.
    fn over_labs(&self, probability: impl Fn(&Self) -> f64) -> f64 {
        let plain = self.prior.plain_lab_probability;
        (1.0 - plain) * probability(self) + plain * self.plain_lab().map_or(0.0, probability)
    }

    pub fn kind(&self, factor: usize) -> &FactorKind {
        &self.kinds[factor]
    }

    /// The factors whose kind passes the test.
    pub fn factors_where(&self, test: impl Fn(&FactorKind) -> bool) -> FactorSet {
        set_of((0..self.factors()).filter(|&factor| test(&self.kinds[factor])))
    }

    pub fn is_two_level(&self) -> bool {
        self.kinds.iter().all(|kind| kind.level_count() == 2)
    }

    pub fn prior(&self) -> &Prior {
        &self.prior
    }

    pub fn factors(&self) -> usize {
        self.own.len()
    }

    pub fn own_probability(&self, factor: usize) -> Option<f64> {
        self.own[factor]
    }

    pub fn has_own_probabilities(&self) -> bool {
        self.shared != all_factors(self.factors())
    }

    /// Whether pairs can stand out.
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

    /// What all main effects and pairs add even when inactive, given each factor's kernel between two points.
    pub fn inactive_covariance(&self, kernel: impl Fn(usize) -> f64) -> f64 {
        let kernels = (0..self.factors()).map(kernel);
        let (sum, squares) = kernels.fold((0.0, 0.0), |(sum, squares), c| (sum + c, squares + c * c));
        let pairs = if self.has_pairs() { (sum * sum - squares) / 2.0 } else { 0.0 };
        self.prior.inactive_scale.powi(2) * (sum + pairs)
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
        let any = self.prior.any_pairs_probability;
        let in_such_a_lab = log_choice(chosen, allowed, self.prior.interaction_probability);
        if any < 1.0 && chosen == 0 { (1.0 - any + any * in_such_a_lab.exp()).ln() } else { any.ln() + in_such_a_lab }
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

    /// How many those are, with this many active factors.
    pub fn allowed_pair_count(&self, active: usize) -> usize {
        let among = |count: usize| count * count.saturating_sub(1) / 2;
        match self.prior.heredity {
            _ if !self.has_pairs() => 0,
            Heredity::Strong => among(active),
            Heredity::Weak => among(self.factors()) - among(self.factors() - active),
            Heredity::None => among(self.factors()),
        }
    }

    /// The prior probability that a term is active.
    pub fn probability(&self, term: Term) -> f64 {
        self.over_labs(|lab| lab.probability_in_own_lab(term))
    }

    /// The prior probability that no term is active.
    pub fn probability_of_nothing(&self) -> f64 {
        self.over_labs(|lab| (lab.log_activity(0) + lab.log_pairs(0, lab.allowed_pair_count(0))).exp())
    }

    fn probability_in_own_lab(&self, term: Term) -> f64 {
        let single = |k: usize| self.own[k].unwrap_or(self.prior.activity.mean());
        let (a, b) = term.factors();
        if term.is_main() {
            return single(a);
        }
        let neither = if self.shared & term.set() == term.set() {
            self.prior.activity.log_all_inactive(2).exp()
        } else {
            (1.0 - single(a)) * (1.0 - single(b))
        };
        let allowed = match self.prior.heredity {
            Heredity::Strong => (single(a) + single(b) + neither - 1.0).max(0.0),
            Heredity::Weak => 1.0 - neither,
            Heredity::None => 1.0,
        };
        allowed * self.prior.interaction_probability * self.prior.any_pairs_probability
    }

    /// The number of terms in a typical model, which sets the cost of inference.
    pub fn expected_terms(&self) -> f64 {
        let mains = (0..self.factors()).map(Term::main);
        mains.chain(Term::pairs(self.factors())).map(|term| self.probability(term)).sum()
    }
}

/// A validated prior holds no NaN.
impl Eq for ModelSpace {}

/// A cache holds few spaces of one size, so the rest is left to the comparison.
impl Hash for ModelSpace {
    fn hash<H: Hasher>(&self, state: &mut H) {
        (self.factors(), self.shared).hash(state);
    }
}
