//! Pairs that stand out: interactions as large as a main effect. A lab may have none at all.

use rand::RngExt;

use super::{Context, Move, Part, Stage, is_uncertain, size, subsets, toggle, ways_of};
use crate::model::prior::within;
use crate::model::{
    FactorSet, InvalidSetting, Model, ModelSpace, Prior, Random, Term, all_factors, bit, draw_subset, happens,
    log_choice, members,
};

pub struct Pairs;

/// The partners with which a factor may have a pair only while it is active.
fn gated_partners(space: &ModelSpace, factor: usize, active: FactorSet) -> FactorSet {
    space.allowed_partners(factor, active | bit(factor)) & !space.allowed_partners(factor, active & !bit(factor))
}

/// The partners whose pairs come or go with a factor, and their log ratio of priors and proposals for its birth.
/// `model` is already flipped, and `partners` are those that the factor had before.
fn flip_partners(
    space: &ModelSpace,
    factor: usize,
    model: &Model,
    partners: FactorSet,
    rng: &mut Random,
) -> (FactorSet, f64) {
    let (prior, gated) = (space.prior(), gated_partners(space, factor, model.active));
    if prior.interaction_probability >= 1.0 {
        return (gated, 0.0);
    }
    // Pairs drawn at the prior's rate suit scarce data. Once data is plentiful each wrong pair is costly, so most
    // proposals bring few or none.
    let few = prior.interaction_probability.min(0.5 / size(gated) as f64);
    let rate = [0.0, 0.0, few, prior.interaction_probability][rng.random_range(0..4)];
    let is_birth = model.active & bit(factor) != 0;
    let chosen = if is_birth { draw_subset(gated, rate, rng) } else { partners & gated };
    let others = model.pairs.len() - if is_birth { 0 } else { size(chosen) };
    let allowed = space.allowed_pair_count(size(model.active & !bit(factor)));
    let log_ratio = space.log_pairs(others + size(chosen), allowed + size(gated)) - space.log_pairs(others, allowed);
    (chosen, log_ratio - log_choice(size(chosen), size(gated), rate))
}

fn draw_allowed(space: &ModelSpace, model: &Model, rng: &mut Random) -> Option<(Term, usize)> {
    let count = space.allowed_pair_count(size(model.active));
    Some((space.allowed_pairs(model.active).nth(rng.random_range(0..count.max(1)))?, count))
}

fn toggle_one(space: &ModelSpace, from: &Model, rng: &mut Random) -> Option<(Model, f64)> {
    let (pair, allowed) = draw_allowed(space, from, rng)?;
    let mut model = from.clone();
    toggle(&mut model.pairs, pair);
    let [before, after] = [from, &model].map(|model| space.log_pairs(model.pairs.len(), allowed));
    Some((model, after - before))
}

/// One pair for another, which crosses between aliases.
fn exchange(space: &ModelSpace, from: &Model, rng: &mut Random) -> Option<(Model, f64)> {
    let (entering, _) = draw_allowed(space, from, rng)?;
    if from.contains(entering) || from.pairs.is_empty() {
        return None;
    }
    let mut model = from.clone();
    model.pairs.remove(rng.random_range(0..model.pairs.len()));
    toggle(&mut model.pairs, entering);
    Some((model, 0.0))
}

impl Part for Pairs {
    fn validate(&self, prior: &Prior) -> Result<(), InvalidSetting> {
        within("interaction_probability", prior.interaction_probability, 0.0, 1.0)?;
        within("any_pairs_probability", prior.any_pairs_probability, 0.01, 1.0)?;
        if prior.interaction_probability == 1.0 && prior.any_pairs_probability < 1.0 {
            return Err(InvalidSetting::new(
                "prior.interaction_probability",
                "is 1, so give prior.any_pairs_probability 1 too",
            ));
        }
        Ok(())
    }

    fn log_prior(&self, cx: Context, model: &Model) -> f64 {
        let space = model.own_space(cx.space);
        space.log_pairs(model.pairs.len(), space.allowed_pair_count(size(model.active)))
    }

