//! How well the model fits a campaign's runs.

use dabs_engine::inference::{Estimate, Replicates, RunFit};
use indexmap::IndexMap;
use serde::Serialize;
use utoipa::ToSchema;

use super::anova::Anova;
use super::groups::replicate_warning;
use super::predict::too_few_results;
use super::query::checked_level;
use super::study::Study;
use super::warnings::Warning;
use super::{AnalysisQuery, Analyst};
use crate::campaign::{Campaign, Diagnostic, Transform, diagnostic, folded};

/// Rounds of taking each block variable's means out of what the others leave.
const BACKFITTING_ROUNDS: usize = 50;

#[derive(Clone, Debug, Serialize, ToSchema)]
#[schema(as = Fit)]
pub struct FitReport {
    pub response: String,
    pub transform: Transform,
    pub level: f64,
    /// In the order in which they were done, as far as that is known.
    pub runs: Vec<FittedRun>,
    /// The share of the results' variance that the leave-one-out predictions explain; it can be negative.
    pub leave_one_out_r_squared: Option<f64>,
    /// The standard deviation among runs at the same settings, if there are enough.
    pub replicate_sd: Option<f64>,
    pub block_effects: Vec<BlockEffect>,
    /// Null where least squares has no runs to spare, or a result is censored.
    pub anova: Option<Anova>,
    pub warnings: Vec<String>,
    /// Each of the `warnings` with its code, for programs.
    pub warning_details: Vec<Warning>,
}

/// In the response's own unit.
#[derive(Clone, Debug, Serialize, ToSchema)]
pub struct FittedRun {
    /// The run's number.
    pub run: usize,
    /// Its place in time, which a batch shares; null if that is unknown.
    pub order: Option<u32>,
    /// The limit, if the result is censored.
    pub result: f64,
    pub censored: bool,
    /// What the factors, the blocks and the drift explain.
    pub fitted: f64,
    /// The result less the fitted value.
    pub residual: f64,
    /// What the other runs alone predict, with an interval for one measurement.
    pub leave_one_out: Option<Estimate>,
    pub fault_probability: f64,
}

#[derive(Clone, Debug, Serialize, ToSchema)]
pub struct BlockEffect {
    pub block: String,
    pub label: String,
    pub runs: usize,
    /// Against the average run, on the scale of the posterior's effects.
    pub effect: f64,
}

impl Analyst {
    pub fn fit(&self, campaign: &Campaign, query: &AnalysisQuery) -> Result<FitReport, Diagnostic> {
        let level = checked_level(query.level)?;
        let study = self.study(campaign, query)?;
        let name = &campaign.definition.responses[study.response].name;
        let fits = study
            .posterior
            .run_fits(&study.space, level)
            .ok_or_else(|| diagnostic!(TooFewResults, "{}", too_few_results(&[name])))?;
        let faults = study.posterior.faults();
        let mut runs = Vec::new();
        for (((row, fit), &run), fault_probability) in study.data.rows.iter().zip(&fits).zip(&study.numbers).zip(faults)
        {
            let fitted = study.scale.back(fit.fitted);
            let result = campaign.runs[run - 1].result(study.response).map_or(fitted, |result| result.value());
            runs.push(FittedRun {
                run,
                order: row.position,
                result,
                censored: row.censored.is_some(),
                fitted,
                residual: result - fitted,
                leave_one_out: fit.held_out.map(|estimate| study.result(estimate)),
                fault_probability,
            });
        }
        runs.sort_by_key(|run| (run.order, run.run));
        let replicate_sd = Replicates::find(&study.data).map(|replicates| replicates.spread);
        let warning_details = Vec::from_iter(replicate_warning(campaign, &study));
        Ok(FitReport {
            response: name.clone(),
            transform: study.transform,
            level,
            runs,
            leave_one_out_r_squared: r_squared(&study, &fits),
            replicate_sd: replicate_sd.map(|sd| study.in_own_unit(sd)),
            block_effects: block_effects(campaign, &study, &fits),
            anova: Anova::new(campaign, &study),
            warnings: warning_details.iter().map(|warning| warning.message.clone()).collect(),
            warning_details,
        })
    }
}

/// On the scale of analysis, over the results that are not censored.
fn r_squared(study: &Study, fits: &[RunFit]) -> Option<f64> {
    let exact = study.data.rows.iter().zip(fits).filter(|(row, _)| row.censored.is_none());
    let pairs: Vec<(f64, f64)> = exact.filter_map(|(row, fit)| Some((row.response, fit.held_out?.mean))).collect();
    let mean = pairs.iter().map(|(result, _)| result).sum::<f64>() / pairs.len() as f64;
    let total: f64 = pairs.iter().map(|(result, _)| (result - mean).powi(2)).sum();
    let missed: f64 = pairs.iter().map(|(result, predicted)| (result - predicted).powi(2)).sum();
    (total > 0.0).then(|| 1.0 - missed / total)
}

/// The rows that share one label of one block variable.
struct Group<'a> {
    label: Option<&'a String>,
    rows: Vec<usize>,
    effect: f64,
}

/// Splits each run's offset among the block variables.
fn block_effects(campaign: &Campaign, study: &Study, fits: &[RunFit]) -> Vec<BlockEffect> {
    let average = fits.iter().map(|fit| fit.offset).sum::<f64>() / fits.len() as f64;
    let mut left: Vec<f64> = fits.iter().map(|fit| fit.offset - average).collect();
    let mut groups: IndexMap<(usize, Option<String>), Group> = IndexMap::new();
    for block in 0..campaign.definition.blocks.len() {
        for (row, number) in study.numbers.iter().enumerate() {
            let label = campaign.runs[number - 1].blocks[block].as_ref();
            groups
                .entry((block, label.map(|label| folded(label))))
                .or_insert(Group { label, rows: Vec::new(), effect: 0.0 })
                .rows
                .push(row);
        }
    }
    for _ in 0..BACKFITTING_ROUNDS {
        for Group { rows, effect, .. } in groups.values_mut() {
            let mean = rows.iter().map(|&row| left[row]).sum::<f64>() / rows.len() as f64;
            rows.iter().for_each(|&row| left[row] -= mean);
            *effect += mean;
        }
    }
    let labelled = groups.into_iter().filter_map(|((block, _), Group { label, rows, effect })| {
        Some(BlockEffect {
            block: campaign.definition.blocks[block].clone(),
            label: label?.clone(),
            runs: rows.len(),
            effect: study.in_own_unit(effect),
        })
    });
    labelled.collect()
}
