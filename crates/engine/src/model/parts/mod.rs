//! The parts of the model. Each is one picture of a lab, and its file has all that the rest needs to know of
//! it: its prior, its state, its moves, what it adds to the covariance, and how to simulate it.
//!
//! A preset is a choice of parts. docs/architecture.md says how to add one.

mod activity;
pub mod bends;
mod dial;
mod drift;
pub mod faults;
pub mod groups;
mod interactions;
pub mod minor;
mod moves;
mod pairs;
mod part;
mod peak;
mod plain;
mod regression;
pub mod relation;
mod response_scale;
mod similar_labels;
mod strength;
mod sweet_spot;

use dial::{Dial, Odds};
pub use moves::{Dice, Move};
use moves::{Stage, signed, toggle};
pub use part::{Context, Contributions, Part};

use super::chance::{is_uncertain, size, subsets, ways_of};
use super::{Data, InvalidSetting, Model, ModelSpace, Precedents, Prior, Random, Real, Scope};

pub const PARTS: [&dyn Part; 15] = [
    &plain::PlainLab,
    &relation::Relation,
    &activity::Activity,
    &faults::Faults,
    &pairs::Pairs,
    &strength::Strength,
    &interactions::Interactions,
    &minor::Minor,
    &bends::Bends,
    &similar_labels::SimilarLabels,
    &drift::Drift,
    &peak::Peak,
    &sweet_spot::SweetSpots,
    &groups::Groups,
    &response_scale::ResponseScale,
];

/// The kind of lab, its relatives and the active factors, on which the other parts' draws depend.
const PARTS_THAT_COME_FIRST: usize = 3;

impl Prior {
    /// Names the first key that is out of range.
    pub fn validate(&self) -> Result<(), InvalidSetting> {
        PARTS.iter().try_for_each(|part| part.validate(self))
    }
}

impl ModelSpace {
    /// A model without the state that depends on the runs, such as curvature, faults or drift.
    pub fn draw(&self, rng: &mut Random) -> Model {
        self.draw_after(&Precedents::default(), rng)
    }

    /// Such a model of a lab that may be related to these earlier ones.
    pub fn draw_after(&self, precedents: &Precedents, rng: &mut Random) -> Model {
        let mut model = Model::default();
        plain::PlainLab.draw(self, &mut model, rng);
        relation::draw(precedents, &mut model, rng);
        activity::draw(self, precedents, &mut model, rng);
        PARTS[PARTS_THAT_COME_FIRST..].iter().for_each(|part| part.draw(self, &mut model, rng));
        model
    }
}

impl Scope {
    pub fn new(space: &ModelSpace, data: &Data) -> Self {
        let censored = (0..).zip(&data.rows).filter(|(_, row)| row.censored.is_some());
        let limits = censored.map(|(run, row)| (run, Real(row.response))).collect();
        let mut scope = Self { limits, runs: data.len(), ..Self::default() };
        PARTS.iter().for_each(|part| part.survey(space, data, &mut scope));
        scope
    }
}
