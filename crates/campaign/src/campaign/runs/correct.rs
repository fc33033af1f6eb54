//! Correcting, failing, excluding and trusting a run.

use indexmap::IndexMap;
use serde::Deserialize;
use utoipa::ToSchema;

use super::entry::{MaybeReadings, Readings, take_readings};
use super::run::{LabRun, Status};
use crate::campaign::definition::{Level, Settings};
use crate::campaign::diagnostics::{Diagnostic, diagnostic};
use crate::campaign::text::{check_remark, check_text, not_null};
use crate::campaign::{Author, Campaign, Notice, NoticeCode};

/// A change to a run. What is left out stays as it is.
#[derive(Clone, Debug, Default, Deserialize, ToSchema)]
#[serde(deny_unknown_fields)]
// Null is not declared for the keys that it clears, since a generated client would send it for those left out.
#[schema(examples(json!({"response": 62.5, "reason": "typing slip"})))]
pub struct Correction {
    #[serde(default, deserialize_with = "not_null")]
    #[schema(nullable = false)]
    pub response: Option<Readings>,
    /// By name; null takes a response away.
    pub responses: Option<IndexMap<String, MaybeReadings>>,
    #[schema(value_type = Option<HashMap<String, Level>>)]
    pub settings: Option<Settings>,
    #[serde(default)]
    #[schema(value_type = HashMap<String, Level>)]
    pub blocks: IndexMap<String, Level>,
    /// `failed`, `excluded`, `withdrawn` for an open run, or `observed` to bring a result back.
    pub status: Option<Status>,
    /// With `failed`: never offer these settings again.
    pub impossible: Option<bool>,
    /// True rules out a fault in this run. A later change of its result or settings ends that.
    pub trusted: Option<bool>,
    /// Null takes it away.
    #[serde(default, deserialize_with = "not_null")]
    #[schema(value_type = u32, required = false)]
    pub order: Option<Option<u32>>,
    /// Replaces the run's notes; null or an empty text takes them away.
    #[serde(default, deserialize_with = "not_null")]
    #[schema(value_type = String, required = false)]
    pub note: Option<Option<String>>,
    /// Null or an empty text takes it away.
    #[serde(default, deserialize_with = "not_null")]
    #[schema(value_type = String, required = false)]
    pub lab_id: Option<Option<String>>,
    /// For the history, which keeps it even if nothing else changes.
    pub reason: Option<String>,
    pub by: Option<String>,
}

impl Correction {
    fn is_empty(&self) -> bool {
        let result = self.response.is_some() || self.responses.is_some();
        let conditions = self.settings.is_some() || !self.blocks.is_empty() || self.order.is_some();
        let standing = self.status.is_some() || self.impossible.is_some() || self.trusted.is_some();
        let words =
            self.note.is_some() || self.lab_id.is_some() || self.reason.as_ref().is_some_and(|text| !text.is_empty());
        !(result || conditions || standing || words)
    }

    fn settle_status(&self, old: &LabRun, run: &mut LabRun) -> Result<(), Diagnostic> {
        let implied = if self.impossible == Some(true) {
            Status::Failed
        } else if run.has_readings() && !old.has_readings() {
            Status::Observed
        } else {
            old.status
        };
        run.status = self.status.unwrap_or(implied);
        run.impossible = self.impossible.unwrap_or(old.impossible && run.status == Status::Failed);
        match run.status {
            Status::Pending if old.status != Status::Pending || run.has_readings() => Err(
                diagnostic!(CannotReopen, field "status", "cannot go back to \"pending\"; mark the run \"failed\" and ask for a new one"),
            ),
            Status::Withdrawn if run.has_readings() || ![Status::Pending, Status::Withdrawn].contains(&old.status) => {
                Err(diagnostic!(
                    RunNotOpen,
                    "run {} is not open, so it cannot be withdrawn; to leave a result out, exclude it",
                    run.number
                ))
            }
            Status::Observed | Status::Excluded if !run.has_readings() => Err(diagnostic!(
                ResultWouldBeLost,
                "run {} would have no result; give a response, or set status to \"failed\"",
                run.number
            )),
            Status::Pending | Status::Observed | Status::Excluded | Status::Withdrawn if run.impossible => {
                Err(diagnostic!(ImpossibleNeedsFailure, field "impossible", "goes with status \"failed\" only"))
            }
            _ => Ok(()),
        }
    }

    /// Trust was given to a result at its settings, and does not pass to another.
    fn settle_trust(&self, old: &LabRun, run: &mut LabRun) -> Result<(), Diagnostic> {
        let keeps_results = (0..old.readings.len())
            .all(|response| old.result(response).is_none_or(|result| run.result(response) == Some(result)));
        run.trusted = self.trusted.unwrap_or(old.trusted && keeps_results && run.settings == old.settings);
        if run.trusted && !run.has_readings() {
            return Err(diagnostic!(
                NoResultToTrust,
                "run {} has no result to trust; send its result first",
                run.number
            )
            .at("trusted"));
        }
        Ok(())
    }
}

fn trimmed(text: Option<&str>) -> Option<String> {
    text.map(str::trim).filter(|text| !text.is_empty()).map(String::from)
}

impl Campaign {
    /// Returns a warning if the correction did more than it asked for.
    pub fn correct(
        &mut self,
        index: usize,
        correction: &Correction,
        author: &Author,
    ) -> Result<Option<Notice>, Diagnostic> {
        self.check_writable()?;
        if correction.is_empty() {
            return Err(diagnostic!(
                EmptyCorrection,
                "the correction changes nothing; give response, responses, settings, blocks, status, trusted, note or reason"
            ));
        }
        let old = &self.runs[index];
        let mut run = self.with_new_values(old.clone(), correction)?;
        correction.settle_status(old, &mut run)?;
        correction.settle_trust(old, &mut run)?;
        let warning = (old.trusted && !run.trusted && correction.trusted.is_none()).then(|| {
            let message = format!(
                "Run {} is no longer trusted, since it has changed. Trust it again if it is now right.",
                run.number
            );
            NoticeCode::NoLongerTrusted.notice(message)
        });
        let is_only_a_note = LabRun { note: old.note.clone(), ..run.clone() } == *old;
        let action = match run.status {
            _ if is_only_a_note => "noted",
            _ if run.status == old.status => "corrected",
            Status::Failed => "failed",
            Status::Excluded => "excluded",
            Status::Withdrawn => "withdrawn",
            _ if old.has_readings() => "restored",
            _ => "observed",
        };
        self.replace_run(run, action, &author.signed(&correction.by, &correction.reason)?)?;
        Ok(warning)
    }

    fn with_new_values(&self, mut run: LabRun, correction: &Correction) -> Result<LabRun, Diagnostic> {
        let definition = &self.definition;
        take_readings(definition, correction.response.as_ref(), correction.responses.as_ref(), &mut run.readings)?;
        definition.label_blocks(&correction.blocks, &mut run.blocks)?;
        if let Some(settings) = &correction.settings {
            run.settings = definition.values_over("settings", settings, &run.settings)?;
        }
        run.order = correction.order.unwrap_or(run.order);
        if let Some(note) = &correction.note {
            run.note = trimmed(note.as_deref());
            run.note.iter().try_for_each(|note| check_remark("note", note))?;
        }
        if let Some(lab_id) = &correction.lab_id {
            run.lab_id = trimmed(lab_id.as_deref());
            if let Some(lab_id) = &run.lab_id {
                check_text("lab_id", lab_id)?;
                self.check_lab_id(lab_id, run.index())?;
            }
        }
        Ok(run)
    }
}
