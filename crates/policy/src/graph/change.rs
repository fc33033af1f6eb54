//! From the network's draw, which says only which factors change, to a run at listed levels.

use dabs_engine::design::Constraints;
use dabs_engine::model::{FactorSet, ModelSpace, Point, Random, bit, members, set_of};
use rand::seq::IndexedRandom;

/// A forbidden level is never used, and would so be the favourite. It keeps some weight, as a later change may allow it.
const FORBIDDEN_WEIGHT: f64 = 1e-3;

pub struct Changer<'a> {
    space: &'a ModelSpace,
    constraints: &'a Constraints,
    /// The factors for which a flip does not say where to go.
    with_inner_choices: FactorSet,
    /// For each factor with inner choices, how many known runs are at each of its choices.
    uses: Vec<Vec<usize>>,
}

impl<'a> Changer<'a> {
    pub fn new(space: &'a ModelSpace, constraints: &'a Constraints, known: &[&Point]) -> Self {
        let has_inner_choice = |&factor: &usize| constraints.choices(factor).iter().any(|level| level.abs() != 1.0);
        let with_inner_choices = set_of((0..constraints.factors()).filter(has_inner_choice));
        let uses_of = |factor: usize| {
            let nearest: Vec<f64> =
                known.iter().map(|run| constraints.nearest_choice(factor, run.level(factor))).collect();
            let count = |choice: &f64| nearest.iter().filter(|&level| level == choice).count();
            constraints.choices(factor).iter().map(count).collect()
        };
        Self { space, constraints, with_inner_choices, uses: members(with_inner_choices).map(uses_of).collect() }
    }

    /// `base` with these factors at other levels. It may break a rule.
    pub fn changed(&self, base: &Point, factors: FactorSet, rng: &mut Random) -> Point {
        let mut run = Point::from(base.corner().flipped(factors));
        for factor in members(self.with_inner_choices) {
            run = run.with(factor, self.constraints.nearest_choice(factor, base.level(factor)));
        }
        for (factor, uses) in members(self.with_inner_choices).zip(&self.uses) {
            if factors & bit(factor) != 0 {
                run = self.at_another_level(run, factor, uses, rng);
            }
        }
        run
    }

    /// A level that is far from the run's shows the effect best, and one that is seldom used has most to tell.
    fn at_another_level(&self, run: Point, factor: usize, uses: &[usize], rng: &mut Random) -> Point {
        let (kind, level) = (self.space.kind(factor), run.level(factor));
        let weight = |&(&other, &uses): &(&f64, &usize)| {
            let squared_distance = if kind.is_number() { (other - level).powi(2) } else { f64::from(other != level) };
            let is_allowed = self.constraints.allows(&run.clone().with(factor, other));
            squared_distance / (1 + uses) as f64 * if is_allowed { 1.0 } else { FORBIDDEN_WEIGHT }
        };
        let choices: Vec<(&f64, &usize)> = self.constraints.choices(factor).iter().zip(uses).collect();
        // A held factor has no other level, and so no weight.
        let chosen = choices.choose_weighted(rng, weight).map_or(level, |&(&other, _)| other);
        run.with(factor, chosen)
    }
}
