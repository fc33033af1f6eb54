use faer::Side;
use rand::RngExt;

use super::d_optimal::DOptimal;
use super::forecast::Moments;
use super::*;
use crate::evaluate::studies::Setting;
use crate::evaluate::{Cell, Protocol};
use crate::inference::Weighted;
use crate::model::{
    Corner, Evidence, FactorKind, FactorSet, Model, NoiseHint, Observation, Prior, Simulator, Term, all_factors, bit,
    reference, set_of,
};

fn situation<'a>(
    space: &'a ModelSpace,
    data: &'a [Data],
    done: &'a [Point],
    constraints: &'a Constraints,
) -> Situation<'a> {
    Situation {
        space,
        budget: 20,
        responses: data,
        done,
        open: &[],
        blocks: &[],
        is_one_plot: false,
        constraints,
        seed: 3,
    }
}

/// The log predictive density, up to a constant, is the change in the marginal likelihood.
#[test]
fn forecasts_match_the_likelihood_of_the_extended_data() {
    for seed in 0..320 {
        let problem = match seed {
            260.. => reference::learning_problem,
            160.. => reference::broad_problem,
            _ if seed % 2 == 0 => reference::sparse_problem,
            _ => reference::problem,
        };
        let (space, mut data, mut rng) = problem(seed, 2..7, 4..40);
        // Only a conjugate noise prior gives a Student-t exactly, and a new run would stretch the times.
        data.noise = NoiseHint::Unknown;
        data.rows.iter_mut().for_each(|row| (row.position, row.plot, row.sitting) = (None, None, None));
        let space = space.for_goals();
        let constraints = Constraints::none(&space);
        let point = constraints.draw(&mut rng);
        let blocks = data.rows[0].blocks.clone();
        let evidence = Evidence::new(&space, &data);
        let models: Vec<Model> = (0..19).map(|_| reference::draw(&space, &evidence, &mut rng)).collect();
        let weighted: Vec<_> = models.iter().map(|model| (model, 1.0 / 19.0)).collect();

        let forecast = Forecast::new(&space, &evidence, &weighted, &blocks);
        // By way of a neighbour, so that the update by changed factors is checked too.
        let mut moments = Moments::default();
        forecast.predict(&constraints.changed(&point, 1, &mut rng), 0, &mut moments);
        forecast.predict(&point, 1, &mut moments);
        for index in [0, 9, 18] {
            let slow = |t: f64| {
                let standard = f64::from(moments.means[index]) + t * f64::from(moments.variances[index]).sqrt();
                let row = Observation::new(point.clone(), evidence.centre() + evidence.unit() * standard);
                let extended =
                    data.with_rows(data.rows.iter().cloned().chain([Observation { blocks: blocks.clone(), ..row }]));
                reference::log_likelihood(&space, &extended, &models[index])
                    - reference::log_agreement(&extended, &models[index])
            };
            for t in [-2.0, 1.0] {
                let student = -(evidence.freedom() + 1.0) / 2.0 * (t * t / evidence.freedom()).ln_1p();
                assert!((slow(t) - slow(0.0) - student).abs() < 0.02, "seed {seed}");
            }
        }
    }
}

#[test]
fn the_score_follows_the_information_by_fine_quadrature() {
    // Seven degrees of freedom, which the grid's densities have exactly.
    let space = ModelSpace::new(Prior::sparse(), 6);
    let rng = &mut random(4, Stream::Evaluation, [0, 0]);
    let truth = Simulator::from_prior(&space).draw(rng);
    let data: Data =
        (0..8).map(|index| Corner(index * 9 % 64)).map(|run| (run, truth.measure(&run.into(), rng))).collect();
    let models: Vec<Model> = (0..50).map(|_| space.draw(rng)).collect();
    let models = Weighted::from_draws(models.iter());
    let forecast = Forecast::new(&space, &Evidence::new(&space, &data), &models.thinned(usize::MAX), &[]);
    let mut scorer = Scorer::new(&forecast, Criterion::MODEL_INFORMATION);
    let gaps: Vec<f64> = (0..64)
        .map(|run| {
            let mut moments = Moments::default();
            forecast.predict(&Corner(run).into(), 0, &mut moments);
            let density = |index: usize, y: f64| {
                let (mean, variance) = (f64::from(moments.means[index]), f64::from(moments.variances[index]));
                0.384_991_45 / variance.sqrt() * (1.0 + (y - mean).powi(2) / (7.0 * variance)).powi(-4)
            };
            let at = |y: f64| {
                let parts = || models.0.iter().enumerate().map(|(index, (_, weight))| (weight, density(index, y)));
                let mixture: f64 = parts().map(|(weight, density)| weight * density).sum();
                parts().map(|(weight, density)| weight * density * (density / mixture).ln()).sum::<f64>()
            };
            (-3000..3000).map(|step| 0.01 * at(0.01 * f64::from(step))).sum::<f64>()
                - f64::from(scorer.score(&Corner(run).into()))
        })
        .collect();
    let (low, high) = gaps.iter().fold((f64::MAX, f64::MIN), |(low, high), &gap| (low.min(gap), high.max(gap)));
    assert!(high - low < 0.04, "the gap runs from {low} to {high}");
}

