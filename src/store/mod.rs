//! PostgreSQL: every query, and the private server that stands in when there is no DATABASE_URL.

mod address;
mod campaigns;
mod connector;
mod credentials;
mod deadline;
mod encoding;
mod environment;
mod error;
mod handle;
mod jobs;
mod keys;
mod listing;
mod memory;
mod names;
mod parameters;
mod policies;
mod pooler;
mod private;
mod privileges;
mod queue;
mod queue_driver;
mod receipts;
mod schema;
mod session;
mod writes;

pub use address::parse_url;
pub use credentials::{Credentials, Role};
pub use environment::hide_variables_from_driver;
pub use error::{POLICY_REFERENCE, RECEIPT_KEY, Result, is_transient, is_untranslatable, violates};
pub use handle::{Description, Store};
pub use jobs::{Claim, Ending, Lease};
pub use listing::{CURSOR_DAYS, Sorting};
pub use policies::{Origin, PolicyRow, PolicyStatus, PolicyTotal};
pub use private::PrivateDatabase;
pub use queue::{QUEUE_SCHEMA, TRAINING_TASK};
pub use receipts::Receipt;
