use faer::Side;
use rand::RngExt;

use super::d_optimal::DOptimal;
use super::forecast::Moments;
use super::*;
use crate::evaluate::Cell;
use crate::inference::Weighted;
use crate::model::{Evidence, Model, Prior, Simulator, Term, all_factors, bit, reference};

fn situation<'a>(
    space: &'a ModelSpace,
    data: &'a [Data],
    done: &'a [Run],
    constraints: &'a Constraints,
) -> Situation<'a> {
    Situation { space, budget: 20, responses: data, done, open: &[], blocks: &[], constraints, seed: 3 }
}

/// The log predictive density, up to a constant, is the change in the marginal likelihood.
#[test]
fn forecasts_match_the_likelihood_of_the_extended_data() {
    for seed in 0..60 {
        let (space, mut data, mut rng) = reference::problem(seed, 2..9, 3..40);
        data.0.iter_mut().for_each(|row| row.blocks.clear());
        let (space, run) = (space.without_inactive_effects(), Run(rng.random::<u128>() & all_factors(space.factors())));
        let (evidence, model, mut moments) = (Evidence::new(&space, &data), space.draw(&mut rng), Moments::default());
        let forecast = Forecast::new(&space, &evidence, &[(&model, 1.0)]);
        // By way of a neighbour, so that the update by changed factors is checked too.
        forecast.predict(run.flipped(1), 0, &mut moments);
        forecast.predict(run, 1, &mut moments);
        let slow = |t: f64| {
            let mut extended = data.clone();
            let standard = f64::from(moments.means[0]) + t * f64::from(moments.variances[0]).sqrt();
            extended.push(run, evidence.centre() + evidence.unit() * standard);
            reference::log_likelihood(&space, &extended, &model)
        };
        for t in [-2.0, 1.0] {
            let student = -(evidence.freedom() + 1.0) / 2.0 * (t * t / evidence.freedom()).ln_1p();
            assert!((slow(t) - slow(0.0) - student).abs() < 0.02, "seed {seed}");
        }
    }
}

#[test]
fn the_score_follows_the_information_by_fine_quadrature() {
    // Seven degrees of freedom, which the grid's densities have exactly.
    let space = ModelSpace::new(Prior::default(), 6);
    let rng = &mut random(4, Stream::Evaluation, [0, 0]);
    let truth = Simulator::from_prior(&space).draw(rng);
    let data: Data = (0..8).map(|index| Run(index * 9 % 64)).map(|run| (run, truth.measure(run, rng))).collect();
    let models: Vec<Model> = (0..50).map(|_| space.draw(rng)).collect();
    let models = Weighted::from_draws(models.iter());
    let forecast = Forecast::new(&space, &Evidence::new(&space, &data), &models.thinned(usize::MAX));
    let mut scorer = Scorer::new(&forecast, Criterion::MODEL_INFORMATION);
    let gaps: Vec<f64> = (0..64)
        .map(|run| {
            let mut moments = Moments::default();
            forecast.predict(Run(run), 0, &mut moments);
            let density = |index: usize, y: f64| {
                let (mean, variance) = (f64::from(moments.means[index]), f64::from(moments.variances[index]));
                0.384_991_45 / variance.sqrt() * (1.0 + (y - mean).powi(2) / (7.0 * variance)).powi(-4)
            };
            let at = |y: f64| {
                let parts = || models.0.iter().enumerate().map(|(index, (_, weight))| (weight, density(index, y)));
                let mixture: f64 = parts().map(|(weight, density)| weight * density).sum();
                parts().map(|(weight, density)| weight * density * (density / mixture).ln()).sum::<f64>()
            };
            (-3000..3000).map(|step| 0.01 * at(0.01 * f64::from(step))).sum::<f64>() - f64::from(scorer.score(Run(run)))
        })
        .collect();
    let (low, high) = gaps.iter().fold((f64::MAX, f64::MIN), |(low, high), &gap| (low.min(gap), high.max(gap)));
    assert!(high - low < 0.04, "the gap runs from {low} to {high}");
}

#[test]
fn the_planner_gives_the_same_run_with_or_without_its_cache() {
    let (space, constraints) = (ModelSpace::new(Prior::default(), 9), Constraints::default());
    let rng = &mut random(2, Stream::Evaluation, [0, 0]);
    let truth = Simulator::from_prior(&space).draw(rng);
    let data = Cell::matched(&space, 20)
        .screen(&Planner::with_effort(0.1), 3, rng, |run, rng| truth.measure(run, rng))
        .unwrap();
    let runs: Vec<Run> = data.runs().collect();
    for done in [0, 1, 2, 7, 19] {
        let cold =
            Planner::with_effort(0.1).choose(&situation(&space, &[data.prefix(done)], &runs[..done], &constraints), 1);
        assert_eq!(cold.unwrap().runs, [runs[done]], "after {done} runs");
    }
}

