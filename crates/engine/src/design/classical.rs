//! Textbook designs: Plackett-Burman and definitive screening.

use super::fixed::{shuffled, unused};
use super::{Choice, Refusal, Situation, Strategy, hadamard};
use crate::model::{Corner, ModelSpace, Point, all_factors};

/// The largest Plackett-Burman design within the budget, then its mirror image.
pub struct PlackettBurman;

/// The largest definitive screening design (Jones and Nachtsheim 2011) within the budget, then the same again.
pub struct DefinitiveScreening;

/// The designs that a family offers for a campaign's factors, as (order of the matrix, runs), rising.
struct Family {
    name: &'static str,
    sizes: Vec<(usize, usize)>,
}

impl Family {
    fn largest_within(&self, factors: usize, budget: usize) -> Result<(usize, usize), Refusal> {
        let name = self.name;
        let smallest =
            self.sizes.first().ok_or_else(|| Refusal(format!("no {name} design takes {factors} factors")))?.1;
        self.sizes.iter().copied().rfind(|&(_, runs)| runs <= budget).ok_or_else(|| {
            Refusal(format!("a {name} design for {factors} factors needs a budget of {smallest} runs, not {budget}"))
        })
    }

    /// Goes on with the design that the runs so far came from, even if the budget has changed since.
    fn choose(
        &self,
        situation: &Situation,
        count: usize,
        runs_of: impl Fn(usize) -> Vec<Point>,
    ) -> Result<Choice, Refusal> {
        if !situation.constraints.is_empty() {
            let name = self.name;
            return Err(Refusal(format!(
                "a {name} design is fixed, so it cannot avoid forbidden or impossible runs or hold a factor"
            )));
        }
        let (usual, _) = self.largest_within(situation.space.factors(), situation.budget)?;
        let first = |order: usize, length: usize| runs_of(order).into_iter().cycle().take(length).collect();
        let misfit = |order: usize| (unused(first(order, situation.step()), situation).1, order != usual);
        let followed = self.sizes.iter().map(|&(order, _)| order).min_by_key(|&order| misfit(order));
        let order = followed.filter(|&order| 2 * misfit(order).0 < situation.step()).unwrap_or(usual);
        let (mut left, _) = unused(first(order, situation.step() + count), situation);
        left.truncate(count);
        Ok(left.into())
    }
}

impl PlackettBurman {
    fn family(space: &ModelSpace) -> Result<Family, Refusal> {
        let factors = space.factors();
        if !space.is_two_level() {
            return Err(Refusal("a Plackett-Burman design takes factors of two levels only".into()));
        }
        if factors > 47 {
            return Err(Refusal(format!("Plackett-Burman designs take at most 47 factors, not {factors}")));
        }
        let sizes = hadamard::SIZES.into_iter().filter(|&size| size > factors).map(|size| (size, size));
        Ok(Family { name: "Plackett-Burman", sizes: sizes.collect() })
    }

    /// The runs of the design that a campaign starts with.
    pub fn size(space: &ModelSpace, budget: usize) -> Result<usize, Refusal> {
        Ok(Self::family(space)?.largest_within(space.factors(), budget)?.1)
    }
}

impl Strategy for PlackettBurman {
    fn choose(&self, situation: &Situation, count: usize) -> Result<Choice, Refusal> {
        let factors = all_factors(situation.space.factors());
        Self::family(situation.space)?.choose(situation, count, |size| {
            let runs = hadamard::design(size).into_iter().map(|run| Corner(run.0 & factors).into());
            let design = shuffled(runs.collect(), situation.seed);
            let mirror: Vec<Point> = design.iter().map(|run| run.corner().flipped(factors).into()).collect();
            [design, mirror].concat()
        })
    }
}

impl DefinitiveScreening {
    fn family(space: &ModelSpace) -> Result<Family, Refusal> {
        if space.factors_where(|kind| kind.between_labels().is_some()) != 0 {
            return Err(Refusal("a definitive screening design takes numbers, and factors of two labels".into()));
        }
        // Factors of two labels have no middle, so the centre run comes once with each label.
        let centres = if space.factors_where(|kind| !kind.is_number()) == 0 { 1 } else { 2 };
        let orders = hadamard::CONFERENCE_ORDERS.into_iter().filter(|&order| order >= space.factors());
        Ok(Family { name: "definitive screening", sizes: orders.map(|order| (order, 2 * order + centres)).collect() })
    }

    /// The runs of the design that a campaign starts with.
    pub fn size(space: &ModelSpace, budget: usize) -> Result<usize, Refusal> {
        Ok(Self::family(space)?.largest_within(space.factors(), budget)?.1)
    }
}

impl Strategy for DefinitiveScreening {
    fn choose(&self, situation: &Situation, count: usize) -> Result<Choice, Refusal> {
        let space = situation.space;
        let run = |entry: &dyn Fn(usize) -> i32, sign: i32| {
            Point::new((0..space.factors()).map(|factor| match entry(factor) {
                0 if space.kind(factor).is_number() => situation.constraints.middle(factor, space.kind(factor)),
                0 => sign.into(),
                entry => (sign * entry).into(),
            }))
        };
        Self::family(space)?.choose(situation, count, |order| {
            let rows = (0..order)
                .flat_map(|row| [1, -1].map(|sign| run(&|factor| hadamard::conference(order, row, factor), sign)));
            let mut design: Vec<Point> = rows.chain([1, -1].map(|sign| run(&|_| 0, sign))).collect();
            design.dedup();
            shuffled(design, situation.seed)
        })
    }
}
