//! The broad preset's parts, each against the slow reference, and all of them on labs drawn from the prior.

use faer::linalg::solvers::Solve;
use faer::{Col, Mat, Side};
use rand::RngExt;
use rand_distr::StandardNormal;
use rayon::prelude::*;

use super::lab::{calibration_gap, gap, random_campaign};
use super::with;
use crate::inference::*;
use crate::model::reference::{self, BROAD_PARTS};
use crate::model::{
    Corner, Covariance, Data, Departure, Evidence, FactorKind, Model, ModelSpace, NoiseHint, Observation, Point, Prior,
    Simulator, Stream, Term, Weighting, bit, random,
};

fn three_levels() -> FactorKind {
    FactorKind::Number { levels: vec![-1.0, 0.0, 1.0] }
}

/// Three factors of different kinds in seven runs, under a prior with faults and just one of the broad parts.
fn problem_of_part(part: usize, seed: u64) -> (ModelSpace, Data) {
    let faults = Departure { probability: 0.08, scale: 4.0 };
    let mut prior = Prior { effect_scales: vec![1.0, 4.0], interaction_probability: 0.0, faults, ..Prior::sparse() };
    prior.activity = crate::model::Activity::beta(3.0, 3.0);
    BROAD_PARTS[part](&mut prior);
    let kinds = vec![FactorKind::two_levels(), FactorKind::Labels(3), three_levels()];
    let space = ModelSpace::with_factors(prior, kinds, vec![None; 3]);
    let mut data = random_campaign(&space, 7, seed).1;
    // A repeated run that stands out is a fault, a sweet spot or two readings, as the part has it.
    data.rows[0].point = data.rows[0].point.clone().with(2, 1.0);
    data.rows[0].response += 8.0;
    data.rows[2] = Observation { response: data.rows[0].response + 0.3, ..data.rows[0].clone() };
    for (run, row) in (0..).zip(&mut data.rows) {
        (row.blocks, row.sitting, row.trusted) = (vec![run % 2], Some(0), run > 4);
    }
    (space, data.canonical())
}

/// The probabilities of the broad parts' states.
fn part_chances(models: &Weighted) -> [f64; 9] {
    let spot_has =
        |model: &Model, factor| model.sweet_spot.as_ref().is_some_and(|spot| spot.factors & bit(factor) != 0);
    [
        models.probability(|model| model.uneven != 0),
        models.probability(|model| model.peaks),
        models.probability(|model| model.sweet_spot.is_some()),
        models.probability(|model| spot_has(model, 1)),
        models.probability(|model| model.warp > 0),
        models.probability(|model| model.spreads[0] > 0),
        models.probability(|model| model.scale > 0),
        models.probability(|model| model.ratio > 0),
        models.probability(|model| model.is_plain),
    ]
}

#[test]
fn sampling_and_enumeration_match_brute_force_for_each_part() {
    (0..3 * BROAD_PARTS.len()).into_par_iter().for_each(|case| {
        let (space, data) = problem_of_part(case / 3, case as u64);
        let slow = Weighted(reference::posterior(&space, &data, 5));
        for (method, tolerance) in [(Method::Gibbs, 0.025), (Method::Exact, 0.01)] {
            let fast = Posterior::compute(&space, &data, &with(method, 1.0)).unwrap();
            let of_parts = part_chances(&slow).into_iter().zip(part_chances(&fast.models)).map(|(a, b)| (a - b).abs());
            let largest = of_parts.fold(gap(&slow, &fast.models, data.len(), 3), f64::max);
            let tolerance = fast.diagnostics.standard_error.map_or(tolerance, |error| (3.5 * error).max(0.025));
            assert!(largest < tolerance, "case {case}, {method:?}: off by {largest}");
        }
    });
}

#[test]
fn the_prior_sums_to_one_with_each_part_and_draws_follow_it() {
    for part in 0..BROAD_PARTS.len() {
        let (space, mut data) = problem_of_part(part, 0);
        let space =
            space.with_prior(Prior { faults: Departure { probability: 0.0, scale: 4.0 }, ..space.prior().clone() });
        data.rows.iter_mut().for_each(|row| row.trusted = false);
        let evidence = Evidence::new(&space, &data);
        let with_prior = |model: Model| (model.clone(), evidence.log_prior(&space, &model).exp());
        let slow = Weighted(reference::models(&space, evidence.scope()).into_iter().map(with_prior).collect());
        assert!((slow.0.iter().map(|(_, weight)| weight).sum::<f64>() - 1.0).abs() < 1e-9, "part {part}");
        let count = evidence.context(&space).model_count();
        let is_a_bound = space.prior().sweet_spot_probability > 0.0 || space.plain_lab().is_some();
        assert!(count == slow.0.len() as f64 || (is_a_bound && count > slow.0.len() as f64), "part {part}");

        let rng = &mut random(0, Stream::Evaluation, [part, 0]);
        let draws: Vec<Model> = (0..20_000).map(|_| reference::draw(&space, &evidence, rng)).collect();
        let drawn = Weighted::from_draws(draws.iter());
        let gaps = part_chances(&slow).into_iter().zip(part_chances(&drawn)).map(|(a, b)| (a - b).abs());
        assert!(gaps.fold(gap(&slow, &drawn, 0, 3), f64::max) < 0.015, "part {part}");
    }
}

