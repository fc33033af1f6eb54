//! A run as the lab knows it: handed out, measured and corrected.

mod assign;
mod observe;

use std::collections::{BTreeSet, HashMap};

use chrono::{DateTime, Utc};
use indexmap::IndexMap;
use serde::{Deserialize, Serialize};
use utoipa::ToSchema;
use uuid::Uuid;

pub use assign::{Chosen, DesignTask, RunRequest, Source, Strategies};
pub use observe::{Correction, Entry, Measurement, check_readings};

use super::{Campaign, Definition, Event, Fault, Level, MAX_RUNS, Settings, Transform, conflict, folded, now};
use crate::model::{Data, MAX_FACTORS, Observation, Run};

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize, ToSchema)]
#[serde(rename_all = "lowercase")]
#[schema(as = RunStatus)]
pub enum Status {
    Pending,
    Observed,
    /// It gave no result and spends no budget.
    Failed,
    /// Its result is kept, but left out of the analysis.
    Excluded,
}

/// A run's levels, stored as one `+` or `-` a factor.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(into = "String", try_from = "String")]
pub struct Pattern {
    pub run: Run,
    pub factors: usize,
}

#[derive(Clone, Debug, PartialEq)]
pub struct LabRun {
    pub id: Uuid,
    pub number: usize,
    pub status: Status,
    pub source: Source,
    pub client: Option<String>,
    /// The levels asked for, if the run was asked for.
    pub planned: Option<Pattern>,
    /// The levels used, one `+` or `-` a factor.
    pub levels: Pattern,
    /// A label for each of the campaign's blocks.
    pub blocks: Vec<Option<String>>,
    /// The readings of each response; none where it is missing.
    pub readings: Vec<Vec<f64>>,
    pub impossible: bool,
    /// A digest of the result as it first came, which recognises it again after a correction.
    pub origin: Option<String>,
    pub history: Vec<Event>,
    pub created_at: DateTime<Utc>,
}

#[derive(Debug, Serialize, ToSchema)]
#[schema(as = Run)]
pub struct RunView {
    pub id: Uuid,
    pub number: usize,
    pub status: Status,
    pub source: Source,
    pub client: Option<String>,
    /// The levels used; the analysis rests on these.
    #[schema(value_type = HashMap<String, Level>)]
    pub settings: Settings,
    pub coded: Vec<i8>,
    /// The levels asked for, if the run was done off plan.
    #[schema(value_type = Option<HashMap<String, Level>>)]
    pub planned_settings: Option<Settings>,
    pub blocks: IndexMap<String, String>,
    /// The mean reading of each response that has one.
    pub responses: IndexMap<String, f64>,
    pub readings: IndexMap<String, Vec<f64>>,
    /// Whether these settings are never to be offered again.
    pub impossible: bool,
    pub history: Vec<Event>,
    pub created_at: DateTime<Utc>,
}

impl From<Pattern> for String {
    fn from(pattern: Pattern) -> Self {
        (0..pattern.factors).map(|factor| if pattern.run.is_high(factor) { '+' } else { '-' }).collect()
    }
}

impl TryFrom<String> for Pattern {
    type Error = &'static str;

    fn try_from(text: String) -> Result<Self, Self::Error> {
        match text.len() <= MAX_FACTORS && text.chars().all(|sign| matches!(sign, '+' | '-')) {
            true => Ok(Self { run: Run::from_highs(text.chars().map(|sign| sign == '+')), factors: text.len() }),
            false => Err("levels are written as one + or - a factor"),
        }
    }
}

/// The mean of a response's readings, in any order.
pub fn mean(readings: &[f64]) -> Option<f64> {
    let mut sorted = readings.to_vec();
    sorted.sort_by(f64::total_cmp);
    let (first, last) = (sorted.first()?, sorted.last()?);
    Some(if first == last { *first } else { sorted.iter().sum::<f64>() / sorted.len() as f64 })
}

impl LabRun {
    pub fn has_readings(&self) -> bool {
        self.readings.iter().any(|readings| !readings.is_empty())
    }

