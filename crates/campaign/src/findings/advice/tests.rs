//! The advice for each state that a campaign can be in.

use super::rules::*;
use crate::campaign::Aim;
use crate::findings::best::Check;

fn names(names: &[&str]) -> Vec<String> {
    names.iter().map(ToString::to_string).collect()
}

fn at(stage: Stage) -> Progress {
    Progress {
        remaining: 10,
        open: 0,
        batch: 1,
        has_blocks: false,
        pinned: Vec::new(),
        left_out: Vec::new(),
        doubts: Vec::new(),
        stage,
    }
}

/// A search that has found all there is and confirmed it, with something changed.
fn finished(change: impl FnOnce(&mut Assessment)) -> Progress {
    let mut assessment = Assessment {
        has_likely_factor: true,
        is_all_ruled_out: false,
        may_improve: false,
        is_a_guess: false,
        untried_labels: Vec::new(),
        untried_insides: Vec::new(),
        closed_insides: Vec::new(),
        between_levels: Vec::new(),
        shortfall: None,
        has_no_ranges: false,
        check: Check::Agreed,
        has_just_missed: false,
    };
    change(&mut assessment);
    at(Stage::Assessed(assessment))
}

fn doubting(progress: Progress, can_repeat: bool, is_top: bool) -> Progress {
    Progress { doubts: vec![Doubt { run: 7, can_repeat, is_top }], ..progress }
}

#[test]
fn each_state_has_its_advice() {
    use Aim::{Characterise, Confirm, Improve, Screen};
    use Reason::*;
    let settled = || at(Stage::Screening { is_settled: true });
    let look = |is_design_fixed| at(Stage::LookInside { names: names(&["pH"]), is_design_fixed });
    let checked = |check: Check| finished(|found| found.check = check);
    let hopeful = || finished(|found| found.may_improve = true);
    let short = |found: &mut Assessment| found.shortfall = Some("Out of reach.".into());
    let flat = |found: &mut Assessment| (found.has_likely_factor, found.check) = (false, Check::None);
    let widening = |can_widen| at(Stage::Characterising { can_widen });
    let table = [
        (widening(true), Some(Characterise), 1, MayWiden, "wider operating ranges"),
        (widening(false), None, 0, Characterised, "can stop"),
        (doubting(widening(false), true, false), Some(Characterise), 1, DoubtfulRun, "Repeat run 7"),
        (finished(|found| found.has_no_ranges = true), None, 0, Confirmed, "scatter too much"),
        (at(Stage::Screening { is_settled: false }), Some(Screen), 1, Unsettled, "would help"),
        (look(false), Some(Screen), 1, LookInside, "pH"),
        (look(true), Some(Screen), 1, LookInside, "fixed design"),
        (settled(), None, 0, Settled, "can stop"),
        (doubting(settled(), true, false), Some(Screen), 1, DoubtfulRun, "Repeat run 7"),
        (doubting(settled(), false, false), Some(Screen), 1, DoubtfulRun, "run 7 is in doubt"),
        (at(Stage::Opening(6)), Some(Screen), 6, Opening, "cover the ranges"),
        (at(Stage::Unmeasured(names(&["purity"]))), Some(Screen), 1, Unmeasured, "purity"),
        (Progress { batch: 12, ..at(Stage::Promising) }, Some(Improve), 10, MayImprove, "improve"),
        (finished(|_| ()), None, 0, Confirmed, "confirmed"),
        (Progress { remaining: 0, ..finished(|_| ()) }, None, 0, Confirmed, "confirmed"),
        (hopeful(), Some(Improve), 1, MayImprove, "improve"),
        (finished(|found| found.has_just_missed = true), Some(Confirm), 1, Unconfirmed, "confirm the best"),
        (finished(|found| found.is_a_guess = true), Some(Improve), 1, MayImprove, "improve"),
        (
            Progress { left_out: names(&["y needs plate"]), ..settled() },
            Some(Screen),
            0,
            ColumnLeftOut,
            "y needs plate",
        ),
        (Progress { left_out: names(&["y needs plate"]), ..hopeful() }, Some(Improve), 1, MayImprove, "y needs plate"),
        (Progress { remaining: 0, ..hopeful() }, Some(Improve), 0, MayImprove, "budget is spent"),
        (Progress { remaining: 0, open: 2, ..hopeful() }, Some(Improve), 0, MayImprove, "open runs"),
        (doubting(hopeful(), true, true), Some(Improve), 1, DoubtfulRun, "Repeat run 7"),
        (doubting(hopeful(), true, false), Some(Improve), 1, MayImprove, "improve"),
        (doubting(finished(|_| ()), true, false), Some(Improve), 1, DoubtfulRun, "Repeat run 7"),
        (doubting(finished(|_| ()), false, true), None, 0, Confirmed, "confirmed"),
        (finished(|found| found.untried_labels = names(&["ligand"])), Some(Improve), 1, Untried, "ligand"),
        (finished(|found| found.untried_insides = names(&["heat"])), Some(Improve), 1, Untried, "heat"),
        (finished(|found| found.closed_insides = names(&["heat"])), None, 0, Confirmed, "give each a step"),
        (finished(short), Some(Improve), 0, OutOfReach, "Out of reach"),
        (finished(|found| (found.may_improve, _) = (true, short(found))), Some(Improve), 1, OutOfReach, "the gap"),
        (finished(|found| (found.is_all_ruled_out, _) = (true, flat(found))), None, 0, NothingMatters, "wider"),
        (finished(flat), Some(Screen), 1, Unsettled, "none is ruled out"),
        (checked(Check::None), Some(Confirm), 1, Unconfirmed, "confirm the best"),
        (Progress { remaining: 0, ..checked(Check::None) }, Some(Confirm), 0, Unconfirmed, "budget is spent"),
        (checked(Check::Lacks(names(&["purity"]))), Some(Confirm), 1, Unmeasured, "no result for purity"),
        (checked(Check::Inconclusive(1)), Some(Confirm), 1, ConfirmationInconclusive, "shows nothing"),
        (
            Progress { has_blocks: true, ..checked(Check::Inconclusive(1)) },
            Some(Confirm),
            4,
            ConfirmationInconclusive,
            "one block",
        ),
        (checked(Check::Inconclusive(4)), None, 0, ConfirmationInconclusive, "vary too much"),
        (
            finished(|found| (found.check, found.has_just_missed) = (Check::None, true)),
            Some(Improve),
            1,
            ConfirmationMissed,
            "missed",
        ),
    ];
    for (progress, aim, runs, code, words) in table {
        let advice = progress.advice();
        assert_eq!((advice.next_aim, advice.runs, advice.code), (aim, runs, code), "{progress:?}");
        assert!(advice.advice.contains(words), "{advice:?}");
        assert_eq!(advice.budget_spent, advice.advice.contains("budget is spent"));
        assert_eq!(advice.repeat == [7], advice.advice.contains("Repeat run 7"));
        assert!(aim.is_none() || !advice.advice.contains("can stop"), "{advice:?}");
    }
}
