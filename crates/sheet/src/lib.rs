//! Run sheets as people save them, and the sheet that dabs hands out.
//!
//! Reading goes in steps, each of which uses only those before it: `grid` decodes the file, `reading` tells what a
//! column's cells mean, `layout` finds the table, `roles` tells what each column is for, `table` turns it into
//! results, and `merge` adds those to a campaign. `paste` uses the same steps for copied cells.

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
mod roles;
mod summary;
mod table;
#[cfg(test)]
mod tests;
mod write;

pub use factorial::read_factorial;
pub use grid::TextEncoding;
pub use layout::RowRange;
pub use merge::import;
pub use options::{CampaignOptions, Duplicates, ImportOptions, Repeats};
pub use paste::{Paste, Pasted};
pub use proposal::Proposal;
pub use reading::DecimalMark;
pub use roles::Entries;
pub use summary::{ImportSummary, Refusal, TableView};
pub use write::{WorklistOptions, run_sheet, worklist};
