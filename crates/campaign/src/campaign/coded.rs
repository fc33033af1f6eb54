//! A campaign in the terms that strategies take.

use std::collections::HashMap;

use dabs_engine::design::{Constraints, Demand, Pursuit, Situation};
use dabs_engine::model::{Data, ModelSpace, Point};

use super::Campaign;
use super::data::block_numbers;
use super::definition::Settings;
use super::diagnostics::Diagnostic;
use super::runs::Status;

/// It owns its data, so any thread can use it.
pub struct CodedCampaign {
    space: ModelSpace,
    search_space: ModelSpace,
    budget: usize,
    seed: u64,
    /// The responses, and then the spreads of those that should be steady.
    responses: Vec<Data>,
    spreads: usize,
    /// Empty without a goal.
    demands: Vec<Option<Demand>>,
    done: Vec<Point>,
    pub(super) open: Vec<Point>,
    pub(super) failed: Vec<Point>,
    /// Those of the runs that are done, of the open ones, and of all new ones.
    blocks: Vec<Vec<u32>>,
    /// The batches of the same runs.
    batches: Vec<u32>,
    pub region: Constraints,
    /// The region without what is held, if anything is.
    whole_region: Option<Constraints>,
    /// For the strategies that cannot keep to what failures have taught.
    pub(super) stated_region: Constraints,
}

impl CodedCampaign {
    pub fn for_screening(&self) -> Situation<'_> {
        let Self { space, responses, done, open, blocks, region, .. } = self;
        let responses = &responses[..responses.len() - self.spreads];
        Situation {
            space,
            budget: self.budget,
            responses,
            done,
            open,
            blocks,
            is_one_plot: false,
            constraints: region,
            seed: self.seed,
        }
    }

    /// The runs' blocks, with each batch as a further one.
    pub(super) fn blocks_and_batches(&self) -> Vec<Vec<u32>> {
        let first = self.blocks.iter().flatten().max().map_or(0, |last| last + 1);
        let with_batch = |(blocks, batch): (&Vec<u32>, &u32)| [&blocks[..], &[first.saturating_add(*batch)]].concat();
        self.blocks.iter().zip(&self.batches).map(with_batch).collect()
    }

    pub fn for_search(&self) -> (Situation<'_>, Pursuit<'_>) {
        let situation = Situation { space: &self.search_space, responses: &self.responses, ..self.for_screening() };
        let whole_region = self.whole_region.as_ref().unwrap_or(&self.region);
        (situation, Pursuit { demands: &self.demands, failed: &self.failed, whole_region })
    }
}

impl Campaign {
    /// `labels` are the blocks of the new runs.
    pub fn coded(&self, hold: &Settings, labels: &[Option<String>]) -> Result<CodedCampaign, Diagnostic> {
        let definition = &self.definition;
        let known = self.with_status(Status::Observed).chain(self.with_status(Status::Pending));
        let batches = known.clone().map(|run| run.batch.unwrap_or(0)).chain([self.next_batch()]).collect();
        let blocks = block_numbers(&known.map(|run| &run.blocks[..]).chain([labels]).collect::<Vec<_>>());
        let points = |status| self.with_status(status).map(|run| self.point(&run.settings)).collect();
        let by_number: HashMap<usize, &Vec<u32>> =
            self.with_status(Status::Observed).map(|run| run.number).zip(&blocks).collect();
        // All responses share one numbering of the blocks.
        let renumbered = |(mut data, numbers): (Data, Vec<usize>)| {
            data.rows.iter_mut().zip(numbers).for_each(|(row, number)| row.blocks.clone_from(by_number[&number]));
            data
        };
        let indexed = || definition.responses.iter().enumerate();
        let mut responses: Vec<Data> =
            indexed().map(|(index, own)| renumbered(self.data(index, own.transform))).collect();
        let mut demands = self.demands().unwrap_or_default();
        for (index, response) in indexed().filter(|(_, response)| response.steady && definition.has_goal()) {
            if let Some(spreads) = self.spread_data(index) {
                responses.push(renumbered(spreads));
                demands.push(Some(Demand::steadiness(response.weight.unwrap_or(1.0))));
            }
        }
        Ok(CodedCampaign {
            space: definition.space(),
            search_space: definition.search_space(),
            budget: definition.budget,
            seed: definition.seed,
            spreads: responses.len() - definition.responses.len(),
            responses,
            demands,
            done: points(Status::Observed),
            open: points(Status::Pending),
            failed: points(Status::Failed),
            blocks,
            batches,
            region: self.region(hold)?,
            whole_region: (!hold.is_empty()).then(|| self.region(&Settings::new()).ok()).flatten(),
            stated_region: self.stated_region(hold)?,
        })
    }
}
