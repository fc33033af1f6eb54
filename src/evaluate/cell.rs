//! One benchmark cell: a kind of lab, a prior and a budget, and the campaigns run in it.

use rand::RngExt;
use rayon::prelude::*;

use super::metrics::{JudgingPairs, Outcome};
use super::{Lab, Metrics};
use crate::design::{Constraints, Refusal, Situation, Strategy};
use crate::inference::Posterior;
use crate::model::abandon::is_abandoned;
use crate::model::{Data, ModelSpace, NoiseHint, Observation, Point, Random, Simulator, Stream, random};

#[derive(Clone, Debug)]
pub struct Cell {
    pub name: String,
    /// The prior for design and decoding, which need not be the lab's.
    pub space: ModelSpace,
    pub lab: Lab,
    pub budget: usize,
    /// Runs chosen together before any of them is measured.
    pub batch: usize,
    /// The lab's guess at its noise, as a multiple of the true level.
    pub noise_guess: Option<f64>,
}

#[derive(Clone, Copy, Debug)]
pub struct Protocol {
    pub campaigns: usize,
    pub seed: u64,
    /// The decoder's length, as a share of the service's default.
    pub decoder_effort: f64,
    /// Whether to judge the verdicts and the advice to stop too, which takes about as long as a short decoder.
    pub judges_verdicts: bool,
}

impl Cell {
    /// Campaigns drawn from the prior itself.
    pub fn matched(space: &ModelSpace, budget: usize) -> Self {
        let name = format!("p = {}, T = {budget}", space.factors());
        Self {
            name,
            space: space.clone(),
            lab: Lab::Simulated(Simulator::from_prior(space).into()),
            budget,
            batch: 1,
            noise_guess: None,
        }
    }

    /// Runs campaigns on all cores. `go_on` is called before each and can call the rest off.
    pub fn evaluate(
        &self,
        strategy: &dyn Strategy,
        protocol: Protocol,
        go_on: &(dyn Fn() -> bool + Sync),
    ) -> Result<Metrics, Refusal> {
        Ok(Metrics::of(&self.outcomes(strategy, protocol, go_on)?))
    }

    /// The same, campaign by campaign.
    pub fn outcomes(
        &self,
        strategy: &dyn Strategy,
        protocol: Protocol,
        go_on: &(dyn Fn() -> bool + Sync),
    ) -> Result<Vec<Outcome>, Refusal> {
        let outcome = |index| {
            if go_on() {
                self.campaign(strategy, protocol, index)
            } else {
                Err(Refusal("the evaluation was stopped".into()))
            }
        };
        (0..protocol.campaigns).into_par_iter().map(outcome).collect()
    }

    /// The lab's stream depends on the seed and the index alone, so every strategy meets the same
    /// truth and the same noise.
    fn campaign(&self, strategy: &dyn Strategy, protocol: Protocol, index: usize) -> Result<Outcome, Refusal> {
        let rng = &mut random(protocol.seed, Stream::Evaluation, [index, 0]);
        let seed = rng.random();
        let lab = self.lab.draw(self.space.factors(), self.budget, rng);
        let noise = self.noise_guess.map_or(NoiseHint::Unknown, |multiple| NoiseHint::Guess(multiple * lab.noise_sd));
        let data = self.screen_on(Data { rows: Vec::new(), noise }, strategy, seed, rng, &lab.measure)?;
        let posterior = Posterior::auto(&self.space, &data, seed, protocol.decoder_effort);
        let judging = if !lab.has_known_pairs {
            JudgingPairs::Not
        } else if self.space.prior().interaction_ratios == [0.0] {
            JudgingPairs::Fully
        } else {
            JudgingPairs::ByCalls
        };
        let outcome = Outcome::new(&posterior.inclusion, &lab.truth, lab.unclear, judging);
        if !protocol.judges_verdicts {
            return Ok(outcome);
        }
        let estimates = posterior.estimates(&self.space, &posterior.main_contrasts(&self.space), 0.95);
        Ok(outcome.with_verdicts(&posterior.verdicts(&self.space, estimates.as_ref()), &lab.truth, lab.unclear))
    }

    /// Spends the budget as the strategy directs.
    pub fn screen(
        &self,
        strategy: &dyn Strategy,
        seed: u64,
        rng: &mut Random,
        measure: impl Fn(&Point, &mut Random) -> f64,
    ) -> Result<Data, Refusal> {
        self.screen_on(Data::default(), strategy, seed, rng, |point, _, rng| measure(point, rng))
    }

    /// Spends what `data` leaves of it. `measure` also gets the run's index.
    pub fn screen_on(
        &self,
        data: Data,
        strategy: &dyn Strategy,
        seed: u64,
        rng: &mut Random,
        measure: impl Fn(&Point, usize, &mut Random) -> f64,
    ) -> Result<Data, Refusal> {
        let mut done: Vec<Point> = data.points().cloned().collect();
        let mut responses = [data];
        let constraints = &Constraints::none(&self.space);
        while done.len() < self.budget {
            if is_abandoned() {
                return Err(Refusal::abandoned());
            }
            let situation = Situation {
                space: &self.space,
                budget: self.budget,
                responses: &responses,
                done: &done,
                open: &[],
                blocks: &[],
                constraints,
                seed,
            };
            let runs = strategy.choose(&situation, self.batch.min(self.budget - done.len()))?.runs;
            let position = Some(responses[0].next_position());
            for point in runs {
                let response = measure(&point, done.len(), rng);
                responses[0].rows.push(Observation { position, ..Observation::new(point.clone(), response) });
                done.push(point);
            }
        }
        let [data] = responses;
        Ok(data)
    }
}