    pub fn view(&self, definition: &Definition) -> RunView {
        let Self { id, number, status, source, impossible, created_at, levels: Pattern { run, factors }, .. } = *self;
        let named = || definition.responses.iter().map(|response| response.name.clone()).zip(&self.readings);
        RunView {
            id,
            number,
            status,
            source,
            client: self.client.clone(),
            settings: definition.settings(run),
            coded: (0..factors).map(|factor| run.level(factor) as i8).collect(),
            planned_settings: self
                .planned
                .filter(|planned| planned.run != run)
                .map(|planned| definition.settings(planned.run)),
            blocks: definition
                .blocks
                .iter()
                .zip(&self.blocks)
                .filter_map(|(name, label)| Some((name.clone(), label.clone()?)))
                .collect(),
            responses: named().filter_map(|(name, readings)| Some((name, mean(readings)?))).collect(),
            readings: named()
                .filter(|(_, readings)| !readings.is_empty())
                .map(|(name, readings)| (name, readings.clone()))
                .collect(),
            impossible,
            history: self.history.clone(),
            created_at,
        }
    }
}

/// Numbers for block labels that depend on the labels alone, not on the order of the runs.
/// Runs without a label form a block of their own.
pub fn block_numbers(labels: &[&[Option<String>]]) -> Vec<Vec<u32>> {
    let in_use = |block: usize| labels.iter().any(|run| run[block].is_some());
    let keys = |run: &[Option<String>]| -> Vec<(usize, Option<String>)> {
        (0..run.len()).filter(|&block| in_use(block)).map(|block| (block, run[block].as_deref().map(folded))).collect()
    };
    let keyed: Vec<_> = labels.iter().map(|run| keys(run)).collect();
    let numbers: HashMap<_, u32> = keyed.iter().flatten().collect::<BTreeSet<_>>().into_iter().zip(0..).collect();
    keyed.iter().map(|run| run.iter().map(|key| numbers[key]).collect()).collect()
}

impl Campaign {
    pub fn run_view(&self, index: usize) -> RunView {
        self.runs[index].view(&self.definition)
    }

    pub fn run_views(&self, indices: impl IntoIterator<Item = usize>) -> Vec<RunView> {
        indices.into_iter().map(|index| self.run_view(index)).collect()
    }

    /// Adds a pending run and returns its index.
    pub fn add_run(&mut self, run: Run, source: Source, blocks: Vec<Option<String>>) -> Result<usize, Fault> {
        if self.runs.len() >= MAX_RUNS {
            return Err(conflict!("the campaign has reached the limit of {MAX_RUNS} runs"));
        }
        let levels = Pattern { run, factors: self.definition.factors.len() };
        self.runs.push(LabRun {
            id: Uuid::now_v7(),
            number: self.runs.len() + 1,
            status: Status::Pending,
            source,
            client: None,
            planned: (!matches!(source, Source::Manual | Source::Import)).then_some(levels),
            levels,
            blocks,
            readings: vec![Vec::new(); self.definition.responses.len()],
            impossible: false,
            origin: None,
            history: Vec::new(),
            created_at: now(),
        });
        Ok(self.runs.len() - 1)
    }

    /// One response of the observed runs, and those runs' numbers.
    pub fn data(&self, response: usize, transform: Transform) -> (Data, Vec<usize>) {
        let value = |run: &LabRun| transform.apply(mean(&run.readings[response])?);
        let rows: Vec<(&LabRun, f64)> =
            self.with_status(Status::Observed).filter_map(|run| Some((run, value(run)?))).collect();
        let blocks = block_numbers(&rows.iter().map(|(run, _)| &run.blocks[..]).collect::<Vec<_>>());
        let observations = rows.iter().zip(blocks).map(|(&(run, response), blocks)| Observation {
            blocks,
            ..Observation::new(run.levels.run.into(), response)
        });
        (Data::default().with_rows(observations), rows.iter().map(|(run, _)| run.number).collect())
    }
}
