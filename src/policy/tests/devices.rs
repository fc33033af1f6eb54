//! The code that a GPU runs. With the feature `wgpu` it runs on an adapter, and otherwise on the CPU's tensors.

use serde_json::json;

use super::*;

#[cfg(feature = "wgpu")]
pub fn gpu() -> Compute {
    Compute::open(DeviceChoice::Wgpu).unwrap()
}

#[cfg(not(feature = "wgpu"))]
pub fn gpu() -> Compute {
    Compute::new(burn::tensor::Device::flex(), "stand-in")
}

fn recipes() -> [Recipe; 3] {
    let paper = json!({"steps": 30, "start": "random", "batch_size": 24, "width": 8, "contrastive_samples": 32});
    [
        recipe(Architecture::Paper, (5, 6), Setting::Case1.prior(5), paper.clone()),
        recipe(Architecture::Paper, (4, 5), Prior::sparse(), paper),
        recipe(Architecture::Graph, (6, 5), Prior::lab(6), json!({"steps": 6, "width": 8})),
    ]
}

#[test]
fn a_gpus_loss_and_gradient_match_the_hosts() {
    for recipe in recipes() {
        let trainer = trained(recipe);
        let [(loss, gradient), (host_loss, host_gradient)] = [gpu(), Compute::cpu()].map(|it| trainer.probe(&it));
        let gap = relative_gap(&gradient, &host_gradient);
        println!("{:?}: loss {loss} against {host_loss}, gradient off by {gap:.1e}", trainer.recipe.architecture);
        assert!((loss - host_loss).abs() < 1e-3 && gap < 5e-3);
    }
}

#[test]
fn a_step_on_a_gpu_reads_back_at_most_twice() {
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
        let expected = if trainer.recipe.architecture == Architecture::Paper { [2, 1, 1, 2, 1, 1] } else { [2; 6] };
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
}
