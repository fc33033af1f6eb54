//! The whole model: any kind of factor, small interactions, faults, drift and censored results.

use faer::linalg::solvers::DenseSolveCore;
use faer::{Col, Mat, Side};
use rand::RngExt;
use rayon::prelude::*;

use super::{largest_gap, with};
use crate::design::Constraints;
use crate::inference::predict::Prediction;
use crate::inference::*;
use crate::model::{
    Activity, Censored, Corner, Data, Departure, Evidence, FactorKind, Model, ModelSpace, NoiseHint, Observation,
    Point, Prior, Simulator, Stream, Term, Truth, bit, random, reference,
};

/// The probabilities of everything but the terms.
fn side_chances(models: &Weighted, runs: usize, factors: usize) -> Vec<f64> {
    let faults = (0..runs as u16).map(|run| models.probability(|model| model.faults.contains(&run)));
    let curved = (0..factors).map(|factor| models.probability(|model| model.curved & bit(factor) != 0));
    let minor = (0..factors).map(|factor| models.probability(|model| model.minor & bit(factor) != 0));
    faults.chain(curved).chain(minor).chain([models.probability(|model| model.drifts)]).collect()
}

pub(super) fn gap(a: &Weighted, b: &Weighted, runs: usize, factors: usize) -> f64 {
    let sides = side_chances(a, runs, factors).into_iter().zip(side_chances(b, runs, factors));
    sides.map(|(a, b)| (a - b).abs()).fold(largest_gap(&a.inclusion(factors), &b.inclusion(factors)), f64::max)
}

#[test]
fn enumeration_matches_brute_force() {
    (0..24).into_par_iter().for_each(|seed| {
        let (space, mut data, _) = reference::problem(seed, 2..3, 4..7);
        // The reference integrates a floor numerically, which is too slow for every model.
        data.noise = if matches!(data.noise, NoiseHint::AtLeast(_)) { NoiseHint::Unknown } else { data.noise };
        let slow = Weighted(reference::posterior(&space, &data.canonical(), 6));
        let fast = Posterior::compute(&space, &data, &with(Method::Exact, 1.0)).unwrap();
        assert_eq!(fast.method, Method::Exact);
        assert!(gap(&slow, &fast.models, data.len(), 2) < 0.003, "seed {seed}");
    });
}

#[test]
fn gibbs_and_particles_match_enumeration() {
    (0..30).into_par_iter().for_each(|seed| {
        let (space, data, mut rng) = reference::problem(seed, 2..4, 5..13);
        let (runs, factors) = (data.len(), space.factors());
        let exact = Posterior::compute(&space, &data, &with(Method::Exact, 1.0)).unwrap();
        assert_eq!(exact.method, Method::Exact);
        let sampled = Posterior::compute(&space, &data, &with(Method::Gibbs, 1.0)).unwrap();
        assert!(
            sampled.diagnostics.converged && gap(&exact.models, &sampled.models, runs, factors) < 0.04,
            "Gibbs, {seed}"
        );
        let data = data.canonical();
        let particles = (1..=runs)
            .fold(Particles::from_prior(&space, &data.precedents, 4000, &mut rng), |particles, runs| {
                particles.updated(&space, &Evidence::new(&space, &data.prefix(runs)), 4000, &mut rng)
            });
        assert!(gap(&exact.models, &particles.weighted(), runs, factors) < 0.08, "particles, seed {seed}");
    });
}

pub(super) fn random_campaign(space: &ModelSpace, runs: usize, seed: u64) -> (Truth, Data) {
    let rng = &mut random(seed, Stream::Evaluation, [0, 0]);
    let truth = Simulator::from_prior(space).draw(rng);
    let constraints = Constraints::none(space);
    let mut data = Data::default();
    for index in 0..runs {
        let point = constraints.draw(rng);
        let response = truth.measure_at(&point, index, runs, rng);
        data.push(point, response);
    }
    (truth, data)
}