#[test]
fn the_planner_gives_the_same_run_with_or_without_its_cache() {
    let space = ModelSpace::new(Prior::lab(9), 9);
    let constraints = Constraints::none(&space);
    let rng = &mut random(2, Stream::Evaluation, [0, 0]);
    let truth = Simulator::from_prior(&space).draw(rng);
    let data = Cell::matched(&space, 20)
        .screen(&Planner::with_effort(0.1), 3, rng, |run, rng| truth.measure(run, rng))
        .unwrap();
    let runs: Vec<Point> = data.points().cloned().collect();
    for done in [0, 1, 2, 7, 19] {
        let cold =
            Planner::with_effort(0.1).choose(&situation(&space, &[data.prefix(done)], &runs[..done], &constraints), 1);
        assert_eq!(cold.unwrap().runs, [runs[done].clone()], "after {done} runs");
    }
}

fn random_rule(space: &ModelSpace, factors: FactorSet, rng: &mut Random) -> Rule {
    Rule::at(factors, &Constraints::none(space).draw(rng))
}

#[test]
fn every_strategy_keeps_to_the_levels_and_rules_under_every_kind_of_prior() {
    for seed in 0..50 {
        let problem = if seed % 2 == 0 { reference::sparse_problem } else { reference::problem };
        let (space, data, mut rng) = problem(seed, 4..9, 0..12);
        let rule = |_| {
            let factors = bit(rng.random_range(1..3)) | bit(rng.random_range(3..space.factors()));
            random_rule(&space, factors, &mut rng)
        };
        let held = if space.kind(0).is_number() && seed % 4 < 2 { 0.4 } else { 1.0 };
        let Ok(constraints) = Constraints::new(&space, (0..3).map(rule).collect(), &[(0, held)]) else { continue };
        let done: Vec<Point> = data.points().cloned().collect();
        let data = [data];
        let strategies: [(&dyn Strategy, &[usize]); 5] = [
            (&Planner::with_effort(0.05), &[1, 3, 9]),
            (&Static::default(), &[1, 6]),
            (&RandomRuns, &[4]),
            (&Myopic::default(), &[1]),
            (&Pruning, &[1]),
        ];
        let is_listed = |run: &Point| (1..space.factors()).all(|k| space.kind(k).levels().contains(&run.level(k)));
        for (strategy, counts) in strategies {
            for &count in counts {
                let runs = strategy.choose(&situation(&space, &data, &done, &constraints), count).unwrap().runs;
                assert_eq!(runs.len(), count);
                assert!(
                    runs.iter().all(|run| constraints.allows(run) && run.level(0) == held && is_listed(run)),
                    "seed {seed}"
                );
                assert!(runs.iter().all(|run| run.corner().0 <= all_factors(space.factors())));
            }
        }
    }
}

#[test]
fn rules_are_refused_exactly_when_they_leave_no_run() {
    let rng = &mut random(1, Stream::Evaluation, [0, 0]);
    let kinds =
        vec![FactorKind::Labels(3), FactorKind::two_levels(), FactorKind::two_levels(), FactorKind::two_levels()];
    let space = ModelSpace::with_factors(Prior::lab(4), kinds, vec![None; 4]);
    let every_run: Vec<Point> =
        (0..24).map(|index| Point::from(Corner(index % 8 * 2)).with(0, (index / 8) as f64 - 1.0)).collect();
    let mut refused = 0;
    for _ in 0..400 {
        let rule = |_| random_rule(&space, set_of((0..3).map(|_| rng.random_range(0..4))), rng);
        let rules: Vec<Rule> = (0..14).map(rule).collect();
        let possible = every_run.iter().any(|run| !rules.iter().any(|rule| rule.forbids(run)));
        let constraints = Constraints::new(&space, rules, &[]);
        assert_eq!(constraints.is_ok(), possible);
        assert!(constraints.iter().all(|constraints| constraints.allows(&constraints.draw(rng))));
        refused += usize::from(!possible);
    }
    assert!((40..360).contains(&refused), "{refused}");
}

