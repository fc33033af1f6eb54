//! The rules that turn a campaign's progress into advice.

use serde::Serialize;
use utoipa::ToSchema;

use crate::campaign::{Aim, MAX_BATCH};
use crate::findings::best::Check;
use crate::words::listed;

/// After this many confirmation runs that show nothing, more of them will not either.
const MOST_INCONCLUSIVE_RUNS: usize = 4;
/// A confirmation in a new block needs other runs beside it.
const RUNS_WITH_A_COMPARISON: usize = 4;

#[derive(Clone, Debug, PartialEq, Serialize, ToSchema)]
pub struct Advice {
    /// The `aim` to ask the next runs with; null if you can stop.
    pub next_aim: Option<Aim>,
    /// How many runs to ask for. It is 0 where you can stop, and where the budget, the ranges or the columns must change first.
    pub runs: usize,
    pub advice: String,
    /// Why, for programs.
    pub code: Reason,
    /// Whether more runs are advised, but the budget has none left.
    pub budget_spent: bool,
    /// The numbers of the doubtful runs that the advised runs repeat first.
    pub repeat: Vec<usize>,
    /// The numbers that need a `step` before runs can look between their levels, where better settings may lie.
    pub needs_steps: Vec<String>,
    /// The factors that have one level in all allowed runs. The advice does not wait for them.
    pub cannot_vary: Vec<String>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, ToSchema)]
#[serde(rename_all = "snake_case")]
#[schema(as = AdviceCode)]
pub enum Reason {
    /// Some factors are still open.
    Unsettled,
    /// Some ranges are settled at their ends, and a few runs must try their inside.
    LookInside,
    /// Every factor is settled, and there is no goal.
    Settled,
    /// The runs would let you stop, but a response depends on a column that was left out.
    ColumnLeftOut,
    /// A run may be faulty.
    DoubtfulRun,
    /// There are too few runs to aim at the goal.
    Opening,
    /// A response with a goal or a limit has too few results.
    Unmeasured,
    MayImprove,
    /// A label, or the inside of a range, is allowed and untried.
    Untried,
    /// A limit or a target cannot be met in these ranges.
    OutOfReach,
    NothingMatters,
    Unconfirmed,
    ConfirmationMissed,
    /// The confirmation runs were too few or too noisy to fail.
    ConfirmationInconclusive,
    Confirmed,
    /// There are limits and no goal, and more runs can prove wider operating ranges.
    MayWiden,
    /// There are limits and no goal, and little more can be proven.
    Characterised,
}

/// All that the advice rests on.
#[derive(Clone, Debug)]
pub struct Progress {
    /// The runs that can still be asked for.
    pub remaining: usize,
    /// How many runs await their result.
    pub open: usize,
    /// The size of the latest batch.
    pub batch: usize,
    pub has_blocks: bool,
    /// The factors that the region does not let vary.
    pub pinned: Vec<String>,
    /// A clause for each response that depends on a column which was left out.
    pub left_out: Vec<String>,
    pub doubts: Vec<Doubt>,
    pub stage: Stage,
}

#[derive(Clone, Copy, Debug)]
pub struct Doubt {
    pub run: usize,
    /// Whether its settings are allowed, and no other run has had them.
    pub can_repeat: bool,
    /// Whether it has the best result, so that it is either faulty or a real find.
    pub is_top: bool,
}

#[derive(Clone, Debug)]
pub enum Stage {
    /// There is no goal or limit.
    Screening {
        is_settled: bool,
    },
    /// There is no goal or limit, and the next run sets these ranges to their middle.
    LookInside {
        names: Vec<String>,
        is_design_fixed: bool,
    },
    /// This many more runs come before the search.
    Opening(usize),
    /// These responses have too few results.
    Unmeasured(Vec<String>),
    /// Much can plainly be gained, so nothing else was weighed.
    Promising,
    Assessed(Assessment),
    /// There are limits and no goal, and some settings pass or may be proven to.
    Characterising {
        can_widen: bool,
    },
}

#[derive(Clone, Debug)]
pub struct Assessment {
    /// Whether some factor more likely matters than not.
    pub has_likely_factor: bool,
    /// Whether the runs rule out an effect of every factor.
    pub is_all_ruled_out: bool,
    pub may_improve: bool,
    /// Whether there is a goal, and no settings are yet shown to beat the region's average.
    pub is_a_guess: bool,
    /// The factors with labels that are allowed and untried.
    pub untried_labels: Vec<String>,
    /// The numbers whose inside is allowed and untried.
    pub untried_insides: Vec<String>,
    /// The numbers whose inside is untried, and needs a step.
    pub closed_insides: Vec<String>,
    /// The numbers that have no step, and for which a value between the listed levels looks better.
    pub between_levels: Vec<String>,
    /// A sentence on what is out of reach.
    pub shortfall: Option<String>,
    /// Whether there are limits and no goal, and no settings are likely to pass them with the assurance.
    pub has_no_ranges: bool,
    /// What confirmation runs at the best settings have shown.
    pub check: Check,
    /// Whether the last run belongs to a confirmation that missed, at any settings.
    pub has_just_missed: bool,
}