#[test]
fn every_strategy_keeps_to_the_rules_under_every_kind_of_prior() {
    for seed in 0..25 {
        let (space, data, mut rng) = reference::problem(seed, 4..9, 0..12);
        let rule = |_| Rule {
            factors: bit(rng.random_range(1..3)) | bit(rng.random_range(3..space.factors())),
            levels: Run(rng.random()),
        };
        let Ok(constraints) = Constraints::new((0..3).map(rule).chain([Rule::hold(0, true)]).collect()) else {
            continue;
        };
        let (done, data): (Vec<Run>, _) = (data.runs().collect(), [data]);
        let strategies: [(&dyn Strategy, &[usize]); 5] = [
            (&Planner::with_effort(0.05), &[1, 3, 9]),
            (&Static::default(), &[1, 6]),
            (&RandomRuns, &[4]),
            (&Myopic::default(), &[1]),
            (&Pruning, &[1]),
        ];
        for (strategy, counts) in strategies {
            for &count in counts {
                let runs = strategy.choose(&situation(&space, &data, &done, &constraints), count).unwrap().runs;
                assert!(
                    runs.len() == count && runs.iter().all(|&run| constraints.allows(run) && run.is_high(0)),
                    "seed {seed}"
                );
                assert!(runs.iter().all(|run| run.0 <= all_factors(space.factors())));
            }
        }
    }
}

#[test]
fn rules_are_refused_exactly_when_they_leave_no_run() {
    let rng = &mut random(1, Stream::Evaluation, [0, 0]);
    for _ in 0..400 {
        let rule =
            |_| Rule { factors: (0..3).fold(0, |set, _| set | bit(rng.random_range(0..5))), levels: Run(rng.random()) };
        let rules: Vec<Rule> = (0..14).map(rule).collect();
        let possible = (0..32).any(|run| !rules.iter().any(|rule| rule.forbids(Run(run))));
        let constraints = Constraints::new(rules);
        assert_eq!(constraints.is_ok(), possible);
        assert!(constraints.iter().all(|constraints| constraints.allows(constraints.draw(5, rng))));
    }
}

#[test]
fn no_single_flip_improves_the_d_optimal_design() {
    let (space, constraints) = (ModelSpace::new(Prior::default(), 7), Constraints::default());
    let runs = DOptimal::from_prior(&space, &constraints).augment(&[], 10, &mut random(0, Stream::Design, [0, 0]));
    // Straight from the definition: every term has variance τ² times its probability.
    let terms: Vec<Term> = (0..7).map(Term::main).chain(Term::pairs(7)).collect();
    let log_determinant = |runs: &[Run]| {
        let covariance = faer::Mat::from_fn(10, 10, |s, t| {
            let shared =
                terms.iter().map(|&term| 8.0 * space.probability(term) * term.value(runs[s]) * term.value(runs[t]));
            1e5 + f64::from(s == t) + shared.sum::<f64>()
        });
        let factor = covariance.llt(Side::Lower).unwrap();
        (0..10).map(|k| factor.L()[(k, k)].ln()).sum::<f64>()
    };
    for (row, factor) in (0..10).flat_map(|row| (0..7).map(move |factor| (row, factor))) {
        let mut changed = runs.clone();
        changed[row] = changed[row].flipped(bit(factor));
        assert!(log_determinant(&changed) <= log_determinant(&runs) + 1e-3);
    }
}

#[test]
fn a_static_design_is_orthogonal_where_it_can_be_and_the_same_in_any_batches() {
    let space = ModelSpace::new(Prior { interaction_probability: 0.0, ..Prior::default() }, 7);
    let design = |batch| {
        let cell = Cell { batch, ..Cell::matched(&space, 8) };
        cell.screen(&Static::default(), 5, &mut random(0, Stream::Evaluation, [0, 0]), |_, _| 0.0).unwrap()
    };
    assert_eq!(design(1), design(3));
    for term in (0..7).map(Term::main).chain(Term::pairs(7)) {
        assert_eq!(design(8).runs().map(|run| term.value(run)).sum::<f64>(), 0.0);
    }
}

#[test]
fn runs_in_a_block_of_their_own_balance_each_factor() {
    let (space, constraints) = (ModelSpace::new(Prior::default(), 5), Constraints::default());
    let blocks = [vec![0]];
    let runs = Static::default()
        .choose(&Situation { blocks: &blocks, ..situation(&space, &[], &[], &constraints) }, 4)
        .unwrap()
        .runs;
    assert!((0..5).all(|factor| runs.iter().map(|run| run.level(factor)).sum::<f64>().abs() <= 2.0));
}
