mod broad;
mod known;
mod lab;
mod learning;

use rand::RngExt;
use rand_distr::{Distribution, Gamma, StandardNormal};

use super::*;
use crate::model::{
    Activity, Corner, Data, Evidence, ModelSpace, Point, Prior, Simulator, Stream, Term, random, reference,
};

fn with(method: Method, effort: f64) -> Options {
    Options { method, effort, ..Options::default() }
}

fn largest_gap(a: &Inclusion, b: &Inclusion) -> f64 {
    a.terms().map(|term| (a.of(term) - b.of(term)).abs()).fold((a.nothing_active - b.nothing_active).abs(), f64::max)
}

#[test]
fn enumeration_matches_brute_force() {
    for seed in 0..40 {
        let (space, data, _) = reference::sparse_problem(seed, 2..5, 4..14);
        let slow = Weighted(reference::posterior(&space, &data, 0)).inclusion(space.factors());
        let fast = Posterior::compute(&space, &data, &with(Method::Exact, 1.0)).unwrap();
        assert!(largest_gap(&slow, &fast.inclusion) < 1e-8, "seed {seed}");
    }
}

#[test]
fn the_prior_sums_to_one_and_has_its_stated_marginals() {
    for seed in 0..30 {
        let (space, mut data, _) = reference::problem(seed, 2..5, 4..5);
        data.rows.iter_mut().for_each(|row| row.trusted = true);
        let evidence = Evidence::new(&space, &data);
        let models = reference::models(&space, evidence.scope());
        let weighted = Weighted(
            models.into_iter().map(|model| (model.clone(), evidence.log_prior(&space, &model).exp())).collect(),
        );
        assert!((weighted.0.iter().map(|(_, weight)| weight).sum::<f64>() - 1.0).abs() < 1e-9, "seed {seed}");
        assert_eq!(
            weighted.0.iter().filter(|(_, weight)| *weight > 0.0).count() as f64,
            evidence.context(&space).model_count()
        );
        assert!(
            largest_gap(&weighted.inclusion(space.factors()), &Inclusion::prior(&space, &Default::default())) < 1e-9,
            "seed {seed}"
        );
    }
}

#[test]
fn gibbs_and_particles_match_enumeration_under_every_kind_of_prior() {
    for seed in 0..30 {
        let (space, data, mut rng) = reference::sparse_problem(seed, 3..6, 5..20);
        let exact = Posterior::compute(&space, &data, &with(Method::Exact, 1.0)).unwrap().inclusion;
        let sampled = Posterior::compute(&space, &data, &with(Method::Gibbs, 0.3)).unwrap();
        assert!(sampled.diagnostics.converged && largest_gap(&exact, &sampled.inclusion) < 0.04, "Gibbs, seed {seed}");
        let particles = (1..=data.len())
            .fold(Particles::from_prior(&space, &data.precedents, 3000, &mut rng), |particles, runs| {
                particles.updated(&space, &Evidence::new(&space, &data.prefix(runs)), 3000, &mut rng)
            });
        assert!(largest_gap(&exact, &particles.weighted().inclusion(space.factors())) < 0.07, "particles, seed {seed}");
    }
}

fn simulated(space: &ModelSpace, runs: usize, seed: u64) -> (crate::model::Truth, Data) {
    let rng = &mut random(seed, Stream::Evaluation, [0, 0]);
    let truth = Simulator::from_prior(space).draw(rng);
    let data = (0..runs).map(|_| Point::from(Corner::draw(space.factors(), rng))).collect::<Vec<_>>();
    let data = data.into_iter().map(|run| (run.clone(), truth.measure(&run, rng))).collect();
    (truth, data)
}

#[test]
fn gibbs_mixes_where_local_moves_stick() {
    let space = ModelSpace::new(Prior::paper(5.0, 5.0, 4.0, 0.25), 8);
    for seed in 0..40 {
        let (_, data) = simulated(&space, 24, seed);
        let [exact, sampled] =
            [Method::Exact, Method::Gibbs].map(|method| Posterior::compute(&space, &data, &with(method, 0.3)).unwrap());
        assert!(largest_gap(&exact.inclusion, &sampled.inclusion) < 0.04, "seed {seed}");
    }
}

#[test]
fn a_sampler_that_is_cut_short_says_so() {
    let space = ModelSpace::new(Prior::sparse(), 40);
    let options = Options { samples: Some(80), burn_in: Some(0), ..with(Method::Gibbs, 1.0) };
    assert!(!Posterior::compute(&space, &simulated(&space, 16, 3).1, &options).unwrap().diagnostics.converged);
}