fn mixed_space() -> ModelSpace {
    let kinds = crate::evaluate::Lab::mixed_kinds(5);
    ModelSpace::with_factors(Prior::lab(5), kinds, vec![None; 5])
}

/// The largest gap between the probability given and the share that was true, over five bins, less two standard errors.
pub(super) fn calibration_gap(calls: &[(f64, bool)]) -> f64 {
    let gap = |bin: usize| {
        let calls: Vec<_> = calls.iter().filter(|(chance, _)| ((5.0 * chance) as usize).min(4) == bin).collect();
        assert!(calls.len() > 100, "bin {bin} has only {} calls", calls.len());
        (calls.iter().map(|(chance, is_true)| chance - f64::from(*is_true)).sum::<f64>() / calls.len() as f64).abs()
    };
    (0..5).map(gap).fold(0.0, f64::max)
}

#[test]
fn probabilities_are_calibrated_with_labels_and_curved_numbers() {
    let space = mixed_space();
    let calls = (0..2000).into_par_iter().flat_map_iter(|seed| {
        let (truth, data) = random_campaign(&space, 12, seed);
        let posterior = Posterior::auto(&space, &data, 0, 0.05);
        let curved = (posterior.models.probability(|model| model.curved != 0), truth.model.curved != 0);
        let active = |factor| (posterior.inclusion.of(Term::main(factor)), truth.model.active & bit(factor) != 0);
        [active(0), active(1), curved]
    });
    let gap = calibration_gap(&calls.collect::<Vec<_>>());
    assert!(gap < 0.05, "{gap}");
}

#[test]
fn probabilities_are_calibrated_with_a_quarter_of_the_results_censored() {
    let space = ModelSpace::new(Prior::lab(5), 5);
    let calls = (0..900).into_par_iter().flat_map_iter(|seed| {
        let (truth, mut data) = random_campaign(&space, 12, seed);
        let mut sorted: Vec<f64> = data.responses().collect();
        sorted.sort_by(f64::total_cmp);
        for row in data.rows.iter_mut().filter(|row| row.response < sorted[3]) {
            (row.response, row.censored) = (sorted[3], Some(Censored::Below));
        }
        let chances = Posterior::auto(&space, &data, 0, 0.1).inclusion.factors();
        (0..5).map(move |factor| (chances[factor], truth.model.active & bit(factor) != 0))
    });
    let gap = calibration_gap(&calls.collect::<Vec<_>>());
    assert!(gap < 0.05, "{gap}");
}

#[test]
fn a_censored_result_counts_as_every_value_beyond_its_limit() {
    let prior = Prior { faults: Departure { probability: 0.0, scale: 4.0 }, ..Prior::lab(2) };
    let space = ModelSpace::new(prior, 2);
    let responses = [3.1, 1.2, 3.9, 1.0, 2.8, 0.9, 3.3];
    let mut data: Data = (0..4).map(Corner).cycle().zip(responses).collect();
    data.rows[3].censored = Some(Censored::Below);
    let sampled = Posterior::compute(&space, &data, &with(Method::Gibbs, 2.0)).unwrap();

    let mass = |model: &Model| -> f64 {
        let density = |step: u32| {
            let mut completed = data.clone();
            completed.rows[3].response -= 0.05 * (f64::from(step) + 0.5);
            (Evidence::new(&space, &data).log_prior(&space, model)
                + reference::log_likelihood(&space, &completed, model))
            .exp()
        };
        (0..400).map(density).sum()
    };
    let models = reference::models(&space, Evidence::new(&space, &data).scope());
    let slow = Weighted::from_log_weights(models.into_iter().map(|model| (model.clone(), mass(&model).ln())).collect());
    assert!(gap(&slow, &sampled.models, 0, 2) < 0.02);
}

