//! What an API key allows its holder.

use std::time::Instant;

use serde::{Deserialize, Serialize};

/// Answers by the secret's digest, with the time at which each was asked for.
pub type Recent = quick_cache::sync::Cache<Option<Vec<u8>>, (Instant, Credentials)>;

/// Each role may do all that the one before it may.
#[derive(
    Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize, clap::ValueEnum, utoipa::ToSchema,
)]
#[serde(rename_all = "lowercase")]
pub enum Role {
    /// Read campaigns, policies and metrics
    Read,
    /// Also create and run campaigns
    Write,
    /// Also train, cancel, import and delete policies
    Admin,
}

#[derive(Clone, Debug)]
pub enum Credentials {
    /// No key has ever been made, so none is asked for.
    Open,
    Refused,
    Key {
        name: String,
        role: Role,
    },
}
