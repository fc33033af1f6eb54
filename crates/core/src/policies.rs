//! The policies that ship with dabs, ready to serve campaigns.

use std::sync::LazyLock;

use dabs_campaign::{Campaign, ReadyPolicy};
use dabs_policy::{Bundled, Policy};
use sha2::{Digest, Sha256};

pub struct BundledPolicy {
    pub ready: ReadyPolicy,
    pub policy: Policy,
    pub checkpoint: &'static [u8],
    pub sha256: String,
}

static BUNDLED: LazyLock<[BundledPolicy; 3]> = LazyLock::new(|| Bundled::ALL.map(BundledPolicy::load));

/// What identifies a checkpoint on any server, and in an export.
pub fn sha256(checkpoint: &[u8]) -> String {
    hex::encode(Sha256::digest(checkpoint))
}

impl BundledPolicy {
    fn load(shipped: Bundled) -> Self {
        let (policy, digest) = (shipped.policy(), Sha256::digest(shipped.checkpoint));
        // Every process of one version derives the same id, which sorts before all others.
        let id = uuid::Builder::from_unix_timestamp_millis(0, digest.first_chunk().expect("a digest has 32 bytes"));
        let ready = ReadyPolicy {
            id: id.into_uuid(),
            name: shipped.name.into(),
            coverage: policy.recipe.coverage(),
            evaluation: policy.record.evaluation.clone(),
            bundled: true,
        };
        Self { ready, policy, checkpoint: shipped.checkpoint, sha256: hex::encode(digest) }
    }

    pub fn all() -> &'static [Self] {
        &*BUNDLED
    }

    /// The policies among which a campaign without a server finds its own.
    pub fn candidates() -> Vec<ReadyPolicy> {
        Self::all().iter().map(|bundled| bundled.ready.clone()).collect()
    }

    pub fn serving(campaign: &Campaign) -> Option<&'static Self> {
        let id = campaign.serving.policy_id?;
        Self::all().iter().find(|bundled| bundled.ready.id == id)
    }

    pub fn with_digest(sha256: &str) -> Option<&'static Self> {
        Self::all().iter().find(|bundled| bundled.sha256 == sha256)
    }
}