/// A Gaussian process with a very wide prior on the mean, written out for each model.
#[test]
fn predictions_match_a_direct_computation() {
    for seed in 0..20 {
        let (space, mut data, mut rng) = reference::problem(seed, 2..3, 6..12);
        data.noise = NoiseHint::Unknown;
        data.rows.iter_mut().for_each(|row| (row.blocks, row.trusted) = (Vec::new(), true));
        let (data, prior) = (data.canonical(), space.prior());
        let point = Constraints::none(&space).draw(&mut rng);
        let wide = f64::from(prior.intercept) * 1e7;
        let times = reference::times(&data);
        let y = Col::from_fn(data.len(), |run| data.rows[run].response);
        let (shape, scale) = prior.noise.map_or((0.0, 0.0), |noise| (noise.shape, noise.scale));
        let freedom = 2.0 * shape + data.len() as f64 - f64::from(prior.intercept);
        let part = |(model, weight): (Model, f64)| {
            let drift = f64::from(model.drifts) * (prior.drift.scale * prior.effect_scales[model.scale]).powi(2);
            let signal = |other: &Point| wide + reference::signal(&space, &model, &point, other);
            let with_runs = Col::from_fn(data.len(), |run| signal(&data.rows[run].point) + drift * times[run]);
            let covariance =
                reference::covariance(&space, &data, &model) + Mat::from_fn(data.len(), data.len(), |_, _| wide);
            let inverse = covariance.llt(Side::Lower).unwrap().inverse();
            let solved = covariance.llt(Side::Lower).unwrap();
            let solved = faer::linalg::solvers::Solve::solve(&solved, &with_runs);
            let noise = (2.0 * scale + y.transpose() * &inverse * &y) / freedom;
            let variance = signal(&point) + drift - with_runs.transpose() * &solved;
            (weight, solved.transpose() * &y, variance.max(1e-12), noise)
        };
        let parts: Vec<(f64, f64, f64, f64)> = reference::posterior(&space, &data, 0).into_iter().map(part).collect();
        let student = statrs::distribution::StudentsT::new(0.0, 1.0, freedom).unwrap();
        let below = |value: f64, extra: f64| -> f64 {
            let cdf = |t: f64| statrs::distribution::ContinuousCDF::cdf(&student, t);
            parts
                .iter()
                .map(|(weight, mean, variance, noise)| {
                    weight * cdf((value - mean) / ((variance + extra) * noise).sqrt())
                })
                .sum()
        };

        let posterior = Posterior::compute(&space, &data, &with(Method::Exact, 1.0)).unwrap();
        let predictor = Predictor::new(&space, &posterior).unwrap();
        let Prediction { mean, next_run } = predictor.predict(&point, 1, 0.9);
        let slow_mean: f64 = parts.iter().map(|part| part.0 * part.1).sum();
        assert!((mean.mean - slow_mean).abs() < 0.005 * (next_run.upper - next_run.lower), "seed {seed}");
        assert!((predictor.mean(&point) - mean.mean).abs() < 1e-9);
        assert!(
            (below(next_run.lower, 1.0) - 0.05).abs() < 0.004 && (below(next_run.upper, 1.0) - 0.95).abs() < 0.004,
            "{seed}"
        );
        // Without an intercept, the model with nothing active puts a spike on the mean.
        if prior.intercept {
            assert!(
                (below(mean.lower, 0.0) - 0.05).abs() < 0.006 && (below(mean.upper, 0.0) - 0.95).abs() < 0.006,
                "{seed}"
            );
        }
    }
}

#[test]
fn intervals_for_a_new_run_hold_as_often_as_they_say() {
    let space = mixed_space();
    let held = (0..600).into_par_iter().map(|seed| {
        let (truth, data) = random_campaign(&space, 14, seed);
        let posterior = Posterior::auto(&space, &data, 0, 0.05);
        let predictor = Predictor::new(&space, &posterior).unwrap();
        let rng = &mut random(seed, Stream::Evaluation, [1, 0]);
        let mut holds = |_: &usize| {
            let point = Constraints::none(&space).draw(rng);
            let interval = predictor.predict(&point, 1, 0.95).next_run;
            (interval.lower..interval.upper).contains(&truth.measure_at(&point, 13, 14, rng))
        };
        (0..5).filter(&mut holds).count()
    });
    let share = held.sum::<usize>() as f64 / 3000.0;
    assert!((0.93..0.97).contains(&share), "{share}");
}

