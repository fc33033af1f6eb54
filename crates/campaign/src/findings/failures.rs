//! Telling the lab where its runs fail.

use dabs_engine::design::Rule;

use super::warnings::{Warning, WarningCode};
use crate::campaign::Campaign;
use crate::words::listed;

/// One for each set of settings that failed runs share.
pub fn warnings(campaign: &Campaign) -> Vec<Warning> {
    let Some(hazard) = campaign.hazard() else { return Vec::new() };
    let (definition, failures) = (&campaign.definition, campaign.telling_failures());
    let warning = |rule: &Rule| {
        let inside = failures.iter().filter(|run| rule.forbids(&definition.point(run.intended_settings(definition))));
        let runs: Vec<usize> = inside.map(|run| run.number).collect();
        let combination = campaign.combination(rule);
        let message = format!(
            "Runs fail with {}, as run {} did, so designs and the best settings keep away from there.",
            listed(combination.iter().map(|(name, condition)| format!("{name} {condition}"))),
            listed(&runs),
        );
        let advice = format!("To make that a rule, forbid {}.", serde_json::json!(combination));
        Warning {
            factors: combination.into_keys().collect(),
            ..Warning::new(WarningCode::FailingRuns, message).advising(&advice).about_runs(runs)
        }
    };
    hazard.rules().iter().map(warning).collect()
}
