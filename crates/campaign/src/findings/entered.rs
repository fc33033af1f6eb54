//! What is doubtful about results that are about to be stored. A slip is cheapest to mend while it is being typed.

use std::cell::OnceCell;
use std::collections::HashMap;

use dabs_engine::inference::{Estimate, Predictor};
use dabs_engine::model::abandon::checkpoint;
use serde::Serialize;
use utoipa::ToSchema;
use uuid::Uuid;

use super::Analyst;
use super::analyse::FEW_CONTRASTS;
use super::study::Study;
use crate::campaign::{Campaign, Diagnostic, LabRun, Measurement, Reading, Response, ResponseKind, Status};
use crate::extremes::extremes;
use crate::words::{between, central, listed};

/// Wide, since a question that comes often is soon clicked away.
const LEVEL: f64 = 0.999;
/// A block's own shift shows in this many other results, even if one of them is a slip too.
const FEWEST_FOR_A_SHIFT: usize = 3;
/// Fewer other results do not show which size is usual, or how far results range.
const FEWEST_FOR_A_SIZE: usize = 3;
const FEWEST_FOR_A_RANGE: usize = 4;
/// A slipped decimal point changes a result tenfold, and the result itself may be half or twice the usual one.
const OTHER_SIZE: f64 = 5.0;

#[derive(Clone, Debug, Serialize, ToSchema)]
pub struct ResultDoubts {
    pub doubts: Vec<ResultDoubt>,
}

#[derive(Clone, Debug, Serialize, ToSchema)]
pub struct ResultDoubt {
    /// The place of the result in the request, from 0.
    pub observation: usize,
    /// The response or the covariate.
    pub name: String,
    pub code: DoubtCode,
    pub message: String,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, ToSchema)]
#[serde(rename_all = "snake_case")]
pub enum DoubtCode {
    /// A reading lies outside the response's `possible`.
    Impossible,
    /// The readings of one run are too far apart to be repeats.
    ReadingsDisagree,
    /// The result lies far from its prediction, or looks like a slipped decimal point among the others.
    Surprising,
    /// The run is marked as failed, which a result would undo.
    RunFailed,
    /// The run was withdrawn, which a result would undo.
    RunWithdrawn,
    /// The run has another value of this covariate, which its first result would replace.
    CovariateStored,
    /// A run's first results lack this response or covariate.
    Missing,
}

/// A run with one response's result, where that is an exact number.
struct Known<'a> {
    run: &'a LabRun,
    value: f64,
}

fn exact(run: &LabRun, response: usize) -> Option<Known<'_>> {
    let Reading::Value(value) = run.result(response)? else { return None };
    Some(Known { run, value })
}

fn impossibility(readings: &[Reading], response: &Response) -> Option<String> {
    let [least, most] = response.possible_range();
    let reading = readings.iter().find(|reading| !response.is_possible(reading.value()))?;
    let (side, bound) = if reading.value() < least { ("below", least) } else { ("above", most) };
    Some(format!("{reading} is not possible, as it cannot be {side} {bound}."))
}

/// `others` are the results of the other runs.
fn disagreement(readings: &[Reading], response: &Response, others: &[Known]) -> Option<String> {
    let (least, most) = extremes(readings.iter().map(|reading| reading.value()));
    let (spread, size) = (most - least, most.abs().max(least.abs()));
    let (lowest, highest) = extremes(others.iter().map(|other| other.value));
    let range = if others.len() >= FEWEST_FOR_A_RANGE { highest - lowest } else { 0.0 };
    let is_wild = match (response.kind, response.noise_sd) {
        (ResponseKind::Proportion, _) => false,
        (_, Some(sd)) => spread > 6.0 * sd,
        // Chance alone scatters a count by its square root.
        (ResponseKind::Count, _) => spread > 4.0 * size.sqrt(),
        _ => (range > 0.0 && spread > range) || (spread > size / 2.0 && spread > range / 4.0),
    };
    is_wild.then(|| {
        format!(
            "{} are far apart. Readings of one run are averaged, so they must be repeats of one measurement.",
            listed(readings)
        )
    })
}

