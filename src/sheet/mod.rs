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
