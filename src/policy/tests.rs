use rand::RngExt;

use super::*;
use crate::design::{Constraints, RandomRuns};
use crate::evaluate::studies::Setting;
use crate::evaluate::{Cell, Protocol};
use crate::model::{Corner, Simulator, Stream, random};

fn recipe(architecture: Architecture, size: (usize, usize), prior: Prior, options: serde_json::Value) -> Recipe {
    Recipe::new(architecture, Span::One(size.0), Span::One(size.1), prior, &serde_json::from_value(options).unwrap())
        .unwrap()
}

fn trained(recipe: Recipe) -> Trainer {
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
            &Situation { space: &space, budget, responses, done: &done, open: &[], blocks: &[], constraints, seed: 9 },
            1,
        )
        .unwrap()
        .runs[0]
        .corner()
}

#[test]
fn the_gradient_of_the_papers_loss_matches_finite_differences() {
    for prior in
        [Setting::Ablation.prior(4), Prior::sparse(), Prior { interaction_probability: 0.0, ..Prior::sparse() }]
    {
        let options = serde_json::json!({"steps": 20, "batch_size": 16, "width": 8, "contrastive_samples": 32, "learning_rate": 0.02});
        let mut trainer = trained(recipe(Architecture::Paper, (4, 5), prior, options));
        let (weights, (_, gradient)) = (trainer.descent.weights.clone(), trainer.probe(&Compute::cpu()));
        // Along the gradient within each matrix in turn, which single precision can resolve.
        for slot in &weights.layout.0 {
            let length = gradient[slot.range.clone()].iter().map(|entry| entry * entry).sum::<f32>().sqrt();
            let mut loss = |step: f32| {
                slot.range.clone().for_each(|index| {
                    trainer.descent.weights.values[index] = weights.values[index] + step * gradient[index] / length
                });
                trainer.probe(&Compute::cpu()).0
            };
            let (slope, _restored) = ((loss(0.004) - loss(-0.004)) / 0.008, loss(0.0));
            assert!(
                (slope - f64::from(length)).abs() < 0.03 * slope.abs() + 1e-4,
                "{}: {slope} against {length}",
                slot.name
            );
        }
    }
}

#[test]
fn training_raises_spce_on_fresh_seeds() {
    let recipe = recipe(
        Architecture::Paper,
        (8, 4),
        Setting::Case1.prior(4),
        serde_json::json!({"steps": 300, "static_steps": 200, "batch_size": 64}),
    );
    let [before, after] = [Trainer::new(recipe.clone(), Compute::cpu()), trained(recipe)]
        .map(|trainer| paper::bounds(&trainer.policy(), 1000).unwrap());
    assert!(after.spce.mean > before.spce.mean + after.spce.margin, "from {:?} to {:?}", before.spce, after.spce);
    assert!(after.spce.mean <= after.snmc.mean && !after.near_ceiling);
}

#[test]
fn the_graph_learns_to_beat_random_runs() {
    let policy = trained(recipe(
        Architecture::Graph,
        (12, 6),
        Setting::Case1.prior(4),
        serde_json::json!({"steps": 600, "batch_size": 32}),
    ))
    .policy();
    let protocol = Protocol { campaigns: 600, seed: 5, decoder_effort: 0.02, judges_verdicts: false };
    let f1 = |strategy: &dyn Strategy| {
        Setting::Case1.cell(12, 6).evaluate(strategy, protocol, &|| true).unwrap().f1.unwrap().mean
    };
    assert!(f1(&policy) > f1(&RandomRuns) + 0.08);
}

#[test]
fn a_resumed_training_ends_with_the_same_weights() {
    let graph = serde_json::json!({"steps": 110, "finetune_steps": 30, "width": 4, "rounds": 1});
    for (architecture, options) in
        [(Architecture::Paper, serde_json::json!({"steps": 24, "batch_size": 8})), (Architecture::Graph, graph)]
    {
        let recipe = recipe(architecture, (4, 4), Prior::sparse(), options);
        let mut trainer = Trainer::new(recipe.clone(), Compute::cpu());
        while !trainer.is_finished() {
            trainer = Trainer::resume(&trainer.snapshot(), Compute::cpu()).unwrap();
            trainer.advance().unwrap();
        }
        assert!(trainer.descent.weights.values == trained(recipe).descent.weights.values, "{architecture:?}");
    }
}

#[test]
fn designs_ignore_the_order_of_runs_the_unit_and_for_the_graph_which_level_is_high() {
    let paper = trained(recipe(
        Architecture::Paper,
        (9, 24),
        Prior::sparse(),
        serde_json::json!({"steps": 4, "batch_size": 4, "learning_rate": 0.05}),
    ));
    for policy in [Policy::from_bytes(BUNDLED).unwrap(), paper.policy()] {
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
fn the_bundled_policy_is_small_and_was_evaluated_over_its_range() {
    let policy = Policy::from_bytes(BUNDLED).unwrap();
    let (recipe, sizes) = (&policy.recipe, &policy.record.evaluation.as_ref().unwrap().sizes);
    assert!(BUNDLED.len() < 2_000_000 && recipe.prior == Prior::sparse());
    let corners = [(recipe.factors.min(), recipe.budget.min()), (recipe.factors.max(), recipe.budget.max())];
    assert!(corners.iter().all(|&corner| sizes.iter().any(|size| (size.factors, size.budget) == corner)));
    // The stored figures must still describe what this code does with these weights.
    let size = sizes.iter().find(|size| (size.factors, size.budget) == (16, 16)).unwrap();
    let protocol = Protocol { campaigns: 300, seed: 21, decoder_effort: 0.05, judges_verdicts: false };
    let (now, then) = (
        Setting::Default.cell(16, 16).evaluate(&policy, protocol, &|| true).unwrap().f1.unwrap(),
        size.policy.f1.unwrap(),
    );
    assert!(now.mean > then.mean - now.margin - then.margin, "{now:?} against {then:?}");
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
    for _ in 0..crate::fuzz::rounds() {
        if let Ok(read) = Policy::from_bytes(&crate::fuzz::mutated(&bytes, rng)) {
            assert!(read.weights.values == policy.weights.values && read.recipe == policy.recipe);
        }
    }
    let refusal = |bytes: &[u8]| Policy::from_bytes(bytes).err().unwrap().to_string();
    let replaced = |from: &str, to: &str| {
        let start = bytes.windows(from.len()).position(|window| window == from.as_bytes()).unwrap();
        [&bytes[..start], to.as_bytes(), &bytes[start + from.len()..]].concat()
    };
    assert!(refusal(&bytes[..bytes.len() - 1]).contains("cut short"));
    assert!(refusal(&replaced(r#""format_version":"1""#, r#""format_version":"7""#)).contains("format version"));
    assert!(refusal(&replaced(r#"width\":4"#, r#"width\":8"#)).contains("shape"));
    assert!(refusal(&vec![0; 17 << 20]).contains("limit"));
}
