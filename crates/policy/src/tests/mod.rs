mod circumstances;
mod devices;
mod levels;

use rand::RngExt;

pub use self::devices::gaps_after_rounding;
use super::*;
use dabs_engine::design::{Constraints, RandomRuns, Refusal, Situation, Span, Strategy};
use dabs_engine::evaluate::studies::Setting;
use dabs_engine::evaluate::{CampaignSize, Cell, Evaluation, Protocol};
use dabs_engine::model::{Corner, Data, ModelSpace, Prior, Simulator, Stream, random};

pub fn recipe(architecture: Architecture, size: (usize, usize), prior: Prior, options: serde_json::Value) -> Recipe {
    Recipe::new(architecture, Span::One(size.0), Span::One(size.1), prior, &serde_json::from_value(options).unwrap())
        .unwrap()
}

pub fn trained(recipe: Recipe) -> Trainer {
    let mut trainer = Trainer::new(recipe, Compute::cpu());
    while !trainer.is_finished() {
        trainer.advance().unwrap();
    }
    trainer
}

fn next(policy: &Policy, factors: usize, budget: usize, data: &Data) -> Corner {
    let (space, done) =
        (ModelSpace::new(policy.recipe.prior.clone(), factors), data.points().cloned().collect::<Vec<_>>());
    let (responses, constraints) = (std::slice::from_ref(data), &Constraints::none(&space));
    policy
        .choose(
            &Situation {
                space: &space,
                budget,
                responses,
                done: &done,
                open: &[],
                blocks: &[],
                is_one_plot: false,
                constraints,
                seed: 9,
            },
            1,
        )
        .unwrap()
        .runs[0]
        .corner()
}

#[test]
fn the_graph_learns_to_beat_random_runs() {
    let policy = trained(recipe(
        Architecture::Graph,
        (12, 6),
        Setting::Case1.prior(4),
        serde_json::json!({"steps": 900, "batch_size": 32}),
    ))
    .policy();
    let protocol = Protocol { campaigns: 600, seed: 5, decoder_effort: 0.02, judges_verdicts: false };
    let f1 = |strategy: &dyn Strategy| {
        Setting::Case1.cell(12, 6).evaluate(strategy, protocol, &|| true).unwrap().f1.unwrap().mean
    };
    assert!(f1(&policy) > f1(&RandomRuns) + 0.08, "{} against {}", f1(&policy), f1(&RandomRuns));
}

#[test]
fn a_training_resumed_after_any_step_ends_with_the_same_weights() {
    let graph = serde_json::json!({"steps": 30, "finetune_steps": 9, "batch_size": 512, "width": 4, "rounds": 1});
    let paper = serde_json::json!({"steps": 24, "static_steps": 12, "batch_size": 8, "contrastive_samples": 8});
    for (architecture, options) in [(Architecture::Paper, paper), (Architecture::Graph, graph)] {
        let recipe = recipe(architecture, (3, 3), Prior::sparse(), options);
        let mut trainer = Trainer::new(recipe.clone(), Compute::cpu());
        while !trainer.is_finished() {
            trainer = Trainer::resume(&trainer.snapshot(), Compute::cpu()).unwrap();
            let step = trainer.step();
            while trainer.step() == step && !trainer.is_finished() {
                trainer.advance().unwrap();
            }
        }
        let unbroken = trained(recipe);
        assert!(trainer.descent.weights.values == unbroken.descent.weights.values, "{architecture:?}");
        assert!(trainer.policy().weights.values == unbroken.policy().weights.values, "{architecture:?}");
    }
}

#[test]
fn a_large_step_comes_in_pieces_between_which_it_can_be_stopped() {
    let one_core = rayon::ThreadPoolBuilder::new().num_threads(1).build().unwrap();
    let options =
        serde_json::json!({"steps": 1, "static_steps": 0, "batch_size": 2048, "width": 4, "contrastive_samples": 4});
    for architecture in [Architecture::Paper, Architecture::Graph] {
        let mut trainer = Trainer::new(recipe(architecture, (3, 3), Prior::sparse(), options.clone()), Compute::cpu());
        let mut pieces = 0;
        while trainer.step() == 0 {
            one_core.install(|| trainer.advance()).unwrap();
            pieces += 1;
        }
        assert!(pieces >= 16, "{architecture:?}: {pieces}");
    }
}

#[test]
fn settings_that_would_do_nothing_and_weights_that_do_not_fit_are_refused() {
    let attempt = |architecture, options| {
        Recipe::new(
            architecture,
            Span::One(4),
            Span::One(4),
            Prior::sparse(),
            &serde_json::from_value(options).unwrap(),
        )
    };
    let refusal = attempt(Architecture::Graph, serde_json::json!({"encoder": "set"})).unwrap_err().to_string();
    assert_eq!(refusal, "training.encoder needs architecture \"paper\"");
    let refusal = attempt(Architecture::Paper, serde_json::json!({"start": "random", "static_steps": 5})).unwrap_err();
    assert!(refusal.field == "training.static_steps");
    let borrow = |width: usize| {
        let recipe = attempt(Architecture::Graph, serde_json::json!({"width": width})).unwrap();
        Trainer::borrowing(recipe, &Bundled::SPARSE.policy(), Compute::cpu()).map(|it| it.policy().weights.values)
    };
    assert!(borrow(32).unwrap().starts_with(&Bundled::SPARSE.policy().weights.values));
    assert!(borrow(16).unwrap_err().contains("factor.input"));
}

