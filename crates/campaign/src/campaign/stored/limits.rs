//! Checks that an imported campaign holds only what the routes could have stored.

use chrono::{DateTime, Datelike, Utc};
use serde_json::Value;

use crate::campaign::definition::Definition;
use crate::campaign::diagnostics::{Diagnostic, check_count, diagnostic};
use crate::campaign::history::{Event, MAX_EVENTS, UNCOUNTED_EVENTS};
use crate::campaign::runs::{LabRun, SheetMark, Status};
use crate::campaign::text::{check_remark, check_text};

/// No fact that a history records is nested as deep as this.
const MAX_DEPTH: usize = 8;

pub fn check_time(time: DateTime<Utc>) -> Result<(), Diagnostic> {
    if !(1970..3000).contains(&time.year()) {
        return Err(diagnostic!(TimeOutOfRange, "the time {time} is outside the years 1970 to 2999"));
    }
    Ok(())
}

pub fn check_history(history: &[Event]) -> Result<(), Diagnostic> {
    check_count("history", history.len(), 0, MAX_EVENTS + UNCOUNTED_EVENTS)?;
    let mut events = history.iter().enumerate();
    events.try_for_each(|(index, event)| check_event(event).map_err(|fault| fault.at(&format!("history[{index}]"))))
}

fn check_event(event: &Event) -> Result<(), Diagnostic> {
    check_time(event.at)?;
    check_text("action", &event.action)?;
    check_texts([("key", &event.key), ("unverified_key", &event.unverified_key), ("by", &event.by)])?;
    event.reason.iter().try_for_each(|reason| check_remark("reason", reason))?;
    for (field, facts) in [("before", &event.before), ("after", &event.after)] {
        if !facts.is_object() {
            return Err(diagnostic!(EventMalformed, "before and after must be objects"));
        }
        check_facts(field, facts, 0)?;
    }
    Ok(())
}

fn check_facts(field: &str, facts: &Value, depth: usize) -> Result<(), Diagnostic> {
    check_count(&format!("{field}: the depth of nesting"), depth, 0, MAX_DEPTH).map_err(|fault| fault.about(field))?;
    match facts {
        Value::String(text) => check_remark(field, text),
        Value::Array(items) => items.iter().try_for_each(|item| check_facts(field, item, depth + 1)),
        Value::Object(fields) => fields.iter().try_for_each(|(key, value)| {
            check_text(&format!("a name in {field}"), key).map_err(|fault| fault.about(field))?;
            check_facts(field, value, depth + 1)
        }),
        _ => Ok(()),
    }
}

fn check_texts<'a>(texts: impl IntoIterator<Item = (&'a str, &'a Option<String>)>) -> Result<(), Diagnostic> {
    texts.into_iter().try_for_each(|(field, text)| text.iter().try_for_each(|text| check_text(field, text)))
}

pub fn check_run(run: &LabRun, definition: &Definition) -> Result<(), Diagnostic> {
    check_count("blocks", run.blocks.len(), definition.blocks.len(), definition.blocks.len())?;
    check_count("readings", run.readings.len(), definition.responses.len(), definition.responses.len())?;
    for (factor, value) in
        run.planned.iter().chain([&run.settings]).flat_map(|values| definition.factors.iter().zip(values))
    {
        // A number that was only planned may lie anywhere, since the range may have moved.
        if !value.is_absent() && (!factor.is_numeric() || value.number().is_none()) {
            factor.accept(value).map_err(|fault| fault.within(&factor.name))?;
        }
    }
    if run.status != Status::Withdrawn && definition.accept_values("levels", run.settings.clone())? != run.settings {
        return Err(
            diagnostic!(ValueWhereAbsent, "a factor has a value where it does not exist; give null").at("levels")
        );
    }
    for (response, readings) in
        definition.responses.iter().zip(&run.readings).filter(|(_, readings)| !readings.is_empty())
    {
        if response.accept_all(readings).map_err(|fault| fault.at("readings"))? != *readings {
            return Err(diagnostic!(TrialsMissing, "{} is a proportion; give its successes and trials", response.name)
                .at("readings"));
        }
    }
    check_texts([("client", &run.client), ("lab_id", &run.lab_id), ("origin", &run.origin)])?;
    check_texts(run.blocks.iter().map(|label| ("a block label", label))).map_err(|fault| fault.about("blocks"))?;
    run.note.iter().try_for_each(|note| check_remark("note", note))?;
    run.sheet_marks.iter().try_for_each(|mark| check_mark(mark, definition))?;
    run.seat
        .iter()
        .try_for_each(|seat| seat.well.check().and_then(|()| check_text("well.label", &seat.plate_label)))?;
    check_time(run.created_at)?;
    check_history(&run.history)?;
    check_state(run)
}

fn check_mark(mark: &SheetMark, definition: &Definition) -> Result<(), Diagnostic> {
    check_count("sheet_marks.factors", mark.factors, 0, definition.factors.len())?;
    check_count("sheet_marks.results", mark.results.len(), 0, definition.responses.len())?;
    // Later uploads count on from these.
    check_count("sheet_marks", mark.file.max(mark.edition) as usize, 0, i32::MAX as usize)?;
    mark.tag.iter().chain([&mark.settings]).try_for_each(|digest| check_remark("sheet_marks", digest))
}

fn check_state(run: &LabRun) -> Result<(), Diagnostic> {
    let readings_agree = match run.status {
        Status::Pending | Status::Withdrawn => !run.has_readings(),
        Status::Observed | Status::Excluded => run.has_readings(),
        Status::Failed => true,
    };
    if !readings_agree || (run.trusted && !run.has_readings()) {
        return Err(diagnostic!(StatusMissesReadings, field "status", "or trusted does not agree with readings"));
    }
    if run.impossible && run.status != Status::Failed {
        return Err(diagnostic!(ImpossibleNeedsFailure, field "impossible", "goes with status \"failed\" only"));
    }
    if run.planned.is_some() == run.source.is_the_lab() {
        return Err(
            diagnostic!(PlannedMissesSource, field "planned", "must be given for a run that dabs chose, and for no other"),
        );
    }
    Ok(())
}