/// The advice before the budget is considered.
struct Step {
    aim: Option<Aim>,
    runs: usize,
    code: Reason,
    text: String,
    repeat: Vec<usize>,
}

impl Step {
    fn go(aim: Aim, runs: usize, code: Reason, text: impl Into<String>) -> Self {
        Self { aim: Some(aim), runs, code, text: text.into(), repeat: Vec::new() }
    }

    fn stop(code: Reason, text: impl Into<String>) -> Self {
        Self { aim: None, runs: 0, code, text: text.into(), repeat: Vec::new() }
    }

    fn and(self, sentence: Option<String>) -> Self {
        Self { text: [self.text].into_iter().chain(sentence).collect::<Vec<_>>().join(" "), ..self }
    }
}

impl Progress {
    pub fn advice(&self) -> Advice {
        let step = self.minding_left_out(self.step());
        let wants_runs = step.runs > 0;
        let budget_spent = wants_runs && self.remaining + self.open == 0;
        let on_the_budget = match (wants_runs, self.remaining, self.open) {
            (true, 0, 0) => {
                Some("But the budget is spent, and the work is not finished, so consider raising the budget.".into())
            }
            (true, 0, _) => Some("The rest of the budget is in open runs, so send their results first.".into()),
            _ => None,
        };
        let on_the_pinned = (step.aim.is_none() && !self.pinned.is_empty()).then(|| {
            format!("The region does not let {} vary, so other values might do better or worse.", listed(&self.pinned))
        });
        let Step { aim, runs, code, text, repeat } = step.and(on_the_budget).and(on_the_pinned);
        let needs_steps = match &self.stage {
            Stage::Assessed(found) if found.closed_insides.is_empty() => found.between_levels.clone(),
            Stage::Assessed(found) => found.closed_insides.clone(),
            _ => Vec::new(),
        };
        Advice {
            next_aim: aim,
            runs: runs.min(self.remaining).min(MAX_BATCH),
            advice: text,
            code,
            budget_spent,
            repeat,
            needs_steps,
            cannot_vary: self.pinned.clone(),
        }
    }

    fn step(&self) -> Step {
        match &self.stage {
            Stage::Screening { .. } | Stage::LookInside { .. } if !self.doubts.is_empty() => {
                self.resolve_doubts(Aim::Screen, |_| true)
            }
            Stage::Screening { is_settled: true } => {
                let which = if self.pinned.is_empty() { "" } else { " that can vary" };
                Step::stop(Reason::Settled, format!("You can stop: every factor{which} is settled."))
            }
            Stage::Screening { .. } => Step::go(Aim::Screen, self.batch, Reason::Unsettled, "More runs would help."),
            Stage::LookInside { names, is_design_fixed } => {
                let text = format!(
                    "The ends show no effect of {}, but a peak could lie between them, so the advised run looks there.",
                    listed(names)
                );
                let how = r#"The campaign's fixed design does not have that run, so ask for "aim": "advised"."#;
                Step::go(Aim::Screen, self.batch, Reason::LookInside, text).and(is_design_fixed.then(|| how.into()))
            }
            Stage::Opening(runs) => Step::go(
                Aim::Screen,
                self.batch.max(*runs),
                Reason::Opening,
                "A few runs must cover the ranges before any can aim at the goal.",
            ),
            Stage::Unmeasured(names) => {
                let text = format!(
                    "There are too few differing results for {} to aim at its goal or limit. Send the missing results, or do more runs.",
                    listed(names)
                );
                Step::go(Aim::Screen, self.batch, Reason::Unmeasured, text)
            }
            Stage::Promising => self.improve(),
            Stage::Assessed(found) => {
                let step = self.toward_goal(found);
                let text = "Single runs scatter too much there for any operating ranges to be proven.";
                let on_the_ranges = (found.has_no_ranges && step.aim.is_none()).then(|| text.into());
                step.and(on_the_ranges).and(found.how_to_allow_the_inside())
            }
            Stage::Characterising { .. } if self.doubts.iter().any(|doubt| doubt.can_repeat) => {
                self.resolve_doubts(Aim::Characterise, |doubt| doubt.can_repeat)
            }
            Stage::Characterising { can_widen: true } => Step::go(
                Aim::Characterise,
                self.batch,
                Reason::MayWiden,
                "More runs can prove wider operating ranges, so ask for runs that characterise.",
            ),
            Stage::Characterising { can_widen: false } => {
                Step::stop(Reason::Characterised, "You can stop: more runs would hardly widen the operating ranges.")
            }
        }
    }

    fn minding_left_out(&self, step: Step) -> Step {
        if self.left_out.is_empty() {
            return step;
        }
        let text = format!(
            "Before you stop, read the sheet again with each column that matters as a factor or a block: {}.",
            self.left_out.join("; ")
        );
        match step.aim {
            Some(_) => step.and(Some(text)),
            None => Step::go(Aim::Screen, 0, Reason::ColumnLeftOut, text),
        }
    }

    fn improve(&self) -> Step {
        Step::go(
            Aim::Improve,
            self.batch,
            Reason::MayImprove,
            "Better settings may exist, so ask for runs that improve.",
        )
    }

