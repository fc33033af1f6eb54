//! Every operation on a campaign, with no HTTP or SQL. The server, the command line and the Python package all work
//! through it, so they give the same runs and answers for the same seed.
//!
//! The caller holds the campaigns and the policies. An operation that fails may leave its campaign half changed, so
//! callers work on a copy and keep that only on success.

mod campaigns;
mod designs;
pub mod files;
mod json;
mod pictures;
mod policies;
mod results;
mod sheets;
mod state;

pub use campaigns::{FollowUpCampaign, History};
pub use designs::{Design, plate_amendment};
pub use json::{misfit, read_json};
pub use pictures::{ContourQuery, TradeOffQuery};
pub use policies::{BundledPolicy, sha256};
pub use results::{Measurements, Runs};
pub use sheets::{CampaignFromSheet, OpenSheet, SheetDefinition, SheetRequest};
pub use state::{Core, renew_version};