#[test]
fn no_single_flip_improves_the_d_optimal_design() {
    let space = ModelSpace::new(Prior::sparse(), 7);
    let constraints = Constraints::none(&space);
    let runs = DOptimal::from_prior(&space, &constraints).augment(&[], 10, &mut random(0, Stream::Design, [0, 0]));
    // Straight from the definition: every term has variance τ² times its probability.
    let terms: Vec<Term> = (0..7).map(Term::main).chain(Term::pairs(7)).collect();
    let log_determinant = |runs: &[Point]| {
        let covariance = faer::Mat::from_fn(10, 10, |s, t| {
            let shared =
                terms.iter().map(|&term| 8.0 * space.probability(term) * runs[s].value(term) * runs[t].value(term));
            1e5 + f64::from(s == t) + shared.sum::<f64>()
        });
        let factor = covariance.llt(Side::Lower).unwrap();
        (0..10).map(|k| factor.L()[(k, k)].ln()).sum::<f64>()
    };
    for (row, factor) in (0..10).flat_map(|row| (0..7).map(move |factor| (row, factor))) {
        let mut changed = runs.clone();
        changed[row] = changed[row].corner().flipped(bit(factor)).into();
        assert!(log_determinant(&changed) <= log_determinant(&runs) + 1e-3);
    }
}

#[test]
fn a_static_design_is_orthogonal_where_it_can_be_and_the_same_in_any_batches() {
    let space = ModelSpace::new(Prior { interaction_probability: 0.0, ..Prior::sparse() }, 7);
    let design = |batch| {
        let cell = Cell { batch, ..Cell::matched(&space, 8) };
        cell.screen(&Static::default(), 5, &mut random(0, Stream::Evaluation, [0, 0]), |_, _| 0.0).unwrap()
    };
    assert!(design(1).points().eq(design(3).points()));
    for term in (0..7).map(Term::main).chain(Term::pairs(7)) {
        assert_eq!(design(8).points().map(|run| run.value(term)).sum::<f64>(), 0.0);
    }
}

#[test]
fn a_static_design_tries_a_listed_middle_about_as_often_as_an_end() {
    for (factors, budget) in [(3, 9), (8, 16), (12, 24)] {
        let mut kinds = vec![FactorKind::two_levels(); factors];
        kinds[0] = FactorKind::Number { levels: vec![-1.0, 0.0, 1.0] };
        let space = ModelSpace::with_factors(Prior::lab(factors), kinds, vec![None; factors]);
        let design = design_of(&Static::default(), &Cell::matched(&space, budget), Data::default());
        let middles = design.points().filter(|point| point.level(0) == 0.0).count();
        assert!((budget / 4..=budget / 2).contains(&middles), "{middles} of {budget}");
    }
}

#[test]
fn runs_in_a_block_of_their_own_balance_each_factor() {
    let space = ModelSpace::new(Prior::sparse(), 5);
    let constraints = Constraints::none(&space);
    let blocks = [vec![0]];
    let runs = Static::default()
        .choose(&Situation { blocks: &blocks, ..situation(&space, &[], &[], &constraints) }, 4)
        .unwrap()
        .runs;
    assert!((0..5).all(|factor| runs.iter().map(|run| run.level(factor)).sum::<f64>().abs() <= 2.0));
}

/// The runs of a campaign whose results do not matter.
fn design_of(strategy: &dyn Strategy, cell: &Cell, done: Data) -> Data {
    cell.screen_on(done, strategy, 2, &mut random(0, Stream::Evaluation, [0, 0]), |_, _, _| 0.0).unwrap()
}

fn column_product(data: &Data, term: Term) -> f64 {
    data.points().map(|run| run.value(term)).sum()
}

#[test]
fn a_first_batch_of_the_whole_budget_is_balanced_and_orthogonal() {
    let cell = Cell { batch: 8, ..Cell::matched(&ModelSpace::new(Prior::lab(7), 7), 8) };
    let design = design_of(&Planner::default(), &cell, Data::default());
    assert!((0..7).map(Term::main).chain(Term::pairs(7)).all(|term| column_product(&design, term) == 0.0));
}

#[test]
fn batches_that_are_chosen_in_turn_beat_the_static_design_also_on_plates() {
    let protocol = Protocol { campaigns: 60, seed: 8, decoder_effort: 0.03, judges_verdicts: false };
    for block_size in [None, Some(10)] {
        let cell = Cell { batch: 10, block_size, ..Setting::Clean.cell(24, 30) };
        let f1 = |strategy: &dyn Strategy| cell.evaluate(strategy, protocol, &|| true).unwrap().f1.unwrap().mean;
        let [adaptive, fixed] = [f1(&Planner::with_effort(0.1)), f1(&Static::default())];
        assert!(adaptive > fixed + 0.05, "blocks of {block_size:?}: {adaptive} against {fixed}");
    }
}