    fn resolve_doubts(&self, aim: Aim, counts: impl Fn(&Doubt) -> bool) -> Step {
        let doubts: Vec<&Doubt> = self.doubts.iter().filter(|doubt| counts(doubt)).collect();
        let repeat: Vec<usize> = doubts.iter().filter(|doubt| doubt.can_repeat).map(|doubt| doubt.run).collect();
        let (runs, are) = if doubts.len() == 1 { ("run", "is") } else { ("runs", "are") };
        let text = format!("Do not stop while {runs} {} {are} in doubt.", listed(doubts.iter().map(|doubt| doubt.run)));
        let first = (!repeat.is_empty()).then(|| format!("Repeat run {} first.", listed(&repeat)));
        Step {
            repeat: repeat.clone(),
            ..Step::go(aim, self.batch.max(repeat.len()), Reason::DoubtfulRun, text).and(first)
        }
    }

    fn toward_goal(&self, found: &Assessment) -> Step {
        let is_urgent = |doubt: &Doubt| doubt.can_repeat && doubt.is_top;
        if self.doubts.iter().any(is_urgent) {
            return self.resolve_doubts(Aim::Improve, is_urgent);
        }
        let untried = listed(found.untried_labels.iter().chain(&found.untried_insides));
        if let Some(shortfall) = &found.shortfall {
            let has_hope = found.may_improve || !untried.is_empty();
            let hope = has_hope.then(|| "Runs that improve may narrow the gap, but are unlikely to close it.".into());
            return Step::go(Aim::Improve, if has_hope { self.batch } else { 0 }, Reason::OutOfReach, shortfall)
                .and(hope);
        }
        let has_doubt_to_resolve = self.doubts.iter().any(|doubt| doubt.can_repeat);
        if found.is_all_ruled_out && untried.is_empty() && !has_doubt_to_resolve {
            let text = "No factor matters in these ranges. You can stop, or try wider ranges or other factors.";
            return Step::stop(Reason::NothingMatters, text);
        }
        if found.has_just_missed && found.check != Check::Agreed {
            let text = "The confirmation missed its prediction, so ask for runs that improve.";
            return Step::go(Aim::Improve, self.batch, Reason::ConfirmationMissed, text);
        }
        if found.may_improve {
            return self.improve();
        }
        if !untried.is_empty() {
            let text = format!("Some of what is allowed for {untried} is untried, so ask for runs that improve.");
            return Step::go(Aim::Improve, self.batch, Reason::Untried, text);
        }
        if has_doubt_to_resolve {
            return self.resolve_doubts(Aim::Improve, |doubt| doubt.can_repeat);
        }
        if !found.has_likely_factor {
            let text = "No factor is yet shown to matter, and none is ruled out, so more screening would help.";
            return Step::go(Aim::Screen, self.batch, Reason::Unsettled, text);
        }
        if found.is_a_guess {
            return self.improve();
        }
        // A miss nearby is newer than the runs that agreed, and so must be answered.
        self.confirm(if found.has_just_missed { &Check::Missed } else { &found.check })
    }

    fn confirm(&self, check: &Check) -> Step {
        match check {
            Check::Agreed => Step::stop(Reason::Confirmed, "You can stop: the best settings are confirmed."),
            Check::None | Check::Missed => Step::go(
                Aim::Confirm,
                self.batch,
                Reason::Unconfirmed,
                "Little is left to gain, so confirm the best settings.",
            ),
            Check::Lacks(names) => {
                let text = format!("The confirmation has no result for {}. Send it, or confirm again.", listed(names));
                Step::go(Aim::Confirm, self.batch, Reason::Unmeasured, text)
            }
            Check::Inconclusive(runs) if *runs >= MOST_INCONCLUSIVE_RUNS.max(2 * self.batch) => Step::stop(
                Reason::ConfirmationInconclusive,
                "Little is left to gain, but the results vary too much for such runs to confirm the best settings. \
                 More of them are not worth doing.",
            ),
            Check::Inconclusive(_) if self.has_blocks => Step::go(
                Aim::Confirm,
                self.batch.max(RUNS_WITH_A_COMPARISON),
                Reason::ConfirmationInconclusive,
                "The confirmation was too wide to fail, so it shows nothing. Ask for the advised runs in one block, \
                 where some confirm and the others show the block's offset.",
            ),
            Check::Inconclusive(_) => Step::go(
                Aim::Confirm,
                self.batch,
                Reason::ConfirmationInconclusive,
                "The confirmation was too wide to fail, so it shows nothing. More runs there will narrow it.",
            ),
        }
    }
}

impl Assessment {
    fn how_to_allow_the_inside(&self) -> Option<String> {
        if self.closed_insides.is_empty() && self.between_levels.is_empty() {
            return None;
        }
        let why = if self.closed_insides.is_empty() {
            format!(
                "Better settings seem to lie between the levels of {}, where no run can look",
                listed(&self.between_levels)
            )
        } else {
            format!("The inside is untried for {}, and better settings may lie there", listed(&self.closed_insides))
        };
        Some(format!("{why}. To allow runs between the levels, give each a step."))
    }
}
