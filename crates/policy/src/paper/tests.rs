use dabs_engine::evaluate::studies::Setting;
use dabs_engine::evaluate::{Cell, Protocol};
use dabs_engine::model::{Corner, Data, Evidence, ModelSpace, Point, Prior, Simulator, Stream, Truth, random};
use serde_json::{Value, json};

use super::batch::{Batch, Plan, Sampling, training_space};
use super::bound::{Alternatives, Campaigns};
use super::network::terms;
use super::spce::Contrasts;
use super::*;
use crate::networks::initial_weights;
use crate::tests::{gaps_after_rounding, recipe, trained};
use crate::{Architecture, Compute, Policy, Recipe, Trainer};

fn paper(size: (usize, usize), prior: Prior, options: Value) -> Recipe {
    recipe(Architecture::Paper, size, prior, options)
}

fn priors() -> [Prior; 3] {
    [Setting::Ablation.prior(4), Prior::sparse(), Prior { interaction_probability: 0.0, ..Prior::sparse() }]
}

#[test]
fn the_gradient_of_each_variant_matches_finite_differences() {
    let variants = [
        json!({}),
        json!({"encoder": "set", "encoding": 6}),
        json!({"reward": "dense", "cosine_penalty": 0.5}),
        json!({"objective": "total", "reward": "dense"}),
    ];
    let cases =
        priors().map(|prior| (prior, json!({}))).into_iter().chain(variants.map(|it| (priors()[0].clone(), it)));
    for (prior, mut options) in cases {
        for (key, value) in
            json!({"start": "random", "batch_size": 16, "width": 8, "contrastive_samples": 32}).as_object().unwrap()
        {
            options[key] = value.clone();
        }
        let mut trainer = Trainer::new(paper((4, 5), prior, options.clone()), Compute::cpu());
        let weights = trainer.descent.weights.clone();
        let gradient = trainer.probe(&Compute::cpu()).unwrap().gradient;
        // Along the gradient within each matrix in turn, which single precision can resolve.
        for slot in &weights.layout.0 {
            let length = gradient[slot.range.clone()].iter().map(|entry| entry * entry).sum::<f32>().sqrt();
            let mut loss = |step: f32| {
                for index in slot.range.clone() {
                    trainer.descent.weights.values[index] = weights.values[index] + step * gradient[index] / length;
                }
                trainer.probe(&Compute::cpu()).unwrap().loss
            };
            // The long step resolves a small gradient, and the short one a loss that bends sharply.
            let slopes = [0.004_f32, 0.0003].map(|step| (loss(step) - loss(-step)) / f64::from(2.0 * step));
            loss(0.0);
            let agrees = |slope: &f64| (slope - f64::from(length)).abs() < 0.03 * slope.abs() + 1e-4;
            assert!(slopes.iter().any(agrees), "{options}, {}: {slopes:?} against {length}", slot.name);
        }
    }
}

/// The lab's log likelihood for the first `runs` results, up to a constant.
fn gaussian(lab: &Truth, data: &Data, runs: usize, has_mean: bool) -> f64 {
    let residuals: Vec<f64> = data.rows[..runs].iter().map(|row| row.response - lab.mean(&row.point)).collect();
    let mean = if has_mean { residuals.iter().sum::<f64>() / runs as f64 } else { 0.0 };
    let squares: f64 = residuals.iter().map(|residual| ((residual - mean) / lab.noise_sd).powi(2)).sum();
    -0.5 * squares - (runs - usize::from(has_mean)) as f64 * lab.noise_sd.ln()
}

#[test]
fn the_bound_in_tensors_matches_plain_sums_at_every_length() {
    const RUNS: usize = 7;
    for (seed, prior) in (0..12).zip(priors().into_iter().cycle()) {
        let recipe = paper((5, RUNS), prior, json!({}));
        let space = &training_space(&recipe);
        let terms = &terms(&recipe);
        let rng = &mut random(seed, Stream::Evaluation, [0, 0]);
        let simulator = Simulator::from_prior(space);
        let truths = [simulator.draw(rng)];
        let points: Vec<Point> = (0..RUNS).map(|_| Corner::draw(5, rng).into()).collect();
        let data: Data = points.iter().map(|point| (point.clone(), truths[0].measure(point, rng))).collect();
        let weights = &initial_weights(&recipe).on_cpu();
        let columns = points.iter().flat_map(|point| terms.iter().map(|&term| point.value(term) as f32));
        let campaigns = Campaigns {
            space,
            weights,
            terms,
            truths: &truths,
            columns: weights.input(columns.collect(), [1, RUNS, terms.len()]),
            responses: weights.input(data.responses().map(|y| y as f32).collect(), [1, RUNS]),
        };
        let contrasts = Contrasts::draw(space, 40, rng);
        let labs: Vec<Truth> = (0..40).map(|_| simulator.draw(rng)).collect();
        let of_models = |runs| contrasts.contrast(&Evidence::new(space, &data.prefix(runs)), &truths[0].model).spce;
        let of_labs = |runs| {
            let likelihood = |lab| gaussian(lab, &data, runs, recipe.prior.intercept).exp();
            (41.0 * likelihood(&truths[0]) / truths.iter().chain(&labs).map(likelihood).sum::<f64>()).ln()
        };
        let dense = |bound: &dyn Fn(usize) -> f64| (3..=RUNS).map(bound).sum::<f64>() / (RUNS - 2) as f64;
        let expected = [[of_models(RUNS), dense(&of_models)], [of_labs(RUNS), dense(&of_labs)]];
        for (alternatives, expected) in [Alternatives::Models(contrasts), Alternatives::Labs(labs)].iter().zip(expected)
        {
            for (shortest, expected) in [RUNS, 3].into_iter().zip(expected) {
                let found = f64::from(weights.compute.read(campaigns.spce(alternatives, shortest))[0]);
                assert!((found - expected).abs() < 2e-3, "seed {seed}, from {shortest}: {found} against {expected}");
            }
        }
    }
}