#[test]
fn a_held_out_prediction_is_the_prediction_from_the_other_runs() {
    let prior = Prior { faults: Departure { probability: 0.0, scale: 4.0 }, ..Prior::lab(3) };
    let space = ModelSpace::new(prior, 3);
    for seed in 0..10 {
        let (_, mut data) = random_campaign(&space, 10, seed);
        data.rows.iter_mut().for_each(|row| row.position = None);
        let exact = |data: &Data| Posterior::compute(&space, data, &with(Method::Exact, 1.0)).unwrap();
        let fast = exact(&data).run_fits(&space, 0.9).unwrap()[9].held_out.unwrap();
        let slow =
            Predictor::new(&space, &exact(&data.prefix(9))).unwrap().predict(&data.rows[9].point, 1, 0.9).next_run;
        let gaps = [fast.mean - slow.mean, fast.lower - slow.lower, fast.upper - slow.upper];
        assert!(gaps.iter().all(|gap| gap.abs() < 0.02 * (slow.upper - slow.lower)), "seed {seed}: {fast:?}, {slow:?}");
    }
}

#[test]
fn a_long_campaign_finds_its_factors_and_its_bad_run() {
    let space = ModelSpace::new(Prior::lab(40), 40);
    let rng = &mut random(3, Stream::Evaluation, [0, 0]);
    let mut data = Data::default();
    for index in 0..150 {
        let run = Corner::draw(40, rng);
        let signal = 2.0 * run.level(3) + run.level(11) * (1.0 + run.level(20)) + 1.5 * run.level(30) * run.level(31);
        data.push(run, signal + 2.0 * rng.random::<f64>() + f64::from(index == 77) * 7.0);
    }
    let posterior = Posterior::auto(&space, &data, 0, 0.1);
    let called: Vec<usize> = (0..40).filter(|&factor| posterior.inclusion.of(Term::main(factor)) > 0.5).collect();
    assert_eq!(called, [3, 11, 20, 30, 31]);
    assert!(posterior.inclusion.of(Term::pair(30, 31)) > 0.9 && posterior.inclusion.of(Term::pair(3, 30)) < 0.1);
    assert!(posterior.faults()[77] > 0.9);
}

fn verdicts(space: &ModelSpace, data: &Data) -> Verdicts {
    let posterior = Posterior::auto(space, data, 0, 1.0);
    posterior.verdicts(
        space,
        posterior.estimates(space, &posterior.main_contrasts(space), 0.95).as_ref(),
        &Extent::default(),
    )
}

#[test]
fn only_runs_that_could_have_shown_an_effect_settle_a_factor() {
    let rare = Activity::Fixed { probability: 0.02 };
    for prior in [Prior::sparse(), Prior::lab(4)] {
        let kinds =
            vec![FactorKind::two_levels(), FactorKind::two_levels(), FactorKind::two_levels(), FactorKind::Labels(3)];
        let space = ModelSpace::with_factors(Prior { activity: rare, ..prior }, kinds, vec![None; 4]);
        // The third factor never changes, and the fourth never takes its middle label.
        let row = |index: u128| {
            let run = Corner((index % 4) | (index / 4 % 2) << 3);
            Observation::new(run.into(), 5.0 * run.level(0) + (index as f64 * 12.9898).sin())
        };
        let data = Data::default().with_rows((0..16).map(row));
        let settled = verdicts(&space, &data);
        assert_eq!(settled.factors, [Verdict::Active, Verdict::Inactive, Verdict::Open, Verdict::Open]);
        assert!(settled.ruled_out[1].is_some_and(|effect| (0.3..2.0).contains(&effect)), "{:?}", settled.ruled_out);
        assert!(!verdicts(&space, &data.prefix(3)).factors.contains(&Verdict::Inactive));
    }
}
