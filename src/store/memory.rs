//! Campaigns as this process last wrote them, which saves their next write a read.

use std::sync::Arc;

use dabs_campaign::{Campaign, LabRun};
use quick_cache::Weighter;
use uuid::Uuid;

const MOST_BYTES: u64 = 32 << 20;
const EXPECTED_CAMPAIGNS: usize = 512;
/// Rough sizes in memory: of a level or reading, of a factor, and of an event with its JSON values.
const VALUE_BYTES: usize = 32;
const FACTOR_BYTES: usize = 256;
const EVENT_BYTES: usize = 1024;

pub type Memory = quick_cache::sync::Cache<Uuid, Arc<Campaign>, BySize>;

pub fn empty() -> Memory {
    Memory::with_weighter(EXPECTED_CAMPAIGNS, MOST_BYTES, BySize)
}

#[derive(Clone)]
pub struct BySize;

impl Weighter<Uuid, Arc<Campaign>> for BySize {
    fn weight(&self, _: &Uuid, campaign: &Arc<Campaign>) -> u64 {
        let runs: usize = campaign.runs.iter().map(run_bytes).sum();
        (FACTOR_BYTES * campaign.definition.factors.len() + EVENT_BYTES * campaign.history.len() + runs) as u64
    }
}

fn run_bytes(run: &LabRun) -> usize {
    let readings: usize = run.readings.iter().map(Vec::len).sum();
    // Settings are kept as planned and as done.
    size_of::<LabRun>() + VALUE_BYTES * (2 * run.settings.len() + readings) + EVENT_BYTES * run.history.len()
}
