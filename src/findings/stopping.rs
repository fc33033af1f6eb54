//! Whether to go on, and with what.

use serde::Serialize;
use utoipa::ToSchema;

use super::best::Best;
use super::confirmation::Confirmation;
use super::effects::FactorFinding;
use crate::campaign::{Aim, Campaign, Status};
use crate::inference::{Verdict, Verdicts};
use crate::words::listed;

#[derive(Clone, Debug, Serialize, ToSchema)]
pub struct Stopping {
    pub settled_active: Vec<String>,
    pub settled_inactive: Vec<String>,
    pub open: Vec<String>,
    /// How many of the factors called active are expected not to be.
    pub expected_false_factors: f64,
    /// How many of the other factors are expected to be active.
    pub expected_missed_factors: f64,
    /// True while a factor is open, a run is doubtful, or half a wrong call or more is expected. With a goal,
    /// it stays true until the best settings are confirmed.
    pub more_runs_worthwhile: bool,
    /// The `aim` to ask the next runs with; null if you can stop.
    pub next_aim: Option<Aim>,
    pub advice: String,
}

/// What the advice rests on, besides the factors.
pub struct Standing<'a> {
    pub campaign: &'a Campaign,
    pub verdicts: &'a Verdicts,
    pub doubtful_runs: &'a [usize],
    pub best: Option<&'a Best>,
    /// Those of every response that has a goal.
    pub confirmations: &'a [Confirmation],
}

impl Stopping {
    pub fn judge(factors: &[FactorFinding], standing: &Standing) -> Self {
        let named = |verdict| -> Vec<String> {
            factors.iter().filter(|factor| factor.verdict == verdict).map(|factor| factor.name.clone()).collect()
        };
        let open = named(Verdict::Open);
        // With a goal, an open factor is no obstacle if the best settings do not hang on it.
        let is_beside_the_point = standing.best.is_some_and(|best| open.iter().all(|name| best.free.contains(name)))
            && factors.iter().any(|factor| factor.verdict == Verdict::Active);
        let (next_aim, step) =
            standing.next_step(is_beside_the_point || (standing.verdicts.is_settled() && open.is_empty()));
        let Verdicts { expected_false, expected_missed, .. } = *standing.verdicts;
        Self {
            settled_active: named(Verdict::Active),
            settled_inactive: named(Verdict::Inactive),
            open,
            expected_false_factors: expected_false,
            expected_missed_factors: expected_missed,
            more_runs_worthwhile: next_aim.is_some(),
            next_aim,
            advice: format!(
                "{step} If you stop now, expect {expected_false:.1} false finds and {expected_missed:.1} missed factors."
            ),
        }
    }
}

impl Standing<'_> {
    fn next_step(&self, is_settled: bool) -> (Option<Aim>, String) {
        let campaign = self.campaign;
        let is_spent = campaign.remaining() + campaign.tally().pending == 0;
        let has_moved_on = campaign.with_status(Status::Observed).any(|run| run.aim != Aim::Screen);
        let (aim, step) = match self.best {
            _ if !self.doubtful_runs.is_empty() => {
                let (runs, are) = if self.doubtful_runs.len() == 1 { ("run", "is") } else { ("runs", "are") };
                (Aim::Screen, format!("Do not stop while {runs} {} {are} in doubt.", listed(self.doubtful_runs)))
            }
            None if is_settled => return (None, "You can stop: every factor is settled.".into()),
            Some(best) if is_settled || has_moved_on => match self.confirmations {
                found if found.iter().any(|confirmation| !confirmation.agreed) => {
                    (Aim::Improve, "The confirmation missed its prediction, so ask for runs that improve.".into())
                }
                _ if best.may_improve => {
                    (Aim::Improve, "Better settings may exist, so ask for runs that improve.".into())
                }
                [.., last] if best.is_like(&last.settings, &campaign.definition) => {
                    return (None, "You can stop: the best settings are confirmed.".into());
                }
                _ => (Aim::Confirm, "Little is left to gain, so confirm the best settings.".into()),
            },
            _ if is_spent => {
                return (Some(Aim::Screen), "More runs would help, so consider raising the budget.".into());
            }
            _ => (Aim::Screen, "More runs would help, so go on.".into()),
        };
        (Some(aim), if is_spent { format!("{step} That needs a larger budget.") } else { step })
    }
}
