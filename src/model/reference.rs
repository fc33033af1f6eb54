//! Slow, obvious versions of the model, and random problems, for tests to check the fast ones against.

use std::ops::Range;

use faer::linalg::solvers::Solve;
use faer::{Mat, Side};
use rand::RngExt;
use rand::seq::IndexedRandom;

use super::*;

fn sparse_prior(rng: &mut Random) -> Prior {
    Prior {
        activity: [Activity::beta(3.0, 4.0), Activity::Fixed { probability: 0.4 }][rng.random_range(0..2)],
        interaction_probability: [0.0, 0.3, 0.6, 1.0][rng.random_range(0..4)],
        heredity: [Heredity::Strong, Heredity::Weak, Heredity::None][rng.random_range(0..3)],
        effect_scales: [1.0, 3.0, 8.0][..rng.random_range(1..4)].to_vec(),
        inactive_scale: [0.0, 0.0, 0.1][rng.random_range(0..3)],
        noise: rng.random_bool(0.4).then_some(Noise { shape: 3.0, scale: 2.0 }),
        intercept: rng.random_bool(0.7),
        ..Prior::sparse()
    }
}

fn own_probabilities(factors: Range<usize>, rng: &mut Random) -> Vec<Option<f64>> {
    (0..rng.random_range(factors)).map(|_| rng.random_bool(0.2).then(|| rng.random_range(0.1..0.9))).collect()
}

/// A random prior whose models are lists of terms, with two-level data simulated from it.
pub fn sparse_problem(seed: u64, factors: Range<usize>, runs: Range<usize>) -> (ModelSpace, Data, Random) {
    let mut rng = random(seed, Stream::Evaluation, [0, 0]);
    let space = ModelSpace::with_own_probabilities(sparse_prior(&mut rng), own_probabilities(factors, &mut rng));
    let truth = Simulator::from_prior(&space).draw(&mut rng);
    let mut data = Data::default();
    let blocked = rng.random_bool(0.3);
    for index in 0..rng.random_range(runs) {
        let point = Corner::draw(space.factors(), &mut rng).into();
        let response = truth.measure(&point, &mut rng);
        let blocks = if blocked { vec![index as u32 % 2] } else { Vec::new() };
        data.rows.push(Observation { blocks, ..Observation::new(point, response) });
    }
    (space, data, rng)
}

/// A random prior and factors of any kind, with data simulated from it. Nothing is censored.
pub fn problem(seed: u64, factors: Range<usize>, runs: Range<usize>) -> (ModelSpace, Data, Random) {
    let mut rng = random(seed, Stream::Evaluation, [0, 1]);
    let base = sparse_prior(&mut rng);
    let mut sometimes = |chance: f64| if rng.random_bool(0.6) { chance } else { 0.0 };
    let prior = Prior {
        activity: if sometimes(1.0) > 0.0 { Activity::Beta { a: 3.0, b: 3.0, none: 0.1 } } else { base.activity },
        interaction_probability: sometimes(base.interaction_probability),
        interaction_ratios: if sometimes(1.0) > 0.0 { vec![0.05, 0.4] } else { vec![0.0] },
        minor: Departure { probability: sometimes(0.4), scale: 0.33 },
        curvature_probability: sometimes(0.4),
        faults: Departure { probability: sometimes(0.03), scale: 3.0 },
        drift: Departure { probability: sometimes(0.3), scale: 1.5 },
        ..base
    };
    let own = own_probabilities(factors, &mut rng);
    let three_numbers = FactorKind::Number { levels: vec![-1.0, 0.2, 1.0] };
    let kinds = [FactorKind::two_levels(), FactorKind::Labels(2), FactorKind::Labels(4), three_numbers];
    let kinds = own.iter().map(|_| kinds.choose(&mut rng).unwrap().clone()).collect();
    let space = ModelSpace::with_factors(prior, kinds, own);
    let truth = Simulator::from_prior(&space).draw(&mut rng);

    let hints = [NoiseHint::Unknown, NoiseHint::Unknown, NoiseHint::Guess(1.5), NoiseHint::AtLeast(0.9)];
    let mut data = Data { rows: Vec::new(), noise: *hints.choose(&mut rng).unwrap() };
    let (blocked, untidy) = (rng.random_bool(0.3), rng.random_bool(0.4));
    let count = rng.random_range(runs);
    for index in 0..count {
        let point = Point::new((0..space.factors()).map(|factor| {
            let kind = space.kind(factor);
            let is_measured = untidy && kind.is_number() && rng.random_bool(0.3);
            if is_measured { rng.random_range(-1.3..1.3) } else { *kind.levels().choose(&mut rng).unwrap() }
        }));
        let response = truth.measure_at(&point, index, count, &mut rng);
        data.rows.push(Observation {
            blocks: if blocked { vec![index as u32 % 2] } else { Vec::new() },
            position: (!untidy || rng.random_bool(0.8)).then_some(index as u32 / 2 * 3),
            trusted: untidy && rng.random_bool(0.2),
            weight: if untidy { rng.random_range(0.5..2.0) } else { 1.0 },
            ..Observation::new(point, response)
        });
    }
    (space, data, rng)
}

