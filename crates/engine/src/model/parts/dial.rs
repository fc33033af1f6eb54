//! One choice among a few values for the whole lab, with all that a sampler needs of it.

use rand::RngExt;
use rand::distr::weighted::WeightedIndex;

use super::{Move, Stage, is_uncertain};
use crate::model::{Model, Random, happens};

pub struct Dial {
    pub odds: Odds,
    /// Tells apart the dials of a part that has several; `get` and `set` are given it.
    pub slot: usize,
    pub get: fn(&Model, usize) -> usize,
    pub set: fn(&mut Model, usize, usize),
}

pub enum Odds {
    /// 1 with this chance, and otherwise 0.
    Switch(f64),
    /// This many values, equally likely.
    Equal(usize),
    /// Each value's weight. Neighbouring values are alike.
    Weighted(Vec<f64>),
}

impl Odds {
    /// For a list of the prior's, whose weights may be left out.
    pub fn of_list(values: &[f64], weights: &[f64]) -> Self {
        if weights.is_empty() { Self::Equal(values.len()) } else { Self::Weighted(weights.to_vec()) }
    }

    /// 0 is the plain lab; the other values share this chance by their weights.
    pub fn of_departures(chance: f64, weights: &[f64]) -> Self {
        let total: f64 = weights.iter().sum();
        let departures = weights.iter().map(|weight| chance * weight / total);
        Self::Weighted(std::iter::once(1.0 - chance).chain(departures).collect())
    }

    fn len(&self) -> usize {
        match self {
            Self::Switch(_) => 2,
            Self::Equal(count) => *count,
            Self::Weighted(weights) => weights.len(),
        }
    }

    fn chance(&self, value: usize) -> f64 {
        match self {
            Self::Switch(chance) => [1.0 - chance, *chance][value],
            Self::Equal(count) => 1.0 / *count as f64,
            Self::Weighted(weights) => weights[value] / weights.iter().sum::<f64>(),
        }
    }

    /// Each of two values is as likely to be proposed from the other.
    fn another(&self, value: usize, rng: &mut Random) -> Option<usize> {
        let count = self.len();
        match self {
            Self::Switch(_) => Some(1 - value),
            Self::Weighted(_) if rng.random() => {
                value.checked_add_signed(if rng.random() { 1 } else { -1 }).filter(|&next| next < count)
            }
            _ => Some((value + rng.random_range(1..count)) % count),
        }
    }
}

impl Dial {
    pub(super) fn log_prior(&self, model: &Model) -> f64 {
        self.odds.chance((self.get)(model, self.slot)).ln()
    }

    pub(super) fn draw(&self, model: &mut Model, rng: &mut Random) {
        let value = match &self.odds {
            Odds::Switch(chance) => happens(*chance, rng).into(),
            Odds::Equal(count) => rng.random_range(0..*count),
            Odds::Weighted(weights) => rng.sample(WeightedIndex::new(weights).expect("the prior is validated")),
        };
        (self.set)(model, self.slot, value);
    }

    pub(super) fn settle(&self, model: &mut Model) {
        if self.log_prior(model) == f64::NEG_INFINITY {
            (self.set)(model, self.slot, self.values().next().expect("some value is possible"));
        }
    }

    pub(super) fn states(&self, model: &Model) -> Vec<Model> {
        self.values().map(|value| self.turned(model, value)).collect()
    }

    pub(super) fn ways(&self) -> f64 {
        self.values().count() as f64
    }

    pub(super) fn is_ladder(&self) -> bool {
        !matches!(self.odds, Odds::Switch(_))
    }

    /// The model with the next value up, and with the next one down.
    pub fn neighbours(&self, model: &Model) -> Vec<Model> {
        let value = (self.get)(model, self.slot);
        let next = [value + 1, value.wrapping_sub(1)].into_iter().filter(|&next| next < self.odds.len());
        next.map(|next| self.turned(model, next)).collect()
    }

    /// The model with another value, and the log ratio of their priors.
    pub(super) fn propose(&self, from: &Model, rng: &mut Random) -> Option<(Model, f64)> {
        let value = (self.get)(from, self.slot);
        let next = self.odds.another(value, rng)?;
        Some((self.turned(from, next), (self.odds.chance(next) / self.odds.chance(value)).ln()))
    }

    pub(super) fn into_move<'a>(self) -> Option<Move<'a>> {
        if !is_uncertain(self.odds.chance(self.values().next()?)) {
            return None;
        }
        let is_switch = !self.is_ladder();
        let step = Move::new(Stage::Lab, move |from, dice| self.propose(from, dice.rng));
        Some(Move { is_switch, ..step })
    }

    fn values(&self) -> impl Iterator<Item = usize> {
        (0..self.odds.len()).filter(|&value| self.odds.chance(value) > 0.0)
    }

    fn turned(&self, model: &Model, value: usize) -> Model {
        let mut model = model.clone();
        (self.set)(&mut model, self.slot, value);
        model
    }
}