#[test]
fn a_weighted_sum_has_the_covariance_of_its_points_added_up() {
    for seed in 0..200 {
        let (space, data, mut rng) = reference::broad_problem(seed, 2..5, 4..6);
        let evidence = Evidence::new(&space, &data);
        let model = reference::draw(&space, &evidence, &mut rng);
        let averages = Weighting::averages(&space, &evidence);
        // A contrast, a single level or the average, for each of the first two factors.
        let chosen = (0..2).filter_map(|factor| {
            let middle = space.kind(factor).levels()[1];
            let levels = [vec![(-1.0, -1.0), (middle, 1.0)], vec![(middle, 1.0)]].get(rng.random_range(0..3))?.clone();
            Some(Weighting::new(&space, &evidence, factor, levels))
        });
        let chosen: Vec<Weighting> = chosen.collect();
        let mut fast = vec![0.0; evidence.width()];
        let variance = Covariance::new(&space, &evidence, &model).of_weightings(&chosen, &averages, &mut fast);

        let of = |factor: usize| chosen.iter().find(|own| own.factor == factor).unwrap_or(&averages[factor]);
        let points = reference::grid(&space, &(0..space.factors()).map(of).collect::<Vec<_>>());
        let against = |other: &Point| -> f64 {
            points.iter().map(|(point, weight)| weight * reference::signal(&space, &model, point, other)).sum()
        };
        let slow: f64 = points.iter().map(|(point, weight)| weight * against(point)).sum();
        assert!((variance - slow).abs() < 1e-7, "seed {seed}: {variance} against {slow}");
        assert!(data.points().zip(&fast).all(|(point, fast)| (against(point) - fast).abs() < 1e-7), "seed {seed}");
    }
}

/// Two replicates of all combinations of three levels of three factors.
fn complete_factorial(response: impl Fn([f64; 3], f64) -> f64) -> (ModelSpace, Data) {
    let space = ModelSpace::with_factors(Prior::broad(3), vec![three_levels(); 3], vec![None; 3]);
    let rng = &mut random(5, Stream::Evaluation, [0, 0]);
    let row = |cell: i32| {
        let levels = [cell % 3, cell / 3 % 3, cell / 9 % 3].map(|digit| f64::from(digit - 1));
        (Point::new(levels), response(levels, rng.sample(StandardNormal)))
    };
    (space, (0..54).map(row).collect())
}

#[test]
fn effects_and_predictions_of_a_lab_that_multiplies_are_in_its_own_unit() {
    let truth = |[a, b, c]: [f64; 3]| 100.0 * (0.9 * a - 0.6 * b + 0.3 * c).exp();
    let (space, data) = complete_factorial(|levels, noise| truth(levels) * (0.03 * noise).exp());
    let posterior = Posterior::auto(&space, &data, 0, 1.0);
    assert!(posterior.models.probability(|model| model.warp > 0) > 0.95);

    let points = || data.points().map(|point| [0, 1, 2].map(|factor| point.level(factor)));
    let terms = [Term::main(0), Term::main(1), Term::pair(0, 1)];
    let contrasts = terms.map(|term| posterior.contrast(&space, term));
    for (term, found) in terms.iter().zip(posterior.estimates(&space, &contrasts, 0.99).unwrap().coefficients) {
        let column = |levels: [f64; 3]| Point::new(levels).value(*term);
        let slow =
            points().map(|at| column(at) * truth(at)).sum::<f64>() / points().map(|at| column(at).powi(2)).sum::<f64>();
        let Estimate { mean, lower, upper } = found.overall;
        assert!((mean / slow - 1.0).abs() < 0.03 && (lower..upper).contains(&slow), "{term:?}: {found:?}, {slow}");
    }

    let predictor = Predictor::new(&space, &posterior).unwrap();
    let at = [0.0, -1.0, 1.0];
    let predicted = predictor.predict(&Point::new(at), 1, 0.99).mean;
    assert!(
        (predicted.lower..predicted.upper).contains(&truth(at)) && predicted.upper < 1.15 * predicted.lower,
        "{predicted:?}"
    );
    let high = points().filter(|at| at[0] == 1.0).map(truth).sum::<f64>() / 18.0;
    assert!((predictor.mean_over_others(&Point::new([1.0; 3]), bit(0)) / high - 1.0).abs() < 0.02);
}

