//! Whether a result that is sent, as JSON or as a row of a sheet, is that of a stored run.
//!
//! A run remembers what it was told in its origin, its sheet marks and its history, so it is known again after a
//! correction. Everything that asks "is this the same run?" asks a `Claim`.

mod labels;

use std::cell::RefCell;
use std::collections::HashMap;

use serde_json::Value;

pub use labels::{Difference, Tag, same_label};

use super::{Definition, Entry, LabRun, Level, Reading, SheetMark, same_settings};
use crate::words::listed;

/// A measured setting this close to a planned one, in codes, is that setting: a tenth of the range.
pub const NEAR: f64 = 0.2;

/// How much of what was sent a run says, or once said.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Likeness {
    Other,
    /// One of the two has further readings, or the run has been corrected since a sheet said this.
    Overlapping,
    /// The same settings, and the same result for each response that both have.
    Equal,
    /// The run's first result came as just this.
    Origin,
}

/// What a request or a row says of a run.
pub struct Claim<'a> {
    entry: &'a Entry,
    origins: Vec<String>,
    /// By the number of factors that they cover.
    settings_digests: RefCell<HashMap<usize, String>>,
}

/// Stored with the run, so its recipe must not change.
pub fn settings_digest(settings: &[Level]) -> String {
    let text = |level: &Level| level.number().map_or_else(|| level.to_string(), |number| format!("{number:.12e}"));
    labels::digest(&settings.iter().map(text).collect::<Vec<_>>().join("\n"), 8)
}

/// Whether all of `part` is in `whole`, each reading as often.
pub fn is_among(part: &[Reading], whole: &[Reading]) -> bool {
    let count = |readings: &[Reading], one: &Reading| readings.iter().filter(|other| other.agrees_with(*one)).count();
    part.iter().all(|reading| count(part, reading) <= count(whole, reading))
}

/// Whether the readings together give the value that a mark or a history keeps.
pub fn comes_to(readings: &[Reading], value: f64) -> bool {
    Reading::combined(readings).is_some_and(|all| Reading::Value(value).agrees_with(Reading::Value(all.value())))
}

/// Whether measured settings could be those of a run that was planned with these. Two listed levels never are.
pub fn is_near(definition: &Definition, measured: &[Level], planned: &[Level]) -> bool {
    definition.factors.iter().zip(measured.iter().zip(planned)).all(|(factor, (a, b))| {
        let are_both_levels = factor.levels.contains(a) && factor.levels.contains(b);
        a == b
            || factor.measured
            || (factor.is_numeric() && !are_both_levels && (factor.code(a) - factor.code(b)).abs() <= NEAR)
    })
}

/// The responses for which the entry gives a result that a correction has taken from the run.
pub fn withdrawn(entry: &Entry, run: &LabRun, definition: &Definition) -> Vec<usize> {
    let is_withdrawn = |&response: &usize| {
        let could_be_its_name = |name: &str| definition.response_index(name).map_or(true, |index| index == response);
        let earlier = run.history.iter().filter_map(|event| event.before.get("responses")?.as_object()).flatten();
        let mut values = earlier.filter(|(name, _)| could_be_its_name(name)).filter_map(|(_, value)| value.as_f64());
        run.readings[response].is_empty() && values.any(|value| comes_to(&entry.readings[response], value))
    };
    (0..entry.readings.len()).filter(is_withdrawn).collect()
}

pub fn withdrawn_warning(entry: &Entry, run: &LabRun, definition: &Definition) -> Option<String> {
    let names = withdrawn(entry, run, definition).into_iter().map(|response| &definition.responses[response].name);
    Some(listed(names)).filter(|names| !names.is_empty()).map(|names| {
        format!(
            "Not stored: {names}, since a correction took this very result from run {}. To bring it back, correct the run.",
            run.number
        )
    })
}

impl<'a> Claim<'a> {
    pub fn new(entry: &'a Entry, definition: &Definition) -> Self {
        Self { entry, origins: entry.digests(definition), settings_digests: RefCell::default() }
    }

    /// `mark` is what one sheet said of the run.
    pub fn likeness(&self, run: &LabRun, mark: Option<&SheetMark>) -> Likeness {
        if run.came_as(&self.origins) {
            return Likeness::Origin;
        }
        if !self.has_settings_of(run, mark) || (mark.is_none() && !self.has_blocks_of(run)) {
            return Likeness::Other;
        }
        let of_response = |(response, sent): (usize, &Vec<Reading>)| {
            let all = Reading::combined(sent)?;
            let stored = &run.readings[response];
            let marked = mark.and_then(|mark| *mark.results.get(response)?);
            let is_as_marked = || marked.is_some_and(|value| (1..=sent.len()).any(|end| comes_to(&sent[..end], value)));
            Some(match run.result(response) {
                None if marked.is_none() => return None,
                Some(own) if own.agrees_with(all) => Likeness::Equal,
                Some(_) if is_among(stored, sent) || (mark.is_some() && is_among(sent, stored)) => {
                    Likeness::Overlapping
                }
                _ if is_as_marked() => Likeness::Overlapping,
                _ => Likeness::Other,
            })
        };
        self.entry.readings.iter().enumerate().filter_map(of_response).min().unwrap_or(Likeness::Other)
    }

    /// Whether the run says this, or said it in any sheet.
    pub fn is_known_to(&self, run: &LabRun) -> bool {
        run.sheet_marks.iter().map(Some).chain([None]).any(|mark| self.likeness(run, mark) > Likeness::Other)
    }

    pub fn has_settings_of(&self, run: &LabRun, mark: Option<&SheetMark>) -> bool {
        let Some(settings) = &self.entry.settings else { return true };
        let is_as_marked = |mark: &SheetMark| {
            let Some(known) = settings.get(..mark.factors) else { return false };
            // A factor that was added since had one value in all the earlier runs.
            *self.settings_digests.borrow_mut().entry(mark.factors).or_insert_with(|| settings_digest(known))
                == mark.settings
                && settings[mark.factors..] == run.settings[mark.factors..]
        };
        same_settings(settings, &run.settings) || mark.is_some_and(is_as_marked)
    }

    /// A label that only one of the two has says nothing.
    pub fn has_blocks_of(&self, run: &LabRun) -> bool {
        let mut labels = self.entry.blocks.iter().zip(&run.blocks);
        labels.all(|(sent, stored)| sent.as_ref().zip(stored.as_ref()).is_none_or(|(a, b)| same_label(a, b)))
    }

    /// How strongly all but the settings and results say that this is another run. `tag` is the sent row's.
    pub fn difference(&self, tag: &Tag, run: &LabRun, mark: Option<&SheetMark>) -> Difference {
        let once_had = |label: &String| {
            let corrected = run.history.iter().filter_map(|event| event.before.get("blocks")?.as_object());
            let earlier = corrected.flat_map(|blocks| blocks.values()).filter_map(Value::as_str);
            earlier.chain(run.blocks.iter().flatten().map(String::as_str)).any(|other| same_label(label, other))
        };
        if self.has_blocks_of(run) || self.entry.blocks.iter().flatten().all(once_had) {
            tag.difference(mark.and_then(|mark| mark.tag.as_deref()).unwrap_or_default())
        } else {
            Difference::Certain
        }
    }
}