#[test]
fn a_batch_is_balanced_if_it_is_one_plot_or_has_runs_to_spare() {
    let space = ModelSpace::new(Prior::lab(20), 20);
    let held: Vec<(usize, f64)> = (5..20).map(|factor| (factor, 1.0)).collect();
    let (free, narrow) = (Constraints::none(&space), Constraints::new(&space, Vec::new(), &held).unwrap());
    let done = [Point::default()];
    let later = situation(&space, &[], &done, &free);
    let first_balanced = |situation: Situation| (2..).find(|&count| situation.needs_balance(count)).unwrap();
    assert_eq!(first_balanced(later), 25);
    assert_eq!(first_balanced(Situation { open: &done, ..later }), 24);
    assert_eq!(first_balanced(Situation { constraints: &narrow, ..later }), 11);
    assert_eq!(first_balanced(Situation { done: &[], ..later }), 10, "half of the budget");
    assert_eq!(first_balanced(Situation { is_one_plot: true, ..later }), 2);
}

#[test]
fn a_raised_plackett_burman_budget_brings_the_mirror_image() {
    let space = ModelSpace::new(Prior::lab(9), 9);
    let first = design_of(&PlackettBurman, &Cell::matched(&space, 12), Data::default());
    let both = design_of(&PlackettBurman, &Cell::matched(&space, 24), first.prefix(7));
    let mirrored = first.points().map(|run| run.corner().flipped(all_factors(9)).into());
    assert!(both.points().cloned().eq(first.points().cloned().chain(mirrored)));
}

#[test]
fn a_definitive_screening_design_keeps_main_effects_clear_of_pairs_and_curvature() {
    let design =
        design_of(&DefinitiveScreening, &Cell::matched(&ModelSpace::new(Prior::lab(9), 9), 21), Data::default());
    for main in 0..9 {
        assert_eq!(design.points().filter(|run| run.level(main) == 0.0).count(), 3);
        for (a, b) in (0..9).flat_map(|a| (a..9).map(move |b| (a, b))) {
            assert_eq!(design.points().map(|run| run.level(main) * run.level(a) * run.level(b)).sum::<f64>(), 0.0);
        }
    }
    assert!(Term::pairs(9).all(|pair| column_product(&design, pair) == 0.0));
}

#[test]
fn centre_runs_are_spread_among_a_balanced_design() {
    let fixed = Static::default();
    for batch in [1, 4, 11] {
        let cell = Cell { batch, ..Cell::matched(&ModelSpace::new(Prior::lab(3), 3), 11) };
        let design = design_of(&WithCentreRuns(&fixed), &cell, Data::default());
        let centres: Vec<usize> = (0..11).filter(|&run| design.rows[run].point == Point::new([0.0; 3])).collect();
        assert_eq!(centres, [1, 5, 9]);
        assert!((0..3).map(Term::main).chain(Term::pairs(3)).all(|term| column_product(&design, term) == 0.0));
    }
}

/// A block's only earlier run is all that a new run there can be compared with.
#[test]
fn a_single_run_is_chosen_for_its_block() {
    for prior in [Prior::sparse(), Prior::lab(6)] {
        let space = ModelSpace::new(prior, 6);
        let rng = &mut random(5, Stream::Evaluation, [0, 0]);
        let mut data = Data::default();
        for block in 0..12 {
            let point = Point::from(Corner::draw(6, rng));
            let response = 3.0 * point.level(0) + rng.random::<f64>();
            data.rows.push(Observation { blocks: vec![block.max(7) - 7], ..Observation::new(point, response) });
        }
        let done: Vec<Point> = data.points().cloned().collect();
        let (responses, constraints) = ([data.clone()], Constraints::none(&space));
        let next = |block: u32| {
            let blocks: Vec<Vec<u32>> = data.rows.iter().map(|row| row.blocks.clone()).chain([vec![block]]).collect();
            let situation = Situation { blocks: &blocks, ..situation(&space, &responses, &done, &constraints) };
            Planner::default().choose(&situation, 1).unwrap().runs.remove(0)
        };
        let chosen: Vec<Point> = (1..5).map(next).collect();
        assert!(chosen.iter().zip(&done[8..]).all(|(chosen, earlier)| chosen != earlier));
        assert!(chosen.iter().any(|run| *run != chosen[0]));
    }
}
