//! What lets a sheet be its campaign's only record: the definition, and what each run was handed out for.

mod definition;
mod restore;
mod run;
mod seats;

pub use definition::{DEFINITION, definition_parts, held_definition, is_definition_part};
pub use restore::{Restored, follow_rows, is_missing_run, lenient};
pub use run::{AIM, RECORD, RunRecord, WELL};
pub use seats::seat_as_shown;
