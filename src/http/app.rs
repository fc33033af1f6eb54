//! What the handlers share, and the lookups that most of them start with.

use std::sync::Arc;

use dabs_campaign::findings::{Analysis, AnalysisQuery, Analyst};
use dabs_campaign::{Campaign, ReadyPolicy, Strategies};
use dabs_policy::{Bundled, Policy};
use quick_cache::sync::Cache;
use utoipa_axum::router::OpenApiRouter;
use uuid::Uuid;

use super::exposure::Exposure;
use super::lanes::Lanes;
use super::metrics::Metrics;
use super::problem::{Problem, Result};
use super::turns::Turns;
use crate::store::{Origin, PolicyRow, Store};

pub type Routes = OpenApiRouter<Arc<App>>;

/// The caches only save time, so any replica gives the same answers.
pub struct App {
    pub store: Store,
    pub exposure: Exposure,
    pub lanes: Lanes,
    pub writers: Turns,
    /// Apart from the writers, so that no result waits for a design.
    pub designers: Turns,
    pub metrics: Arc<Metrics>,
    pub strategies: Strategies,
    pub bundled: Vec<ReadyPolicy>,
    pub policies: Cache<Uuid, Arc<Policy>>,
    pub analyst: Analyst,
    /// By the campaign's id and version, and the query.
    pub analyses: Cache<(Uuid, i64, AnalysisQuery), Arc<Analysis>>,
}

impl App {
    pub async fn new(store: Store, exposure: Exposure) -> anyhow::Result<Self> {
        // Stored like any other policy, so that its campaigns keep it when a later version ships another.
        let mut bundled = Vec::new();
        for shipped in Bundled::ALL {
            let row = PolicyRow::ready(shipped.name.into(), Origin::Bundled, &shipped.policy(), shipped.checkpoint);
            store.insert_policy(&row, Some(shipped.checkpoint), 0, None).await?;
            let (coverage, evaluation) = (row.recipe.coverage(), row.record.evaluation);
            bundled.push(ReadyPolicy { id: row.id, name: row.name, coverage, evaluation, bundled: true });
        }
        let metrics = Arc::new(Metrics::new());
        Ok(Self {
            store,
            exposure,
            lanes: Lanes::new(&metrics),
            writers: Turns::default(),
            designers: Turns::default(),
            metrics,
            strategies: Strategies::default(),
            bundled,
            policies: Cache::new(16),
            analyst: Analyst::default(),
            analyses: Cache::new(32),
        })
    }

    pub async fn campaign(&self, id: Uuid) -> Result<Campaign> {
        self.store.campaign(id).await?.ok_or_else(|| Problem::not_found("campaign", id))
    }

    pub async fn policy(&self, id: Uuid) -> Result<PolicyRow> {
        self.store.policy(id).await?.ok_or_else(|| Problem::not_found("policy", id))
    }

    /// The ready policies that may serve a campaign of this many factors.
    pub async fn candidates(&self, factors: usize, pinned: Option<Uuid>) -> Result<Vec<ReadyPolicy>> {
        let mut candidates = self.store.candidates(factors, pinned).await?;
        candidates.extend(self.bundled.iter().cloned());
        Ok(candidates)
    }
}
