//! Opening the device that was asked for.

use super::Compute;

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

impl Compute {
    pub fn open(choice: DeviceChoice) -> Result<Self, String> {
        match choice {
            DeviceChoice::Cpu => Ok(Self::cpu()),
            DeviceChoice::Cuda => Self::cuda(),
            DeviceChoice::Wgpu => Self::wgpu(),
            DeviceChoice::Auto => Ok(Self::cuda().unwrap_or_else(|reason| {
                tracing::info!("training will use the CPU: {reason}");
                Self::cpu()
            })),
        }
    }

    fn cuda() -> Result<Self, String> {
        #[cfg(feature = "cuda")]
        return super::cuda::open();
        #[cfg(not(feature = "cuda"))]
        Err("this build has no CUDA support; use the CUDA image or build with --features cuda".into())
    }

    fn wgpu() -> Result<Self, String> {
        // wgpu does not tell an adapter's memory, so it is taken to have 4 GiB.
        #[cfg(feature = "wgpu")]
        return super::gpu::open(burn::tensor::DeviceType::Wgpu, "wgpu", 4 << 30)
            .map_err(|cause| format!("no usable wgpu device: {cause}; install a Vulkan driver"));
        #[cfg(not(feature = "wgpu"))]
        Err("this build has no wgpu support; build with --features wgpu".into())
    }
}
