//! The code that a GPU runs. With the feature `wgpu` it runs on an adapter, and otherwise on the CPU's tensors.

use serde_json::json;

use super::*;
use crate::descent::Descent;
use crate::optimiser::{Rule, StepSettings};
use crate::probe::Gaps;
use crate::weights::Slot;

#[cfg(feature = "wgpu")]
fn gpu() -> Compute {
    Compute::open(DeviceChoice::Wgpu).unwrap()
}

#[cfg(not(feature = "wgpu"))]
fn gpu() -> Compute {
    Compute::gpu(burn::tensor::Device::flex(), "stand-in", 4 << 30)
}

fn recipes() -> [Recipe; 3] {
    let paper = json!({"steps": 30, "start": "random", "batch_size": 24, "width": 8, "contrastive_samples": 32});
    [
        recipe(Architecture::Paper, (5, 6), Setting::Case1.prior(5), paper.clone()),
        recipe(Architecture::Paper, (4, 5), Prior::sparse(), paper),
        recipe(Architecture::Graph, (6, 5), Prior::lab(6), json!({"steps": 6, "width": 8})),
    ]
}

/// Cuts the weights to the ten bits that tensor cores keep, and gives what that does to an update.
pub fn gaps_after_rounding(trainer: &mut Trainer) -> Gaps {
    let exact = trainer.probe(&Compute::cpu()).unwrap();
    for weight in &mut trainer.descent.weights.values {
        *weight = f32::from_bits(weight.to_bits() & !0x1fff);
    }
    trainer.probe(&Compute::cpu()).unwrap().gaps_from(&exact)
}

#[test]
fn a_gpus_update_matches_the_hosts() {
    for recipe in recipes() {
        let trainer = trained(recipe);
        let [probe, host] = [gpu(), Compute::cpu()].map(|it| trainer.probe(&it).unwrap());
        let gaps = probe.gaps_from(&host);
        println!("{:?}: {gaps:?}", trainer.recipe.architecture);
        assert!((probe.loss - host.loss).abs() < 1e-3 && gaps.gradient < 5e-3 && gaps.update < 0.02);
    }
}

/// The networks and sizes are those that the doctor tries.
#[test]
fn the_doctors_tolerance_allows_for_tensor_cores_and_not_for_one_wrong_matrix() {
    let paper = json!({"steps": 5, "start": "random", "batch_size": 512, "contrastive_samples": 512});
    for recipe in [
        recipe(Architecture::Paper, (15, 8), Setting::Case1.prior(15), paper),
        recipe(Architecture::Graph, (15, 16), Setting::Default.prior(15), json!({"steps": 5})),
    ] {
        let architecture = recipe.architecture;
        let mut trainer = trained(recipe);
        let right = trainer.probe(&Compute::cpu()).unwrap();
        let Descent { weights, optimiser, step, .. } = &trainer.descent;
        let rule = if architecture == Architecture::Paper { Rule::Adam } else { Rule::Muon };
        let settings =
            StepSettings { rule, learning_rate: trainer.recipe.training.learning_rate, weight_decay: 0.0, age: *step };
        // The graph's wide tolerance tells a wrong gradient only in the trunk's large matrices.
        let is_told = |slot: &&Slot| {
            architecture == Architecture::Paper
                || (slot.shape.iter().all(|&side| side >= 8) && !slot.name.starts_with("critic."))
        };
        for slot in weights.layout.0.iter().filter(is_told) {
            let mut wrong = right.clone();
            wrong.gradient[slot.range.clone()].iter_mut().for_each(|entry| *entry = -*entry);
            let after = optimiser.clone().step(weights, wrong.gradient.clone(), settings).unwrap();
            wrong.update = after.values.iter().zip(&weights.values).map(|(after, before)| after - before).collect();
            let gaps = wrong.gaps_from(&right);
            assert!(
                !gaps.are_within_rounding(architecture) && gaps.worst_matrix == slot.name,
                "{}: {gaps:?}",
                slot.name
            );
        }
        let gaps = gaps_after_rounding(&mut trainer);
        assert!(gaps.are_within_rounding(architecture), "{gaps:?}");
    }
}

#[cfg(not(feature = "wgpu"))]
#[test]
fn the_graph_gets_the_same_batches_on_a_gpu_as_on_the_cpu() {
    let options = serde_json::from_value(json!({"steps": 12, "finetune_steps": 2, "width": 8})).unwrap();
    let sizes = Span::Range { min: 4, max: 8 };
    let recipe = Recipe::new(Architecture::Graph, sizes, sizes, Prior::lab(8), &options).unwrap();
    let mut on_gpu = Trainer::new(recipe.clone(), gpu());
    while !on_gpu.is_finished() {
        on_gpu.advance().unwrap();
    }
    assert!(on_gpu.descent.weights.values == trained(recipe).descent.weights.values);
}

#[test]
fn a_step_on_a_gpu_reads_back_once_and_for_the_graph_once_more_for_each_shard() {
    for recipe in recipes() {
        let compute = gpu();
        let mut trainer = Trainer::new(recipe, compute.clone());
        let mut reads = Vec::new();
        for step in 1..=6 {
            let before = compute.reads();
            while trainer.step() < step {
                trainer.advance().unwrap();
            }
            reads.push(compute.reads() - before);
        }
        // The paper's second read is for the validation that comes every few steps.
        let expected = if trainer.recipe.architecture == Architecture::Paper { [2, 1, 1, 2, 1, 1] } else { [5; 6] };
        assert_eq!(reads, expected);
        drop(trainer);
        compute.release_memory();
        assert_eq!(compute.check(), Ok(()));
    }
}

#[test]
fn a_device_that_has_failed_says_why() {
    let compute = gpu().failing_after(1);
    assert_eq!(compute.check(), Ok(()));
    assert!(compute.check().unwrap_err().contains("simulated device fault"));
    let [_, _, graph] = recipes();
    let mut trainer = Trainer::new(graph, compute);
    let error = std::iter::repeat_with(|| trainer.advance()).find_map(Result::err).unwrap();
    assert_eq!(error.to_string(), "training failed at step 0: a simulated device fault");
}
