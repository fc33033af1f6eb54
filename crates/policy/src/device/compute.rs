//! A device that is open: making tensors on it, and reading them back.

use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering};

use burn::tensor::{Device, StreamId, Tensor, TensorData};
use dabs_engine::unwind::catching;

use super::panics;

#[derive(Clone, Debug)]
pub struct Compute {
    pub(crate) device: Device,
    name: &'static str,
    /// The bytes of a GPU's memory that one training may use. The CPU has none.
    gpu_memory: Option<usize>,
    /// Left alone, CubeCL gives each thread a stream with memory pools of its own, and keeps them for good.
    stream: StreamId,
    reads: Arc<AtomicUsize>,
    /// Reads fail from this one on, as they do after a fault of the device.
    failing_read: usize,
    /// The device thread's panics from before this work began, which cannot have touched it.
    earlier_panics: usize,
}

impl Compute {
    pub fn cpu() -> Self {
        Self {
            device: Device::flex(),
            name: "cpu",
            gpu_memory: None,
            stream: StreamId::allocate(),
            reads: Arc::default(),
            failing_read: usize::MAX,
            earlier_panics: 0,
        }
    }

    #[cfg(any(test, feature = "cuda", feature = "wgpu"))]
    pub(crate) fn gpu(device: Device, name: &'static str, memory: usize) -> Self {
        Self { device, name, gpu_memory: Some(memory), ..Self::cpu() }
    }

    /// The same device, for one of this many trainings that run at a time.
    pub fn shared_by(self, trainings: usize) -> Self {
        Self { gpu_memory: self.gpu_memory.map(|bytes| bytes / trainings), ..self }
    }

    /// The same device, with a simulated fault after this many reads.
    pub fn failing_after(self, reads: usize) -> Self {
        Self { failing_read: self.reads().saturating_add(reads), ..self }
    }

    /// The same device, for work that uses no tensor made before now.
    pub(crate) fn for_new_work(&self) -> Self {
        Self { earlier_panics: panics::count(), ..self.clone() }
    }

    pub fn name(&self) -> &'static str {
        self.name
    }

    pub fn is_cpu(&self) -> bool {
        self.gpu_memory.is_none()
    }

    pub(crate) fn gpu_memory(&self) -> Option<usize> {
        self.gpu_memory
    }

    /// How often the host has waited for the device's results.
    pub fn reads(&self) -> usize {
        self.reads.load(Ordering::Relaxed)
    }

    /// Whether a kernel runs and gives the right result. After a fault none does, until the process ends.
    pub fn check(&self) -> Result<(), String> {
        let fresh = self.for_new_work();
        let kernels =
            || fresh.read(fresh.tensor(vec![0.0; 4], [2, 2]).exp().matmul(fresh.tensor(vec![1.0; 2], [2, 1])));
        let sums = catching(|| fresh.on_stream(kernels))?;
        if sums.iter().all(|sum| (sum - 2.0).abs() < 1e-2) {
            Ok(())
        } else {
            Err(format!("a kernel gave {sums:?} where 2 is right"))
        }
    }

    /// Gives back the memory that no tensor uses any more.
    pub fn release_memory(&self) {
        self.on_stream(|| self.device.memory_cleanup());
    }

    pub(crate) fn on_stream<T>(&self, work: impl FnOnce() -> T) -> T {
        self.stream.executes(work)
    }

    pub(crate) fn tensor<const D: usize>(&self, values: Vec<f32>, shape: [usize; D]) -> Tensor<D> {
        Tensor::from_data(TensorData::new(values, shape), &self.device)
    }

    /// Waits for a tensor's entries, in row-major order. Like burn's own operations, it unwinds if the device fails.
    pub(crate) fn read<const D: usize>(&self, tensor: Tensor<D>) -> Vec<f32> {
        // A failure of the device is no bug, so it unwinds without the report that a panic prints.
        self.try_read(tensor).unwrap_or_else(|cause| std::panic::resume_unwind(Box::new(cause)))
    }

    fn try_read<const D: usize>(&self, tensor: Tensor<D>) -> Result<Vec<f32>, String> {
        if self.reads.fetch_add(1, Ordering::Relaxed) >= self.failing_read {
            return Err("a simulated device fault".into());
        }
        let values = tensor.try_into_vec_as();
        if !self.is_cpu()
            && let Some(cause) = panics::after(self.earlier_panics)
        {
            return Err(format!("the {} device skipped part of its work: {cause}", self.name));
        }
        values.map_err(|error| {
            // After a compiler's message CubeCL lists the kernel's whole source.
            let report = error.to_string();
            let cause = report.split("[Source]").next().unwrap_or_default().split_whitespace().collect::<Vec<_>>();
            format!("the {} device gave no result: {}", self.name, cause.join(" "))
        })
    }
}
