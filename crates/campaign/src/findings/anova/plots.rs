//! The whole plots of a split plot, as the analysis of variance takes them.

use std::hash::Hash;

use dabs_engine::model::members;
use faer::Col;
use indexmap::IndexSet;

use super::LEAST_ERROR_FREEDOM;
use crate::campaign::{Campaign, folded};
use crate::findings::columns::label_columns;
use crate::findings::study::Study;
use crate::findings::whole_plots::WANDERING;

/// The runs that were set up together.
pub struct WholePlots {
    /// Each row's plot, from 0.
    pub of_rows: Vec<usize>,
    /// The block whose labels name the plots, and which is therefore no term.
    pub block: Option<usize>,
}

pub fn block_labels(campaign: &Campaign, study: &Study, block: usize) -> Vec<Option<String>> {
    study.numbers.iter().map(|number| campaign.runs[number - 1].blocks[block].as_deref().map(folded)).collect()
}

/// Each label's place among the distinct ones.
fn numbered<Label: Hash + Eq>(labels: Vec<Label>) -> Vec<usize> {
    let mut distinct = IndexSet::new();
    labels.into_iter().map(|label| distinct.insert_full(label).0).collect()
}

impl WholePlots {
    /// None unless enough runs share a plot to show the error within plots.
    pub fn find(campaign: &Campaign, study: &Study) -> Option<Self> {
        let rows = &study.data.rows;
        let set_up = numbered(rows.iter().map(|row| row.plot).collect::<Option<Vec<_>>>()?);
        let differ = |a: usize, b: usize| {
            members(study.held)
                .any(|factor| (rows[a].point.level(factor) - rows[b].point.level(factor)).abs() > WANDERING)
        };
        // Where the held factors change only between the labels of a block, such as a load, those labels are the plots.
        let of_block = |block| Self { of_rows: numbered(block_labels(campaign, study, block)), block: Some(block) };
        let holds_them = |plots: &Self| {
            let firsts = plots.first_rows();
            firsts.iter().any(|&row| differ(0, row))
                && plots.of_rows.iter().enumerate().all(|(row, &plot)| !differ(row, firsts[plot]))
        };
        // A block with one label for each level, such as an operator's, leaves no error between plots, so it comes last.
        let rank = |plots: &Self| {
            let firsts = plots.first_rows();
            let is_new = |(plot, &row): (usize, &usize)| firsts[..plot].iter().all(|&other| differ(other, row));
            (firsts.iter().enumerate().all(is_new), plots.count())
        };
        let named = (0..campaign.definition.blocks.len()).map(of_block).filter(holds_them).min_by_key(rank);
        let plots = named.unwrap_or(Self { of_rows: set_up, block: None });
        (rows.len() >= plots.count() + LEAST_ERROR_FREEDOM).then_some(plots)
    }

    pub fn count(&self) -> usize {
        self.of_rows.iter().max().map_or(0, |last| last + 1)
    }

    fn first_rows(&self) -> Vec<usize> {
        (0..self.count()).filter_map(|plot| self.of_rows.iter().position(|&own| own == plot)).collect()
    }

    /// The columns of a block. One that only divides the plots further explains nothing between them.
    pub fn block_columns(&self, labels: &[Option<String>]) -> Vec<Col<f64>> {
        let places: IndexSet<_> = labels.iter().zip(&self.of_rows).collect();
        let count = labels.iter().collect::<IndexSet<_>>().len();
        let within = |column: Col<f64>| {
            let means = self.means(&column);
            Col::from_fn(column.nrows(), |row| column[row] - means[self.of_rows[row]])
        };
        let columns = label_columns(labels).into_iter();
        if places.len() == count { columns.map(within).collect() } else { columns.collect() }
    }

    pub fn means(&self, column: &Col<f64>) -> Col<f64> {
        Col::from_fn(self.count(), |plot| {
            let own = || column.iter().zip(&self.of_rows).filter(|(_, own)| **own == plot);
            own().map(|(value, _)| value).sum::<f64>() / own().count() as f64
        })
    }
}
