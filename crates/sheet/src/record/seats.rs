//! The plates and wells of a record, which the lab may have changed or filled in.

use std::collections::HashMap;

use dabs_campaign::{Campaign, Diagnostic, LabRun, Seat, Status, diagnostic, folded};

use super::run::WELL;
use crate::table::Table;
use crate::write::PlacedRun;

/// Puts each run where its row shows it, so that a pick list agrees with the sheet.
pub fn seat_as_shown(campaign: &mut Campaign, table: &Table, rows: &[PlacedRun]) -> Result<(), Diagnostic> {
    let block = campaign.definition.plate_block();
    let mut taken = HashMap::new();
    for placed in rows {
        let run = &campaign.runs[placed.index];
        let Some(name) = table.own_cell(placed.row, WELL).map(|cell| cell.text()) else { continue };
        let label = block.and_then(|block| run.blocks[block].as_deref()).or(run.plate_label());
        let Some(label) = label.map(String::from) else { continue };
        let is_on_it = |other: &&LabRun| other.plate_label().is_some_and(|own| folded(own) == folded(&label));
        let sized = [run].into_iter().chain(campaign.runs.iter().filter(is_on_it)).chain(campaign.runs.iter().rev());
        let Some(plate) = sized.filter_map(LabRun::well).map(|well| well.plate).next() else { continue };
        let fault = |cause: String| diagnostic!(CellUnreadable, "row {}: {WELL} is {name:?}, {cause}", placed.row);
        let well = plate
            .well_named(&name)
            .ok_or_else(|| fault(format!("which is no well of {} by {}", plate.rows, plate.columns)))?;
        if run.status != Status::Withdrawn
            && let Some(other) = taken.insert((folded(&label), well), placed.row)
        {
            return Err(fault(format!("which row {other} has too on the plate {label:?}")));
        }
        campaign.runs[placed.index].seat = Some(Seat { plate_label: label, well });
    }
    Ok(())
}