#[test]
fn a_large_campaign_finds_its_terms() {
    let space = ModelSpace::new(
        Prior { effect_scales: vec![4.0], activity: Activity::Fixed { probability: 0.2 }, ..Prior::sparse() },
        50,
    );
    let (truth, data) = simulated(&space, 160, 5);
    let posterior = Posterior::auto(&space, &data, 0, 0.05);
    let clear = truth.coefficients.iter().filter(|(_, coefficient)| coefficient.abs() > 1.0);
    let chances: Vec<f64> = clear.map(|(term, _)| posterior.inclusion.of(*term)).collect();
    assert!(chances.len() > 5 && chances.iter().all(|&chance| chance > 0.9), "{chances:?}");
}

/// No single term stands out there, so chains from the prior agree on a small model.
#[test]
fn a_long_list_of_terms_is_found() {
    for (factors, runs, active, seed) in [(30, 78, 12, 0), (30, 100, 12, 1), (30, 100, 12, 2)] {
        let rng = &mut random(seed, Stream::Evaluation, [0, 0]);
        let pairs = (0..active).flat_map(|first| (first + 1..active).map(move |second| vec![first, second]));
        let chosen: Vec<Vec<usize>> = pairs.filter(|_| rng.random_bool(0.3)).collect();
        let terms: Vec<(Vec<usize>, f64)> = ((0..active).map(|factor| vec![factor]).chain(chosen))
            .map(|term| (term, rng.random_range(0.7..1.3) * if rng.random() { 1.0 } else { -1.0 }))
            .collect();
        let run = |_| {
            let point = Point::from(Corner::draw(factors, rng));
            let value = |(term, size): &(Vec<usize>, f64)| size * term.iter().map(|&f| point.level(f)).product::<f64>();
            let response = terms.iter().map(value).sum::<f64>() + rng.random_range(-0.4..0.4);
            (point, response)
        };
        let data: Data = (0..runs).map(run).collect();
        let posterior = Posterior::auto(&ModelSpace::new(Prior::sparse(), factors), &data, 0, 1.0);
        let chances = posterior.inclusion.factors();
        let is_right = |factor: usize| (chances[factor] - f64::from(factor < active)).abs() < 0.1;
        assert!(posterior.diagnostics.converged && (0..factors).all(is_right), "seed {seed}: {chances:?}");
    }
}

#[test]
fn answers_depend_neither_on_the_order_of_the_runs_nor_on_the_unit() {
    let space = ModelSpace::new(Prior::sparse(), 12);
    let (_, data) = simulated(&space, 14, 1);
    let answer = |data: &Data| Posterior::auto(&space, data, 0, 0.1);
    let (plain, reversed) = (answer(&data), answer(&data.with_rows(data.rows.iter().rev().cloned())));
    assert_eq!(largest_gap(&plain.inclusion, &reversed.inclusion), 0.0);
    for (a, b) in [(1e-60, 0.0), (1e60, 0.0), (-3.0, 1e5)] {
        let rescaled = answer(&data.rows.iter().map(|row| (row.point.clone(), a * row.response + b)).collect());
        assert!(largest_gap(&plain.inclusion, &rescaled.inclusion) < 1e-9, "{a} y + {b}");
        let mean = |posterior: &Posterior| {
            posterior.estimates(&space, &posterior.main_contrasts(&space), 0.9).unwrap().coefficients[0].overall.mean
        };
        assert!((mean(&rescaled) / a / mean(&plain) - 1.0).abs() < 1e-6);
    }
}

#[test]
fn too_little_data_gives_the_prior() {
    let space = ModelSpace::new(Prior::sparse(), 4);
    for responses in [&[][..], &[5.0], &[0.1; 7]] {
        let posterior = Posterior::auto(&space, &(0..).map(Corner).zip(responses.iter().copied()).collect(), 0, 1.0);
        assert!(posterior.is_prior() && posterior.estimates(&space, &[], 0.95).is_none());
        assert_eq!(posterior.inclusion.factors(), [0.2; 4]);
    }
}

