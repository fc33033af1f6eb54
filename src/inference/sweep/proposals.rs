//! The moves of a sweep, and the model that each proposes.

use rand::RngExt;
use rand::distr::weighted::WeightedIndex;

use crate::model::{
    FactorSet, Model, ModelSpace, Random, Scope, Term, all_factors, bit, draw_subset, logit, members, set_of,
};

/// Swaps carry a chain between factors that the runs have hardly told apart.
const SWAPS: usize = 4;

#[derive(Clone, Copy, Debug)]
pub enum Move {
    Scale,
    Ratio,
    Drift,
    /// Switches a factor on or off.
    Flip(usize),
    Minor(usize),
    Curve(usize),
    /// An active and an inactive factor trade places.
    Swap,
    Fault,
    Pair,
    /// One pair for another, which crosses between aliases.
    PairExchange,
}

pub struct Proposer<'a> {
    pub space: &'a ModelSpace,
    pub scope: &'a Scope,
    /// Which of the suspect runs to try as faulty, or as sound again.
    pub suspicion: Option<WeightedIndex<f64>>,
}

pub fn pick(set: FactorSet, rng: &mut Random) -> usize {
    members(set).nth(rng.random_range(0..set.count_ones()) as usize).expect("the index is below the count")
}

/// The partners whose pairs come or go with a factor that is flipped, and the log ratio of priors and
/// proposals for its birth. `partners` are those that it has now.
pub fn flip_with_pairs(
    space: &ModelSpace,
    factor: usize,
    active: FactorSet,
    partners: FactorSet,
    rng: &mut Random,
) -> (FactorSet, f64) {
    let gated =
        space.allowed_partners(factor, active | bit(factor)) & !space.allowed_partners(factor, active & !bit(factor));
    let prior_rate = space.prior().interaction_probability;
    let count = gated.count_ones() as usize;
    // Pairs drawn at the prior's rate suit scarce data. Once data is plentiful each wrong pair
    // is costly, so half of the proposals bring few or none.
    let brings_few = prior_rate < 1.0 && prior_rate * count as f64 > 0.5 && rng.random();
    let rate = if brings_few { 0.5 / count as f64 } else { prior_rate };
    let chosen = if active & bit(factor) != 0 {
        partners & gated
    } else if rate >= 1.0 {
        gated
    } else {
        draw_subset(gated, rate, rng)
    };
    let mut log_ratio = space.log_odds(factor, active);
    if brings_few {
        let taken = chosen.count_ones() as usize;
        log_ratio +=
            taken as f64 * (prior_rate / rate).ln() + (count - taken) as f64 * ((1.0 - prior_rate) / (1.0 - rate)).ln();
    }
    (chosen, log_ratio)
}

/// Adds the item to a sorted list, or takes it out. True if it was added.
fn toggle<T: Ord>(list: &mut Vec<T>, item: T) -> bool {
    match list.binary_search(&item) {
        Ok(index) => {
            list.remove(index);
            false
        }
        Err(index) => {
            list.insert(index, item);
            true
        }
    }
}

fn signed(log_odds: f64, is_birth: bool) -> f64 {
    if is_birth { log_odds } else { -log_odds }
}

