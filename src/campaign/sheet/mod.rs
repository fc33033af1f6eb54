//! Run sheets: CSV, TSV and xlsx as people save them, and the sheet that dabs hands out.

mod cells;
mod header;
mod import;
mod numbers;
mod rows;
mod table;
#[cfg(test)]
mod tests;
mod write;

pub use import::{ImportOptions, ImportSummary, SheetRows};
pub use rows::read_factorial;
pub use write::exact;

/// The run sheet's own columns, which no factor, response or block may be named after.
pub const OWN_COLUMNS: [&str; 3] = ["run_number", "run_id", "run_status"];
