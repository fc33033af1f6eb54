//! The Metropolis steps of a sweep.

use rand::distr::weighted::WeightedIndex;

use crate::model::{Model, Random};

/// Where a move comes in a sweep.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Stage {
    Lab,
    Factor(usize),
    Last,
}

/// What a move draws from.
pub struct Dice<'a> {
    pub rng: &'a mut Random,
    /// Which of the suspect runs to try as faulty, or as sound again.
    pub suspicion: Option<&'a WeightedIndex<f64>>,
}

/// A model and the log ratio of priors and proposals, or None if the move does not apply.
type Proposal = Option<(Model, f64)>;

type Propose<'a> = dyn Fn(&Model, &mut Dice) -> Proposal + 'a;

/// One Metropolis step of a sweep.
pub struct Move<'a> {
    pub(super) stage: Stage,
    /// Whether it always switches the same thing, so that one refusal says much about the next.
    pub is_switch: bool,
    pub propose: Box<Propose<'a>>,
}

impl<'a> Move<'a> {
    pub(super) fn new(stage: Stage, propose: impl Fn(&Model, &mut Dice) -> Proposal + 'a) -> Self {
        Self { stage, is_switch: false, propose: Box::new(propose) }
    }

    pub(super) fn switch(stage: Stage, propose: impl Fn(&Model, &mut Dice) -> Proposal + 'a) -> Self {
        Self { is_switch: true, ..Self::new(stage, propose) }
    }
}

pub(super) fn signed(log_odds: f64, is_birth: bool) -> f64 {
    if is_birth { log_odds } else { -log_odds }
}

/// Adds the item to a sorted list, or takes it out. True if it was added.
pub(super) fn toggle<T: Ord>(list: &mut Vec<T>, item: T) -> bool {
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
