//! Taking a result: which run it belongs to, and whether it has come before.

use indexmap::IndexMap;
use serde::Deserialize;
use serde_json::json;
use utoipa::ToSchema;
use uuid::Uuid;

use super::entry::{Entry, MaybeReadings, Readings, take_readings};
use super::run::{LabRun, Source, Status};
use crate::campaign::definition::{Definition, Level, Reading, ResponseKind, Settings, same_settings};
use crate::campaign::diagnostics::{Diagnostic, Remedy, diagnostic};
use crate::campaign::identity::{Claim, Likeness, is_near, withdrawn_warning};
use crate::campaign::{Author, Campaign, Notice, NoticeCode};

/// The result of a run. Name the run by `run_id`, `run_number`, `lab_id` or `settings`. If it was done off plan, or
/// its settings were measured, send `settings` along with one of the others.
#[derive(Clone, Debug, Default, Deserialize, ToSchema)]
#[serde(deny_unknown_fields)]
#[schema(examples(json!({"run_number": 1, "response": 61.5})))]
pub struct Measurement {
    pub run_id: Option<Uuid>,
    #[schema(minimum = 1)]
    pub run_number: Option<usize>,
    /// The lab's own name for the run. A result sent again with it is never stored twice.
    pub lab_id: Option<String>,
    /// For a campaign with one response.
    pub response: Option<Readings>,
    /// By name. A response that is null or left out is missing, and may be sent later.
    pub responses: Option<IndexMap<String, MaybeReadings>>,
    /// Beside `run_id`, `run_number` or `lab_id`, it may hold the covariates alone.
    #[schema(value_type = Option<HashMap<String, Level>>)]
    pub settings: Option<Settings>,
    #[serde(default)]
    #[schema(value_type = HashMap<String, Level>)]
    pub blocks: IndexMap<String, Level>,
    /// Its place in the order in which the lab did all the campaign's runs, which shows drift.
    pub order: Option<u32>,
    /// Added to the run's notes.
    pub note: Option<String>,
    /// Says that this is a further measurement, even if one with the same settings and result exists.
    #[serde(default)]
    pub replicate: bool,
    /// Who measured it, for the history.
    pub by: Option<String>,
}

/// What became of a result.
#[derive(Debug)]
pub struct Observed {
    pub index: usize,
    /// False if all of it was stored already.
    pub stored: bool,
    pub warning: Option<Notice>,
}

impl Measurement {
    /// `named` is the run that the request names outright.
    fn entry(&self, definition: &Definition, named: Option<&LabRun>) -> Result<Entry, Diagnostic> {
        let mut entry = Entry::blank(definition);
        let values = |settings| match named {
            Some(run) => definition.values_over("settings", settings, &run.settings),
            None => definition.values("settings", settings),
        };
        entry.settings = self.settings.as_ref().map(values).transpose()?;
        definition.label_blocks(&self.blocks, &mut entry.blocks)?;
        take_readings(definition, self.response.as_ref(), self.responses.as_ref(), &mut entry.readings)?;
        entry.order = self.order;
        entry.note.clone_from(&self.note);
        entry.lab_id = self.lab_id.as_ref().map(|id| id.trim().to_owned());
        if !entry.has_readings() {
            return Err(diagnostic!(ResponseMissing, field "response", "is missing")
                .remedy(Remedy::request("give a number, or PATCH the run to status \"failed\" if it gave none")));
        }
        Ok(entry)
    }
}

fn no_run_named() -> Diagnostic {
    diagnostic!(RunNotNamed, field "run_id", "and settings are both missing; give one, to say which run this is")
}

impl Campaign {
    pub fn observe(&mut self, measurement: &Measurement, author: &Author) -> Result<Observed, Diagnostic> {
        self.observe_beside(measurement, &[], author)
    }

