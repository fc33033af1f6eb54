//! The one entry to a campaign's findings, with a cache that lets its answers share posteriors.

use std::sync::Arc;

use dabs_engine::design::Improver;
use dabs_engine::inference::Options;
use dabs_engine::model::{Model, Observation};
use quick_cache::Weighter;
use quick_cache::sync::Cache;
use uuid::Uuid;

use super::screening::Screening;
use super::study::{Study, Subject};
use super::{Advice, AnalysisQuery, Best, OperatingRanges};
use crate::campaign::{Campaign, Diagnostic};

const CACHE_BYTES: u64 = 64 << 20;
const CACHED_ANSWERS: usize = 128;

/// Posteriors are kept by what they were computed from, so the cache only saves time.
pub struct Analyst {
    studies: Cache<StudyKey, Arc<Study>, ByBytes>,
    pub(super) screenings: Cache<(Edition, usize), Arc<Screening>>,
    pub(super) bests: Cache<Edition, Arc<Best>>,
    pub(super) ranges: Cache<Edition, Result<Arc<OperatingRanges>, Diagnostic>>,
    pub(super) advices: Cache<Edition, Advice>,
    /// Here, so that the advice and the runs that follow it share their particles.
    pub improver: Improver,
}

/// All that a posterior is computed from.
type StudyKey = (Subject, Options);

/// One state of one campaign. The version alone would miss changes that are not stored yet.
#[derive(Clone, PartialEq, Eq, Hash)]
pub(super) struct Edition {
    id: Uuid,
    version: i64,
    runs: usize,
    events: usize,
}

impl Edition {
    pub fn of(campaign: &Campaign) -> Self {
        let events = campaign.history.len() + campaign.runs.iter().map(|run| run.history.len()).sum::<usize>();
        Self { id: campaign.id, version: campaign.version, runs: campaign.runs.len(), events }
    }
}

#[derive(Clone)]
struct ByBytes;

impl Weighter<StudyKey, Arc<Study>> for ByBytes {
    fn weight(&self, _: &StudyKey, study: &Arc<Study>) -> u64 {
        let (factors, runs) = (study.space.factors(), study.data.len());
        let models = study.posterior.models.0.len() * (size_of::<Model>() + 32);
        // With inactive effects, the evidence holds a matrix over the runs.
        let dense = if study.space.prior().inactive_scale > 0.0 { runs * runs } else { 0 };
        // The key has its own copy of the runs, with a number and an error for each.
        let key = runs * (size_of::<Observation>() + 8 * (factors + 4));
        (4096 + key + models + 8 * (2 * factors * factors + (factors + 48) * runs + dense)) as u64
    }
}

impl Default for Analyst {
    fn default() -> Self {
        Self {
            studies: Cache::with_weighter(32, CACHE_BYTES, ByBytes),
            screenings: Cache::new(CACHED_ANSWERS),
            bests: Cache::new(CACHED_ANSWERS),
            ranges: Cache::new(CACHED_ANSWERS),
            advices: Cache::new(CACHED_ANSWERS),
            improver: Improver::default(),
        }
    }
}

impl Analyst {
    pub(super) fn study(&self, campaign: &Campaign, query: &AnalysisQuery) -> Result<Arc<Study>, Diagnostic> {
        // An answer about one response needs the posteriors of all, so they share the work of two.
        let options =
            Options { share: (2.0 / campaign.definition.responses.len() as f64).min(1.0), ..query.options()? };
        let (response, transform) = query.subject(campaign)?;
        self.study_of(Subject::new(campaign, response, transform), &options)
    }

    /// A response on its own scale, by the default method.
    pub(super) fn usual_study(&self, campaign: &Campaign, response: usize) -> Result<Arc<Study>, Diagnostic> {
        self.study(campaign, &AnalysisQuery::of_response(&campaign.definition.responses[response].name))
    }

    pub(super) fn study_of(&self, subject: Subject, options: &Options) -> Result<Arc<Study>, Diagnostic> {
        let key = (subject, options.clone());
        self.studies.get_or_insert_with(&key, || key.0.clone().study(options).map(Arc::new))
    }
}
