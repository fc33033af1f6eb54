//! A run as the lab knows it: handed out, measured and corrected.

mod assign;
mod correct;
mod enter;
mod entry;
mod observe;
mod origin;
mod plate;
mod route;
mod run;
mod view;
mod wells;
mod withdraw;

pub use assign::{Chosen, DesignTask, Guidance, MAX_BATCH, RequestedAim, RunRequest, Strategies};
pub use correct::Correction;
pub use entry::Entry;
pub use observe::{Measurement, Observed};
pub use plate::{Plate, Seat, Well};
pub use run::{Aim, LabRun, SheetMark, Source, Status};
pub use view::RunView;
pub use withdraw::Withdrawal;
