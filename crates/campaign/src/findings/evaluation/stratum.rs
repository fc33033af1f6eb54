//! The units on which factors are compared: the runs, or for a hard-to-change factor the batches.

use dabs_engine::model::{Point, Real};
use faer::Col;

use crate::campaign::{Campaign, LabRun, folded};
use crate::findings::columns::{Span, label_columns, product};

pub struct Stratum {
    /// Each unit's weight, which is one over the standard deviation of its mean, in standard deviations of the noise.
    weights: Col<f64>,
    /// The columns of each block, with its name.
    pub blocks: Vec<(String, Vec<Col<f64>>)>,
    /// Each factor's columns: one for a number, and one less than it has tried labels otherwise.
    pub factors: Vec<Vec<Col<f64>>>,
}

impl Stratum {
    fn new(campaign: &Campaign, runs: &[&LabRun], weights: Col<f64>) -> Self {
        let definition = &campaign.definition;
        let points: Vec<Point> = runs.iter().map(|run| campaign.point(&run.settings)).collect();
        let weighed = |columns: Vec<Col<f64>>| columns.iter().map(|column| product(column, &weights)).collect();
        let factor = |index: usize| match &definition.factors[index] {
            factor if factor.measured => Vec::new(),
            factor if factor.is_numeric() => vec![Col::from_fn(runs.len(), |run| points[run].level(index))],
            _ => label_columns(&points.iter().map(|point| Real(point.level(index))).collect::<Vec<_>>()),
        };
        let block = |(block, name): (usize, &String)| {
            let labels: Vec<_> = runs.iter().map(|run| run.blocks[block].as_deref().map(folded)).collect();
            (name.clone(), weighed(label_columns(&labels)))
        };
        Self {
            blocks: definition.blocks.iter().enumerate().map(block).collect(),
            factors: (0..definition.factors.len()).map(factor).map(weighed).collect(),
            weights: weights.clone(),
        }
    }

    pub fn of_runs(campaign: &Campaign, runs: &[&LabRun]) -> Self {
        Self::new(campaign, runs, Col::full(runs.len(), 1.0))
    }

    /// The runs within their batches, and then the batches, whose own error is taken to be as large as the noise. None
    /// where no factor is hard to change, or every run is set up afresh.
    pub fn of_split_plot(campaign: &Campaign, runs: &[&LabRun]) -> Option<[Self; 2]> {
        let is_hard = |index: usize| campaign.definition.factors[index].hard_to_change;
        let hard: Vec<usize> = (0..campaign.definition.factors.len()).filter(|&index| is_hard(index)).collect();
        let is_one_batch = |a: &&LabRun, b: &&LabRun| {
            a.batch == b.batch && hard.iter().all(|&index| a.settings[index] == b.settings[index])
        };
        let batches: Vec<&[&LabRun]> = runs.chunk_by(is_one_batch).collect();
        if hard.is_empty() || batches.len() == runs.len() {
            return None;
        }
        let mut within = Self::of_runs(campaign, runs);
        let numbers: Vec<usize> =
            batches.iter().enumerate().flat_map(|(number, batch)| vec![number; batch.len()]).collect();
        within.blocks.push(("batch".into(), label_columns(&numbers)));
        let weights = Col::from_fn(batches.len(), |batch| (1.0 + 1.0 / batches[batch].len() as f64).sqrt().recip());
        let mut between = Self::new(campaign, &batches.iter().map(|batch| batch[0]).collect::<Vec<_>>(), weights);
        between.factors.iter_mut().enumerate().filter(|(index, _)| !is_hard(*index)).for_each(|(_, own)| own.clear());
        Some([within, between])
    }

    pub fn mean(&self) -> Span {
        Span::of_mean(&self.weights)
    }

    pub fn mean_and_blocks(&self) -> Span {
        self.mean().with(self.blocks.iter().flat_map(|(_, columns)| columns))
    }
}
