//! The kinds of network.

use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize, ToSchema, clap::ValueEnum)]
#[serde(rename_all = "lowercase")]
pub enum Architecture {
    /// A graph over factors and pairs of runs, for a range of sizes
    #[default]
    Graph,
    /// The paper's network over sufficient statistics, for one size
    Paper,
}