/// Without a model, a result is doubtful if it is of another size than most others, and also far out for their scatter.
fn slip(value: f64, others: &[Known]) -> Option<String> {
    let mut sorted: Vec<f64> = others.iter().map(|other| other.value).collect();
    sorted.sort_by(f64::total_cmp);
    // The outer quarters may hold further slips.
    let outer = (sorted.len() >= FEWEST_FOR_A_SIZE).then(|| (sorted.len() - 1) / 4)?;
    let (least, median, most) = (sorted[outer], sorted[sorted.len() / 2], sorted[sorted.len() - 1 - outer]);
    let is_beyond = |widths: f64, scale: fn(f64) -> f64| {
        let room = widths * (scale(most) - scale(least));
        scale(value) < scale(least) - room || scale(value) > scale(most) + room
    };
    let is_of_another_size = median != 0.0 && !(1.0 / OTHER_SIZE..OTHER_SIZE).contains(&(value / median));
    // Results that multiply have a long upper tail, so the plain scale gets more room.
    (is_of_another_size && (is_beyond(8.0, |value| value) || is_beyond(3.0, f64::ln))).then(|| {
        format!("{value} may be a slip, such as of the decimal point: the others lie mostly from {least} to {most}.")
    })
}

/// What to expect of a run, on the scale of analysis. None where the model or the run's block is still unknown.
fn expectation(
    predict: &impl Fn(&LabRun) -> Option<Estimate>,
    study: &Study,
    run: &LabRun,
    others: &[Known],
) -> Option<Estimate> {
    let expected = predict(run)?;
    if run.blocks.is_empty() {
        return Some(expected);
    }
    let gap = |other: &Known| Some(study.scale.forward(other.value)? - predict(other.run)?.mean);
    let mut gaps: Vec<f64> = others.iter().filter(|other| other.run.blocks == run.blocks).filter_map(gap).collect();
    gaps.sort_by(f64::total_cmp);
    let shift = gaps.get(gaps.len() / 2).filter(|_| gaps.len() >= FEWEST_FOR_A_SHIFT)?;
    Some(expected.through(|value| value + shift))
}

impl Analyst {
    /// Stores nothing. A result for a run that has one already is taken for its correction.
    pub fn doubts(&self, campaign: &Campaign, measurements: &[Measurement]) -> Result<ResultDoubts, Diagnostic> {
        let proposed = measurements.iter().enumerate().map(|(place, measurement)| {
            campaign.proposed_run(measurement).map_err(|fault| fault.at(&format!("observations[{place}]")))
        });
        let proposed: Vec<LabRun> = proposed.collect::<Result<_, _>>()?;
        let mut doubts = Vec::new();
        for response in 0..campaign.definition.responses.len() {
            doubts.extend(self.doubts_of_response(campaign, response, &proposed)?);
        }
        doubts.extend(proposed.iter().enumerate().flat_map(|(place, run)| missing(campaign, place, run)));
        doubts.extend(proposed.iter().enumerate().filter_map(|(place, run)| revival(campaign, place, run)));
        doubts.extend(proposed.iter().enumerate().flat_map(|(place, run)| replaced(campaign, place, run)));
        doubts.sort_by_key(|doubt| doubt.observation);
        Ok(ResultDoubts { doubts })
    }