impl Proposer<'_> {
    /// The list depends on no state, as detailed balance needs.
    pub fn moves(&self) -> Vec<Move> {
        let (prior, factors) = (self.space.prior(), self.space.factors());
        let is_uncertain = |chance: f64| usize::from(chance > 0.0 && chance < 1.0);
        let mut moves = Vec::new();
        let mut add = |step: Move, times: usize| moves.extend(std::iter::repeat_n(step, times));
        add(Move::Scale, usize::from(prior.effect_scales.len() > 1));
        add(Move::Ratio, usize::from(prior.interaction_ratios.len() > 1));
        add(Move::Drift, usize::from(self.scope.can_drift()) * is_uncertain(prior.drift.probability));
        for factor in 0..factors {
            add(Move::Flip(factor), 1);
            add(Move::Minor(factor), is_uncertain(prior.minor.probability));
            if self.scope.bendable & bit(factor) != 0 {
                add(Move::Curve(factor), is_uncertain(prior.curvature_probability));
            }
        }
        add(Move::Swap, SWAPS.min(factors / 2));
        if !self.scope.suspects.is_empty() {
            add(Move::Fault, (self.scope.suspects.len() / 5).clamp(2, 6));
        }
        add(Move::Pair, factors * is_uncertain(prior.interaction_probability));
        add(Move::PairExchange, factors / 2 * is_uncertain(prior.interaction_probability));
        moves
    }

    /// The proposed model and the log ratio of priors and proposals, or None if the move does not apply.
    pub fn propose(&self, step: Move, from: &Model, rng: &mut Random) -> Option<(Model, f64)> {
        if let Move::Minor(factor) | Move::Curve(factor) = step
            && from.active & bit(factor) == 0
        {
            return None;
        }
        let prior = self.space.prior();
        let mut model = from.clone();
        let mut another = |index: usize, count: usize| (index + rng.random_range(1..count)) % count;
        let log_ratio = match step {
            Move::Scale => {
                model.scale = another(model.scale, prior.effect_scales.len());
                0.0
            }
            Move::Ratio => {
                model.ratio = another(model.ratio, prior.interaction_ratios.len());
                0.0
            }
            Move::Drift => {
                model.drifts ^= true;
                signed(logit(prior.drift.probability), model.drifts)
            }
            Move::Flip(factor) => self.flip(&mut model, factor, rng),
            Move::Minor(factor) => {
                model.minor ^= bit(factor);
                signed(logit(prior.minor.probability), model.minor & bit(factor) != 0)
            }
            Move::Curve(factor) => {
                model.curved ^= bit(factor);
                signed(logit(prior.curvature_probability), model.curved & bit(factor) != 0)
            }
            Move::Swap => self.swap(&mut model, rng)?,
            Move::Fault => {
                let run = self.scope.suspects[rng.sample(self.suspicion.as_ref()?)];
                signed(logit(prior.faults.probability), toggle(&mut model.faults, run))
            }
            Move::Pair => {
                let pair = self.allowed_pair(&model, rng)?;
                signed(logit(prior.interaction_probability), toggle(&mut model.pairs, pair))
            }
            Move::PairExchange => {
                let entering = self.allowed_pair(&model, rng).filter(|&pair| !model.contains(pair))?;
                if model.pairs.is_empty() {
                    return None;
                }
                model.pairs.remove(rng.random_range(0..model.pairs.len()));
                toggle(&mut model.pairs, entering);
                0.0
            }
        };
        Some((model, log_ratio))
    }

    /// A new factor's size and curvature come from the prior, and so cancel from the ratio.
    fn flip(&self, model: &mut Model, factor: usize, rng: &mut Random) -> f64 {
        let prior = self.space.prior();
        let own_pairs = model.pairs.iter().filter(|pair| pair.set() & bit(factor) != 0);
        let partners = own_pairs.fold(0, |set, pair| set | pair.set()) & !bit(factor);
        let (chosen, log_ratio) = flip_with_pairs(self.space, factor, model.active, partners, rng);
        for partner in members(chosen) {
            toggle(&mut model.pairs, Term::pair(factor, partner));
        }
        model.active ^= bit(factor);
        let born = model.active & bit(factor);
        model.minor = (model.minor & model.active) | draw_subset(born, prior.minor.probability, rng);
        model.curved =
            (model.curved & model.active) | draw_subset(born & self.scope.bendable, prior.curvature_probability, rng);
        signed(log_ratio, born != 0)
    }

    fn swap(&self, model: &mut Model, rng: &mut Random) -> Option<f64> {
        let inactive = all_factors(self.space.factors()) & !model.active;
        if model.active == 0 || inactive == 0 {
            return None;
        }
        let (from, to) = (pick(model.active, rng), pick(inactive, rng));
        let others = model.active & !bit(from);
        let traded = |factor: usize| match factor {
            _ if factor == from => to,
            _ if factor == to => from,
            _ => factor,
        };
        model.active = others | bit(to);
        model.minor = set_of(members(model.minor).map(traded));
        let may_bend = bit(to) & self.scope.bendable;
        model.curved = (model.curved & others) | draw_subset(may_bend, self.space.prior().curvature_probability, rng);
        model.pairs.iter_mut().for_each(|pair| *pair = Term::pair(traded(pair.factors().0), traded(pair.factors().1)));
        model.pairs.sort_unstable();
        Some(self.space.log_odds(to, others) - self.space.log_odds(from, others))
    }

    fn allowed_pair(&self, model: &Model, rng: &mut Random) -> Option<Term> {
        let count = self.space.allowed_pairs(model.active).count();
        self.space.allowed_pairs(model.active).nth(rng.random_range(0..count.max(1)))
    }
}
