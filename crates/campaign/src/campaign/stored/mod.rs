//! The forms in which campaigns are stored and exported.
//!
//! They are types of their own, so that a change to the API cannot change a format by accident. They pass over
//! unknown fields, and each field that the first release lacks has a default.

mod campaign;
mod convert;
mod definition;
mod event;
mod export;
mod limits;
mod run;

pub use campaign::StoredCampaign;
pub use definition::StoredDefinition;
pub use event::StoredEvent;
pub use export::Export;
pub use run::StoredRun;
