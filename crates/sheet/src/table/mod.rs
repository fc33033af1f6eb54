//! A file's table, with a role for each column, and the results that it holds.

mod discover;
mod found;
mod group;
mod ids;
mod locate;
mod reader;
mod responses;
mod rows;

pub use discover::headed_grids;
pub use found::Table;
pub use group::SheetRow;
