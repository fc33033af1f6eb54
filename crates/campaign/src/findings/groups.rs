//! What the posterior says of groups of runs: blocks, whole plots and replicates.

use dabs_engine::inference::{Estimate, Replicates, Verdict};
use dabs_engine::model::parts::groups::spread_index;
use dabs_engine::model::{Cause, bit, set_of};
use serde::Serialize;
use utoipa::ToSchema;

use super::study::Study;
use super::warnings::{Warning, WarningCode};
use super::whole_plots::WANDERING;
use crate::campaign::Campaign;
use crate::words::{listed, rounded};

/// How the labels of one kind of block differ.
#[derive(Clone, Debug, Serialize, ToSchema)]
pub struct BlockFinding {
    pub block: String,
    pub labels: Vec<BlockShift>,
}

#[derive(Clone, Debug, Serialize, ToSchema)]
pub struct BlockShift {
    /// Null for the runs that have none.
    pub label: Option<String>,
    /// Against the average run, in the response's unit.
    pub shift: Estimate,
}

/// The campaign's blocks that some analysed run has a label for, in the order in which the rows list them.
pub fn blocks_in_use(campaign: &Campaign, study: &Study) -> Vec<usize> {
    let is_used = |&block: &usize| study.numbers.iter().any(|number| campaign.runs[number - 1].blocks[block].is_some());
    (0..campaign.definition.blocks.len()).filter(is_used).collect()
}

impl BlockFinding {
    /// Nothing unless some label clearly differs from the average.
    pub fn sentence(&self, response: &str, size: impl Fn(f64) -> String) -> Option<String> {
        self.labels.iter().find(|own| own.shift.lower > 0.0 || own.shift.upper < 0.0)?;
        let by_shift = |a: &&BlockShift, b: &&BlockShift| a.shift.mean.total_cmp(&b.shift.mean);
        let (lowest, highest) = (self.labels.iter().min_by(by_shift)?, self.labels.iter().max_by(by_shift)?);
        let [low, high] = [lowest, highest].map(|own| own.label.as_deref().unwrap_or("no label"));
        Some(format!(
            "{response} differs by {}: the highest ({high}) lies {} above the lowest ({low}). The effects allow for it.",
            self.block,
            size(highest.shift.mean - lowest.shift.mean)
        ))
    }
}

/// The factors that changed only between groups, and that the groups' scatter leaves open.
pub fn confounded_warning(campaign: &Campaign, study: &Study, verdicts: &[Verdict]) -> Option<Warning> {
    let evidence = &study.posterior.evidence;
    let is_set_by_block = |factor: usize| {
        let blocks = evidence.scope().shifts.iter().filter(|shift| matches!(shift.cause, Cause::Block(_)));
        let level = |run: usize| evidence.column(factor)[run];
        let varies = |runs: Vec<usize>| runs.iter().any(|&run| (level(run) - level(runs[0])).abs() > WANDERING);
        varies((0..evidence.runs()).collect())
            && blocks.into_iter().any(|shift| {
                (0..shift.amounts())
                    .all(|group| !varies(shift.members().filter(|&run| shift.loads[run].0 == group).collect()))
            })
    };
    let is_confounded = |&factor: &usize| study.held & bit(factor) != 0 || is_set_by_block(factor);
    let open = (0..verdicts.len()).filter(|&factor| verdicts[factor] == Verdict::Open);
    let factors =
        Some(campaign.definition.factor_names(set_of(open.filter(is_confounded)))).filter(|names| !names.is_empty())?;
    let message = format!(
        "{} changed only between batches, so anything else that changed between them looks like its effect.",
        listed(&factors)
    );
    let advice = "Do more batches at each level, in turns, or vary it within a batch.";
    Some(Warning { factors, ..Warning::new(WarningCode::HeldBetweenBatches, message).advising(advice) })
}

/// About runs at the same settings that agree far better than other runs fit.
pub fn replicate_warning(campaign: &Campaign, study: &Study) -> Option<Warning> {
    let Study { posterior, space, .. } = study;
    let scope = posterior.evidence.scope();
    let replicates = Replicates::find(&study.data)?;
    let noise_sd = posterior.typical_noise_sd(space)?;
    let name = &campaign.definition.responses[study.response].name;
    let [spread, noise] = [replicates.spread, noise_sd].map(|sd| rounded(study.in_own_unit(sd)));
    let facts = format!("Runs at the same settings agree in {name} to {spread}, while other runs scatter by {noise}");
    let are_readings = posterior.models.probability(|model| spread_index(scope, model, Cause::Setup) > 0) > 0.5;
    let (warning, rows): (Warning, Vec<usize>) = match scope.shift(Cause::Setup).filter(|_| are_readings) {
        Some(setups) => {
            let message =
                format!("{facts}. They probably share their error, so each group counts as little more than one run.");
            let advice = "If they are repeated readings, store them so: import the file with duplicates=average. \
                If each was set up afresh, mark them as trusted.";
            (
                Warning::new(WarningCode::DuplicateReadings, message).advising(advice),
                setups.members().map(|run| posterior.order[run]).collect(),
            )
        }
        None if replicates.agree_far_better_than(noise_sd) => {
            let message = format!(
                "{facts}. Either they are repeated readings of one run, which should be averaged, \
                 or the model misses something, such as curvature, a block or a factor."
            );
            (
                Warning::new(WarningCode::LackOfFit, message),
                replicates.groups.into_iter().filter(|rows| rows.len() > 1).flatten().collect(),
            )
        }
        None => return None,
    };
    let mut runs: Vec<usize> = rows.into_iter().map(|row| study.numbers[row]).collect();
    runs.sort_unstable();
    Some(warning.about_runs(runs))
}