    /// If it fails, the campaign is left part of the way and must not be stored.
    pub fn observe_all(&mut self, measurements: &[Measurement], author: &Author) -> Result<Vec<Observed>, Diagnostic> {
        let mut outcomes = Vec::new();
        for (position, measurement) in measurements.iter().enumerate() {
            let outcome = self.observe_beside(measurement, &outcomes, author);
            outcomes.push(outcome.map_err(|fault| fault.at(&format!("observations[{position}]")))?);
        }
        Ok(outcomes)
    }

    /// `taken` is what became of a batch's earlier results. Equal results within one batch stay separate runs.
    fn observe_beside(
        &mut self,
        measurement: &Measurement,
        taken: &[Observed],
        author: &Author,
    ) -> Result<Observed, Diagnostic> {
        self.check_writable()?;
        let author = author.signed(&measurement.by, &None)?;
        let named = self.named_run(measurement);
        let entry =
            measurement.entry(&self.definition, named.as_ref().ok().and_then(|&index| self.runs.get(index?)))?;
        if let Some(index) = named? {
            let warning = withdrawn_warning(&entry, &self.runs[index], &self.definition);
            let warning = warning.map(|message| NoticeCode::CorrectedAway.notice(message));
            return Ok(Observed { index, stored: self.enter(index, &entry, "observed", &author)?, warning });
        }
        let settings = entry.settings.as_ref().ok_or_else(no_run_named)?;
        let twin = if measurement.replicate { None } else { self.twin(&entry, taken) };
        let has_identity = entry.order.is_some() || entry.lab_id.is_some();
        if let Some(index) = twin.filter(|_| has_identity || !self.may_well_recur(&entry)) {
            return self.take_as_resent(index, &entry, &author);
        }

        let open = self.open_run_at(settings, &entry.blocks);
        let index = match open {
            Some(index) => index,
            None => self.add_run(settings.clone(), Source::Manual, entry.blocks.clone())?,
        };
        self.enter(index, &entry, "observed", &author)?;
        let warning = match twin {
            Some(twin) => Some(NoticeCode::EqualResult.notice(format!(
                "Run {} has the same settings and result. That is ordinary for counts, proportions and limits, so this is stored as run {}. \
                 If it was a retry, mark run {1} failed; a run_id, lab_id or Idempotency-Key makes retries safe.",
                twin + 1,
                index + 1
            ))),
            None if open.is_none() => self.near_miss(&self.runs[index]).map(|it| NoticeCode::NearAnOpenRun.notice(it)),
            None => None,
        };
        Ok(Observed { index, stored: true, warning })
    }

    /// The run as it would be with these results alone. Nothing is stored.
    pub(crate) fn proposed_run(&self, measurement: &Measurement) -> Result<LabRun, Diagnostic> {
        let named = self.named_run(measurement)?.map(|index| &self.runs[index]);
        let Entry { settings, blocks, readings, .. } = measurement.entry(&self.definition, named)?;
        let mut run = match (named, settings.clone()) {
            (Some(run), _) => run.clone(),
            (None, Some(settings)) => {
                LabRun::new(self.runs.len() + 1, Source::Manual, settings, blocks.clone(), readings.len())
            }
            (None, None) => return Err(no_run_named()),
        };
        run.blocks.iter_mut().zip(blocks).filter(|(_, sent)| sent.is_some()).for_each(|(own, sent)| *own = sent);
        Ok(LabRun { settings: settings.unwrap_or(run.settings.clone()), readings, ..run })
    }

    /// The run that the request names outright.
    fn named_run(&self, measurement: &Measurement) -> Result<Option<usize>, Diagnostic> {
        let by_id = measurement.run_id.map(|id| self.find(id)).transpose()?;
        let by_number = measurement.run_number.map(|number| self.find_number(number)).transpose()?;
        if by_id.zip(by_number).is_some_and(|(a, b)| a != b) {
            return Err(
                diagnostic!(RunNamedTwice, field "run_id", "and run_number name different runs; give one of them"),
            );
        }
        let named = by_id.or(by_number);
        let Some(lab_id) = measurement.lab_id.as_deref().map(str::trim) else { return Ok(named) };
        if let Some(index) = named {
            return self.check_lab_id(lab_id, index).map(|()| named);
        }
        // Two files may have used the same ids.
        let mut bearers = self.runs.iter().filter(|run| run.lab_id.as_deref() == Some(lab_id));
        match (bearers.next(), bearers.next()) {
            (Some(first), Some(second)) => Err(
                diagnostic!(LabIdAmbiguous, field "lab_id", "{lab_id:?} is that of both run {} and run {}; give run_id as well",
                first.number,
                second.number),
            ),
            (only, _) => Ok(only.map(LabRun::index)),
        }
    }

