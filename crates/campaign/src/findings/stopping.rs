//! Whether to stop: one response's verdicts beside the campaign's advice.

use std::sync::Arc;

use dabs_engine::inference::{Verdict, Verdicts};
use serde::Serialize;
use utoipa::ToSchema;

use super::analyst::Edition;
use super::doubts::{Doubts, run_to_repeat};
use super::effects::{Effects, FactorFinding};
use super::screening::Screening;
use super::{AnalysisQuery, Analyst};
use crate::campaign::{Aim, Campaign, Diagnostic};

/// Verdicts do not depend on the level of the intervals.
const ANY_LEVEL: f64 = 0.95;

#[derive(Clone, Debug, Serialize, ToSchema)]
pub struct Stopping {
    pub settled_active: Vec<String>,
    pub settled_inactive: Vec<String>,
    pub open: Vec<String>,
    /// How many of the factors called active are expected not to be.
    pub expected_false_factors: f64,
    /// How many of the other factors are expected to be active.
    pub expected_missed_factors: f64,
    /// True while, for any response, a factor is open, a run is doubtful, or half a wrong call or more is expected.
    /// With a goal or a limit, it is true until the best settings are confirmed.
    pub more_runs_worthwhile: bool,
    /// The `aim` with which the campaign's advice asks for the next runs, or null if you can stop.
    pub next_aim: Option<Aim>,
    pub advice: String,
}

impl Analyst {
    /// What the response's usual analysis has settled.
    pub(super) fn screening(&self, campaign: &Campaign, response: usize) -> Result<Arc<Screening>, Diagnostic> {
        self.screenings.get_or_insert_with(&(Edition::of(campaign), response), || {
            let study = self.usual_study(campaign, response)?;
            let Effects { mut factors, verdicts, .. } = Effects::for_verdicts(campaign, &study, ANY_LEVEL);
            let doubts = Doubts::weigh(campaign, &study, &verdicts.doubtful, &mut factors);
            let doubtful_runs = doubts.map_or_else(Vec::new, |doubts| doubts.runs);
            let screening =
                Screening::new(campaign.pinned(), &factors, &verdicts, &doubtful_runs, run_to_repeat(campaign, &study));
            Ok(Arc::new(screening))
        })
    }

    /// For the analysis that `query` asked for. Without a goal, an unusual analysis speaks for its own response,
    /// which spares a second posterior.
    pub(super) fn stopping(
        &self,
        campaign: &Campaign,
        query: &AnalysisQuery,
        factors: &[FactorFinding],
        verdicts: &Verdicts,
        doubtful_runs: &[usize],
        run_to_repeat: Option<usize>,
    ) -> Result<Stopping, Diagnostic> {
        let (response, _) = query.subject(campaign)?;
        let own = Arc::new(Screening::new(campaign.pinned(), factors, verdicts, doubtful_runs, run_to_repeat));
        if query.is_usual() {
            self.screenings.insert((Edition::of(campaign), response), own.clone());
        }
        let advice = self.advice_with(campaign, Some((response, own)))?;
        let named = |verdict| -> Vec<String> {
            factors.iter().filter(|factor| factor.verdict == verdict).map(|factor| factor.name.clone()).collect()
        };
        let Verdicts { expected_false, expected_missed, .. } = *verdicts;
        // Beside a column that was left out, these figures would promise too much.
        let expected_errors = if campaign.definition.left_out.is_empty() {
            format!(" If you stop now, expect {expected_false:.1} false finds and {expected_missed:.1} missed factors.")
        } else {
            String::new()
        };
        Ok(Stopping {
            settled_active: named(Verdict::Active),
            settled_inactive: named(Verdict::Inactive),
            open: named(Verdict::Open),
            expected_false_factors: expected_false,
            expected_missed_factors: expected_missed,
            more_runs_worthwhile: advice.next_aim.is_some(),
            next_aim: advice.next_aim,
            advice: advice.advice + &expected_errors,
        })
    }
}
