//! Giving runs their places on a plate.

use std::collections::HashSet;

use super::plate::{Plate, PlateRequest, Seat, Well};
use super::run::{LabRun, Status};
use crate::campaign::definition::MAX_BLOCKS;
use crate::campaign::text::{check_text, folded};
use crate::campaign::{Campaign, Definition, Diagnostic, diagnostic};

/// The block that plates form.
const BLOCK: &str = "plate";

/// The plate that a request's runs go on.
#[derive(Clone)]
pub(super) struct ChosenPlate {
    pub size: Plate,
    pub label: String,
    /// The block that has its label.
    pub block: Option<usize>,
}

impl Definition {
    pub fn plate_block(&self) -> Option<usize> {
        self.blocks.iter().position(|name| folded(name) == BLOCK)
    }

    /// The block that the campaign gains for this request, if it has room for it and the name is free.
    pub fn block_for(&self, plate: &PlateRequest) -> Option<&'static str> {
        let factors = self.factors.iter().map(|factor| &factor.name);
        let mut names = factors.chain(self.responses.iter().map(|response| &response.name)).chain(&self.blocks);
        let is_wanted = plate.is_block != Some(false) && self.blocks.len() < MAX_BLOCKS;
        (is_wanted && names.all(|name| folded(name) != BLOCK)).then_some(BLOCK)
    }
}

pub(super) fn is_on(run: &LabRun, label: &str) -> bool {
    run.plate_label().is_some_and(|own| folded(own) == folded(label))
}

impl Campaign {
    /// The label that a request gives its plate, there or among its blocks.
    pub(super) fn stated_plate_label<'a>(
        &self,
        request: &'a PlateRequest,
        labels: &'a [Option<String>],
    ) -> Result<Option<&'a str>, Diagnostic> {
        request.label.iter().try_for_each(|label| check_text("plate.label", label))?;
        let of_block = self.definition.plate_block().and_then(|block| labels[block].as_deref());
        match (request.label.as_deref().map(str::trim), of_block) {
            (Some(own), Some(of_block)) if folded(own) != folded(of_block) && request.is_block != Some(false) => Err(
                diagnostic!(OptionsContradict, field "plate.label", "is {own:?}, but blocks name the plate {of_block:?}; give one label"),
            ),
            (own, of_block) => Ok(own.or(of_block)),
        }
    }

    /// A follow-up does not know all the wells that the earlier campaign gave, so it takes none on that campaign's plates.
    pub(super) fn free_wells(&self, label: &str, size: Plate) -> Vec<Well> {
        if self.carried_runs().iter().any(|run| is_on(run, label)) {
            return Vec::new();
        }
        let taken: HashSet<Well> = self.runs.iter().filter(|run| is_on(run, label)).filter_map(LabRun::well).collect();
        size.wells().filter(|well| !taken.contains(well)).collect()
    }

    /// `labels` are the blocks of the `needed` runs that are to get a well.
    pub(super) fn choose_plate(
        &self,
        request: &PlateRequest,
        client: Option<&str>,
        labels: &[Option<String>],
        needed: usize,
    ) -> Result<ChosenPlate, Diagnostic> {
        let (size, block) = (request.size(), self.definition.plate_block());
        let stated = self.stated_plate_label(request, labels)?;
        let known = |label| self.runs.iter().find(|run| is_on(run, label)).and_then(LabRun::plate_label);
        let stated = stated.map(|label| known(label).unwrap_or(label));
        let label = match stated.or_else(|| self.plate_to_go_on_with(size, client, labels, needed)) {
            Some(label) => label.to_owned(),
            None => self.unused_plate_label(),
        };
        Ok(ChosenPlate { size, label, block: block.filter(|_| request.is_block != Some(false)) })
    }

    /// The client's latest plate, while it has open runs and room. A lone run goes there too, as it would tell nothing
    /// in a block of its own.
    fn plate_to_go_on_with(
        &self,
        size: Plate,
        client: Option<&str>,
        labels: &[Option<String>],
        needed: usize,
    ) -> Option<&str> {
        let latest = self.runs.iter().rfind(|run| run.seat.is_some() && run.client.as_deref() == client)?;
        let label = latest.plate_label()?;

        let block = self.definition.plate_block();
        let shares_blocks = (0..labels.len()).all(|own| Some(own) == block || labels[own] == latest.blocks[own]);
        let is_in_use = needed == 1 || self.with_status(Status::Pending).any(|run| is_on(run, label));
        let has_room = latest.well()?.plate == size && needed <= self.free_wells(label, size).len();
        (shares_blocks && is_in_use && has_room).then_some(label)
    }

    fn unused_plate_label(&self) -> String {
        let block = self.definition.plate_block();
        let labels =
            self.runs.iter().flat_map(|run| [run.plate_label(), block.and_then(|block| run.blocks[block].as_deref())]);
        let used: HashSet<String> = labels.flatten().map(folded).collect();
        (1..).map(|number| format!("P{number}")).find(|label| !used.contains(&folded(label))).expect("runs are finite")
    }

    /// Gives a free well to each of these runs that has none. A run that has a plate's label already stays on that plate.
    pub(super) fn give_wells(&mut self, indices: &[usize], plate: &ChosenPlate) -> Result<(), Diagnostic> {
        let check_size = |well: &Well, label: &str| {
            let Plate { rows, columns } = well.plate;
            let advice = "give that size, or the label of another plate";
            if well.plate == plate.size {
                Ok(())
            } else {
                Err(diagnostic!(OtherPlateOpen, "the plate {label:?} has {rows} by {columns} wells; {advice}")
                    .at("plate"))
            }
        };
        for &index in indices {
            if let Some(seat) = &self.runs[index].seat {
                check_size(&seat.well, &seat.plate_label)?;
                continue;
            }
            let label = match plate.block {
                Some(block) => self.runs[index].blocks[block].get_or_insert_with(|| plate.label.clone()).clone(),
                None => plate.label.clone(),
            };
            let latest = self.runs.iter().rfind(|run| is_on(run, &label)).and_then(LabRun::well);
            latest.iter().try_for_each(|well| check_size(well, &label))?;
            let full =
                || diagnostic!(PlateFull, field "plate", "{label:?} has no well left; give the label of another plate");
            let well = *self.free_wells(&label, plate.size).first().ok_or_else(full)?;
            self.runs[index].seat = Some(Seat { plate_label: label, well });
        }
        Ok(())
    }
}
