//! Random choices among factors, and their probabilities.

use rand::RngExt;

use super::{FactorSet, Random, members, set_of};

pub fn happens(chance: f64, rng: &mut Random) -> bool {
    rng.random::<f64>() < chance
}

pub fn draw_subset(set: FactorSet, chance: f64, rng: &mut Random) -> FactorSet {
    set_of(members(set).filter(|_| happens(chance, rng)))
}

/// The set must have a member.
pub fn pick(set: FactorSet, rng: &mut Random) -> usize {
    members(set).nth(rng.random_range(0..set.count_ones()) as usize).expect("the index is below the count")
}

/// The log probability of one choice of `chosen` among `count`, each taken with this chance.
pub fn log_choice(chosen: usize, count: usize, chance: f64) -> f64 {
    let part = |count: usize, chance: f64| if count == 0 { 0.0 } else { count as f64 * chance.ln() };
    part(chosen, chance) + part(count - chosen, 1.0 - chance)
}

pub(super) fn is_uncertain(chance: f64) -> bool {
    chance > 0.0 && chance < 1.0
}

/// The states of something that happens with this chance.
pub(super) fn ways_of(chance: f64) -> f64 {
    if is_uncertain(chance) { 2.0 } else { 1.0 }
}

/// The subsets that can come of taking each member with this chance.
pub(super) fn subsets(set: FactorSet, chance: f64) -> Vec<FactorSet> {
    match chance {
        ..=0.0 => vec![0],
        1.0.. => vec![set],
        _ => std::iter::successors(Some(set), |&subset| (subset != 0).then(|| (subset - 1) & set)).collect(),
    }
}

pub(super) fn size(set: FactorSet) -> usize {
    set.count_ones() as usize
}
