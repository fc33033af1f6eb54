//! A network's parameters as one flat vector on the host, and as tensors on a device.
//!
//! The flat form is what the optimiser, checkpoints and parallel shards share. It is drawn from our
//! own seeded generator, since burn's is global.

use std::collections::HashMap;
use std::sync::Arc;

use burn::tensor::{Device, Gradients, Int, Tensor, TensorData};
use rand::RngExt;
use rand_distr::StandardNormal;

use super::{Architecture, Recipe, graph, paper};
use crate::model::{Stream, random};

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

/// The weights as tensors. On an autodiff device they collect gradients.
pub struct Bound {
    layout: Arc<Layout>,
    tensors: HashMap<String, Tensor<2>>,
    pub device: Device,
}

impl Layout {
    pub fn of(recipe: &Recipe) -> Arc<Self> {
        Arc::new(match recipe.architecture {
            Architecture::Paper => paper::layout(recipe),
            Architecture::Graph => graph::layout(recipe),
        })
    }

    pub fn len(&self) -> usize {
        self.0.last().map_or(0, |slot| slot.range.end)
    }

    /// A matrix whose entries start with standard deviation `gain`/√rows.
    pub fn matrix(&mut self, name: impl Into<String>, shape: [usize; 2], gain: f32) {
        let range = self.len()..self.len() + shape[0] * shape[1];
        self.0.push(Slot { name: name.into(), shape, range, initial_sd: gain / (shape[0] as f32).sqrt() });
    }

    /// A matrix with a bias, for [`Bound::linear`].
    pub fn linear(&mut self, name: &str, shape: [usize; 2], gain: f32) {
        self.matrix(name, shape, gain);
        self.matrix(format!("{name}.bias"), [1, shape[1]], 0.0);
    }
}

impl Weights {
    pub fn initial(recipe: &Recipe) -> Self {
        let (layout, mut rng) = (Layout::of(recipe), random(recipe.training.seed, Stream::Weights, [0, 0]));
        let deviations = layout.0.iter().flat_map(|slot| std::iter::repeat_n(slot.initial_sd, slot.range.len()));
        Self { values: deviations.map(|sd| sd * rng.sample::<f32, _>(StandardNormal)).collect(), layout }
    }

    pub fn bind(&self, device: &Device) -> Bound {
        let matrix = |slot: &Slot| {
            let tensor = tensor(self.values[slot.range.clone()].to_vec(), slot.shape, device);
            (slot.name.clone(), if device.is_autodiff() { tensor.require_grad() } else { tensor })
        };
        Bound {
            layout: self.layout.clone(),
            tensors: self.layout.0.iter().map(matrix).collect(),
            device: device.clone(),
        }
    }
}

impl Bound {
    pub fn get(&self, name: &str) -> Tensor<2> {
        self.tensors[name].clone()
    }

    pub fn linear(&self, name: &str, input: Tensor<2>) -> Tensor<2> {
        input.matmul(self.get(name)) + self.get(&format!("{name}.bias"))
    }

    /// A constant on the same device.
    pub fn input<const D: usize>(&self, values: Vec<f32>, shape: [usize; D]) -> Tensor<D> {
        tensor(values, shape, &self.device)
    }

    pub fn indices(&self, indices: Vec<i32>) -> Tensor<1, Int> {
        let count = indices.len();
        Tensor::from_data(TensorData::new(indices, [count]), &self.device)
    }

    /// The flat gradient, zero for weights that the loss did not use.
    pub fn gradient(&self, gradients: &Gradients) -> Vec<f32> {
        let slot =
            |slot: &Slot| self.tensors[&slot.name].grad(gradients).map_or_else(|| vec![0.0; slot.range.len()], values);
        self.layout.0.iter().map(slot).collect::<Vec<_>>().concat()
    }
}

pub fn tensor<const D: usize>(values: Vec<f32>, shape: [usize; D], device: &Device) -> Tensor<D> {
    Tensor::from_data(TensorData::new(values, shape), device)
}

/// A tensor's entries in row-major order.
pub fn values<const D: usize>(tensor: Tensor<D>) -> Vec<f32> {
    tensor.try_into_vec_as().expect("the device returns its results")
}
