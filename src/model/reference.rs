//! Slow, obvious versions of the model, and random problems, for tests to check the fast ones against.

use std::ops::Range;

use faer::linalg::solvers::Solve;
use faer::{Mat, Side};
use rand::RngExt;

use super::*;

/// A random prior of any kind, with data simulated from it.
pub fn problem(seed: u64, factors: Range<usize>, runs: Range<usize>) -> (ModelSpace, Data, Random) {
    let mut rng = random(seed, Stream::Evaluation, [0, 0]);
    let prior = Prior {
        activity: [Activity::Beta { a: 3.0, b: 4.0 }, Activity::Fixed { probability: 0.4 }][rng.random_range(0..2)],
        interaction_probability: [0.0, 0.3, 0.6, 1.0][rng.random_range(0..4)],
        heredity: [Heredity::Strong, Heredity::Weak, Heredity::None][rng.random_range(0..3)],
        effect_scales: [1.0, 3.0, 8.0][..rng.random_range(1..4)].to_vec(),
        inactive_scale: [0.0, 0.0, 0.1][rng.random_range(0..3)],
        noise: rng.random_bool(0.4).then_some(Noise { shape: 3.0, scale: 2.0 }),
        intercept: rng.random_bool(0.7),
    };
    let own = (0..rng.random_range(factors)).map(|_| rng.random_bool(0.2).then(|| rng.random_range(0.1..0.9)));
    let space = ModelSpace::with_own_probabilities(prior, own.collect());
    let truth = Simulator::from_prior(&space).draw(&mut rng);
    let mut data = Data::default();
    let blocked = rng.random_bool(0.3);
    for index in 0..rng.random_range(runs) {
        let run = Run(rng.random::<u128>() & all_factors(space.factors()));
        let blocks = if blocked { vec![index as u32 % 2] } else { Vec::new() };
        data.0.push(Observation { run, response: truth.measure(run, &mut rng), blocks });
    }
    (space, data, rng)
}

/// Every term with its prior variance under the model.
pub fn variances(space: &ModelSpace, model: &Model) -> Vec<(Term, f64)> {
    let prior = space.prior();
    let pairs = Term::pairs(space.factors()).filter(|_| space.has_pairs());
    let scale = |term| if model.contains(term) { prior.effect_scales[model.scale] } else { prior.inactive_scale };
    (0..space.factors()).map(Term::main).chain(pairs).map(|term| (term, scale(term).powi(2))).collect()
}

/// An orthonormal basis of what the mean and the blocks leave.
pub fn contrasts(space: &ModelSpace, data: &Data) -> Mat<f64> {
    let shared = |s: usize, t: usize| data.0[s].blocks.iter().filter(|block| data.0[t].blocks.contains(block)).count();
    let nuisance =
        Mat::from_fn(data.len(), data.len(), |s, t| f64::from(space.prior().intercept) + shared(s, t) as f64);
    let eigen = nuisance.self_adjoint_eigen(Side::Lower).unwrap();
    let kept = (0..data.len()).filter(|&k| eigen.S()[k] < 1e-9).count();
    eigen.U().subcols(0, kept).to_owned()
}

/// The log density of the contrasts, up to a constant that depends on their number alone.
pub fn log_likelihood(space: &ModelSpace, data: &Data, model: &Model) -> f64 {
    let (terms, basis) = (variances(space, model), contrasts(space, data));
    let x = Mat::from_fn(data.len(), terms.len(), |s, k| terms[k].0.value(data.0[s].run) * terms[k].1.sqrt());
    let x = basis.transpose() * x;
    let y = basis.transpose() * Mat::from_fn(data.len(), 1, |s, _| data.0[s].response);
    let covariance = Mat::<f64>::identity(y.nrows(), y.nrows()) + &x * x.transpose();
    let factor = covariance.llt(Side::Lower).unwrap();
    let half_log_determinant: f64 = (0..y.nrows()).map(|k| factor.L()[(k, k)].ln()).sum();
    let misfit = (y.transpose() * factor.solve(&y))[(0, 0)];
    let Noise { shape, scale } = space.prior().noise.unwrap_or(Noise { shape: 0.0, scale: 0.0 });
    -half_log_determinant - (shape + y.nrows() as f64 / 2.0) * (scale + misfit / 2.0).ln()
}

/// Every model that heredity allows, by trying every subset of terms.
pub fn models(space: &ModelSpace) -> Vec<Model> {
    let (pairs, prior, mut models) = (Term::pairs(space.factors()).collect::<Vec<_>>(), space.prior(), Vec::new());
    let parents_needed = match prior.heredity {
        Heredity::Strong => 2,
        Heredity::Weak => 1,
        Heredity::None => 0,
    };
    for (active, chosen) in
        (0..bit(space.factors())).flat_map(|active| (0..bit(pairs.len())).map(move |chosen| (active, chosen)))
    {
        let pairs: Vec<Term> = members(chosen).map(|k| pairs[k]).collect();
        if pairs.iter().all(|pair| space.has_pairs() && (pair.set() & active).count_ones() >= parents_needed) {
            models.extend((0..prior.effect_scales.len()).map(|scale| Model { active, pairs: pairs.clone(), scale }));
        }
    }
    models
}

/// Each of them with its posterior probability.
pub fn posterior(space: &ModelSpace, data: &Data) -> Vec<(Model, f64)> {
    let weight = |model: &Model| (space.log_prior(model) + log_likelihood(space, data, model)).exp();
    let weighted: Vec<(f64, Model)> = models(space).into_iter().map(|model| (weight(&model), model)).collect();
    let total: f64 = weighted.iter().map(|(weight, _)| weight).sum();
    weighted.into_iter().map(|(weight, model)| (model, weight / total)).collect()
}
