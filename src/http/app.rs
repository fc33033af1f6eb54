//! What the handlers share, and the lookups that most of them start with.

use std::sync::Arc;

use dabs_campaign::{Campaign, ReadyPolicy};
use dabs_core::{BundledPolicy, Core};
use dabs_policy::Policy;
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
    pub core: Core,
    pub policies: Cache<Uuid, Arc<Policy>>,
}

impl App {
    pub async fn new(store: Store, exposure: Exposure) -> anyhow::Result<Self> {
        // Stored like any other policy, so that its campaigns keep it when a later version ships another.
        for BundledPolicy { ready, policy, checkpoint, .. } in BundledPolicy::all() {
            let row =
                PolicyRow { id: ready.id, ..PolicyRow::ready(ready.name.clone(), Origin::Bundled, policy, checkpoint) };
            store.insert_policy(&row, Some(checkpoint), 0, None).await?;
        }
        let metrics = Arc::new(Metrics::new());
        Ok(Self {
            store,
            exposure,
            lanes: Lanes::new(&metrics),
            writers: Turns::default(),
            designers: Turns::default(),
            metrics,
            core: Core::default(),
            policies: Cache::new(16),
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
        candidates.extend(BundledPolicy::candidates());
        Ok(candidates)
    }
}
