//! A campaign in the terms that strategies take.

use std::collections::HashMap;

use super::Campaign;
use super::data::block_numbers;
use super::definition::{Response, Settings};
use super::fault::Fault;
use super::runs::Status;
use crate::design::{Constraints, Demand, Pursuit, Situation};
use crate::model::{Data, ModelSpace, Point};

/// It owns its data, so any thread can use it.
pub struct CodedCampaign {
    space: ModelSpace,
    search_space: ModelSpace,
    budget: usize,
    seed: u64,
    responses: Vec<Data>,
    /// Empty without a goal.
    demands: Vec<Option<Demand>>,
    done: Vec<Point>,
    pub(super) open: Vec<Point>,
    failed: Vec<Point>,
    /// Those of the runs that are done, of the open ones, and of all new ones.
    blocks: Vec<Vec<u32>>,
    pub region: Constraints,
}

impl CodedCampaign {
    pub fn for_screening(&self) -> Situation<'_> {
        let Self { space, responses, done, open, blocks, region, .. } = self;
        Situation { space, budget: self.budget, responses, done, open, blocks, constraints: region, seed: self.seed }
    }

    pub fn for_search(&self) -> (Situation<'_>, Pursuit<'_>) {
        let situation = Situation { space: &self.search_space, ..self.for_screening() };
        (situation, Pursuit { demands: &self.demands, failed: &self.failed })
    }
}

impl Campaign {
    /// `labels` are the blocks of the new runs.
    pub fn coded(&self, hold: &Settings, labels: &[Option<String>]) -> Result<CodedCampaign, Fault> {
        let definition = &self.definition;
        let known = self.with_status(Status::Observed).chain(self.with_status(Status::Pending));
        let blocks = block_numbers(&known.map(|run| &run.blocks[..]).chain([labels]).collect::<Vec<_>>());
        let points = |status| self.with_status(status).map(|run| definition.point(&run.settings)).collect();
        Ok(CodedCampaign {
            space: definition.space(),
            search_space: definition.search_space(),
            budget: definition.budget,
            seed: definition.seed,
            responses: self.all_data(&blocks),
            demands: self.demands().unwrap_or_default(),
            done: points(Status::Observed),
            open: points(Status::Pending),
            failed: points(Status::Failed),
            blocks,
            region: self.region(hold)?,
        })
    }

    /// The data of every response. `blocks` starts with those of the observed runs, so that all share one numbering.
    fn all_data(&self, blocks: &[Vec<u32>]) -> Vec<Data> {
        let observed = self.with_status(Status::Observed).map(|run| run.number);
        let by_number: HashMap<usize, &Vec<u32>> = observed.zip(blocks).collect();
        let of_response = |(index, response): (usize, &Response)| {
            let (mut data, numbers) = self.data(index, response.transform);
            for (row, number) in data.rows.iter_mut().zip(numbers) {
                row.blocks.clone_from(by_number[&number]);
            }
            data
        };
        self.definition.responses.iter().enumerate().map(of_response).collect()
    }
}