    fn doubts_of_response(
        &self,
        campaign: &Campaign,
        index: usize,
        proposed: &[LabRun],
    ) -> Result<Vec<ResultDoubt>, Diagnostic> {
        let (response, study) = (&campaign.definition.responses[index], self.usual_study(campaign, index)?);
        let predictor = Predictor::new(&study.space, &study.posterior)
            .filter(|_| study.posterior.evidence.contrasts() >= FEW_CONTRASTS);
        let is_replaced = |run: &LabRun| proposed.iter().any(|new| new.id == run.id && !new.readings[index].is_empty());
        let all: Vec<&LabRun> =
            campaign.with_status(Status::Observed).filter(|run| !is_replaced(run)).chain(proposed).collect();
        let predictions: HashMap<Uuid, OnceCell<Option<Estimate>>> =
            all.iter().map(|run| (run.id, OnceCell::new())).collect();
        let predict = |run: &LabRun| {
            *predictions[&run.id]
                .get_or_init(|| Some(predictor.as_ref()?.predict(&campaign.point(&run.settings), 1, LEVEL).next_run))
        };
        let doubt_of = |(observation, run): (usize, &LabRun)| {
            checkpoint();
            let readings = Some(&run.readings[index]).filter(|readings| !readings.is_empty())?;
            let others: Vec<Known> =
                all.iter().filter(|other| other.id != run.id).filter_map(|other| exact(other, index)).collect();
            let surprise = || {
                let value = exact(run, index)?.value;
                let Some(expected) = expectation(&predict, &study, run, &others) else { return slip(value, &others) };
                let expected = study.result(expected);
                (!(expected.lower..=expected.upper).contains(&value)).then(|| {
                    let (mean, range) = (central(expected), between(expected));
                    format!("{value} is surprising, as about {mean} was expected (almost surely {range}).")
                })
            };
            let (code, message) = (impossibility(readings, response).map(|text| (DoubtCode::Impossible, text)))
                .or_else(|| disagreement(readings, response, &others).map(|text| (DoubtCode::ReadingsDisagree, text)))
                .or_else(|| surprise().map(|text| (DoubtCode::Surprising, text)))?;
            Some(ResultDoubt { observation, name: response.name.clone(), code, message })
        };
        Ok(proposed.iter().enumerate().filter_map(doubt_of).collect())
    }
}

fn revival(campaign: &Campaign, observation: usize, run: &LabRun) -> Option<ResultDoubt> {
    let stored = campaign.runs.get(run.index())?;
    let (code, state) = match stored.status {
        Status::Failed => (DoubtCode::RunFailed, "is marked as failed"),
        Status::Withdrawn => (DoubtCode::RunWithdrawn, "was withdrawn"),
        _ => return None,
    };
    let response = run.readings.iter().position(|readings| !readings.is_empty()).filter(|_| !stored.has_readings())?;
    Some(ResultDoubt {
        observation,
        name: campaign.definition.responses[response].name.clone(),
        code,
        message: format!("This run {state}. With a result it would count as done."),
    })
}

fn replaced(campaign: &Campaign, observation: usize, run: &LabRun) -> Vec<ResultDoubt> {
    let Some(stored) = campaign.runs.get(run.index()).filter(|stored| !stored.has_readings()) else {
        return Vec::new();
    };
    let values = campaign.definition.factors.iter().zip(stored.settings.iter().zip(&run.settings));
    values
        .filter(|(factor, (old, new))| factor.measured && !old.is_absent() && old != new)
        .map(|(factor, (old, new))| ResultDoubt {
            observation,
            name: factor.name.clone(),
            code: DoubtCode::CovariateStored,
            message: format!("{old} is stored for this run, and {new} would replace it."),
        })
        .collect()
}

fn missing(campaign: &Campaign, observation: usize, run: &LabRun) -> Vec<ResultDoubt> {
    if campaign.runs.iter().any(|stored| stored.id == run.id && stored.has_readings()) {
        return Vec::new();
    }
    let definition = &campaign.definition;
    let responses = definition.responses.iter().zip(&run.readings).filter(|(_, readings)| readings.is_empty());
    let factors = definition.factors.iter().zip(&run.settings);
    let covariates = factors.filter(|(factor, value)| factor.measured && value.is_absent());
    let names = responses.map(|(response, _)| &response.name).chain(covariates.map(|(factor, _)| &factor.name));
    let doubt = |name: &String| ResultDoubt {
        observation,
        name: name.clone(),
        code: DoubtCode::Missing,
        message: format!("{name} is missing. It can be added later."),
    };
    names.map(doubt).collect()
}