#[test]
fn designs_ignore_the_order_of_runs_the_unit_and_for_the_graph_which_level_is_high() {
    let paper = trained(recipe(
        Architecture::Paper,
        (9, 24),
        Prior::sparse(),
        serde_json::json!({"steps": 1, "start": "random", "batch_size": 4, "contrastive_samples": 4}),
    ));
    for policy in [Bundled::SPARSE.policy(), paper.policy()] {
        for seed in 0..20 {
            let rng = &mut random(seed, Stream::Evaluation, [0, 0]);
            let cell = Cell::matched(&ModelSpace::new(Prior::sparse(), 9), 24);
            let truth = Simulator::from_prior(&cell.space).draw(rng);
            let data = cell
                .screen(&policy, seed, rng, |run, rng| truth.measure(run, rng))
                .unwrap()
                .prefix(rng.random_range(1..22));
            let changed = |change: &dyn Fn(Corner, f64) -> (Corner, f64)| {
                next(
                    &policy,
                    9,
                    24,
                    &data.rows.iter().rev().map(|row| change(row.point.corner(), row.response)).collect(),
                )
            };
            let plain = next(&policy, 9, 24, &data);
            assert_eq!(changed(&|run, y| (run, y)), plain, "reordered, seed {seed}");
            assert_eq!(changed(&|run, y| (run, 1e-7 * y + 3.0)), plain, "rescaled, seed {seed}");
            if policy.recipe.architecture == Architecture::Graph {
                assert_eq!(
                    changed(&|run, y| (run.flipped(0b10110), y)),
                    plain.flipped(0b10110),
                    "levels swapped, seed {seed}"
                );
                // Two runs are each other's mirror image, so there only the distribution of the draw is the same.
                assert!(data.len() == 2 || changed(&|run, y| (run, 5.0 - 40.0 * y)) == plain, "mirrored, seed {seed}");
            }
        }
    }
}

#[test]
fn the_bundled_policies_are_small_fit_their_presets_and_were_evaluated_over_their_range() {
    // The largest size, the longest evaluated budget, and a size in the middle.
    for (bundled, setting, (largest, longest), middle) in [
        (Bundled::BROAD, Setting::Default, (128, 36), (13, 17)),
        (Bundled::LAB, Setting::Lab, (32, 32), (16, 16)),
        (Bundled::SPARSE, Setting::Sparse, (32, 32), (16, 16)),
    ] {
        let policy = bundled.policy();
        let sizes = &policy.record.evaluation.as_ref().unwrap().sizes;
        assert!(bundled.checkpoint.len() < 2_000_000);
        for size in [4, largest] {
            assert_eq!(policy.coverage.fits(&setting.cell(size, size).space, size), Ok(()));
            assert!(sizes.iter().any(|evaluated| (evaluated.factors, evaluated.budget) == (size, size.min(longest))));
        }
        // The stored figures must still describe what this code does with these weights.
        let then = sizes.iter().find(|size| (size.factors, size.budget) == middle).unwrap().policy.f1.unwrap();
        let protocol = Protocol { campaigns: 300, seed: 21, decoder_effort: 0.05, judges_verdicts: false };
        let now = setting.cell(middle.0, middle.1).evaluate(&policy, protocol, &|| true).unwrap().f1.unwrap();
        assert!(now.mean > then.mean - now.margin - then.margin, "{now:?} against {then:?}");
    }
}

/// Each mutation must be refused or leave the policy as it was; none may panic.
#[test]
fn damaged_checkpoints_are_refused() {
    let policy = trained(recipe(
        Architecture::Graph,
        (3, 3),
        Prior::sparse(),
        serde_json::json!({"steps": 1, "width": 4, "rounds": 1}),
    ))
    .policy();
    let (bytes, rng) = (policy.to_bytes(), &mut random(0, Stream::Evaluation, [0, 0]));
    assert!(Policy::from_bytes(&bytes).unwrap().weights.values == policy.weights.values);
    for _ in 0..dabs_fuzz::rounds() {
        if let Ok(read) = Policy::from_bytes(&dabs_fuzz::mutated(&bytes, rng)) {
            assert!(read.weights.values == policy.weights.values && read.recipe == policy.recipe);
        }
    }
    let refusal = |bytes: &[u8]| Policy::from_bytes(bytes).err().unwrap().to_string();
    let replaced = |from: &str, to: &str| {
        let start = bytes.windows(from.len()).position(|window| window == from.as_bytes()).unwrap();
        [&bytes[..start], to.as_bytes(), &bytes[start + from.len()..]].concat()
    };
    assert!(refusal(&bytes[..bytes.len() - 1]).contains("cut short"));
    assert!(refusal(&replaced(r#""format_version":"2""#, r#""format_version":"7""#)).contains("format version"));
    assert!(refusal(&replaced(r#"width\":4"#, r#"width\":8"#)).contains("shape"));
    assert!(refusal(&vec![0; 17 << 20]).contains("limit"));
}

#[test]
fn an_earlier_revision_is_upgraded_as_it_is_read_and_can_learn_on() {
    for bundled in [Bundled::SPARSE, Bundled::LAB] {
        let policy = bundled.policy();
        let critic = |policy: &Policy| {
            let slot = policy.weights.layout.slot("critic.output").unwrap();
            policy.weights.values[slot.range.clone()].to_vec()
        };
        assert_eq!(policy.weights.values.len(), Bundled::BROAD.policy().weights.values.len());
        assert!(critic(&policy).iter().all(|&weight| weight == 0.0));
        assert!(Policy::from_bytes(&policy.to_bytes()).unwrap().weights.values == policy.weights.values);

        let options = serde_json::from_value(serde_json::json!({"finetune_steps": 1})).unwrap();
        let mut trainer = Trainer::continuing(policy, &options, Compute::cpu()).unwrap();
        while !trainer.is_finished() {
            trainer.advance().unwrap();
        }
        assert!(critic(&trainer.policy()).iter().any(|&weight| weight != 0.0));
    }
}
