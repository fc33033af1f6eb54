//! What the graph is told of a campaign.

use dabs_engine::model::{Data, ModelSpace, Point};

use super::proposal::Holds;

/// Where a campaign stands. Each response must have a result, or there must be an open run.
pub struct Position<'a> {
    pub space: &'a ModelSpace,
    pub responses: &'a [&'a Data],
    pub open: &'a [OpenRun],
    /// The blocks of the run to be chosen.
    pub blocks: &'a [u32],
    pub holds: Holds,
    pub budget: usize,
}

#[derive(Clone)]
pub struct OpenRun {
    pub levels: Point,
    pub blocks: Vec<u32>,
}
