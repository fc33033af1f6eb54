//! What all operations share.

use std::sync::Arc;

use dabs_campaign::findings::{Analysis, AnalysisQuery, Analyst};
use dabs_campaign::{Campaign, Strategies};
use quick_cache::sync::Cache;
use uuid::Uuid;

const CACHED_ANALYSES: usize = 32;

/// It holds only caches, so any two give the same answers.
pub struct Core {
    /// Gives the advice, the best settings, predictions and the other findings.
    pub analyst: Analyst,
    pub(crate) strategies: Strategies,
    /// By the campaign's id and version, and the query.
    pub(crate) analyses: Cache<(Uuid, i64, AnalysisQuery), Arc<Analysis>>,
}

impl Default for Core {
    fn default() -> Self {
        Self { analyst: Analyst::default(), strategies: Strategies::default(), analyses: Cache::new(CACHED_ANALYSES) }
    }
}

/// Gives a changed campaign its new version, unless it has one. Whoever keeps a change calls this, since answers are
/// cached by version.
pub fn renew_version(before: &Campaign, after: &mut Campaign) {
    if after.version == before.version && after != before {
        // Random rather than counted, so that no version comes twice after a restore or a failover.
        after.version = rand::random();
    }
}