    /// Checks that the run at `index` can have this id.
    pub(super) fn check_lab_id(&self, lab_id: &str, index: usize) -> Result<(), Diagnostic> {
        let bears_it = |run: &&LabRun| run.lab_id.as_deref() == Some(lab_id);
        match self.runs.iter().find(bears_it) {
            Some(other) if !bears_it(&&self.runs[index]) => {
                Err(diagnostic!(LabIdTaken, field "lab_id", "{lab_id:?} is that of run {}; give another", other.number))
            }
            _ => Ok(()),
        }
    }

    /// A run that came as this same entry, or that the lab chose and that now says the same.
    fn twin(&self, entry: &Entry, taken: &[Observed]) -> Option<usize> {
        let claim = Claim::new(entry, &self.definition);
        let says_the_same = |run: &LabRun| {
            let mut responses = entry.readings.iter().zip(&run.readings);
            run.source.is_the_lab()
                && run.blocks == entry.blocks
                && responses.all(|(sent, stored)| sent.is_empty() == stored.is_empty())
        };
        let has_had = |run: &LabRun, field, sent: serde_json::Value| {
            sent.is_null() || run.values_given(field).any(|given| *given == sent)
        };
        self.runs.iter().position(|run| {
            let likeness = claim.likeness(run, None);
            (likeness == Likeness::Origin || (likeness == Likeness::Equal && says_the_same(run)))
                && has_had(run, "order", json!(entry.order))
                && has_had(run, "lab_id", json!(entry.lab_id))
                && !taken.iter().any(|outcome| outcome.index == run.index())
        })
    }

    /// Whether another run could well give just these readings. Measured numbers hardly ever do.
    fn may_well_recur(&self, entry: &Entry) -> bool {
        self.definition.responses.iter().zip(&entry.readings).all(|(response, readings)| {
            response.kind != ResponseKind::Measurement || readings.iter().copied().all(Reading::is_limit)
        })
    }

    /// Keeps only a new note, since the run may have been corrected since.
    fn take_as_resent(&mut self, index: usize, entry: &Entry, author: &Author) -> Result<Observed, Diagnostic> {
        let remark = Entry { note: entry.note.clone(), ..Entry::blank(&self.definition) };
        let stored = self.enter(index, &remark, "noted", author)?;
        let warning = format!(
            "Run {} came with these settings and this result, so they are not stored again. \
             If this is a further measurement, send it with \"replicate\": true.",
            index + 1
        );
        Ok(Observed { index, stored, warning: Some(NoticeCode::SentAgain.notice(warning)) })
    }

    /// The oldest open run at these settings, in the same blocks if there is one.
    fn open_run_at(&self, settings: &[Level], blocks: &[Option<String>]) -> Option<usize> {
        let open = self.with_status(Status::Pending).filter(|run| same_settings(&run.settings, settings));
        open.min_by_key(|run| run.blocks != blocks).map(LabRun::index)
    }

    fn near_miss(&self, stored: &LabRun) -> Option<String> {
        let is_near = |open: &&LabRun| is_near(&self.definition, &stored.settings, &open.settings);
        let open = self.with_status(Status::Pending).find(is_near)?.number;
        Some(format!(
            "Run {open} has nearly these settings and is still open. If this was that run, withdraw run {open}, \
             and from now on send run_id along with measured settings."
        ))
    }
}
