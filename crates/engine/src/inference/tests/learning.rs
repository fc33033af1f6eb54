//! Descriptors and precedents, against the slow reference.

use rand::RngExt;
use rayon::prelude::*;

use super::with;
use crate::inference::*;
use crate::model::{
    Activity, Covariance, Data, Evidence, FactorKind, Likelihood, Model, ModelSpace, Point, Prior, Stream, Weighting,
    random, reference,
};

/// A label, a number and a two-level factor in seven runs, under a prior whose models can all be listed.
fn small_problem(seed: u64, has_descriptors: bool) -> (ModelSpace, Data) {
    let rng = &mut random(seed, Stream::Evaluation, [0, 7]);
    let prior = Prior {
        activity: Activity::beta(3.0, 3.0),
        effect_scales: vec![1.0, 4.0],
        interaction_probability: if has_descriptors { 0.0 } else { 0.3 },
        plain_lab_probability: if has_descriptors { 0.0 } else { 0.3 },
        ..Prior::sparse()
    };
    let kinds =
        vec![FactorKind::Labels(5), FactorKind::Number { levels: vec![-1.0, 0.0, 1.0] }, FactorKind::two_levels()];
    let space = ModelSpace::with_factors(prior, kinds, vec![None, None, seed.is_multiple_of(3).then_some(0.3)]);
    let run = |_| {
        let point = Point::new((0..3).map(|factor| {
            let levels = space.kind(factor).levels();
            levels[rng.random_range(0..levels.len())]
        }));
        let response = 2.0 * point.level(0) + point.level(1) + rng.random::<f64>();
        (point, response)
    };
    let mut data: Data = (0..7).map(run).collect();
    if has_descriptors {
        return (reference::described(space, rng), data);
    }
    data.precedents = reference::precedents(&space, 2, rng);
    (space, data)
}

fn chances(models: &Weighted) -> Vec<f64> {
    let tests: [fn(&Model) -> bool; 6] = [
        |model| model.related & 1 != 0,
        |model| model.related & 2 != 0,
        |model| model.related != 0 && model.own_share == 2,
        |model| model.is_plain,
        |model| model.similarities.is_empty(),
        |model| model.similarity(0).is_some_and(|index| index % 2 == 0),
    ];
    [models.inclusion(3).factors(), tests.map(|test| models.probability(test)).to_vec()].concat()
}

fn largest_gap(a: &Weighted, b: &Weighted) -> f64 {
    chances(a).into_iter().zip(chances(b)).map(|(a, b)| (a - b).abs()).fold(0.0, f64::max)
}

#[test]
fn the_prior_sums_to_one_and_draws_follow_it() {
    for (seed, has_descriptors) in [(0, false), (1, false), (0, true)] {
        let (space, data) = small_problem(seed, has_descriptors);
        let evidence = Evidence::new(&space, &data);
        let with_prior = |model: Model| (model.clone(), evidence.log_prior(&space, &model).exp());
        let slow = Weighted(reference::models(&space, evidence.scope()).into_iter().map(with_prior).collect());
        assert!((slow.0.iter().map(|(_, weight)| weight).sum::<f64>() - 1.0).abs() < 1e-9);
        let rng = &mut random(seed, Stream::Evaluation, [0, 0]);
        let draws: Vec<Model> = (0..20_000).map(|_| reference::draw(&space, &evidence, rng)).collect();
        assert!(largest_gap(&slow, &Weighted::from_draws(draws.iter())) < 0.015);
        let stated = Inclusion::prior(&space, &data.precedents).factors();
        assert!(stated.iter().zip(slow.inclusion(3).factors()).all(|(a, b)| (a - b).abs() < 1e-9));
    }
}

#[test]
fn sampling_enumeration_and_particles_match_brute_force() {
    (0..8).into_par_iter().for_each(|seed| {
        let (space, data) = small_problem(seed, seed % 2 == 0);
        let slow = Weighted(reference::posterior(&space, &data.canonical(), 0));
        for method in [Method::Gibbs, Method::Exact] {
            let fast = Posterior::compute(&space, &data, &with(method, 1.0)).unwrap().models;
            assert!(largest_gap(&slow, &fast) < 0.025, "seed {seed}, {method:?}: {}", largest_gap(&slow, &fast));
        }
        let rng = &mut random(seed, Stream::Evaluation, [0, 0]);
        let start = Particles::from_prior(&space, &data.precedents, 4000, rng);
        let particles = (1..=data.len()).fold(start, |particles, runs| {
            particles.updated(&space, &Evidence::new(&space, &data.prefix(runs)), 4000, rng)
        });
        assert!(largest_gap(&slow, &particles.weighted()) < 0.06, "seed {seed}, particles");
    });
}

#[test]
fn likelihoods_of_few_and_of_many_runs_match_the_textbook() {
    for seed in 0..70 {
        let (space, data, mut rng) = reference::learning_problem(seed, 2..5, if seed < 60 { 4..30 } else { 81..90 });
        let evidence = Evidence::new(&space, &data);
        let models: Vec<Model> = (0..9).map(|_| reference::draw(&space, &evidence, &mut rng)).collect();
        let mut fast = Vec::new();
        Likelihood::new(&space, &evidence).of_each(&models, &mut fast);
        let errors: Vec<f64> = models
            .iter()
            .zip(fast)
            .map(|(model, fast)| fast - reference::log_likelihood(&space, &data, model))
            .collect();
        assert!(errors.iter().all(|error| (error - errors[0]).abs() < 1e-4), "seed {seed}: {errors:?}");
    }
}

#[test]
fn a_level_against_the_average_has_the_covariance_of_its_points_added_up() {
    for seed in 0..100 {
        let (space, data, mut rng) = reference::learning_problem(seed, 2..4, 4..6);
        let evidence = Evidence::new(&space, &data);
        let model = reference::draw(&space, &evidence, &mut rng);
        // One level against the average, for the first factor or for the first two.
        let against_average =
            |factor: usize| Weighting::with_average(&space, &evidence, factor, vec![(1.0, 1.0)], -1.0);
        let chosen: Vec<Weighting> = (0..=seed as usize % 2).map(against_average).collect();
        let mut fast = vec![0.0; evidence.width()];
        let averages = Weighting::averages(&space, &evidence);
        let variance = Covariance::new(&space, &evidence, &model).of_weightings(&chosen, &averages, &mut fast);

        let of = |factor: usize| chosen.get(factor).unwrap_or(&averages[factor]);
        let points = reference::grid(&space, &(0..space.factors()).map(of).collect::<Vec<_>>());
        let between = |a: &Point, b: &Point| {
            reference::signal(&space, &model, a, b) + reference::learned(&space, &data, &model, a, b)
        };
        let against =
            |other: &Point| -> f64 { points.iter().map(|(point, weight)| weight * between(point, other)).sum() };
        let slow: f64 = points.iter().map(|(point, weight)| weight * against(point)).sum();
        assert!((variance - slow).abs() < 1e-7, "seed {seed}: {variance} against {slow}");
        assert!(data.points().zip(&fast).all(|(point, fast)| (against(point) - fast).abs() < 1e-7), "seed {seed}");
    }
}
