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
pub mod pairs;
mod peak;
pub mod response_scale;
mod strength;
mod sweet_spot;

use rand::distr::weighted::WeightedIndex;

use crate::model::InvalidSetting;

pub use activity::pick;
use dial::{Dial, Odds};
pub use sweet_spot::SweetSpot;

use super::covariance::Contributions;
use super::{Covariance, Data, Evidence, Model, ModelSpace, Prior, Random, Scope, Truth};

pub const PARTS: [&dyn Part; 12] = [
    &activity::Activity,
    &faults::Faults,
    &pairs::Pairs,
    &strength::Strength,
    &interactions::Interactions,
    &minor::Minor,
    &bends::Bends,
    &drift::Drift,
    &peak::Peak,
    &sweet_spot::SweetSpots,
    &groups::Groups,
    &response_scale::ResponseScale,
];

/// A prior and the runs that it meets.
#[derive(Clone, Copy)]
pub struct Context<'a> {
    pub space: &'a ModelSpace,
    pub evidence: &'a Evidence,
}

/// A part whose state is a few choices for the whole lab only lists them as [`Part::dials`]; the defaults do the rest.
pub trait Part: Sync {
    /// Names the first of its keys that is out of range.
    fn validate(&self, prior: &Prior) -> Result<(), InvalidSetting>;

    /// Notes what the runs give it to work on.
    fn survey(&self, _: &ModelSpace, _: &Data, _: &mut Scope) {}

    fn dials(&self, _: &ModelSpace, _: &Scope) -> Vec<Dial> {
        Vec::new()
    }

    fn log_prior(&self, cx: Context, model: &Model) -> f64 {
        self.dials(cx.space, cx.scope()).iter().map(|dial| dial.log_prior(model)).sum()
    }

    /// Draws the state that needs no runs.
    fn draw(&self, _: &ModelSpace, _: &mut Model, _: &mut Random) {}

    /// Draws the state that these runs give meaning to, and that the `earlier` ones did not.
    fn widen(&self, cx: Context, earlier: &Scope, model: &mut Model, rng: &mut Random) {
        let dials = self.dials(cx.space, cx.scope());
        if !dials.is_empty() {
            dials.iter().skip(self.dials(cx.space, earlier).len()).for_each(|dial| dial.draw(model, rng));
        }
    }

    /// Gives the model whatever has probability 1.
    fn settle(&self, cx: Context, model: &mut Model) {
        self.dials(cx.space, cx.scope()).iter().for_each(|dial| dial.settle(model));
    }

    /// The model in each of this part's states.
    fn states(&self, cx: Context, model: Model) -> Vec<Model> {
        let vary = |models: Vec<Model>, dial: &Dial| models.iter().flat_map(|model| dial.states(model)).collect();
        self.dials(cx.space, cx.scope()).iter().fold(vec![model], vary)
    }

    /// How many states it has with this many active factors, [`Part::forms`] aside; infinite if they are not listed.
    fn ways(&self, cx: Context, _active: usize) -> f64 {
        self.dials(cx.space, cx.scope()).iter().map(Dial::ways).product()
    }

    /// How many states it gives this factor, if that is active.
    fn forms(&self, _: Context, _factor: usize) -> f64 {
        1.0
    }

    /// Must depend on no state, as detailed balance needs.
    fn moves<'a>(&self, cx: Context<'a>) -> Vec<Move<'a>> {
        self.dials(cx.space, cx.scope()).into_iter().filter_map(Dial::into_move).collect()
    }

    /// Follows a factor that has just been switched on or off, and returns the log ratio of priors and
    /// proposals for switching it on. That is 0 if a new factor's state is drawn from the prior.
    fn follow_flip(&self, _: Context, _factor: usize, _: &mut Model, _: &mut Random) -> f64 {
        0.0
    }

    /// Follows an active factor whose place an inactive one has just taken, at a ratio of 1.
    fn follow_swap(&self, _: Context, _from_and_to: [usize; 2], _: &mut Model, _: &mut Random) {}

    /// What it adds to the covariance, beside the product over the factors.
    fn contribute(&self, _: Context, _: &Model, _: &mut Contributions) {}

    /// Draws its sizes for a simulated lab, whose state is `truth.model`.
    fn simulate(&self, _: &Covariance, _: &mut Truth, _: &mut Random) {}
}