/// A model from the prior, with more faults than that expects.
pub fn draw(space: &ModelSpace, evidence: &Evidence, rng: &mut Random) -> Model {
    let mut model = space.draw(rng);
    evidence.scope().widen(&Scope::default(), space, &mut model, rng);
    model.faults = evidence.scope().suspects.iter().copied().filter(|_| rng.random_bool(0.1)).collect();
    model
}

/// What the factors explain between two points, as a sum over every subset of the active ones.
pub fn signal(space: &ModelSpace, model: &Model, a: &Point, b: &Point) -> f64 {
    let prior = space.prior();
    let straight = |k: usize| match *space.kind(k) {
        FactorKind::Labels(_) if a.level(k) == b.level(k) => 1.0,
        FactorKind::Labels(count) => -1.0 / (count as f64 - 1.0),
        FactorKind::Number { .. } => a.level(k) * b.level(k),
    };
    let weighted = |k: usize| {
        let curved = f64::from(model.curved & bit(k) != 0) * (a.level(k).powi(2) - 1.0) * (b.level(k).powi(2) - 1.0);
        (straight(k) + curved) * if model.minor & bit(k) != 0 { prior.minor.scale.powi(2) } else { 1.0 }
    };
    let subsets = (1..bit(space.factors())).filter(|subset| subset & !model.active == 0);
    let ratio = prior.interaction_ratios[model.ratio];
    let product: f64 =
        subsets.map(|set| ratio.powi(set.count_ones() as i32 - 1) * members(set).map(weighted).product::<f64>()).sum();
    let of_term = |term: Term| members(term.set()).map(straight).product::<f64>();
    let pairs: f64 = model.pairs.iter().copied().map(of_term).sum();
    let every_term =
        (0..space.factors()).map(Term::main).chain(Term::pairs(space.factors()).filter(|_| space.has_pairs()));
    let inactive = prior.inactive_scale.powi(2);
    (prior.effect_scales[model.scale].powi(2) - inactive) * (product + pairs)
        + inactive * every_term.map(of_term).sum::<f64>()
}

/// Each run's time: its position's rank, scaled to run from -1 to 1.
pub fn times(data: &Data) -> Vec<f64> {
    let positions: std::collections::BTreeSet<u32> = data.rows.iter().filter_map(|row| row.position).collect();
    let time = |position| 2.0 * positions.range(..position).count() as f64 / (positions.len() as f64 - 1.0) - 1.0;
    data.rows.iter().map(|row| row.position.filter(|_| positions.len() > 1).map_or(0.0, time)).collect()
}

/// Σ, entry by entry.
pub fn covariance(space: &ModelSpace, data: &Data, model: &Model) -> Mat<f64> {
    let (prior, times) = (space.prior(), times(data));
    let size = prior.effect_scales[model.scale].powi(2);
    Mat::from_fn(data.len(), data.len(), |s, t| {
        let fault = f64::from(model.faults.contains(&(s as u16))) * prior.faults.scale.powi(2) * (1.0 + size);
        let drift = f64::from(model.drifts) * prior.drift.scale.powi(2) * size * times[s] * times[t];
        f64::from(s == t) * (1.0 / data.rows[s].weight + fault)
            + drift
            + signal(space, model, &data.rows[s].point, &data.rows[t].point)
    })
}

/// An orthonormal basis of what the mean and the blocks leave.
pub fn contrasts(space: &ModelSpace, data: &Data) -> Mat<f64> {
    let blocks = |run: usize| &data.rows[run].blocks;
    let shared = |s: usize, t: usize| blocks(s).iter().filter(|block| blocks(t).contains(block)).count();
    let nuisance =
        Mat::from_fn(data.len(), data.len(), |s, t| f64::from(space.prior().intercept) + shared(s, t) as f64);
    let eigen = nuisance.self_adjoint_eigen(Side::Lower).unwrap();
    let kept = (0..data.len()).filter(|&k| eigen.S()[k] < 1e-9).count();
    eigen.U().subcols(0, kept).to_owned()
}

