//! Where training runs.

use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering};

use burn::tensor::{Device, StreamId, Tensor, TensorData};

use crate::threads::panic_message;

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, clap::ValueEnum)]
pub enum DeviceChoice {
    /// CUDA if this build has it and a GPU answers, else the CPU
    #[default]
    Auto,
    Cpu,
    Cuda,
    /// Any Vulkan, Metal or DirectX adapter, in builds with the wgpu feature
    Wgpu,
}

#[derive(Clone, Debug)]
pub struct Compute {
    pub(super) device: Device,
    name: &'static str,
    /// Left alone, CubeCL gives each thread a stream with memory pools of its own, and keeps them for good.
    stream: StreamId,
    reads: Arc<AtomicUsize>,
    /// Reads fail from this one on, as they do after a fault of the device.
    failing_read: usize,
}

impl Compute {
    pub(super) fn new(device: Device, name: &'static str) -> Self {
        Self { device, name, stream: StreamId::allocate(), reads: Arc::default(), failing_read: usize::MAX }
    }

    pub fn cpu() -> Self {
        Self::new(Device::flex(), "cpu")
    }

    pub fn open(choice: DeviceChoice) -> Result<Self, String> {
        match choice {
            DeviceChoice::Cpu => Ok(Self::cpu()),
            DeviceChoice::Cuda => cuda(),
            DeviceChoice::Wgpu => wgpu(),
            DeviceChoice::Auto => Ok(cuda().unwrap_or_else(|reason| {
                tracing::info!("training will use the CPU: {reason}");
                Self::cpu()
            })),
        }
    }

    /// The same device, with a simulated fault after this many reads.
    pub fn failing_after(self, reads: usize) -> Self {
        Self { failing_read: self.reads().saturating_add(reads), ..self }
    }

    pub fn name(&self) -> &'static str {
        self.name
    }

    pub fn is_cpu(&self) -> bool {
        self.name == "cpu"
    }

    /// How often the host has waited for the device's results.
    pub fn reads(&self) -> usize {
        self.reads.load(Ordering::Relaxed)
    }

    /// Whether a kernel runs and gives the right result. After a fault none does, until the process ends.
    pub fn check(&self) -> Result<(), String> {
        let kernels = || self.read(self.tensor(vec![0.0; 4], [2, 2]).exp().matmul(self.tensor(vec![1.0; 2], [2, 1])));
        match catch_unwind(AssertUnwindSafe(|| self.on_stream(kernels))) {
            Ok(sums) if sums.iter().all(|sum| (sum - 2.0).abs() < 1e-2) => Ok(()),
            Ok(sums) => Err(format!("a kernel gave {sums:?} where 2 is right")),
            Err(panic) => Err(panic_message(&panic)),
        }
    }

    /// Gives back the memory that no tensor uses any more.
    pub fn release_memory(&self) {
        self.on_stream(|| self.device.memory_cleanup());
    }

    /// Starts the queued operations without waiting for them. An error shows at the next read.
    pub(super) fn flush(&self) {
        let _ = self.device.flush();
    }

    pub(super) fn on_stream<T>(&self, work: impl FnOnce() -> T) -> T {
        self.stream.executes(work)
    }

    pub(super) fn tensor<const D: usize>(&self, values: Vec<f32>, shape: [usize; D]) -> Tensor<D> {
        Tensor::from_data(TensorData::new(values, shape), &self.device)
    }

    /// Waits for a tensor's entries, in row-major order. Like burn's own operations, it panics if the device fails.
    pub(super) fn read<const D: usize>(&self, tensor: Tensor<D>) -> Vec<f32> {
        assert!(self.reads.fetch_add(1, Ordering::Relaxed) < self.failing_read, "a simulated device fault");
        tensor.try_into_vec_as().unwrap_or_else(|error| panic!("the {} device gave no result: {error}", self.name))
    }
}

/// How far a gradient is from the one that it should equal, as a share of that one's length.
pub fn relative_gap(gradient: &[f32], reference: &[f32]) -> f64 {
    let gap: f32 = gradient.iter().zip(reference).map(|(entry, right)| (entry - right).powi(2)).sum();
    f64::from(gap / reference.iter().map(|right| right * right).sum::<f32>()).sqrt()
}

#[cfg(feature = "cuda")]
fn cuda() -> Result<Compute, String> {
    probe(burn::tensor::DeviceType::Cuda, "cuda", "check nvidia-smi, and that the container was given the GPU")
}

#[cfg(not(feature = "cuda"))]
fn cuda() -> Result<Compute, String> {
    Err("this build has no CUDA support; use the CUDA image or build with --features cuda".into())
}

#[cfg(feature = "wgpu")]
fn wgpu() -> Result<Compute, String> {
    probe(burn::tensor::DeviceType::Wgpu, "wgpu", "install a Vulkan driver")
}

#[cfg(not(feature = "wgpu"))]
fn wgpu() -> Result<Compute, String> {
    Err("this build has no wgpu support; build with --features wgpu".into())
}

/// burn panics when a driver or a compiler is missing, so a device counts only once a kernel has run on it.
#[cfg(any(feature = "cuda", feature = "wgpu"))]
fn probe(kind: burn::tensor::DeviceType, name: &'static str, advice: &str) -> Result<Compute, String> {
    let devices = catch_unwind(|| Device::enumerate(kind).into_vec()).map_err(|panic| panic_message(&panic));
    let device = devices.and_then(|devices| devices.into_iter().next().ok_or_else(|| "none is listed".to_owned()));
    let compute = device.map(|device| Compute::new(device, name)).and_then(|compute| compute.check().map(|()| compute));
    compute.map_err(|cause| format!("no usable {name} device ({cause}); {advice}"))
}
