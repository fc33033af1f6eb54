//! The integer program and the reach against trying every run, and formulations that are known to have a recipe.

use std::collections::HashSet;

use super::*;
use crate::model::{FactorKind, Prior, Stream, random};

fn space_of(kinds: Vec<FactorKind>) -> ModelSpace {
    let count = kinds.len();
    ModelSpace::with_factors(Prior::lab(count), kinds, vec![None; count])
}

fn sum_of(weights: &[f64], steps: &[Option<Steps>], [least, most]: [f64; 2], is_mixture: bool) -> Sum {
    let addend = |(factor, (&weight, steps)): (usize, (&f64, &Option<Steps>))| {
        Some(Addend { factor, weight, coding: (*steps)?.coding })
    };
    Sum { addends: weights.iter().zip(steps).enumerate().filter_map(addend).collect(), least, most, is_mixture }
}

#[test]
fn the_program_and_the_reach_agree_with_trying_every_run() {
    let (mut refused, mut pinned) = (0, 0);
    for seed in 0..800 {
        let rng = &mut random(seed, Stream::Evaluation, [0, 0]);
        let kind = if seed < 400 { Steps::from_low } else { Steps::multiples };
        let draw_steps = |rng: &mut Random| {
            let mut ends = [f64::from(rng.random_range(1..4)), f64::from(rng.random_range(7..12))];
            ends.rotate_left(rng.random_range(0..2));
            let coding = Coding { low: ends[0], high: ends[1], is_log: rng.random_bool(0.2) };
            Some(kind(coding, *[1.0, 2.0, 2.5, 3.0].choose(rng).unwrap()))
        };
        let steps = vec![draw_steps(rng), draw_steps(rng), draw_steps(rng), None];
        let space = space_of([vec![FactorKind::two_levels(); 3], vec![FactorKind::Labels(3)]].concat());
        let (total, least) = (f64::from(rng.random_range(8..26)), rng.random_range(-5.0..10.0));
        let weights = [1.0, rng.random_range(-1.0..1.0), 0.5];
        let mut sums =
            vec![sum_of(&[1.0; 3], &steps, [total; 2], true), sum_of(&weights, &steps, [least, least + 4.0], false)];
        sums.retain(|_| rng.random_bool(0.7));
        let stretch = |rng: &mut Random| match (rng.random_range(0..4), rng.random_range(-1.5..1.0)) {
            (3, _) => Stretch::at(3, f64::from(rng.random_range(-1..2))),
            (factor, above) => Stretch { factor, above, below: above + rng.random_range(0.2..2.0) },
        };
        let rules: Vec<Rule> = (0..rng.random_range(0..5))
            .map(|_| Rule::new((0..rng.random_range(1..3)).map(|_| stretch(rng)).collect()))
            .collect();

        let levels = |own: &Option<Steps>| {
            own.map_or(vec![-1.0, 0.0, 1.0], |own| (0..=own.last()).map(|index| own.code(index)).collect())
        };
        let mut all = vec![Point::default()];
        for (factor, own) in steps.iter().enumerate() {
            all = all
                .iter()
                .flat_map(|point| levels(own).into_iter().map(|level| point.clone().with(factor, level)))
                .collect();
        }
        all.retain(|point| sums.iter().all(|sum| sum.holds(point)) && !rules.iter().any(|rule| rule.forbids(point)));
        let region = match Constraints::with_steps(&space, steps, rules, sums, &[]) {
            Ok(region) => region,
            Err(refusal) => {
                assert!(all.is_empty() && refusal == NoRun::Proven, "seed {seed}: {refusal}");
                refused += 1;
                continue;
            }
        };
        assert!(all.contains(&region.solve(SOLVER_BRANCHES).unwrap()), "seed {seed}");
        let varying = all.iter().fold(0, |set, point| set | point.differences(&all[0]));
        let is_barred = |level: &f64| varying & bit(3) != 0 && all.iter().all(|point| point.level(3) != *level);
        let barred: Vec<_> = [-1.0, 0.0, 1.0].into_iter().filter(is_barred).map(|level| (3, level)).collect();
        assert_eq!((region.reach().varying, region.reach().barred), (varying, barred), "seed {seed}");
        pinned += usize::from(varying != 0b1111);
    }
    assert!(refused > 20 && pinned > 20, "{refused} refused, {pinned} with a factor pinned");
}

/// Parts that sum to 100, and narrow limits on both sides of a recipe.
fn formulation(rng: &mut Random) -> (Vec<Option<Steps>>, Vec<Sum>) {
    let (parts, size) = (rng.random_range(3..=30), *[0.1, 0.5, 1.0].choose(rng).unwrap());
    let mut recipe = vec![0.0; parts];
    (0..(100.0_f64 / size).round() as usize)
        .for_each(|_| recipe[rng.random_range(0..parts).min(rng.random_range(0..parts))] += size);
    let range = |amount: &f64| Coding { low: 0.0, high: (amount / 10.0 + 1.5).floor() * 10.0, is_log: false };
    let steps: Vec<_> = recipe.iter().map(|amount| Some(Steps::from_low(range(amount), size))).collect();
    let mut sums = vec![sum_of(&vec![1.0; parts], &steps, [100.0; 2], true)];
    for _ in 0..rng.random_range(1..=8) {
        let weights: Vec<f64> = (0..parts).map(|_| f64::from(rng.random_range(1..50)) / 100.0).collect();
        let value: f64 = weights.iter().zip(&recipe).map(|(weight, amount)| weight * amount).sum();
        sums.push(sum_of(
            &weights,
            &steps,
            [value * rng.random_range(0.98..0.995), value * rng.random_range(1.005..1.02)],
            false,
        ));
    }
    (steps, sums)
}

#[test]
fn a_formulation_around_a_recipe_is_never_refused_and_its_runs_differ() {
    for seed in 0..200 {
        let rng = &mut random(seed, Stream::Evaluation, [1, 0]);
        let (steps, sums) = formulation(rng);
        let (parts, has_room) = (steps.len(), steps.len() > sums.len() + 2);
        let region =
            Constraints::with_steps(&space_of(vec![FactorKind::two_levels(); parts]), steps, Vec::new(), sums, &[]);
        let region = region.unwrap_or_else(|refusal| panic!("seed {seed}: {refusal}"));
        let runs: HashSet<Point> = (0..10).map(|_| region.draw(rng)).collect();
        assert!(runs.iter().all(|run| region.allows(run)), "seed {seed}");
        assert!(!has_room || runs.len() > 2, "seed {seed}: {} runs", runs.len());
    }
}
