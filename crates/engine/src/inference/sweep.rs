//! Sweeps of Metropolis-within-Gibbs moves over models, with coefficients and noise integrated out.
//!
//! Each proposal is factorised whole. All states move in step, to share vector lanes.

use rand::RngExt;
use rand::distr::weighted::WeightedIndex;
use rand_distr::Exp1;

use super::impute::impute;
use crate::model::abandon::checkpoint;
use crate::model::parts::{Dice, Move};
use crate::model::{Evidence, Fit, Likelihood, Model, ModelSpace, Random};

/// Log odds this near 0 are a tie. If rounding decided whether a number is drawn, a change of unit would change the chain.
const TIE: f64 = 1e-7;
/// The states that suspicion of a run is taken from, beside the model with nothing active.
const PILOTS: usize = 4;
/// On many runs, a move that was hopeless when last tried is still tried in this share of the sweeps.
const RARELY: f64 = 0.04;

#[derive(Clone, Debug)]
pub struct State {
    pub model: Model,
    pub log_likelihood: f64,
}

impl State {
    /// Its likelihood is still to be computed.
    pub fn new(model: Model) -> Self {
        Self { model, log_likelihood: 0.0 }
    }
}

/// Buffers for sweeping any number of states under one body of evidence.
pub struct Sweeper<'a> {
    space: &'a ModelSpace,
    evidence: &'a Evidence,
    likelihood: Likelihood<'a>,
    moves: Vec<Move<'a>>,
    /// Which of the suspect runs to try as faulty, or as sound again.
    suspicion: Option<WeightedIndex<f64>>,
    /// For each state and move, the share of sweeps that try it. Empty where proposals are cheap.
    visits: Vec<Vec<f64>>,
    /// Whether `visits` may still change, which is sound only while draws are discarded.
    pub is_adapting: bool,
    /// A sweep ends early once the work passes this.
    pub work_limit: f64,
    other_work: f64,
}

/// A proposal that waits for its likelihood.
struct Pending {
    state: usize,
    model: Model,
    log_ratio: f64,
}

impl<'a> Sweeper<'a> {
    pub fn new(space: &'a ModelSpace, evidence: &'a Evidence) -> Self {
        Self {
            moves: evidence.context(space).moves(),
            suspicion: WeightedIndex::new(evidence.scope().suspects.iter().map(|_| 1.0)).ok(),
            space,
            evidence,
            likelihood: Likelihood::new(space, evidence),
            visits: Vec::new(),
            is_adapting: false,
            work_limit: f64::INFINITY,
            other_work: 0.0,
        }
    }

    pub fn work(&self) -> f64 {
        self.likelihood.work() + self.other_work
    }

    /// Sets each state's log likelihood, which a sweep needs to be current.
    pub fn evaluate(&mut self, states: &mut [State]) {
        let mut values = Vec::new();
        self.likelihood.of_each(states.iter().map(|state| &state.model), &mut values);
        states.iter_mut().zip(values).for_each(|(state, value)| state.log_likelihood = value);
    }

    /// Suspects most the runs that the others predict worst.
    pub fn focus(&mut self, states: &[State]) {
        let suspects = &self.evidence.scope().suspects;
        if suspects.is_empty() {
            return;
        }
        let mut weights = vec![0.02; suspects.len()];
        let mut fit = Fit::new(self.evidence);
        let sound = states.iter().filter(|state| state.log_likelihood.is_finite()).map(|state| &state.model);
        let pilots = if Likelihood::takes_lanes(self.evidence) { PILOTS } else { 1 };
        for model in sound.step_by(states.len().div_ceil(pilots)).chain([&Model::default()]) {
            fit.load_model(self.space, model);
            self.other_work += fit.cost_of_loading(model);
            let held_out = fit.held_out();
            for (weight, run) in weights.iter_mut().zip(suspects) {
                let squared_t = held_out[usize::from(*run)].map_or(0.0, |run| run.surprise / fit.noise_variance());
                *weight += if model.faults.contains(run) { 1.0 } else { (0.002 * (0.7 * squared_t).exp()).min(1.0) };
            }
        }
        self.suspicion = WeightedIndex::new(weights).ok();
    }

    /// Leaves prior × likelihood^power invariant. The states are split evenly among the generators, and take the
    /// powers in turn.
    pub fn sweep(&mut self, states: &mut [State], powers: &[f64], rngs: &mut [Random]) {
        if self.is_adapting && !Likelihood::takes_lanes(self.evidence) {
            self.visits.resize(states.len(), vec![1.0; self.moves.len()]);
        }
        let each = states.len() / rngs.len();
        let mut cursors = vec![0; states.len()];
        let mut pending: Vec<Pending> = Vec::with_capacity(states.len());
        let mut values = Vec::new();
        while self.work() < self.work_limit {
            checkpoint();
            for (index, (state, cursor)) in states.iter().zip(&mut cursors).enumerate() {
                pending.extend(self.next_proposal(index, &state.model, cursor, &mut rngs[index / each]));
            }
            if pending.is_empty() {
                break;
            }
            self.likelihood.of_each(pending.iter().map(|proposal| &proposal.model), &mut values);
            for (Pending { state: index, model, log_ratio }, &proposed) in pending.drain(..).zip(&values) {
                let state = &mut states[index];
                // Between two models that are both too large to compute, the prior decides.
                let gain = if proposed == state.log_likelihood { 0.0 } else { proposed - state.log_likelihood };
                let log_odds = log_ratio + powers[index % powers.len()] * gain;
                if log_odds > -TIE || log_odds > -rngs[index / each].sample::<f64, _>(Exp1) {
                    *state = State { model, log_likelihood: proposed };
                }
                self.adapt(index, cursors[index] - 1, log_odds);
            }
        }
        if !self.evidence.scope().limits.is_empty() {
            self.impute(states, rngs);
        }
    }

    fn next_proposal(&self, state: usize, from: &Model, cursor: &mut usize, rng: &mut Random) -> Option<Pending> {
        loop {
            let step = self.moves.get(*cursor)?;
            let is_visited = self.visits.get(state).is_none_or(|visits| rng.random::<f64>() < visits[*cursor]);
            *cursor += 1;
            let mut dice = Dice { rng, suspicion: self.suspicion.as_ref() };
            if is_visited
                && let Some((model, log_ratio)) = (step.propose)(from, &mut dice)
                && log_ratio > f64::NEG_INFINITY
            {
                return Some(Pending { state, model, log_ratio });
            }
        }
    }

    /// A factor is flipped about as often as the flip might be accepted, in either direction.
    fn adapt(&mut self, state: usize, step: usize, log_odds: f64) {
        if let (true, Some(visits)) = (self.is_adapting, self.visits.get_mut(state)) {
            let share = (2.0 * (log_odds / 3.0).exp()).min(1.0);
            visits[step] = if self.moves[step].is_switch {
                share.max(RARELY)
            } else {
                // These try something else each time, so one failure says little.
                share.max(0.8 * visits[step]).max(5.0 * RARELY)
            };
        }
    }

    fn impute(&mut self, states: &mut [State], rngs: &mut [Random]) {
        let each = states.len() / rngs.len();
        let mut fit = Fit::new(self.evidence);
        for (index, state) in states.iter_mut().enumerate().filter(|(_, state)| state.log_likelihood.is_finite()) {
            impute(self.space, &mut fit, &mut state.model, &mut rngs[index / each]);
            self.other_work += fit.cost_of_loading(&state.model);
        }
        self.evaluate(states);
    }
}
