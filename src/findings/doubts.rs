//! Runs that may be faulty, and what would change if they are right.

use serde::Serialize;
use utoipa::ToSchema;

use super::effects::FactorFinding;
use super::study::Study;
use crate::campaign::Campaign;
use crate::inference::{Posterior, Verdict};
use crate::words::{listed, percent};

const SHOWN_FAULT: f64 = 0.01;
/// A shorter sampler is enough to see what would change.
const EFFORT: f64 = 0.4;
/// A probability that moves by this much is worth naming.
const NOTABLE_CHANGE: f64 = 0.25;

#[derive(Clone, Debug, Serialize, ToSchema)]
pub struct FaultFinding {
    /// The run's number.
    pub run: usize,
    pub probability: f64,
}

pub struct Doubts {
    /// The numbers of the doubtful runs, the likeliest fault first.
    pub runs: Vec<usize>,
    /// What the analysis does with them, what would change, and what to do.
    pub message: String,
}

/// In the order of the runs.
pub fn faults(study: &Study) -> Vec<FaultFinding> {
    let rows =
        study.posterior.faults().into_iter().zip(&study.runs).filter(|(probability, _)| *probability > SHOWN_FAULT);
    let mut faults: Vec<FaultFinding> =
        rows.flat_map(|(probability, runs)| runs.iter().map(move |&run| FaultFinding { run, probability })).collect();
    faults.sort_by_key(|fault| fault.run);
    faults
}

impl Doubts {
    /// `doubtful` holds rows and their probabilities. A factor is not dismissed on their account, since a
    /// run that looks faulty may be the only one to show an effect.
    pub fn weigh(
        campaign: &Campaign,
        study: &Study,
        doubtful: &[(usize, f64)],
        factors: &mut [FactorFinding],
    ) -> Option<Self> {
        let (_, likeliest) = *doubtful.first()?;
        let mut believed = study.data.clone();
        doubtful.iter().for_each(|&(row, _)| believed.rows[row].trusted = true);
        let if_right = Posterior::auto(&study.space, &believed, 0, EFFORT).inclusion.factors();
        let mut changes = Vec::new();
        for (factor, then) in factors.iter_mut().zip(if_right) {
            let now = factor.finding.probability;
            if (then - now).abs() >= NOTABLE_CHANGE {
                changes.push(format!("{} from {} to {}", factor.name, percent(now), percent(then)));
                if then > 0.5 && factor.verdict == Verdict::Inactive {
                    factor.verdict = Verdict::Open;
                }
            }
        }

        let name = &campaign.definition.responses[study.response].name;
        let named =
            listed(doubtful.iter().map(|&(row, chance)| format!("{} ({})", study.runs[row][0], percent(chance))));
        let (runs, it, is) = if doubtful.len() == 1 { ("Run", "it", "is") } else { ("Runs", "them", "are") };
        let subject = if doubtful.len() == 1 { "it" } else { "they" };
        let how = if likeliest > 0.5 { format!("{is} probably") } else { "may be".into() };
        let outcome = if changes.is_empty() {
            "no factor's chance would change much".into()
        } else {
            format!("the chances would move: {}", listed(changes))
        };
        let is_repeated = |&(row, _): &(usize, f64)| {
            study.data.points().filter(|&point| *point == study.data.rows[row].point).count() > 1
        };
        let advice = if doubtful.iter().all(is_repeated) {
            format!("The settings have been repeated, so correct {it}, exclude {it} or mark {it} as trusted.")
        } else {
            format!("Check and repeat {it}, or mark {it} as trusted.")
        };
        let message = format!(
            "{runs} {named} {how} faulty: the other runs make such a {name} unlikely, so the analysis gives {it} less weight. \
             If {subject} {is} right, {outcome}. {advice}"
        );
        Some(Self { runs: doubtful.iter().flat_map(|&(row, _)| study.runs[row].clone()).collect(), message })
    }
}
