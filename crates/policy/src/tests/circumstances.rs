//! The bundled policies in campaigns with rules, holds, batches, blocks and trouble.

use dabs_engine::design::{Rule, Static};
use dabs_engine::model::{NoiseHint, Point, bit};

use super::*;

#[test]
fn it_keeps_to_rules_and_holds_in_single_runs_and_batches() {
    let policies = [Bundled::LAB.policy(), Bundled::BROAD.policy()];
    let space = &ModelSpace::new(Prior::lab(9), 9);
    for (policy, seed) in policies.iter().flat_map(|policy| (0..20).map(move |seed| (policy, seed))) {
        let rng = &mut random(seed, Stream::Evaluation, [0, 0]);
        let rule = |factor: usize| Rule::at(bit(factor) | bit(factor + 1), &Corner::draw(9, rng).into());
        let rules = (0..4).map(rule).collect();
        let constraints = &Constraints::new(space, rules, &[(7, 1.0), (8, -1.0)]).unwrap();
        let truth = Simulator::from_prior(space).draw(rng);
        let mut data = Data { noise: NoiseHint::Guess(1.0), ..Data::default() };
        for count in [3, 1, 4, 2, 1, 1] {
            let done: &Vec<Point> = &data.points().cloned().collect();
            let responses = std::slice::from_ref(&data);
            let situation = Situation {
                space,
                budget: 12,
                responses,
                done,
                open: &[],
                blocks: &[],
                is_one_plot: false,
                constraints,
                seed,
            };
            let runs = policy.choose(&situation, count).unwrap().runs;
            assert!(runs.len() == count && runs.iter().all(|run| constraints.allows(run)), "seed {seed}");
            let (last, open) = runs.split_last().unwrap();
            let singly = policy.choose(&Situation { open, ..situation }, 1).unwrap().runs;
            assert_eq!(singly, std::slice::from_ref(last), "a batch is its runs, asked for in turn");
            runs.into_iter().for_each(|run| data.push(run.clone(), truth.measure(&run, rng)));
        }
    }
}

#[test]
fn it_beats_the_static_design_with_a_slip_with_drift_with_a_noise_guess_and_in_batches() {
    let policy = Bundled::LAB.policy();
    let protocol = Protocol { campaigns: 150, seed: 8, decoder_effort: 0.03, judges_verdicts: false };
    let cells = [
        Setting::Slip.cell(20, 16),
        Setting::Drift.cell(20, 16),
        Cell { noise_guess: Some(1.0), ..Setting::Clean.cell(20, 16) },
        Cell { batch: 4, ..Setting::Clean.cell(20, 16) },
    ];
    let fixed = Static::default();
    for cell in cells {
        let f1 = |strategy: &dyn Strategy| cell.evaluate(strategy, protocol, &|| true).unwrap().f1.unwrap().mean;
        let [adaptive, fixed] = [f1(&policy), f1(&fixed)];
        assert!(adaptive > fixed + 0.02, "{}, batch {}: {adaptive} against {fixed}", cell.name, cell.batch);
    }
}

#[test]
fn the_default_policy_beats_the_static_design_with_days_two_responses_large_batches_and_plates() {
    let policy = Bundled::BROAD.policy();
    let protocol = Protocol { campaigns: 150, seed: 8, decoder_effort: 0.03, judges_verdicts: false };
    let cells = [
        (Cell { block_size: Some(8), ..Setting::Clean.cell(24, 16) }, 0.0),
        (Cell { responses: 2, ..Setting::Clean.cell(24, 16) }, 0.0),
        (Cell { batch: 8, ..Setting::Clean.cell(30, 24) }, 0.05),
        (Cell { batch: 8, block_size: Some(8), ..Setting::Clean.cell(30, 24) }, 0.05),
    ];
    let fixed = Static::default();
    for (index, (cell, least_lead)) in cells.iter().enumerate() {
        let f1 = |strategy: &dyn Strategy| cell.evaluate(strategy, protocol, &|| true).unwrap().f1.unwrap().mean;
        let [adaptive, fixed] = [f1(&policy), f1(&fixed)];
        assert!(adaptive > fixed + least_lead, "cell {index}: {adaptive} against {fixed}");
    }
}
