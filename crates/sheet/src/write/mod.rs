//! The files that dabs writes: the run sheet, a user's own sheet with more runs in it, and the worklist.

mod changes;
mod columns;
mod files;
mod text;
mod workbook;
mod worklist;
mod worksheet;

pub use changes::{PlacedRun, Placement, Unkept};
pub use columns::readings_text;
pub use files::{SheetFormat, extend, new_sheet, run_sheet};
pub use worklist::{WorklistOptions, worklist};
