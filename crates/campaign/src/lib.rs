//! Campaigns in the lab's names and units: their runs and rules, their findings, and their reports. No HTTP or SQL.

pub mod account;
pub mod audit;
mod campaign;
mod extremes;
pub mod findings;
pub mod plot;
pub mod report;
pub mod words;

pub use campaign::*;