/// The log density of the contrasts, up to a constant that depends on their number alone.
pub fn log_likelihood(space: &ModelSpace, data: &Data, model: &Model) -> f64 {
    let basis = contrasts(space, data);
    let y = basis.transpose() * Mat::from_fn(data.len(), 1, |s, _| data.rows[s].response);
    let factor = (basis.transpose() * covariance(space, data, model) * &basis).llt(Side::Lower).unwrap();
    let half_log_determinant: f64 = (0..y.nrows()).map(|k| factor.L()[(k, k)].ln()).sum();
    let misfit = (y.transpose() * factor.solve(&y))[(0, 0)];
    -half_log_determinant + log_over_noise(space.prior().noise, data.noise, misfit, y.nrows() as f64 / 2.0)
}

fn log_over_noise(stated: Option<Noise>, hint: NoiseHint, misfit: f64, half_count: f64) -> f64 {
    let conjugate = |shape: f64, scale: f64| -(shape + half_count) * (scale + misfit / 2.0).ln();
    match (stated, hint) {
        (Some(noise), _) => conjugate(noise.shape, noise.scale),
        (None, NoiseHint::Unknown) => conjugate(0.0, 0.0),
        (None, NoiseHint::Guess(sd)) => {
            let parts = [(0.55, sd), (0.33, sd / 2.0), (0.12, sd / 4.0)].map(|(weight, sd)| (weight, 2.0 * sd * sd));
            parts.iter().map(|(weight, scale)| weight * scale * scale * conjugate(2.0, *scale).exp()).sum::<f64>().ln()
        }
        // By the midpoint rule over the logarithm of the variance.
        (None, NoiseHint::AtLeast(sd)) => {
            let variances = (0..20_000).map(|step| sd * sd * ((f64::from(step) + 0.5) / 1000.0).exp());
            variances.map(|variance| variance.powf(-half_count) * (-misfit / (2.0 * variance)).exp()).sum::<f64>().ln()
        }
    }
}

/// Every model without faults that the prior allows, by trying every subset of everything.
pub fn models(space: &ModelSpace, scope: &Scope) -> Vec<Model> {
    let prior = space.prior();
    let all_pairs: Vec<Term> = Term::pairs(space.factors()).filter(|_| space.has_pairs()).collect();
    let parents_needed = match prior.heredity {
        Heredity::Strong => 2,
        Heredity::Weak => 1,
        Heredity::None => 0,
    };
    let subsets = |of: FactorSet| (0..=of).filter(move |subset| subset & !of == 0);
    let mut models = Vec::new();
    for active in 0..bit(space.factors()) {
        for chosen in 0..bit(all_pairs.len()) {
            let pairs: Vec<Term> = members(chosen).map(|k| all_pairs[k]).collect();
            if pairs.iter().all(|pair| (pair.set() & active).count_ones() >= parents_needed) {
                models.push(Model { active, pairs, ..Model::default() });
            }
        }
    }
    let mut vary = |change: &dyn Fn(&Model) -> Vec<Model>| models = models.iter().flat_map(change).collect();
    vary(&|model| (0..prior.effect_scales.len()).map(|scale| Model { scale, ..model.clone() }).collect());
    vary(&|model| (0..prior.interaction_ratios.len()).map(|ratio| Model { ratio, ..model.clone() }).collect());
    if prior.minor.probability > 0.0 {
        vary(&|model| subsets(model.active).map(|minor| Model { minor, ..model.clone() }).collect());
    }
    vary(&|model| subsets(model.active & scope.bendable).map(|curved| Model { curved, ..model.clone() }).collect());
    if scope.can_drift() {
        vary(&|model| [false, true].map(|drifts| Model { drifts, ..model.clone() }).to_vec());
    }
    models
}

/// Each of them with up to `most_faults` faulty runs, and its posterior probability.
pub fn posterior(space: &ModelSpace, data: &Data, most_faults: u32) -> Vec<(Model, f64)> {
    let evidence = Evidence::new(space, data);
    let suspects = &evidence.scope().suspects;
    let mut weighted = Vec::new();
    for chosen in (0..bit(suspects.len())).filter(|chosen| chosen.count_ones() <= most_faults) {
        for model in models(space, evidence.scope()) {
            let model = Model { faults: members(chosen).map(|k| suspects[k]).collect(), ..model };
            weighted.push(((evidence.log_prior(space, &model) + log_likelihood(space, data, &model)).exp(), model));
        }
    }
    let total: f64 = weighted.iter().map(|(weight, _)| weight).sum();
    weighted.into_iter().map(|(weight, model)| (model, weight / total)).collect()
}
