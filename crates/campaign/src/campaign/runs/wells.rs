//! Giving runs their places on a plate.

use super::plate::{Plate, Well};
use super::run::{LabRun, Status};
use crate::campaign::{Campaign, Diagnostic, diagnostic};

impl Campaign {
    /// Gives a free well to each of these runs that has none. Open runs with the same block labels share a plate.
    pub(super) fn give_wells(&mut self, indices: &[usize], plate: Plate) -> Result<(), Diagnostic> {
        for &index in indices {
            let run = &self.runs[index];
            let shares_plate = |other: &&LabRun| other.blocks == run.blocks && other.client == run.client;
            let taken: Vec<Well> =
                self.with_status(Status::Pending).filter(shares_plate).filter_map(|it| it.well).collect();
            if let Some(Well { plate: Plate { rows, columns }, .. }) = taken.iter().find(|well| well.plate != plate) {
                return Err(diagnostic!(
                    OtherPlateOpen,
                    "the open runs are on a plate of {rows} by {columns}; give that size, or withdraw them first"
                )
                .at("plate"));
            }
            let free = || plate.wells().find(|well| !taken.contains(well));
            let full = || diagnostic!(PlateFull, field "plate", "has no well left beside the open runs; send their results first");
            self.runs[index].well = Some(run.well.or_else(free).ok_or_else(full)?);
        }
        Ok(())
    }
}