    fn draw(&self, space: &ModelSpace, model: &mut Model, rng: &mut Random) {
        let Prior { any_pairs_probability: any, interaction_probability: rate, .. } = *space.prior();
        if happens(any, rng) && !model.is_plain {
            model.pairs = space.allowed_pairs(model.active).filter(|_| rng.random::<f64>() < rate).collect();
        }
    }

    fn settle(&self, cx: Context, model: &mut Model) {
        if cx.prior().interaction_probability >= 1.0 {
            model.pairs = model.own_space(cx.space).allowed_pairs(model.active).collect();
        }
    }

    fn states(&self, cx: Context, model: Model) -> Vec<Model> {
        let allowed: Vec<Term> = model.own_space(cx.space).allowed_pairs(model.active).collect();
        if cx.prior().interaction_probability >= 1.0 {
            return vec![Model { pairs: allowed, ..model }];
        }
        let with = |chosen| Model { pairs: members(chosen).map(|index| allowed[index]).collect(), ..model.clone() };
        subsets(all_factors(allowed.len()), cx.prior().interaction_probability).into_iter().map(with).collect()
    }

    fn ways(&self, cx: Context, active: usize) -> f64 {
        ways_of(cx.prior().interaction_probability).powi(cx.space.allowed_pair_count(active) as i32)
    }

    fn moves<'a>(&self, cx: Context<'a>) -> Vec<Move<'a>> {
        let (space, prior) = (cx.space, cx.prior());
        if !is_uncertain(prior.interaction_probability) {
            return Vec::new();
        }
        // A sweep tries each pair about once, and only every other one where most labs have none.
        let spacing = if prior.any_pairs_probability >= 1.0 { 1 } else { 2 };
        let is_due = move |from: &Model, index: usize| {
            from.own_space(space).allowed_pair_count(size(from.active)) > spacing * index
        };
        type Change = fn(&ModelSpace, &Model, &mut Random) -> Option<(Model, f64)>;
        let step = |index: usize, change: Change| {
            Move::new(Stage::Last, move |from, dice| is_due(from, index).then(|| change(space, from, dice.rng))?)
        };
        let toggles = (0..2 * space.factors() / spacing).map(|index| step(index, toggle_one));
        toggles.chain((0..space.factors() / 2).map(|index| step(2 * index + 1, exchange))).collect()
    }

    fn follow_flip(&self, cx: Context, factor: usize, model: &mut Model, rng: &mut Random) -> f64 {
        if !model.own_space(cx.space).has_pairs() {
            return 0.0;
        }
        let own_pairs = model.pairs.iter().filter(|pair| pair.set() & bit(factor) != 0);
        let partners = own_pairs.fold(0, |set, pair| set | pair.set()) & !bit(factor);
        let (chosen, log_ratio) = flip_partners(cx.space, factor, model, partners, rng);
        for partner in members(chosen) {
            toggle(&mut model.pairs, Term::pair(factor, partner));
        }
        log_ratio
    }

    fn follow_swap(&self, _: Context, [from, to]: [usize; 2], model: &mut Model, _: &mut Random) {
        let traded = |factor: usize| match factor {
            _ if factor == from => to,
            _ if factor == to => from,
            _ => factor,
        };
        model.pairs.iter_mut().for_each(|pair| *pair = Term::pair(traded(pair.factors().0), traded(pair.factors().1)));
        model.pairs.sort_unstable();
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::model::Heredity;

    #[test]
    fn the_count_of_allowed_pairs_is_the_length_of_their_list() {
        for heredity in [Heredity::Strong, Heredity::Weak, Heredity::None] {
            for interaction_probability in [0.0, 0.3] {
                let space = ModelSpace::new(Prior { heredity, interaction_probability, ..Prior::sparse() }, 6);
                for active in 0..bit(6) {
                    assert_eq!(space.allowed_pair_count(size(active)), space.allowed_pairs(active).count());
                }
            }
        }
    }
}
