use super::studies::Setting;
use super::*;
use crate::design::{Planner, Static, Strategy};
use crate::inference::Inclusion;
use crate::model::{Corner, Model, ModelSpace, Prior, Stream, random};

fn measure(cell: &Cell, strategy: &dyn Strategy, campaigns: usize) -> Metrics {
    cell.evaluate(strategy, Protocol { campaigns, seed: 11, decoder_effort: 0.03, judges_verdicts: false }, &|| true)
        .unwrap()
}

#[test]
fn metrics_follow_their_definitions() {
    // Probabilities 0.9, 0.6, 0.3 and 0 for four factors.
    let models = [(0b0111, 0.3), (0b0011, 0.3), (0b0001, 0.3), (0, 0.1)]
        .map(|(active, weight)| (Model { active, ..Model::default() }, weight));
    let inclusion = Inclusion::tally(4, models.iter().map(|(model, weight)| (model, *weight)));
    let outcome = |active| {
        Outcome::new(&inclusion, &Model { active, ..Model::default() }, 0, super::metrics::JudgingPairs::Fully)
    };
    let metrics = Metrics::of(&[outcome(0b0101), outcome(0)]);
    let figures = [
        metrics.f1,
        metrics.true_positive_rate,
        metrics.false_discovery_rate,
        metrics.average_precision,
        metrics.false_alarm_rate,
    ];
    assert_eq!(figures.map(|figure| figure.unwrap().mean), [0.5, 0.5, 0.5, (1.0 + 2.0 / 3.0) / 2.0, 1.0]);
    assert_eq!(metrics.interaction_f1, None);
}

#[test]
fn probabilities_are_calibrated_under_the_default_prior_with_adaptive_designs() {
    let metrics = measure(&Setting::Default.cell(8, 9), &Planner::with_effort(0.03), 4000);
    assert!(
        metrics.calibration.len() == 10 && metrics.calibration_error().unwrap() < 0.05,
        "{:?}",
        metrics.calibration
    );
}

#[test]
fn the_planner_beats_the_static_design_singly_and_in_batches() {
    let f1 = |strategy: &dyn Strategy, batch| {
        measure(&Cell { batch, ..Setting::Case1.cell(15, 12) }, strategy, 250).f1.unwrap().mean
    };
    let (planner, fixed) = (Planner::with_effort(0.1), f1(&Static::default(), 1));
    assert!(f1(&planner, 1) > fixed + 0.1 && f1(&planner, 3) > fixed + 0.05);
}

#[test]
fn the_static_design_holds_up_where_many_factors_are_active() {
    assert!(measure(&Setting::Case3.cell(6, 16), &Static::default(), 500).f1.unwrap().mean > 0.95);
}

#[test]
fn a_replayed_factorial_keeps_its_factors_and_effects() {
    let response = |run: Corner| 10.0 * run.level(0) + 1.5 * run.level(1);
    let factorial = Factorial::new(3, &(0..8).map(Corner).map(|run| (run, response(run))).collect()).unwrap();
    let rng = &mut random(0, Stream::Evaluation, [0, 0]);
    let hidden = factorial.hide(12, rng);
    assert_eq!((hidden.model().active.count_ones(), hidden.unclear().count_ones()), (1, 1));
    let change = hidden.response(Corner(hidden.model().active)) - hidden.response(Corner(0));
    assert_eq!(change.abs(), 20.0);
    assert!(
        Factorial::new(3, &(0..8).map(|index| (Corner(index / 2), index as f64)).collect())
            .unwrap_err()
            .contains("lacks 4")
    );
}

#[test]
fn power_grows_with_the_runs_and_the_effect() {
    let space = ModelSpace::new(Prior::lab(6), 6);
    let curve = |effect| {
        let mut study = PowerStudy::new(&space, &Default::default(), effect, 160, 0);
        [4, 16].map(|runs| study.extend(&Planner::with_effort(0.05), runs).unwrap().map(|figure| figure.mean))
    };
    let (small, large) = (curve(0.5), curve(6.0));
    assert!(large[1][0] > 0.85 && large[0][0] < large[1][0] - 0.2 && small[1][0] < 0.5, "{small:?} {large:?}");
    assert!(large[1][1] < 0.25, "{large:?}");
}
