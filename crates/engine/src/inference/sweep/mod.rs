//! Sweeps of Metropolis-within-Gibbs moves over models, with coefficients and noise integrated out.
//!
//! Where a model is a list of terms, each move is a few rank-one updates. Otherwise each proposal is
//! factorised whole. Both leave the same posterior invariant.

mod impute;
mod terms;
mod whole;

use crate::model::{Evidence, Model, ModelSpace, Random};
use terms::TermSweeper;
use whole::WholeSweeper;

#[derive(Clone, Debug)]
pub struct State {
    pub model: Model,
    pub log_likelihood: f64,
}

/// Buffers for sweeping any number of states under one body of evidence.
pub enum Sweeper<'a> {
    Terms(Box<TermSweeper<'a>>),
    Whole(Box<WholeSweeper<'a>>),
}

impl State {
    /// Its likelihood is still to be computed.
    pub fn new(model: Model) -> Self {
        Self { model, log_likelihood: 0.0 }
    }
}

impl<'a> Sweeper<'a> {
    pub fn new(space: &'a ModelSpace, evidence: &'a Evidence) -> Self {
        if evidence.is_low_rank() {
            Self::Terms(Box::new(TermSweeper::new(space, evidence)))
        } else {
            Self::Whole(Box::new(WholeSweeper::new(space, evidence)))
        }
    }

    /// In the units of [`Fit::work`](crate::model::Fit::work).
    pub fn work(&self) -> f64 {
        match self {
            Self::Terms(sweeper) => sweeper.work() as f64,
            Self::Whole(sweeper) => sweeper.work(),
        }
    }

    /// Sets each state's log likelihood, which a sweep needs to be current.
    pub fn evaluate(&mut self, states: &mut [State]) {
        match self {
            Self::Terms(sweeper) => {
                states.iter_mut().for_each(|state| state.log_likelihood = sweeper.log_likelihood(&state.model));
            }
            Self::Whole(sweeper) => sweeper.evaluate(states),
        }
    }

    /// Aims later proposals by what these states find plausible.
    pub fn focus(&mut self, states: &[State]) {
        if let Self::Whole(sweeper) = self {
            sweeper.focus(states);
        }
    }

    /// Sweeps each state `times` times, leaving prior × likelihood^power invariant. The states are split
    /// evenly among the generators, and take the powers in turn.
    pub fn sweep(&mut self, states: &mut [State], powers: &[f64], times: usize, rngs: &mut [Random]) {
        match self {
            Self::Terms(sweeper) => {
                let each = states.len() / rngs.len();
                for (index, (state, &power)) in states.iter_mut().zip(powers.iter().cycle()).enumerate() {
                    (0..times).for_each(|_| sweeper.sweep(state, power, &mut rngs[index / each]));
                }
            }
            Self::Whole(sweeper) => (0..times).for_each(|_| sweeper.sweep(states, powers, rngs)),
        }
    }
}