#[test]
fn answers_are_the_same_in_any_unit() {
    let (space, data) = complete_factorial(|[a, b, _], noise| (a + 0.5 * b + 0.3 * noise).exp());
    let answer = |a: f64, b: f64| {
        let rescaled = data.rows[..20].iter().map(|row| (row.point.clone(), a * row.response + b)).collect();
        Posterior::auto(&space, &rescaled, 0, 0.1).inclusion
    };
    for (a, b) in [(1e-60, 0.0), (1e60, 0.0), (3.0, 1e5)] {
        let gap = super::largest_gap(&answer(1.0, 0.0), &answer(a, b));
        assert!(gap < 1e-6, "{a:e} y + {b}: {gap}");
    }
}

/// One model's Gaussian process, with a very wide prior on the mean and the blocks' offsets written out.
#[test]
fn a_prediction_for_a_block_matches_a_direct_computation() {
    let prior = Prior {
        activity: crate::model::Activity::Fixed { probability: 0.999_999 },
        effect_scales: vec![3.0],
        interaction_probability: 0.0,
        block_scales: vec![2.0],
        ..Prior::sparse()
    };
    let space = ModelSpace::new(prior, 3);
    let mut data = random_campaign(&space, 9, 1).1;
    data.noise = NoiseHint::Unknown;
    (0..).zip(&mut data.rows).for_each(|(run, row)| row.blocks = vec![run / 4]);
    let posterior = Posterior::auto(&space, &data, 0, 1.0);
    let (model, point) = (Model { active: 7, ..Model::default() }, Point::from(Corner(5)));
    let covariance = reference::covariance(&space, &data, &model) + Mat::from_fn(9, 9, |_, _| 1e7);
    let solver = covariance.llt(Side::Lower).unwrap();
    let y = Col::from_fn(9, |run| data.rows[run].response);
    let noise = y.transpose() * solver.solve(&y) / 8.0;

    let predictors = [
        Predictor::in_blocks(&space, &posterior, &[1]),
        Predictor::in_blocks(&space, &posterior, &[7]),
        Predictor::new(&space, &posterior),
    ];
    let shares = [[0.0, 1.0, 0.0, 0.0], [0.0, 0.0, 0.0, 1.0], [4.0 / 9.0, 4.0 / 9.0, 1.0 / 9.0, 0.0]];
    for (predictor, shares) in predictors.into_iter().zip(shares) {
        let signal = |other: &Point| 1e7 + reference::signal(&space, &model, &point, other);
        let with_runs = Col::from_fn(9, |run| signal(&data.rows[run].point) + 4.0 * shares[run / 4]);
        let own = signal(&point) + 4.0 * shares.iter().map(|share| share * share).sum::<f64>();
        let solved = solver.solve(&with_runs);
        let slow = (solved.transpose() * &y, ((own - with_runs.transpose() * &solved) * noise).sqrt());
        let fast = predictor.unwrap().mean_and_sd(&point);
        assert!((fast.0 - slow.0).abs() < 1e-3 && (fast.1 / slow.1 - 1.0).abs() < 1e-3, "{fast:?} against {slow:?}");
    }
}

#[test]
fn probabilities_are_calibrated_on_labs_drawn_from_the_broad_prior() {
    let space = ModelSpace::with_factors(Prior::broad(5), crate::evaluate::Lab::mixed_kinds(5), vec![None; 5]);
    let constraints = crate::design::Constraints::none(&space);
    let calls = (0..4000).into_par_iter().flat_map_iter(|seed| {
        let rng = &mut random(seed, Stream::Evaluation, [0, 0]);
        let truth = Simulator::from_prior(&space).draw(rng);
        let offsets = [(); 3].map(|()| truth.block_sd * rng.sample::<f64, _>(StandardNormal));
        let mut data = Data::default();
        for run in 0..12 {
            // Every other lab works in three blocks.
            let block = (seed % 2 == 1).then_some(run / 4);
            let shift = truth.drift * (run as f64 / 5.5 - 1.0) + block.map_or(0.0, |block| offsets[block]);
            let point = constraints.draw(rng);
            data.push(point.clone(), truth.measure_shifted(&point, shift, rng));
            data.rows[run].blocks.extend(block.map(|block| block as u32));
        }
        let chances = Posterior::auto(&space, &data, 0, 0.05).inclusion.factors();
        (0..5).map(move |factor| (chances[factor], truth.model.active & bit(factor) != 0))
    });
    let gap = calibration_gap(&calls.collect::<Vec<_>>());
    assert!(gap < 0.05, "{gap}");
}
