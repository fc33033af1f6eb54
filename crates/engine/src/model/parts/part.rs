//! What a part of the model must say of itself, and what follows from all parts together.

use super::dial::Dial;
use super::moves::Move;
use crate::model::state::MOST_GROUPINGS;
use crate::model::{Data, InvalidSetting, Model, ModelSpace, Observation, Pattern, Prior, Random, Scope, Truth};

/// A prior and the runs that it meets.
#[derive(Clone, Copy)]
pub struct Context<'a> {
    pub space: &'a ModelSpace,
    pub scope: &'a Scope,
    pub rows: &'a [Observation],
    pub parts: &'static [&'static dyn Part],
}

/// What the parts add to the product over the factors. Whatever uses a covariance knows these three forms, and no part.
#[derive(Clone, Default)]
pub struct Contributions {
    pub patterns: Vec<Pattern>,
    /// The variance of each of the scope's shifts.
    pub shifts: [f64; MOST_GROUPINGS + 1],
    /// Runs, and what is added to the variance that each shares with no other.
    pub own: Vec<(usize, f64)>,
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
        self.dials(cx.space, cx.scope).iter().map(|dial| dial.log_prior(model)).sum()
    }

    /// Draws the state that needs no runs.
    fn draw(&self, _: &ModelSpace, _: &mut Model, _: &mut Random) {}

    /// Draws the state that these runs give meaning to, and that the `earlier` ones did not.
    fn widen(&self, cx: Context, earlier: &Scope, model: &mut Model, rng: &mut Random) {
        let dials = self.dials(cx.space, cx.scope);
        if !dials.is_empty() {
            dials.iter().skip(self.dials(cx.space, earlier).len()).for_each(|dial| dial.draw(model, rng));
        }
    }

    /// Gives the model whatever has probability 1.
    fn settle(&self, cx: Context, model: &mut Model) {
        self.dials(cx.space, cx.scope).iter().for_each(|dial| dial.settle(model));
    }

    /// The model in each of this part's states.
    fn states(&self, cx: Context, model: Model) -> Vec<Model> {
        let vary = |models: Vec<Model>, dial: &Dial| models.iter().flat_map(|model| dial.states(model)).collect();
        self.dials(cx.space, cx.scope).iter().fold(vec![model], vary)
    }

    /// How many states it has with this many active factors, [`Part::forms`] aside; infinite if they are not listed.
    fn ways(&self, cx: Context, _active: usize) -> f64 {
        self.dials(cx.space, cx.scope).iter().map(Dial::ways).product()
    }

    /// How many states it gives this factor, if that is active.
    fn forms(&self, _: Context, _factor: usize) -> f64 {
        1.0
    }

    /// Must depend on no state, as detailed balance needs.
    fn moves<'a>(&self, cx: Context<'a>) -> Vec<Move<'a>> {
        self.dials(cx.space, cx.scope).into_iter().filter_map(Dial::into_move).collect()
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
    fn simulate(&self, _: Context, _: &mut Truth, _: &mut Random) {}
}

impl<'a> Context<'a> {
    pub fn prior(self) -> &'a Prior {
        self.space.prior()
    }

    pub fn log_prior(self, model: &Model) -> f64 {
        self.parts.iter().map(|part| part.log_prior(self, model)).sum()
    }

    /// Draws from the prior what these runs give meaning to, and the `earlier` ones did not. New runs are left
    /// sound, and censored ones at their limits.
    pub fn widen(self, earlier: &Scope, model: &mut Model, rng: &mut Random) {
        self.parts.iter().for_each(|part| part.widen(self, earlier, model, rng));
        model.imputed.extend(&self.scope.limits[earlier.limits.len()..]);
    }

    /// Gives the model whatever has probability 1.
    pub fn settle(self, model: &mut Model) {
        self.parts.iter().for_each(|part| part.settle(self, model));
    }

    /// Every model without faults.
    pub fn models(self) -> Vec<Model> {
        let vary = |models: Vec<Model>, part: &&dyn Part| -> Vec<Model> {
            models.into_iter().flat_map(|model| part.states(self, model)).collect()
        };
        self.parts.iter().fold(vec![Model::default()], vary)
    }

    /// How many those are. A float, since it overflows any integer.
    pub fn model_count(self) -> f64 {
        let factors = self.space.factors();
        // The ways in which exactly this many factors can be active.
        let mut by_size = vec![0.0; factors + 1];
        by_size[0] = 1.0;
        for factor in 0..factors {
            let forms: f64 = self.parts.iter().map(|part| part.forms(self, factor)).product();
            (1..=factors).rev().for_each(|size| by_size[size] += forms * by_size[size - 1]);
        }
        let ways = |active: usize| self.parts.iter().map(|part| part.ways(self, active)).product::<f64>();
        by_size.iter().enumerate().map(|(active, sets)| sets * ways(active)).sum()
    }

    /// The steps of one sweep.
    pub fn moves(self) -> Vec<Move<'a>> {
        let mut moves: Vec<Move> = self.parts.iter().flat_map(|part| part.moves(self)).collect();
        moves.sort_by_key(|step| step.stage);
        moves
    }

    /// The choices among several values for the whole lab, for a search that tries their neighbours.
    pub fn ladders(self) -> Vec<Dial> {
        self.parts.iter().flat_map(|part| part.dials(self.space, self.scope)).filter(Dial::is_ladder).collect()
    }
}
