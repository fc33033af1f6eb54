//! How a checked result enters a run.

use dabs_engine::model::members;
use serde_json::{Value, json};

use super::entry::Entry;
use super::run::{LabRun, Status};
use crate::campaign::identity::withdrawn;
use crate::campaign::text::{check_remark, check_text};
use crate::campaign::{Author, Campaign, Definition, Diagnostic, Remedy, diagnostic};

impl Campaign {
    /// Stores what the run does not have yet, and refuses to overwrite what it has. Tells whether the run changed.
    pub fn enter(&mut self, index: usize, entry: &Entry, action: &str, author: &Author) -> Result<bool, Diagnostic> {
        let mut run = self.runs[index].clone();
        // A retry must not bring back what a correction took away.
        let entry = &mut entry.clone();
        withdrawn(entry, &run, &self.definition).into_iter().for_each(|response| entry.readings[response].clear());
        let contradiction = if run.has_readings() {
            entry.contradiction(&run, &self.definition)
        } else {
            if entry.has_readings() {
                take_first_result(&mut run, entry, &self.definition);
            }
            None
        };
        if let Some(stored) = contradiction.or_else(|| other_identity(&run, entry)) {
            let fix = format!("to correct it, use PATCH /campaigns/{}/runs/{}", self.id, run.id);
            return Err(
                diagnostic!(ResultStored, "run {} already has {stored}", run.number).remedy(Remedy::request(fix))
            );
        }
        for (stored, sent) in run.blocks.iter_mut().zip(&entry.blocks).filter(|(stored, _)| stored.is_none()) {
            stored.clone_from(sent);
        }
        for (stored, sent) in run.readings.iter_mut().zip(&entry.readings).filter(|(stored, _)| stored.is_empty()) {
            stored.clone_from(sent);
        }
        take_covariates(&mut run, entry, &self.definition);
        take_remarks(&mut run, entry)?;
        self.replace_run(run, action, author)
    }

    /// Swaps in a changed run, with an event in its history, and tells whether there was one to record.
    pub(super) fn replace_run(&mut self, mut run: LabRun, action: &str, author: &Author) -> Result<bool, Diagnostic> {
        let index = run.index();
        // The campaign may have changed around a withdrawn run, which does not follow it.
        if self.runs[index].status == Status::Withdrawn && run.status != Status::Withdrawn {
            let accepted = self.definition.accept_values("settings", run.settings);
            run.settings =
                accepted.map_err(|fault| fault.within(&format!("run {} was withdrawn before a change", index + 1)))?;
        }
        let before = self.runs[index].facts(&self.definition);
        let after = run.facts(&self.definition);
        let changed = author.record(&mut run.history, action, &before, &after)?;
        if changed {
            self.runs[index] = run;
        }
        Ok(changed)
    }
}

/// What was done takes the place of what was planned.
fn take_first_result(run: &mut LabRun, entry: &Entry, definition: &Definition) {
    if let Some(settings) = &entry.settings {
        let earlier = std::mem::replace(&mut run.settings, settings.clone());
        for index in members(definition.covariates()).filter(|&index| settings[index].is_absent()) {
            run.settings[index] = earlier[index].clone();
        }
    }
    for (planned, sent) in run.blocks.iter_mut().zip(&entry.blocks).filter(|(_, sent)| sent.is_some()) {
        planned.clone_from(sent);
    }
    run.order = entry.order.or(run.order);
    run.status = Status::Observed;
    run.impossible = false;
    run.origin = entry.digests(definition).into_iter().next();
}

/// A covariate may come before or after the result.
fn take_covariates(run: &mut LabRun, entry: &Entry, definition: &Definition) {
    let Some(settings) = &entry.settings else { return };
    for index in members(definition.covariates()) {
        if run.settings[index].is_absent() {
            run.settings[index] = settings[index].clone();
        }
    }
}

/// A value that the run had before a correction is only the old request again.
fn other_identity(run: &LabRun, entry: &Entry) -> Option<String> {
    let identities =
        [("order", json!(run.order), json!(entry.order)), ("lab_id", json!(run.lab_id), json!(entry.lab_id))];
    identities.into_iter().find_map(|(field, stored, sent)| {
        let agrees = stored.is_null() || sent.is_null() || stored == sent;
        (!agrees && !run.values_given(field).any(|given| *given == sent))
            .then(|| format!("{field} = {stored}, not {sent}"))
    })
}

/// Adds the order, id and note, unless the run has had them: a retry must not undo a correction.
fn take_remarks(run: &mut LabRun, entry: &Entry) -> Result<(), Diagnostic> {
    if !run.values_given("order").any(|given| *given == json!(entry.order)) {
        run.order = run.order.or(entry.order);
    }
    if let Some(lab_id) = &entry.lab_id {
        check_text("lab_id", lab_id)?;
        if !run.values_given("lab_id").any(|given| given == lab_id) {
            run.lab_id.get_or_insert_with(|| lab_id.clone());
        }
    }
    let Some(note) = entry.note.as_deref().map(str::trim).filter(|note| !note.is_empty()) else { return Ok(()) };
    let as_lines = format!("\n{note}\n");
    let is_known = |known: &str| format!("\n{known}\n").contains(&as_lines);
    if !run.values_given("note").filter_map(Value::as_str).chain(run.note.as_deref()).any(is_known) {
        let all = run.note.as_ref().map_or(note.into(), |earlier| format!("{earlier}\n{note}"));
        check_remark("note, with the run's earlier notes,", &all).map_err(|fault| fault.about("note"))?;
        run.note = Some(all);
    }
    Ok(())
}