/// Where a move comes in a sweep.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
enum Stage {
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
    stage: Stage,
    /// Whether it always switches the same thing, so that one refusal says much about the next.
    pub is_switch: bool,
    pub propose: Box<Propose<'a>>,
}

impl<'a> Move<'a> {
    fn new(stage: Stage, propose: impl Fn(&Model, &mut Dice) -> Proposal + 'a) -> Self {
        Self { stage, is_switch: false, propose: Box::new(propose) }
    }

    fn switch(stage: Stage, propose: impl Fn(&Model, &mut Dice) -> Proposal + 'a) -> Self {
        Self { is_switch: true, ..Self::new(stage, propose) }
    }
}

impl<'a> Context<'a> {
    pub fn new(space: &'a ModelSpace, evidence: &'a Evidence) -> Self {
        Self { space, evidence }
    }

    pub fn prior(self) -> &'a Prior {
        self.space.prior()
    }

    pub fn scope(self) -> &'a Scope {
        self.evidence.scope()
    }

    pub fn log_prior(self, model: &Model) -> f64 {
        PARTS.iter().map(|part| part.log_prior(self, model)).sum()
    }

    /// Draws from the prior what these runs give meaning to, and the `earlier` ones did not. New runs are left
    /// sound, and censored ones at their limits.
    pub fn widen(self, earlier: &Scope, model: &mut Model, rng: &mut Random) {
        PARTS.iter().for_each(|part| part.widen(self, earlier, model, rng));
        model.imputed.extend(&self.scope().limits[earlier.limits.len()..]);
    }

    /// Gives the model whatever has probability 1.
    pub fn settle(self, model: &mut Model) {
        PARTS.iter().for_each(|part| part.settle(self, model));
    }

    /// Every model without faults.
    pub fn models(self) -> Vec<Model> {
        let vary = |models: Vec<Model>, part: &&dyn Part| -> Vec<Model> {
            models.into_iter().flat_map(|model| part.states(self, model)).collect()
        };
        PARTS.iter().fold(vec![Model::default()], vary)
    }

    /// How many those are. A float, since it overflows any integer.
    pub fn model_count(self) -> f64 {
        let factors = self.space.factors();
        // The ways in which exactly this many factors can be active.
        let mut by_size = vec![0.0; factors + 1];
        by_size[0] = 1.0;
        for factor in 0..factors {
            let forms: f64 = PARTS.iter().map(|part| part.forms(self, factor)).product();
            (1..=factors).rev().for_each(|size| by_size[size] += forms * by_size[size - 1]);
        }
        let ways = |active: usize| PARTS.iter().map(|part| part.ways(self, active)).product::<f64>();
        by_size.iter().enumerate().map(|(active, sets)| sets * ways(active)).sum()
    }

    /// The steps of one sweep.
    pub fn moves(self) -> Vec<Move<'a>> {
        let mut moves: Vec<Move> = PARTS.iter().flat_map(|part| part.moves(self)).collect();
        moves.sort_by_key(|step| step.stage);
        moves
    }

    /// The choices among several values for the whole lab, for a search that tries their neighbours.
    pub fn ladders(self) -> Vec<Dial> {
        PARTS.iter().flat_map(|part| part.dials(self.space, self.scope())).filter(Dial::is_ladder).collect()
    }
}

fn is_uncertain(chance: f64) -> bool {
    chance > 0.0 && chance < 1.0
}

/// The states of something that happens with this chance.
fn ways_of(chance: f64) -> f64 {
    if is_uncertain(chance) { 2.0 } else { 1.0 }
}

/// The subsets that can come of taking each member with this chance.
fn subsets(set: u128, chance: f64) -> Vec<u128> {
    match chance {
        ..=0.0 => vec![0],
        1.0.. => vec![set],
        _ => std::iter::successors(Some(set), |&subset| (subset != 0).then(|| (subset - 1) & set)).collect(),
    }
}

fn size(set: u128) -> usize {
    set.count_ones() as usize
}

fn signed(log_odds: f64, is_birth: bool) -> f64 {
    if is_birth { log_odds } else { -log_odds }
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