/// Tensor cores keep ten bits of each factor in a product. The likelihood multiplies only 0 and ±1, so what
/// they round is the network, and each Gumbel draw near a tie.
#[test]
fn the_loss_stands_weights_rounded_as_tensor_cores_do() {
    let options = json!({"start": "random", "batch_size": 64, "contrastive_samples": 64});
    let mut trainer = Trainer::new(paper((8, 8), Setting::Case3.prior(8), options), Compute::cpu());
    let gaps = gaps_after_rounding(&mut trainer);
    assert!(gaps.loss < 0.005 && gaps.gradient > 0.0 && gaps.gradient < 0.02, "{gaps:?}");
}

#[test]
fn the_papers_own_sizes_come_in_chunks_on_a_gpu() {
    let recipe = paper((26, 16), Setting::Case2.prior(26), json!({"batch_size": 6000, "contrastive_samples": 512}));
    let space = training_space(&recipe);
    let plan = Plan { adaptive: true, sampling: Sampling::Relaxed, campaigns: 6000, stream: (Stream::Training, 0) };
    let on_card = |gibibytes: usize| Compute::gpu(burn::tensor::Device::flex(), "stand-in", gibibytes << 30);
    let batch = Batch::new(&recipe, &space, plan);
    let shards = batch.shards(&on_card(4));
    assert!(shards.iter().flat_map(Clone::clone).eq(0..6000));
    assert!((50..200).contains(&shards[0].len()), "{:?}", shards[0]);
    assert!(batch.shards(&on_card(80)).len() <= shards.len().div_ceil(19));
    assert_eq!(batch.shards(&on_card(80).shared_by(20)), shards);
}

#[test]
fn training_raises_spce_on_fresh_seeds() {
    let recipe = paper(
        (8, 4),
        Setting::Case1.prior(4),
        json!({"steps": 300, "static_steps": 100, "batch_size": 64, "contrastive_samples": 128}),
    );
    let cell = Cell::matched(&ModelSpace::new(recipe.prior.clone(), 8), 4);
    let protocol = Protocol { campaigns: 2000, seed: 0, decoder_effort: 0.0, judges_verdicts: false };
    let [before, after] = [Trainer::new(recipe.clone(), Compute::cpu()), trained(recipe)]
        .map(|trainer| bounds(&cell, &trainer.policy(), protocol, 256).unwrap());
    assert!(after.spce.mean > before.spce.mean + after.spce.margin, "from {:?} to {:?}", before.spce, after.spce);
    assert!(after.spce.mean <= after.snmc.mean && !after.near_ceiling);
}

#[test]
fn a_short_or_reckless_training_is_no_worse_than_its_warm_start() {
    let cell = Cell::matched(&ModelSpace::new(Prior::sparse(), 5), 6);
    let protocol = Protocol { campaigns: 400, seed: 3, decoder_effort: 0.02, judges_verdicts: false };
    let f1 = |policy: &Policy| cell.evaluate(policy, protocol, &|| true).unwrap().f1.unwrap();
    let options = json!({"steps": 100, "batch_size": 32, "contrastive_samples": 64});
    let mut trainer = Trainer::new(paper((5, 6), Prior::sparse(), options), Compute::cpu());
    while !trainer.has_warm_start() {
        trainer.advance().unwrap();
    }
    let warm_start = f1(&trainer.policy());
    let fixed = cell.evaluate(&dabs_engine::design::Static::default(), protocol, &|| true).unwrap().f1.unwrap();
    assert!(warm_start.mean > fixed.mean - 2.0 * fixed.margin, "{warm_start:?} against {fixed:?}");

    let snapshot = trainer.snapshot();
    for learning_rate in [1e-3, 0.5] {
        let mut trainer = Trainer::resume(&snapshot, Compute::cpu()).unwrap();
        trainer.recipe.training.learning_rate = learning_rate;
        while !trainer.is_finished() {
            trainer.advance().unwrap();
        }
        let network = f1(&trainer.policy());
        assert!(network.mean > warm_start.mean - warm_start.margin, "{network:?} against {warm_start:?}");
    }
}