/// Draws coefficients and noise from each model's textbook posterior, in weight space.
#[test]
fn estimates_match_draws_from_the_joint_posterior() {
    use faer::linalg::solvers::DenseSolveCore;
    use faer::{Mat, Side};
    for seed in 0..12 {
        let (space, data, mut rng) = reference::sparse_problem(seed, 2..4, 8..14);
        let prior = space.prior();
        let basis = reference::contrasts(&space, &data);
        let y = basis.transpose() * Mat::from_fn(data.len(), 1, |run, _| data.rows[run].response);
        let (mut first, mut noise) = (Vec::new(), Vec::new());
        for (model, weight) in reference::posterior(&space, &data, 0) {
            let size =
                |term| if model.contains(term) { prior.effect_scales[model.scale] } else { prior.inactive_scale };
            let pairs = Term::pairs(space.factors()).filter(|_| space.has_pairs());
            let terms: Vec<(Term, f64)> =
                (0..space.factors()).map(Term::main).chain(pairs).map(|term| (term, size(term).powi(2))).collect();
            let x = basis.transpose()
                * Mat::from_fn(data.len(), terms.len(), |run, k| {
                    data.rows[run].point.value(terms[k].0) * terms[k].1.sqrt()
                });
            let covariance = (x.transpose() * &x + Mat::<f64>::identity(terms.len(), terms.len()))
                .llt(Side::Lower)
                .unwrap()
                .inverse();
            let mean = &covariance * x.transpose() * &y;
            let misfit = (y.transpose() * (&y - &x * &mean))[(0, 0)];
            let (shape, scale) = space.prior().noise.map_or((0.0, 0.0), |noise| (noise.shape, noise.scale));
            let precision = Gamma::new(shape + y.nrows() as f64 / 2.0, 1.0 / (scale + misfit / 2.0)).unwrap();
            for _ in 0..(weight * 100_000.0).round() as usize {
                let sd = precision.sample(&mut rng).powf(-0.5);
                first.push(
                    terms[0].1.sqrt()
                        * (mean[(0, 0)] + sd * covariance[(0, 0)].sqrt() * rng.sample::<f64, _>(StandardNormal)),
                );
                noise.push(sd);
            }
        }
        let posterior = Posterior::auto(&space, &data, 0, 1.0);
        let estimates = posterior.estimates(&space, &posterior.main_contrasts(&space), 0.8).unwrap();
        for (draws, estimate) in [(first, estimates.coefficients[0].overall), (noise, estimates.noise_sd)] {
            let share = |test: &dyn Fn(f64) -> bool| {
                draws.iter().filter(|&&draw| test(draw)).count() as f64 / draws.len() as f64
            };
            let mean = draws.iter().sum::<f64>() / draws.len() as f64;
            assert!((mean - estimate.mean).abs() < 0.02 * estimates.noise_sd.mean, "seed {seed}");
            assert!(
                share(&|draw| draw < estimate.lower) < 0.105 && share(&|draw| draw <= estimate.lower) > 0.095,
                "seed {seed}"
            );
            assert!(
                share(&|draw| draw > estimate.upper) < 0.105 && share(&|draw| draw >= estimate.upper) > 0.095,
                "seed {seed}"
            );
        }
    }
}

#[test]
fn intervals_cover_and_outlier_warnings_are_rare_on_simulated_campaigns() {
    let space = ModelSpace::new(Prior::sparse(), 4);
    let terms: Vec<Term> = (0..4).map(Term::main).collect();
    let (mut sure, mut covered, mut noise_covered, mut warned, campaigns) = (0.0, 0.0, 0.0, 0.0, 1000);
    for seed in 0..campaigns {
        let (truth, data) = simulated(&space, 12, seed);
        let posterior = Posterior::auto(&space, &data, 0, 1.0);
        let estimates = posterior.estimates(&space, &posterior.main_contrasts(&space), 0.9).unwrap();
        let holds = |estimate: &Estimate, value: f64| f64::from((estimate.lower..=estimate.upper).contains(&value));
        // An interval that ends on the spike at zero covers more than its level, so only sure terms count.
        for (term, estimate) in
            terms.iter().zip(&estimates.coefficients).filter(|(term, _)| posterior.inclusion.of(**term) > 0.99)
        {
            sure += 1.0;
            covered += holds(
                &estimate.overall,
                truth.coefficients.iter().find(|(other, _)| other == term).map_or(0.0, |found| found.1),
            );
        }
        noise_covered += holds(&estimates.noise_sd, truth.noise_sd);
        warned += f64::from(!outliers(&space, &data, &posterior).is_empty());
    }
    assert!(sure > 300.0 && (covered / sure - 0.9_f64).abs() < 0.04, "{covered} of {sure}");
    assert!((noise_covered / campaigns as f64 - 0.9).abs() < 0.03, "{noise_covered}");
    assert!(warned / (campaigns as f64) < 0.025, "{warned}");
}
