//! Runs that may be faulty, and what would change if they are right.

use dabs_engine::inference::{DOUBTFUL, Posterior, Verdict};
use dabs_engine::model::Real;
use serde::Serialize;
use utoipa::ToSchema;

use super::effects::FactorFinding;
use super::shapes::Shapes;
use super::study::Study;
use super::warnings::{Warning, WarningCode};
use crate::campaign::Campaign;
use crate::words::{listed, percent};

const SHOWN_FAULT: f64 = 0.01;
/// Where the best settings hang on a run that stands out, even this chance of a fault is worth a repeat.
const WORTH_RULING_OUT: f64 = 0.02;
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
    pub warning: Warning,
}

/// In the order of the runs.
pub fn faults(study: &Study) -> Vec<FaultFinding> {
    let rows = study.posterior.faults().into_iter().zip(&study.numbers);
    rows.filter(|(chance, _)| *chance > SHOWN_FAULT)
        .map(|(probability, &run)| FaultFinding { run, probability })
        .collect()
}

fn is_repeated(study: &Study, row: usize) -> bool {
    study.data.points().filter(|&point| *point == study.data.rows[row].point).count() > 1
}

/// The row whose result meets the response's goal best, if it has one.
fn best_row(campaign: &Campaign, study: &Study) -> Option<usize> {
    let goal = campaign.definition.responses[study.response].goal?;
    (0..study.data.len()).max_by_key(|&row| Real(goal.merit(study.scale.back(study.data.rows[row].response))))
}

/// The number of the best run, if it is either faulty or a find, and has not been repeated. One more run there
/// settles more than any other could.
pub fn run_to_repeat(campaign: &Campaign, study: &Study) -> Option<usize> {
    let row = best_row(campaign, study).filter(|&row| !is_repeated(study, row))?;
    let (number, faulty) = (study.numbers[row], study.posterior.faults()[row]);
    let stands_out = || {
        Shapes::new(campaign, study)
            .sweet_spot
            .is_some_and(|spot| spot.probability > 0.5 && spot.runs.contains(&number))
    };
    (faulty >= DOUBTFUL || (faulty >= WORTH_RULING_OUT && stands_out())).then_some(number)
}

/// Says both readings of that run.
pub fn either_sentence(number: usize, response: &str) -> String {
    format!("Run {number} has the best {response} so far, and is either faulty or a real find.")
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
            listed(doubtful.iter().map(|&(row, chance)| format!("{} ({})", study.numbers[row], percent(chance))));
        let (runs, it, is) = if doubtful.len() == 1 { ("Run", "it", "is") } else { ("Runs", "them", "are") };
        let subject = if doubtful.len() == 1 { "it" } else { "they" };
        let how = if likeliest > 0.5 { format!("{is} probably") } else { "may be".into() };
        let outcome = if changes.is_empty() {
            "no factor's chance would change much".into()
        } else {
            format!("the chances would move: {}", listed(changes))
        };
        let advice = if doubtful.iter().all(|&(row, _)| is_repeated(study, row)) {
            format!("The settings have been repeated, so correct {it}, exclude {it} or mark {it} as trusted.")
        } else {
            format!("Check and repeat {it}, or mark {it} as trusted.")
        };
        let message = format!(
            "{runs} {named} {how} faulty: the other runs make such a {name} unlikely, so the analysis gives {it} less weight. \
             If {subject} {is} right, {outcome}."
        );
        let runs: Vec<usize> = doubtful.iter().map(|&(row, _)| study.numbers[row]).collect();
        Some(Self {
            warning: Warning::new(WarningCode::Outlier, message).advising(&advice).about_runs(runs.clone()),
            runs,
        })
    }
}
