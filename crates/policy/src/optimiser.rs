//! Adam and Muon, on the host. Their many small operations would cost a GPU more launches than the network does.

use burn::optim::momentum::MomentumConfig;
use burn::optim::{AdamConfig, AdamState, AdaptiveMomentumState, AdjustLrFn, MuonConfig, Optimizer};
use burn::tensor::Tensor;

use super::Compute;
use super::weights::{Layout, Slot, Weights};

const GRADIENT_NORM_LIMIT: f32 = 5.0;
/// Healthy weights stay near 1.
const WEIGHT_LIMIT: f32 = 1e3;
/// The share of Adam's first moment that a step keeps.
const MOMENTUM: f32 = 0.9;
/// Muon takes the matrices with at least this many rows and columns.
const MUON_SIDE: usize = 8;
/// Muon's learning rate, as a multiple of Adam's.
const MUON_RATE: f64 = 2.0;

#[derive(Clone)]
pub struct Optimiser {
    host: Compute,
    /// Adam's first and second moments.
    moments: [Tensor<1>; 2],
}

/// The settings of one step.
#[derive(Clone, Copy)]
pub struct StepSettings {
    pub rule: Rule,
    pub learning_rate: f64,
    pub weight_decay: f64,
    /// The steps that Adam's moments have seen.
    pub age: usize,
}

#[derive(Clone, Copy)]
pub enum Rule {
    Adam,
    /// Moves each matrix equally far in all of its directions, which learns in fewer steps. Vectors still go by Adam.
    Muon,
}

#[derive(Debug, thiserror::Error)]
pub enum Divergence {
    #[error("the gradient is not finite")]
    Gradient,
    #[error("the weights blew up")]
    Weights,
}

impl Optimiser {
    /// With the moments at zero.
    pub fn new(weights: &Weights) -> Self {
        Self::resumed([(); 2].map(|()| vec![0.0; weights.values.len()]))
    }

    pub fn resumed(moments: [Vec<f32>; 2]) -> Self {
        let (host, count) = (Compute::cpu(), moments[0].len());
        Self { moments: moments.map(|moment| host.tensor(moment, [count])), host }
    }

    pub fn moments(&self) -> [Vec<f32>; 2] {
        self.moments.clone().map(|moment| self.host.read(moment))
    }

    /// The weights after one step down the clipped gradient. A step that diverges leaves the moments as they were.
    pub fn step(
        &mut self,
        weights: &Weights,
        gradient: Vec<f32>,
        settings: StepSettings,
    ) -> Result<Weights, Divergence> {
        let [before, gradient] =
            [weights.values.clone(), gradient].map(|values| self.host.tensor(values, [weights.values.len()]));
        let norm = gradient.clone().square().sum().sqrt();
        if !self.host.read(norm.clone())[0].is_finite() {
            return Err(Divergence::Gradient);
        }
        let mut gradient = gradient / (norm / GRADIENT_NORM_LIMIT).clamp_min(1.0);
        if settings.weight_decay > 0.0 {
            gradient = gradient + before.clone() * settings.weight_decay;
        }
        let [first, second] = self.moments.clone();
        let state = AdamState::new(AdaptiveMomentumState::new(settings.age, first, second));
        let adam = AdamConfig::new().with_beta_1(MOMENTUM).with_epsilon(1e-8).build();
        let (by_adam, state) = adam.step(settings.learning_rate, before.clone(), gradient.clone(), Some(state));
        let momentum = state.expect("Adam keeps a state").momentum;
        let after = self.host.read(match settings.rule {
            Rule::Adam => by_adam,
            Rule::Muon => {
                let look_ahead = momentum.moment_1.clone() * MOMENTUM + gradient * (1.0 - MOMENTUM);
                with_muon(&weights.layout, &before, &by_adam, &look_ahead, MUON_RATE * settings.learning_rate)
            }
        });
        if !after.iter().all(|weight| weight.abs() < WEIGHT_LIMIT) {
            return Err(Divergence::Weights);
        }
        // Moments of unused weights would decay into subnormal numbers, which are slow.
        let flushed = |moment: Tensor<1>| moment.clone().mask_fill(moment.abs().lower_elem(1e-30), 0.0);
        self.moments = [flushed(momentum.moment_1), flushed(momentum.moment_2)];
        Ok(weights.with_values(after))
    }
}

/// Replaces Adam's step for the matrices. `direction` has Adam's momentum in it, so Muon keeps none of its own.
fn with_muon(
    layout: &Layout,
    before: &Tensor<1>,
    by_adam: &Tensor<1>,
    direction: &Tensor<1>,
    learning_rate: f64,
) -> Tensor<1> {
    let no_momentum = MomentumConfig::new().with_momentum(0.0);
    let muon = MuonConfig::new().with_momentum(no_momentum).with_adjust_lr_fn(AdjustLrFn::MatchRmsAdamW).build();
    let stepped = |slot: &Slot| {
        if slot.shape.iter().any(|&side| side < MUON_SIDE) {
            return slot.of(by_adam).reshape([slot.range.len()]);
        }
        muon.step(learning_rate, slot.of(before), slot.of(direction), None).0.reshape([slot.range.len()])
    };
    Tensor::cat(layout.0.iter().map(stepped).collect(), 0)
}
