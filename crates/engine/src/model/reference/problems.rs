//! Random priors, factors and data.

use std::ops::Range;

use rand::RngExt;
use rand::seq::IndexedRandom;

use crate::model::*;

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
    let mut data = Data { noise: *hints.choose(&mut rng).unwrap(), ..Data::default() };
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

/// Switches one of the broad preset's parts on, often enough to be met in every few draws.
pub const BROAD_PARTS: [fn(&mut Prior); 9] = [
    |prior| (prior.curvature_probability, prior.uneven_bend_probability) = (0.5, 0.4),
    |prior| prior.peak_probability = 0.4,
    |prior| prior.sweet_spot_probability = 0.4,
    |prior| (prior.interaction_probability, prior.any_pairs_probability) = (0.6, 0.4),
    |prior| (prior.log_scale_probability, prior.intercept) = (0.5, true),
    |prior| prior.block_scales = vec![0.0, 1.0, 5.0],
    |prior| prior.readings_probability = 0.4,
    |prior| {
        (prior.effect_scales, prior.effect_scale_weights) = (vec![1.0, 3.0, 20.0], vec![3.0, 2.0, 1.0]);
        (prior.interaction_ratios, prior.interaction_ratio_weights) = (vec![0.0, 1.0], vec![1.0, 3.0]);
    },
    |prior| {
        (prior.plain_lab_probability, prior.interaction_probability, prior.interaction_ratios) = (0.4, 0.3, vec![0.3])
    },
];

/// A problem with a random half of those parts, whose runs come in plots and repeat some settings.
pub fn broad_problem(seed: u64, factors: Range<usize>, runs: Range<usize>) -> (ModelSpace, Data, Random) {
    let (space, mut data, mut rng) = problem(seed, factors, runs);
    let mut prior = space.prior().clone();
    BROAD_PARTS.iter().filter(|_| rng.random()).for_each(|switch_on| switch_on(&mut prior));
    let has_plots = rng.random_bool(0.3);
    for run in 0..data.len() {
        if run % 4 == 2 {
            data.rows[run].point = data.rows[run - 2].point.clone();
        }
        (data.rows[run].plot, data.rows[run].sitting) = (has_plots.then_some(run as u32 / 4), Some(0));
    }
    (space.with_prior(prior), data, rng)
}

/// With random descriptors for each factor of more than two labels.
pub fn described(space: ModelSpace, rng: &mut Random) -> ModelSpace {
    let of_factor = |factor: usize| {
        let columns = [(); 3].map(|()| space.kind(factor).levels().iter().map(|_| rng.random()).collect::<Vec<f64>>());
        (factor, Descriptors::new(columns.iter().map(Vec::as_slice)).unwrap())
    };
    let descriptors = members(space.factors_where(|kind| kind.between_labels().is_some())).map(of_factor).collect();
    space.with_descriptors(descriptors)
}

/// Each has random effects of the first two factors and of their pair, and lacks some labels and a part of each range.
pub fn precedents(space: &ModelSpace, count: usize, rng: &mut Random) -> Precedents {
    let axis = |factor: usize| match *space.kind(factor) {
        FactorKind::Labels(count) => {
            (factor, Axis::Labels((0..count).map(|label| (label < 3).then(|| 2 - label)).collect(), 3))
        }
        FactorKind::Number { .. } => (factor, Axis::Knots(vec![-1.5, 0.1, 0.6])),
    };
    let precedent = |source: usize| {
        let effects = [vec![axis(0)], vec![axis(1)], vec![axis(0), axis(1)]].map(|axes| {
            let values: [[f64; 3]; 3] = rng.random();
            Effect::new(axes, |row, column| 2.0 * values[row][column] - 1.0)
        });
        let probabilities = (0..space.factors()).map(|_| rng.random_bool(0.8).then(|| rng.random())).collect();
        Precedent { source, probabilities, effects: effects.to_vec(), unit: None }
    };
    Precedents::new((0..count).map(precedent).collect())
}

/// A broad problem with descriptors and up to three precedents.
pub fn learning_problem(seed: u64, factors: Range<usize>, runs: Range<usize>) -> (ModelSpace, Data, Random) {
    let (space, mut data, mut rng) = broad_problem(seed, factors, runs);
    data.precedents = precedents(&space, seed as usize % 4, &mut rng);
    (described(space, &mut rng), data, rng)
}

/// A model from the prior, with more faults than that expects.
pub fn draw(space: &ModelSpace, evidence: &Evidence, rng: &mut Random) -> Model {
    let mut model = space.draw_after(&evidence.scope().precedents, rng);
    evidence.context(space).widen(&Scope::default(), &mut model, rng);
    model.faults = evidence.scope().suspects.iter().copied().filter(|_| rng.random_bool(0.1)).collect();
    model
}
