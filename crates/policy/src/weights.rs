//! A network's parameters as one flat vector on the host, and as tensors on a device.
//!
//! The flat form is what the optimiser, checkpoints and parallel shards share. It is drawn from our
//! own seeded generator, since burn's is global.

use std::collections::HashMap;
use std::sync::Arc;

use burn::tensor::{Device, Int, Tensor, TensorData};
use dabs_engine::model::{Stream, random};
use rand::RngExt;
use rand_distr::StandardNormal;

use super::Compute;

/// The named matrices of a network, in their order in the flat vector.
#[derive(Debug, Default)]
pub struct Layout(pub Vec<Slot>);

#[derive(Debug)]
pub struct Slot {
    pub name: String,
    pub shape: [usize; 2],
    pub range: std::ops::Range<usize>,
    initial_sd: f32,
}

#[derive(Clone, Debug)]
pub struct Weights {
    pub layout: Arc<Layout>,
    pub values: Vec<f32>,
}

/// The weights as tensors.
#[derive(Clone)]
pub struct DeviceWeights {
    layout: Arc<Layout>,
    tensors: HashMap<String, Tensor<2>>,
    /// The compute's device, with autodiff if the weights collect gradients.
    device: Device,
    pub compute: Compute,
}

impl Layout {
    pub fn len(&self) -> usize {
        self.0.last().map_or(0, |slot| slot.range.end)
    }

    pub fn slot(&self, name: &str) -> Option<&Slot> {
        self.0.iter().find(|slot| slot.name == name)
    }

    /// A matrix whose entries start with standard deviation `gain`/√rows.
    pub fn matrix(&mut self, name: impl Into<String>, shape: [usize; 2], gain: f32) {
        let range = self.len()..self.len() + shape[0] * shape[1];
        self.0.push(Slot { name: name.into(), shape, range, initial_sd: gain / (shape[0] as f32).sqrt() });
    }

    /// A matrix with a bias, for [`DeviceWeights::linear`].
    pub fn linear(&mut self, name: &str, shape: [usize; 2], gain: f32) {
        self.matrix(name, shape, gain);
        self.matrix(format!("{name}.bias"), [1, shape[1]], 0.0);
    }
}

impl Slot {
    /// Its matrix in a flat vector.
    pub fn of(&self, flat: &Tensor<1>) -> Tensor<2> {
        flat.clone().narrow(0, self.range.start, self.range.len()).reshape(self.shape)
    }
}

impl Weights {
    pub fn draw(layout: Arc<Layout>, seed: u64) -> Self {
        let mut rng = random(seed, Stream::Weights, [0, 0]);
        let deviations = layout.0.iter().flat_map(|slot| std::iter::repeat_n(slot.initial_sd, slot.range.len()));
        Self { values: deviations.map(|sd| sd * rng.sample::<f32, _>(StandardNormal)).collect(), layout }
    }

    pub fn with_values(&self, values: Vec<f32>) -> Self {
        Self { layout: self.layout.clone(), values }
    }

    pub fn overwritten_by(mut self, other: &Self) -> Result<Self, String> {
        for theirs in &other.layout.0 {
            let own = self.layout.slot(&theirs.name).filter(|own| own.shape == theirs.shape).ok_or_else(|| {
                format!("its matrix {} has no place here; keep its architecture, width and rounds", theirs.name)
            })?;
            self.values[own.range.clone()].copy_from_slice(&other.values[theirs.range.clone()]);
        }
        Ok(self)
    }

    /// For forward passes, which are too small to be worth a GPU.
    pub fn on_cpu(&self) -> DeviceWeights {
        self.on(&Compute::cpu())
    }

    pub fn on(&self, compute: &Compute) -> DeviceWeights {
        let tensors = compute.on_stream(|| {
            let flat = compute.tensor(self.values.clone(), [self.values.len()]);
            self.layout.0.iter().map(|slot| (slot.name.clone(), slot.of(&flat))).collect()
        });
        DeviceWeights { layout: self.layout.clone(), tensors, device: compute.device.clone(), compute: compute.clone() }
    }
}

impl DeviceWeights {
    /// A copy whose weights collect gradients.
    pub fn tracked(&self) -> Self {
        let mut copy = self.clone();
        copy.tensors.values_mut().for_each(|matrix| *matrix = matrix.clone().autodiff().require_grad());
        Self { device: copy.device.autodiff(), ..copy }
    }

    /// The flat vector, as the device holds it.
    pub fn read_back(&self) -> Vec<f32> {
        let matrices = self.layout.0.iter().map(|slot| self.get(&slot.name).reshape([slot.range.len()]));
        self.compute.read(Tensor::cat(matrices.collect(), 0))
    }

    pub fn get(&self, name: &str) -> Tensor<2> {
        self.tensors[name].clone()
    }

    pub fn linear(&self, name: &str, input: Tensor<2>) -> Tensor<2> {
        input.matmul(self.get(name)) + self.get(&format!("{name}.bias"))
    }

    /// A constant on the same device.
    pub fn input<const D: usize>(&self, values: Vec<f32>, shape: [usize; D]) -> Tensor<D> {
        Tensor::from_data(TensorData::new(values, shape), &self.device)
    }

    pub fn indices(&self, indices: Vec<i32>) -> Tensor<1, Int> {
        let count = indices.len();
        Tensor::from_data(TensorData::new(indices, [count]), &self.device)
    }

    /// The loss's flat gradient, zero for weights that it did not use, followed by `figure`.
    pub fn gradient(&self, loss: Tensor<1>, figure: Tensor<1>) -> Tensor<1> {
        let gradients = loss.backward();
        let of_slot = |slot: &Slot| match self.tensors[&slot.name].grad(&gradients) {
            Some(gradient) => gradient.reshape([slot.range.len()]),
            None => Tensor::zeros([slot.range.len()], &self.compute.device),
        };
        Tensor::cat(self.layout.0.iter().map(of_slot).chain([figure.without_autodiff()]).collect(), 0)
    }
}
