//! Sweeps of models that are lists of terms, by rank-one updates.

use rand::RngExt;
use rand_distr::Exp1;

use super::State;
use crate::model::parts::pairs::flip_partners;
use crate::model::parts::pick;
use crate::model::{Evidence, FactorSet, Fit, Model, ModelSpace, Random, Term, all_factors, bit, members};

/// Work charged for drawing and judging one proposal, in the units of [`Fit::work`].
const PROPOSAL_WORK: u64 = 400;

pub struct TermSweeper<'a> {
    space: &'a ModelSpace,
    fit: Fit<'a>,
    spare: Fit<'a>,
    active: FactorSet,
    partners: Vec<FactorSet>,
    slab: f64,
    log_likelihood: f64,
    /// The power on the likelihood: 1 for the posterior, less to flatten it.
    power: f64,
    /// The terms that the current proposal adds (true) or removes.
    change: Vec<(Term, bool)>,
    allowed: Vec<Term>,
    proposals: u64,
}

impl<'a> TermSweeper<'a> {
    pub fn new(space: &'a ModelSpace, evidence: &'a Evidence) -> Self {
        Self {
            space,
            fit: Fit::new(evidence),
            spare: Fit::new(evidence),
            active: 0,
            partners: vec![0; space.factors()],
            slab: 0.0,
            log_likelihood: 0.0,
            power: 1.0,
            change: Vec::new(),
            allowed: Vec::new(),
            proposals: 0,
        }
    }

    pub fn work(&self) -> u64 {
        self.fit.work() + self.spare.work() + self.proposals * PROPOSAL_WORK
    }

    pub fn log_likelihood(&mut self, model: &Model) -> f64 {
        self.fit.load(model.terms(), self.space.slab(model.scale));
        self.fit.log_likelihood()
    }

    /// Leaves prior × likelihood^`power` invariant. Refitting first keeps rounding from piling up.
    pub fn sweep(&mut self, state: &mut State, power: f64, rng: &mut Random) {
        let model = &mut state.model;
        self.power = power;
        self.log_likelihood = self.log_likelihood(model);
        self.change_scale(model, rng);
        self.slab = self.space.slab(model.scale);
        self.active = 0;
        self.partners.fill(0);
        model.terms().for_each(|term| self.toggle(term));

        for factor in 0..self.space.factors() {
            self.flip(factor, rng);
        }
        // These counts depend only on what the moves leave unchanged, as detailed balance needs.
        let active = self.active.count_ones() as usize;
        for _ in 0..active.min(self.space.factors() - active).min(4) {
            self.relabel(rng);
        }
        self.move_pairs(rng);

        model.active = self.active;
        model.pairs.clear();
        for (a, &partners) in self.partners.iter().enumerate().filter(|(_, partners)| **partners != 0) {
            model.pairs.extend(members(partners & !all_factors(a)).map(|b| Term::pair(a, b)));
        }
        state.log_likelihood = self.log_likelihood;
    }

    fn change_scale(&mut self, model: &mut Model, rng: &mut Random) {
        let count = self.space.prior().effect_scales.len();
        if count == 1 {
            return;
        }
        let scale = (model.scale + rng.random_range(1..count)) % count;
        self.spare.load(model.terms(), self.space.slab(scale));
        let proposed = self.spare.log_likelihood();
        if self.power * (proposed - self.log_likelihood) > -rng.sample::<f64, _>(Exp1) {
            std::mem::swap(&mut self.fit, &mut self.spare);
            (model.scale, self.log_likelihood) = (scale, proposed);
        }
    }

    /// Switches a factor on or off together with the interactions that depend on it.
    fn flip(&mut self, factor: usize, rng: &mut Random) {
        let birth = self.active & bit(factor) == 0;
        let (chosen, of_pairs) = flip_partners(self.space, factor, self.active, self.partners[factor], rng);
        let log_ratio = self.space.log_odds(factor, self.active) + of_pairs;
        self.change.push((Term::main(factor), birth));
        self.change.extend(members(chosen).map(|partner| (Term::pair(factor, partner), birth)));
        self.judge(if birth { log_ratio } else { -log_ratio }, rng);
    }

    /// Lets an active and an inactive factor trade places, interactions included.
    fn relabel(&mut self, rng: &mut Random) {
        let from = pick(self.active, rng);
        let to = pick(!self.active & all_factors(self.space.factors()), rng);
        let differing = (self.partners[from] ^ self.partners[to]) & !(bit(from) | bit(to));
        self.change.extend([(Term::main(to), true), (Term::main(from), false)]);
        for partner in members(differing) {
            let (gains, loses) = if self.partners[from] & bit(partner) != 0 { (to, from) } else { (from, to) };
            self.change.extend([(Term::pair(gains, partner), true), (Term::pair(loses, partner), false)]);
        }
        let others = self.active & !bit(from);
        self.judge(self.space.log_odds(to, others) - self.space.log_odds(from, others), rng);
    }

    /// Toggles single interactions, and exchanges one for another, which crosses between aliases.
    fn move_pairs(&mut self, rng: &mut Random) {
        let rate = self.space.prior().interaction_probability;
        if rate <= 0.0 || rate >= 1.0 {
            return;
        }
        let log_odds = (rate / (1.0 - rate)).ln();
        self.allowed.clear();
        self.allowed.extend(self.space.allowed_pairs(self.active));
        let (count, most) = (self.allowed.len(), 4 * self.space.factors());
        let start = if count > most { rng.random_range(0..count) } else { 0 };
        for step in 0..count.min(most) {
            let pair = self.allowed[(start + step) % count];
            let birth = !self.has(pair);
            self.change.push((pair, birth));
            self.judge(if birth { log_odds } else { -log_odds }, rng);
        }
        for _ in 0..count.saturating_sub(1).min(self.space.factors()) {
            let [entering, leaving] = [(); 2].map(|()| self.allowed[rng.random_range(0..count)]);
            if !self.has(entering) && self.has(leaving) {
                self.change.extend([(entering, true), (leaving, false)]);
                self.judge(0.0, rng);
            }
        }
    }

    /// Accepts or rejects `self.change`, given the log ratio of priors and proposals.
    fn judge(&mut self, log_ratio: f64, rng: &mut Random) {
        self.proposals += 1;
        let mark = self.fit.mark();
        for &(term, birth) in &self.change {
            self.fit.add(term, if birth { self.slab } else { -self.slab });
        }
        let proposed = self.fit.log_likelihood();
        if proposed.is_finite()
            && log_ratio + self.power * (proposed - self.log_likelihood) > -rng.sample::<f64, _>(Exp1)
        {
            self.log_likelihood = proposed;
            self.fit.settle();
            while let Some((term, _)) = self.change.pop() {
                self.toggle(term);
            }
        } else {
            self.fit.undo(mark);
            self.change.clear();
        }
    }

    fn has(&self, pair: Term) -> bool {
        let (a, b) = pair.factors();
        self.partners[a] & bit(b) != 0
    }

    fn toggle(&mut self, term: Term) {
        let (a, b) = term.factors();
        if a == b {
            self.active ^= bit(a);
        } else {
            self.partners[a] ^= bit(b);
            self.partners[b] ^= bit(a);
        }
    }
}
