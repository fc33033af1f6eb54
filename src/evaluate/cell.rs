//! One benchmark cell: a kind of lab, a prior and a budget, and the campaigns run in it.

use std::sync::Arc;

use rand::RngExt;
use rayon::prelude::*;

use super::metrics::Outcome;
use super::{Factorial, Metrics};
use crate::design::{Constraints, Refusal, Situation, Strategy};
use crate::inference::Posterior;
use crate::model::{Data, ModelSpace, Random, Run, Simulator, Stream, random};

#[derive(Clone, Debug)]
pub enum Lab {
    Simulated(Simulator),
    /// A real complete factorial, hidden among inert factors.
    Replayed(Arc<Factorial>),
}

#[derive(Clone, Debug)]
pub struct Cell {
    pub name: String,
    /// The prior for design and decoding, which need not be the lab's.
    pub space: ModelSpace,
    pub lab: Lab,
    pub budget: usize,
    /// Runs chosen together before any of them is measured.
    pub batch: usize,
}

#[derive(Clone, Copy, Debug)]
pub struct Protocol {
    pub campaigns: usize,
    pub seed: u64,
    /// The decoder's length, as a share of the service's default.
    pub decoder_effort: f64,
}

impl Cell {
    /// Campaigns drawn from the prior itself.
    pub fn matched(space: &ModelSpace, budget: usize) -> Self {
        let name = format!("p = {}, T = {budget}", space.factors());
        Self { name, space: space.clone(), lab: Lab::Simulated(Simulator::from_prior(space)), budget, batch: 1 }
    }

    /// Runs campaigns on all cores. `go_on` is called before each and can call the rest off.
    pub fn evaluate(
        &self,
        strategy: &dyn Strategy,
        protocol: Protocol,
        go_on: &(dyn Fn() -> bool + Sync),
    ) -> Result<Metrics, Refusal> {
        let outcomes = (0..protocol.campaigns).into_par_iter().map(|index| match go_on() {
            true => self.campaign(strategy, protocol, index),
            false => Err(Refusal("the evaluation was stopped".into())),
        });
        Ok(Metrics::of(&outcomes.collect::<Result<Vec<_>, _>>()?))
    }

    /// The lab's stream depends on the seed and the index alone, so every strategy meets the same
    /// truth and the same noise.
    fn campaign(&self, strategy: &dyn Strategy, protocol: Protocol, index: usize) -> Result<Outcome, Refusal> {
        let rng = &mut random(protocol.seed, Stream::Evaluation, [index, 0]);
        let seed = rng.random();
        let (data, truth, unclear) = match &self.lab {
            Lab::Simulated(simulator) => {
                let truth = simulator.draw(rng);
                (self.screen(strategy, seed, rng, |run, rng| truth.measure(run, rng))?, truth.model, 0)
            }
            Lab::Replayed(factorial) => {
                let hidden = factorial.hide(self.space.factors(), rng);
                (
                    self.screen(strategy, seed, rng, |run, rng| hidden.measure(run, rng))?,
                    hidden.model(),
                    hidden.unclear(),
                )
            }
        };
        let posterior = Posterior::auto(&self.space, &data, seed, protocol.decoder_effort);
        Ok(Outcome::new(&posterior.inclusion, &truth, unclear, matches!(self.lab, Lab::Simulated(_))))
    }

    /// Spends the budget as the strategy directs.
    pub fn screen(
        &self,
        strategy: &dyn Strategy,
        seed: u64,
        rng: &mut Random,
        measure: impl Fn(Run, &mut Random) -> f64,
    ) -> Result<Data, Refusal> {
        let (mut data, mut done, constraints) = ([Data::default()], Vec::new(), &Constraints::default());
        while done.len() < self.budget {
            let situation = Situation {
                space: &self.space,
                budget: self.budget,
                responses: &data,
                done: &done,
                open: &[],
                blocks: &[],
                constraints,
                seed,
            };
            for run in strategy.choose(&situation, self.batch.min(self.budget - done.len()))?.runs {
                data[0].push(run, measure(run, rng));
                done.push(run);
            }
        }
        let [data] = data;
        Ok(data)
    }
}
