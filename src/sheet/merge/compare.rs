//! Whether a row says what a stored run says, or said before it was corrected.

use std::cell::RefCell;
use std::collections::HashMap;

use crate::campaign::{Definition, LabRun, Level, Reading, ResponseKind, SheetMark};
use crate::sheet::reading::marks::plain_label;
use crate::sheet::table::{SheetRow, digest};

/// Whole numbers below this recur by chance, as counts and scores do.
const SMALL_NUMBER: f64 = 20.0;

/// A row, with the digests by which runs remember it.
pub struct Sent<'a> {
    pub row: &'a SheetRow,
    origins: Vec<String>,
    /// By the number of factors that they cover.
    settings_digests: RefCell<HashMap<usize, String>>,
}

/// Stored with the run, so its recipe must not change.
pub fn settings_digest(settings: &[Level]) -> String {
    let text = |level: &Level| level.number().map_or_else(|| level.to_string(), |number| format!("{number:.12e}"));
    digest(&settings.iter().map(text).collect::<Vec<_>>().join("\n"), 8)
}

/// Whether all of `part` is in `whole`, each reading as often.
pub fn is_among(part: &[Reading], whole: &[Reading]) -> bool {
    let count = |readings: &[Reading], one: &Reading| readings.iter().filter(|other| other.agrees_with(*one)).count();
    part.iter().all(|reading| count(part, reading) <= count(whole, reading))
}

/// Whether the readings together give the value that a mark keeps.
pub fn comes_to(readings: &[Reading], value: f64) -> bool {
    Reading::combined(readings).is_some_and(|all| Reading::Value(value).agrees_with(Reading::Value(all.value())))
}

pub fn blocks_agree(row: &SheetRow, run: &LabRun) -> bool {
    let agree = |(sent, stored): (&Option<String>, &Option<String>)| {
        sent.as_ref()
            .zip(stored.as_ref())
            .is_none_or(|(sent, stored)| sent == stored || plain_label(sent) == plain_label(stored))
    };
    row.entry.blocks.iter().zip(&run.blocks).all(agree)
}

impl<'a> Sent<'a> {
    pub fn new(row: &'a SheetRow, definition: &Definition) -> Self {
        Self { row, origins: row.entry.digests(definition), settings_digests: RefCell::default() }
    }

    pub fn is_origin_of(&self, run: &LabRun) -> bool {
        run.came_as(&self.origins)
    }

    pub fn has_settings_of(&self, run: &LabRun, mark: Option<&SheetMark>) -> bool {
        let Some(settings) = &self.row.entry.settings else { return true };
        let is_as_marked = |mark: &SheetMark| {
            let Some(known) = settings.get(..mark.factors) else { return false };
            // A factor that was added since had one value in all the earlier runs.
            *self.settings_digests.borrow_mut().entry(mark.factors).or_insert_with(|| settings_digest(known))
                == mark.settings
                && settings[mark.factors..] == run.settings[mark.factors..]
        };
        *settings == run.settings || mark.is_some_and(is_as_marked)
    }

    /// Whether the row gives the run's result again, perhaps with more responses or readings.
    pub fn repeats(&self, run: &LabRun, mark: Option<&SheetMark>) -> bool {
        if self.is_origin_of(run) {
            return true;
        }
        let agrees = |(response, sent): (usize, &Vec<Reading>)| {
            let marked = mark.and_then(|mark| *mark.results.get(response)?);
            let stored = &run.readings[response];
            if sent.is_empty() || (stored.is_empty() && marked.is_none()) {
                return None;
            }
            let is_as_stored = run.result(response).zip(Reading::combined(sent)).is_some_and(|(own, all)| {
                own.agrees_with(all) || is_among(stored, sent) || (mark.is_some() && is_among(sent, stored))
            });
            Some(
                is_as_stored
                    || marked.is_some_and(|value| (1..=sent.len()).any(|count| comes_to(&sent[..count], value))),
            )
        };
        self.has_settings_of(run, mark)
            && (mark.is_some() || blocks_agree(self.row, run))
            && self.row.entry.readings.iter().enumerate().filter_map(agrees).reduce(|all, next| all && next)
                == Some(true)
    }

    /// The same, under any of the run's marks or none.
    pub fn is_known_to(&self, run: &LabRun) -> bool {
        run.sheet_marks.iter().map(Some).chain([None]).any(|mark| self.repeats(run, mark))
    }

    /// The results that another run would hardly give again.
    pub fn telling_values(&self, definition: &Definition) -> Vec<u64> {
        let telling = |kind: ResponseKind, reading: &Reading| match *reading {
            Reading::Value(value) if kind == ResponseKind::Count => {
                (value >= 5.0 * SMALL_NUMBER).then_some(value.to_bits())
            }
            Reading::Value(value) => (value.fract() != 0.0 || value.abs() >= SMALL_NUMBER).then_some(value.to_bits()),
            _ => None,
        };
        let responses = definition.responses.iter().zip(&self.row.entry.readings);
        responses
            .flat_map(|(response, readings)| readings.iter().filter_map(|reading| telling(response.kind, reading)))
            .collect()
    }
}
