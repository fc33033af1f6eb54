//! One benchmark cell: a kind of lab, a prior and a budget, and the campaigns run in it.

use rand::RngExt;
use rand_distr::StandardNormal;
use rayon::prelude::*;

use super::metrics::{JudgingPairs, Outcome};
use super::{Lab, Metrics};
use crate::design::{Constraints, Refusal, Situation, Strategy};
use crate::inference::{Extent, Posterior};
use crate::model::{Data, ModelSpace, NoiseHint, Observation, Point, Random, Simulator, Stream, random};

/// A block's offset has this standard deviation, in those of the noise.
const BLOCK_SD: f64 = 4.0;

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
    /// The runs in a block, if the lab works in days or plates.
    pub block_size: Option<usize>,
    /// Each has a lab of its own. The first is judged.
    pub responses: usize,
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
            block_size: None,
            responses: 1,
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

    /// The outcome of each campaign.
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
        let labs: Vec<_> = (0..self.responses).map(|_| self.lab.draw(self.space.factors(), self.budget, rng)).collect();
        let blocks = self.block_size.map_or(0, |size| self.budget.div_ceil(size));
        let offsets: Vec<f64> = (0..blocks).map(|_| BLOCK_SD * rng.sample::<f64, _>(StandardNormal)).collect();
        let hint = |sd: f64| self.noise_guess.map_or(NoiseHint::Unknown, |multiple| NoiseHint::Guess(multiple * sd));
        let responses = labs.iter().map(|lab| Data { noise: hint(lab.noise_sd), ..Data::default() }).collect();
        let measure = |response: usize, point: &Point, index: usize, rng: &mut Random| {
            let offset: f64 = self.blocks_of(index).iter().map(|&block| offsets[block as usize]).sum();
            (labs[response].measure)(point, index, rng) + offset * labs[response].noise_sd
        };
        let (lab, data) = (&labs[0], self.screen_each(responses, strategy, seed, rng, measure)?.remove(0));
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
        Ok(outcome.with_verdicts(
            &posterior.verdicts(&self.space, estimates.as_ref(), &Extent::default()),
            &lab.truth,
            lab.unclear,
        ))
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
        let measure = |_, point: &Point, index, rng: &mut Random| measure(point, index, rng);
        Ok(self.screen_each(vec![data], strategy, seed, rng, measure)?.remove(0))
    }

    fn blocks_of(&self, index: usize) -> Vec<u32> {
        self.block_size.map(|size| (index / size) as u32).into_iter().collect()
    }

    /// Runs one campaign with several responses. `measure` first gets the response's index.
    fn screen_each(
        &self,
        mut responses: Vec<Data>,
        strategy: &dyn Strategy,
        seed: u64,
        rng: &mut Random,
        measure: impl Fn(usize, &Point, usize, &mut Random) -> f64,
    ) -> Result<Vec<Data>, Refusal> {
        let mut done: Vec<Point> = responses[0].points().cloned().collect();
        let constraints = &Constraints::none(&self.space);
        while done.len() < self.budget {
            let situation = Situation {
                space: &self.space,
                budget: self.budget,
                responses: &responses,
                done: &done,
                open: &[],
                blocks: &(0..=done.len()).map(|index| self.blocks_of(index)).collect::<Vec<_>>(),
                is_one_plot: false,
                constraints,
                seed,
            };
            // A batch ends with its block.
            let room = self.block_size.map_or(usize::MAX, |size| size - done.len() % size);
            let runs = strategy.choose(&situation, self.batch.min(room).min(self.budget - done.len()))?.runs;
            let position = Some(responses[0].next_position());
            for point in runs {
                for (response, data) in responses.iter_mut().enumerate() {
                    let result = Observation::new(point.clone(), measure(response, &point, done.len(), rng));
                    data.rows.push(Observation { position, blocks: self.blocks_of(done.len()), ..result });
                }
                done.push(point);
            }
        }
        Ok(responses)
    }
}
