//! Run sheets as people save them, and the sheet that dabs hands out.
//!
//! Reading goes in steps, each of which uses only those before it: `grid` decodes the file, `reading` tells what a
//! column's cells mean, `layout` finds the table, `roles` tells what each column is for, `table` turns it into
//! results, and `merge` adds those to a campaign. `paste` uses the same steps for copied cells.
//!
//! `write` makes sheets and adds runs to them, `record` lets a sheet stand for its campaign, and `transfers` writes a
//! liquid handler's list.

mod factorial;
mod gaps;
mod grid;
mod layout;
mod library;
mod merge;
mod options;
mod paste;
mod proposal;
mod reading;
mod record;
mod roles;
mod summary;
mod table;
#[cfg(test)]
mod tests;
mod transfers;
mod write;

pub use factorial::read_factorial;
pub use grid::{TextEncoding, decode};
pub use layout::RowRange;
pub use merge::import;
pub use options::{CampaignOptions, Changes, Duplicates, ImportOptions, Repeats};
pub use paste::{Paste, Pasted};
pub use proposal::Proposal;
pub use reading::DecimalMark;
pub use record::{held_definition, is_missing_run};
pub use roles::Entries;
pub use summary::{ImportSummary, Refusal, TableView};
pub use transfers::TransferRequest;
pub use write::{SheetFormat, Unkept, WorklistOptions, extend, new_sheet, run_sheet, worklist};
