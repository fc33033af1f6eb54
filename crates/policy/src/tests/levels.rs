//! The default policy among labels, middle levels and results that lie off the levels.

use dabs_engine::design::{Rule, Static};
use dabs_engine::evaluate::studies::with_more_levels;
use dabs_engine::model::{Point, bit};

use super::*;

fn choose(
    policy: &Policy,
    space: &ModelSpace,
    region: &Constraints,
    data: &Data,
    count: usize,
) -> Result<Vec<Point>, Refusal> {
    let done: &Vec<Point> = &data.points().cloned().collect();
    let situation = Situation {
        space,
        budget: 20,
        responses: std::slice::from_ref(data),
        done,
        open: &[],
        blocks: &[],
        is_one_plot: false,
        constraints: region,
        seed: 3,
    };
    Ok(policy.choose(&situation, count)?.runs)
}

#[test]
fn its_runs_keep_to_listed_levels_rules_and_holds_wherever_the_results_were_measured() {
    let (policy, space) = (Bundled::BROAD.policy(), &with_more_levels(&ModelSpace::new(Prior::broad(9), 9)));
    let inner_label = space.kind(5).levels()[1];
    for seed in 0..120 {
        let rng = &mut random(seed, Stream::Evaluation, [0, 0]);
        let rules = (0..3).map(|k| Rule::at(bit(k) | bit(k + 1), &Constraints::none(space).draw(rng))).collect();
        let region = &Constraints::new(space, rules, &[(5, inner_label), (7, 0.0), (8, 0.4)]).unwrap();
        let (truth, mut data) = (Simulator::from_prior(space).draw(rng), Data::default());
        for count in [3, 1, 4, 2, 1, 1] {
            let runs = choose(&policy, space, region, &data, count).unwrap();
            assert_eq!(runs.len(), count);
            for run in runs {
                let is_listed = (0..9).all(|factor| region.choices(factor).contains(&run.level(factor)));
                assert!(is_listed && region.allows(&run), "seed {seed}: {run:?}");
                // After a range is narrowed, earlier results lie far outside it.
                let error = if seed % 2 == 0 { 0.2 } else { 8.0 };
                let stray = |point: Point, k: usize| point.with(k, run.level(k) + rng.random_range(-error..error));
                let measured = [3, 4, 6].into_iter().fold(run.clone(), stray);
                data.push(measured.clone(), truth.measure(&measured, rng));
            }
        }
    }
}

#[test]
fn it_tries_every_label_of_a_factor_that_has_shown_no_effect() {
    let (policy, cell) = (Bundled::BROAD.policy(), Setting::Levels.cell(6, 20));
    let tries_all = |&seed: &u64| {
        let rng = &mut random(seed, Stream::Evaluation, [0, 0]);
        let data = cell.screen(&policy, seed, rng, |run, rng| 3.0 * run.level(0) + rng.random::<f64>()).unwrap();
        cell.space.kind(1).levels().iter().all(|&label| data.points().any(|run| run.level(1) == label))
    };
    let count = (0..40).filter(tries_all).count();
    assert!(count >= 38, "{count} of 40");
}

#[test]
fn a_forbidden_label_does_not_keep_the_others_from_being_tried() {
    let (policy, space) = (Bundled::BROAD.policy(), &with_more_levels(&ModelSpace::new(Prior::broad(6), 6)));
    let labels = space.kind(1).levels();
    let rule = Rule::at(bit(1), &Point::default().with(1, labels[2]));
    let region = &Constraints::new(space, vec![rule], &[]).unwrap();
    for seed in 0..10 {
        let (rng, mut data) = (&mut random(seed, Stream::Evaluation, [0, 0]), Data::default());
        for _ in 0..20 {
            let run = choose(&policy, space, region, &data, 1).unwrap().remove(0);
            data.push(run.clone(), 3.0 * run.level(0) + rng.random::<f64>());
        }
        let tried: Vec<bool> = labels.iter().map(|&label| data.points().any(|run| run.level(1) == label)).collect();
        assert_eq!(tried, [true, true, false, true], "seed {seed}");
    }
}

#[test]
fn it_beats_the_static_design() {
    let protocol = Protocol { campaigns: 150, seed: 8, decoder_effort: 0.03, judges_verdicts: false };
    let cell = Setting::Levels.cell(12, 20);
    let f1 = |strategy: &dyn Strategy| cell.evaluate(strategy, protocol, &|| true).unwrap().f1.unwrap().mean;
    let [adaptive, fixed] = [f1(&Bundled::BROAD.policy()), f1(&Static::default())];
    assert!(adaptive > fixed + 0.05, "{adaptive} against {fixed}");
}

#[test]
fn an_earlier_revision_refuses_more_than_two_levels() {
    let space = &with_more_levels(&ModelSpace::new(Prior::lab(9), 9));
    let refusal = choose(&Bundled::LAB.policy(), space, &Constraints::none(space), &Data::default(), 1).unwrap_err();
    assert!(refusal.0.contains("more than two levels"), "{refusal}");
}

#[test]
fn an_evaluation_speaks_only_for_campaigns_with_no_more_levels_than_it_had() {
    let mut evaluation = Bundled::BROAD.policy().record.evaluation.unwrap();
    evaluation.with_levels.iter_mut().for_each(|size| size.policy = size.planner.clone());
    let size = |factors, levels| CampaignSize { factors, levels, budget: 17 };
    for (factors, levels, is_shown) in
        [(13, 27, true), (13, 35, true), (13, 36, false), (80, 161, true), (81, 163, false)]
    {
        assert_eq!(evaluation.keeps_up(size(factors, levels)), is_shown, "{factors} factors, {levels} levels");
    }
    evaluation.with_levels.clear();
    assert!(evaluation.stays_close(size(13, 26)) && !evaluation.stays_close(size(13, 27)));
    assert!(Evaluation::warning(Some(&evaluation), size(13, 27)).unwrap().contains("not evaluated"));
}
