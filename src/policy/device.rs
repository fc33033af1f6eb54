//! Where training runs.

use burn::tensor::Device;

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
}

impl Compute {
    pub fn cpu() -> Self {
        Self { device: Device::flex(), name: "cpu" }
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

    pub fn name(&self) -> &'static str {
        self.name
    }

    pub(super) fn is_cpu(&self) -> bool {
        self.name == "cpu"
    }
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
    let working = std::panic::catch_unwind(|| {
        let device = Device::enumerate(kind).into_vec().into_iter().next()?;
        let sum: f32 = burn::tensor::Tensor::<1>::zeros([4], &device).exp().sum().try_into_scalar().ok()?;
        ((sum - 4.0).abs() < 1e-3).then_some(device)
    });
    working
        .ok()
        .flatten()
        .map(|device| Compute { device, name })
        .ok_or_else(|| format!("no usable {name} device; {advice}"))
}
