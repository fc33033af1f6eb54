//! A campaign's results as the model takes them.

use std::collections::{BTreeSet, HashMap};

use dabs_engine::model::{Censored, Data, NoiseHint, Observation};

use super::Campaign;
use super::definition::{Reading, ResponseKind, Transform, mean};
use super::runs::{LabRun, Status};
use super::scale::Scale;
use super::text::folded;

/// The standard deviation that chance alone gives a count's root, and the angle of one trial.
const CHANCE_NOISE: f64 = 0.5;
/// The standard deviation of single passes and fails, where nine in ten go one way.
const SINGLE_TRIAL_NOISE: f64 = 0.3;
/// The angle's slope at a share of 1%. Nearer to 0 or 1 it would blow up any guess at the noise.
const LEAST_ANGLE_SLOPE: f64 = 0.2;

impl Campaign {
    pub fn scale(&self, response: usize, transform: Transform) -> Scale {
        match (transform, self.definition.responses[response].kind) {
            (Transform::Log, _) => Scale::Log,
            (Transform::None, ResponseKind::Measurement) => Scale::Linear,
            (Transform::None, ResponseKind::Count) => Scale::SquareRoot,
            (Transform::None, ResponseKind::Proportion) => {
                let mut results = self.with_status(Status::Observed).filter_map(|run| run.result(response));
                if results.all(|result| trials(result) == 1.0) { Scale::Share } else { Scale::Angle }
            }
        }
    }

    /// One response of the observed runs on its scale of analysis, and those runs' numbers.
    pub fn data(&self, response: usize, transform: Transform) -> (Data, Vec<usize>) {
        let scale = self.scale(response, transform);
        let positions = positions(&self.runs);
        let mut runs = Vec::new();
        let mut rows = Vec::new();
        for run in self.with_status(Status::Observed) {
            let Some(result) = run.result(response) else { continue };
            let Some(value) = scale.forward(result.value()) else { continue };
            runs.push(run);
            rows.push(Observation {
                position: positions[run.index()],
                trusted: run.trusted,
                censored: censored(result),
                weight: trials(result),
                ..Observation::new(self.point(&run.settings), value)
            });
        }
        let mean_trials = mean_of(rows.iter().map(|row| row.weight)).unwrap_or(1.0);
        let blocks = block_numbers(&runs.iter().map(|run| &run.blocks[..]).collect::<Vec<_>>());
        for (row, blocks) in rows.iter_mut().zip(blocks) {
            row.blocks = blocks;
            row.weight /= mean_trials;
        }

        let mean_readings = mean_of(runs.iter().map(|run| run.readings[response].len() as f64)).unwrap_or(1.0);
        let least = match scale {
            Scale::Linear | Scale::Log => None,
            Scale::SquareRoot => Some(CHANCE_NOISE / mean_readings.sqrt()),
            Scale::Angle => Some(CHANCE_NOISE / mean_trials.sqrt()),
            Scale::Share => Some(SINGLE_TRIAL_NOISE),
        };
        let guess = self.definition.responses[response].noise_sd.and_then(|sd| noise_on_scale(sd, scale, &rows));
        let noise = match (guess, least) {
            (Some(guess), Some(least)) if guess < least => NoiseHint::AtLeast(least),
            (Some(guess), _) => NoiseHint::Guess(guess),
            (None, Some(least)) => NoiseHint::AtLeast(least),
            (None, None) => NoiseHint::Unknown,
        };
        let mut data = Data { rows, noise, precedents: self.definition.precedents(response, transform) };
        let numbers: Vec<usize> = runs.iter().map(|run| run.number).collect();
        self.weigh_means(response, scale, &mut data, &numbers);
        (data, numbers)
    }
}

fn mean_of(values: impl Iterator<Item = f64>) -> Option<f64> {
    mean(&values.collect::<Vec<_>>())
}

fn trials(result: Reading) -> f64 {
    match result {
        Reading::Trials { trials, .. } => trials as f64,
        _ => 1.0,
    }
}

fn censored(result: Reading) -> Option<Censored> {
    match result {
        Reading::Below(_) => Some(Censored::Below),
        Reading::Above(_) => Some(Censored::Above),
        _ => None,
    }
}

/// Noise in the response's own unit, as it is on the scale at a typical result.
fn noise_on_scale(sd: f64, scale: Scale, rows: &[Observation]) -> Option<f64> {
    let typical = || mean_of(rows.iter().map(|row| row.response));
    match scale {
        Scale::Linear | Scale::Share => Some(sd),
        Scale::Log | Scale::SquareRoot => Some(sd / scale.slope(typical()?)),
        Scale::Angle => Some(sd / scale.slope(typical()?).max(LEAST_ANGLE_SLOPE)),
    }
}

/// Each run's place in time, where it is known. The lab's `order` counts first. Without it, the runs of a batch
/// share the middle of the places that follow all earlier runs. When a result arrived says nothing.
fn positions(runs: &[LabRun]) -> Vec<Option<u32>> {
    let mut positions = Vec::with_capacity(runs.len());
    let mut latest: u32 = 0;
    for batch in runs.chunk_by(|a, b| a.batch.is_some() && a.batch == b.batch) {
        let mut shared = None;
        if batch[0].batch.is_some() {
            let size = batch.iter().filter(|run| run.status.spends_budget()).count() as u32;
            shared = Some(latest.saturating_add(size.div_ceil(2)));
            latest = latest.saturating_add(size);
        }
        positions.extend(batch.iter().map(|run| run.order.or(shared)));
        latest = batch.iter().filter_map(|run| run.order).fold(latest, u32::max);
    }
    positions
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
